"""Takes each contrast from the linear fit to its result."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Mask
from mvrfast.comparison._adaptive import AdaptiveTest
from mvrfast.comparison._contrasts import name_of
from mvrfast.comparison._covariates import Covariates
from mvrfast.comparison._moderated import Ranked, by_pvalue, moderated_test
from mvrfast.comparison._prepare import FEWEST_READS, Prepared
from mvrfast.comparison._result import ContrastResult
from mvrfast.comparison._settings import ComparisonSettings
from mvrfast.comparison._sides import Presence, Presences, feature_notes, in_one_group
from mvrfast.comparison._study import Study
from mvrfast.comparison._variances import Variances
from mvrfast.effects._internal import Correlation
from mvrfast.inference._internal import reordered
from mvrfast.model._internal import Contrast, ErrorVariance, Estimate, LinearFit, robust_variance
from mvrfast.variance_models._internal import Borrowed

# Unchanged features of real spike-ins differ by up to about this much, in log2.
_MOST_BIAS = 0.05


class Tester:
    def __init__(
        self,
        study: Study,
        prepared: Prepared,
        fit: LinearFit,
        shared: Borrowed,
        presences: Presences,
        settings: ComparisonSettings,
    ) -> None:
        self._study, self._fit, self._presences, self._settings = study, fit, presences, settings
        self._adaptive, self._usable = None, ~np.isnan(fit.means)
        moderate = partial(ErrorVariance.moderated, mean=fit.means, covariate=fit.means)
        if adaptive := settings.method == "adaptive":
            self._usable = prepared.usable
            covariates = Covariates.of(fit, self._usable, study.support)
            if settings.parts.robust_prior:
                mean = np.where(self._usable, fit.means, np.nan)
                moderate = partial(robust_variance, mean=mean, covariates=covariates.for_variance)
        self._variances = Variances(fit, shared.pooled, moderate)
        self._ranking = shared.ranking and Variances(fit, shared.ranking, moderate)
        if adaptive:
            if study.groups and settings.parts.group_variances and shared.pooled is fit.residuals:
                self._variances.allow_for(study.groups)
            correlation = Correlation.of(fit, self._variances.whole)
            most_bias = _MOST_BIAS * (prepared.scale in ("log2", "linear"))
            self._adaptive = AdaptiveTest(
                covariates, correlation, self._usable, most_bias, settings
            )

    @property
    def notes(self) -> list[Note]:
        notes = self._variances.notes
        if n_left_out := int((~self._usable & ~np.isnan(self._fit.means)).sum()):
            text = f"no test for {counted(n_left_out, 'feature')} with under {FEWEST_READS} reads"
            notes = [Note("few_reads", text), *notes]
        return notes

    def test(self, contrast: Contrast) -> ContrastResult:
        settings, estimate = self._settings, self._fit.estimate(contrast.weights)
        error, sides = self._variances.of(contrast, estimate), self._presences.sides(contrast)
        ranked = self._rank(estimate, error, sides)
        tested, qvalue, score = ranked.tested, ranked.qvalue, ranked.score
        if self._ranking:
            score = self._rank(estimate, self._ranking.of(contrast, estimate), sides).score
            score = np.where(np.isnan(qvalue), np.nan, np.nan_to_num(score))
            qvalue = _shared_by_ties(reordered(-score, qvalue), score)

        alone = np.zeros(len(qvalue), bool) | in_one_group(sides)
        counts = sum(side.count / side.n_samples for side in sides.values()) * alone
        score = np.where(np.isnan(qvalue), counts - 2, score)
        blank = np.isnan(self._fit.means)
        untested = np.isnan(qvalue) & (self._usable | blank)
        note = feature_notes(sides, estimate, tested, self._fit.means)
        note[~self._usable & ~blank] = "too few reads"
        return ContrastResult(
            name=name_of(contrast),
            effect=_range_of_groups(estimate, sides) if len(sides) > 2 else tested.effect,
            se=tested.se,
            low=tested.low,
            high=tested.high,
            statistic=tested.statistic,
            df=np.where(np.isnan(tested.statistic), np.nan, tested.df),
            pvalue=tested.pvalue,
            qvalue=qvalue,
            significant=qvalue <= settings.fdr,
            score=np.where(blank, np.nan, score),
            note=note,
            one_group_only=alone,
            false_discoveries=ranked.false_calls,
            changed_share=ranked.changed_share,
            contrast_df=estimate.full_df,
            prior_df=error.prior_df,
            fdr=settings.fdr,
            features=self._study.data.features,
            notes=(
                *contrast.notes,
                *_notes(estimate, sides, alone, untested, settings),
                *ranked.notes,
            ),
        )

    def _rank(
        self, estimate: Estimate, error: ErrorVariance, sides: Mapping[Hashable, Presence]
    ) -> Ranked:
        if self._adaptive:
            return self._adaptive.rank(estimate, error, sides)
        return by_pvalue(moderated_test(estimate, error, self._settings.min_effect))


def _shared_by_ties(qvalue: Floats, score: Floats) -> Floats:
    """Features with one score get the highest of their q-values."""
    distinct, position = np.unique(score, return_inverse=True)
    highest = np.full(len(distinct), np.nan)
    np.fmax.at(highest, position, qvalue)
    return highest[position]


def _range_of_groups(estimate: Estimate, sides: Mapping[Hashable, Presence]) -> Floats:
    """From the model where the group that the others are measured from has values."""
    fitted = np.vstack([estimate.effect, np.zeros(estimate.effect.shape[1])])
    means = np.where(
        np.isnan(estimate.effect).all(axis=0), [side.mean for side in sides.values()], fitted
    )
    return np.where(estimate.df > 0, np.fmax.reduce(means) - np.fmin.reduce(means), np.nan)


def _notes(
    estimate: Estimate,
    sides: Mapping[Hashable, Presence],
    alone: Mask,
    untested: Mask,
    settings: ComparisonSettings,
) -> Iterator[Note]:
    if alone.any():
        counts = ((level, int((alone & (side.count > 0)).sum())) for level, side in sides.items())
        each = ", ".join(f"{n:,} in {level}" for level, n in counts if n)
        yield Note(
            "one_group_only",
            f"{counted(int(alone.sum()), 'feature')} seen in one group only ({each})",
        )
    if n_untested := int((untested & ~alone).sum()):
        yield Note(
            "too_few_values",
            f"no test for {counted(n_untested, 'feature')} with too few values for this design",
        )
    if settings.min_effect and estimate.full_df > 1:
        yield Note("no_threshold", "an F test cannot use min_effect, and is for any difference")
