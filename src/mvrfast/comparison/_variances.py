"""The error variance that each contrast is judged against."""

from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.grouping import group_rows
from mvrfast._support.notes import Note
from mvrfast._support.types import Labels
from mvrfast.model._internal import (
    Contrast,
    ErrorVariance,
    Estimate,
    GroupVariances,
    LinearFit,
    Residuals,
    combined,
    shares_between,
    strata,
)

Moderator: TypeAlias = Callable[[Residuals], ErrorVariance]


class Variances:
    """Without blocks or groups of unequal variance, all contrasts share one."""

    def __init__(self, fit: LinearFit, residuals: Residuals, moderate: Moderator) -> None:
        self._fit = fit
        parts = [residuals] if fit.errors.blocks is None else strata(fit)
        self._strata = [moderate(part) for part in parts]
        self._by_group: GroupVariances | None = None
        self.whole = (self._strata[0] if len(parts) == 1 else moderate(residuals)).variance

    def allow_for(self, groups: list[Hashable]) -> None:
        """Look for unequal variances, unless two groups of one size make them harmless."""
        rows = list(group_rows(groups).values())
        if len(self._strata) == 1 and (len(rows) > 2 or len(rows[0]) != len(rows[-1])):
            self._by_group = GroupVariances.fit(self._fit, self._strata[0], rows)

    @property
    def notes(self) -> list[Note]:
        text = "many features are noisier in one group than another, so groups got own variances"
        return [Note("unequal_groups", text)] if self._by_group else []

    def of(self, contrast: Contrast, estimate: Estimate) -> ErrorVariance:
        if self._by_group:
            return self._by_group.of(self._fit, contrast.weights)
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
