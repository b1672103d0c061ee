"""Turns a stream of null scores into p-values, in memory that the stream's length leaves flat.

The order of the stream does not matter, so tallies of its parts can be merged.
"""

from typing import Self

import numpy as np

from mvrfast._types import Floats

# Ties count as extreme, also when another order of summation has moved their last digits.
_TIE = 1e-9
# The tail's slope is fitted to this many of the largest null scores...
_TAIL = 100
# ...and takes over from counting where fewer than this many are left to count.
_COUNTABLE = 10


def _bar(observed: Floats) -> Floats:
    return observed * (1 - _TIE) - _TIE


class OwnTally:
    """Judges each feature against its own resamples."""

    def __init__(self, observed: Floats) -> None:
        self._bar = _bar(observed)
        self._n_extreme, self._n_valid = np.zeros((2, len(observed)), dtype=np.int64)

    def add(self, scores: Floats) -> None:
        self._n_extreme += scores >= self._bar
        self._n_valid += ~np.isnan(scores)

    def merge(self, other: Self) -> None:
        self._n_extreme += other._n_extreme
        self._n_valid += other._n_valid

    def pvalues(self) -> Floats:
        return np.where(np.isnan(self._bar), np.nan, (1 + self._n_extreme) / (1 + self._n_valid))

    def floor(self) -> float:
        """The smallest p-value that any data could get."""
        return 1 / (1 + int(self._n_valid.max()))


class PooledTally:
    """Judges each feature against the resamples of all features.

    With `fit_tail`, scores must be nominal -log p-values, whose tail is about exponential.
    """

    def __init__(self, observed: Floats, fit_tail: bool) -> None:
        self._observed, self._fit_tail = observed, fit_tail
        self._order = np.argsort(observed)
        self._bars = _bar(observed[self._order])
        self._n_extreme = np.zeros(len(observed), dtype=np.int64)
        self._n_valid = 0
        self._largest: Floats = np.empty(0)

    def add(self, scores: Floats) -> None:
        ranked = np.sort(scores[~np.isnan(scores)])
        self._n_extreme[self._order] += len(ranked) - np.searchsorted(ranked, self._bars)
        self._n_valid += len(ranked)
        self._keep_largest(ranked)

    def merge(self, other: Self) -> None:
        self._n_extreme += other._n_extreme
        self._n_valid += other._n_valid
        self._keep_largest(other._largest)

    def pvalues(self) -> Floats:
        from scipy.special import gammaincinv

        p = (1 + self._n_extreme) / (1 + self._n_valid)
        if scale := self._tail_scale():
            start = self._largest[-_COUNTABLE]
            beyond = _bar(self._observed) > start
            decay = np.exp((start - self._observed[beyond]) / scale)
            # The fit may not go below the count's own lower 95% limit.
            expected = np.fmax(_COUNTABLE * decay, gammaincinv(self._n_extreme[beyond], 0.05))
            p[beyond] = np.maximum(expected / (1 + self._n_valid), np.finfo(float).tiny)
        return np.where(np.isnan(self._observed), np.nan, p)

    def floor(self) -> float:
        """The smallest p-value that any data could get."""
        return 0.0 if self._tail_scale() else 1 / (1 + self._n_valid)

    def _keep_largest(self, ranked: Floats) -> None:
        self._largest = np.sort(np.append(self._largest, ranked[-_TAIL - 1 :]))[-_TAIL - 1 :]

    def _tail_scale(self) -> float:
        """The mean excess in the tail, or 0 if no tail is fitted."""
        if not self._fit_tail or self._n_valid < 2 * _TAIL:
            return 0.0
        # A null that thins out faster than the nominal law is not trusted to go on doing so.
        return max(1.0, float((self._largest[1:] - self._largest[0]).mean()))
