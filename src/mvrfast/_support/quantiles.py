"""Quantiles for steps that run for each of thousands of samples or contrasts.

NumPy's own take several times as long there.
"""

from collections.abc import Sequence

import numpy as np

from mvrfast._support.types import Floats, Indices


def median(values: Floats) -> float:
    """Of a vector without NaN."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def weighted_quantile(
    values: Floats, weights: Floats | Indices, share: float, rising: Indices | None = None
) -> float:
    """The lowest value with this share of the weight at or below it. `rising` may sort them."""
    rising = np.argsort(values) if rising is None else rising
    below = np.cumsum(weights[rising])
    return float(values[rising[np.searchsorted(below / below[-1], share)]])


def row_quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Shares by rows, without the NaN. It sorts each row in place."""
    values.sort(axis=1)
    ranks = np.outer(np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0), shares)
    low, high = (
        np.take_along_axis(values, f(ranks).astype(np.intp), 1) for f in (np.floor, np.ceil)
    )
    return np.asarray(low + (high - low) * (ranks % 1)).T
