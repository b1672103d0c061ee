"""A prior for variances that follows several covariates, and that outliers do not sway."""

from typing import NamedTuple

import numpy as np

from mvrfast._support.errors import in_words
from mvrfast._support.sampling import spread_out
from mvrfast._support.splines import spline_rows
from mvrfast._support.types import Floats, Indices
from mvrfast.model._linear import LinearFit, Residuals
from mvrfast.model._prior import is_coarse
from mvrfast.model._statistic import ErrorVariance

_FEWEST_FEATURES, _MOST_FEATURES = 50, 5000
_MANY_FEATURES, _FEWEST_WITH_GAPS = 500, 20
_MOST_STEPS, _SETTLED = 25, 1e-3
_LEAST_DF, _MOST_DF = 0.5, 200.0
# Outliers are this share of the features, under a prior of these df and this multiple of the scale.
_OUTLIERS, _OUTLIER_DF, _OUTLIER_SCALE = 5e-4, 2.0, 2.0
# Factors on the prior's df are rounded to this many steps for each doubling, up to this many.
# More would trust the prior for faint genes whose replicates truly vary, and make false calls.
_STEPS_PER_DOUBLING, _MOST_FACTOR_STEPS = 4, 6


class _Kinds(NamedTuple):
    """The pairs of residual df and factor on the prior's df, and each feature's pair.

    They are few, which saves most calls of the special functions.
    """

    df: Floats
    factors: Floats
    position: Indices

    @classmethod
    def of(cls, df: Floats, factors: Floats | None) -> "_Kinds":
        keys, width = df.astype(np.intp), int(df.max()) + 1
        if factors is not None:
            steps = np.clip(np.rint(np.log2(factors) * _STEPS_PER_DOUBLING), 0, _MOST_FACTOR_STEPS)
            keys = keys + width * steps.astype(np.intp)
        present = np.bincount(keys) > 0
        step, whole_df = np.divmod(np.flatnonzero(present), width)
        position = (np.cumsum(present) - 1)[keys]
        return cls(whole_df.astype(float), np.exp2(step / _STEPS_PER_DOUBLING), position)

    def take(self, features: Indices) -> "_Kinds":
        return self._replace(position=self.position[features])

    def log_likelihoods(self, squares: Floats, prior_df: Floats) -> Floats:
        """Of each kind's `prior_df`, for sums of squares over the prior's scale."""
        from scipy.special import gammaln

        both, at = (self.df + prior_df) / 2, self.position
        constants = gammaln(both) - gammaln(prior_df / 2) - self.df / 2 * np.log(prior_df)
        return np.asarray(constants[at] - both[at] * np.log1p(squares / prior_df[at]))


def variance_terms(fit: LinearFit, mean: Floats, support: Floats | None) -> dict[str, Floats]:
    """The rows that the prior's scale may follow, by what they stand for.

    Features whose `mean` is NaN take no part.
    """
    usable = ~np.isnan(mean)
    terms = {"the mean": spline_rows(mean, 5 if usable.sum() > _MANY_FEATURES else 3)}
    missing = np.where(usable, (len(fit.values) - fit.totals.counts) / len(fit.values), np.nan)
    if ((missing > 0) & (fit.residuals.df > 0)).sum() >= _FEWEST_WITH_GAPS:
        rows = spline_rows(missing, 2), spline_rows(np.sign(missing), 2)
        terms["the share of missing values"] = np.vstack(rows)
    if support is not None:
        logs = np.where(usable, np.log(np.maximum(support, 1)), np.nan)
        terms["the number of peptides"] = spline_rows(logs, 3)
    return {name: rows for name, rows in terms.items() if len(rows)}


