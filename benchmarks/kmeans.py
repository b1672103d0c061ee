"""kernels.kmeans against scikit-learn and faiss, on one thread and with equal starts."""

import argparse
import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
from _common import print_machine, timed
from _peers import has_module
from _record import report
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import mvrfast as mf
from mvrfast import _core

STARTS = 10
SHAPES = list(itertools.product((1_000, 10_000, 50_000), (2, 5, 10), (10, 30)))


def make_points(kind: str, n: int, d: int) -> np.ndarray:
    random = np.random.default_rng(n + d)
    points = random.standard_normal((n, d))
    if kind == "mixture":
        points += 3 * random.standard_normal((20, d))[random.integers(20, size=n)]
    # The peers are fastest in single precision, so all three get it.
    return points.astype(np.float32)


def run_mvrfast(instruction_set: str, points: np.ndarray, k: int) -> np.ndarray:
    _core.cap_instruction_set(instruction_set)
    return mf.kernels.kmeans(points, k, n_starts=STARTS, workers=1).labels


def run_sklearn(points: np.ndarray, k: int) -> np.ndarray:
    from sklearn.cluster import KMeans

    return KMeans(k, n_init=STARTS, random_state=0).fit(points).labels_


def run_faiss(points: np.ndarray, k: int) -> np.ndarray:
    import faiss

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


def compare(
    runners: list[Callable[..., np.ndarray]], points: np.ndarray, k: int, repeats: int
) -> np.ndarray:
    """Each runner's shortest time and its inertia. They take turns, to meet the same machine."""
    turns = [[timed(partial(run, points, k)) for run in runners] for _ in range(repeats)]
    seconds = np.min([[timing[0] for timing in turn] for turn in turns], axis=0)
    return np.column_stack([seconds, [inertia(points, labels) for _, labels in turns[-1]]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    print_machine()
    supported = _core.supported_instruction_sets()
    ours = supported[:0:-1] or supported
    known = (("sklearn", "scikit-learn", run_sklearn), ("faiss", "faiss", run_faiss))
    peers = {name: run for module, name, run in known if has_module(module, name)}
    runners = [*(partial(run_mvrfast, name) for name in ours), *peers.values()]
    # This loads the peers' thread pools, so that they can be limited.
    compare(runners, make_points("noise", 100, 2), 2, 1)

    shapes, summary = [], []
    for kind in ("noise", "mixture"):
        with threadpool_limits(1):
            found = [compare(runners, make_points(kind, n, d), k, repeats) for n, d, k in SHAPES]
        seconds, inertias = np.transpose(found)
        for shape, times in zip(SHAPES, seconds.T, strict=True):
            shapes.append([kind, *shape, *(f"{1000 * time:.1f}" for time in times)])
        for i, name in enumerate(ours if peers else []):
            gain, excess = (
                seconds[len(ours) :].min(axis=0) / seconds[i],
                inertias[i] / inertias[len(ours)] - 1,
            )
            gains = (f"{ratio:.0f}" for ratio in (gmean(gain), gain.min(), gain.max()))
            summary.append([kind, name, *gains, f"{excess.min():+.2%} to {excess.max():+.2%}"])

    header = ["data", "points", "dims", "k", *(f"{name} ms" for name in (*ours, *peers))]
    report("k-means by shape", header, shapes, keys=4)
    if peers:
        header = ["data", "instruction set", "speed-up", "least", "most"]
        report("k-means", [*header, f"inertia over {next(iter(peers))}'s"], summary, keys=2)


if __name__ == "__main__":
    main()
