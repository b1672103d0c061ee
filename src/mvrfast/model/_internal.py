"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.model._contrast import Contrast, two_groups
from mvrfast.model._contrast_list import against_control, contrasts_of
from mvrfast.model._correlation import USUAL_CORRELATION
from mvrfast.model._counts import LOG_OFFSET
from mvrfast.model._dataset import experiment_of, fitted_dataset, linear_fit_of
from mvrfast.model._design import Design
from mvrfast.model._experiment import Experiment
from mvrfast.model._fit import ModelMethod, handed_over, pending_estimates
from mvrfast.model._gather import gather, gather_ready, require_values
from mvrfast.model._likeness import Likeness, as_points, inner_products
from mvrfast.model._linear import LinearFit, Residuals
from mvrfast.model._prior import Prior
from mvrfast.model._sample_noise import sample_variances
from mvrfast.model._samples import sample_sheet
from mvrfast.model._statistic import ErrorVariance, Statistic
from mvrfast.model._t_test import interval_reach, t_statistic, t_test

__all__ = [
    "LOG_OFFSET",
    "USUAL_CORRELATION",
    "Contrast",
    "Design",
    "ErrorVariance",
    "Experiment",
    "Likeness",
    "LinearFit",
    "ModelMethod",
    "Prior",
    "Residuals",
    "Statistic",
    "against_control",
    "as_points",
    "contrasts_of",
    "experiment_of",
    "fitted_dataset",
    "gather",
    "gather_ready",
    "handed_over",
    "inner_products",
    "interval_reach",
    "linear_fit_of",
    "pending_estimates",
    "require_values",
    "sample_sheet",
    "sample_variances",
    "t_statistic",
    "t_test",
    "two_groups",
]
