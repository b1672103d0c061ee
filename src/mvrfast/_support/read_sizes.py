"""Tells counts by their smallest values, which are whole numbers of reads even after scaling."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats

_MOST_SAMPLES, _FEWEST_FEATURES, _MANY_FEATURES = 20, 30, 200
# So many of a sample's smallest distinct values must be multiples of one step, to within this.
_N_STEPS, _OFF_STEP = 12, 0.12
# In natural logarithms: ratios this close are equal, and those up to this far are their background.
_EQUAL, _NEAR = 0.025, 0.2


class ReadSizes(NamedTuple):
    """The value of one read in each sample. Unless `exact`, that of a typical feature."""

    sizes: Floats
    exact: bool


def read_sizes(values: Floats) -> ReadSizes | None:
    """Of values that are not negative. None unless they show that they were counts."""
    some = values[spread_out(len(values), _MOST_SAMPLES)]
    if _partly_whole(some):
        return ReadSizes(np.ones(len(values)), True)
    if sum(_step(row) > 0 for row in some) > 0.7 * len(some):
        steps = np.array([_step(row) for row in values])
        # Rounding gives all samples one step.
        if steps.max() > 1.001 * steps[steps > 0].min():
            lowest = np.array([row[row > 0].min(initial=np.inf) for row in values])
            return ReadSizes(np.where(steps > 0, steps, lowest), True)
    sparse = (values == 0).any(axis=0) & (values > 0).any(axis=0)
    if sparse.sum() < _FEWEST_FEATURES:
        return None
    if not (_same_ratios(some[:, sparse]) or _like_transcripts(some)):
        return None
    return ReadSizes(_typical_sizes(values, values[:, sparse]), False)


def _partly_whole(values: Floats) -> bool:
    """Estimated counts are whole where no read is shared, which is far beyond rounding's chance."""
    small = values[(values > 0.5) & (values < 30)]
    if len(small) < _FEWEST_FEATURES or not (values == 0).any():
        return False
    fractions = small % 1
    return bool((fractions == 0).mean() > 0.1 + 3 * (fractions == 0.5).mean())


def _step(row: Floats) -> float:
    """Of which the smallest values are small multiples, as in counts per million. Else 0."""
    distinct = np.unique(row[row > 0])[:_N_STEPS]
    if len(distinct) < _N_STEPS:
        return 0.0
    step = np.diff(distinct, prepend=0).min()
    if distinct[-1] / (4 * _N_STEPS) > step:
        return 0.0
    for value in distinct:
        multiple = np.rint(value / step)
        if abs(value / step - multiple) > _OFF_STEP:
            return 0.0
        step = value / multiple
    return float(step)


def _same_ratios(sparse: Floats) -> bool:
    """Whether two samples often have one ratio, and seldom one near it, as one read each gives.

    Division by the transcripts' lengths leaves that so.
    """
    found = []
    for first, second in pairwise(sparse):
        both = (first > 0) & (second > 0)
        if both.sum() < _FEWEST_FEATURES:
            continue
        logs = np.sort(np.log(first[both]) - np.log(second[both]))
        within = np.searchsorted(logs, logs + 2 * _EQUAL) - np.arange(len(logs))
        distances = np.abs(logs - logs[within.argmax()] - _EQUAL)
        n_near = (distances < _NEAR).sum() - within.max()
        stands_out = within.max() > n_near + 2 * np.sqrt(n_near + within.max())
        # Else the values are just precise. One read against two is common.
        found.append(stands_out and (distances > _NEAR).mean() > 0.2)
    return 2 * sum(found) > len(found)


def _like_transcripts(values: Floats) -> bool:
    """Whether zeros come only beside values near or under 1, and far below most.

    TPM and FPKM are so. Estimates that share reads among transcripts leave no other trace of them.
    """
    n_positive = (values > 0).sum(axis=0)
    faint = values[:, (n_positive > 0) & (n_positive <= len(values) / 2)]
    complete = values[:, n_positive == len(values)]
    if min(faint.shape[1], complete.shape[1]) < _MANY_FEATURES:
        return False
    lowest = np.median(faint[faint > 0])
    per_million = np.abs(np.nansum(values, axis=1) / 1e6 - 1).max() < 0.01
    ratio = 3 if per_million else 20
    return bool(lowest < 2 and ratio * lowest < np.median(complete)) and not zeros_are_gaps(
        values, False
    )


def _typical_sizes(values: Floats, sparse: Floats) -> Floats:
    """The smallest values follow each sample's depth, and a sparse feature's is about one read."""
    depths = np.array([np.quantile(x[x > 0], 0.01) if (x > 0).any() else 1 for x in values])
    smallest = np.where(sparse > 0, sparse / depths[:, None], np.inf).min(axis=0)
    return np.asarray(depths * np.median(smallest))


def zeros_are_gaps(values: Floats, in_reads: bool = True) -> bool:
    """Whether zeros stand alone among large values, where counts would have small ones more often.

    The values are `in_reads` if 1 would be one read; else the larger half of the features count.
    """
    positive = values > 0
    n_zeros, n_positive = (values == 0).sum(axis=0), positive.sum(axis=0)
    totals = np.nansum(values, axis=1, keepdims=True)
    totals[totals <= 0] = 1
    depths = totals / totals.mean()
    logs = np.log(np.where(positive, values / depths, 1)).sum(axis=0) / np.maximum(n_positive, 1)
    expected = depths * np.exp(logs)
    least = 20 if in_reads else np.median(np.exp(logs[n_positive > 0]))
    # A gene that is off in a whole group has more zeros than this.
    judged = (expected >= least) & (n_zeros <= max(1, len(values) // 8)) & (n_positive > 1)
    n_gaps = int((judged & (values == 0)).sum())
    n_small = int((judged & positive & (values < expected / 5)).sum())
    return n_gaps >= max(10, 0.01 * int(judged.any(axis=0).sum()), 2 * n_small)
