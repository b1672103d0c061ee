"""How alike the samples are: principal components and correlations."""

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.model._internal import inner_products


def principal_components(values: Floats, most: int) -> tuple[Floats, Floats]:
    sizes, axes = np.linalg.eigh(inner_products(values - np.nanmean(values, axis=0)))
    sizes, axes = np.maximum(sizes[::-1], 0), axes[:, ::-1]
    kept = min(most, len(values) - 1)
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    return (axes * signs * np.sqrt(sizes * values.shape[1]))[:, :kept], sizes[:kept] / sizes.sum()


def correlations(values: Floats) -> Floats:
    seen, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values - np.nanmean(values))
    with np.errstate(invalid="ignore", divide="ignore"):
        counts = seen @ seen.T
        means = filled @ seen.T / counts
        variances = filled**2 @ seen.T / counts - means**2
        covariance = filled @ filled.T / counts - means * means.T
        return np.asarray(np.clip(covariance / np.sqrt(variances * variances.T), -1, 1))
