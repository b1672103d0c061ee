"""How far the statistics of unchanged features spread in this table: equations 2 to 4."""

from dataclasses import dataclass, replace

import numpy as np

from mvrfast import _core
from mvrfast._support.quantiles import median, weighted_quantile
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_number
from mvrfast.effects._statistics import Statistics

# In finding the central width, changed features are a t with this scale and as many df.
_CHANGED_SPREAD = 2.0
# The variance of the logarithm of that width, times the number of independent features.
_WIDTH_NOISE = 5.0
# A factor that follows the groups leaves no trace in the residuals. It adds this much, over the
# residual degrees of freedom, to the mean squared correlation.
_HIDDEN_CORRELATION = 0.3
# The prior odds of chance alone, against real changes in many features, per unit of log width.
# Below this many residual degrees of freedom they rise, as factors follow the groups more often.
_ODDS_OF_CHANCE, _FEW_RESIDUALS = 3.5, 8.0
# The prior odds of chance against a real change, per unit of the main factor's own t.
_ODDS_OF_FACTOR = 150.0
# The largest bias of unchanged features in log2, times the root of the residual degrees of freedom.
_MOST_BIAS = 0.1


@dataclass(frozen=True)
class NullDistribution:
    """How the statistics of unchanged features spread. The defaults are the theoretical null.

    Attributes
    ----------
    width
        The factor on the variance of the statistics that is put down to chance, and so is not taken
        as evidence of effects when the prior is fitted.
    test_width
        The part of `width` that a feature must stand out from. The t distribution already allows
        for the rest.
    bias
        The standard deviation of errors that replicates do not show, in the effects' units.
    central_width
        The factor that was observed, from chance and from real changes together. For pure noise it
        is a little under 1.
    chance
        The probability that `central_width` comes from chance alone.
    correlation
        The mean squared correlation between features, with an allowance for hidden factors.
    """

    width: float = 1.0
    test_width: float = 1.0
    bias: float = 0.0
    central_width: float = 1.0
    chance: float = 0.0
    correlation: float = 0.0

    def __post_init__(self) -> None:
        as_number("width", self.width, 1, 1e6)
        as_number("test_width", self.test_width, 1, self.width)
        as_number("bias", self.bias, 0, 1e100)
        as_number("correlation", self.correlation, 0, 2)


def theoretical_null(correlation: float, hidden_df: float) -> NullDistribution:
    return NullDistribution(correlation=correlation + _HIDDEN_CORRELATION / hidden_df)


def fit_null(
    statistics: Statistics, correlation: float, residual_df: float, hidden_df: float, log2: bool
) -> NullDistribution:
    """`correlation` is what the residuals show. Only effects in `log2` are allowed a bias."""
    from scipy.special import ndtr

    total = theoretical_null(correlation, hidden_df).correlation
    excess = np.sqrt(max(_median_width(statistics) - 1, 0)) * median(statistics.se)
    bias = float(min(excess, _MOST_BIAS / np.sqrt(residual_df))) if log2 else 0.0
    central = _central_width(statistics.with_bias(bias))

    by_chance, noise = 2 * total, _WIDTH_NOISE / statistics.weights.sum()
    sd, log_width = np.sqrt(by_chance + noise), max(np.log(central), 0)
    density = np.exp(-((log_width / sd) ** 2) / 2) / (np.sqrt(2 * np.pi) * sd)
    odds = _ODDS_OF_CHANCE * max(1, _FEW_RESIDUALS / hidden_df) * density / ndtr(log_width / sd)
    chance = float(odds / (1 + odds))
    width = float(1 + chance * np.expm1(log_width * by_chance / sd**2))
    hidden_share = 1 - correlation / total if total else 0.0
    return NullDistribution(width, width**hidden_share, bias, central, chance, total)


def with_factor(null: NullDistribution, z: Floats, loadings: Floats, df: float) -> NullDistribution:
    """Widens it where the statistics follow the residuals' main factor: the end of equation 4."""
    from scipy.special import betaln

    known = ~np.isnan(z + loadings)
    z, loadings, df = z[known], loadings[known], min(df, 1e6)
    if not loadings.any():
        return null
    # If the groups differ in that factor by chance alone, this slope is a t.
    t = z @ loadings / (loadings @ loadings)
    explained = median(z**2) / max(median((z - t * loadings) ** 2), 1e-30)
    density = np.exp(-(df + 1) / 2 * np.log1p(t**2 / df) - betaln(0.5, df / 2)) / np.sqrt(df)
    odds = _ODDS_OF_FACTOR * density
    width = 1 + odds / (1 + odds) * (min(explained, null.central_width) - 1)
    return replace(null, width=max(null.width, float(width)))


def _median_width(statistics: Statistics) -> float:
    from scipy.special import fdtri

    squares = weighted_quantile(statistics.z**2, statistics.weights, 0.5)
    return float(squares / fdtri(1, median(statistics.df), 0.5))


def _central_width(statistics: Statistics) -> float:
    """Equation 3."""
    start, df = max(_median_width(statistics), 1e-6), statistics.df
    features = np.stack([statistics.z**2 / start, df, _log_divisor(df), statistics.weights])
    changed = _log_divisor(np.array(_CHANGED_SPREAD)) + np.log(_CHANGED_SPREAD)
    return start * _core.central_width(features, _CHANGED_SPREAD, float(changed))


def _log_divisor(df: Floats) -> Floats:
    """Of the density of t."""
    from scipy.special import gammaln

    return np.asarray(np.log(np.pi * df) / 2 + gammaln(df / 2) - gammaln((df + 1) / 2))
