"""The groups of samples that a contrast compares, and the values that each feature has in them."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from mvrfast._support.grouping import group_rows
from mvrfast._support.types import Floats, Indices, Mask, Texts
from mvrfast.model._contrast import Contrast
from mvrfast.model._design import Design
from mvrfast.model._linear import Estimate, LinearFit
from mvrfast.model._presence import Presence

_MOST_CELLS = 16


@dataclass(frozen=True, eq=False)
class Sides:
    """There are no `groups` for a slope. A t-test has `weights` on their means, which sum to 0."""

    groups: dict[Hashable, Presence]
    weights: Floats | None = None

    def in_one_group(self, n_features: int) -> Mask:
        n_groups = sum((group.count > 0 for group in self.groups.values()), np.zeros(n_features))
        return np.asarray(n_groups == 1)

    def most_values(self) -> Indices:
        """In any one group."""
        return np.asarray(np.max([group.count for group in self.groups.values()], axis=0))

    def bias_toward(self, effect: Floats, sd: Floats) -> Floats:
        """How much of each effect may come from gaps that took a group's lowest values."""
        if self.weights is None:
            return np.zeros(len(effect))
        pairs = zip(self.weights, self.groups.values(), strict=True)
        bias = sum(weight * group.excess(sd) for weight, group in pairs)
        return np.asarray(np.fmax(bias * np.sign(effect), 0))

    def presence_difference(self, n_features: int) -> Floats:
        """The contrast of the shares of samples that have each feature, from -1 to 1."""
        if self.weights is None:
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
        return {
            level: self._of(at) for level, at in group_rows(self._design.labels[factor]).items()
        }

    def sides(self, contrast: Contrast) -> Sides:
        if contrast.factor:
            rows = group_rows(self._design.labels[contrast.factor])
            groups = {level: self._of(rows[level]) for level in contrast.levels}
            return Sides(groups, np.array([1.0, -1.0]) if len(groups) == 2 else None)
        influence, cells = self._fit.influence(contrast.weights), self._cells(contrast)
        sums: Floats = np.round([influence[:, rows].sum(axis=1) for rows in cells.values()], 9)
        if cells and not np.round(sums.sum(axis=0), 6).any():
            used = np.asarray(np.abs(sums).max(axis=1) > 1e-6)
            names = [name for name, is_used in zip(cells, used, strict=True) if is_used]
            if 1 < len(names) <= _MOST_CELLS:
                weights = np.compress(used, sums[:, 0]) if len(influence) == 1 else None
                return Sides({name: self._of(cells[name]) for name in names}, weights)
        rounded = (influence[0] / np.abs(influence).max()).round(6)
        upper, lower = np.flatnonzero(rounded > 0), np.flatnonzero(rounded < 0)
        means = np.allclose([influence[0, upper].sum(), influence[0, lower].sum()], [1, -1])
        if len(influence) > 1 or not means:
            return Sides({})
        both: dict[Hashable, Presence] = {
            "the first side": self._of(upper),
            "the second side": self._of(lower),
        }
        return Sides(both, np.array([1.0, -1.0]))

    def _cells(self, contrast: Contrast) -> dict[Hashable, Indices]:
        """The samples of each combination of the contrast's factors, if it has only factors."""
        design, weighted = self._design, np.asarray(contrast.weights.any(axis=0))
        terms = [term for term, at in design.terms.items() if weighted[at].any()]
        parts = [design.main_effects.get(x, x) for term in terms for x in term.split(":")]
        factors = list(dict.fromkeys(parts if design.terms else design.labels))
        if not factors or not set(factors) <= set(design.labels):
            return {}
        labels = zip(*(design.labels[factor] for factor in factors), strict=True)
        return dict(group_rows([":".join(map(str, cell)) for cell in labels]))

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
    note = np.full(len(mean), "", dtype=object)
    note[estimate.df < estimate.full_df] = "tested over the groups that have values"
    note[np.isnan(pvalue)] = "no residual variance"
    note[estimate.df == 0] = "too many missing values to estimate the contrast"
    alone = sides.in_one_group(len(mean))
    bounded = np.flatnonzero((estimate.df == 0) & ~np.isnan(pvalue) & ~alone)
    note[bounded] = [
        "absent from " + ", ".join(str(k) for k, x in sides.groups.items() if not x.count[at])
        for at in bounded
    ]
    for level, side in sides.groups.items():
        texts = [
            f"only in {level} ({n} of {side.n_samples} samples)" for n in range(side.n_samples + 1)
        ]
        here = alone & (side.count > 0)
        note[here] = np.array(texts, dtype=object)[side.count[here]]
    note[np.isnan(mean)] = "no values"
    return note
