"""Smyth's (2004) empirical Bayes prior for variances."""

from dataclasses import dataclass

import numpy as np

from mvrfast._types import Floats
from mvrfast.inference._splines import regression_spline


@dataclass(frozen=True, eq=False)
class Prior:
    """A scaled inverse chi-square law: its degrees of freedom, and its scale for each feature."""

    df: float
    variance: Floats

    @classmethod
    def fit(cls, variance: Floats, df: Floats, covariate: Floats | None = None) -> "Prior":
        """Match the moments of the log variances that are not NaN, around a trend if asked."""
        from scipy.special import digamma

        known = ~np.isnan(variance)
        n = int(known.sum())
        if n == 0:
            return cls(0.0, np.zeros(len(variance)))
        # As in limma, zeros are lifted so that their logarithms do not swamp the rest.
        floor = 1e-5 * (np.median(variance[known]) or variance[known].max() or 1.0)
        lifted = np.maximum(variance[known], floor)
        bias, noise = log_chi_square(df[known])
        logs = np.log(lifted) - bias

        if covariate is None:
            location, rank = np.full(len(variance), logs.mean()), 1
        else:
            flexibility = 1 + (n >= 3) + (n >= 6) + (n >= 30)
            location, rank = regression_spline(covariate[known], logs, flexibility, covariate)
        if n == 1:
            return cls(0.0, np.full(len(variance), lifted[0]))

        excess = ((logs - location[known]) ** 2).sum() / (n - rank) - noise.mean()
        if excess > 0:
            half = _inverse_trigamma(excess)
            return cls(2 * half, np.exp(location + digamma(half)) / half)
        if covariate is None:
            return cls(np.inf, np.full(len(variance), lifted.mean()))
        return cls(np.inf, np.exp(location))

    def own_weight(self, df: Floats) -> Floats:
        """The share of a feature's posterior variance that comes from its own values."""
        usable = np.maximum(df, 1)
        return usable / (usable + self.df)


def log_chi_square(df: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of log(chi-square / df), for whole numbers df."""
    from scipy.special import digamma, zeta

    half, position = np.arange(1, df.max() + 1) / 2, df.astype(np.intp) - 1
    return (digamma(half) - np.log(half))[position], zeta(2, half)[position]


def _inverse_trigamma(value: float) -> float:
    """Newton's method on 1 / trigamma, which is nearly linear, from the paper's appendix."""
    from scipy.special import zeta

    x = 0.5 + 1 / value
    for _ in range(50):
        trigamma, slope = zeta(2, x), -2 * zeta(3, x)
        step = trigamma * (1 - trigamma / value) / slope
        x += step
        if abs(step) < 1e-12 * x:
            break
    return float(x)
