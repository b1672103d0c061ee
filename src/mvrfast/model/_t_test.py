"""p-values and intervals of the moderated t, with a least effect as in limma's treat."""

import numpy as np

from mvrfast import _core
from mvrfast._support.caching import remembering
from mvrfast._support.types import Floats

_MOST_QUANTILES = 2000


def t_statistic(effect: Floats, se: Floats, min_effect: float) -> Floats:
    """Of the part of the effect that lies beyond `min_effect`."""
    return np.asarray(np.sign(effect) * np.maximum((np.abs(effect) - min_effect) / se, 0) + 0.0)


def t_test(
    effect: Floats, se: Floats, df: Floats, min_effect: float, one_sided: bool
) -> tuple[Floats, Floats]:
    """t, and the p-value for an effect beyond `min_effect`: in size, or if `one_sided` above it."""
    nearer, df = (np.abs(effect) - min_effect) / se, np.minimum(df, 1e9)
    statistic = t_statistic(effect, se, min_effect)
    if one_sided:
        return statistic, _below(df, (min_effect - effect) / se)
    tail = _below(df, -nearer)
    other_tail = _below(df, -(np.abs(effect) + min_effect) / se) if min_effect else tail
    return statistic, np.minimum(tail + other_tail, 1)


def _below(df: Floats, statistic: Floats) -> Floats:
    from scipy.special import stdtr

    found = _core.t_below(statistic, df)
    left = np.flatnonzero(np.isnan(found))
    found[left] = stdtr(df[left], statistic[left])
    return found


def interval_reach(se: Floats, df: Floats) -> Floats:
    """From an effect to either end of its 95% confidence interval."""
    return se * _upper_quantile(df)


@remembering
def _upper_quantile(df: Floats) -> Floats:
    """SciPy's is slow, and degrees of freedom take few values, or else change it smoothly."""
    from scipy.special import stdtrit

    known = np.where(df > 0, np.minimum(df, 1e9), np.nan)
    nodes = np.unique(known[~np.isnan(known)])
    if len(nodes) > _MOST_QUANTILES:
        nodes = np.geomspace(nodes[0], nodes[-1], _MOST_QUANTILES)
    if not len(nodes):
        return known
    quantiles = np.interp(np.log(known), np.log(nodes), stdtrit(nodes, 0.975))
    return np.where(np.isnan(known), np.nan, quantiles)
