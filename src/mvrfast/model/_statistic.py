"""The moderated t and F (Smyth 2004), and the law of any t or F."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.model._linear import Estimate, Residuals
from mvrfast.model._prior import Prior


@dataclass(frozen=True, eq=False)
class ErrorVariance:
    """Each feature's error variance, or NaN, and its degrees of freedom, the prior's included.

    `prior` describes the prior, for a methods paragraph.
    """

    variance: Floats
    df: Floats
    prior_df: float | None = None
    prior: str = "a prior that follows the mean"

    @classmethod
    def moderated(
        cls, residuals: Residuals, mean: Floats, covariate: Floats | None = None
    ) -> "ErrorVariance":
        """Shrunk toward a prior that all features give, around a trend if there is a covariate."""
        variance, df = residuals.variance, residuals.df.copy()
        # The prior is told of the features that are fitted exactly.
        flat = (df == 0) & (residuals.flat_df > 0)
        variance[flat], df[flat] = 0, residuals.flat_df[flat]
        if covariate is not None:
            variance[np.isnan(covariate)] = np.nan
        prior = Prior.fit(variance, df, mean, covariate)
        return cls(*prior.moderate(variance, df), prior.df)

    @classmethod
    def unmoderated(cls, residuals: Residuals) -> "ErrorVariance":
        return cls(residuals.variance, np.where(residuals.df > 0, residuals.df, np.nan), 0.0, "")


@dataclass(frozen=True, eq=False)
class Statistic:
    """Values by feature, and the degrees of freedom of a law that they follow or resemble.

    `between_df` is None for a t.
    """

    value: Floats
    between_df: Floats | int | None
    df: Floats | None = None
    prior_df: float | None = None

    @classmethod
    def of(cls, estimate: Estimate, error: ErrorVariance) -> "Statistic":
        """A t, or an F over those parts of the contrast that a feature's values determine."""
        between_df = np.where(estimate.df > 0, estimate.df, np.nan)
        f = estimate.squares / between_df / error.variance
        if estimate.full_df > 1:
            return cls(f, between_df, error.df, error.prior_df)
        row = np.argmax((estimate.unscaled > 0).any(axis=1))
        return cls(np.sign(estimate.effect[row]) * np.sqrt(f), None, error.df, error.prior_df)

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
