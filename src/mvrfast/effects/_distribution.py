"""The distribution of true effects, learned from all features (compare Stephens 2017)."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats, Indices
from mvrfast.effects._mixture import Evidence, Mixture

# The smallest effect, in standard errors. Smaller ones cannot be told from none, and count as none.
_SMALLEST = 2.5
# Effects in the data's units: the ratio of neighbouring means, and the sd over the mean.
_RATIO, _WIDTH, _MOST_SIZES = 1.4, 0.2, 14
# Effects in each feature's standard errors.
_SIZES_IN_SE, _WIDTH_IN_SE = _SMALLEST * 2.0 ** np.arange(4), 0.35
_PRIOR_UNCHANGED, _PRIOR_CHANGED = 10.0, 1.0
# A gain in log likelihood below this is no signal.
_LEAST_GAIN = 2.0


@dataclass(frozen=True, eq=False)
class EffectDistribution:
    """A mixture and its fitted counts. `gain` is its log likelihood over that of no effects."""

    mixture: Mixture
    counts: Floats
    gain: float

    @classmethod
    def fit(
        cls, scores: Evidence, weights: Floats, signed: bool, by_chance: float, workers: int
    ) -> "EffectDistribution":
        """Three nested models are fitted, and each counts as far as it beats the one before.

        In the first, effects scale with the noise and go both ways alike, which ranks as t does.
        The second adds effects of a fixed size, and the third lets rises and falls differ.
        `by_chance` is the gain that correlated features can give without any such pattern.
        """
        mixture, size = _mixture(scores, signed)
        relative = mixture.components[:, [0, 2]].any(axis=1) == 0
        ties = [np.where(size == 0, 0, -1), np.where(relative, size, -1), size]
        ties += [np.arange(len(size))] * signed
        (_, nothing), (counts, last), *richer = mixture.fit(scores, weights, ties, workers)
        least, gain, blend = _LEAST_GAIN * weights.max(), last - nothing, 1.0
        blended = counts
        for (more, likelihood), doubt in zip(richer, (0.3 * by_chance, by_chance), strict=False):
            step = max(likelihood - last, 0)
            blend = step**2 / (step**2 + (least + doubt) ** 2)
            blended = blended + blend * (more - blended)
            gain, last = gain + blend * step, likelihood
        return cls(mixture, blended, gain)

    @property
    def has_signal(self) -> bool:
        return self.gain >= _LEAST_GAIN

    @property
    def unchanged(self) -> float:
        """The share of features without an effect."""
        return float(self.counts[0] / self.counts.sum())

    @property
    def prior_odds(self) -> Floats:
        """Of a rise and of a fall."""
        falls = self.mixture.components[1:, :2].sum(axis=1) < 0
        return np.asarray(np.bincount(falls, self.counts[1:], 2) / self.counts[0])

    def log_odds(self, scores: Evidence, workers: int) -> Floats:
        """Two rows: of a rise and of a fall, against no effect."""
        return self.mixture.log_odds(scores, self.counts, workers)


def _mixture(scores: Evidence, signed: bool) -> tuple[Mixture, Indices]:
    """The components, and a number for each that its mirror image shares."""
    unit = scores.typical_se
    largest = np.abs(scores.z * scores.se).max() / unit
    sizes = _SMALLEST * _RATIO ** np.arange(_MOST_SIZES)
    sizes = sizes[: max(int((sizes < largest * _RATIO).sum()), 1)]
    means = np.zeros((len(_SIZES_IN_SE) + len(sizes), 2))
    means[: len(_SIZES_IN_SE), 1], means[len(_SIZES_IN_SE) :, 0] = _SIZES_IN_SE, sizes
    number = np.arange(1, len(means) + 1)
    if signed:
        sds = means * [_WIDTH, _WIDTH_IN_SE]
        changed, number = np.block([[means, sds], [-means, sds]]), np.tile(number, 2)
    else:
        changed = np.hstack([np.zeros_like(means), means])
    prior = np.append(_PRIOR_UNCHANGED, np.full(len(changed), _PRIOR_CHANGED / len(changed)))
    return Mixture(np.vstack([np.zeros(4), changed]), prior, unit), np.append(0, number)
