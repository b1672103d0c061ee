"""Chooses one group's clusters by the similarity statistic."""

from dataclasses import dataclass

import numpy as np

from mvrfast import kernels
from mvrfast._progress import Progress
from mvrfast._types import Floats, Indices, Labels
from mvrfast.regularization._moments import UNCLUSTERED, Moments, borrow_spread, center_and_scale
from mvrfast.regularization._reference import Reference
from mvrfast.regularization._search import Search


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
    values: Floats, search: Search, reference: Reference, progress: Progress
) -> Profile:
    """Find how many clusters make one group's data look most like standard normal noise."""
    clustering, measuring = progress.split(2, 1)
    moments = Moments.of(values)
    partitions = cluster_moments(moments, search, clustering)
    observed, n_points = _log_dispersion(
        values, moments, partitions, search, reference.n_dims, measuring
    )
    expected = reference.mean_at(n_points)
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


def cluster_moments(moments: Moments, search: Search, progress: Progress) -> list[Labels]:
    """Partition the features by mean and standard deviation, once for each k."""
    usable = moments.usable
    points = np.column_stack([moments.mean[usable], np.sqrt(moments.variance[usable])])
    partitions = [np.full(len(usable), UNCLUSTERED, dtype=np.int32) for _ in search.ks]
    if usable.any():
        # The method needs random starts. On raw intensities k-means++ finds a far lower inertia by
        # spending its clusters on outliers, and the bulk of the features is then poorly served.
        results = kernels.kmeans_path(
            points,
            [min(k, len(points)) for k in search.ks],
            n_starts=search.n_starts,
            init="random",
            rng=search.seed,
            workers=search.workers,
            progress=progress,
        )
        for labels, result in zip(partitions, results, strict=True):
            labels[usable] = result.labels
    return partitions


def stopping_rule(similarity: Floats, se: Floats) -> int:
    """The last position within one standard error of the minimum, or the first if there is none."""
    if not np.isfinite(similarity).any():
        return 0
    best = np.nanargmin(similarity)
    return int(np.flatnonzero(similarity <= similarity[best] + se[best])[-1])


def _log_dispersion(
    values: Floats,
    moments: Moments,
    partitions: list[Labels],
    search: Search,
    n_dims: int,
    progress: Progress,
) -> tuple[Floats, int]:
    """log W(k) of the standardized features with at least `n_dims` values, and their number."""
    kept = moments.count >= n_dims
    points = values.T[kept]
    observed_first = np.argsort(np.isnan(points), axis=1, kind="stable")
    points = np.take_along_axis(points, observed_first[:, :n_dims], axis=1)

    inertia = np.zeros(len(search.ks))
    for i, (k, report) in enumerate(zip(search.ks, progress.split(*search.ks), strict=True)):
        if k < len(points):
            center, scale = center_and_scale(moments, partitions[i], search.scale)
            standardized = (points - center[kept, None]) / borrow_spread(center, scale)[kept, None]
            inertia[i] = kernels.kmeans(
                standardized,
                k,
                n_starts=search.n_starts,
                rng=search.seed,
                workers=search.workers,
                progress=report,
            ).inertia
    with np.errstate(divide="ignore"):
        return np.log(inertia), len(points)


def _by_rising_mean(labels: Labels, moments: Moments) -> Labels:
    clustered = labels != UNCLUSTERED
    codes = np.unique(labels[clustered], return_inverse=True)[1]
    means = np.bincount(codes, moments.mean[clustered]) / np.bincount(codes)
    renumbered = labels.astype(np.int32)
    renumbered[clustered] = np.argsort(np.argsort(means, kind="stable"))[codes]
    return renumbered
