"""The test statistics with a law of their own, and the paper's, from each group's moments.

Each is a t, first group minus second, for two groups, and an F for more. An F is over the groups
in which a feature has values.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvrfast._types import Floats, Labels
from mvrfast.inference._groups import Groups, positive, weighted_mean
from mvrfast.model._prior import Prior
from mvrfast.regularization._moments import UNCLUSTERED, borrow_spread, cluster_average, merge


@dataclass(frozen=True, eq=False)
class Statistic:
    """Values by feature, and the degrees of freedom of a law that they follow or resemble.

    `between_df` is None for a t.
    """

    value: Floats
    between_df: Floats | int | None
    df: Floats | None = None
    prior: Prior | None = None

    @classmethod
    def of(
        cls,
        groups: Groups,
        means: Floats,
        weights: Floats,
        df: Floats | None = None,
        prior: Prior | None = None,
    ) -> "Statistic":
        """Compare means, given the reciprocal of each one's variance."""
        between_df = groups.between_df
        f = between_squares(means, weights) / between_df
        if len(groups) == 2:
            return cls(np.sign(means[0] - means[1]) * np.sqrt(f), None, df, prior)
        return cls(f, between_df, df, prior)

    def nominal_pvalue(self) -> Floats:
        from scipy import special

        assert self.df is not None
        df = np.minimum(self.df, 1e9)
        if self.between_df is None:
            return np.asarray(2 * special.stdtr(df, -np.abs(self.value)))
        return np.asarray(special.fdtrc(self.between_df, df, self.value))

    def score(self) -> Floats:
        """Larger is more extreme. Nominal p-values put features with gaps on a par with others."""
        if self.df is None:
            return np.abs(self.value)
        return -np.log(np.maximum(self.nominal_pvalue(), np.finfo(float).tiny))


def welch(groups: Groups) -> Statistic:
    """Welch's t, or his one-way F (1951). NaN where a variance of 0 leaves it undefined."""
    groups = groups.replicated()
    noise, df = groups.variance / positive(groups.count), np.maximum(groups.df, 1)
    if len(groups) == 2:
        total = positive(noise.sum(axis=0))
        t = (groups.mean[0] - groups.mean[1]) / np.sqrt(total)
        return Statistic(t, None, 1 / ((noise / total) ** 2 / df).sum(axis=0))
    present, n_present = groups.count > 0, groups.between_df + 1
    weights = np.where(present, 1 / positive(noise), 0)
    rest = present * (1 - weights / positive(weights.sum(axis=0)))
    imbalance = (rest**2 / df).sum(axis=0) / (n_present**2 - 1)
    weights /= 1 + 2 * (n_present - 2) * imbalance
    return Statistic.of(groups, groups.mean, weights, 1 / (3 * imbalance))


def moderated(groups: Groups, trend: bool) -> Statistic:
    """Smyth's moderated t or F. As in limma, features without a test inform the prior too."""
    own = groups.pooled_variance
    level = groups.level()
    prior = Prior.fit(own, groups.within_df, level, level if trend else None)
    variance, df = prior.moderate(own, groups.within_df)
    return Statistic.of(groups, groups.mean, groups.count / positive(variance), df, prior)


def mvr(groups: Groups, partitions: Sequence[Labels]) -> Statistic:
    """Equation 12 of Dazard and Rao, and the F whose two-group case is its square."""
    groups = groups.replicated()
    # The features that a group has too few values of make one more cluster there.
    merged = merge([np.where(groups.testable, labels + 1, UNCLUSTERED) for labels in partitions])
    mean, variance = (
        np.array([cluster_average(*pair, merged) for pair in zip(*both, strict=True)])
        for both in ((groups.mean, groups.count), (groups.variance, groups.df))
    )
    if len(groups) == 2:
        noise = (variance / positive(groups.count)).sum(axis=0)
        noise = borrow_spread(weighted_mean(mean, groups.count), noise)
        return Statistic((mean[0] - mean[1]) / np.sqrt(noise), None)
    variance = np.array([borrow_spread(*pair) for pair in zip(mean, variance, strict=True)])
    weights = np.where(groups.count > 0, groups.count / variance, 0)
    return Statistic.of(groups, Groups.filled(groups.count, mean, variance).mean, weights)


def between_squares(means: Floats, weights: Floats) -> Floats:
    """The weighted sum of squares between groups."""
    offsets = means - means[0]
    offsets -= weighted_mean(offsets, weights)
    return np.asarray((weights * offsets**2).sum(axis=0))
