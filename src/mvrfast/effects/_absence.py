"""Features with values in one group only: how often that happens by chance, at their level.

Replicates go missing together, so the chance that a whole group lacks a feature is learned from
the table, as a logistic curve of the feature's level and completeness in the group that has it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats, Indices
from mvrfast.effects._mixture import chance

_N_BINS, _N_STEPS, _RIDGE = 40, 40, 0.3
# Where the curve and switching off explain absences equally well, the curve takes them.
_DOUBT = 1.15
# A group with twice the gaps has this power of 2 times the odds to lack a feature.
_GAPS_POWER = 1.0
# Chance empties a group of three at most this many times as often as it leaves gaps in one.
# In features that the other group has whole, only gaps that leave one value count, and larger
# groups are emptied more rarely.
_MOST_PER_GAP = 3.0
# A logistic curve falls too fast, so this share of a curve with half its slope is added.
_TAIL = 0.5
_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Side:
    """A group's `mean` and `count` of values in each feature, and the count of the other samples.

    `sign` is that of the effect where this group alone has values, or 0 in an F test.
    """

    mean: Floats
    count: Indices
    size: int
    other_count: Indices
    other_size: int
    sign: int


@dataclass(frozen=True, eq=False)
class Absences:
    """For the `features` that one side alone has: the tests, and bounds on the effects' sizes.

    Each p-value is among the features that chance removed from the other side. `odds_of_off` is
    the rate at which features are switched off, over that at which chance removes this one.
    """

    features: Indices
    sign: Floats
    pvalue: Floats
    least_effect: Floats
    odds_of_off: Floats

    @classmethod
    def fit(cls, sides: Sequence[Side], min_effect: float) -> "Absences":
        cells = _Cells(sides)
        slopes, switched_off, scale = cells.fit()
        fitted = scale[cells.whole] * chance(cells.predictors @ slopes + cells.offset)
        usual = np.bincount(cells.whole, fitted * cells.total, 2) / cells.total.sum()

        def by_chance(logits: Floats, whole: Indices) -> Floats:
            curve = scale[whole] * chance(logits)
            tail = _TAIL * np.sqrt(curve * np.where(whole, usual[1], usual.sum()))
            return np.asarray(np.minimum(curve + tail, 1))

        features, side, whole = cells.absent_features, cells.absent_side, cells.absent_whole
        logits = cells.absent_predictors @ slopes + cells.side_offset[side]
        null = by_chance(logits - min(slopes[1] / cells.sd, 0) * min_effect, whole)
        rates = by_chance(cells.predictors @ slopes + cells.offset, cells.whole)
        pvalue = _share_up_to(null, rates, rates * cells.total)
        # Few features that chance empties lie above this level.
        order = np.argsort(cells.level)
        shares = np.cumsum((fitted * cells.total)[order]) / (fitted * cells.total).sum()
        limit = float(np.interp(_LEVEL, shares, cells.level[order]))
        sign = np.array([float(x.sign) for x in sides])[side]
        least = cells.absent_level - limit
        return cls(features, sign, pvalue, least, switched_off[whole, side] / null)

    def log_odds(self, prior_odds: Floats, unchanged: float) -> Floats:
        """Of a change: one that switched the feature off, or one like the measured features'.

        `prior_odds` has rows for a rise and a fall, from what else is known of these features.
        """
        ordinary = np.where(self.sign < 0, prior_odds[1], prior_odds[0])
        return np.asarray(np.log(self.odds_of_off / unchanged + ordinary))


class _Cells:
    """The features that each side has, counted by side, level and number of values."""

    def __init__(self, sides: Sequence[Side]) -> None:
        self.n_sides = len(sides)
        present = [np.flatnonzero(side.count > 0) for side in sides]
        pairs = list(zip(sides, present, strict=True))
        level = np.concatenate([side.mean[at] for side, at in pairs])
        lacking = np.concatenate([1 - side.count[at] / side.size for side, at in pairs])
        other = np.concatenate([side.other_count[at] / side.other_size for side, at in pairs])
        side_of = np.repeat(np.arange(len(sides)), [len(at) for at in present])
        self._center, self.sd = float(level.mean()), float(level.std()) or 1.0
        self._own_intercepts = len({(side.size, side.other_size) for side in sides}) > 1

        position = np.clip((level - self._center) / self.sd / 7 + 0.5, 0, 1 - 1e-9)
        cell = (position * _N_BINS).astype(np.intp) * 9 + np.ceil(lacking * 8).astype(np.intp)
        cell = cell * len(sides) + side_of
        total = np.bincount(cell)
        used = np.flatnonzero(total)
        self.total, self.side = total[used], used % len(sides)
        self.level, lacks, absent = (
            np.bincount(cell, x)[used] / self.total for x in (level, lacking, other == 0)
        )
        self.absent = absent * self.total
        self.predictors = self._predictors(self.level, lacks, self.side)

        partly = (other > 0) & (other < 1)
        self.whole, size = (lacks == 0).astype(np.intp), min(side.other_size for side in sides)
        n_nearly = sum(((x.count == x.size) & (x.other_count == 1)).sum() for x in sides)
        # By whether the feature is whole in the group that has it.
        self._most = _MOST_PER_GAP * np.array(
            [partly.sum(), (n_nearly + partly.any()) * min(3 / size, 1) ** 2]
        )
        self._most += 0.05 if size > 1 else np.inf
        gaps = np.log(np.bincount(side_of, partly * (1 - other), len(sides)) + 5)
        self.side_offset = _GAPS_POWER * (gaps - gaps.mean())
        self.offset = self.side_offset[self.side]
        at = np.flatnonzero(other == 0)
        self.absent_features, self.absent_side = np.concatenate(present)[at], side_of[at]
        self.absent_level, self.absent_whole = level[at], (lacking[at] == 0).astype(np.intp)
        self.absent_predictors = self._predictors(level[at], lacking[at], side_of[at])

    def _predictors(self, level: Floats, lacking: Floats, side: Indices) -> Floats:
        scores = np.clip((level - self._center) / self.sd, -6, 6)
        columns = [np.ones(len(level)), scores, lacking, lacking > 0]
        if self._own_intercepts:
            columns += [side == k for k in range(self.n_sides)]
        return np.column_stack(columns)

    def fit(self) -> tuple[Floats, Floats, Floats]:
        """By EM: the curve's slopes, each side's share switched off, and a factor on the curve.

        The last two are for features with gaps in the group that has them, and for whole ones.
        """
        n_by_side = np.maximum(np.bincount(self.side, self.total, self.n_sides), 1)
        n, n_absent = self.total.sum(), self.absent.sum()
        off = np.bincount(self.side, self.absent, self.n_sides) / n_by_side / 4
        slopes = np.zeros(self.predictors.shape[1])
        slopes[0] = np.log((n_absent + 1) / (n - n_absent + 1))
        ridge = np.diag(np.append(1e-6, np.full(len(slopes) - 1, _RIDGE)))
        for _ in range(_N_STEPS):
            curve = np.clip(chance(self.predictors @ slopes + self.offset), 1e-12, 1 - 1e-12)
            floor = off[self.side]
            switched = self.absent * floor / (floor + (1 - floor) * curve)
            n_off = np.bincount(self.side, switched, self.n_sides)
            off = np.maximum(n_off - 1, 0) / n_by_side / _DOUBT
            # Half an absence, spread over all features, keeps the curve above 0.
            events, trials = self.absent - switched + 0.5 * self.total / n, self.total - switched
            score = self.predictors.T @ (events - trials * curve) - ridge @ slopes
            information = (self.predictors.T * (trials * curve * (1 - curve))) @ self.predictors
            slopes = slopes + np.clip(np.linalg.solve(information + ridge, score), -1.5, 1.5)
        stratum, shape = self.whole * self.n_sides + self.side, (2, self.n_sides)
        expected, sizes = (
            np.bincount(stratum, x, 2 * self.n_sides).reshape(shape)
            for x in (self.total * curve, self.total)
        )
        scale = np.minimum(self._most / np.maximum(expected.sum(axis=1), 1e-300), 1)
        beyond = (1 - scale[:, None]) * expected / np.maximum(sizes, 1)
        return slopes, off + beyond + 0.5 / n_by_side, scale


def _share_up_to(values: Floats, others: Floats, weights: Floats) -> Floats:
    """The share of the weights on others up to each value, counting in the next one above."""
    rising = np.argsort(others)
    shares = np.cumsum(weights[rising]) / weights.sum()
    at = np.minimum(np.searchsorted(others[rising], values * (1 + 1e-9)), len(others) - 1)
    return np.asarray(np.minimum(shares[at], 1))
