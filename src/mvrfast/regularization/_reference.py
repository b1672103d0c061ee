"""What the dispersion would be if the standardized data were standard normal noise."""

from dataclasses import dataclass

import numpy as np

from mvrfast import kernels
from mvrfast._progress import Progress
from mvrfast._types import Floats
from mvrfast.regularization._search import Search

_STARTS = 10
_CACHE_SIZE = 64
_cache: dict[tuple[object, ...], "Reference"] = {}


@dataclass(frozen=True, eq=False)
class Reference:
    """Mean and standard error of log W*(k) by k. Both are NaN where k leaves no dispersion."""

    n_points: int
    n_dims: int
    mean: Floats
    se: Floats

    @classmethod
    def for_group(cls, counts: Floats, search: Search, progress: Progress) -> "Reference":
        """Compute the reference for features with these numbers of values, or reuse it."""
        n_points, n_dims = _complete_shape(counts)
        if n_points < len(counts) and n_points >= 256:
            # Missing values give every group its own size. Five significant bits let most of
            # them share a reference, and `mean_at` makes up the difference.
            n_points -= n_points % 2 ** (n_points.bit_length() - 5)
        code = kernels.instruction_set()
        key = (n_points, n_dims, search.ks, search.n_references, search.seed, code)
        reference = _cache.pop(key, None) or cls._simulate(n_points, n_dims, search, progress)
        _cache[key] = reference
        for stale in list(_cache)[:-_CACHE_SIZE]:
            _cache.pop(stale, None)
        return reference

    @classmethod
    def _simulate(
        cls, n_points: int, n_dims: int, search: Search, progress: Progress
    ) -> "Reference":
        draws = np.full((search.n_references, len(search.ks)), np.nan)
        if ks := [k for k in search.ks if k < n_points]:
            draws[:, : len(ks)] = kernels.gaussian_reference(
                n_points,
                n_dims,
                ks,
                n_references=search.n_references,
                n_starts=_STARTS,
                rng=search.seed,
                workers=search.workers,
                progress=progress,
            )
        se = draws.std(axis=0) * np.sqrt(1 + 1 / search.n_references)
        return cls(n_points, n_dims, draws.mean(axis=0), se)

    def mean_at(self, n_points: int) -> Floats:
        """The mean for a slightly different number of points, to which W* is proportional."""
        return self.mean + float(np.log(max(n_points, 1) / self.n_points))


def _complete_shape(counts: Floats) -> tuple[int, int]:
    """The largest table without gaps: the features with at least m values, by m."""
    with_at_least = np.bincount(counts.astype(np.intp))[::-1].cumsum()[::-1]
    widths = np.arange(len(with_at_least))
    n_dims = 2 + int(np.argmax((widths * with_at_least)[2:]))
    return int(with_at_least[n_dims]), n_dims
