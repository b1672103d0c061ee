"""Samples that share a random effect: technical replicates, and repeated measures of a subject.

One correlation for all features sets how the samples are weighted, as in limma. But a feature's
variances within and between blocks are kept apart, as in a split-plot analysis of variance. A
common correlation alone would give too many calls among the features whose subjects differ most.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mvrfast._support.sampling import some_of
from mvrfast._support.types import Floats, Labels
from mvrfast.model._linear import Estimate, LinearFit, Residuals
from mvrfast.model._statistic import ErrorVariance

_MOST_FEATURES = 3000
_LOWEST, _HIGHEST = 1e-3, 1e4
_STEP = 1e-4


def with_blocks(fit: LinearFit, blocks: Labels) -> LinearFit:
    """Fit under the blocks' variance that has the highest residual likelihood in all features."""
    from scipy.optimize import minimize_scalar

    some = fit.take(some_of(fit.residuals.df > 0, _MOST_FEATURES))

    def deviance(log_variance: float) -> float:
        errors = replace(some.errors, blocks=blocks, block_variance=np.exp(log_variance))
        residuals, log_determinant = some.refit(errors=errors).likelihood_terms()
        squares = np.where(residuals.df > 0, residuals.squares, 1)
        return float((residuals.df * np.log(squares) + log_determinant).sum())

    bounds = float(np.log(_LOWEST)), float(np.log(_HIGHEST))
    best = minimize_scalar(deviance, bounds=bounds, method="bounded", options={"xatol": 1e-3}).x
    return fit.refit(errors=replace(fit.errors, blocks=blocks, block_variance=float(np.exp(best))))


def strata(fit: LinearFit) -> tuple[Residuals, Residuals]:
    """The residuals within blocks, and between them."""
    within = fit.refit(errors=replace(fit.errors, between_scale=0.0)).residuals
    whole = fit.residuals
    df = np.maximum(whole.df - within.df - within.flat_df, 0)
    return within, Residuals.of(np.maximum(whole.squares - within.squares, 0), df, whole.squares)


def shares_between(
    fit: LinearFit, contrasts: Sequence[Floats], estimates: Sequence[Estimate]
) -> list[Floats]:
    """The share of each contrast's variance that comes from the blocks' means."""
    errors, shares = replace(fit.errors, between_scale=(1 + _STEP) ** -0.5), []
    for found, raised in zip(estimates, fit.refit(errors=errors).estimates(contrasts), strict=True):
        total = np.nansum(found.unscaled, axis=0)
        growth = np.nansum(raised.unscaled, axis=0) / np.where(total > 0, total, np.nan) - 1
        # An F test may have a result where none of its rows has one. Between is the safe side.
        shares.append(np.clip(np.nan_to_num(growth / _STEP, nan=1), 0, 1).round(6))
    return shares


def combined(within: ErrorVariance, between: ErrorVariance, share: Floats) -> ErrorVariance:
    """The variance of a contrast that draws on both, with Satterthwaite's degrees of freedom."""
    variance, scatter = np.zeros((2, len(share)))
    for stratum, weight in ((within, 1 - share), (between, share)):
        part = np.where(weight > 0, weight * stratum.variance, 0)
        variance += part
        scatter += part**2 / np.maximum(stratum.df, 1e-9)
    prior_df = (between if np.median(share) > 0.5 else within).prior_df
    return ErrorVariance(variance, variance**2 / scatter, prior_df)
