"""Chooses one group's clusters by the similarity statistic."""

from dataclasses import dataclass

import numpy as np

from mvrfast import _core, kernels
from mvrfast._progress import Progress
from mvrfast._types import Floats, Indices, Labels
from mvrfast.regularization._moments import UNCLUSTERED, Moments
from mvrfast.regularization._observed import Observed
from mvrfast.regularization._reference import Reference
from mvrfast.regularization._search import Search

_SCREENING_STARTS = 20
# The kernel gives 32-bit labels for all its k at once.
_MOST_LABELS = 2**22


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """How one group's clusters were chosen. The arrays by k are empty if its labels were given.

    Attributes
    ----------
    k
        The numbers of clusters that were tried.
    similarity
        ``abs(reference - observed)`` by k. Lower is closer to standard normal noise.
    se
        The standard error of the reference, by k.
    reference
        Mean log W*(k) of standard normal matrices.
    observed
        log W(k) of the standardized data.
    n_clusters
        The number of clusters chosen.
    labels
        Each feature's cluster, numbered from 0 by rising mean, or -1 with fewer than two values.
    at_boundary
        Whether the largest k of the range was chosen, so that a larger one might fit better.
    """

    k: Indices
    similarity: Floats
    se: Floats
    reference: Floats
    observed: Floats
    n_clusters: int
    labels: Labels
    at_boundary: bool

    def __repr__(self) -> str:
        tried = f"k={self.k[0]}..{self.k[-1]}" if len(self.k) else "labels given"
        return f"Profile(n_clusters={self.n_clusters}, {tried}, at_boundary={self.at_boundary})"


def profile_group(
    values: Floats, moments: Moments, search: Search, reference: Reference, progress: Progress
) -> Profile:
    """Find how many clusters make one group's data look most like standard normal noise."""
    clustering, measuring = progress.split(2 if search.full_budget else 6, 1)
    partitions = cluster_moments(moments, search, clustering)
    return choose_partition(values, moments, partitions, search, reference, measuring)


def choose_partition(
    values: Floats,
    moments: Moments,
    partitions: Labels,
    search: Search,
    reference: Reference,
    progress: Progress,
) -> Profile:
    standardized = Observed.of(values, reference.n_dims, moments, partitions, search)
    expected = reference.mean_at(len(standardized.points))
    observed = _log_dispersion(standardized, expected, reference.se, progress)
    similarity = np.abs(expected - observed)
    chosen = stopping_rule(similarity, reference.se)
    labels = _by_rising_mean(partitions[chosen], moments)
    return Profile(
        k=np.array(search.ks),
        similarity=similarity,
        se=reference.se.copy(),
        reference=expected,
        observed=observed,
        n_clusters=int(labels.max()) + 1,
        labels=labels,
        at_boundary=0 < chosen == len(search.ks) - 1,
    )


def given_profile(labels: Labels, moments: Moments) -> Profile:
    labels = _by_rising_mean(np.where(moments.usable, labels, UNCLUSTERED), moments)
    by_k = [np.empty(0) for _ in range(4)]
    similarity, se, reference, observed = by_k
    k = np.empty(0, dtype=np.intp)
    return Profile(k, similarity, se, reference, observed, int(labels.max()) + 1, labels, False)


def cluster_moments(moments: Moments, search: Search, progress: Progress) -> Labels:
    """Partition the features by mean and standard deviation, in one row for each k."""
    usable = moments.usable
    points = np.column_stack([moments.mean[usable], np.sqrt(moments.variance[usable])])
    _core.require_memory("the partitions", 1.0 * len(search.ks) * len(usable))
    narrow = np.min_scalar_type(-search.ks[-1])
    partitions = np.full((len(search.ks), len(usable)), UNCLUSTERED, dtype=narrow)
    ks = [min(k, len(points)) for k in search.ks] if len(points) else []
    step = _MOST_LABELS // len(usable) + 1
    parts = [slice(first, first + step) for first in range(0, len(ks), step)]
    for part, report in zip(parts, progress.split(*(sum(ks[own]) for own in parts)), strict=True):
        # The method needs random starts. On raw intensities k-means++ finds a far lower inertia by
        # spending its clusters on outliers, and the bulk of the features is then poorly served.
        results = kernels.kmeans_path(
            points,
            ks[part],
            n_starts=search.n_starts,
            init="random",
            rng=search.seed,
            workers=search.workers,
            progress=report,
        )
        for labels, result in zip(partitions[part], results, strict=True):
            labels[usable] = result.labels
    return partitions


def stopping_rule(similarity: Floats, se: Floats) -> int:
    """The last position within one standard error of the minimum, or the first if there is none."""
    if not np.isfinite(similarity).any():
        return 0
    best = np.nanargmin(similarity)
    return int(np.flatnonzero(similarity <= similarity[best] + se[best])[-1])


def _could_decide(similarity: Floats, se: Floats) -> Indices:
    """The positions that might be the minimum or the choice, if each were off by up to its se."""
    if not np.isfinite(similarity).any():
        return np.empty(0, np.intp)
    best = np.nanargmin(similarity)
    beyond = np.arange(len(se)) >= stopping_rule(similarity, se)
    return np.flatnonzero(similarity - se <= similarity[best] + se[best] * beyond)


def _log_dispersion(data: Observed, expected: Floats, se: Floats, progress: Progress) -> Floats:
    search, everywhere = data.search, np.arange(len(expected))
    if search.full_budget or search.n_starts <= _SCREENING_STARTS or len(expected) == 1:
        return data.log_dispersion(everywhere, search.n_starts, progress)
    screening, deciding = progress.split(1, 1)
    observed = data.log_dispersion(everywhere, _SCREENING_STARTS, screening)
    settled = everywhere[:0]
    while len(close := np.setdiff1d(_could_decide(np.abs(expected - observed), se), settled)):
        now, deciding = deciding.split(3, 1)
        observed[close] = data.log_dispersion(close, search.n_starts, now)
        settled = np.append(settled, close)
    return observed


def _by_rising_mean(labels: Labels, moments: Moments) -> Labels:
    clustered = labels != UNCLUSTERED
    codes = np.unique(labels[clustered], return_inverse=True)[1]
    means = np.bincount(codes, moments.mean[clustered]) / np.bincount(codes)
    renumbered = labels.astype(np.int32)
    renumbered[clustered] = np.argsort(np.argsort(means, kind="stable"))[codes]
    return renumbered
