"""Mixtures of normal distributions of effects, seen through the noise of a moderated t or F."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from mvrfast import _core
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices

# Priors are fitted to the most extreme features, and to an even sample of the others.
_MOST_EXTREME, _MOST_OTHERS = 1500, 3500


@dataclass(frozen=True, eq=False)
class Evidence:
    """The tested features of one contrast.

    `z` is a t, or for an F test of `rank` effects the root of rank times F. Without an effect, its
    scale is the root of `null_variance`.
    """

    z: Floats
    se: Floats
    df: Floats
    rank: Floats
    null_variance: Floats

    def take(self, features: Indices) -> "Evidence":
        return Evidence(*(getattr(self, field.name)[features] for field in fields(self)))

    def sample(self) -> tuple[Indices, Floats]:
        """Some features, and how many each stands for. The features' order does not matter."""
        n = len(self.z)
        if n <= _MOST_EXTREME + _MOST_OTHERS:
            return np.arange(n), np.ones(n)
        rising = np.argsort(np.abs(self.z))
        others = rising[spread_out(n - _MOST_EXTREME, _MOST_OTHERS)]
        weights = np.repeat([(n - _MOST_EXTREME) / _MOST_OTHERS, 1], [_MOST_OTHERS, _MOST_EXTREME])
        return np.append(others, rising[-_MOST_EXTREME:]), weights

    def null_log_density(self, variance: Floats) -> Floats:
        """Up to a term that does not depend on the variance."""
        df = np.minimum(self.df, 1e3)
        tail = np.log1p(self.z**2 / (variance * df))
        return np.asarray(-(self.rank * np.log(variance) + (df + self.rank) * tail) / 2)

    @cached_property
    def typical_se(self) -> float:
        return float(np.median(self.se))

    def points(self, unit: float) -> Floats:
        return np.stack([self.z, unit / self.se, self.df, self.rank, self.null_variance])


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each row of `components` is a normal distribution; the first is that of no effect.

    The columns are its mean in `unit`s and in the feature's standard errors, then its sd likewise.
    `prior` has a count for each, which is added to the features that it explains.
    """

    components: Floats
    prior: Floats
    unit: float

    def fit(
        self, scores: Evidence, weights: Floats, ties: list[Indices] | None = None, workers: int = 1
    ) -> list[tuple[Floats, float]]:
        """The components' counts and the log likelihood, for each way to tie them.

        Components with one number in a tie have equal counts, and those with -1 have none.
        """
        rows = [row.tolist() for row in ties or [np.arange(len(self.prior))]]
        found = _core.fit_mixtures(
            scores.points(self.unit), weights, self.components, self.prior, rows, workers
        )
        return [(np.array(counts), log_likelihood) for counts, log_likelihood in found]

    def log_odds(self, scores: Evidence, counts: Floats, workers: int = 1) -> Floats:
        """Two rows: of a rise and of a fall, against no effect. No feature vouches for itself."""
        least = np.minimum(self.prior, counts)
        return _core.mixture_odds(scores.points(self.unit), self.components, counts, least, workers)


def log_sum(first: Floats, second: Floats | float) -> Floats:
    """NumPy's logaddexp, several times faster."""
    lesser = np.exp(-np.minimum(np.abs(first - second), 50))
    return np.asarray(np.maximum(first, second) + np.log1p(lesser))


def chance(log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.clip(log_odds, -700, 700))))
