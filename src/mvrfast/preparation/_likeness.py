"""How alike the samples are: principal components and correlations."""

from dataclasses import dataclass

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.components import leading_axes
from mvrfast._support.types import Floats
from mvrfast.model._internal import LinearFit, as_points, inner_products


def principal_components(fit: LinearFit, most: int) -> tuple[Floats, Floats]:
    centered, kept = fit.values - fit.means, min(most, len(fit.values) - 1)
    if fit.large:
        points = as_points(centered)
        (sizes, axes), total = leading_axes(points, kept), np.vdot(points, points)
    else:
        sizes, axes = np.linalg.eigh(inner_products(centered))
        total = np.maximum(sizes, 0).sum()
        sizes, axes = np.maximum(sizes[::-1][:kept], 0), axes[:, ::-1][:, :kept]
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(sizes))])
    return axes * signs * np.sqrt(sizes * centered.shape[1]), sizes / total


@dataclass(eq=False)
class LaterCorrelations:
    """Gives them when it is called. Their number is the square of the samples'."""

    values: Floats
    found: Floats | None = None

    def __call__(self) -> Floats:
        if self.found is None:
            require_memory("the samples' correlations", 6 * 8.0 * len(self.values) ** 2)
            self.found = correlations(self.values)
        return self.found


def correlations(values: Floats) -> Floats:
    seen, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values - np.nanmean(values))
    with np.errstate(invalid="ignore", divide="ignore"):
        counts = seen @ seen.T
        means = filled @ seen.T / counts
        variances = filled**2 @ seen.T / counts - means**2
        covariance = filled @ filled.T / counts - means * means.T
        return np.asarray(np.clip(covariance / np.sqrt(variances * variances.T), -1, 1))
