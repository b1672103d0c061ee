"""The moderated test of one contrast, with intervals and a least effect as in limma's treat."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats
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


def moderated_test(estimate: Estimate, error: ErrorVariance, min_effect: float) -> Tested:
    from scipy.special import stdtr

    statistic = Statistic.of(estimate, error)
    if estimate.full_df > 1:
        largest = np.fmax.reduce(np.abs(estimate.effect))
        none = np.full(len(largest), np.nan)
        return Tested(
            largest,
            none,
            none.copy(),
            none.copy(),
            statistic.value,
            statistic.nominal_pvalue(),
            error.df,
        )

    row = np.argmax((estimate.unscaled > 0).any(axis=1))
    effect, se = estimate.effect[row], np.sqrt(estimate.unscaled[row] * error.variance)
    reach = se * t_quantile(error.df, (1 + _LEVEL) / 2)
    t, pvalue = statistic.value, None
    if min_effect:
        nearer, farther = ((np.abs(effect) + sign * min_effect) / se for sign in (-1, 1))
        df = np.minimum(error.df, 1e9)
        t, pvalue = (
            np.sign(effect) * np.maximum(nearer, 0) + 0.0,
            stdtr(df, -nearer) + stdtr(df, -farther),
        )
    pvalue = statistic.nominal_pvalue() if pvalue is None else pvalue
    return Tested(effect, se, effect - reach, effect + reach, t, pvalue, error.df)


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
