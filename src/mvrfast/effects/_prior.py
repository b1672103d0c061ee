"""The distribution of true effects, learned from all features: equations 5 to 8."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mvrfast import _core
from mvrfast._support.errors import InputError, counted
from mvrfast._support.quantiles import median
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_floats, as_number
from mvrfast.effects._null import NullDistribution
from mvrfast.effects._statistics import Statistics

if TYPE_CHECKING:
    import pandas as pd

# The sizes of effects in standard errors double from this one on, each with this sd over its mean.
_SMALLEST, _N_SIZES, _SD_OVER_MEAN = 2**-0.5, 7, 0.25
# Imagined before the data: this many unchanged features, and as many changed ones,
# which get rarer with this power of their size.
_PRIOR_FEATURES, _PRIOR_DECAY = 3.0, 1.5


class _Column(IntEnum):
    """Of the table of components."""

    MEAN, MEAN_IN_SE, SD_OVER_MEAN, GRADE, COUNT, PRIOR_COUNT = range(6)


def _before_the_data() -> Floats:
    """The table of components, with the prior counts as the counts."""
    return _components(_SMALLEST, _N_SIZES, _SD_OVER_MEAN, _PRIOR_FEATURES, _PRIOR_DECAY).copy()


@cache
def _components(
    smallest: float, n_sizes: int, sd_over_mean: float, n_features: float, decay: float
) -> Floats:
    sizes = smallest * 2.0 ** np.arange(n_sizes)
    rarity = np.tile(sizes**-decay, 2)
    table = np.zeros((1 + 2 * n_sizes, len(_Column)))
    table[1 : 1 + n_sizes, _Column.MEAN] = table[1 + n_sizes :, _Column.MEAN_IN_SE] = sizes
    table[1:, _Column.SD_OVER_MEAN] = sd_over_mean
    table[1:, _Column.GRADE] = np.tile(np.log2(2 * sizes) / 2, 2)
    table[:, _Column.COUNT :] = n_features * np.append(1, rarity / rarity.sum())[:, None]
    return table


class Posterior(NamedTuple):
    """The rows that the kernel gives. `mean` is in standard errors."""

    log_local_fdr: Floats
    mean: Floats
    log_likelihood: Floats
    size_slope: Floats
    sign_slope: Floats


@dataclass(frozen=True, eq=False, repr=False)
class EffectPrior:
    """The distribution of true effects: no effect, or one of 14 pairs of normal distributions.

    The two of a pair have opposite means. Seven pairs have a fixed size, and seven scale with each
    feature's standard error.

    Attributes
    ----------
    counts
        The number of features that each component explains, plus its prior count.
    typical_se
        The median standard error, which is the unit of the fixed sizes.
    size_slopes, sign_slopes
        By covariate: how it favours large effects, and positive ones. A covariate that other
        estimates lack is ignored there.
    """

    counts: Floats
    typical_se: float
    size_slopes: Mapping[str, Floats] = field(default_factory=dict)
    sign_slopes: Mapping[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        counts = as_floats("counts", self.counts)
        if counts.shape != (1 + 2 * _N_SIZES,) or not ((counts >= 0) & (counts < 1e12)).all():
            raise InputError(f"counts must be {1 + 2 * _N_SIZES} numbers from 0 to 1e12")
        as_number("typical_se", self.typical_se, 1e-300, 1e300)
        for kind, n_terms in (("size_slopes", 2), ("sign_slopes", 1)):
            for name, slopes in getattr(self, kind).items():
                given, n = as_floats(kind, slopes), n_terms if name else 1
                if given.shape != (n,) or not np.isfinite(given).all():
                    raise InputError(f"{kind}[{name!r}] must be {counted(n, 'finite number')}")

    @property
    def components(self) -> Floats:
        """The table that the kernels of ``mvrfast.cython_api`` take."""
        table = _before_the_data()
        table[:, _Column.COUNT] = np.maximum(self.counts, table[:, _Column.PRIOR_COUNT])
        return table

    def to_frame(self) -> "pd.DataFrame":
        """One row per component: its mean in the effects' units or in standard errors, and share.

        The shares are those before the covariates tilt them.
        """
        import pandas as pd

        mean, mean_in_se, sd_over_mean, _, counts, _ = self.components.T
        means = {"mean": mean * self.typical_se, "mean_in_se": mean_in_se}
        return pd.DataFrame(means | {"sd_over_mean": sd_over_mean, "share": counts / counts.sum()})

    def __repr__(self) -> str:
        unchanged = self.counts[0] / np.sum(self.counts)
        return f"EffectPrior({unchanged:.0%} without an effect, typical_se={self.typical_se:.3g})"


def fit_prior(statistics: Statistics, null: NullDistribution) -> EffectPrior:
    """The components' counts, the slopes of the covariates, and then the counts under those."""
    table = _before_the_data()
    if not len(statistics.z):
        return EffectPrior(table[:, _Column.COUNT], 1.0)
    typical_se = median(statistics.se)
    blocks = [*statistics.size_terms.values(), *statistics.sign_terms.values()]
    ends = np.cumsum([len(rows) for rows in blocks])
    # Correlated features tell less than independent ones, by this design effect.
    design_effect = 1 + statistics.weights.sum() * null.correlation
    counts, slopes = _core.fit_tilted_mixture(
        _untilted_points(typical_se, statistics),
        statistics.weights,
        table,
        null.width,
        np.vstack(blocks),
        ends[len(statistics.size_terms) - 1],
        design_effect,
    )
    parts = iter(np.split(slopes, ends[:-1]))
    size_slopes = {name: next(parts) for name in statistics.size_terms}
    sign_slopes = {name: next(parts) for name in statistics.sign_terms}
    return EffectPrior(counts, typical_se, size_slopes, sign_slopes)


