"""The test statistics, from each group's moments.

Each is a t, first group minus second, for two groups, and an F for more.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mvrfast._types import Floats, Labels, Mask
from mvrfast.inference._prior import Prior, log_chi_square
from mvrfast.regularization._moments import Moments, borrow_spread, cluster_average, merge


@dataclass(frozen=True, eq=False)
class Statistic:
    """Values by feature, and the denominator degrees of freedom of a law that they resemble."""

    value: Floats
    n_groups: int
    df: Floats | None = None
    prior: Prior | None = None
    # The same statistic with each feature's own difference, where `value` has a shrunk one.
    own: "Statistic | None" = None

    def nominal_pvalue(self) -> Floats:
        from scipy import special

        assert self.df is not None
        df = np.minimum(self.df, 1e9)
        if self.n_groups == 2:
            return np.asarray(2 * special.stdtr(df, -np.abs(self.value)))
        return np.asarray(special.fdtrc(self.n_groups - 1, df, self.value))


def welch(groups: Sequence[Moments]) -> Statistic:
    """Welch's t, or his one-way F (1951). NaN where a variance of 0 leaves it undefined."""
    noise = np.array([group.variance / group.count for group in groups])
    df = np.array([np.maximum(group.df, 1) for group in groups])
    n_groups = len(groups)
    if n_groups == 2:
        total = _positive(noise.sum(axis=0))
        t = (groups[0].mean - groups[1].mean) / np.sqrt(total)
        return Statistic(t, 2, 1 / ((noise / total) ** 2 / df).sum(axis=0))
    weights = 1 / _positive(noise)
    imbalance = ((1 - weights / weights.sum(axis=0)) ** 2 / df).sum(axis=0) / (n_groups**2 - 1)
    f = _standardized(_means(groups), weights) / (1 + 2 * (n_groups - 2) * imbalance)
    return Statistic(f, n_groups, 1 / (3 * imbalance))


def moderated(groups: Sequence[Moments], trend: Callable[[Floats], Floats] | None) -> Statistic:
    """Smyth's moderated t or F. `trend` turns the features' means into the prior's covariate."""
    pooled = Moments.pooled(groups)
    prior = Prior.fit(pooled.variance, pooled.df, trend(pooled.mean) if trend else None)
    variance = _blend(prior.own_weight(pooled.df), pooled.variance, prior.variance)
    weights = np.array([group.count for group in groups]) / _positive(variance)
    df = np.minimum(pooled.df + prior.df, pooled.df[pooled.usable].sum())
    return Statistic(_standardized(_means(groups), weights), len(groups), df, prior)


def mvr(groups: Sequence[Moments], partitions: Sequence[Labels]) -> Statistic:
    """Equation 12 of Dazard and Rao, and the F whose two-group case is its square."""
    merged = merge(partitions)
    clusters = [group.averaged(merged) for group in groups]
    if len(groups) == 2:
        level = Moments.pooled(clusters).mean
        noise = np.sum([own.variance / np.maximum(own.count, 1) for own in clusters], axis=0)
        t = (clusters[0].mean - clusters[1].mean) / np.sqrt(borrow_spread(level, noise))
        return Statistic(t, 2)
    weights = np.array([own.count / borrow_spread(own.mean, own.variance) for own in clusters])
    return Statistic(_standardized(_means(clusters), weights), len(groups))


