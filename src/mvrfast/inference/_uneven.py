"""Finds groups in which some features, but not all, are noisier than relabelling can explain.

A pooled variance then understates the error of those features' means, and relabelled samples cannot
show it. The smaller the group, the worse that is.
"""

import numpy as np

from mvrfast._support.types import Floats, Indices
from mvrfast.inference._exchangeable import Exchangeable
from mvrfast.kernels._internal import Resamples

_N_RESAMPLES, _MOST_VALUES, _FEWEST_FEATURES = 12, 60_000, 1000
# A feature stands out beyond this quantile of the relabelled ones...
_QUANTILE = 0.98
# ...and a group where this many times too many do, and this many standard errors.
_EXCESS, _ERRORS = 1.5, 3
_CUSHION, _MARGIN = 0.05, 0.05


def noisier_groups(source: Exchangeable) -> list[int]:
    """Of the groups that are not larger than average, where the error would be the safe one."""
    sizes = np.bincount(source.group_of)
    # A changed feature's noise may well differ, and calling it is no error.
    features = np.flatnonzero(~np.isnan(source.level) & np.logical_not(source.cleared))
    n_used = max(_FEWEST_FEATURES, _MOST_VALUES // len(source.noise))
    noise = source.noise[:, features[:: max(1, len(features) // n_used)]]
    starts = np.cumsum(sizes) - sizes
    observed = _excess_noise(noise, starts)
    # A fixed seed, so that the warning does not come and go with the user's.
    orders = Resamples(sizes.tolist(), "permutation", _N_RESAMPLES, seed=0)
    relabelled = np.hstack([_excess_noise(noise[order], starts) for order in orders])

    found = []
    for g in np.flatnonzero(sizes <= sizes.mean()):
        null, scores = (z[~np.isnan(z)] for z in (relabelled[g], observed[g]))
        if len(null) == 0:
            continue
        bar = np.quantile(null, _QUANTILE)
        expected = (1 - _QUANTILE) * len(scores)
        most = max(_EXCESS * expected, expected + _ERRORS * (1 + np.sqrt(expected)))
        # The margin keeps a run of tied scores from passing the bar all together.
        if (scores > bar + _MARGIN).sum() > most:
            found.append(int(g))
    return found


def _excess_noise(noise: Floats, starts: Indices) -> Floats:
    """Each group's variance against that of the others, as a normal score (Paulson 1942)."""
    seen = ~np.isnan(noise)
    values = np.where(seen, noise, 0)
    count, total, squares = (
        np.add.reduceat(x, starts, dtype=float) for x in (seen, values, values**2)
    )
    df = np.maximum(count - 1, 0)
    squares = np.maximum(squares - total**2 / np.maximum(count, 1), 0)
    rest, rest_df = np.maximum(squares.sum(axis=0) - squares, 0), df.sum(axis=0) - df
    with np.errstate(divide="ignore", invalid="ignore"):
        # Ties give variances of 0, which the least rescaling in a resample would set far apart.
        cushion = _CUSHION * (values**2).sum(axis=0) / count.sum(axis=0)
        above, below = np.cbrt(squares / df + cushion), np.cbrt(rest / rest_df + cushion)
        above[df == 0] = np.nan
        a, b = 2 / (9 * df), 2 / (9 * rest_df)
        return np.asarray(
            ((1 - b) * above - (1 - a) * below) / np.sqrt(b * above**2 + a * below**2)
        )
