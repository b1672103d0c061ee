"""Tells from the values whether they are logarithms, linear measurements or counts."""

from typing import Literal

import numpy as np

from mvrfast._support.moments import Moments
from mvrfast._support.read_sizes import read_sizes, zeros_are_gaps
from mvrfast._support.sampling import affordable, spread_out
from mvrfast._support.types import Floats, Indices

_MOST_VALUES = 200_000
# No instrument's log2 reaches this.
HIGHEST_LOG = 64
# The slope of log sd in log mean is near 1 for linear values, and near 0 or below for logarithms.
_LINEAR_SLOPE, _LOG_SLOPE = 0.6, 0.4
# The 99th percentile over the median.
_COUNT_TAIL, _LINEAR_TAIL, _LOG_TAIL = 30.0, 3.0, 2.2


def sample_to_recognize(values: Floats, samples: Indices | None = None) -> Floats:
    """Some features, of all samples or of these."""
    n_samples = len(values if samples is None else samples) or 1
    most = max(affordable(n_samples, 2000, 100), _MOST_VALUES // len(values))
    return (values if samples is None else values[samples]).take(
        spread_out(values.shape[1], most), 1
    )


def recognize(values: Floats) -> Literal["log2", "linear", "counts"] | None:
    """None if the values leave it in doubt."""
    given, values = values, sample_to_recognize(values)
    known = values[~np.isnan(values)]
    if not len(positive := known[known > 0]):
        return "log2"
    n_negative = int((known < 0).sum())
    negative_share = n_negative / (n_negative + len(positive))
    low, middle, top = np.quantile(positive, [0.02, 0.5, 0.99])
    whole = mostly_whole(positive) and not n_negative
    if whole and low <= (30 if top > HIGHEST_LOG else 2):
        return "linear" if zeros_are_gaps(values) else "counts"
    # Logarithms of counts have such steps too, but not the long tail.
    unlogged = positive.max() > HIGHEST_LOG or top > _COUNT_TAIL * middle
    if unlogged and not (n_negative or whole) and (reads := read_sizes(given)):
        return (
            "linear" if reads.exact and zeros_are_gaps(values / reads.sizes[:, None]) else "counts"
        )
    if not n_negative and are_shares(values):
        return "linear"
    if top > HIGHEST_LOG:
        return "linear" if negative_share < 0.45 else None
    if negative_share > 0.3:
        return "log2"

    slope = _slope(values)
    if slope > _LINEAR_SLOPE:
        # Some arrays' logarithms are noisier where they are higher, but lack the long upper tail.
        if middle < 2 or top > _LINEAR_TAIL * middle:
            return "linear"
        return "log2" if top < _LOG_TAIL * middle else None
    if not n_negative and middle < 2:
        ratios = 0.75 < middle < 1.33 and top > 1.05 and (known == 0).mean() < 0.5
        return "linear" if ratios else "log2" if middle > 1 and top > 4 else None
    return None if slope > _LOG_SLOPE else "log2"


def mostly_whole(values: Floats) -> bool:
    """Of the positive ones. Estimated counts have fractions where reads are shared."""
    positive = values > 0
    return bool((positive & (values == np.rint(values))).sum() > 0.5 * positive.sum())


def are_shares(values: Floats) -> bool:
    """Whether each feature's values sum to 1 or to 100, as shares of its total do."""
    totals = np.nansum(values, axis=0)
    totals = totals[totals > 0]
    if len(totals) < 20:
        return False
    return any((np.abs(totals / whole - 1) < 0.005).mean() > 0.9 for whole in (1, 100))


def _slope(values: Floats) -> float:
    """Among the brighter half of the features. NaN if their means span too little to show it."""
    moments = Moments.of(values)
    kept = (moments.variance > 0) & (moments.mean > 0)
    if kept.sum() < 20:
        return np.nan
    mean, sd = moments.mean[kept], np.sqrt(moments.variance[kept])
    brighter = np.argsort(mean)[len(mean) // 2 :]
    lower, _, upper = np.array_split(brighter, 3)
    run, rise = (np.log(np.median(x[upper]) / np.median(x[lower])) for x in (mean, sd))
    # The rise must stand out from the scatter of two medians.
    return float(rise / run) if run > max(0.35, 2 / np.sqrt(len(upper))) else np.nan


def stray_zeros(values: Floats) -> int:
    """Count the zeros among logarithms, if they lie so far below the rest as to mean missing."""
    n_zero, most = int(np.count_nonzero(values == 0)), affordable(len(values), 20_000, 1000)
    others = values[:, spread_out(values.shape[1], most)] if n_zero else values[:0]
    if not len(others := others[np.abs(others) > 0]):
        return 0
    lowest, low, middle = np.quantile(others, [0.002, 0.1, 0.5])
    return n_zero if lowest > max(2.5, 1.5 * (middle - low)) else 0
