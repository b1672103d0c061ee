"""What the dispersion would be if the standardized data were standard normal noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mvrfast import _core, kernels
from mvrfast._progress import Progress
from mvrfast._types import Floats
from mvrfast.regularization._search import Search

_STARTS = 10
_CACHE_SIZE = 64


@dataclass(frozen=True)
class Noise:
    """All that a reference depends on."""

    n_points: int
    n_dims: int
    ks: tuple[int, ...]
    n_references: int
    seed: int
    instruction_set: str

    def draw(self, workers: int, progress: Progress, part: range | None = None) -> Floats:
        """log W*(k) of these matrices, by default all. NaN where k leaves no dispersion."""
        part = range(self.n_references) if part is None else part
        draws = np.full((len(part), len(self.ks)), np.nan)
        if ks := [k for k in self.ks if k < self.n_points]:
            shape = self.n_points, self.n_dims
            draws[:, : len(ks)] = _core.gaussian_reference(
                *shape, ks, part.start, len(part), _STARTS, False, self.seed, workers, progress
            )[..., 0]
        return draws


# Gives what `Noise.draw` does. A batch puts its own in place, to share the work between processes.
Draw: TypeAlias = Callable[[Noise, int, Progress], Floats]
_cache: dict[Noise, "Reference"] = {}


@dataclass(frozen=True, eq=False)
class Reference:
    """Mean and standard error of log W*(k) by k. Both are NaN where k leaves no dispersion."""

    n_points: int
    n_dims: int
    mean: Floats
    se: Floats

    @classmethod
    def for_group(
        cls, counts: Floats, search: Search, draw: Draw, progress: Progress
    ) -> "Reference":
        """Compute the reference for features with these numbers of values, or reuse it."""
        n_points, n_dims = _complete_shape(counts)
        if n_points < len(counts) and n_points >= 256:
            # Missing values give every group its own size. Five significant bits let most of
            # them share a reference, and `mean_at` makes up the difference.
            n_points -= n_points % 2 ** (n_points.bit_length() - 5)
        code = kernels.instruction_set()
        noise = Noise(n_points, n_dims, search.ks, search.n_references, search.seed, code)
        if (reference := _cache.pop(noise, None)) is None:
            draws = draw(noise, search.workers, progress)
            se = draws.std(axis=0) * np.sqrt(1 + 1 / search.n_references)
            reference = cls(n_points, n_dims, draws.mean(axis=0), se)
        _cache[noise] = reference
        for stale in list(_cache)[:-_CACHE_SIZE]:
            _cache.pop(stale, None)
        return reference

    def mean_at(self, n_points: int) -> Floats:
        """The mean for a slightly different number of points, to which W* is proportional."""
        return self.mean + float(np.log(max(n_points, 1) / self.n_points))


def _complete_shape(counts: Floats) -> tuple[int, int]:
    """The largest table without gaps: the features with at least m values, by m."""
    with_at_least = np.bincount(counts.astype(np.intp))[::-1].cumsum()[::-1]
    widths = np.arange(len(with_at_least))
    n_dims = 2 + int(np.argmax((widths * with_at_least)[2:]))
    return int(with_at_least[n_dims]), n_dims
