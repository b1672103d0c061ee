"""The tested features of one contrast, in the form that the model takes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mvrfast._support.caching import cached_property, remembering
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices

# For speed, fits use this many features: the most extreme for a quarter, and an even sample.
_SAMPLE_SIZE = 4000


@dataclass(frozen=True, eq=False)
class Statistics:
    """Each array has a column for each feature, which stands for `weights` of them.

    `size_terms` and `sign_terms` hold, by name, the rows that tilt the prior in equation 6.
    """

    z: Floats
    se: Floats
    df: Floats
    weights: Floats
    size_terms: Mapping[str, Floats]
    sign_terms: Mapping[str, Floats]

    def take(self, features: Indices) -> "Statistics":
        arrays = (values[features] for values in (self.z, self.se, self.df, self.weights))
        size_terms, sign_terms = (
            {name: rows.take(features, axis=1) for name, rows in terms.items()}
            for terms in (self.size_terms, self.sign_terms)
        )
        z, se, df, weights = arrays
        return Statistics(z, se, df, weights, size_terms, sign_terms)

    @cached_property
    def sample(self) -> "Statistics":
        """Some features that stand for all. The features' order does not matter."""
        if len(self.z) <= _SAMPLE_SIZE:
            # Not itself, for a cycle would keep its arrays alive.
            return replace(self)
        n_extreme, rising = _SAMPLE_SIZE // 4, np.argsort(np.abs(self.z))
        n_others, n_drawn = len(self.z) - n_extreme, _SAMPLE_SIZE - n_extreme
        chosen = np.append(rising[spread_out(n_others, n_drawn)], rising[n_others:])
        weights = np.repeat([n_others / n_drawn, 1], [n_drawn, n_extreme])
        return replace(self.take(chosen), weights=weights)

    def with_bias(self, bias: float) -> "Statistics":
        if not bias:
            return self
        se = self.se * np.sqrt(1 + np.minimum(bias / self.se, 1e150) ** 2)
        return replace(self, z=self.z * (self.se / se), se=se)


@remembering
def rank_terms(covariate: Floats) -> Floats:
    """The first two Legendre polynomials of the rank: centered, and without ties of variance 1.

    They mean the same in every table, so that a prior can be taken to another. NaN gives 0.
    """
    known, terms = ~np.isnan(covariate), np.zeros((2, len(covariate)))
    if known.any():
        _, position, ties = np.unique(covariate[known], return_inverse=True, return_counts=True)
        ranks = ((2 * np.cumsum(ties) - ties) / known.sum() - 1)[position]
        terms[0, known] = np.sqrt(3) * ranks
        terms[1, known] = np.sqrt(45 / 4) * (ranks**2 - np.mean(ranks**2))
    return terms
