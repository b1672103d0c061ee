"""What is known of each feature apart from its effect, as rows for the priors' regressions."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats, Mask
from mvrfast.model._internal import LinearFit, spline_rows

_MANY_FEATURES = 500
# A pattern that fewer features show is not fitted.
_FEWEST_ALIKE = 20


@dataclass(frozen=True, eq=False)
class Covariates:
    """`level` is a spline of the mean's rank. All rows are centered but the constant."""

    for_variance: Floats
    for_odds: Floats
    level: Floats

    @classmethod
    def of(cls, fit: LinearFit, usable: Mask, support: Floats | None) -> "Covariates":
        mean = np.where(usable, fit.means, np.nan)
        n_knots = 5 if usable.sum() > _MANY_FEATURES else 3
        missing = np.where(usable, np.isnan(fit.values).mean(axis=0), np.nan)
        variance = [np.ones((1, len(mean))), spline_rows(mean, n_knots)]
        if ((missing > 0) & (fit.residuals.df > 0)).sum() >= _FEWEST_ALIKE:
            variance += [spline_rows(missing, 2), spline_rows(np.sign(missing), 2)]
        odds = [level := spline_rows(_ranks(mean), 3)]
        if support is not None:
            logs = np.where(usable, np.log(np.maximum(support, 1)), np.nan)
            variance.append(spline_rows(logs, 3))
            odds.append(spline_rows(_ranks(logs), 2))
        return cls(np.vstack(variance), np.vstack(odds), level)


def _ranks(values: Floats) -> Floats:
    """Ties share their mean rank, and NaN stays."""
    known = ~np.isnan(values)
    _, position, counts = np.unique(values[known], return_inverse=True, return_counts=True)
    ranks = np.full(len(values), np.nan)
    ranks[known] = (np.cumsum(counts) - counts / 2)[position]
    return ranks
