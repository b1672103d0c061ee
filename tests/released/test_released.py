"""What earlier releases stored still opens, and what they got right has not moved."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from released import record

import mvrfast as mf
from mvrfast.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
HERE = Path(__file__).parent


@pytest.fixture(params=sorted(path.name for path in HERE.glob("[0-9]*")))
def release(request, tmp_path, monkeypatch):
    """Work in a copy of one release's folder."""
    shutil.copytree(HERE, tmp_path / "copy")
    monkeypatch.chdir(tmp_path / "copy" / request.param)
    return request.param


def test_results_have_not_moved(release, use_isa):
    use_isa("baseline")
    found = record.results()
    with np.load("results.npz") as stored:
        for name, values in stored.items():
            assert_allclose(found[name], values, rtol=1e-7, atol=1e-12, err_msg=name)


def test_a_saved_fit_opens_whole_and_serves_a_test(release):
    fit, table = mf.load_fit("fit.npz"), record.read("gappy")
    with np.load("fit.npz") as stored:
        for name in ("transformed", "center", "scale", "labels"):
            assert_array_equal(getattr(fit, name), stored[name])
        for name in ("k", "similarity", "se", "reference", "observed", "labels"):
            assert_array_equal(getattr(fit.profiles["b"], name), stored[f"group1_{name}"])
    assert not fit.full_budget
    assert (fit.profiles["b"].space, fit.profiles["b"].approximate) == ("linear", True)
    assert 0.5 < fit.stabilization.ratio < 2
    assert_array_equal(fit.transform(table.X), fit.transformed)
    for options in ({}, {"method": "mvr", "reselect": True, "n_resamples": 3}):
        result = mf.ttest(table.X, table.groups, fit=fit, **options)
        assert np.nanmedian(result.pvalue[:15]) < 0.05 < np.nanmedian(result.pvalue[15:])

    mf.save_fit(fit, "again.npz")
    pd.testing.assert_frame_equal(mf.load_fit("again.npz").to_frame(), fit.to_frame())


def test_pickled_objects_open_and_work(release, use_isa):
    use_isa("baseline")
    old, new = pickle.loads(Path("objects.pickle").read_bytes()), record.pickled()
    assert {name: type(x) for name, x in old.items()} == {name: type(x) for name, x in new.items()}
    X = record.read("two").X[:, :110]
    assert_array_equal(
        old["scaler"].transform(X), (X - old["scaler"].center_) / old["scaler"].scale_
    )
    again = [mf.joint_test(objects["dataset"], variance="separate") for objects in (old, new)]
    assert_array_equal(again[0].pvalue, again[1].pvalue)
    assert old["estimate"].control().n_discoveries == new["estimate"].control().n_discoveries
    assert 0.5 < old["test"].fit.stabilization.ratio < 2
    for name in ("test", "joint", "estimate"):
        assert old[name].to_frame().shape == new[name].to_frame().shape


def test_a_run_folder_can_be_read_and_replaced(release):
    before = json.loads(Path("run/run.json").read_text())
    old = pd.read_csv("run/results.tsv", sep="\t")
    assert mf.read_table("run/transformed.tsv").samples == before["samples"]

    files = [before["options"]["matrix"], "--samples", before["options"]["samples"]]
    assert main(["analyze", *files, "-o", "run", *record.QUICK]) == 0
    after = json.loads(Path("run/run.json").read_text())
    new = pd.read_csv("run/results.tsv", sep="\t")
    assert list(new)[: old.shape[1]] == list(old)
    assert_allclose(new["effect"], old["effect"])
    assert before.keys() <= after.keys()
    for part in ("options", "test", "outputs"):
        assert before[part].keys() <= after[part].keys()


def test_a_batch_folder_is_brought_up_to_date(release):
    old = pd.read_csv("batch/welch/results.tsv", sep="\t")
    columns = list(pd.read_csv("batch/summary.tsv", sep="\t"))
    for expected in ("skipped" if release == mf.__version__ else "done", "skipped"):
        assert main(["batch", "../inputs/manifest.tsv", "-o", "batch", *record.QUICK]) == 0
        summary = pd.read_csv("batch/summary.tsv", sep="\t")
        assert list(summary["status"]) == [expected] * 2
    assert set(columns) <= set(summary)
    assert not list(Path("batch").rglob("*.kept*"))
    assert_allclose(pd.read_csv("batch/welch/results.tsv", sep="\t")["pvalue"], old["pvalue"])


@pytest.mark.parametrize("release", ["0.2.0"], indirect=True)
class TestComparisons:
    def test_the_moderated_test_and_the_checks_have_not_moved(self, release, use_isa):
        use_isa("baseline")
        found = record.comparisons()
        with np.load("comparisons.npz") as stored:
            for name, values in stored.items():
                assert_allclose(found[name], values, rtol=1e-7, atol=1e-12, err_msg=name)

    def test_a_pickle_opens_whole_and_can_be_saved(self, release):
        result = pickle.loads(Path("comparison.pickle").read_bytes())
        result.save("again")
        old, new = (pd.read_csv(f"{x}/results.tsv", sep="\t") for x in ("comparison", "again"))
        pd.testing.assert_frame_equal(new[list(old)], old)
        assert result.to_frame().shape == (len(old), new.shape[1] - 1)
        assert result[0].name in Path("again/report.html").read_text("utf-8")

    def test_a_folder_can_be_read_and_replaced(self, release):
        before = json.loads(Path("comparison/run.json").read_text())
        old = pd.read_csv("comparison/results.tsv", sep="\t")
        files = [before["options"]["matrix"], "--samples", before["options"]["samples"]]
        assert main(["compare", *files, "-o", "comparison", "--quiet"]) == 0
        after = json.loads(Path("comparison/run.json").read_text())
        new = pd.read_csv("comparison/results.tsv", sep="\t")
        assert list(new)[: old.shape[1]] == list(old)
        assert_allclose(new["effect"], old["effect"])
        assert before.keys() <= after.keys()
        assert before["options"].items() <= after["options"].items()
        assert before["contrasts"][0].keys() <= after["contrasts"][0].keys()


def test_the_steps_objects_open_and_go_on():
    stored = pickle.loads(gzip.decompress((HERE / "steps-0.4.0.pickle.gz").read_bytes()))
    assert len(stored) == 4
    for prepared, fit, pair, every in stored.values():
        for again in (fit, mf.fit_model(prepared)):
            assert_allclose(again.estimate(("a", "b")).statistic, pair.statistic, 1e-3, 1e-3)
            assert_allclose(again.estimate().pvalue, every.pvalue, 1e-2)
        assert mf.check_samples(prepared).correlation.shape == (len(prepared.values),) * 2
