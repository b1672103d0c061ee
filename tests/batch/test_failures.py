"""Bad jobs, dead processes and full disks."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from batches import (
    FLAGS,
    LISTS,
    QUICK,
    alone,
    job,
    limit_files,
    results,
    stalling,
    statuses,
    summary,
)
from cluster import is_gone, skip_under_wine, wait_for

import mvrfast as mf
from mvrfast.cli import main
from mvrfast.workflow import _analyze as analysis

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
BATCH = ["batch", "in/jobs.tsv", "-o", "out", *FLAGS]


@contextmanager
def started(*flags, **options):
    command = [sys.executable, "-m", "mvrfast", *BATCH, *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_complete():
    assert {path.name for path in Path("out").iterdir()} == {"a", "b", "c", *LISTS}
    for name in "abc":
        assert results(f"out/{name}") == alone(name)


def test_bad_jobs_are_recorded_and_stop_no_other(capfd):
    bad = {
        "cannot read": {"matrix": "absent.tsv"},
        "has no matrix": {"matrix": ""},
        "contrast names 'G9'": {"contrast": "G1 G9"},
        "contrast takes two groups": {"contrast": "G1"},
        "method: 'best' is not one of": {"method": "best"},
        "log2: 'maybe' is not yes or no": {"log2": "maybe"},
        "'#N/A' is not a number": {"fdr": "#N/A"},
        "trend applies only": {"trend": "yes"},
        "asks for 99 clusters": {"clusters": "99"},
    }
    jobs = [job(f"bad{i}", **options) for i, options in enumerate(bad.values())]
    pd.DataFrame([*jobs, job("good")]).to_csv("jobs.csv", index=False)
    assert main(["batch", "jobs.csv", "-o", "out", "-q", "--workers=1", *FLAGS]) == 1
    printed = capfd.readouterr().err
    assert summary().status.tolist() == ["failed"] * len(bad) + ["done"]
    for cause, reason in zip(bad, summary().reason, strict=False):
        assert cause in reason
        assert reason in printed
    assert {path.name for path in Path("out").iterdir()} == {"good", *LISTS}
    assert results("out/good") == alone("a")


def test_cells_of_the_wrong_type_fail_their_jobs(run):
    cells = [{"contrast": {"G1", "G2"}}, {"matrix": [[1.0]]}, {"matrix": "a\0b"}]
    failed = run([job(str(i), **options) for i, options in enumerate(cells)]).failed
    for outcome, cause in zip(failed, ["two groups", "path of a file", "cannot read"], strict=True):
        assert cause in outcome.reason


def test_a_reference_too_large_for_memory_fails_its_job(run):
    (failed,) = run([job("x")], references=2**31 - 1, clusters="1-80").failed
    assert "the reference needs about" in failed.reason


def test_python_is_warned_of_a_failure_of_any_kind(run, monkeypatch):
    monkeypatch.setattr("mvrfast.workflow._analyze.adjust", lambda *_: 1 / 0)
    with pytest.warns(mf.MvrfastWarning, match="1 job failed: 'x'; the first: ZeroDivisionError"):
        assert [outcome.name for outcome in run([job("x")]).failed] == ["x"]


@pytest.mark.parametrize("n_kills", [1, 2])
def test_a_job_survives_one_death_of_its_process(n_kills):
    with stalling("in/b/matrix.tsv") as reader, started("--workers=1") as batch:
        for left in reversed(range(n_kills)):
            os.kill(pid := reader(again=left > 0), signal.SIGKILL)
            wait_for(lambda: is_gone(pid))
        assert batch.wait(120) == n_kills - 1
    if n_kills == 1:
        assert_complete()
    else:
        assert summary().status.tolist() == ["done", "failed", "done"]
        assert "died 2 times" in summary().reason["b"]


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_stopped_batch_leaves_no_worker_and_resumes(run, how):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with (
        stalling("in/b/matrix.tsv") as reader,
        started("--workers=1", preexec_fn=as_in_a_terminal) as batch,
    ):
        worker = reader()
        with pytest.raises(mf.InputError, match="another batch"):
            run()
        batch.send_signal(signal.Signals[how])
        assert "Traceback" not in batch.communicate(timeout=60)[1]
        wait_for(lambda: is_gone(worker))
    assert batch.returncode != 0
    assert summary().status.tolist()[1:] == ["pending", "pending"]
    assert statuses(run()) == ["skipped", "done", "done"]
    assert_complete()


def test_a_job_that_outlives_its_batch_spares_the_next(run, monkeypatch):
    arrived, go_on, real = threading.Event(), threading.Event(), analysis.adjust

    def stall_once(*arguments):
        if not arrived.is_set():
            arrived.set()
            assert go_on.wait(60)
        return real(*arguments)

    def interrupt(_):
        assert arrived.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(analysis, "adjust", stall_once)
    jobs = [job("bad", matrix="absent.tsv"), job("x", contrast="G1 G2")]
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            mf.run_batch(jobs, "out", options=QUICK, executor=pool, progress=interrupt)
        run([job("x", contrast="G2 G1")])
        go_on.set()
    assert results("out/x") == alone("a", "--contrast", "G2", "G1")


def test_no_moment_of_a_rerun_leaves_a_false_result(run, monkeypatch):
    """A copy of the folder before each step on disk is what kill -9 would leave."""
    old, new = alone("a"), alone("a", "--seed=1", "--fdr=0.3")
    run([job("x")])
    copies = []

    def copy_first(step, *arguments, **options):
        copies.append(shutil.copytree("out", Path(f"killed{len(copies)}")))
        return step(*arguments, **options)

    with monkeypatch.context() as patch:
        for name in ("fsync", "replace", "unlink"):
            patch.setattr(os, name, partial(copy_first, getattr(os, name)))
        run([job("x")], seed=1, fdr=0.3)

    distinct = {str(sorted(path.name for path in copy.glob("x/*"))): copy for copy in copies}
    assert len(distinct) >= 10
    for copy in distinct.values():
        files = {path.name: path.read_bytes() for path in copy.glob("x/*.tsv")}
        assert all(content in (old[0][name], new[0][name]) for name, content in files.items())
        if (copy / "x/run.json").exists():
            listed = json.loads((copy / "x/run.json").read_text())["outputs"]
            assert listed == {
                k: {"sha256": hashlib.sha256(v).hexdigest()} for k, v in files.items()
            }
        if (copy / "summary.tsv").exists() and summary(copy).status["x"] == "done":
            assert files == new[0]
        assert not run([job("x")], copy, seed=1, fdr=0.3).failed
        for kept in copy.glob("x/*.kept1"):
            kept.unlink()
        assert results(copy / "x") == new
        assert {path.name for path in copy.iterdir()} == {"x", *LISTS}


@pytest.mark.posix("a limit on the size of files")
def test_writes_that_run_out_of_room_leave_no_result(run):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    with started("--workers=1", preexec_fn=limit_files, env=environment) as batch:
        assert "Traceback" not in batch.communicate(timeout=120)[1]
    assert batch.returncode == 1
    assert summary().reason.str.contains("too large: .*results.tsv").all()
    assert {path.name for path in Path("out").iterdir()} == LISTS
    assert statuses(run()) == ["done"] * 3


def test_a_cluster_that_loses_a_worker_gives_complete_identical_results(cluster):
    with stalling("in/b/matrix.tsv") as reader, started("--scheduler", cluster.address) as batch:
        pid = reader()
        next(worker for worker in cluster.workers if worker.pid == pid).kill()
        assert batch.wait(120) == 0
    assert len(cluster.client.nthreads()) == 1
    assert summary().status.tolist() == ["done"] * 3
    assert_complete()

    again = mf.run_batch("in/jobs.tsv", "out", options=QUICK, executor=cluster.client, force=True)
    assert statuses(again) == ["done"] * 3
    assert_complete()


def test_a_lost_scheduler_ends_the_batch(cluster, run):
    with stalling("in/b/matrix.tsv") as reader, started("--scheduler", cluster.address) as batch:
        reader()
        cluster.client.close()
        for process in (cluster.scheduler, *cluster.workers):
            process.kill()
        assert "Traceback" not in batch.communicate(timeout=120)[1]
    assert batch.returncode == 1
    assert summary().status["b"] == "failed"
    assert not run().failed
    assert_complete()


def test_workers_elsewhere_or_of_another_version_say_so(monkeypatch):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, *task):
            change()
            return super().submit(*task)

    def hide_folder():
        shutil.rmtree(next(Path("out").glob(".batch-*")))

    def upgrade():
        monkeypatch.setattr("mvrfast._support.executors.__version__", "9")

    for change, reason in [(hide_folder, "on shared storage"), (upgrade, "a worker has mvrfast 9")]:  # noqa: B007
        with Elsewhere(1) as pool:
            assert reason in mf.run_batch([job("x")], "out", executor=pool).failed[0].reason


def test_a_scheduler_needs_its_extra_and_an_answer(monkeypatch, capfd):
    import dask

    skip_under_wine()
    with dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        assert main([*BATCH, "--scheduler", "tcp://127.0.0.1:0"]) == 2
    assert "no Dask scheduler answers" in capfd.readouterr().err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*BATCH, "--scheduler", "tcp://127.0.0.1:0"]) == 2
    assert "mvrfast[dask]" in capfd.readouterr().err
    assert not Path("out").exists()
