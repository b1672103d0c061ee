"""The empirical null (Efron 2004): what the statistics of unchanged features look like here.

Correlated features share hidden factors, which move them together along a contrast by chance. The
part that the residuals' principal components predict is removed, and the null is widened by what
is left. Small biases that do not shrink with the standard error widen it for precise features.
"""

from dataclasses import dataclass, replace

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.effects._center import Center
from mvrfast.effects._correlation import Correlation
from mvrfast.effects._mixture import Evidence

# Changed features leak into the regression, so not all that it finds is removed.
_SHARE_REMOVED, _SHARE_NARROWED = 0.8, 0.7
# The null's variance may exceed 1 by this many of the sds that the correlations allow.
_MOST_SDS = 3.0
_PLAUSIBLE, _IMPLAUSIBLE = 0.03, 0.005


@dataclass(frozen=True, eq=False)
class EmpiricalNull:
    """Without an effect, z less `shift` is a t of variance `inflation` + (`bias` / se)^2.

    `inflation` is cautious. `likely_inflation` is the estimate, and `trust`
    runs from 1 down to 0 as more features seem changed. `widest` is the inflation if all of the
    centre's width were chance, as far as the correlations allow that.
    """

    shift: Floats | float = 0.0
    inflation: float = 1.0
    bias: float = 0.0
    likely_inflation: float = 1.0
    trust: float = 0.0
    widest: float = 1.0

    @classmethod
    def fit(
        cls, scores: Evidence, predictors: Floats | None, correlation: Correlation, most_bias: float
    ) -> "EmpiricalNull":
        """`predictors` has rows that may predict the z of unchanged features."""
        at, weights = scores.sample()
        some = scores.take(at)
        center = Center(some.typical_se, weights)
        spread = float(np.sqrt(2 * correlation.mean_square / some.rank.max()))
        most_bias, width = min(most_bias, some.typical_se), _central_variance(scores)
        # A centre that is wider than chance can make it is wide because many features change.
        plausible = _plausibility(width, spread, correlation.df)
        if plausible < 1:
            plausible = _plausibility(center.widths(some, spread, 0)[0], spread, correlation.df)

        unchanged = center.unchanged(some)[0]
        trust = center.trust(unchanged)
        shift: Floats | float = 0.0
        if predictors is not None:
            slopes = center.slopes(some, unchanged, predictors[:, at])
            predicted = np.einsum("k,kg->g", slopes, predictors)
            if trust < 1:
                left = replace(some, z=some.z - predicted[at])
                trust = max(trust, center.trust(center.unchanged(left)[0]))
            shift = _SHARE_REMOVED * trust * plausible * predicted
            some = replace(some, z=some.z - np.asarray(shift)[at])

        likely, bias = center.widths(some, spread, most_bias)
        inflation = 1 + trust * plausible * float(np.clip(likely - 1, 0, _MOST_SDS * spread))
        # Removing hidden factors narrows the null. With enough samples, some of that is believed.
        inflation *= min(likely, 1) ** (trust * _SHARE_NARROWED * max(1 - 4 / correlation.df, 0))
        beyond = max(min(width, np.exp(_MOST_SDS * spread)) / inflation, 1)
        widest = float(inflation * beyond ** ((1 - trust) * plausible))
        trust *= plausible
        return cls(shift, inflation, bias * np.sqrt(trust), likely, trust, widest)

    def variance(self, se: Floats, inflation: float | None = None) -> Floats:
        return (inflation or self.inflation) + (self.bias / se) ** 2


def _plausibility(variance: float, spread: float, df: int) -> float:
    """From 1 down to 0, as a centre of this variance becomes too wide for chance.

    Two hidden factors would make it an F variable. With few samples, a factor with two levels can
    also coincide with the groups, and leave no trace in the residuals.
    """
    from scipy.special import fdtrc

    tail = max(fdtrc(2, 2 * df, 1 + max(variance - 1, 0) / max(spread, 0.01)), 0.5**df, 1e-300)
    return float(np.clip(np.log(tail / _IMPLAUSIBLE) / np.log(_PLAUSIBLE / _IMPLAUSIBLE), 0, 1))


def _central_variance(scores: Evidence) -> float:
    from scipy.special import fdtri

    expected = fdtri(np.median(scores.rank), min(np.median(scores.df), 1e3), 0.5)
    return float(np.median(scores.z**2 / scores.rank) / expected)
