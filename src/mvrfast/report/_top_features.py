"""The best-ranked features of a contrast, and their order in a heat map."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats, Indices
from mvrfast.comparison import Comparison, ContrastResult


def best(contrast: ContrastResult, n: int) -> Indices:
    order = np.argsort(-contrast.score, kind="stable")[:n]
    return order[~np.isnan(contrast.qvalue[order])]


def feature_ids(result: Comparison) -> list[str]:
    ids = range(result.normalized.shape[1]) if result.features is None else result.features
    return list(map(str, ids))


def feature_names(result: Comparison) -> list[str]:
    """The first gene name where there is one, else the id."""
    ids = feature_ids(result)
    genes = result.annotations.get("label", ids)
    return [str(gene).partition(";")[0] or id_ for gene, id_ in zip(genes, ids, strict=True)]


def by_group(result: Comparison) -> Indices:
    """The samples' positions, one group after another."""
    groups, levels = result.sample_checks.groups, list(result.group_means)
    return np.argsort(
        [levels.index(x) for x in groups or ()] or result.sample_checks.shift * 0, kind="stable"
    )


@dataclass(frozen=True, eq=False)
class HeatMap:
    """`values` are features by samples, less each feature's mean and over its sd."""

    features: Indices
    samples: Indices
    values: Floats

    @classmethod
    def of(cls, result: Comparison, contrast: ContrastResult, n: int) -> "HeatMap":
        features, samples = best(contrast, n), by_group(result)
        values = result.normalized[np.ix_(samples, features)].T
        values = values - np.nanmean(values, axis=1, keepdims=True)
        sd = np.sqrt(np.nanmean(values**2, axis=1, keepdims=True))
        values /= np.where(sd > 0, sd, 1)
        # Gaps are mostly low values, and are taken as such for the order alone.
        order = _leaves(np.nan_to_num(values, nan=-1.5))
        return cls(features[order], samples, values[order])


def _leaves(points: Floats) -> list[int]:
    """The order of average linkage. Importing SciPy's would take longer than the whole report."""
    distances = np.sqrt(((points[:, None] - points) ** 2).sum(axis=2))
    np.fill_diagonal(distances, np.inf)
    members = {i: [i] for i in range(len(points))}
    while len(members) > 1:
        i, j = sorted(map(int, np.unravel_index(distances.argmin(), distances.shape)))
        sizes = len(members[i]), len(members[j])
        distances[i] = distances[:, i] = np.average(distances[[i, j]], axis=0, weights=sizes)
        distances[j] = distances[:, j] = np.inf
        members[i] += members.pop(j)
    return members.get(0, [])
