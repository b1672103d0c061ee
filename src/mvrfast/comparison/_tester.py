"""Takes each contrast from the linear fit to its result."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Mask
from mvrfast.comparison._contrasts import name_of
from mvrfast.comparison._moderated import moderated_test
from mvrfast.comparison._result import ContrastResult
from mvrfast.comparison._settings import ComparisonSettings
from mvrfast.comparison._sides import Presence, Presences, feature_notes, in_one_group
from mvrfast.comparison._study import Study
from mvrfast.comparison._variances import Variances
from mvrfast.inference._internal import adjust, reordered
from mvrfast.model._internal import Contrast, ErrorVariance, Estimate, LinearFit
from mvrfast.variance_models._internal import Borrowed


class Tester:
    def __init__(
        self,
        study: Study,
        fit: LinearFit,
        shared: Borrowed,
        presences: Presences,
        settings: ComparisonSettings,
    ) -> None:
        self._study, self._fit, self._presences, self._settings = study, fit, presences, settings
        moderate = partial(ErrorVariance.moderated, mean=fit.means, covariate=fit.means)
        self._variances = Variances(fit, shared.pooled, moderate)
        self._ranking = shared.ranking and Variances(fit, shared.ranking, moderate)

    def test(self, contrast: Contrast) -> ContrastResult:
        settings, estimate = self._settings, self._fit.estimate(contrast.weights)
        error, sides = self._variances.of(contrast, estimate), self._presences.sides(contrast)
        tested = moderated_test(estimate, error, settings.min_effect)
        qvalue, order = adjust(tested.pvalue, "bh")[0], tested.pvalue
        if self._ranking:
            order = moderated_test(
                estimate, self._ranking.of(contrast, estimate), settings.min_effect
            ).pvalue
            qvalue = reordered(order, qvalue)

        alone = np.zeros(len(qvalue), bool) | in_one_group(sides)
        counts = sum(side.count / side.n_samples for side in sides.values()) * alone
        score = np.where(np.isnan(qvalue), counts - 2, -np.log10(np.maximum(order, 1e-300)))
        return ContrastResult(
            name=name_of(contrast),
            effect=_range_of_groups(estimate, sides) if len(sides) > 2 else tested.effect,
            se=tested.se,
            low=tested.low,
            high=tested.high,
            statistic=tested.statistic,
            df=np.where(np.isnan(tested.pvalue), np.nan, tested.df),
            pvalue=tested.pvalue,
            qvalue=qvalue,
            significant=qvalue <= settings.fdr,
            score=np.where(np.isnan(self._fit.means), np.nan, score),
            note=feature_notes(sides, estimate, tested, self._fit.means),
            one_group_only=alone,
            contrast_df=estimate.full_df,
            prior_df=error.prior_df,
            fdr=settings.fdr,
            features=self._study.data.features,
            notes=(*contrast.notes, *_notes(estimate, sides, alone, np.isnan(qvalue), settings)),
        )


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
            "too_few_values", f"no test for {counted(n_untested, 'feature')} with too few values"
        )
    if settings.min_effect and estimate.full_df > 1:
        yield Note("no_threshold", "an F test cannot use min_effect, and is for any difference")
