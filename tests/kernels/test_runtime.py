"""Threads, processes, signals and the choice of instruction set."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mvrfast import _core, kernels

POINTS = np.random.default_rng(0).standard_normal((6000, 3))
WIDE = np.random.default_rng(1).standard_normal((3000, 7))


def clustering_bits(workers):
    results = [
        *kernels.kmeans_path(POINTS, [2, 9, 33], n_starts=12, workers=workers),
        *kernels.kmeans_path(POINTS[:, :2], [20], n_starts=12, init="random", workers=workers),
        *kernels.kmeans_path(WIDE, [11], n_starts=12, workers=workers),
    ]
    reference = kernels.gaussian_reference(2000, 4, [1, 8], n_references=12, workers=workers)
    return [
        (r.labels.tobytes(), r.centers.tobytes(), r.inertia) for r in results
    ], reference.tobytes()


def all_bits(workers):
    labels = np.arange(len(POINTS)) % 7
    test = kernels.resample(POINTS.reshape(18, -1), [0, 1] * 9, n_resamples=2000, workers=workers)
    return (
        clustering_bits(workers),
        kernels.dispersion(POINTS, labels, workers=workers),
        kernels.dispersion(POINTS, labels, metric="euclidean", workers=workers),
        test.pvalue.tobytes(),
    )


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    return done.stdout.strip() + done.stderr


def test_same_bits_for_any_workers(isa):
    assert all_bits(1) == all_bits(2) == all_bits(5)


def test_same_bits_where_threads_share_the_preparation():
    """Many points are sorted in parallel, and many centers or far points need further copies."""
    points = np.random.default_rng(2).standard_normal((40_000, 2))
    for given, k in ((points, 33), (np.vstack([points[:3000], 1e9 + points[:3000]]), 4)):
        one, many = (kernels.kmeans(given, k, n_starts=5, workers=n) for n in (1, 5))
        assert (one.inertia, one.labels.tobytes()) == (many.inertia, many.labels.tobytes())


if "avx512" in _core.supported_instruction_sets():

    def test_instruction_sets_with_fused_multiply_add_cluster_alike(use_isa):
        use_isa("avx2")
        narrow = clustering_bits(2)
        use_isa("avx512")
        assert clustering_bits(2) == narrow


def test_calls_from_several_threads_agree():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(all_bits, [1, 2, 2])) == [all_bits(1)] * 3


@pytest.mark.posix("fork")
def test_a_forked_child_can_call_the_kernels():
    code = """
import os, numpy as np
from mvrfast import kernels
points = np.random.default_rng(0).standard_normal((5000, 3))
def work():
    found = kernels.kmeans(points, 9, workers=3)
    spread = kernels.dispersion(points, found.labels, metric="euclidean", workers=3)
    noise = kernels.gaussian_reference(500, 3, [4], n_references=6, workers=3)
    test = kernels.resample(points.reshape(10, -1), [0, 1] * 5, workers=3)
    return found.inertia, spread, noise.sum(), test.pvalue.sum()
before = work()
if os.fork() == 0:
    os._exit(7 if work() == before else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert python(code, PYTHONWARNINGS="ignore") == "7"


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    "call",
    [
        "mf.kernels.kmeans(X.T, 30, n_starts=10**9, workers=W)",
        "mf.kernels.gaussian_reference(9000, 3, [30], n_starts=10**9, workers=W)",
        "mf.kernels.gaussian_reference(9000, 3, [30], n_starts=10**9, n_references=1, workers=W)",
        "mf.regularize(X, n_starts=10**6, n_references=1, workers=W)",
        "mf.kernels.dispersion(np.tile(X.T, (999, 1)), [0]*999000, metric='euclidean', workers=W)",
        "mf.kernels.resample(X, [0, 1] * 3, null='bootstrap', n_resamples=10**9, workers=W)",
        "mf.ttest(X, [0, 1] * 3, fit=fit, null='bootstrap', n_resamples=10**9, workers=W)",
        "mf.kernels.mrpp([np.tile(X, (9, 1))] * 2, n_resamples=10**9, workers=W)",
        "mf.kernels.fisher_pairs(np.tile(X, 2000), workers=W)",
        "mf.kernels.MaxentMesh(*[np.linspace(-1, 1, 10**6)] * 2).evaluate([0] * 5, workers=W)",
    ],
    ids=[
        "kmeans",
        "reference",
        "one matrix",
        "fit",
        "dispersion",
        "resample",
        "ttest",
        "mrpp",
        "pairs",
        "mesh",
    ],
)
def test_ctrl_c_ends_a_call_that_would_outlast_the_test(call, workers):
    code = f"""
import signal, threading, numpy as np, mvrfast as mf
signal.signal(signal.SIGINT, signal.default_int_handler)
W, X = {workers}, np.random.default_rng(0).standard_normal((6, 1000))
fit = mf.regularize(X, [0, 1] * 3, n_clusters=3, n_references=1)
threading.Timer(0.4, signal.raise_signal, [signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    print("stopped")
"""
    assert python(code) == "stopped"


def test_progress_is_reported_and_can_cancel():
    shares = []

    def watch(share):
        if share > 0:
            shares.append(share)
        if len(shares) == 3:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        kernels.kmeans(POINTS, 20, n_starts=10**8, workers=2, progress=watch)
    assert shares[0] <= shares[1] <= shares[2] < 1


def test_the_environment_caps_the_instruction_set():
    code = "import mvrfast; print(mvrfast.kernels.instruction_set())"
    best = _core.supported_instruction_sets()[-1]
    assert python(code, MVRFAST_ISA="baseline") == "baseline"
    assert python(code, MVRFAST_ISA="avx512") == python(code, MVRFAST_ISA="") == best
    assert "InputError: MVRFAST_ISA must be" in python(code, MVRFAST_ISA="sse9")


def test_omp_num_threads_caps_the_workers(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    available = kernels.default_workers()
    for setting, expected in [("1", 1), ("1,4", 1), ("9999", available), ("many", available)]:
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert kernels.default_workers() == expected


def test_import_is_light_and_silent():
    heavy = {"pandas", "scipy", "click", "tqdm", "formulaic", "matplotlib", "sklearn"}
    heavy |= {"dask", "distributed", "jinja2", "openpyxl", "threadpoolctl"}
    assert python(f"import sys, mvrfast; print({heavy} & set(sys.modules))") == "set()"
