"""Finds samples that are far more alike than replicates: one sample, entered twice."""

import numpy as np

from mvrfast._support.progress import Progress
from mvrfast._support.sampling import affordable, spread_out
from mvrfast._support.threads import in_threads
from mvrfast._support.types import Floats, Indices, Labels, Mask
from mvrfast.model._likeness import Likeness

# A duplicate's squared distance is below these shares of a replicate's and its next neighbour's.
_COPY, _COPY_OF_NEXT = 0.15, 0.3
# Among many samples, each is compared with its nearest few. Those are sought on some features,
# within sets of samples that lie on the same sides of a few planes, and so several times over.
_N_NEIGHBOURS, _FEWEST_SOUGHT, _MOST_IN_SET, _N_SEARCHES = 3, 128, 300, 8
# On those features, a copy is within this share of a replicate's distance.
_WORTH_A_LOOK = 0.35


def find_copies(
    likeness: Likeness, variances: Floats, blocks: Labels | None
) -> list[tuple[int, int]]:
    """`variances` are the samples'. Samples of one block are meant to be alike."""
    fit = likeness.fit
    df = (1 - fit.plain_leverages()) @ np.maximum(variances, 1)
    typical = 2 * (likeness.residuals**2).sum() / df
    if not typical > 0:
        return []
    if fit.large:
        others, distances = _near_neighbours(likeness, typical)
    else:
        gram = likeness.gram
        distances = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
        np.fill_diagonal(distances, np.inf)
        others = np.indices(distances.shape)[1]
    following = np.sort(distances, axis=1)[:, 1]
    limit = np.minimum(following[:, None], following[others]) * _COPY_OF_NEXT
    alike = distances < np.maximum(np.minimum(limit, _COPY * typical), 1e-4 * typical)
    if blocks is not None:
        alike &= blocks[:, None] != blocks[others]
    pairs = np.sort([np.nonzero(alike)[0], others[alike]], axis=0).T
    return sorted({(int(i), int(j)) for i, j in pairs})


def _near_neighbours(likeness: Likeness, typical: float) -> tuple[Indices, Floats]:
    """Each sample's, and their squared distances: infinite if none is far below the `typical`."""
    values, order = likeness.fit.values, likeness.fit.order
    some = values[:, spread_out(values.shape[1], affordable(len(values), 1000, _FEWEST_SOUGHT))]
    seen = ~np.isnan(some)
    points = (np.where(seen, some, 0) / np.sqrt(typical)).astype(np.float32)

    def search(seed: int, _: Progress) -> Floats:
        found = np.empty((2, len(points), _N_NEIGHBOURS))
        for rows in _sets(points, order, np.random.default_rng(seed)):
            found[:, rows] = _nearest_within(points[rows], seen[rows], rows)
        return found

    seeds = range(_N_SEARCHES if len(points) > _MOST_IN_SET else 1)
    found = np.concatenate([*in_threads(search, seeds, likeness.fit.workers)], axis=2)
    others, rough = found[0].astype(np.intp), found[1]
    by_sample = np.argsort(others, axis=1, kind="stable")
    others = np.take_along_axis(others, by_sample, axis=1)
    rough = np.take_along_axis(rough, by_sample, axis=1)
    rough[:, 1:][others[:, 1:] == others[:, :-1]] = np.inf
    others = np.take_along_axis(others, np.argsort(rough, axis=1)[:, :_N_NEIGHBOURS], axis=1)
    distances = np.full(others.shape, np.inf)
    for i in np.flatnonzero(rough.min(axis=1) < _WORTH_A_LOOK):
        squares = (values[others[i]] - values[i]) ** 2
        n_shared = (~np.isnan(squares)).sum(axis=1)
        np.divide(np.nansum(squares, axis=1), n_shared, out=distances[i], where=n_shared > 0)
    return others, distances


def _sets(points: Floats, rows: Indices, random: np.random.Generator) -> list[Indices]:
    """Halves the samples by random planes, which seldom part two that are close."""
    sets = [rows]
    while len(sets[0]) > _MOST_IN_SET:
        places = points @ random.standard_normal((points.shape[1],), np.float32)
        rising = (at[np.argsort(places[at], kind="stable")] for at in sets)
        sets = [half for at in rising for half in np.array_split(at, 2)]
    return sets


def _nearest_within(points: Floats, seen: Mask, rows: Indices) -> tuple[Indices, Floats]:
    """By the mean square over the features that both have. `points` has 0 for the others."""
    marks = seen.astype(points.dtype)
    own = points**2 @ marks.T
    # Without a shared feature, they count as replicates.
    distances = (own + own.T - 2 * (points @ points.T) + 1e-3) / (marks @ marks.T + 1e-3)
    np.fill_diagonal(distances, np.inf)
    nearest, found = np.empty((2, _N_NEIGHBOURS, len(rows)))
    for k in range(_N_NEIGHBOURS):
        at = np.arange(len(rows)), distances.argmin(axis=1)
        nearest[k], found[k], distances[at] = at[1], distances[at], np.inf
    return rows[nearest.T.astype(np.intp)], found.T


def first_copies(copies: list[tuple[int, int]], ranks: Indices) -> Indices:
    """For each sample, the first that it is a copy of and has the same design as, or itself.

    Samples with the same row of the design have one of the `ranks`.
    """
    first = np.arange(len(ranks))
    for i, j in copies:
        if ranks[i] == ranks[j]:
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
