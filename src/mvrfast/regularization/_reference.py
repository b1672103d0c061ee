"""What the dispersion would be if the standardized data were standard normal noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mvrfast import _core, kernels
from mvrfast._support.progress import Progress
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_count
from mvrfast.regularization._search import MOST_REPEATS, Search

_CACHE_SIZE = 64
# Without the full budget, k is chosen on a sample of about this many values, since they set the
# precision of W. The number of features has bounds, and each cluster gets some.
_SAMPLED_VALUES = 2**15
_FEWEST_POINTS, _MOST_POINTS, _POINTS_PER_CLUSTER = 1024, 4096, 30
# With control variates, this share of the matrices does the work of all.
_SHARE_DRAWN, _FEWEST_DRAWN = 0.08, 8
_STARTS, _CONTROLLED_STARTS = 10, 3


def n_matrices(n_references: int, full_budget: bool) -> int:
    if full_budget or n_references <= 2 * _FEWEST_DRAWN:
        return n_references
    return max(_FEWEST_DRAWN, round(_SHARE_DRAWN * n_references))


def reference_starts(n_references: int, full_budget: bool) -> int:
    return _STARTS if n_matrices(n_references, full_budget) == n_references else _CONTROLLED_STARTS


@dataclass(frozen=True)
class ReferencePlan:
    """All that a reference depends on."""

    n_points: int
    n_dims: int
    ks: tuple[int, ...]
    n_references: int
    seed: int
    instruction_set: str
    full_budget: bool

    @property
    def n_drawn(self) -> int:
        return n_matrices(self.n_references, self.full_budget)

    @property
    def n_bytes(self) -> float:
        """The room for all matrices' figures, and for two copies while they are summarized."""
        n_figures = 7 if self.n_drawn < self.n_references else 1
        return 3 * 8.0 * self.n_drawn * len(self.ks) * n_figures

    def draw(self, workers: int, progress: Progress, part: range | None = None) -> Floats:
        """Figures by matrix, by default all, and by k. They are NaN where k leaves no dispersion.

        The first is log W*(k). With fewer matrices, the controls and their slopes follow.
        """
        part = range(self.n_drawn) if part is None else part
        ks = [k for k in self.ks if k < self.n_points]
        n_starts = reference_starts(self.n_references, self.full_budget)
        effort = part.start, len(part), n_starts, self.n_drawn < self.n_references
        # The kernel needs some k, and its answer gives the number of figures.
        draws = _core.gaussian_reference(
            self.n_points, self.n_dims, ks or [1], *effort, self.seed, workers, progress
        )[:, : len(ks)]
        return np.pad(draws, [(0, 0), (0, len(self.ks) - len(ks)), (0, 0)], constant_values=np.nan)

    def mean_and_sd(self, draws: Floats) -> tuple[Floats, Floats]:
        """Of log W*(k) over `n_references` matrices, with that number as the variance's divisor."""
        plain = np.ascontiguousarray(draws[..., 0])
        if len(draws) == self.n_references:
            return plain.mean(axis=0), plain.std(axis=0)
        controls, slopes = np.split(draws[..., 1:], 2, axis=2)
        # A matrix's own slopes go with its controls, and would bias the mean.
        others = (slopes.sum(axis=0) - slopes) / (len(draws) - 1)
        explained = (others * controls).sum(axis=2)
        adjusted = plain - explained
        # The explained part's known variance replaces its sample's. That is unbiased even where the
        # slopes are off, but with very bad luck not positive.
        known = (others**2).sum(axis=2).mean(axis=0)
        rest = plain.var(axis=0, ddof=1) - explained.var(axis=0, ddof=1)
        variance = known + np.maximum(rest, -known / 2)
        return adjusted.mean(axis=0), np.sqrt(variance * (1 - 1 / self.n_references))


# Gives what `ReferencePlan.draw` does. A batch has another, which processes share.
Draw: TypeAlias = Callable[[ReferencePlan, int, Progress], Floats]
_cache: dict[ReferencePlan, "Reference"] = {}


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
        most = min(_SAMPLED_VALUES // n_dims, _MOST_POINTS)
        most = max(most, _FEWEST_POINTS, _POINTS_PER_CLUSTER * search.ks[-1])
        if not search.full_budget and n_points > most:
            n_points = most
        elif n_points < len(counts) and n_points >= 256:
            # Missing values give every group its own size. Five significant bits let most of
            # them share a reference, and `mean_at` makes up the difference.
            n_points -= n_points % 2 ** (n_points.bit_length() - 5)
        how = search.seed, kernels.instruction_set(), search.full_budget
        plan = ReferencePlan(n_points, n_dims, search.ks, search.n_references, *how)
        if (reference := _cache.pop(plan, None)) is None:
            _core.require_memory("the reference", plan.n_bytes)
            as_count("n_references", search.n_references, most=MOST_REPEATS)
            mean, sd = plan.mean_and_sd(draw(plan, search.workers, progress))
            reference = cls(n_points, n_dims, mean, sd * np.sqrt(1 + 1 / search.n_references))
        _cache[plan] = reference
        for stale in list(_cache)[:-_CACHE_SIZE]:
            _cache.pop(stale, None)
        return reference

    def mean_at(self, n_points: int) -> Floats:
        """The mean for another number of points, to which W* is nearly proportional."""
        return self.mean + float(np.log(max(n_points, 1) / self.n_points))

    def se_at(self, n_points: int) -> Floats:
        """The standard error for another number of points. W* is a sum over them."""
        return self.se * float(np.sqrt(self.n_points / max(n_points, 1)))


def _complete_shape(counts: Floats) -> tuple[int, int]:
    """The largest table without gaps: the features with at least m values, by m."""
    with_at_least = np.bincount(counts.astype(np.intp))[::-1].cumsum()[::-1]
    widths = np.arange(len(with_at_least))
    n_dims = 2 + int(np.argmax((widths * with_at_least)[2:]))
    return int(with_at_least[n_dims]), n_dims
