"""Finds samples that are far more alike than replicates: one sample, entered twice."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats, Indices, Labels
from mvrfast.model._linear import LinearFit

# A duplicate's squared distance is below these shares of a replicate's and its next neighbour's.
_COPY, _COPY_OF_NEXT = 0.15, 0.3


def inner_products(centered: Floats) -> Floats:
    """Of the samples: means over the features that both have."""
    seen, filled = (~np.isnan(centered)).astype(float), np.nan_to_num(centered)
    return np.asarray(filled @ filled.T / np.maximum(seen @ seen.T, 1))


@dataclass(frozen=True, eq=False)
class Likeness:
    """The samples' inner products over `n_features` centered features, on comparable scales."""

    gram: Floats
    n_features: int

    @classmethod
    def of(cls, fit: LinearFit) -> "Likeness":
        centered = fit.values - np.nanmean(fit.values, axis=0)
        spread = np.nanmean(centered**2, axis=0)
        # Halfway to its own spread, a noisy feature does not decide, and a changed one still shows.
        scaled = centered / np.sqrt(np.sqrt(spread * np.median(spread)))
        return cls(inner_products(scaled), fit.values.shape[1])


def find_copies(
    gram: Floats, fit: LinearFit, variances: Floats, blocks: Labels | None
) -> list[tuple[int, int]]:
    """`variances` are the samples' under `fit`. Samples of one block are meant to be alike."""
    maker = fit.residual_maker()
    typical = 2 * (maker * gram).sum() / (np.diag(maker) @ np.maximum(variances, 1))
    distances = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
    np.fill_diagonal(distances, np.inf)
    following = np.sort(distances, axis=1)[:, min(1, len(gram) - 1)]
    limit = np.minimum(_COPY * typical, _COPY_OF_NEXT * np.minimum.outer(following, following))
    alike = distances < np.maximum(limit, 1e-4 * typical)
    if blocks is not None:
        alike &= blocks[:, None] != blocks
    return [(int(i), int(j)) for i, j in np.argwhere(np.triu(alike))]


def first_copies(copies: list[tuple[int, int]], design: Floats) -> Indices:
    """For each sample, the first that it is a copy of and has the same design as, or itself."""
    first = np.arange(len(design))
    for i, j in copies:
        if np.array_equal(design[i], design[j]):
            first[first == max(first[i], first[j])] = min(first[i], first[j])
    return first


def averaged(values: Floats, first: Indices) -> Floats:
    """A row for each set of copies."""
    kept, sizes = np.unique(first, return_counts=True)
    found = values[kept]
    for row in np.flatnonzero(sizes > 1):
        copies = np.sort(values[first == kept[row]], axis=0)
        n_seen = (~np.isnan(copies)).sum(axis=0)
        found[row] = np.nansum(copies, axis=0) / np.where(n_seen > 0, n_seen, np.nan)
    return found
