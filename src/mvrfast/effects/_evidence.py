"""Checks what `shrink_effects` was given, from `fit_model` or from any other program."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast._support.caching import cached_property
from mvrfast._support.errors import InputError, listed
from mvrfast._support.types import Floats, Indices, Mask
from mvrfast._support.validate import aligned, as_floats
from mvrfast.effects._statistics import Statistics, rank_terms
from mvrfast.model import Absences, Estimates
from mvrfast.model._internal import USUAL_CORRELATION

# The term for a difference in the groups' shares of values is scaled to this prior sd of its slope.
_PRESENCE_SD = 3.0
# Beyond these, squares would overflow, and t is as good as normal.
_LARGEST_Z, _MOST_DF = 1e8, 1e3


@dataclass(frozen=True, eq=False)
class Evidence:
    """`statistics` has all features, and NaN for those not `tested`. An F test has no `effect`."""

    statistics: Statistics
    tested: Indices
    effect: Floats | None
    correlation: float
    residual_df: float
    features: Any
    log2: bool = False
    min_effect: float = 0.0
    absences: Absences | None = None
    one_sided: bool = False
    barred: Mask | None = None
    own_units: Floats | None = None
    loadings: Floats | None = None
    own_df: float | None = None

    @property
    def hidden_df(self) -> float:
        """A factor follows a small group by chance no less often if there are many other groups."""
        return min(self.residual_df, self.own_df or np.inf)

    @property
    def units(self) -> Floats:
        """What turns the statistics' effects into the given ones."""
        return np.ones(len(self.statistics.z)) if self.own_units is None else self.own_units

    @cached_property
    def of_tested(self) -> Statistics:
        every = len(self.tested) == len(self.statistics.z)
        return self.statistics if every else self.statistics.take(self.tested)

    def for_null(self) -> Statistics:
        """In a one-sided test, the other side shows how far unchanged features spread."""
        if self.one_sided and len(other_side := np.flatnonzero(self.of_tested.z <= 0)):
            return self.of_tested.take(other_side)
        return self.of_tested

    @classmethod
    def of(cls, effect: Any, se: Any, df: Any, covariates: Any) -> "Evidence":
        if isinstance(effect, Estimates):
            if se is not None or df is not None:
                raise InputError("the Estimates have their own se and df; leave those out")
            return cls._of_estimates(effect, covariates)
        if se is None and isinstance(effect, tuple) and len(effect) in (2, 3):
            effect, se, df = (*effect, df)[:3]
        if se is None:
            raise InputError("give Estimates from fit_model, or effects and their standard errors")

        features = effect.index if hasattr(effect, "loc") else None
        if (
            features is None
            and hasattr(se, "loc")
            and hasattr(df, "loc")
            and not se.index.equals(df.index)
        ):
            raise InputError("se and df have different indexes; give effect as a Series too")
        effect = as_floats("effect", effect)
        if effect.ndim != 1 or not effect.size or np.isinf(effect).any():
            raise InputError("effect must be a vector with a finite number or NaN for each feature")
        se = _by_feature("se", se, features, len(effect))
        df = _by_feature("df", np.inf if df is None else df, features, len(effect))
        for name, values in (("se", se), ("df", df)):
            if len(bad := np.flatnonzero((values <= 0) & ~np.isnan(effect))):
                where = listed(bad.tolist() if features is None else features[bad])
                raise InputError(
                    f"{name} must be positive, or NaN for no test, but is not for {where}"
                )
        se = np.where((se > 0) & (se < np.inf), se, np.nan)
        with np.errstate(over="ignore"):
            statistics = _statistics(
                effect / se, se, df, _covariates(covariates, features, len(se)), {}
            )
        tested = np.flatnonzero(~np.isnan(statistics.z + statistics.df))
        residual_df = max(float(np.median(df[tested])), 1) if len(tested) else np.inf
        return cls(statistics, tested, effect, USUAL_CORRELATION, residual_df, features)

    @classmethod
    def _of_estimates(cls, given: Estimates, covariates: Any) -> "Evidence":
        n_features, signed = len(given.effect), given.contrast_df == 1
        z, se, df = given.effect / given.se, given.se, given.df
        if not signed:
            z, df = _as_t(given)
        # The standard error of a z-score's effect falls as the effect grows, so only t tells.
        if not signed or given.standardized:
            se = np.ones(n_features)
        known = {**given.covariates, **_covariates(covariates, given.features, n_features)}
        presence = {"presence": _PRESENCE_SD * given.presence_difference[None]}
        return cls(
            _statistics(z, se, df, known, presence if signed else None),
            np.flatnonzero(~np.isnan(z)),
            given.effect if signed else None,
            given.correlation,
            given.residual_df,
            given.features,
            given.log2 and signed and not given.standardized,
            given.min_effect,
            given.absences,
            given.one_sided,
            _barred(given),
            given.se if given.standardized else None,
            given.loadings if signed else None,
            given.own_df,
        )


def _barred(given: Estimates) -> Mask:
    """The features that must not be called, whatever their evidence."""
    found = (given.effect <= 0) & given.one_sided
    if given.absences and given.one_sided:
        found[given.absences.features] = given.absences.sign < 0
    return found if given.too_few_values is None else found | given.too_few_values


def _as_t(given: Estimates) -> tuple[Floats, Floats]:
    """For each F, the positive t with the same p-value, on the median degrees of freedom.

    SciPy's quantiles of t are slow, so they are read off a table.
    """
    from scipy.special import stdtr

    tested = ~np.isnan(given.statistic)
    df = min(np.median(given.df[tested]), _MOST_DF) if tested.any() else _MOST_DF
    grid = np.linspace(0, np.log1p(_LARGEST_Z), 4000)
    pvalues = 2 * stdtr(df, -np.expm1(grid)), given.pvalue
    known, wanted = (-np.log(np.maximum(p, 1e-300)) for p in pvalues)
    end = np.argmax(known) + 1
    t = np.expm1(np.interp(wanted, known[:end], grid[:end]))
    return np.where(tested, t, np.nan), np.full(len(t), df)


def _statistics(
    z: Floats,
    se: Floats,
    df: Floats,
    covariates: Mapping[str, Floats],
    sign_terms: Mapping[str, Floats] | None,
) -> Statistics:
    """Without `sign_terms`, the sign means nothing, and even the constant cannot tilt it."""
    ones = np.ones((1, len(z)))
    size_terms = {"": ones} | {name: rank_terms(values) for name, values in covariates.items()}
    sign_terms = {"": 0 * ones} if sign_terms is None else {"": ones, **sign_terms}
    z, df = np.clip(z, -_LARGEST_Z, _LARGEST_Z), np.minimum(df, _MOST_DF)
    return Statistics(z, se, df, ones[0], size_terms, sign_terms)


def _covariates(given: Any, features: Any, n_features: int) -> dict[str, Floats]:
    if given is None:
        return {}
    if not (isinstance(given, Mapping) or hasattr(given, "columns")) or "" in given:
        raise InputError("covariates must be a dict or a DataFrame of named vectors by feature")
    return {
        str(name): _by_feature(f"the covariate {name!r}", given[name], features, n_features)
        for name in given
    }


def _by_feature(name: str, values: Any, features: Any, n_features: int) -> Floats:
    found = as_floats(name, aligned(name, values, features, "effect"))
    if np.ndim(values) and found.shape != (n_features,):
        raise InputError(
            f"{name} must be one number, or one for each of the {n_features:,} features, but its "
            f"shape is {found.shape}"
        )
    return np.broadcast_to(found, n_features)
