"""Keeps the results of a large screen in under half of the memory, with the same numbers.

An array that follows from the others by a formula is stored as the entries where it does not.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mvrfast._support.deferred import deferring
from mvrfast._support.types import Floats, Indices
from mvrfast.comparison._result import ContrastResult
from mvrfast.model._internal import interval_reach, t_statistic, t_test

# Features times contrasts. So many take 1 GB in full.
_MOST_IN_FULL, _FEW_CONTRASTS = 10_000_000, 200
_VECTORS_IN_FULL, _VECTORS_IF_COMPACT = 14, 7


def is_compact(n_contrasts: int, n_features: int) -> bool:
    return n_contrasts > _FEW_CONTRASTS and n_contrasts * n_features > _MOST_IN_FULL


def vectors_for(n_contrasts: int, n_features: int) -> int:
    """How many numbers for each feature the results take."""
    compact = is_compact(n_contrasts, n_features)
    return n_contrasts * (_VECTORS_IF_COMPACT if compact else _VECTORS_IN_FULL)


@dataclass(frozen=True, eq=False)
class _Patched:
    formula: Callable[[], Any]
    at: Indices
    exceptions: Any

    def __call__(self) -> Any:
        found = self.formula()
        found[self.at] = self.exceptions
        # A change would be lost.
        found.flags.writeable = False
        return found


@dataclass(frozen=True, eq=False)
class Compactor:
    """Leaves the results of few contrasts as they are."""

    n_contrasts: int
    min_effect: float
    one_sided: bool
    # Most contrasts have the degrees of freedom and the notes of the first.
    _first: dict[str, Any] = field(default_factory=dict)

    def __call__(self, result: ContrastResult) -> ContrastResult:
        if not is_compact(self.n_contrasts, len(result.effect)):
            return result
        effect, se, makers = result.effect, result.se, dict[str, Callable[[], Any]]()

        def defer(name: str, formula: Callable[[], Any]) -> Callable[[], Any]:
            stored, given = getattr(result, name), formula()
            at = np.flatnonzero((stored != given) & ((stored == stored) | (given == given)))
            if len(at) > len(stored) / 4:
                return partial(np.asarray, stored)
            return makers.setdefault(name, _Patched(formula, at, stored[at]))

        df, _ = (
            defer(
                name, partial(np.copy, self._first.setdefault(name, getattr(result, name).copy()))
            )
            for name in ("df", "note")
        )
        defer("low", partial(_bound, effect, se, df, -1))
        defer("high", partial(_bound, effect, se, df, 1))
        defer("statistic", partial(t_statistic, effect, se, self.min_effect))
        defer("pvalue", partial(_pvalue, effect, se, df, self.min_effect, self.one_sided))
        defer("local_fdr", partial(_local_fdr, result.score, result.prior is not None))
        # Changes to these would show in the others.
        for stored in (effect, se, result.score, result.df):
            stored.flags.writeable = False
        return deferring(result, **makers)


def _bound(effect: Floats, se: Floats, df: Callable[[], Floats], sign: int) -> Floats:
    return effect + sign * interval_reach(se, df())


def _pvalue(
    effect: Floats, se: Floats, df: Callable[[], Floats], min_effect: float, one_sided: bool
) -> Floats:
    return t_test(effect, se, df(), min_effect, one_sided)[1]


def _local_fdr(score: Floats, adaptive: bool) -> Floats:
    return np.where(adaptive & (score >= 0), np.exp(score * -np.log(10)), np.nan)
