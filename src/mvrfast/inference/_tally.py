"""Turns a stream of null scores into p-values, in memory that the stream's length leaves flat.

The order of the stream does not matter, so tallies of its parts can be merged.
"""

from typing import Self

import numpy as np

from mvrfast._support.types import Floats

# Ties count as extreme, also when another order of summation has moved their last digits.
_TIE = 1e-9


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
    """Judges each feature against the resamples of all features."""

    def __init__(self, observed: Floats) -> None:
        self._order = np.argsort(observed)
        self._bar = _bar(observed)
        self._n_extreme = np.zeros(len(observed), dtype=np.int64)
        self._n_valid = 0

    def add(self, scores: Floats) -> None:
        ranked = np.sort(scores[~np.isnan(scores)])
        n_below = np.searchsorted(ranked, self._bar[self._order])
        self._n_extreme[self._order] += len(ranked) - n_below
        self._n_valid += len(ranked)

    def merge(self, other: Self) -> None:
        self._n_extreme += other._n_extreme
        self._n_valid += other._n_valid

    def pvalues(self) -> Floats:
        return np.where(np.isnan(self._bar), np.nan, (1 + self._n_extreme) / (1 + self._n_valid))

    def floor(self) -> float:
        """The smallest p-value that any data could get."""
        return 1 / (1 + self._n_valid)
