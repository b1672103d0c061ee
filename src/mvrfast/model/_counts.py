"""The model of counts: Poisson, around a mean whose logarithm follows the linear model.

The fit ends in working values and weights, on which all that is built for least squares works.
docs/counts.md has the equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mvrfast import _core
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices, Labels, Mask
from mvrfast.model._blocks import with_blocks
from mvrfast.model._linear import ErrorModel, Estimate, LinearFit, Residuals
from mvrfast.model._robust_prior import robust_variance, variance_terms
from mvrfast.model._sides import Sides
from mvrfast.model._sparse_design import Columns

# Normalized values are the log2 of the rate plus this, so that 0 has a logarithm.
LOG_OFFSET = 0.5
# The default min.count of edgeR's filterByExpr.
EXPRESSED_READS = 10
# Reads that are added for each coefficient, so that a group without any has a finite effect. A
# sixth would centre the statistic of an unchanged feature on 0, and a half its estimate.
_PRIOR_READS = 0.25
# Of the natural logarithms between replicates. Above this range the approximation gets poor.
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-3, 4.0
# A feature's variance is at least this share of the common one.
_LEAST_SHARE = 0.25
# The errors in the log means at which a fit ends: where it only gives variances, and else.
_ROUGHLY, _SETTLED = 1e-2, 1e-6
# Sums of squares below this are mostly the error of the iteration.
_NEGLIGIBLE = 1e-3
# In a screen, so many of a group's samples show the shape of its likelihood.
_MOST_OF_SIDE = 8


@dataclass(frozen=True, eq=False)
class Counts:
    """`logs` is the unweighted fit of the normalized values.

    A count is its rate times its exposure. `exposures` are by sample and feature, or have one
    column for all features. `exact` is False where the size of one read had to be estimated.
    """

    logs: LinearFit
    exposures: Floats
    usable: Mask
    exact: bool

    @cached_property
    def log_depths(self) -> Floats:
        """Each sample's typical exposure, as a natural logarithm."""
        return np.asarray(np.log(self.exposures).mean(axis=1))

    def take(self, features: Indices) -> "Counts":
        exposures = self.exposures
        if exposures.shape[1] > 1:
            exposures = exposures.take(features, axis=1)
        return Counts(self.logs.take(features), exposures, self.usable[features], self.exact)

    def expressed(self) -> "Counts":
        """Keeps what edgeR's filterByExpr would: 10 reads in about a group's worth of samples."""
        n_samples = 1 / self.logs.plain_leverages().max()
        n_samples = min(n_samples, 10 + 0.7 * (n_samples - 10))
        rates = np.exp2(self.logs.values) - LOG_OFFSET
        depth = np.exp(np.median(self.log_depths))
        enough = (rates * depth > EXPRESSED_READS - 1e-9).sum(axis=0) > n_samples - 1e-9
        kept = self.usable & enough
        return replace(self, usable=kept) if self.logs.residuals.df[kept].any() else self

    def levels(self) -> Floats:
        """The normalized value of each feature's total.

        The mean of the logarithms would follow the shallower group's noise, and so the effect.
        """
        reads, exposure = np.zeros((2, len(self.usable)))
        for i in self.logs.order:
            seen = ~np.isnan(self.logs.values[i])
            reads += np.where(seen, np.exp2(self.logs.values[i]), 0) * self.exposures[i]
            exposure += seen * self.exposures[i]
        return np.log2(reads / np.where(exposure > 0, exposure, np.nan))

    @cached_property
    def common_variance(self) -> float:
        """That of the brightest quarter, where logarithms show it well."""
        logs = self.logs
        known = logs.residuals.df > 0
        bright = known & (logs.means >= np.quantile(logs.means[known], 0.75))
        poisson = np.exp2(-logs.means[bright])
        excess = logs.residuals.variance[bright] * np.log(2) ** 2 - poisson
        return float(np.clip(np.median(excess), _LEAST_VARIANCE, _MOST_VARIANCE))


