"""How often chance leaves a group of samples without a value, at each abundance.

docs/missing-values.md has the equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from mvrfast._support.ascent import maximize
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
            parts += [_cases(fuller, emptier, 1, usable), _cases(emptier, fuller, -1, usable)]
            reals.append(_share_real(fuller, emptier))
        cells, weights = _cells(_Cases(*(np.concatenate(rows, dtype=float) for rows in zip(*parts, strict=True))))
        return cls(_fit(cells, weights), noise, min(reals))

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


def _cases(source: Presence, target: Presence, direction: int, usable: Mask) -> list[Floats]:
    at = source.rising[usable[source.rising]]
    lacking, gaps = 1 - source.count[at] / source.n_samples, target.n_samples - target.count[at]
    logit, confirmed = target.gap_logit(source.mean[at]), source.confirmed[at]
    return list(np.broadcast_arrays(logit, lacking, confirmed, direction, target.n_samples, gaps))


def _cells(cases: _Cases) -> tuple[_Cases, Floats]:
    """The mean of each set of cases that are alike, and their number."""
    key = np.rint(cases.logit / GAP_STEP).astype(np.int64)
    for row in (np.ceil(8 * cases.lacking), cases.direction + 1, cases.n_samples, cases.gaps):
        key = key * int(row.max() + 1) + row.astype(np.int64)
    _, position, counts = np.unique(key, return_inverse=True, return_counts=True)
    return _Cases(*(np.bincount(position, row) / counts for row in cases)), counts.astype(float)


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
    from scipy.special import betaln, digamma, expit

    predictors, trials, gaps = (
        (cells.logit, cells.lacking, cells.direction),
        cells.n_samples,
        cells.gaps,
    )
    curve = _predictors(*predictors)
    switch, n_off = curve[:2], 2 * PRIOR_OFF / weights.sum()
    could_be_off = (gaps == trials) & (cells.confirmed > 0)

    def terms(coefficients: Floats) -> tuple[Floats, Floats]:
        a, b = _beta(coefficients, *predictors)
        share = expit(np.clip(np.einsum("k,kg->g", coefficients[-2:], switch), -30, 30))
        off = share * cells.confirmed
        by_chance = betaln(a + gaps, b + (trials - gaps)) - betaln(a, b) + np.log1p(-off)
        switched = np.log(off, out=np.full(len(off), -np.inf), where=could_be_off)
        is_off = expit(switched - by_chance)
        common = digamma(a + b) - digamma(a + b + trials)
        in_a = (1 - is_off) * a * (digamma(a + gaps) - digamma(a) + common)
        in_b = (1 - is_off) * b * (digamma(b + (trials - gaps)) - digamma(b) + common)
        in_off = ((is_off - off) / (1 - off) + n_off) * (1 - share) - PRIOR_ON * share
        prior = n_off * np.log(share) + PRIOR_ON * np.log1p(-share)
        gradients = curve * (in_a * b - in_b * a) / (a + b), switch * (in_a + in_b), switch * in_off
        return np.logaddexp(switched, by_chance) + prior, np.vstack(gradients)

    start, sds = np.zeros(len(curve) + 4), np.full(len(curve) + 4, _CURVE_SD)
    # A priori, gaps between groups are as those within them, and a feature with a share x of gaps
    # in one group has as many in the other. Its logit is near 4 x - 2.
    typical = weights @ cells.logit / weights.sum()
    start[2:5], sds[2] = (1, 4, -2 - typical), 0.5
    start[-2] = np.log((weights @ (gaps == trials) / 4 + 1) / (weights.sum() + 1))
    sds[-4:-2] = _DEPENDENCE_SD
    return maximize(terms, weights, start, sds**-2)
