"""The adaptive test: an empirical null, a learned distribution of effects, and absent features."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Indices, Mask
from mvrfast.comparison._covariates import Covariates
from mvrfast.comparison._moderated import Ranked, Tested, by_pvalue, moderated_test, t_test
from mvrfast.comparison._settings import ComparisonSettings
from mvrfast.comparison._sides import Presence, in_one_group
from mvrfast.effects._internal import (
    Absences,
    Correlation,
    EffectDistribution,
    EmpiricalNull,
    Evidence,
    Side,
    chance,
    count_false_calls,
    covariate_log_odds,
    log_sum,
    qvalues_from_odds,
)
from mvrfast.model._internal import ErrorVariance, Estimate

_FEWEST_FEATURES = 200
# The odds are multiplied by this power of the share of unchanged features, which is hard to learn
# where it is small.
_CAUTION = 0.75
# A note tells of a null from this variance on.
_WIDE = 1.5
# Absences at these odds are a signal by themselves.
_CLEARLY_OFF = 20
_N_STRONGEST = 1000

Sides = Mapping[Hashable, Presence]


@dataclass(frozen=True, eq=False)
class AdaptiveTest:
    """What all contrasts of a run share. `most_bias` is in the units of the effects."""

    covariates: Covariates
    correlation: Correlation
    usable: Mask
    most_bias: float
    settings: ComparisonSettings

    def rank(self, estimate: Estimate, error: ErrorVariance, sides: Sides) -> Ranked:
        settings, signed = self.settings, estimate.full_df == 1
        tested = moderated_test(estimate, error, settings.min_effect, self.usable, pvalues=False)
        at = np.flatnonzero(~np.isnan(tested.statistic))
        if len(at) < _FEWEST_FEATURES:
            tested = moderated_test(estimate, error, settings.min_effect, self.usable)
            return self._fall_back(tested, f"under {_FEWEST_FEATURES} features can be tested")

        scores = _scores(estimate, error, tested, at)
        null = self._null(scores, at, signed)
        scores = replace(scores, z=scores.z - null.shift, null_variance=null.variance(scores.se))
        tested.statistic[at], tested.pvalue[at] = self._test(scores, signed)
        if absences := self._absences(sides):
            _enter(absences, tested)
        # Nothing is called at a level where Benjamini and Hochberg's rule would call nothing.
        lowest = usual = _simes(tested.pvalue[~np.isnan(tested.pvalue)])
        if null.widest > null.inflation:
            lowest = max(usual, self._simes_if_widest(scores, null, signed))
        notes = _null_notes(null.widest if usual <= settings.fdr < lowest else null.inflation)
        if absences:
            # Their p-values ignore how many there are, which can be a signal by itself.
            lowest = min(lowest, 1 / absences.odds_of_off.max())

        if signed and settings.min_effect:
            beyond = np.maximum(np.abs(scores.z) - settings.min_effect / scores.se, 0)
            scores = replace(scores, z=np.sign(scores.z) * beyond)
        learned = self._log_odds(scores, at, signed, sides, absences)
        if learned is None:
            ranked = self._fall_back(tested, "the table shows too few changes to learn from")
            return replace(ranked, notes=(*notes, *ranked.notes))
        odds, unchanged = learned
        # Odds that give one score must give one q-value.
        cautious = np.maximum(odds + _CAUTION * np.log(unchanged), -30).round(9)
        ranks = np.append(at, absences.features) if absences else at
        qvalue, score = np.full((2, len(self.usable)), np.nan)
        qvalue[ranks] = qvalues_from_odds(cautious, lowest, self.correlation.df)
        score[ranks] = log_sum(cautious, 0.0) / np.log(10)

        listed = np.flatnonzero(qvalue[ranks] <= settings.fdr)
        chances = _chances_to_be_false(odds[listed], scores.take(listed[listed < len(at)]), null)
        false = count_false_calls(*chances, self.correlation.mean_square, settings.fdr)
        return Ranked(tested, qvalue, score, false, 1 - unchanged, notes)

    def _null(self, scores: Evidence, at: Indices, signed: bool) -> EmpiricalNull:
        if not self.settings.empirical_null:
            return EmpiricalNull()
        predictors = None
        if signed and self.settings.parts.hidden_factors:
            rows = self.correlation.loadings, self.covariates.level
            predictors = np.vstack([np.ones(len(at)), *(x.take(at, axis=1) for x in rows)])
        return EmpiricalNull.fit(scores, predictors, self.correlation, self.most_bias)

    def _test(self, scores: Evidence, signed: bool) -> tuple[Floats, Floats]:
        """The statistics and p-values under the scores' null."""
        from scipy.special import fdtrc

        if signed:
            se = scores.se * np.sqrt(scores.null_variance)
            return t_test(scores.z * scores.se, se, scores.df, self.settings.min_effect)
        f = scores.z**2 / scores.null_variance / scores.rank
        return f, np.asarray(fdtrc(scores.rank, np.minimum(scores.df, 1e9), f), float)

    def _simes_if_widest(self, scores: Evidence, null: EmpiricalNull, signed: bool) -> float:
        """Where most features seem changed, some must stand out even from those."""
        top = scores.take(np.argsort(-np.abs(scores.z))[:_N_STRONGEST])
        top = replace(top, null_variance=null.variance(top.se, null.widest))
        return min(_simes(self._test(top, signed)[1]) * len(scores.z) / len(top.z), 1)

    def _absences(self, sides: Sides) -> Absences | None:
        if not self.settings.parts.absences or not np.any(in_one_group(sides) & self.usable):
            return None
        groups = list(sides.values())
        count, size = sum(x.count for x in groups), sum(x.n_samples for x in groups)
        signs = [1, -1] if len(groups) == 2 else [0] * len(groups)
        each = [
            Side(
                x.mean,
                x.count * self.usable,
                x.n_samples,
                count - x.count,
                size - x.n_samples,
                sign,
            )
            for x, sign in zip(groups, signs, strict=True)
        ]
        return Absences.fit(each, self.settings.min_effect * (len(groups) == 2))

    def _log_odds(
        self, scores: Evidence, at: Indices, signed: bool, sides: Sides, absences: Absences | None
    ) -> tuple[Floats, float] | None:
        """Of a change, for the features `at` and then the absent ones; and the share unchanged."""
        parts, workers = self.settings.parts, self.settings.workers
        some, weights = scores.sample()
        # Simulated null tables of correlated features gain about this much log likelihood.
        by_chance = 0.3 * len(at) * self.correlation.mean_square**1.5
        effects = EffectDistribution.fit(scores.take(some), weights, signed, by_chance, workers)
        switched_off = absences is not None and absences.odds_of_off.max() > _CLEARLY_OFF
        if not (parts.effects and (effects.has_signal or switched_off)):
            return None
        both, added = effects.log_odds(scores, workers), np.zeros((2, len(self.usable)))
        if parts.prior_odds:
            known = self.covariates.for_odds, _presence_gap(sides, len(self.usable))
            added = covariate_log_odds(
                both[:, some], at[some], weights, effects.prior_odds, *known, by_chance
            )
            both += added.take(at, axis=1)
        odds = log_sum(both[0], both[1])
        if absences:
            prior = effects.prior_odds[:, None] * np.exp(added[:, absences.features])
            odds = np.append(odds, absences.log_odds(prior, effects.unchanged))
        return odds, effects.unchanged

    def _fall_back(self, tested: Tested, reason: str) -> Ranked:
        ranked = by_pvalue(tested)
        n_listed = np.count_nonzero(ranked.qvalue <= self.settings.fdr)
        chances = np.full(
            n_listed, ranked.qvalue[ranked.qvalue <= self.settings.fdr].max(initial=0)
        )
        false = count_false_calls(chances, chances, self.correlation.mean_square, self.settings.fdr)
        text = f"{reason}, so the moderated test's p-values give the ranks and the q-values"
        return replace(ranked, false_calls=false, notes=(Note("moderated_fallback", text),))


