"""Requests that the machine cannot hold."""

import subprocess
import sys

import pytest

from mvrfast import _core

# The address limit only keeps a failing test from taking the machine down.
ASK = """
import sys, numpy as np, mvrfast as mf
room = int(mf._core.available_memory(""))
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (room + 2**32,) * 2)
X = np.random.default_rng(0).standard_normal((6, 1000))
try:
    {}
except MemoryError as error:
    print(error)
print(mf.kernels.kmeans(X, 2).labels.max())
"""


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "call",
    [
        "mf.kernels.gaussian_reference(room // 1000, 100, [2], workers=1)",
        "mf.kernels.kmeans(np.broadcast_to(1.0, (room // 700, 100)), 2)",
        "mf.kernels.kmeans_path(np.ones((10**7, 1)), [2] * (room // (4 * 10**7)))",
        "mf.kernels.resample(X, [0, 1] * 3, null='bootstrap', n_resamples=room // 7000, "
        "keep_null=True)",
        "mf.simulate(n_features=room // 1000, n_samples=(50, 50))",
        "mf.regularize(X, n_clusters=range(1, 2**31 - 1))",
        "mf.regularize(X, n_references=2**31 - 1, full_budget=True)",
    ],
    ids=["reference", "copy", "labels", "null", "simulate", "ks", "references"],
)
def test_too_large_a_request_is_an_error_and_python_goes_on(call):
    done = subprocess.run([sys.executable, "-c", ASK.format(call)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    message, alive = done.stdout.splitlines()
    assert "needs about" in message
    assert alive == "1"


MACHINE = {"proc/meminfo": "MemTotal: 99 kB\nMemAvailable:   50 kB\nSwapFree: 2 kB\n"}
NEW, OLD = "sys/fs/cgroup", "sys/fs/cgroup/memory"


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 52 * 1024),
        ({"proc/self/cgroup": "0::/\n", f"{NEW}/memory.max": "max\n"}, 52 * 1024),
        ({"proc/self/cgroup": "0::/\n", f"{NEW}/memory.max": "700\n"}, 700),
        (
            {
                "proc/self/cgroup": "0::/job/step\n",
                f"{NEW}/job/step/memory.max": "max\n",
                f"{NEW}/job/memory.max": "9000\n",
                f"{NEW}/job/memory.current": "5000\n",
                f"{NEW}/job/memory.stat": "anon 7\ninactive_file 300\nactive_file 20\n",
            },
            4320,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/other\n4:memory:/job\n",
                f"{OLD}/job/memory.limit_in_bytes": "9000\n",
                f"{OLD}/job/memory.usage_in_bytes": "8000\n",
                f"{OLD}/job/memory.stat": "inactive_file 1\ntotal_inactive_file 30\n",
            },
            1030,
        ),
        (
            {
                "proc/self/cgroup": "4:cpu,memory,pids:/job\n",
                f"{NEW}/cpu,memory,pids/job/memory.limit_in_bytes": "900\n",
            },
            900,
        ),
    ],
)
def test_the_tightest_limit_counts(tmp_path, files, expected):
    for name, text in (MACHINE | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert _core.available_memory(str(tmp_path)) == expected
