"""The options of `compare`, checked."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.types import Mask, Seed
from mvrfast._support.validate import (
    as_flag,
    as_number,
    as_seed,
    as_share,
    as_workers,
    check_choice,
)
from mvrfast.preparation._internal import NORMALIZATIONS, VALUE_SCALES
from mvrfast.variance_models._internal import BORROW_RULES

ComparisonMethod = Literal["adaptive", "moderated"]
COMPARISON_METHODS: tuple[ComparisonMethod, ...] = get_args(ComparisonMethod)


@dataclass(frozen=True)
class Parts:
    """The parts of the adaptive test, which a benchmark leaves out one by one."""

    sample_weights: bool = True
    count_weights: bool = True
    robust_prior: bool = True
    group_variances: bool = True
    hidden_factors: bool = True
    effects: bool = True
    prior_odds: bool = True
    absences: bool = True


@dataclass(frozen=True)
class ComparisonSettings:
    """`normalize` is a method, or the ids of the control features."""

    scale: str
    normalize: str | tuple[Hashable, ...]
    method: str
    borrow_rule: str
    min_effect: float
    fdr: float
    seed: int
    workers: int
    empirical_null: bool
    parts: Parts = Parts()

    @classmethod
    def of(
        cls,
        scale: str,
        normalize: Any,
        method: str,
        borrow_rule: str,
        min_effect: float,
        fdr: float,
        rng: Seed,
        workers: int | None,
        empirical_null: bool,
    ) -> "ComparisonSettings":
        check_choice("scale", scale, VALUE_SCALES)
        check_choice("method", method, COMPARISON_METHODS)
        check_choice("borrow_rule", borrow_rule, BORROW_RULES)
        if isinstance(normalize, str) or not np.iterable(normalize):
            if not isinstance(normalize, str) or normalize not in NORMALIZATIONS:
                raise InputError(
                    f"normalize must be one of {listed(NORMALIZATIONS)}, or a list of control "
                    f"features, not {listed([normalize])}"
                )
        else:
            normalize = tuple(x.item() if isinstance(x, np.generic) else x for x in normalize)
            if not normalize or not all(isinstance(x, Hashable) for x in normalize):
                raise InputError("normalize must list the ids of at least one control feature")
        least = as_number("min_effect", min_effect, 0, 1e100)
        return cls(
            scale,
            normalize,
            method,
            borrow_rule,
            least,
            as_share("fdr", fdr),
            as_seed(rng),
            as_workers(workers),
            as_flag("empirical_null", empirical_null),
        )

    def controls(self, features: Any, n_features: int) -> str | Mask:
        """The method of normalization, or which features are the controls."""
        if isinstance(self.normalize, str):
            return self.normalize
        if len(self.normalize) == n_features and all(isinstance(x, bool) for x in self.normalize):
            if any(self.normalize):
                return np.array(self.normalize)
            raise InputError("normalize marks no feature as a control")
        ids, wanted = list(range(n_features) if features is None else features), set(self.normalize)
        if unknown := sorted(wanted - set(ids), key=str):
            raise InputError(
                f"the control features {listed(unknown)} are not in the table, whose ids are like "
                f"{listed(ids[:3])}; correct them, or leave them out"
            )
        return np.array([feature in wanted for feature in ids])
