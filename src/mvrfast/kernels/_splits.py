"""Which resamples a test uses."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mvrfast import _core
from mvrfast._support.types import Labels


@dataclass(frozen=True)
class Resamples:
    """Iterates over orders of the samples, each of which lists one group after another."""

    sizes: list[int]
    scheme: str
    count: int
    seed: int

    @classmethod
    def plan(cls, sizes: list[int], null: str, most: int, seed: int) -> "Resamples":
        """Take every other split if there are no more than `most`, else `most` random draws."""
        if null == "permutation" and (others := count_splits(sizes) - 1) <= most:
            return cls(sizes, "splits", others, seed)
        return cls(sizes, null, most, seed)

    @property
    def exact(self) -> bool:
        return self.scheme == "splits"

    def __iter__(self) -> Iterator[Labels]:
        return itertools.islice(_core.Resampler(self.sizes, self.scheme, self.seed), self.count)

    def parts(self, size: int) -> Iterator[Labels]:
        """The same orders, as the rows of matrices with up to `size` each."""
        orders = iter(self)
        while rows := list(itertools.islice(orders, size)):
            yield np.array(rows)


def count_splits(sizes: list[int]) -> int:
    """Exchanging two groups of equal size leaves a two-sided statistic as it is."""
    repeats = [*sizes, *Counter(sizes).values()]
    return math.factorial(sum(sizes)) // math.prod(map(math.factorial, repeats))
