"""Gives the adaptive test's fit its weights."""

from dataclasses import replace

import numpy as np

from mvrfast._support.notes import Note
from mvrfast.comparison._prepare import Prepared
from mvrfast.comparison._settings import Parts
from mvrfast.comparison._study import Study
from mvrfast.model._internal import LinearFit, sample_variances, sample_weights, with_count_weights
from mvrfast.preparation import SampleChecks

_FEWEST_FEATURES, _MOST_NAMED = 50, 6


def weighted(
    fit: LinearFit, checks: SampleChecks, prepared: Prepared, study: Study, parts: Parts
) -> tuple[LinearFit, SampleChecks, list[Note]]:
    if np.count_nonzero(fit.residuals.df) < _FEWEST_FEATURES:
        return fit, checks, []
    variances = checks.noise**2
    if prepared.scale == "counts" and parts.count_weights:
        fit = with_count_weights(fit, prepared.normalized.shifts)
        variances = sample_variances(fit)
    if not parts.sample_weights:
        return fit, checks, []
    weights = sample_weights(fit, variances, study.data.design, study.factor)
    if (weights == 1).all():
        return fit, checks, []
    fit = fit.refit(errors=replace(fit.errors, sample_weights=weights))
    lowest = np.argsort(weights, kind="stable")[: np.count_nonzero(weights < 1)]
    each = [f"{study.samples[i]!r} {weights[i]:.2f}" for i in lowest[:_MOST_NAMED]]
    more = f" and {len(lowest) - _MOST_NAMED} more" * (len(lowest) > _MOST_NAMED)
    note = Note(
        "weights", f"noisier samples count as less than one sample: {', '.join(each)}{more}"
    )
    return fit, replace(checks, weight=weights), [note]