def robust_variance(
    residuals: Residuals, mean: Floats, terms: dict[str, Floats], factors: Floats | None = None
) -> ErrorVariance:
    """Smyth's moderation, with the prior's log scale linear in the rows of `terms`.

    The prior is fitted by maximum likelihood. A feature that is far noisier than it allows borrows
    less, as with limma's robust option. With few features or coarse values, this is limma's trend.
    Any `factors` multiply the prior's degrees of freedom, feature by feature.
    """
    variance, df = residuals.variance, residuals.df
    known = np.flatnonzero((df > 0) & ~np.isnan(mean))
    if len(known) < _FEWEST_FEATURES or (
        residuals.flat_df.any() and is_coarse(residuals.squares[known])
    ):
        return ErrorVariance.moderated(residuals, mean, mean)
    at, covariates = known, np.vstack([np.ones(len(mean)), *terms.values()])
    if len(known) > _MOST_FEATURES:
        at = known[np.argsort(variance[known])[spread_out(len(known), _MOST_FEATURES)]]
    unit = float(np.median(variance[at]))
    ratios = np.clip(variance[at] / unit, 1e-8, 1e60)
    kinds = _Kinds.of(df, factors)
    slopes, prior_df = _fit(ratios, kinds.take(at), covariates[:, at])

    logs = np.einsum("k,kg->g", slopes, covariates)
    scale = unit * np.exp(np.clip(logs, logs[at].min(), logs[at].max()))
    outlier = _chance_of_outlier(np.minimum(residuals.squares / scale, 1e60), kinds, prior_df)
    outlier = np.where(outlier > 0.01, outlier, 0).round(2)
    usual_df = prior_df * kinds.factors[kinds.position]
    own_df = usual_df * (np.minimum(_OUTLIER_DF, usual_df) / usual_df) ** outlier
    posterior = (residuals.squares + own_df * scale) / (df + own_df)
    prior = "a robust prior" + f" that follows {in_words(terms)}" * bool(terms)
    return ErrorVariance(np.where(np.isnan(mean), np.nan, posterior), df + own_df, prior_df, prior)


def _fit(variance: Floats, kinds: _Kinds, covariates: Floats) -> tuple[Floats, float]:
    """Fisher scoring of the scaled F distribution, for the slopes and the log df in turn."""
    from scipy.special import digamma, zeta

    ridge = 1e-6 * np.eye(len(covariates))
    logs, df = np.log(variance), kinds.df[kinds.position]
    slopes = np.linalg.solve(covariates @ covariates.T + ridge, covariates @ logs)
    prior_df = 4.0
    for _ in range(_MOST_STEPS):
        squares = df * np.exp(np.clip(logs - slopes @ covariates, -50, 100))
        weights = 1 - _chance_of_outlier(squares, kinds, prior_df)
        lent_by_kind = prior_df * kinds.factors
        lent = lent_by_kind[kinds.position]
        total, share = df + lent, squares / (squares + lent)
        by_kind = np.bincount(kinds.position, weights, len(kinds.df))

        information = weights * df * lent / (2 * (total + 2))
        cross = -(covariates @ (2 * information / total))
        halves, both = lent_by_kind / 2, (kinds.df + lent_by_kind) / 2
        trigammas = by_kind @ ((zeta(2, halves) - zeta(2, both)) * halves**2)
        corner = trigammas - (information * (total + 4) / total).sum()
        slope_in_scale = weights * (total * share - df) / 2
        slope_in_df = by_kind @ ((digamma(both) - digamma(halves)) * halves)
        slope_in_df += (slope_in_scale - weights * lent / 2 * np.log1p(squares / lent)).sum()

        gram = (covariates * information) @ covariates.T + ridge
        step, along = np.linalg.solve(gram, np.stack([covariates @ slope_in_scale, cross], 1)).T
        change = (slope_in_df - cross @ step) / max(corner - cross @ along, 1e-9)
        following = float(np.clip(prior_df * np.exp(np.clip(change, -1, 1)), _LEAST_DF, _MOST_DF))
        change, prior_df = np.log(following / prior_df), following
        step = step - along * change
        largest = np.abs(step @ covariates).max()
        slopes = slopes + step / max(largest / 2, 1)
        if max(largest, abs(change) / 5) < _SETTLED:
            break
    return np.asarray(slopes, float), prior_df


def _chance_of_outlier(squares: Floats, kinds: _Kinds, prior_df: float) -> Floats:
    """`squares` are residual sums of squares over the prior's scale."""
    df = kinds.df[kinds.position]
    usual = kinds.log_likelihoods(squares, prior_df * kinds.factors)
    wide = kinds.log_likelihoods(squares / _OUTLIER_SCALE, np.full(len(kinds.df), _OUTLIER_DF))
    wide -= df / 2 * np.log(_OUTLIER_SCALE)
    odds = _OUTLIERS * np.exp(np.minimum(wide - usual, 100)) * (squares > df)
    return np.asarray(odds / (1 + odds))
