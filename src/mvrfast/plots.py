"""Figures of fits and tests. Each function draws on `ax`, or on new axes, and returns them."""

from mvrfast.report._data_plots import heat_map, mean_sd, moment_density, moment_qq, sample_boxes
from mvrfast.report._profile_plots import quantile_profiles, similarity_profile
from mvrfast.report._test_plots import (
    conditional_distribution,
    joint_distribution,
    pvalue_histogram,
    variance_models,
    volcano,
)

__all__ = [
    "conditional_distribution",
    "heat_map",
    "joint_distribution",
    "mean_sd",
    "moment_density",
    "moment_qq",
    "pvalue_histogram",
    "quantile_profiles",
    "sample_boxes",
    "similarity_profile",
    "variance_models",
    "volcano",
]
