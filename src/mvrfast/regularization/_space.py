"""The coordinates in which a group's features are clustered."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.regularization._stabilization import faint_and_bright

SPACES = ("auto", "linear", "log")
# On a log scale the brightest features are about as noisy as the faintest, or less so. On a raw one
# they are many times noisier. In between, a long tail of high means tells the two apart.
_RAW_RATIO, _RAW_RATIO_IF_SKEWED, _SKEW = 6.0, 3.0, 0.1
# Below this share of the faint features' sd, differences between sds no longer matter.
_SD_KNEE = 0.1
# Far enough for any outlier, and near enough for k-means in single precision.
_FARTHEST = 1000


def choose_space(mean: Floats, sd: Floats) -> str:
    faint, bright = faint_and_bright(mean, sd)
    if not bright > _RAW_RATIO_IF_SKEWED * faint:
        return "linear"
    skewed = mean.mean() - np.median(mean) > _SKEW * mean.std()
    return "log" if skewed or bright > _RAW_RATIO * faint else "linear"


@dataclass(frozen=True)
class Space:
    """The mean and sd as they are or, given a `unit`, their inverse hyperbolic sines in that unit.

    Those are logarithms for large values, but stay linear through 0, so zeros and negative means
    need no special case. Beyond `outlying`, the sd counts linearly again: on a logarithmic scale
    a wild value would be too near to get a cluster of its own, and would set the scale of others.
    """

    unit: float | None = None
    stretch: float = 1.0
    outlying: float = np.inf

    @classmethod
    def fit(cls, name: str, mean: Floats, sd: Floats) -> "Space":
        if name == "linear" or not (unit := faint_and_bright(mean, sd)[0]) > 0:
            return cls()
        # Means that span little would else be lost beside the noise of the log sds.
        spread = float(np.arcsinh(mean / unit).std())
        highest = float(np.sort(sd)[-min(len(sd), 3 + len(sd) // 1000)])
        return cls(unit, 1 / spread if 1e-9 < spread < 1 else 1.0, 2 * max(highest, unit))

    def points(self, mean: Floats, sd: Floats) -> Floats:
        points = np.column_stack([mean, sd])
        if self.unit is not None:
            points /= [self.unit, _SD_KNEE * self.unit]
            np.arcsinh(points, out=points)
            points[:, 0] *= self.stretch
            points[:, 1] += np.clip(sd / self.outlying - 1, 0, _FARTHEST)
        return points
