"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.model._contrast import Contrast, two_groups
from mvrfast.model._contrast_text import split_pair, typed_contrast
from mvrfast.model._dataset import Dataset
from mvrfast.model._design import GROUP, Design
from mvrfast.model._experiment import Experiment
from mvrfast.model._groups import Groups, positive, weighted_mean
from mvrfast.model._linear import Estimate, LinearFit, Residuals
from mvrfast.model._moments import Moments
from mvrfast.model._prior import Prior, log_chi_square
from mvrfast.model._samples import sample_sheet
from mvrfast.model._simulation import Simulation, simulate
from mvrfast.model._splines import regression_spline, smoothing_spline
from mvrfast.model._statistic import ErrorVariance, Statistic
from mvrfast.model._trend import normal_scores

__all__ = [
    "GROUP",
    "Contrast",
    "Dataset",
    "Design",
    "ErrorVariance",
    "Estimate",
    "Experiment",
    "Groups",
    "LinearFit",
    "Moments",
    "Prior",
    "Residuals",
    "Simulation",
    "Statistic",
    "log_chi_square",
    "normal_scores",
    "positive",
    "regression_spline",
    "sample_sheet",
    "simulate",
    "smoothing_spline",
    "split_pair",
    "two_groups",
    "typed_contrast",
    "weighted_mean",
]
