"""How long Ctrl-C can have to wait, in large calls with the default threads.

A timer signals every 20 ms, and the longest gap between two runs of its handler is the longest
wait for an answer. After some seconds the handler raises, and the call's unwinding is timed too.
"""

import signal
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from _common import cold, print_machine
from _record import report
from scaling import make_data

import mvrfast as mf

SECONDS = 8


def calls() -> dict[str, tuple[tuple[int, int], Callable[[np.ndarray], object]]]:
    def halves(X: np.ndarray) -> np.ndarray:
        return np.arange(len(X)) % 2

    def test(X: np.ndarray) -> object:
        labels = dict.fromkeys((0, 1), np.arange(X.shape[1]) % 3)
        return mf.ttest(X, halves(X), fit=mf.regularize(X, halves(X), labels=labels))

    def joint(X: np.ndarray) -> object:
        datasets = [mf.Dataset(part, halves(part)) for part in np.split(X, 2)]
        return mf.joint_test(datasets, contrast=(1, 0))

    k, long, wide = mf.kernels, (1_000_000, 12), (100_000, 200)
    quick = {"n_references": 1, "n_starts": 1, "n_clusters": range(1, 9)}
    return {
        "kmeans, 3 dimensions": ((3, 10_000_000), lambda X: k.kmeans(X, 30)),
        "kmeans, 200 dimensions": ((200, 500_000), lambda X: k.kmeans(X, 30)),
        "dispersion": ((10, 5_000_000), lambda X: k.dispersion(X, halves(X), metric="euclidean")),
        "gaussian_reference": ((1, 1), lambda X: k.gaussian_reference(1_000_000, 200, [30])),
        "resample": (wide, lambda X: k.resample(X, halves(X))),
        "mrpp": (wide, lambda X: k.mrpp(np.split(X, 2), n_resamples=10**6)),
        "fisher_pairs": (long, k.fisher_pairs),
        "MaxentMesh": (
            (1, 1),
            lambda X: k.MaxentMesh(*[np.linspace(-1, 1, 10**6)] * 2).evaluate([0] * 5),
        ),
        "regularize": (long, lambda X: mf.regularize(X, halves(X), **quick)),
        "regularize, wide": (wide, lambda X: mf.regularize(X, halves(X), **quick)),
        "ttest": (long, test),
        "joint_test": (long, joint),
        "false_discoveries": (long, lambda X: mf.false_discoveries(X, halves(X))),
    }


def measure(name: str) -> list[object]:
    shape, call = calls()[name]
    X = make_data(*shape)
    times = [time.perf_counter()]

    def tick(*_: object) -> None:
        times.append(time.perf_counter())
        if times[-1] > times[0] + SECONDS:
            signal.signal(signal.SIGALRM, signal.SIG_IGN)
            raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, tick)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        call(X)
        times.append(time.perf_counter())
        unwinding = "finished first"
    except KeyboardInterrupt:
        unwinding = f"{time.perf_counter() - times[-1]:.2f}"
    signal.setitimer(signal.ITIMER_REAL, 0)
    return [name, f"{X.nbytes / 1e6:.0f}", f"{np.diff(times).max():.2f}", unwinding]


if __name__ == "__main__":
    print_machine()
    header = ["call", "input MB", "longest wait, s", "unwinding, s"]
    report("Ctrl-C", header, map(partial(cold, measure), calls()))