def shrunk(groups: Sequence[Moments], partitions: Sequence[Labels]) -> Statistic:
    """Each feature's own difference and variance, shrunk toward its clusters' by estimated weights.

    docs/tests.md gives the reasons for each step.
    """
    merged = merge(partitions)
    pooled = Moments.pooled(groups)
    by_group = Moments.pooled([g.averaged(at) for g, at in zip(groups, partitions, strict=True)])
    clustered = (by_group.variance + cluster_average(pooled.variance, pooled.df, merged)) / 2

    # The weight is measured around the trend, not within clusters: they were formed on these same
    # noisy variances, so they hide the noise, and must themselves be shrunk.
    prior = Prior.fit(_positive(pooled.variance), pooled.df, normal_scores(pooled.mean))
    weight = prior.own_weight(pooled.df)
    variance = _blend(weight, _blend(weight, pooled.variance, clustered), prior.variance)
    variance = _positive(np.maximum(variance, _lowest_credible(pooled)))

    counts = effective_counts(groups)
    offsets = _means(groups) - pooled.mean
    target = np.array([cluster_average(offset, pooled.count, merged) for offset in offsets])
    noise = np.where(by_group.variance > 0, by_group.variance, variance)
    pull = noise / (noise + _between(offsets, counts))
    # No difference moves by more than noise could explain: two standard errors.
    pull /= np.maximum(1, pull * np.sqrt(_between(target - offsets, counts) / variance) / 2)
    pull[is_constant(groups)] = 0
    value = _standardized(_blend(pull, target, offsets), counts / variance)
    own = Statistic(_standardized(offsets, counts / variance), len(groups), pooled.df + prior.df)
    return Statistic(value, len(groups), own.df, prior, own)


def is_constant(groups: Sequence[Moments]) -> Mask:
    """The features whose observed values are all the same."""
    flat = [(group.variance == 0) & (group.mean == groups[0].mean) for group in groups]
    return np.asarray(np.all(flat, axis=0))


def _lowest_credible(pooled: Moments) -> Floats:
    """A lower confidence limit on each variance that about one feature in the table would break.

    Where variances are nearly equal the prior outweighs a feature's own, and without this limit one
    outlying value would pass for a difference.
    """
    from scipy.special import chdtri

    df = np.arange(1, pooled.df.max() + 1)
    limit = chdtri(df, 1 / (1 + pooled.usable.sum())) / df
    return np.asarray(pooled.variance / limit[np.maximum(pooled.df, 1).astype(np.intp) - 1])


def _means(groups: Sequence[Moments]) -> Floats:
    return np.array([group.mean for group in groups])


def _blend(weight: Floats, own: Floats, other: Floats) -> Floats:
    return weight * own + (1 - weight) * other


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _between(means: Floats, weights: Floats) -> Floats:
    """The weighted mean square between groups."""
    offsets = means - means[0]
    offsets -= (weights / _positive(weights.sum(axis=0)) * offsets).sum(axis=0)
    return np.asarray((weights * offsets**2).sum(axis=0) / (len(means) - 1))


def _standardized(means: Floats, weights: Floats) -> Floats:
    """t or F, given the reciprocal of each mean's variance."""
    f = _between(means, weights)
    return np.sign(means[0] - means[1]) * np.sqrt(f) if len(means) == 2 else f


def effective_counts(groups: Sequence[Moments]) -> Floats:
    """Each group's counts, discounted by how much noisier than the pool it is overall."""
    counts = np.array([group.count for group in groups])
    ratios, df = variance_ratios(groups)[:, None], np.maximum(counts - 1, 1)
    return np.asarray(counts / ratios * (df * ratios).sum(axis=0) / df.sum(axis=0))


def variance_ratios(groups: Sequence[Moments]) -> Floats:
    """Each group's variance over the noisiest group's, as a geometric mean over features."""
    varying = np.all([group.variance > 0 for group in groups], axis=0)
    if not varying.any():
        return np.ones(len(groups))
    logs = [np.log(g.variance[varying]) - log_chi_square(g.df[varying])[0] for g in groups]
    levels = np.mean(logs, axis=1)
    return np.asarray(np.exp(levels - levels.max()))


def normal_scores(values: Floats) -> Floats:
    """A covariate that suits raw and log scales alike. Ties share a score, and NaN stays NaN."""
    from scipy.special import ndtri

    known = ~np.isnan(values)
    _, position, ties = np.unique(values[known], return_inverse=True, return_counts=True)
    scores = np.full(len(values), np.nan)
    scores[known] = ndtri((np.cumsum(ties) - ties / 2) / known.sum())[position]
    return scores
