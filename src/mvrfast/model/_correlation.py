"""How strongly the features' errors go together, from their residuals."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.components import leading_axes
from mvrfast._support.sampling import affordable, spread_out
from mvrfast._support.types import Floats
from mvrfast.model._linear import LinearFit

# For where nothing can be measured. Real tables give 0.01 to 0.1.
USUAL_CORRELATION = 0.03
_FEWEST_FEATURES, _MOST_FEATURES = 50, 2**15
# Features with weights of their own each need a factorization, so fewer of those are taken.
_MOST_WEIGHTED = 5000
# With more samples than this, the correlations are those among as many features.
_MOST_PAIRED = 400
_FEWEST_TAKEN = 1000


@dataclass(frozen=True, eq=False)
class Correlation:
    """`mean_square` is over all pairs of features, less what few residuals show by chance.

    `loadings` are the features' correlations with the residuals' first principal component, or NaN.
    """

    mean_square: float
    loadings: Floats | None = None

    @classmethod
    def of(cls, fit: LinearFit) -> "Correlation":
        """From the nearly complete features."""
        df, n_residuals = fit.residuals.df, fit.full_df
        used = np.flatnonzero(df >= np.quantile(df[df > 0] if df.any() else 1, 0.75))
        if n_residuals < 2 or len(used) < _FEWEST_FEATURES:
            return cls(USUAL_CORRELATION)
        most = _MOST_FEATURES if fit.errors.value_weights is None else _MOST_WEIGHTED
        if fit.large:
            most = affordable(len(fit.values), most, _FEWEST_TAKEN)
        if len(used) > most:
            used = used[np.argsort(fit.residuals.squares[used])[spread_out(len(used), most)]]
        residuals = np.nan_to_num(fit.take(used).by_sample(), copy=False)
        residuals /= np.sqrt(np.einsum("ig,ig->g", residuals, residuals))
        if len(residuals) > _MOST_PAIRED:
            some = residuals[:, spread_out(len(used), _MOST_PAIRED)]
            products, n = some.T @ some, some.shape[1]
        else:
            # The squared correlations have the same sum as the samples' squared inner products.
            products, n = residuals @ residuals.T, len(used)
        observed = ((products**2).sum() - n) / (n * (n - 1))
        excess = (observed - 1 / n_residuals) * (n_residuals + 2) / (n_residuals - 1)
        loadings = np.full(len(df), np.nan)
        loadings[used] = leading_axes(residuals, 1)[1][:, 0] @ residuals
        return cls(float(np.clip(excess, 0, 0.5)), loadings)
