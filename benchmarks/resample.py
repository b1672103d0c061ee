"""Resampled Welch statistics against vectorized scipy.stats.permutation_test, on one thread."""

from functools import partial

import numpy as np
from _common import print_machine, pvalue_gap, timed
from _record import report
from scipy import stats
from threadpoolctl import threadpool_limits

import mvrfast as mf

# Features, samples per group, and resamples: fewer than the splits, so that both sides draw them.
SHAPES = [(1_000, 10, 9_999), (10_000, 7, 999), (10_000, 20, 999)]


def welch(a: np.ndarray, b: np.ndarray, axis: int) -> np.ndarray:
    """Plain NumPy, which is faster here than scipy.stats.ttest_ind."""
    noise = a.var(axis=axis, ddof=1) / a.shape[axis] + b.var(axis=axis, ddof=1) / b.shape[axis]
    return np.abs(a.mean(axis=axis) - b.mean(axis=axis)) / np.sqrt(noise)


def compare(n_features: int, size: int, n_resamples: int) -> list[object]:
    X = np.random.default_rng(0).standard_normal((2 * size, n_features))
    groups = np.repeat([0, 1], size)
    ours, found = timed(
        lambda: mf.kernels.resample(X, groups, n_resamples=n_resamples, workers=1), 3
    )
    options = {"n_resamples": n_resamples, "alternative": "greater", "vectorized": True}
    peer = partial(stats.permutation_test, np.split(X, 2), welch, random_state=0, **options)
    runs = [timed(partial(peer, batch=batch), 3) for batch in (4, 50)]
    theirs, expected = min(runs, key=lambda run: run[0])
    gap = pvalue_gap(found.pvalue, expected.pvalue, n_resamples)
    times = [f"{ours:.3f}", f"{theirs:.2f}", f"{theirs / ours:.0f}"]
    return [n_features, f"{size} + {size}", n_resamples, *times, f"{gap:.2f}"]


if __name__ == "__main__":
    print_machine()
    header = ["features", "samples", "resamples", "mvrfast s", "SciPy s", "speed-up"]
    with threadpool_limits(1):
        rows = (compare(*shape) for shape in SHAPES)
        report("Resampling", [*header, "p-value gap, in se"], rows, keys=3)
