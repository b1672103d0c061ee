"""A batch of compare loses nothing to kill -9, a lost worker or a full disk, wherever it runs."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psutil
import pytest
from batches import LISTS, limit_files, results, stalling, summary
from cluster import end, is_gone, wait_for

from mvrfast.cli import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the mishaps are staged on Linux")
BATCH = ["batch", "in/jobs.tsv", "-o", "out", "--command=compare", "-q"]


@pytest.fixture(params=["local", "dask"])
def dask(request):
    return request.getfixturevalue("cluster") if request.param == "dask" else None


def command(dask):
    return [*BATCH, f"--scheduler={dask.address}" if dask else "--workers=2"]


@contextmanager
def started(dask, **options):
    program = [sys.executable, "-B", "-m", "mvrfast", *command(dask)]
    with subprocess.Popen(program, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            end(process)


def assert_as_if_run_alone():
    assert {path.name for path in Path("out").iterdir()} == {"a", "b", "c", *LISTS}
    for name in "abc":
        files = [f"in/{name}/matrix.tsv", "--samples", f"in/{name}/samples.tsv"]
        assert main(["compare", *files, "-o", "alone", "-q"]) == 0
        assert results(f"out/{name}") == results("alone")


def test_kill_9(dask):
    with stalling("in/c/matrix.tsv") as reader, started(dask) as batch:
        worker = reader()
        wait_for(lambda: all(Path(f"out/{name}/run.json").exists() for name in "ab"))
        batch.kill()
        batch.wait(60)
        if not dask:
            wait_for(lambda: is_gone(worker))
    assert main(command(dask)) == 0
    assert summary().status.tolist() == ["skipped", "skipped", "done"]
    assert_as_if_run_alone()


def test_a_lost_worker(dask):
    with stalling("in/b/matrix.tsv") as reader, started(dask) as batch:
        os.kill(reader(), signal.SIGKILL)
        assert batch.wait(120) == 0
    assert summary().status.tolist() == ["done"] * 3
    assert_as_if_run_alone()


def test_a_full_disk(dask):
    def limit_workers(size):
        for worker in dask.workers if dask else []:
            psutil.Process(worker.pid).rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))

    limit_workers(1000)
    with started(dask, preexec_fn=partial(limit_files, 1000)) as batch:
        assert "Traceback" not in batch.communicate(timeout=120)[1]
    assert batch.returncode == 1
    assert summary().reason.str.contains("too large: .*results.tsv").all()
    assert summary().notes.isna().all()
    assert [path.name for path in Path("out").rglob("*")] == ["summary.tsv"]

    limit_workers(psutil.RLIM_INFINITY)
    assert main(command(dask)) == 0
    assert_as_if_run_alone()
