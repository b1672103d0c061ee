"""The kernels for clusters and for pairs of features, and the settings that all kernels share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mvrfast import _core
from mvrfast._support import validate
from mvrfast._support.errors import InputError, counted
from mvrfast._support.progress import tracking
from mvrfast._support.types import Floats, Labels, Reporter, Seed

_AXES = ("point", "dimension")


def instruction_set() -> str:
    """Name the code in use: "baseline", "avx2" or "avx512". ``MVRFAST_ISA`` caps it."""
    return _core.instruction_set()


def default_workers() -> int:
    """Count the CPUs that this process may use, capped by ``OMP_NUM_THREADS``."""
    return validate.as_workers(None)


@dataclass(frozen=True, eq=False, repr=False)
class KMeansResult:
    """The best partition that k-means found.

    Attributes
    ----------
    labels
        Each point's nearest center, from 0 to k - 1.
    centers
        Each cluster's mean, k by dimensions. If there are fewer distinct points than k, the
        surplus rows repeat the first and have no members.
    inertia
        The sum of squared distances from the points to their centers.
    seed
        The seed that repeats this result.
    """

    labels: Labels
    centers: Floats
    inertia: float
    seed: int

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.labels), 'point')}, k={len(self.centers)}"
        return f"KMeansResult({sizes}, inertia={self.inertia:.6g})"


def kmeans(
    points: ArrayLike,
    k: int,
    *,
    n_starts: int = 10,
    init: Literal["k-means++", "random"] = "k-means++",
    rng: Seed = 0,
    workers: int | None = None,
    progress: bool | Reporter = False,
) -> KMeansResult:
    """Cluster the rows of `points`, and keep the best of `n_starts` runs.

    The search runs in single precision where that is enough. The winner is finished in double
    precision, until no label changes.

    Parameters
    ----------
    points
        Finite values, points by dimensions.
    k
        The number of clusters, at most the number of points.
    init
        "k-means++" aims at the lowest inertia: greedy seeding, accelerated Lloyd steps, and a
        few attempts to improve the winner by adding and merging centers.
        "random" is the classic algorithm: distinct points drawn uniformly, then plain Lloyd steps.
    """
    ks = [validate.as_count("k", k)]
    return kmeans_path(
        points, ks, n_starts=n_starts, init=init, rng=rng, workers=workers, progress=progress
    )[0]


def kmeans_path(
    points: ArrayLike,
    ks: Iterable[int],
    *,
    n_starts: int = 10,
    init: Literal["k-means++", "random"] = "k-means++",
    rng: Seed = 0,
    workers: int | None = None,
    progress: bool | Reporter = False,
) -> list[KMeansResult]:
    """Give the result of :func:`kmeans` for each k in `ks`, in one threaded call."""
    matrix = validate.as_matrix("points", points, _AXES, allow_nan=False)
    counts = validate.as_counts("k", ks)
    if max(counts) > len(matrix):
        raise InputError(
            f"k={max(counts)} asks for more clusters than the {counted(len(matrix), 'point')}"
        )
    validate.check_choice("init", init, ("k-means++", "random"))
    n_starts = validate.as_count("n_starts", n_starts)
    seed, workers = validate.as_seed(rng), validate.as_workers(workers)
    with tracking(progress, "k-means") as report:
        labels, centers, inertia = _core.kmeans(
            matrix, counts, n_starts, init == "random", seed, workers, report
        )
    blocks = np.split(centers, np.cumsum(counts)[:-1])
    return [KMeansResult(labels[i], blocks[i], float(inertia[i]), seed) for i in range(len(counts))]


def dispersion(
    points: ArrayLike,
    labels: ArrayLike,
    *,
    metric: Literal["sqeuclidean", "euclidean"] = "sqeuclidean",
    workers: int | None = None,
    progress: bool | Reporter = False,
) -> float:
    """Sum D / (2 * size) over clusters, where D sums the distances over a cluster's ordered pairs.

    With "sqeuclidean" this is the within-cluster sum of squares. With "euclidean" every pair is
    visited, in memory proportional to the points.

    Parameters
    ----------
    points
        Finite values, points by dimensions.
    labels
        One number or name per point. Equal labels make a cluster.
    """
    matrix = validate.as_matrix("points", points, _AXES, allow_nan=False)
    clusters = validate.as_labels("labels", labels, len(matrix), "point")
    validate.check_choice("metric", metric, ("sqeuclidean", "euclidean"))
    workers = validate.as_workers(workers)
    with tracking(progress, "dispersion") as report:
        return _core.dispersion(matrix, clusters, metric == "sqeuclidean", workers, report)


def gaussian_reference(
    n_points: int,
    n_dims: int,
    ks: Iterable[int],
    *,
    n_references: int = 100,
    n_starts: int = 10,
    rng: Seed = 0,
    workers: int | None = None,
    progress: bool | Reporter = False,
) -> Floats:
    """Give log W*(k), the log k-means inertia of standard normal matrices, as references by ks.

    Each of `n_references` matrices of `n_points` by `n_dims` is clustered for every k, which must
    be below `n_points`.
    """
    n_points = validate.as_count("n_points", n_points)
    n_dims = validate.as_count("n_dims", n_dims)
    counts = validate.as_counts("k", ks)
    if max(counts) >= n_points:
        raise InputError(
            f"k={max(counts)} leaves no dispersion among {counted(n_points, 'point')}; "
            "every k must be below n_points"
        )
    n_references = validate.as_count("n_references", n_references)
    n_starts = validate.as_count("n_starts", n_starts)
    seed, workers = validate.as_seed(rng), validate.as_workers(workers)
    with tracking(progress, "reference") as report:
        return _core.gaussian_reference(
            n_points, n_dims, counts, 0, n_references, n_starts, False, seed, workers, report
        )[..., 0]


@dataclass(frozen=True)
class FisherPairs:
    """A summary of all pairs of features.

    Attributes
    ----------
    mean_square
        The mean of atanh(r)^2 over `n_pairs` pairs; NaN if there are none.
    n_copies
        The other pairs: those with |r| within 1e-9 of 1, whose transform would swamp the rest.
    """

    mean_square: float
    n_pairs: int
    n_copies: int


def fisher_pairs(
    residuals: ArrayLike, *, workers: int | None = None, progress: bool | Reporter = False
) -> FisherPairs:
    """Stream the Fisher-transformed correlations of all pairs of features, without storing them.

    Parameters
    ----------
    residuals
        Finite values, samples by features. They are taken as centered: r is their cosine.
    """
    values = validate.as_matrix("residuals", residuals, ("sample", "feature"), allow_nan=False)
    if len(zeros := np.flatnonzero(~values.any(axis=0))):
        raise InputError(f"feature {zeros[0]} (counting from 0) is all zeros, so r is undefined")
    workers = validate.as_workers(workers)
    with tracking(progress, "pairs") as report:
        squares, n_copies = _core.fisher_pairs(values, workers, report)
    n_pairs = values.shape[1] * (values.shape[1] - 1) // 2 - n_copies
    return FisherPairs(squares / n_pairs if n_pairs else np.nan, n_pairs, n_copies)
