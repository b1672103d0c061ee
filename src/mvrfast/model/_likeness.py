"""The samples as points, whose distances say how alike they are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.model._linear import ErrorModel, LinearFit


def inner_products(centered: Floats) -> Floats:
    """Of the samples: means over the features that both have."""
    seen, filled = (~np.isnan(centered)).astype(float), np.nan_to_num(centered)
    return np.asarray(filled @ filled.T / np.maximum(seen @ seen.T, 1))


def as_points(centered: Floats) -> Floats:
    """Rows without gaps that have about those inner products, at a cost linear in the samples."""
    seen = ~np.isnan(centered)
    scale = np.sqrt(centered.shape[1]) / np.maximum(seen.sum(axis=1), 1)
    return np.asarray(np.where(seen, centered, 0) * scale[:, None])


@dataclass(frozen=True, eq=False)
class Likeness:
    """`fit` has centered features on comparable scales, and neither weights nor blocks."""

    fit: LinearFit

    @classmethod
    def of(cls, fit: LinearFit) -> "Likeness":
        centered = fit.values - fit.means
        spread = np.nanmean(centered**2, axis=0)
        # Halfway to its own spread, a noisy feature does not decide, and a changed one still shows.
        centered /= np.sqrt(np.sqrt(spread) * np.sqrt(np.median(spread)))
        return cls(fit.refit(centered, ErrorModel()))

    @property
    def n_features(self) -> int:
        return int(self.fit.values.shape[1])

    @cached_property
    def gram(self) -> Floats:
        """The inner products of a small design's samples."""
        return inner_products(self.fit.values)

    @cached_property
    def points(self) -> Floats:
        """A row for each sample. Their inner products are means over the features."""
        if self.fit.large:
            return as_points(self.fit.values)
        sizes, axes = np.linalg.eigh(self.gram)
        return np.asarray(axes * np.sqrt(np.maximum(sizes, 0)))

    @cached_property
    def residuals(self) -> Floats:
        """What the design leaves of the points."""
        return self.fit.unexplained(self.points)
