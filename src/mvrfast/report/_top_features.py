"""The features, groups and samples that a figure shows, and their order."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from mvrfast._support.grouping import SINGLE_GROUP
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices
from mvrfast.comparison import Comparison, ContrastResult
from mvrfast.report._sizes import MOST_LISTED, MOST_SAMPLES

_MOST_GROUPS, _FEATURES_FOR_GROUPS = 12, 40
# More would make cells that are too small to see.
_MOST_CORRELATED, _FEATURES_CORRELATED = 120, 3000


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


def feature_means(result: Comparison) -> Floats:
    """A few samples at a time, since the matrix may be too large to copy."""
    values, (sums, counts) = result.normalized, np.zeros((2, result.normalized.shape[1]))
    for first in range(0, len(values), 64):
        sums += np.nansum(some := values[first : first + 64], axis=0)
        counts += (~np.isnan(some)).sum(axis=0)
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def group_codes(result: Comparison) -> Indices:
    """Each sample's group, by its position."""
    checks, levels = result.sample_checks, {x: k for k, x in enumerate(result.group_means)}
    return np.array([levels[x] for x in checks.groups or ()] or [0] * len(checks.samples), np.intp)


def by_group(result: Comparison) -> Indices:
    """The samples' positions, one group after another."""
    return np.argsort(group_codes(result), kind="stable")


def rows_by_group(result: Comparison) -> dict[Hashable, Indices]:
    levels = list(result.group_means) or [SINGLE_GROUP]
    ends = np.cumsum(np.bincount(group_codes(result), minlength=len(levels)))
    return dict(zip(levels, np.split(by_group(result), ends[:-1]), strict=True))


def shown_groups(
    result: Comparison, contrast: ContrastResult, ranked: Indices
) -> tuple[list[Hashable], int]:
    """The groups that a contrast compares, or else all, and their number.

    Of too many, it gives those in which the best features are farthest from the other groups.
    """
    means = result.group_means
    groups = [x for x in contrast.groups if x in means] or list(means) or [SINGLE_GROUP]
    if len(groups) <= _MOST_GROUPS:
        return groups, len(groups)
    best = np.array([means[group][ranked[:_FEATURES_FOR_GROUPS]] for group in groups])
    known = ~np.isnan(best)
    center = np.nansum(best, axis=0) / np.maximum(known.sum(axis=0), 1)
    farthest = np.where(known, np.abs(best - center), 0).argmax(axis=0)
    extreme = list(dict.fromkeys(farthest.tolist()))[: _MOST_GROUPS * 2 // 3]
    # The largest group, often the control, and some ordinary ones show what those differ from.
    sizes = Counter(result.sample_checks.groups)
    largest = max(range(len(groups)), key=lambda k: sizes[groups[k]])
    ordinary = spread_out(len(groups), _MOST_GROUPS).tolist()
    chosen = list(dict.fromkeys([*extreme, largest, *ordinary]))
    return [groups[k] for k in sorted(chosen[:_MOST_GROUPS])], len(groups)


def correlated(result: Comparison) -> tuple[Indices, Floats]:
    """The samples to show, by group, and their correlations."""
    order = by_group(result)
    if len(order) <= MOST_SAMPLES:
        return order, result.sample_checks.correlation[np.ix_(order, order)]
    import pandas as pd

    shown = order[spread_out(len(order), _MOST_CORRELATED)]
    some = spread_out(result.normalized.shape[1], _FEATURES_CORRELATED)
    return shown, pd.DataFrame(result.normalized[np.ix_(shown, some)].T).corr().to_numpy()


@dataclass(frozen=True, eq=False)
class HeatMap:
    """`values` are features by samples, less each feature's mean and over its sd."""

    features: Indices
    samples: Indices
    values: Floats

    @classmethod
    def of(cls, result: Comparison, contrast: ContrastResult, n: int) -> "HeatMap":
        features, samples = best(contrast, n), by_group(result)
        if len(result.group_means) > MOST_LISTED:
            rows = rows_by_group(result)
            samples = np.concatenate([rows[x] for x in shown_groups(result, contrast, features)[0]])
        samples = samples[spread_out(len(samples), MOST_SAMPLES)]
        values = result.normalized[np.ix_(samples, features)].T
        counts = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True), 1)
        values = values - np.nansum(values, axis=1, keepdims=True) / counts
        sd = np.sqrt(np.nansum(values**2, axis=1, keepdims=True) / counts)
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
