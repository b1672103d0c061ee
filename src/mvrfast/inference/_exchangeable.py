"""The samples that a resampled null is drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats, Indices, Labels, Mask
from mvrfast.inference._adjust import adjust
from mvrfast.inference._moderation import Moderation

_FIRST_PASS_FDR = 0.1


@dataclass(frozen=True, eq=False)
class Exchangeable:
    """Each feature's level, each sample's spread and group, and noise that may be reordered.

    `cleared` marks the features whose effect was removed.
    """

    level: Floats
    spread: Floats
    noise: Floats
    group_of: Indices
    cleared: Mask | bool = False

    @classmethod
    def as_given(cls, blocks: Sequence[Floats]) -> "Exchangeable":
        """The data untouched, which makes a per-feature permutation test exact."""
        group_of = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        return cls(
            np.zeros(blocks[0].shape[1]), np.ones((len(group_of), 1)), np.vstack(blocks), group_of
        )

    @classmethod
    def adjusted(cls, blocks: Sequence[Floats], moderation: Moderation) -> "Exchangeable":
        """The data less two things that would distort a pooled null.

        Relabelled, a changed feature looks noisy or changed again; so the effects that a first pass
        finds are removed. And where one group is noisier overall, mixing hides how few degrees of
        freedom carry the variance; so samples take the spread of the group that they join.
        """
        groups, spread = moderation.groups, np.sqrt(moderation.ratios)[:, None]
        kept = _share_of_effect_kept(moderation)
        # NaN for a feature that is not tested, which keeps it out of the null too.
        level = np.where(groups.testable, groups.level(groups.count / spread**2), np.nan)
        effects = kept * (groups.mean - level) / spread
        effects = _turn(effects, groups.count, 1 / spread, np.ones_like(spread))

        given = cls.as_given(blocks)
        for g, noise in enumerate(np.split(given.noise, given._cuts)):
            noise -= groups.mean[g]
            noise /= spread[g]
            noise += effects[g]
        return cls(level, spread[given.group_of], given.noise, given.group_of, kept < 1)

    def regroup(self, order: Labels) -> list[Floats]:
        """Each group's samples by features, when the samples are dealt out in this order."""
        noise = self.noise[order]
        if np.ptp(self.spread) > 0:
            seen = np.isfinite(noise).astype(float)
            noise = _turn(noise, seen, np.ones_like(self.spread), 1 / self.spread)
        return np.split(self.level + self.spread * noise, self._cuts)

    def keeps_split(self, order: Labels) -> Mask:
        """The features whose observed values a permutation leaves grouped as they were."""
        seen, dealt_to = ~np.isnan(self.noise), self.group_of[np.argsort(order)]
        n_groups = self.group_of[-1] + 1

        def n_sets(label: Indices) -> Indices:
            sets = [seen[label == one].any(axis=0) for one in np.unique(label)]
            return np.asarray(np.sum(sets, axis=0))

        n_cells = n_sets(self.group_of * n_groups + dealt_to)
        return np.asarray((n_cells == n_sets(self.group_of)) & (n_cells == n_sets(dealt_to)))

    def canonical_order(self) -> tuple[Indices, Indices]:
        """Groups and samples by their share of the noise, but smaller groups first.

        That order ignores the units and the order of the features, so a seed's resamples do too.
        """
        total = sum(np.nan_to_num(sample) ** 2 for sample in self.noise)
        weights = 1 / np.where(np.greater(total, 1e-280), total, np.inf)
        shares = np.array([np.nansum(sample**2 * weights) for sample in self.noise])
        groups = np.lexsort((np.bincount(self.group_of, shares), np.bincount(self.group_of)))
        return groups, np.lexsort((shares, np.argsort(groups)[self.group_of]))

    @property
    def _cuts(self) -> Indices:
        """Where each group after the first starts."""
        return np.flatnonzero(np.diff(self.group_of)) + 1


def _share_of_effect_kept(moderation: Moderation) -> Floats:
    """Of a clear effect, one standard error is left. None would cost a degree of freedom."""
    first_pass = moderation.statistic()
    called = adjust(first_pass.nominal_pvalue(), "bh")[0] <= _FIRST_PASS_FDR
    kept = np.ones(len(called))
    kept[called] = np.abs(first_pass.value[called]) ** (
        -1 if first_pass.between_df is None else -0.5
    )
    return kept


def _turn(noise: Floats, counts: Floats, start: Floats, end: Floats) -> Floats:
    """Rotate each feature's noise from being orthogonal to `start` to being orthogonal to `end`.

    Each row stands for `counts` equal samples. Taking out the level leaves noise orthogonal to
    1 / spread, a direction that reordering would move. The direction of equal weights is the only
    one that it leaves in place.
    """
    start, end = (v / np.sqrt(np.maximum((counts * v**2).sum(axis=0), 1)) for v in (start, end))
    along = np.nansum(counts * noise * end, axis=0) / (1 + (counts * start * end).sum(axis=0))
    return np.asarray(noise - along * (start + end))
