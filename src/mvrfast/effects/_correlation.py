"""How the features' errors go together, from their residuals."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.model._internal import LinearFit

_MOST_FACTORS, _FEWEST_FEATURES, _CHUNK = 10, 50, 2**15
# With one residual per feature nothing can be measured. Real tables give 0.01 to 0.1.
_USUAL_MEAN_SQUARE = 0.03


@dataclass(frozen=True, eq=False)
class Correlation:
    """The features' `loadings` on the residuals' first principal components, in their own sds.

    `mean_square` is that of the correlations between features, whose residuals have `df`.
    """

    loadings: Floats
    mean_square: float
    df: int

    @classmethod
    def of(cls, fit: LinearFit, variance: Floats) -> "Correlation":
        residuals, df = fit.by_sample(), fit.residuals.df
        n_samples, n_features = residuals.shape
        least = min(fit.full_df, np.quantile(df[df > 0], 0.75)) if df.any() else 1
        gram, n_used = np.zeros((n_samples, n_samples)), 0
        parts = [slice(first, first + _CHUNK) for first in range(0, n_features, _CHUNK)]
        for part in parts:
            block = residuals[:, part]
            block /= np.sqrt(variance[part])
            block[np.isnan(block)] = 0
            lengths = np.sqrt(np.einsum("ig,ig->g", block, block))
            used = (df[part] >= least) & (lengths > 0)
            units = block * (used / np.where(used, lengths, 1))
            gram += units @ units.T
            n_used += int(used.sum())
        axes = np.linalg.eigh(gram)[1][:, ::-1][:, : min(fit.full_df, _MOST_FACTORS)]
        return cls(axes.T @ residuals, _mean_square(gram, n_used, fit.full_df), fit.full_df)


def _mean_square(gram: Floats, n_features: int, df: int) -> float:
    """The sum of all squared sample correlations is that of the samples' squared inner products."""
    if df < 2 or n_features < _FEWEST_FEATURES:
        return _USUAL_MEAN_SQUARE
    observed = ((gram**2).sum() - n_features) / (n_features * (n_features - 1))
    return float(np.clip((observed - 1 / df) * (df + 2) / (df - 1), 0, 0.5))
