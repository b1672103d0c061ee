"""The moderated test of one contrast, with intervals and a least effect as in limma's treat."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Mask
from mvrfast.effects import FalseCalls
from mvrfast.inference._internal import adjust
from mvrfast.model._internal import ErrorVariance, Estimate, Statistic

_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Tested:
    """By feature. An F test has no `se`, `low` or `high`."""

    effect: Floats
    se: Floats
    low: Floats
    high: Floats
    statistic: Floats
    pvalue: Floats
    df: Floats


@dataclass(frozen=True, eq=False)
class Ranked:
    """`score` is at least 0, and NaN where `qvalue` is."""

    tested: Tested
    qvalue: Floats
    score: Floats
    false_calls: FalseCalls | None = None
    changed_share: float | None = None
    notes: tuple[Note, ...] = ()


def by_pvalue(tested: Tested) -> Ranked:
    score = -np.log10(np.maximum(tested.pvalue, 1e-300))
    return Ranked(tested, adjust(tested.pvalue, "bh")[0], score)


def moderated_test(
    estimate: Estimate,
    error: ErrorVariance,
    min_effect: float,
    usable: Mask | bool = True,
    pvalues: bool = True,
) -> Tested:
    """Only `usable` features are tested. Without `pvalues`, which take long, those are NaN."""
    error = ErrorVariance(np.where(usable, error.variance, np.nan), error.df)
    statistic = Statistic.of(estimate, error)
    value, pvalue = statistic.value, np.full(len(error.df), np.nan)
    if estimate.full_df > 1:
        se, low, high = np.full((3, len(value)), np.nan)
        pvalue = statistic.nominal_pvalue() if pvalues else pvalue
        return Tested(
            np.fmax.reduce(np.abs(estimate.effect)), se, low, high, value, pvalue, error.df
        )

    row = np.argmax((estimate.unscaled > 0).any(axis=1))
    effect, se = estimate.effect[row], np.sqrt(estimate.unscaled[row] * error.variance)
    reach = se * t_quantile(error.df, (1 + _LEVEL) / 2)
    if pvalues:
        value, pvalue = t_test(effect, se, error.df, min_effect)
    return Tested(effect, se, effect - reach, effect + reach, value, pvalue, error.df)


def t_test(effect: Floats, se: Floats, df: Floats, min_effect: float) -> tuple[Floats, Floats]:
    """t, and the two-sided p-value for an effect that is larger than `min_effect` in size."""
    from scipy.special import stdtr

    nearer, df = (np.abs(effect) - min_effect) / se, np.minimum(df, 1e9)
    tail = stdtr(df, -nearer)
    other_tail = stdtr(df, -(np.abs(effect) + min_effect) / se) if min_effect else tail
    return np.sign(effect) * np.maximum(nearer, 0) + 0.0, np.minimum(tail + other_tail, 1)


def t_quantile(df: Floats, probability: float) -> Floats:
    """SciPy's is slow, and degrees of freedom take few values, or else change it smoothly."""
    from scipy.special import stdtrit

    known = np.where(df > 0, np.minimum(df, 1e9), np.nan)
    nodes = np.unique(known[~np.isnan(known)])
    if len(nodes) > 2000:
        nodes = np.geomspace(nodes[0], nodes[-1], 2000)
    if not len(nodes):
        return known
    quantiles = np.interp(np.log(known), np.log(nodes), stdtrit(nodes, probability))
    return np.where(np.isnan(known), np.nan, quantiles)
