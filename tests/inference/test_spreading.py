"""One test's resamples, spread over an executor."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mvrfast as mf
from mvrfast.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")


def prepared(sizes, n_features=300):
    data = mf.simulate(n_features=n_features, n_samples=sizes)
    X = np.where(np.random.default_rng(0).random(data.X.shape) < 0.002, np.nan, data.X)
    fit = mf.regularize(X, data.groups, n_clusters=range(1, 5), n_starts=3, n_references=3)
    return X, data.groups, fit


@pytest.mark.parametrize(
    ("sizes", "options"),
    [
        ((3, 4), {}),
        ((6, 6), {"n_resamples": 25, "null": "bootstrap"}),
        ((4, 4), {"method": "mvr", "pool_null": False}),
        ((3, 3), {"method": "mvr", "reselect": True}),
        ((3, 3, 3), {}),
    ],
)
def test_an_executor_changes_no_bit(sizes, options, monkeypatch):
    # Several resamples to a task, and more tasks than may wait at once.
    monkeypatch.setattr("mvrfast.inference._null.MOST_TASKS", 6)
    monkeypatch.setattr("mvrfast._support.executors.MOST_TASKS", 2)
    X, groups, fit = prepared(sizes)
    test, shares = mf.ttest if len(sizes) == 2 else mf.ftest, []
    with ThreadPoolExecutor(3) as pool:
        spread = test(X, groups, fit=fit, executor=pool, progress=shares.append, **options)
    assert_array_equal(spread.pvalue, test(X, groups, fit=fit, **options).pvalue)
    assert len(shares) > 3
    assert shares == sorted(shares)


def test_a_process_pool_serves_the_test_and_the_kernel():
    X, groups, fit = prepared((5, 6))
    options = {"n_resamples": 200, "keep_null": True}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        test = mf.ttest(X, groups, fit=fit, executor=pool)
        kernel = mf.kernels.resample(X, groups, executor=pool, **options)
    assert_array_equal(test.pvalue, mf.ttest(X, groups, fit=fit).pvalue)
    alone = mf.kernels.resample(X, groups, **options)
    for name in ("statistic", "pvalue", "null"):
        assert_array_equal(getattr(kernel, name), getattr(alone, name))


def test_an_unusable_executor_is_named():
    X, groups, fit = prepared((3, 3))
    for wrong in ("tcp://127.0.0.1:1", 4, ThreadPoolExecutor):
        with pytest.raises(mf.InputError, match="executor must be"):
            mf.ttest(X, groups, fit=fit, executor=wrong)
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(mf.WorkerError, match="after shutdown"):
        mf.kernels.resample(X, groups, executor=closed)


def test_a_cluster_that_loses_a_worker_gives_the_same_pvalues(cluster, tmp_path):
    X, groups, fit = prepared((7, 7), n_features=2000)
    options, busy = {"fit": fit, "n_resamples": 200}, []

    def kill_one(share):
        if share > 0.1 and not busy:
            busy.extend(map(len, cluster.client.processing().values()))
            cluster.workers[0].kill()

    spread = mf.ttest(X, groups, executor=cluster.client, progress=kill_one, **options)
    assert len(busy) == 2
    assert sum(busy) > 0
    assert len(cluster.client.nthreads()) == 1
    assert_array_equal(spread.pvalue, mf.ttest(X, groups, **options).pvalue)
    kernel = mf.kernels.resample(X, groups, executor=cluster.client)
    assert_array_equal(kernel.pvalue, mf.kernels.resample(X, groups).pvalue)

    def n_executed():
        return sum(
            cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        )

    main(["simulate", "-o", str(tmp_path), "--features", "200", "--sizes", "3,3"])
    command = ["analyze", f"{tmp_path}/matrix.tsv", "--samples", f"{tmp_path}/samples.tsv"]
    command += ["--clusters", "3", "--no-report", "-o"]
    before = n_executed()
    assert main([*command, f"{tmp_path}/here"]) == 0
    assert main([*command, f"{tmp_path}/there", "--scheduler", cluster.address]) == 0
    assert n_executed() >= before + 9
    here, there = ((tmp_path / folder / "results.tsv").read_bytes() for folder in ("here", "there"))
    assert here == there
