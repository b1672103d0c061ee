"""Features whose effect cannot be estimated because a group lacks them, which is evidence too.

docs/missing-values.md has the equations.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mvrfast._support.types import Floats, Indices, Mask
from mvrfast.model._detection import PRIOR_OFF, PRIOR_ON, Detection
from mvrfast.model._sides import Sides

# The sizes of effect at which the likelihood is worked out: so many to a doubling, over this many
# doublings below twice the range of the features' means.
_PER_DOUBLING, _DOUBLINGS = 3, 10
# To turn odds into a p-value, a fifth of the features are taken to change, with this sd of z.
_PRIOR_ODDS, _CHANGED_SD = 0.25, 3.0
_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Absences:
    """The features whose effect is known only by a bound, as some of the groups compared lack them.

    Attributes
    ----------
    features
        Their positions.
    sign
        That of the effect, or 0 in an F test.
    pvalue
        That of a t-test which would give as much evidence.
    least_effect
        The size that the effect exceeds with a chance of 95%; negative if the sign is in doubt.
    odds_of_off
        The rate at which a change removes features, over that at which chance removes this one.
    size_if_off
        The expected size of such a change.
    short_if_off
        The chance that it is within any `min_effect`.
    ratio_if_usual
        How many times as likely the absence is after a change of the usual size as without one.
    """

    features: Indices
    sign: Floats
    pvalue: Floats
    least_effect: Floats
    odds_of_off: Floats
    size_if_off: Floats | float = np.nan
    short_if_off: Floats | float = 0.0
    ratio_if_usual: Floats | float = 1.0


class Others(NamedTuple):
    """The effects that could be estimated, or NaN, and the typical sd of a value."""

    effects: Floats
    noise: float

    @property
    def size(self) -> float:
        known = self.effects[~np.isnan(self.effects)]
        return float(np.sqrt(np.mean(known**2))) if known.any() else self.noise


def find_absences(
    sides: Sides, usable: Mask, wanted: Mask, others: Others, min_effect: float
) -> Absences | None:
    """Among the `wanted` features, as judged by all that are `usable`."""
    groups = list(sides.groups.values())
    seen = np.array([group.count > 0 for group in groups])
    at, sign, level, scale = _null_levels(sides, seen, wanted)
    if not len(at) or not (seen & usable).any(axis=1).all():
        return None
    detection = Detection.fit(groups, usable, others.noise)
    lacking = np.min([1 - group.count[at] / group.n_samples for group in groups], axis=0)
    means = np.concatenate([group.mean[group.count > 0] for group in groups])
    steps = np.arange(-_PER_DOUBLING * _DOUBLINGS, 1) / _PER_DOUBLING
    sizes = np.append(0, 2 * max(np.ptp(means), others.noise) * np.exp2(steps))

    lowered, chances = level - sizes[:, None] * scale, np.empty((len(sizes), len(at)))
    patterns, position = np.unique(~seen[:, at], axis=1, return_inverse=True)
    for k, empty in enumerate(patterns.T):
        alike = position.ravel() == k
        chances[:, alike] = detection.chance(lowered[:, alike], lacking[alike], groups, empty)
    chances = np.maximum.accumulate(chances)

    confirmed, odds = np.max([group.confirmed for group in groups], axis=0), np.empty(len(at))
    for direction in np.unique(sign):
        alike = sign == direction
        odds[alike] = _odds_of_off(chances[0, alike], confirmed[at[alike]], confirmed[usable])
    # A change is like the estimated ones, or as wide as the abundances. Rows lie between the sizes.
    ratios = np.sqrt(chances[1:] / chances[0]) * np.sqrt(chances[:-1] / chances[0])
    usual, wide = (
        -np.diff(np.exp(-sizes / mean))[:, None] * ratios
        for mean in (others.size, max(float(means.std()), others.noise))
    )
    weights = (usual + wide) / (usual + wide).sum(axis=0)
    short = np.clip((min_effect - sizes[:-1]) / np.diff(sizes), 0, 1) @ weights
    changed = _changed_among_gappy(sides, others.effects, sign) * confirmed[at]
    in_all = (
        (1 + odds) / (1 - changed) - 1
        if not min_effect
        else odds * np.maximum(1 - 2 * short, 0) / (1 + 2 * odds * short)
    )
    return Absences(
        features=at,
        sign=sign,
        pvalue=_pvalue_of(in_all),
        least_effect=_bound(sizes, weights, odds, changed, others.size),
        odds_of_off=odds,
        size_if_off=(sizes[1:] + sizes[:-1]) / 2 @ weights,
        short_if_off=short,
        ratio_if_usual=np.maximum(usual.sum(axis=0), 1),
    )


def _changed_among_gappy(sides: Sides, effects: Floats, sign: Floats) -> Floats:
    """Of the features with gaps on the side of each absence, the share that changed that way.

    It shows as an excess of effects with that sign, less one standard error.
    """
    found, presence = np.zeros(len(sign)), sides.presence_difference(len(effects))
    for direction in (1, -1):
        alike = (presence * direction > 0) & ~np.isnan(effects)
        if alike.any():
            weights = presence[alike] ** 2
            excess = direction * weights @ np.sign(effects[alike]) - np.linalg.norm(weights)
            found[sign == direction] = max(excess, 0) / weights.sum()
    return found


def _null_levels(sides: Sides, seen: Mask, wanted: Mask) -> tuple[Indices, Floats, Floats, Floats]:
    """The features, and the signs of their effects; then the abundance that the groups without
    values would have if there were no effect, and how far an effect of 1 lowers it.

    Several groups without values are taken to share one abundance.
    """
    weights = np.ones(len(seen)) if sides.weights is None else sides.weights
    missing = weights @ ~seen
    bounded = seen.sum(axis=0) == 1 if sides.weights is None else np.abs(missing) > 1e-6
    at = np.flatnonzero(bounded & seen.any(axis=0) & wanted)
    total = weights @ np.nan_to_num([group.mean[at] for group in sides.groups.values()])
    if sides.weights is None:
        return at, np.zeros(len(at)), total, np.ones(len(at))
    return at, -np.sign(missing[at]), -total / missing[at], 1 / np.abs(missing[at])


def _odds_of_off(chances: Floats, confirmed: Floats, all_confirmed: Floats) -> Floats:
    """The rate is fitted by EM. A feature is judged by the others, so its own part is left out."""
    n_at_risk = all_confirmed.sum() + PRIOR_ON * np.count_nonzero(all_confirmed) + 1
    n_off = confirmed.sum() + PRIOR_OFF
    for _ in range(200):
        off = n_off / n_at_risk * confirmed
        own = off / (off + (1 - off) * chances)
        before, n_off = n_off, own.sum() + PRIOR_OFF
        if before - n_off < 1e-4 * n_off:
            break
    return np.asarray((n_off - own) / n_at_risk * confirmed / chances)


def _bound(
    sizes: Floats, weights: Floats, odds: Floats, changed: Floats, usual_sd: float
) -> Floats:
    """The 5% point of a mixture: the effect is one of the usual, or else one that hid the feature.

    The share `changed` of the usual ones have the sign of the absence.
    """
    from scipy.special import ndtr

    points = np.append(-sizes[:0:-1], sizes)
    if_off = np.cumsum(np.pad(weights, [(len(sizes), 0), (0, 0)]), axis=0)
    either = ndtr(points / usual_sd)[:, None]
    usual = (1 - changed) * either + changed * np.maximum(2 * either - 1, 0)
    below = (usual + odds * if_off) / (1 + odds)
    after, each = np.maximum(np.argmax(below >= 1 - _LEVEL, axis=0), 1), np.arange(len(odds))
    rise = np.maximum(below[after, each] - below[after - 1, each], 1e-300)
    part = np.clip((1 - _LEVEL - below[after - 1, each]) / rise, 0, 1)
    return np.asarray(points[after - 1] + part * np.diff(points)[after - 1])


def _pvalue_of(odds: Floats) -> Floats:
    """Of a z-test that leaves the odds of a change this much higher than z = 0 does."""
    from scipy.special import ndtr

    squares = 2 * np.log1p(odds * _CHANGED_SD / _PRIOR_ODDS) / (1 - _CHANGED_SD**-2)
    return np.asarray(2 * ndtr(-np.sqrt(squares)))