class _Linearized(NamedTuple):
    """The fit of the working values in log2, and each feature's mean weight and deviance.

    The fit's weights were multiplied by `factors`. `means` are the posterior Poisson means, if they
    were asked for.
    """

    fit: LinearFit
    weight: Floats
    deviance: Floats
    factors: Floats
    means: Floats


class _Regression:
    """The counts with their prior reads, ready for the kernel."""

    def __init__(self, counts: Counts, sample_weights: Floats | None) -> None:
        logs, self.exposures = counts.logs, counts.exposures
        self.logs, self.usable, self.errors = logs, counts.usable, ErrorModel(sample_weights)
        depths = np.exp(counts.log_depths)
        # By leverage, each group gets as many, and shares them out in proportion to depth.
        ones = logs.refit(np.ones((len(depths), 1)), ErrorModel(depths))
        self.prior_reads = _PRIOR_READS * np.maximum(ones.with_leverages()[1], 1e-12)

    @cached_property
    def rates(self) -> Floats:
        rates = np.exp2(self.logs.values)
        rates -= LOG_OFFSET
        np.maximum(rates, 0, out=rates)
        rates += self.prior_reads / self.exposures
        # Their effects and residuals would be those of the prior reads.
        rates[:, ~self.usable] = np.nan
        return rates

    @property
    def sample_weights(self) -> Floats:
        weights = self.errors.sample_weights
        return np.ones(len(self.prior_reads)) if weights is None else weights

    def solve(
        self, columns: Columns, variances: Floats, tolerance: float, linearized: bool = False
    ) -> tuple[Floats, ...]:
        return _core.fit_counts(
            self.rates,
            self.exposures,
            columns.rows,
            columns.size,
            self.logs.order.astype(np.int32),
            self.sample_weights,
            variances,
            linearized,
            linearized and self.logs.large and tolerance == _SETTLED,
            tolerance,
            self.logs.workers,
        )

    def linearize(self, variances: Floats, tolerance: float) -> "_Linearized":
        deviance, working, weights, squares, means = self.solve(
            self.logs.columns(), variances, tolerance, linearized=True
        )
        mean_weight, real = np.zeros((2, len(variances)))
        # The gaps are those of the logarithms, so most tables need no masks.
        gappy = self.logs.totals.sizes < len(variances)
        for i, has_gaps in zip(self.logs.order, gappy, strict=True):
            shares = np.maximum(1 - self.prior_reads[i] * (1 / weights[i] - variances), 0)
            seen = ~np.isnan(working[i]) if has_gaps else True
            np.add(mean_weight, weights[i], out=mean_weight, where=seen)
            np.add(real, np.minimum(shares, 1, out=shares), out=real, where=seen)
        mean_weight *= self.usable
        real *= self.usable
        n_seen = np.maximum(self.logs.totals.counts * self.usable, 1)
        # Prior reads have no noise, so a group that has only those leaves no residuals.
        factors = n_seen / np.maximum(real, 1)
        weights *= np.log(2) ** 2 * factors
        working /= np.log(2)
        fit = self.logs.refit(working, replace(self.errors, value_weights=weights))
        df = (self.logs.residuals.df + self.logs.residuals.flat_df) * self.usable
        vars(fit)["residuals"] = _residuals(squares * factors, df)
        return _Linearized(fit, np.maximum(mean_weight / n_seen, 1e-12), deviance, factors, means)


def _residuals(squares: Floats, df: Floats) -> Residuals:
    flat = squares < _SETTLED**2
    return Residuals(squares * ~flat * (df > 0), df * ~flat, df * flat)


def first_fit(counts: Counts, variance: float) -> LinearFit:
    """With one variance for all features, and no weights for the samples."""
    return _Regression(counts, None).linearize(np.full(len(counts.usable), variance), _ROUGHLY)[0]


