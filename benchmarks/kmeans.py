"""kernels.kmeans against scikit-learn and faiss, on one thread and with equal starts."""

import argparse
import itertools
from collections.abc import Iterator

import faiss
import numpy as np
from _common import print_machine, print_table, timed
from scipy.stats import gmean
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

import mvrfast as mf

STARTS = 10
SHAPES = list(itertools.product((1_000, 10_000, 50_000), (2, 5, 10), (10, 30)))


def make_points(kind: str, n: int, d: int) -> np.ndarray:
    random = np.random.default_rng(n + d)
    points = random.standard_normal((n, d))
    if kind == "mixture":
        points += 3 * random.standard_normal((20, d))[random.integers(20, size=n)]
    # The peers are fastest in single precision, so all three get it.
    return points.astype(np.float32)


def run_faiss(points: np.ndarray, k: int) -> np.ndarray:
    # By default faiss clusters a subsample of 256 points per center, which is another problem.
    model = faiss.Kmeans(
        points.shape[1],
        k,
        nredo=STARTS,
        min_points_per_centroid=1,
        max_points_per_centroid=len(points),
    )
    model.train(points)
    return model.assign(points)[1]


def inertia(points: np.ndarray, labels: np.ndarray) -> float:
    clusters = [points[labels == label].astype(float) for label in np.unique(labels)]
    return sum(((cluster - cluster.mean(axis=0)) ** 2).sum() for cluster in clusters)


def compare(points: np.ndarray, k: int, repeats: int) -> tuple[np.ndarray, np.ndarray]:
    """Times and inertias of mvrfast, scikit-learn and faiss."""
    calls = (
        lambda: mf.kernels.kmeans(points, k, n_starts=STARTS, workers=1).labels,
        lambda: KMeans(k, n_init=STARTS, random_state=0).fit(points).labels_,
        lambda: run_faiss(points, k),
    )
    runs = [timed(call, repeats) for call in calls]
    return np.array([run[0] for run in runs]), np.array([inertia(points, run[1]) for run in runs])


def report(kind: str, repeats: int) -> None:
    speedups, excesses = [], []

    def rows() -> Iterator[list[object]]:
        for n, d, k in SHAPES:
            times, inertias = compare(make_points(kind, n, d), k, repeats)
            speedups.append(times[1:].min() / times[0])
            ours, _, theirs = inertias / inertias[1] - 1
            excesses.append(ours)
            milliseconds = [f"{1000 * time:.1f}" for time in times]
            yield [n, d, k, *milliseconds, f"{speedups[-1]:.1f}", f"{ours:+.2%}", f"{theirs:+.2%}"]

    header = ["points", "dims", "k", "mvrfast ms", "scikit-learn ms", "faiss ms", "speed-up"]
    print_table([*header, "inertia over scikit-learn's", "faiss's"], rows())
    print(
        f"{kind}: {gmean(speedups):.1f}x the faster peer (from {min(speedups):.1f} to "
        f"{max(speedups):.1f}); inertia {min(excesses):+.2%} to {max(excesses):+.2%}\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    print_machine()
    faiss.omp_set_num_threads(1)
    with threadpool_limits(1):
        for kind in ("noise", "mixture"):
            report(kind, repeats)


if __name__ == "__main__":
    main()
