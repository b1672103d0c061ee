"""Figures of fits and tests. Each function draws on `ax`, or on new axes, and returns them."""

from mvrfast.report._internal import (
    conditional_distribution,
    heat_map,
    joint_distribution,
    mean_sd,
    moment_density,
    moment_qq,
    pvalue_histogram,
    quantile_profiles,
    sample_bars,
    sample_boxes,
    sample_components,
    sample_correlations,
    similarity_profile,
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
    "sample_bars",
    "sample_boxes",
    "sample_components",
    "sample_correlations",
    "similarity_profile",
    "variance_models",
    "volcano",
]