def _scores(estimate: Estimate, error: ErrorVariance, tested: Tested, at: Indices) -> Evidence:
    rank, df, ones = estimate.df[at], tested.df[at], np.ones(len(at))
    if estimate.full_df == 1:
        return Evidence(tested.effect[at] / tested.se[at], tested.se[at], df, rank, ones)
    unscaled = np.fmax.reduce(estimate.unscaled, axis=0)
    unscaled = np.where(unscaled > 0, unscaled, np.fmax.reduce(unscaled, initial=0) or 1)
    se = np.sqrt(unscaled * error.variance)[at]
    return Evidence(np.sqrt(rank * tested.statistic[at]), se, df, rank, ones)


def _enter(absences: Absences, tested: Tested) -> None:
    at, sign, least = absences.features, absences.sign, absences.least_effect
    tested.pvalue[at] = absences.pvalue
    if sign.any():
        tested.low[at] = np.where(sign > 0, least, -np.inf)
        tested.high[at] = np.where(sign > 0, np.inf, -least)


def _presence_gap(sides: Sides, n_features: int) -> Floats:
    """A feature that one side lacks more often is more likely lower there."""
    if len(sides) != 2:
        return np.zeros(n_features)
    first, second = (side.count / side.n_samples for side in sides.values())
    return 3 * (first - second)


def _chances_to_be_false(
    log_odds: Floats, scores: Evidence, null: EmpiricalNull
) -> tuple[Floats, Floats]:
    """Under the likeliest null, and with its width taken at face value. `scores` come first."""
    found = np.tile(log_odds, (2, 1))
    # A narrow centre says little of the tails, where the list is.
    power = null.trust * (1 if null.likely_inflation > 1 else 0.4)
    likeliest = null.likely_inflation**power
    for row, inflation in zip(found, (likeliest, null.likely_inflation), strict=True):
        variance = null.variance(scores.se, inflation)
        row[: len(scores.z)] += scores.null_log_density(scores.null_variance)
        row[: len(scores.z)] -= scores.null_log_density(variance)
    return chance(-found[0]), chance(-found[1])


def _simes(pvalue: Floats) -> float:
    return float((np.sort(pvalue) * len(pvalue) / np.arange(1, len(pvalue) + 1)).min())


def _null_notes(inflation: float) -> tuple[Note, ...]:
    text = (
        f"most features differ {np.sqrt(inflation):.1f} times as much as replicates suggest. "
        "Correlated features can do that by chance, so only what stands out from them is called; "
        "if most features truly change, use empirical_null=False or --theoretical-null"
    )
    return (Note("wide_null", text),) if inflation >= _WIDE else ()
