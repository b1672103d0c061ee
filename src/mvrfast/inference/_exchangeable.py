"""The samples that a resampled null is drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvrfast._types import Floats, Indices, Labels, Mask
from mvrfast.inference._adjust import adjust
from mvrfast.inference._statistics import (
    effective_counts,
    moderated,
    normal_scores,
    variance_ratios,
)
from mvrfast.regularization._moments import Moments

_FIRST_PASS_FDR = 0.1


@dataclass(frozen=True, eq=False)
class Exchangeable:
    """Each feature's level, each sample's spread and group, and noise that may be reordered."""

    level: Floats
    spread: Floats
    noise: Floats
    group_of: Indices

    @classmethod
    def as_given(cls, blocks: Sequence[Floats]) -> "Exchangeable":
        """The data untouched, which makes a per-feature permutation test exact."""
        group_of = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        return cls(
            np.zeros(blocks[0].shape[1]), np.ones((len(group_of), 1)), np.vstack(blocks), group_of
        )

    @classmethod
    def adjusted(cls, blocks: Sequence[Floats]) -> "Exchangeable":
        """The data less two things that would make a pooled null too narrow.

        Relabelled, a changed feature has a large variance, which its clusters pass on to unchanged
        ones; so the effects that a first pass finds are removed. And where one group is noisier
        overall, mixing hides how few degrees of freedom carry the variance; so samples take the
        spread of the group that they join.
        """
        groups = [Moments.of(block) for block in blocks]
        ratios, counts = variance_ratios(groups), effective_counts(groups)
        weighted = [replace(group, count=own) for group, own in zip(groups, counts, strict=True)]
        first_pass = moderated(weighted, trend=normal_scores)
        called = adjust(first_pass.nominal_pvalue(), "bh")[0] <= _FIRST_PASS_FDR
        # One standard error is left, as if unchanged. Leaving none would cost a degree of freedom.
        size = np.abs(first_pass.value[called]) ** (1 if len(groups) == 2 else 0.5)
        excess = np.zeros(len(called))
        excess[called] = 1 - 1 / size

        # NaN for a feature that is not tested, which keeps it out of the null too.
        level = Moments.pooled(weighted).mean
        given = cls.as_given(blocks)
        spread = np.sqrt(ratios)[given.group_of, None]
        effects = np.array([group.mean - level for group in groups])[given.group_of]
        noise = (given.noise - level - excess * effects) / spread
        return cls(level, spread, _turn(noise, 1 / spread, np.ones_like(spread)), given.group_of)

    def regroup(self, order: Labels) -> list[Floats]:
        """Each group's samples by features, when the samples are dealt out in this order."""
        noise = self.noise[order]
        if np.ptp(self.spread) > 0:
            noise = _turn(noise, np.ones_like(self.spread), 1 / self.spread)
        return np.split(self.level + self.spread * noise, self._cuts)

    def keeps_split(self, order: Labels) -> Mask:
        """The features whose observed values a permutation leaves grouped as they were."""
        kept = np.ones(self.noise.shape[1], dtype=bool)
        for dealt in np.split(order, self._cuts):
            seen, came_from = ~np.isnan(self.noise[dealt]), self.group_of[dealt]
            kept &= sum(seen[came_from == old].any(axis=0) for old in np.unique(came_from)) == 1
        return kept

    @property
    def _cuts(self) -> Indices:
        """Where each group after the first starts."""
        return np.flatnonzero(np.diff(self.group_of)) + 1


def _turn(noise: Floats, start: Floats, end: Floats) -> Floats:
    """Rotate each feature's noise from being orthogonal to `start` to being orthogonal to `end`.

    Taking out the level leaves noise orthogonal to 1 / spread, a direction that reordering would
    move. The direction of equal weights is the only one that it leaves in place.
    """
    seen = ~np.isnan(noise)
    start, end = (
        seen * v / np.sqrt(np.maximum((seen * v**2).sum(axis=0), 1)) for v in (start, end)
    )
    along = np.nansum(noise * end, axis=0) / (1 + (start * end).sum(axis=0))
    return np.asarray(noise - along * (start + end))
