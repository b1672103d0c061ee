"""How strongly the features' errors go together, from their residuals."""

import numpy as np

from mvrfast._support.sampling import spread_out
from mvrfast.model._linear import LinearFit

# For where nothing can be measured. Real tables give 0.01 to 0.1.
USUAL_CORRELATION = 0.03
_FEWEST_FEATURES, _MOST_WEIGHTED, _CHUNK = 50, 5000, 2**15


def mean_squared_correlation(fit: LinearFit) -> float:
    """Over all pairs of nearly complete features, less what few residuals show by chance.

    The squared sample correlations have the same sum as the samples' squared inner products.
    """
    df, n_residuals = fit.residuals.df, fit.full_df
    used = np.flatnonzero(df >= np.quantile(df[df > 0] if df.any() else 1, 0.75))
    if n_residuals < 2 or len(used) < _FEWEST_FEATURES:
        return USUAL_CORRELATION
    if fit.errors.value_weights is not None:
        # Each such feature needs a factorization of its own.
        used = used[np.argsort(fit.means[used])[spread_out(len(used), _MOST_WEIGHTED)]]
    products = np.zeros((len(fit.values), len(fit.values)))
    for first in range(0, len(used), _CHUNK):
        residuals = np.nan_to_num(fit.take(used[first : first + _CHUNK]).by_sample(), copy=False)
        residuals /= np.sqrt(np.einsum("ig,ig->g", residuals, residuals))
        products += residuals @ residuals.T
    observed = ((products**2).sum() - len(used)) / (len(used) * (len(used) - 1))
    excess = (observed - 1 / n_residuals) * (n_residuals + 2) / (n_residuals - 1)
    return float(np.clip(excess, 0, 0.5))
