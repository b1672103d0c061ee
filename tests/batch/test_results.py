"""A batch gives what `analyze` gives, however it is run."""

import json
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from batches import FLAGS, LISTS, QUICK, alone, job, results, statuses
from numpy.testing import assert_array_equal

import mvrfast as mf
from mvrfast import _core
from mvrfast._support.progress import Progress
from mvrfast.batch._references import SharedDraws
from mvrfast.cli import main
from mvrfast.regularization._reference import ReferencePlan

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")


@pytest.mark.parametrize("workers", [1, 3])
def test_jobs_equal_analyze_in_any_order_with_any_workers(workers, capfd):
    flags = {"a": ["--seed=7"], "b": ["--contrast", "G2", "G1"], "c": ["--method=moderated"]}
    jobs = [
        job("a", "a", seed=7),
        job("b", "b", contrast="G2 G1"),
        job("c", "c", method="moderated"),
    ]
    pd.DataFrame(jobs[:: 1 if workers == 1 else -1]).to_csv("jobs.csv", index=False)
    assert main(["batch", "jobs.csv", "-o", "out", f"--workers={workers}", *FLAGS]) == 0
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "3 jobs: 3 done" in printed.err
    assert {path.name for path in Path("out").iterdir()} == {"a", "b", "c", *LISTS}

    summary = pd.read_csv("out/summary.tsv", sep="\t", index_col="name")
    assert "".join(summary.index) == ("abc" if workers == 1 else "cba")
    for name, words in flags.items():
        assert results(f"out/{name}") == alone(name, *words)
        called = pd.read_csv(f"out/{name}/results.tsv", sep="\t").significant.sum()
        assert summary.loc[name, "n_significant"] == called


def test_reports_drawn_in_threads_equal_those_of_analyze():
    options = QUICK | {"report": True}
    with ThreadPoolExecutor(2) as pool:
        mf.run_batch([job("x"), job("y")], "out", options=options, executor=pool)
    assert results("out/x") == results("out/y") == alone("a", "--report")


def test_a_process_pool_runs_jobs_and_stays_open():
    shares = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        mf.run_batch("in/jobs.tsv", "out", options=QUICK, executor=pool, progress=shares.append)
        assert pool.submit(abs, -1).result() == 1
    assert results("out/b") == alone("b")
    assert shares == [1 / 3, 2 / 3, 1, 1]


def test_a_script_needs_no_main_guard():
    code = f"import mvrfast as mf\nprint(mf.run_batch('in/jobs.tsv', 'out', options={QUICK}))"
    Path("script.py").write_text(code)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout == "BatchResult(3 jobs: 3 done)\n"


def test_the_summary_has_its_format(run):
    result = run([job("=1+1"), job("bad", matrix="absent.tsv")])
    header, first, second = (line.split("\t") for line in result.summary.read_text().splitlines())
    counts = ["n_features", "n_samples", "n_tested", "n_significant"]
    assert header == ["name", "status", "reason", "effect", *counts, "notes", "format_version"]
    assert [*first[:3], *first[4:7], first[-1]] == ["'=1+1", "done", "", "90", "6", "90", "1"]
    assert (second[1], second[4:8]) == ("failed", ["NA"] * 4)
    frame = result.to_frame()
    assert list(frame) == header[1:-1]
    assert frame.n_features.tolist() == [90, pd.NA]
    assert "absent.tsv" in result._repr_html_()


@pytest.fixture
def drawn(monkeypatch):
    """The reference matrices that were drawn, with no cache in memory to hide repeats."""
    numbers, real = [], _core.gaussian_reference

    def counting(n_points, n_dims, ks, first, count, *rest):
        numbers.extend((n_dims, number) for number in range(first, first + count))
        return real(n_points, n_dims, ks, first, count, *rest)

    class Forgetful(dict):
        def __setitem__(self, key, value):
            pass

    monkeypatch.setattr(_core, "gaussian_reference", counting)
    monkeypatch.setattr("mvrfast.regularization._reference._cache", Forgetful())
    return numbers


