"""The error variance that each contrast is judged against."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.notes import Note
from mvrfast._support.types import Labels
from mvrfast.model._internal import (
    Contrast,
    ErrorVariance,
    Estimate,
    LinearFit,
    Residuals,
    combined,
    shares_between,
    strata,
)

Moderator: TypeAlias = Callable[[Residuals], ErrorVariance]


class Variances:
    """Without blocks, all contrasts share one."""

    def __init__(self, fit: LinearFit, residuals: Residuals, moderate: Moderator) -> None:
        self._fit = fit
        parts = [residuals] if fit.errors.blocks is None else strata(fit)
        self._strata = [moderate(part) for part in parts]

    def of(self, contrast: Contrast, estimate: Estimate) -> ErrorVariance:
        if len(self._strata) == 1:
            return self._strata[0]
        within, between = self._strata
        share = shares_between(self._fit, contrast.weights, estimate)
        error = combined(within, between, share)
        if np.isnan(error.variance).all():
            raise InputError(
                f"the contrast ({contrast.description}) compares blocks, but no group has two of "
                "them; it needs biological replicates, or compare without block"
            )
        return error


def block_note(fit: LinearFit, blocks: Labels) -> Note:
    correlation = fit.errors.block_variance / (1 + fit.errors.block_variance)
    text = (
        f"the samples lie in {blocks.max() + 1} blocks, with a typical correlation of "
        f"{correlation:.2f} within them"
    )
    return Note("block", text)
