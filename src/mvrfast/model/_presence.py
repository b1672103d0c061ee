"""The values that each feature has in one group of samples, and how its gaps follow abundance."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.ascent import maximize
from mvrfast._support.caching import cached_property
from mvrfast._support.grouping import in_canonical_order
from mvrfast._support.totals import Totals
from mvrfast._support.types import Floats, Indices

# For speed, features are counted in steps of this size on a logit scale.
GAP_STEP = 0.2
# A group of more samples may be a screen's control, and keeps what each contrast asks of it.
_FEW_SAMPLES = 8
# The prior sds of the curve's intercept and slope.
_CURVE_SDS = np.array([4.0, 1.0])


@dataclass(frozen=True, eq=False)
class Presence:
    """Among some samples: each feature's number of values, and their mean or NaN.

    `fullness_variance` is that of the samples' numbers of values.
    """

    count: Indices
    mean: Floats
    n_samples: int
    fullness_variance: float = 0.0

    @classmethod
    def of(cls, values: Floats, rows: Indices) -> "Presence":
        totals = Totals.of(values, in_canonical_order(values, rows))
        variance = float(np.var(totals.sizes, ddof=1)) if len(rows) > 1 else 0.0
        # Without gaps, one number serves all features, and saves their memory.
        whole = totals.sizes.min() == values.shape[1]
        count = np.broadcast_to(np.intp(len(rows)), values.shape[1]) if whole else totals.counts
        return cls(count, totals.means, len(rows), variance)

    @property
    def confirmed(self) -> Floats:
        """Given one value, the share of the other samples that have one too."""
        return np.maximum(self.count - 1, 0) / max(self.n_samples - 1, 1)

    @property
    def fullness(self) -> float:
        """The typical sample's number of values."""
        return float(self.count.sum() / self.n_samples)

    @property
    def lowest(self) -> float:
        return float(self._ranked[0][0])

    def gap_logit(self, levels: Floats) -> Floats:
        """Of a gap beside a value, at these abundances."""
        intercept, slope = self._curve
        return np.asarray(intercept + slope * np.interp(levels, *self._ranked))

    def excess(self, sd: Floats) -> Floats:
        """By how much each feature's mean is too high, because its lowest values are missing.

        `sd` is that of its values. Under a logistic curve, a missing value is lower than a seen one
        by the slope times their variance. The curve of the means is flatter than that of single
        values, so twice its slope is taken, but never more than a sharp limit would do.
        """
        # A screen's control is asked with the same sd for each contrast.
        asked, found = vars(self).get("_last_excess", (None, sd))
        if asked is None or not np.array_equal(asked, sd, equal_nan=True):
            found = self._excess(sd)
            if self.n_samples > _FEW_SAMPLES:
                vars(self)["_last_excess"] = sd, found
        return np.asarray(found)

    def _excess(self, sd: Floats) -> Floats:
        from scipy.special import ndtri

        found = np.zeros(len(sd))
        if not ((self.count > 0) & (self.count < self.n_samples)).any():
            return found
        at = self.rising[gappy := np.flatnonzero(self.count[self.rising] < self.n_samples)]
        mean, sd, lacking = (
            self.mean[at],
            np.nan_to_num(sd[at]),
            1 - self.count[at] / self.n_samples,
        )
        fall = self._curve[1] * (np.interp(mean - 2 * sd, *self._ranked) - self._own_ranks[gappy])
        shares = np.arange(1, self.n_samples + 1) / self.n_samples
        sharp = (np.exp(-(ndtri(shares) ** 2) / 2) / np.sqrt(2 * np.pi) / shares)[
            self.count[at] - 1
        ]
        found[at] = sd * np.clip(lacking * fall, 0, sharp)
        return found

    @cached_property
    def rising(self) -> Indices:
        """The features that have a value, by their means. Their logits are found fastest so."""
        seen = np.flatnonzero(self.count)
        return seen[np.argsort(self.mean[seen])]

    @cached_property
    def _own_ranks(self) -> Floats:
        """The logit of the rank of each feature in `rising`."""
        places = np.cumsum(np.diff(self.mean[self.rising], prepend=-np.inf) > 0) - 1
        return np.asarray(self._ranked[1][places])

    @cached_property
    def _ranked(self) -> tuple[Floats, Floats]:
        """The features' means, and the logits of their ranks.

        Ranks place the limit of detection of this group itself, be it sharp or gradual.
        """
        means = self.mean[self.rising]
        ends = np.flatnonzero(np.diff(means, append=np.inf)) + 1
        shares = (ends - np.diff(ends, prepend=0) / 2) / len(means)
        return means[ends - 1], np.log(shares / (1 - shares))

    @cached_property
    def _curve(self) -> Floats:
        """A logistic regression on the logit of the rank, among the features that have a value."""
        from scipy.special import expit

        seen = self.rising
        if self.n_samples == 1:
            return np.array([np.log((len(self.count) - len(seen) + 1) / len(seen)), -0.5])
        ranks = self._own_ranks
        steps = np.rint(ranks / GAP_STEP).astype(np.intp)
        steps -= steps.min()
        n_features = np.bincount(steps)
        kept = n_features > 0
        x = np.bincount(steps, ranks)[kept] / n_features[kept]
        gaps = np.bincount(steps, 1 - self.confirmed[seen])[kept] / n_features[kept]
        predictors, trials = (
            np.stack([np.ones(len(x)), x]),
            n_features[kept] * (self.n_samples - 1.0),
        )

        def terms(coefficients: Floats) -> tuple[Floats, Floats]:
            logit = coefficients @ predictors
            return gaps * logit - np.logaddexp(0, logit), predictors * (gaps - expit(logit))

        share = (trials @ gaps + 1) / (trials.sum() + 2)
        return maximize(
            terms, trials.astype(float), np.array([np.log(share / (1 - share)), 0]), _CURVE_SDS**-2
        )