class CountFit(LinearFit):
    """Its contrasts have the likelihood ratio's statistic, which holds for few reads too.

    `prior_df_factors` say how many times more alike the variances of features like each are than
    those of bright ones, for Poisson noise is the same in all.
    """

    # Only a large design has these: the posterior Poisson means, and what turns the unscaled
    # variance of an effect into its variance under the model, in natural logarithms.
    _poisson_means: Floats | None = None
    _unit: Floats

    def __init__(
        self, counts: Counts, sample_weights: Floats | None, blocks: Labels | None
    ) -> None:
        self._regression = _Regression(counts, sample_weights)
        common, means = counts.common_variance, counts.levels()
        first, weight, *_ = self._regression.linearize(np.full(len(means), common), _ROUGHLY)
        tested = np.where(counts.usable, means, np.nan)
        ratios = robust_variance(first.residuals, tested, variance_terms(first, tested, None))
        own = common + (np.nan_to_num(ratios.variance, nan=1) - 1) / weight
        self._variances = np.clip(own, _LEAST_SHARE * common, _MOST_VARIANCE)
        del first

        last = self._regression.linearize(self._variances, _SETTLED)
        second, self._deviance = last.fit, last.deviance
        # Only the shape of the weights changes. Their size is for the moderated variance to set.
        self._scale = weight / last.weight
        assert second.errors.value_weights is not None
        np.multiply(second.errors.value_weights, self._scale, out=second.errors.value_weights)
        np.multiply(second.residuals.squares, self._scale, out=second.residuals.squares)
        self._independent = second
        vars(self).update(vars(second if blocks is None else with_blocks(second, blocks)))
        vars(self)["means"], self.usable = means, counts.usable
        if counts.exact:
            self.prior_df_factors = 1 / (self._variances * last.weight)
        if self.large:
            self._poisson_means, self._unit = (
                last.means,
                np.log(2) ** 2 * last.factors * self._scale,
            )
            # Most contrasts do without them, and they are as large as the table.
            del self._regression.rates

    def without_blocks(self, contrasts: Sequence[Floats], found: list[Estimate]) -> list[Estimate]:
        """The contrasts' estimates, which this fit has `found`, had the samples no blocks."""
        return found if self.errors.blocks is None else self._independent.estimates(contrasts)

    def likelihood_ratio(self, weights: Floats, plain: Estimate, sides: Sides) -> Floats:
        """A contrast's statistic over Wald's. `plain` is its estimate without blocks."""
        if self._poisson_means is not None and sides.among_many(len(self.values)):
            gain = self._gain_among(sides, plain)
        else:
            smaller = self._regression.solve(self.columns(weights), self._variances, _SETTLED)
            gain = smaller[0] - self._deviance
        return np.asarray(
            (np.fmax(gain, 0) * self._scale + _NEGLIGIBLE) / (plain.squares + _NEGLIGIBLE)
        )

    def _gain_among(self, sides: Sides, plain: Estimate) -> Floats:
        """The rise in deviance, with the samples of other groups as a normal error."""
        assert self._poisson_means is not None
        assert sides.weights is not None
        weights, taken, shares = self._regression.sample_weights, [], []
        depths = self._regression.exposures[:, 0]
        for rows in sides.rows:
            rising = rows[np.lexsort([self._places[rows], depths[rows]])]
            taken.append(some := rising[spread_out(len(rows), _MOST_OF_SIDE)])
            shares.append(weights[some] * (weights[rising].sum() / weights[some].sum()))
        return _core.test_sides(
            self._poisson_means,
            np.concatenate(taken).astype(np.int32),
            np.concatenate(shares),
            np.cumsum([0, *map(len, taken)]).tolist(),
            sides.weights,
            np.stack(
                [self._variances, plain.effect[0] * np.log(2), plain.unscaled[0] * self._unit]
            ),
            1,
        )

    @cached_property
    def _places(self) -> Indices:
        return np.argsort(self._order)