def test_jobs_of_one_shape_share_their_reference(run, drawn):
    main(["simulate", "-o", "in/d", "--features=90", "--sizes=3,4"])
    assert not run([job(name, name) for name in "abcd"]).failed
    assert sorted(drawn) == [(n_dims, number) for n_dims in (3, 4) for number in range(10)]


def test_workers_split_a_reference_and_outlive_each_other(tmp_path, drawn, monkeypatch):
    noise, shared = ReferencePlan(50, 3, (1, 2, 60), 12, 0, "any", False), SharedDraws(tmp_path, 1)
    whole, real = noise.draw(1, Progress()), ReferencePlan.draw

    def dying(self, workers, progress, part):
        if part.start:
            raise KeyboardInterrupt
        return real(self, workers, progress, part)

    with monkeypatch.context() as patch:
        patch.setattr(ReferencePlan, "draw", dying)
        with pytest.raises(KeyboardInterrupt):
            shared(noise, 1, Progress())
    drawn.clear()
    assert_array_equal(shared(noise, 1, Progress()), whole)
    # The free part first, then the one that was claimed and never delivered.
    assert [number for _, number in drawn] == [8, 9, 10, 11, 4, 5, 6, 7]
    assert_array_equal(SharedDraws(tmp_path / "unwritable", 1)(noise, 1, Progress()), whole)
    assert np.isnan(whole[:, 2]).all()


@pytest.mark.parametrize(
    ("n_jobs", "arguments", "cell", "n_processes", "threads"),
    [
        (3, {"workers": 2}, 8, 2, 1),
        (1, {"workers": 4}, None, 1, 4),
        (3, {"workers": 5, "threads": 2}, None, 2, 2),
        (1, {"workers": 4}, 3, 1, 3),
    ],
)
def test_jobs_share_the_cpus(n_jobs, arguments, cell, n_processes, threads, monkeypatch):
    sizes = []

    class Pool(ThreadPoolExecutor):
        close = ThreadPoolExecutor.shutdown

    monkeypatch.setattr("mvrfast.batch._drive.LocalPool", lambda n: sizes.append(n) or Pool(n))
    jobs = [job(f"j{i}", workers=cell) for i in range(n_jobs)]
    mf.run_batch(jobs, "out", options=QUICK, **arguments)
    assert sizes == [n_processes]
    assert json.loads(Path("out/j0/run.json").read_text())["threads"] == threads


def test_a_job_in_an_executor_uses_one_thread(monkeypatch):
    seen, arrived, real, both = [], set(), _core.kmeans, threading.Barrier(2, timeout=60)
    blas = threadpoolctl.ThreadpoolController().select(user_api="blas")

    def watching(*arguments):
        if threading.get_ident() not in arrived:
            arrived.add(threading.get_ident())
            both.wait()
        seen.append(
            (arguments[-2], max((library["num_threads"] for library in blas.info()), default=1))
        )
        return real(*arguments)

    monkeypatch.setattr(_core, "kmeans", watching)
    with blas.limit(limits=2), ThreadPoolExecutor(2) as pool:
        before = blas.info()
        result = mf.run_batch([job("x"), job("y")], "out", options=QUICK, executor=pool)
        assert blas.info() == before
    assert statuses(result) == ["done", "done"]
    assert set(seen) == {(1, 1)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"workers": 0}, "workers must be at least 1"),
        ({"workers": 2, "threads": 3}, "allows only 2 CPUs"),
        ({"workers": 2, "executor": ThreadPoolExecutor()}, "workers is for batches on this"),
        ({"executor": "127.0.0.1:1"}, "executor must be"),
        ({"options": ["log2"]}, "options must be a mapping"),
        ({"options": {"sead": 1}}, "did you mean 'seed'"),
        ({"options": {"fdr": 5}}, "between 0 and 1"),
        ({"force": "yes"}, "True or False"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    with pytest.raises(mf.InputError, match=message):
        mf.run_batch("in/jobs.tsv", "out", **arguments)
    assert not Path("out").exists()
