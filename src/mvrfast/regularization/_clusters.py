"""Partitions one group's features by their mean and standard deviation."""

import numpy as np

from mvrfast import _core, kernels
from mvrfast._progress import Progress
from mvrfast._types import Floats, Indices, Labels
from mvrfast.regularization._moments import UNCLUSTERED, Moments
from mvrfast.regularization._search import Search
from mvrfast.regularization._space import Space, choose_space

# The kernel gives 32-bit labels for all its k at once.
_MOST_LABELS = 2**22
# Without the full budget, centers are searched for among this many features...
_MOST_SEARCHED = 2**15
# ...or this many for each cluster.
_SEARCHED_PER_CLUSTER = 100


def space_of(moments: Moments, search: Search) -> str:
    """The space that the search asks for, or that suits these features."""
    if search.space != "auto":
        return search.space
    usable = np.flatnonzero(moments.usable)
    some = moments.take(usable[spread_out(len(usable), _MOST_SEARCHED)])
    return "linear" if search.full_budget else choose_space(some.mean, np.sqrt(some.variance))


def cluster_moments(moments: Moments, search: Search, progress: Progress) -> Labels:
    """One row of labels for each k."""
    usable = moments.usable
    _core.require_memory("the partitions", 1.0 * len(search.ks) * len(usable))
    narrow = np.min_scalar_type(-search.ks[-1])
    partitions = np.full((len(search.ks), len(usable)), UNCLUSTERED, dtype=narrow)
    if not usable.any():
        return partitions
    points, searched = _points(moments, search)

    ks = [min(k, len(searched)) for k in search.ks]
    step = _MOST_LABELS // len(searched) + 1
    parts = [slice(first, first + step) for first in range(0, len(ks), step)]
    for part, report in zip(parts, progress.split(*(sum(ks[at]) for at in parts)), strict=True):
        # The method needs random starts. k-means++ finds a lower inertia by spending its clusters
        # on outliers, and the bulk of the features is then poorly served.
        results = kernels.kmeans_path(
            searched,
            ks[part],
            n_starts=search.n_starts,
            init="random",
            rng=search.seed,
            workers=search.workers,
            progress=report,
        )
        for labels, result in zip(partitions[part], results, strict=True):
            if searched is points:
                labels[usable] = result.labels
            else:
                labels[usable] = _core.nearest_centers(points, result.centers, search.workers)
    return partitions


def spread_out(n: int, most: int) -> Indices:
    """Up to `most` positions below n: one from each of as many equal stretches.

    Steps of the golden ratio pick the place in each, so that no period in the data is followed.
    """
    if n <= most:
        return np.arange(n)
    bounds = np.arange(most + 1) * n // most
    shares = np.arange(1, most + 1) * (np.sqrt(5) - 1) / 2 % 1
    return np.asarray(bounds[:-1] + (shares * np.diff(bounds)).astype(np.intp))


def _points(moments: Moments, search: Search) -> tuple[Floats, Floats]:
    """The usable features in the search's space, and those among which centers are searched for."""
    usable = moments.usable
    mean, sd = moments.mean[usable], np.sqrt(moments.variance[usable])
    most = max(_MOST_SEARCHED, _SEARCHED_PER_CLUSTER * search.ks[-1])
    some = spread_out(len(mean), most)
    points = Space.fit(space_of(moments, search), mean[some], sd[some]).points(mean, sd)
    return points, points if search.full_budget or len(some) == len(points) else points[some]
