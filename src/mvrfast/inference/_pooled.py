"""The default p-values: each feature's moderated statistic among the resampled ones of all."""

import math
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvrfast import _core
from mvrfast._support.executors import Executor, as_completed, result_of
from mvrfast._support.progress import Progress
from mvrfast._support.types import Floats, Labels
from mvrfast.inference._exchangeable import Exchangeable
from mvrfast.inference._moderation import Moderation
from mvrfast.kernels._internal import Resamples
from mvrfast.model._internal import Statistic

Counts = NDArray[np.int64]

# The null is counted in bins of the root of a chi-square. A bin is 0.4% of a p-value of 0.0001.
_BIN_WIDTH, _HIGHEST_ROOT = 2.0**-10, 32
# The tail's slope is fitted to this many of the largest null scores...
_TAIL = 100
# ...and takes over from counting where fewer than this many are left to count.
_COUNTABLE = 10
_MOST_PER_CALL, _MOST_PER_TASK, _MOST_TASKS = 8192, 256, 64


@dataclass(frozen=True, eq=False)
class PooledNull:
    """The resampled scores that occurred, rising, and how many are at least as large as each.

    A score is a nominal -log p-value, whose tail is about exponential.
    """

    scores: Floats
    n_reaching: Floats

    @classmethod
    def draw(
        cls,
        source: Exchangeable,
        moderation: Moderation,
        resamples: Resamples,
        workers: int,
        executor: Executor | None,
        progress: Progress,
    ) -> "PooledNull":
        count = _Counter.of(source, moderation, resamples)
        counts, done = np.zeros((len(resamples.sizes) - 1, count.n_bins), np.int64), 0
        if executor is None:
            for orders in resamples.parts(_MOST_PER_CALL):
                weights = done, len(orders), resamples.count - done - len(orders)
                counts += count(orders, workers, progress.split(*weights)[1])
                done += len(orders)
        else:
            size = min(math.ceil(resamples.count / _MOST_TASKS), _MOST_PER_TASK)
            with closing(as_completed(executor, count, resamples.parts(size))) as ended:
                for orders, future in ended:
                    counts += result_of(future)
                    done += len(orders)
                    progress(done / resamples.count)
        rows, bins = np.nonzero(counts)
        # A value counts at its bin's upper end, so that ties count as extreme.
        scores = _chi_square_score(((bins + 1) * _BIN_WIDTH) ** 2, rows.astype(float) + 1)
        return cls.of(scores, counts[rows, bins])

    @classmethod
    def of(cls, scores: Floats, counts: Counts) -> "PooledNull":
        distinct, position = np.unique(scores, return_inverse=True)
        return cls(distinct, np.bincount(position, counts)[::-1].cumsum()[::-1])

    @property
    def size(self) -> float:
        return float(self.n_reaching.max(initial=0))

    @property
    def floor(self) -> float:
        """The smallest p-value that any data could get."""
        return 0.0 if self.size >= 2 * _TAIL else 1 / (1 + self.size)

    @property
    def extrapolated_below(self) -> float:
        """The p-value under which the fitted tail speaks, or 0 if none is fitted."""
        return 0.0 if self.floor else _COUNTABLE / (1 + self.size)

    def pvalues(self, observed: Floats) -> Floats:
        if self.size == 0:
            return np.where(np.isnan(observed), np.nan, 1.0)
        # Between two null scores, p falls smoothly to the next count, so that features do not tie.
        n_extreme = np.interp(observed, self.scores, self.n_reaching, right=0)
        expected = 1 + n_extreme
        if not self.floor:
            start, scale = self._tail()
            beyond = observed > start
            fitted = _COUNTABLE * np.exp((start - observed[beyond]) / scale)
            # The fit may not deny what was counted: a tail can be heavier than its start suggests.
            expected[beyond] = np.maximum(fitted, n_extreme[beyond] - 0.5)
        return np.maximum(expected / (1 + self.size), np.finfo(float).tiny)

    def _tail(self) -> tuple[float, float]:
        """Where the exponential tail starts, and its mean excess."""
        ranks = np.arange(1, _TAIL + 2)
        largest = self.scores[np.searchsorted(-self.n_reaching, -ranks, side="right") - 1]
        # A null that thins out faster than the nominal law is not trusted to go on doing so.
        return largest[_COUNTABLE - 1], max(1.0, float((largest[:-1] - largest[-1]).mean()))


def chi_square_score(statistic: Statistic) -> Floats:
    """The kernel's score of a t or an F: by Bartlett's approximation, which needs one logarithm."""
    assert statistic.df is not None
    between_df = 1.0 if statistic.between_df is None else statistic.between_df
    with np.errstate(over="ignore"):
        f = statistic.value**2 if statistic.between_df is None else statistic.value
        chi_square = (statistic.df + between_df / 2 - 1) * np.log1p(between_df * f / statistic.df)
    return _chi_square_score(chi_square, between_df)


def _chi_square_score(chi_square: Floats, df: Floats | float) -> Floats:
    from scipy.special import chdtrc, log_ndtr

    if np.all(np.equal(df, 1)):
        # Many times faster, and with no limit to the tail.
        return np.asarray(-log_ndtr(-np.sqrt(chi_square)) - math.log(2))
    return np.asarray(-np.log(np.maximum(chdtrc(df, chi_square), np.finfo(float).tiny)))


@dataclass(frozen=True, eq=False)
class _Counter:
    """Counts the statistics of some resamples, by their numerator's degrees of freedom and bin."""

    noise: Floats
    sizes: list[int]
    ratios: list[float]
    prior_variance: Floats
    lowest_share: Floats
    prior_df: float
    most_df: float
    permuted: bool

    @classmethod
    def of(cls, source: Exchangeable, moderation: Moderation, resamples: Resamples) -> "_Counter":
        group_order, rows = source.canonical_order()
        groups, noise = moderation.groups, source.noise[rows]
        permuted = resamples.scheme != "bootstrap"
        if not permuted:
            # Draws from n centered values have (n - 1) / n of the variance in the prior.
            n = np.maximum(groups.count.sum(axis=0), 2)
            noise *= np.sqrt(n / (n - 1))
        # The zeros of constant features would dilute the null, and make all p-values too small.
        counted = groups.testable & ~groups.constant
        return cls(
            np.ascontiguousarray(noise),
            resamples.sizes,
            moderation.ratios[group_order].tolist(),
            np.where(counted, moderation.prior.variance, np.nan),
            moderation.lowest_share(),
            min(moderation.prior.df, 1e15),
            moderation.most_df,
            permuted,
        )

    @property
    def n_bins(self) -> int:
        return int((_HIGHEST_ROOT + math.sqrt(len(self.sizes))) / _BIN_WIDTH)

    def __call__(
        self, orders: Labels, workers: int = 1, progress: Progress | None = None
    ) -> Counts:
        features = self.noise, self.sizes, self.ratios, self.prior_variance, self.lowest_share
        resamples = self.prior_df, self.most_df, orders, self.permuted
        return _core.pooled_null(*features, *resamples, self.n_bins, _BIN_WIDTH, workers, progress)