def posterior(
    prior: EffectPrior,
    statistics: Statistics,
    null: NullDistribution,
    min_effect: float,
    workers: int,
) -> Posterior:
    points, widths = _points(prior, statistics), (null.width, null.test_width)
    threshold = min_effect / prior.typical_se
    return Posterior(
        *_core.mixture_posterior(points, prior.components, *widths, threshold, True, workers)
    )


def prior_chances(prior: EffectPrior, statistics: Statistics) -> Floats:
    """Rows for no effect, a positive one and a negative one, before a feature's values are seen.

    Two more hold what the latter add to the expected size, at the typical standard error.
    """
    size, sign = _points(prior, statistics)[-2:]
    table = prior.components
    grades, counts = table[1:, [_Column.GRADE, _Column.COUNT]].T
    means = (table[1:, _Column.MEAN] + table[1:, _Column.MEAN_IN_SE]) * prior.typical_se
    (rise, rise_size), (fall, fall_size) = (
        np.stack([counts, counts * means]) @ np.exp(np.clip(np.outer(grades, tilt), -20, 20)) / 2
        for tilt in (size + sign, size - sign)
    )
    none = np.full(len(size), table[0, _Column.COUNT])
    return np.asarray(np.stack([none, rise, fall, rise_size, fall_size]) / (none + rise + fall))


def _untilted_points(typical_se: float, statistics: Statistics) -> Floats:
    points = np.zeros((5, len(statistics.z)))
    points[0], points[1], points[2] = statistics.z, typical_se / statistics.se, statistics.df
    return points


def _points(prior: EffectPrior, statistics: Statistics) -> Floats:
    points = _untilted_points(prior.typical_se, statistics)
    pairs = (prior.size_slopes, statistics.size_terms), (prior.sign_slopes, statistics.sign_terms)
    for tilt, (slopes, terms) in zip(points[-2:], pairs, strict=True):
        for name in terms:
            if name in slopes:
                tilt += np.einsum("k,kg->g", slopes[name], terms[name])
    return points
