"""The error variance that each contrast is judged against."""

from collections.abc import Callable, Hashable
from typing import TypeAlias

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.grouping import group_rows
from mvrfast._support.types import Floats
from mvrfast.model._blocks import combined, strata
from mvrfast.model._contrast import Contrast
from mvrfast.model._group_variances import GroupVariances
from mvrfast.model._linear import LinearFit, Residuals
from mvrfast.model._statistic import ErrorVariance

# Up to this ratio of two groups' sizes, a fourfold variance in one moves the standard error by 6%
# at most. Variances of their own would cost far more, in degrees of freedom.
_BALANCED = 1.2

Moderator: TypeAlias = Callable[[Residuals], ErrorVariance]


class Variances:
    """Without blocks or groups of unequal variance, all contrasts share one."""

    def __init__(self, fit: LinearFit, residuals: Residuals, moderate: Moderator) -> None:
        self._fit = fit
        parts = [residuals] if fit.errors.blocks is None else strata(fit)
        self._strata = [moderate(part) for part in parts]
        self._by_group: GroupVariances | None = None

    def allow_for(self, groups: list[Hashable]) -> None:
        """Look for unequal variances, unless two groups of about one size make them harmless."""
        rows = list(group_rows(groups).values())
        balanced = len(rows) <= 2 and max(map(len, rows)) <= _BALANCED * min(map(len, rows))
        if len(self._strata) == 1 and not balanced:
            self._by_group = GroupVariances.fit(self._fit, self._strata[0], rows)

    @property
    def by_group(self) -> bool:
        return self._by_group is not None

    @property
    def prior(self) -> str:
        """What the variances were moderated toward, or "" if they were not."""
        return next((stratum.prior for stratum in self._strata if stratum.prior_df), "")

    def of(self, contrast: Contrast, share: Floats | None) -> ErrorVariance:
        """With blocks, `share` is the part of the contrast's variance that lies between them."""
        if self._by_group:
            return self._by_group.of(self._fit, contrast.weights)
        if share is None:
            return self._strata[0]
        within, between = self._strata
        error = combined(within, between, share)
        if np.isnan(error.variance).all():
            raise InputError(
                f"the contrast ({contrast.description}) compares blocks, but no group has two of "
                "them; it needs biological replicates, or compare without block"
            )
        return error
