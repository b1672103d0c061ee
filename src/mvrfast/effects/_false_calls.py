"""How many of a list's features are false discoveries, given that features are correlated."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats
from mvrfast._support.validate import as_share

# The count's coefficient of variation without correlation, and what correlation adds to its square.
_LEAST_DOUBT, _DOUBT_PER_CORRELATION = 0.25, 12.0


@dataclass(frozen=True, repr=False)
class FalseCalls:
    """An estimate of the number of unchanged features among the significant ones.

    Attributes
    ----------
    mean
        The estimate: the sum of the listed features' chances to be unchanged.
    n_discoveries
        The number of significant features.
    expected
        The usual figure: that number times the false discovery rate that was asked for.
    """

    mean: float
    n_discoveries: int
    expected: float
    _dispersion: float

    def interval(self, level: float = 0.9) -> tuple[int, int]:
        """The central counts that hold `level` of a negative binomial distribution."""
        outside = (1 - as_share("level", level)) / 2
        if self.mean <= 0:
            return 0, 0
        size, counts = 1 / self._dispersion, np.arange(self.n_discoveries)
        steps = np.log((counts + size) / (counts + 1) * self.mean / (self.mean + size))
        logs = np.append(0, np.cumsum(steps)) - size * np.log1p(self.mean / size)
        low, high = np.searchsorted(np.cumsum(np.exp(logs))[:-1], [outside, 1 - outside])
        return int(low), int(high)

    def __str__(self) -> str:
        if not self.n_discoveries:
            return "No feature is significant."
        low, high = self.interval(0.9)
        n, span = round(self.mean), f"(90% interval {low:,} to {high:,})"
        if self.n_discoveries == 1:
            return f"This one feature is false with a chance of about {self.mean:.0%}."
        many = f"About {n:,}" if n else "Less than 1"
        verb = "are" if n > 1 else "is"
        return f"{many} of these {self.n_discoveries:,} features {verb} likely false {span}."

    def __repr__(self) -> str:
        low, high = self.interval(0.9)
        return (
            f"FalseCalls({self.mean:.1f} of {self.n_discoveries:,}, "
            f"90% interval {low:,} to {high:,})"
        )


def count_false_calls(
    chances: Floats, other_chances: Floats, mean_square: float, fdr: float
) -> FalseCalls:
    """From the listed features' chances to be unchanged, under the likeliest null and another."""
    mean, other = float(chances.sum()), float(other_chances.sum())
    disagreement = np.log((other + 1) / (mean + 1)) ** 2
    dispersion = _LEAST_DOUBT**2 + _DOUBT_PER_CORRELATION * mean_square + disagreement / 4
    return FalseCalls(mean, len(chances), fdr * len(chances), float(dispersion))
