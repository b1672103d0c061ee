"""The groups of samples that a contrast compares, and the values that each feature has in them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from mvrfast._support.caching import cached_property
from mvrfast._support.grouping import Rows, group_codes, group_rows
from mvrfast._support.types import Floats, Indices, Mask, Texts
from mvrfast.model._contrast import Contrast
from mvrfast.model._design import Design
from mvrfast.model._linear import Estimate, LinearFit
from mvrfast.model._presence import Presence

_MOST_CELLS = 16
# A group with under this share of the samples is one of many, if there are others.
_SMALL_SIDE = 1 / 8


@dataclass(frozen=True, eq=False)
class Sides:
    """There are no `groups` for a slope. A t-test has `weights` on their means, which sum to 0.

    `rows` has the groups' samples.
    """

    groups: dict[Hashable, Presence]
    weights: Floats | None = None
    rows: Sequence[Indices] = ()

    def among_many(self, n_samples: int) -> bool:
        """Whether this is a t-test of a few groups out of many, as in a screen."""
        if self.weights is None:
            return False
        sizes = [len(rows) for rows in self.rows]
        return min(sizes) < _SMALL_SIDE * n_samples and sum(sizes) < n_samples

    @property
    def own_df(self) -> float:
        """The residual df of two equal groups that would give the contrast as precisely."""
        assert self.weights is not None
        weights = self.weights / self.weights[self.weights > 0].sum()
        return max(4 / float(weights**2 @ [1 / len(rows) for rows in self.rows]) - 2, 1)

    @cached_property
    def complete(self) -> bool:
        return all(group.count.min() == group.n_samples for group in self.groups.values())

    def in_one_group(self, n_features: int) -> Mask:
        if self.complete:
            return np.zeros(n_features, bool)
        n_groups = sum((group.count > 0 for group in self.groups.values()), np.zeros(n_features))
        return np.asarray(n_groups == 1)

    def most_values(self) -> Indices:
        """In any one group."""
        return np.asarray(np.max([group.count for group in self.groups.values()], axis=0))

    def bias_toward(self, effect: Floats, sd: Floats) -> Floats:
        """How much of each effect may come from gaps that took a group's lowest values."""
        if self.weights is None or self.complete:
            return np.zeros(len(effect))
        pairs = zip(self.weights, self.groups.values(), strict=True)
        bias = sum(weight * group.excess(sd) for weight, group in pairs)
        return np.asarray(np.fmax(bias * np.sign(effect), 0))

    def presence_difference(self, n_features: int) -> Floats:
        """The contrast of the shares of samples that have each feature, from -1 to 1."""
        if self.weights is None or self.complete:
            return np.zeros(n_features)
        pairs = zip(self.weights, self.groups.values(), strict=True)
        total = sum(weight * group.count / group.n_samples for weight, group in pairs)
        return np.asarray(total / self.weights[self.weights > 0].sum())


class Presences:
    """Works each set of samples out once."""

    def __init__(self, fit: LinearFit, design: Design) -> None:
        self._fit, self._design = fit, design
        self._known: dict[bytes, Presence] = {}

    def by_level(self, factor: str) -> dict[Hashable, Presence]:
        return {level: self._of(at) for level, at in self._design.rows[factor].items()}

    def sides(self, contrast: Contrast) -> Sides:
        if contrast.factor:
            rows = self._design.rows[contrast.factor]
            weights = np.array([1.0, -1.0]) if len(contrast.levels) == 2 else None
            return self._sides({level: rows[level] for level in contrast.levels}, weights)
        influence, (cells, codes) = self._fit.influence(contrast.weights), self._cells(contrast)
        if cells:
            sums: Floats = (
                np.array([np.bincount(codes, row) for row in influence], float).round(9).T
            )
            used = np.asarray(np.abs(sums).max(axis=1) > 1e-6)
            if not np.round(sums.sum(axis=0), 6).any() and 1 < used.sum() <= _MOST_CELLS:
                weights = np.compress(used, sums[:, 0]) if len(influence) == 1 else None
                return self._sides(dict(compress(cells.items(), used)), weights)
        rounded = (influence[0] / np.abs(influence).max()).round(6)
        upper, lower = np.flatnonzero(rounded > 0), np.flatnonzero(rounded < 0)
        means = np.allclose([influence[0, upper].sum(), influence[0, lower].sum()], [1, -1])
        if len(influence) > 1 or not means:
            return Sides({})
        return self._sides({"the first side": upper, "the second side": lower}, np.array([1.0, -1]))

    def _sides(self, rows: Rows, weights: Floats | None) -> Sides:
        return Sides({name: self._of(at) for name, at in rows.items()}, weights, [*rows.values()])

    def _cells(self, contrast: Contrast) -> tuple[Rows, Indices]:
        """The samples of each combination of the contrast's factors, if it has only factors.

        Also each sample's place among those.
        """
        design, weighted = self._design, np.asarray(contrast.weights.any(axis=0))
        terms = [term for term, at in design.terms.items() if weighted[at].any()]
        parts = [design.main_effects.get(x, x) for term in terms for x in term.split(":")]
        factors = tuple(dict.fromkeys(parts if design.terms else design.labels))
        if not factors or not set(factors) <= set(design.labels):
            return {}, np.empty(0, np.intp)
        if factors not in self._known_cells:
            labels = zip(*(design.labels[factor] for factor in factors), strict=True)
            names: list[Hashable] = [":".join(map(str, cell)) for cell in labels]
            self._known_cells[factors] = group_rows(names), group_codes(names)
        return self._known_cells[factors]

    @cached_property
    def _known_cells(self) -> dict[tuple[str, ...], tuple[Rows, Indices]]:
        return {}

    def _of(self, rows: Indices) -> Presence:
        if (key := rows.tobytes()) not in self._known:
            self._known[key] = Presence.of(self._fit.values, rows)
        return self._known[key]


def range_of_groups(estimate: Estimate, sides: Sides) -> Floats:
    """From the model where the group that the others are measured from has values."""
    fitted = np.vstack([estimate.effect, np.zeros(estimate.effect.shape[1])])
    plain = [group.mean for group in sides.groups.values()]
    means = np.where(np.isnan(estimate.effect).all(axis=0), plain, fitted)
    return np.where(estimate.df > 0, np.fmax.reduce(means) - np.fmin.reduce(means), np.nan)


def feature_notes(sides: Sides, estimate: Estimate, pvalue: Floats, mean: Floats) -> Texts:
    note = np.array([""], dtype=object).repeat(len(mean))
    note[estimate.df < estimate.full_df] = "tested over the groups that have values"
    note[np.isnan(pvalue)] = "no residual variance"
    note[estimate.df == 0] = "too many missing values to estimate the contrast"
    alone = sides.in_one_group(len(mean))
    bounded = np.flatnonzero((estimate.df == 0) & ~np.isnan(pvalue) & ~alone)
    note[bounded] = [
        "absent from " + ", ".join(str(k) for k, x in sides.groups.items() if not x.count[at])
        for at in bounded
    ]
    for level, side in sides.groups.items() if alone.any() else ():
        here = np.flatnonzero(alone & (side.count > 0))
        counts, places = np.unique(side.count[here], return_inverse=True)
        texts = [f"only in {level} ({n} of {side.n_samples} samples)" for n in counts]
        note[here] = np.array(texts, dtype=object)[places]
    note[np.isnan(mean)] = "no values"
    return note
