"""Euclidean kernels.dispersion against SciPy's pdist, on one thread."""

import numpy as np
from _common import print_machine, timed
from _record import report
from scipy.spatial.distance import pdist

import mvrfast as mf

SHAPES = [(2_000, 2, 1), (10_000, 3, 1), (10_000, 3, 10), (10_000, 10, 10), (50_000, 6, 30)]


def with_pdist(points: np.ndarray, labels: np.ndarray) -> float:
    clusters = [points[labels == label] for label in np.unique(labels)]
    return sum(pdist(cluster).sum() / len(cluster) for cluster in clusters)


def compare(n: int, d: int, k: int) -> list[object]:
    random = np.random.default_rng(0)
    points, labels = random.standard_normal((n, d)), random.integers(k, size=n)
    ours, found = timed(
        lambda: mf.kernels.dispersion(points, labels, metric="euclidean", workers=1), 10
    )
    theirs, expected = timed(lambda: with_pdist(points, labels), 10)
    times = [f"{1000 * ours:.1f}", f"{1000 * theirs:.1f}", f"{theirs / ours:.1f}"]
    return [n, d, k, *times, f"{abs(found / expected - 1):.0e}"]


if __name__ == "__main__":
    print_machine()
    report(
        "Euclidean dispersion",
        ["points", "dims", "clusters", "mvrfast ms", "pdist ms", "speed-up", "relative error"],
        (compare(*shape) for shape in SHAPES),
        keys=3,
    )
