"""How often chance leaves a group of samples without a value, at each abundance.

docs/missing-values.md has the equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from mvrfast import _core
from mvrfast._support.quantiles import weighted_quantile
from mvrfast._support.types import Floats, Mask
from mvrfast.model._presence import GAP_STEP, Presence

# The prior sds of the coefficients, and of the log of how independently replicates drop out.
_CURVE_SD, _DEPENDENCE_SD = 4.0, 1.0
# Imagined before the data: features that are switched off, and for each real one, some that are
# not. Where chance explains the absences as well, it then takes them.
PRIOR_OFF, PRIOR_ON = 0.1, 0.15
_MOST_PAIRS = 6


class _Cases(NamedTuple):
    """Features that one group has, and their gaps among the `n_samples` of another.

    `logit` is that of a gap within the second group, at the feature's abundance in the first.
    `lacking` is its share of gaps in the first, and `confirmed` as in `Presence`. `direction` is 1
    toward the group with more gaps, and -1 away from it.
    """

    logit: Floats
    lacking: Floats
    confirmed: Floats
    direction: Floats
    n_samples: Floats
    gaps: Floats


@dataclass(frozen=True, eq=False)
class Detection:
    """`noise` is the typical sd of a value.

    Where one group has more gaps than its own curve explains, `real` is the share of that excess
    that is put down to real changes, as in a pull-down.
    """

    coefficients: Floats
    noise: float
    real: float

    @classmethod
    def fit(cls, groups: Sequence[Presence], usable: Mask, noise: float) -> "Detection":
        pairs = list(pairwise(groups))
        parts, reals = [], []
        for pair in pairs[:: -(-len(pairs) // _MOST_PAIRS)]:
            fuller, emptier = sorted(pair, key=lambda group: -group.fullness)
            parts += [_cells(fuller, emptier, 1, usable), _cells(emptier, fuller, -1, usable)]
            reals.append(_share_real(fuller, emptier))
        *cells, weights = np.hstack(parts)
        return cls(_fit(_Cases(*cells), weights), noise, min(reals))

    def chance(
        self, levels: Floats, lacking: Floats, groups: Sequence[Presence], lacks: Mask
    ) -> Floats:
        """That features with these abundances have no value in the groups that `lacks` marks."""
        from scipy.special import betaln, ndtr

        empty, fullness = list(compress(groups, lacks)), np.array([x.fullness for x in groups])
        toward = 1 if fullness[lacks].min() <= fullness[~lacks].max() else -1
        n_samples = sum(group.n_samples for group in empty)
        logit = sum(group.gap_logit(levels) * group.n_samples for group in empty) / n_samples
        # The direction with fewer gaps shows what chance does without real changes.
        direction = toward - self.real * (toward + 1)
        a, b = _beta(self.coefficients, *np.broadcast_arrays(logit, lacking, direction))
        by_curve = np.exp(np.maximum(betaln(a + n_samples, b) - betaln(a, b), -600))
        below_all = ndtr((min(group.lowest for group in empty) - levels) / self.noise)
        return np.asarray(by_curve + (1 - by_curve) * below_all)


def _share_real(fuller: Presence, emptier: Presence) -> float:
    """How far the values that one group lacks are other than the lowest.

    A poorer limit of detection takes the lowest: of the share that the fuller group has at its
    low end, even a gradual one leaves under half. Real changes leave over three quarters. And
    samples differ in depth by chance, so the groups must differ by three to six standard errors.
    """
    if min(fuller.n_samples, emptier.n_samples) == 1:
        # One sample has no gaps of its own to say how it loses values.
        return 0.0
    low_end = max(1 - emptier.fullness / fuller.fullness, 0.02) / 3
    limit = weighted_quantile(fuller.mean, fuller.count, low_end, fuller.rising)
    share = emptier.count[emptier.mean <= limit].sum() / emptier.count.sum()
    variance = sum(group.fullness_variance / group.n_samples for group in (fuller, emptier))
    t = (fuller.fullness - emptier.fullness) / np.sqrt(variance + 1)
    return float(np.clip(min(4 * share / low_end - 2, t / 3 - 1), 0, 1))


def _cells(source: Presence, target: Presence, direction: int, usable: Mask) -> Floats:
    """The mean of each set of cases that are alike, and below them their number."""
    at = source.rising[usable[source.rising]]
    count, gaps = source.count[at], target.n_samples - target.count[at]
    logit, lacking = target.gap_logit(source.mean[at]), 1 - count / source.n_samples
    key = np.rint(logit / GAP_STEP).astype(np.intp)
    key = ((key - key.min()) * 9 + np.ceil(8 * lacking).astype(np.intp)) * (gaps.max() + 1) + gaps
    if key.max() > 4 * len(key):
        key = np.unique(key, return_inverse=True)[1]
    sizes = np.bincount(key)
    kept = np.flatnonzero(sizes)
    means = [np.bincount(key, x)[kept] / sizes[kept] for x in (logit, count, gaps)]
    lacking, confirmed = (
        1 - means[1] / source.n_samples,
        (means[1] - 1) / max(source.n_samples - 1, 1),
    )
    rows = means[0], lacking, confirmed, direction, target.n_samples, means[2], sizes[kept]
    return np.array(np.broadcast_arrays(*rows))


def _predictors(logit: Floats, lacking: Floats, direction: Floats) -> Floats:
    """Of the logit of a gap. The first two also serve the concentration and the share off."""
    return np.stack([np.ones(logit.shape), direction, logit, lacking, lacking > 0])


def _beta(coefficients: Floats, *predictors: Floats) -> tuple[Floats, Floats]:
    """The parameters of the beta distribution of the chance of a gap."""
    from scipy.special import expit

    coefficients = np.clip(coefficients, -30, 30)
    logit = np.clip(np.einsum("k,k...->...", coefficients[:-4], _predictors(*predictors)), -30, 30)
    concentration = np.exp(coefficients[-4] + coefficients[-3] * predictors[2])
    return concentration * expit(logit), concentration * expit(-logit)


def _fit(cells: _Cases, weights: Floats) -> Floats:
    """The gaps are beta-binomial, unless the feature is switched off."""
    trials, gaps = cells.n_samples, cells.gaps
    curve = _predictors(cells.logit, cells.lacking, cells.direction)
    start, sds = np.zeros(len(curve) + 4), np.full(len(curve) + 4, _CURVE_SD)
    # A priori, gaps between groups are as those within them, and a feature with a share x of gaps
    # in one group has as many in the other. Its logit is near 4 x - 2.
    typical = weights @ cells.logit / weights.sum()
    start[2:5], sds[2] = (1, 4, -2 - typical), 0.5
    start[-2] = np.log((weights @ (gaps == trials) / 4 + 1) / (weights.sum() + 1))
    sds[-4:-2] = _DEPENDENCE_SD
    outcomes = np.stack([cells.confirmed, trials, gaps, weights])
    priors = 2 * PRIOR_OFF / weights.sum(), PRIOR_ON, start.tolist(), (sds**-2).tolist()
    return np.array(_core.fit_detection(curve, outcomes, *priors))
