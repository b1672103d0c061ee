"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.model._blocks import combined, shares_between, strata, with_blocks
from mvrfast.model._contrast import Contrast, tests_a_level, two_groups
from mvrfast.model._contrast_text import split_pair, typed_contrast, typed_levels
from mvrfast.model._dataset import Dataset, as_design
from mvrfast.model._design import GROUP, Design
from mvrfast.model._experiment import Experiment
from mvrfast.model._formula import sample_table
from mvrfast.model._group_variances import GroupVariances
from mvrfast.model._groups import Groups, positive, weighted_mean
from mvrfast.model._linear import Estimate, LinearFit, Residuals
from mvrfast.model._moments import Moments
from mvrfast.model._prior import Prior, log_chi_square
from mvrfast.model._robust_prior import robust_variance
from mvrfast.model._sample_noise import sample_variances
from mvrfast.model._samples import joined, sample_sheet, typed
from mvrfast.model._simulation import Simulation, simulate
from mvrfast.model._splines import regression_spline, smoothing_spline, spline_rows
from mvrfast.model._statistic import ErrorVariance, Statistic, variance_with_trend
from mvrfast.model._trend import normal_scores
from mvrfast.model._weights import sample_weights, with_count_weights

__all__ = [
    "GROUP",
    "Contrast",
    "Dataset",
    "Design",
    "ErrorVariance",
    "Estimate",
    "Experiment",
    "GroupVariances",
    "Groups",
    "LinearFit",
    "Moments",
    "Prior",
    "Residuals",
    "Simulation",
    "Statistic",
    "as_design",
    "combined",
    "joined",
    "log_chi_square",
    "normal_scores",
    "positive",
    "regression_spline",
    "robust_variance",
    "sample_sheet",
    "sample_table",
    "sample_variances",
    "sample_weights",
    "shares_between",
    "simulate",
    "smoothing_spline",
    "spline_rows",
    "split_pair",
    "strata",
    "tests_a_level",
    "two_groups",
    "typed",
    "typed_contrast",
    "typed_levels",
    "variance_with_trend",
    "weighted_mean",
    "with_blocks",
    "with_count_weights",
]
