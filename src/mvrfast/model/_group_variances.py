"""Variances of their own for groups, where features are noisier in one group than in the others.

A group's variance is shrunk toward the feature's moderated variance in the other groups, by as many
degrees of freedom as the table supports. With equal variances, that is the pooled variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mvrfast._support.sampling import affordable, some_of
from mvrfast._support.types import Floats, Indices
from mvrfast.model._linear import LinearFit
from mvrfast.model._statistic import ErrorVariance

_MOST_FEATURES, _FEWEST_FEATURES = 3000, 100
_TRIED_DF = np.geomspace(1, 100, 14)
# The gain in log likelihood, in all and per feature, that shows unequal variances.
_LEAST_GAIN, _LEAST_GAIN_EACH = 10.0, 0.02
# In a large design, a group with a smaller share of a contrast's variance counts as the usual one.
_LEAST_SHARE = 1e-3
_FEWEST_TAKEN = 500


@dataclass(frozen=True, eq=False)
class GroupVariances:
    """Of the `groups` that differ, by features. `pooled` serves for all others."""

    groups: Sequence[Indices]
    variance: Floats
    df: Floats
    pooled: ErrorVariance

    @classmethod
    def fit(
        cls, fit: LinearFit, pooled: ErrorVariance, groups: Sequence[Indices]
    ) -> "GroupVariances | None":
        """None unless the variances clearly differ."""
        most = affordable(len(fit.values), _MOST_FEATURES, _FEWEST_TAKEN)
        at = some_of((fit.residuals.df > 0) & (pooled.variance > 0), most)
        if len(at) < _FEWEST_FEATURES:
            return None
        sample = _split(fit.take(at), pooled.variance[at], pooled.df[at], groups)
        limits = np.array([_best_df(*group) for group in zip(*sample, strict=True)])
        if np.isinf(limits).all():
            return None
        groups = [groups[k] for k in np.flatnonzero(limits < np.inf).tolist()]
        squares, df, rest, rest_df = _split(fit, pooled.variance, pooled.df, groups)
        lent = np.minimum(rest_df, limits[limits < np.inf, None])
        return cls(groups, (squares + lent * rest) / (df + lent), df + lent, pooled)

    def of(self, fit: LinearFit, contrast: Floats) -> ErrorVariance:
        """Each group counts by its share of the contrast's variance."""
        shares = np.add.reduceat(fit.shares(contrast)[self._members[0]], self._members[1])
        at = np.flatnonzero(shares > (_LEAST_SHARE if fit.large and len(contrast) == 1 else 1e-20))
        if not len(at):
            return self.pooled
        usual = max(1 - shares[at].sum(), 0) * self.pooled.variance
        variance = usual + np.einsum("k,kg->g", shares[at], self.variance[at])
        # The groups' variances share their data, so their degrees of freedom do not add up.
        scatter = np.einsum("k,kg->g", shares[at], self.variance[at] / self.df[at])
        df = variance / (usual / self.pooled.df + scatter)
        known = variance > 0
        return ErrorVariance(
            np.where(known, variance, self.pooled.variance),
            np.where(known, df, self.pooled.df),
            self.pooled.prior_df,
        )

    @cached_property
    def _members(self) -> tuple[Indices, Indices]:
        """The samples of one group after another, and where each starts."""
        return np.concatenate(self.groups), np.cumsum([0, *map(len, self.groups[:-1])])


def _split(
    fit: LinearFit, variance: Floats, total_df: Floats, groups: Sequence[Indices]
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each group's sum of squares and df, and the moderated variance and df without it."""
    residuals, leverages = fit.with_leverages()
    varying = fit.residuals.df > 0
    squares = np.array([np.nansum(residuals[rows] ** 2, axis=0) for rows in groups]) * varying
    df = np.array([np.nansum(1 - leverages[rows], axis=0) for rows in groups]).round(6) * varying
    rest_df = np.maximum(total_df - df, 1e-3)
    rest = np.maximum(variance * total_df - squares, 1e-9 * variance) / rest_df
    return squares, df, rest, rest_df


def _best_df(squares: Floats, df: Floats, rest: Floats, rest_df: Floats) -> float:
    """The most degrees of freedom that the other groups should lend to this one."""
    from scipy.special import gammaln

    known = df > 0.5
    if known.sum() < _FEWEST_FEATURES:
        return np.inf
    ratios, df, rest_df = squares[known] / rest[known], df[known], np.minimum(rest_df[known], 1e3)
    keys = np.rint(10 * df) * 2**14 + np.rint(10 * rest_df)
    keys, position = np.unique(keys, return_inverse=True)
    own_df, others_df = np.divide(np.divmod(keys, 2**14), 10)
    n_each = np.bincount(position)

    def likelihood(limit: float) -> float:
        lent = np.clip(others_df, 0.1, limit)
        constants = gammaln((own_df + lent) / 2) - gammaln(lent / 2)
        constants -= own_df / 2 * np.log(lent)
        tails = (own_df + lent)[position] / 2 * np.log1p(ratios / lent[position])
        return float(n_each @ constants - tails.sum())

    tried = _TRIED_DF[np.median(rest_df) > _TRIED_DF]
    equal = likelihood(np.inf)
    # The likelihood has one peak, so it gains little or nothing if the mildest limit loses.
    if not len(tried) or likelihood(tried[-1]) < equal:
        return np.inf
    gains = np.array([likelihood(limit) for limit in tried]) - equal
    if gains.max() < max(_LEAST_GAIN, _LEAST_GAIN_EACH * len(ratios)):
        return np.inf
    return float(tried[gains.argmax()])
