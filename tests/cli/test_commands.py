import hashlib
import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf
from mvrfast.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
QUICK = ["--clusters", "1-6", "--starts", "5", "--references", "4", "--no-report"]
ANALYZE = ["analyze", "in/matrix.tsv", "--samples", "in/samples.tsv", "-o", "out", *QUICK]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "-o", "in", "--features", "200", "--sizes", "3,4", "--seed", "2"]) == 0
    capsys.readouterr()


def table(path):
    return pd.read_csv(path, sep="\t", index_col="id")


def record():
    return json.loads(Path("out/run.json").read_text())


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


def test_simulate_writes_the_simulation():
    data = mf.simulate(n_features=200, n_samples=(3, 4), rng=2)
    read = mf.read_table("in/matrix.tsv", "in/samples.tsv")
    assert_array_equal(read.X, data.X)
    assert_array_equal(read.groups, data.groups)
    assert_array_equal(table("in/truth.tsv").changed, data.changed)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (["--method", "moderated", "--trend"], {"method": "moderated", "trend": True}),
        (
            ["--method", "mvr", "--null", "bootstrap", "--no-pool-null", "--resamples", "5"],
            {"method": "mvr", "null": "bootstrap", "pool_null": False, "n_resamples": 5},
        ),
    ],
)
def test_analyze_equals_the_python_interface(capsys, flags, options):
    assert main([*ANALYZE, "--contrast", "G2", "G1", "--seed", "3", "--log2", *flags]) == 0
    data = mf.read_table("in/matrix.tsv", "in/samples.tsv")
    quick = {"n_clusters": range(1, 7), "n_starts": 5, "n_references": 4}
    fit = mf.regularize(data.X, data.groups, log2=True, rng=3, **quick)
    result = mf.ttest(data.X, data.groups, contrast=("G2", "G1"), fit=fit, rng=3, **options)

    results, run = table("out/results.tsv"), record()
    assert list(results.index) == data.features
    assert_allclose(results.effect, np.log2(data.X[3:]).mean(0) - np.log2(data.X[:3]).mean(0))
    assert_allclose(results.statistic, result.statistic)
    assert_allclose(results.pvalue, result.pvalue)
    assert_allclose(results.qvalue, mf.adjust_pvalues(result.pvalue))
    assert_array_equal(results.significant, results.qvalue <= 0.05)
    assert_allclose(table("out/transformed.tsv").T, fit.transformed)

    assert (run["format_version"], run["seed"], run["contrast"]) == (1, 3, ["G2", "G1"])
    assert run["versions"]["mvrfast"] == mf.__version__
    assert run["n_clusters"] == {
        group: profile.n_clusters for group, profile in fit.profiles.items()
    }
    listed = {
        "in/matrix.tsv": run["inputs"]["matrix"],
        "out/results.tsv": run["outputs"]["results.tsv"],
    }
    for path, entry in listed.items():
        assert entry["sha256"] == hashlib.sha256(Path(path).read_bytes()).hexdigest()
    out, err = capsys.readouterr()
    assert out == ""
    assert "G2 minus G1, so positive is higher in G2" in err
    assert "\r" not in err


def test_three_groups_get_an_f_test_unless_a_contrast_is_named():
    main(
        [
            "simulate",
            "-o",
            "in",
            "--sizes",
            "3,3,3",
            "--features",
            "90",
        ]
    )
    assert main(ANALYZE) == 0
    assert record()["test"]["statistic"] == "F"
    assert table("out/results.tsv").statistic.min() >= 0
    assert main([*ANALYZE, "--contrast", "G3", "G1"]) == 0
    assert record()["test"]["statistic"] == "t"
    assert list(record()["n_clusters"]) == ["G1", "G3"]
    assert table("out/transformed.tsv").notna().to_numpy().sum() == 90 * 9


def test_simulate_does_not_replace_a_users_matrix(capsys):
    Path("in/matrix.tsv").write_text("mine")
    assert main(["simulate", "-o", "in"]) == 2
    assert "may be your own" in capsys.readouterr().err
    assert Path("in/matrix.tsv").read_text() == "mine"


def test_regularize_without_a_sheet(capsys):
    assert main(["regularize", "in/matrix.tsv", "-o", "out", "--clusters", "4", "-q"]) == 0
    results, values = table("out/results.tsv"), table("in/matrix.tsv")
    assert_allclose(table("out/transformed.tsv").T, (values.T - results.center) / results.scale)
    assert record()["n_clusters"] == {"all": 4}
    assert capsys.readouterr().err == ""


def test_info(capsys):
    assert main(["info"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert f"mvrfast: {mf.__version__}" in lines
    assert f"instruction set: {mf.kernels.instruction_set()}" in lines
    assert f"threads: {mf.kernels.default_workers()}" in lines


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze", "absent.tsv", *ANALYZE[2:]], "cannot read absent.tsv"),
        ([*ANALYZE, "--contrast", "G1", "G9"], "contrast names 'G9'"),
        ([*ANALYZE, "--clusters", "9-2"], "--clusters takes"),
        ([*ANALYZE, "--clusters", "300"], "only 200 features"),
        ([*ANALYZE, "--fdr", "5"], "--fdr must lie"),
        ([*ANALYZE, "--trend"], "only to the method 'moderated'"),
        ([*ANALYZE, "--workers", "0"], "--workers"),
        ([*ANALYZE, "-o", "in/matrix.tsv"], "cannot make the folder"),
        (["simulate", "-o", "out", "--sizes", "3+3"], "separated by commas"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(capsys, arguments, message):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert not list(Path().glob("out/*"))


def test_results_never_replace_an_input(capsys):
    main(ANALYZE)
    before = contents()
    assert main(["regularize", "out/transformed.tsv", "-o", "out"]) == 2
    assert "would replace the input" in capsys.readouterr().err
    assert contents() == before


def test_a_full_disk_leaves_the_earlier_results_whole(monkeypatch, capsys):
    main(ANALYZE)
    before, room = contents(), [None]

    def fsync(_):
        if not room:
            raise OSError(28, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    assert main([*ANALYZE, "--log2"]) == 1
    assert "No space left" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.posix("a pseudoterminal")
def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "mvrfast", *ANALYZE]
    sized = os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    with subprocess.Popen(command, stderr=theirs, env=sized) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert b"regularize   0%|" in shown


def test_awkward_rows_keep_their_place(shared):
    matrix, sheet = shared / "inputs/awkward.csv", shared / "inputs/awkward.samples.csv"
    assert main(["analyze", str(matrix), "--samples", str(sheet), "-o", "out"]) == 0
    results = pd.read_csv(
        "out/results.tsv",
        sep="\t",
        na_values=dict.fromkeys(("statistic", "pvalue", "qvalue"), "NA"),
        keep_default_na=False,
    ).set_index("id")
    assert len(results) == 200
    assert list(results.index[[0, 1, 2, 3, 8]]) == ["nan", "NA", "007", "1e5", "'=1+1"]
    assert results.statistic.abs().idxmax() == results.pvalue.idxmin() == "step"
    assert not results.significant["flat"]
    assert list(results.index[results.qvalue.isna()]) == ["one_left", "all_gone"]
    assert results.note["one_left"] == "fewer than 2 values in ctl"
    assert record()["test"]["n_tested"] == 198


def test_zeros_outside_the_contrast_are_counted_too(capsys):
    assert main(["simulate", "-o", "in", "--features", "200", "--sizes", "3,3,3"]) == 0
    matrix = table("in/matrix.tsv").abs()
    matrix.iloc[:2, -1] = 0
    matrix.to_csv("in/matrix.tsv", sep="\t")
    assert main([*ANALYZE, "--log2", "--contrast", "G1", "G2", "--method", "welch"]) == 0
    assert "2 zeros treated as missing in samples outside" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda x: 2**x, [], "look unlogged"),
        (lambda x: x, ["--log2"], "look logged already"),
        (lambda x: (2 ** (2 * x - 12)).round(), ["--log2"], "look like sequencing counts"),
    ],
)
def test_a_doubtful_scale_is_pointed_out(capsys, change, flags, message):
    matrix = table("in/matrix.tsv")
    matrix[:] = change(np.random.default_rng(0).normal(9, 2, matrix.shape))
    matrix.to_csv("in/matrix.tsv", sep="\t")
    assert main([*ANALYZE, "--method", "welch", *flags]) == 0
    assert message in capsys.readouterr().err


def test_groups_may_come_from_the_file_itself(capsys):
    lines = Path("in/matrix.tsv").read_text().splitlines()
    arguments = ["analyze", "in/matrix.tsv", "-o", "out", *QUICK, "--method", "welch"]
    lines[0] = "\t".join(["id", *"abcdefg"])
    Path("in/matrix.tsv").write_text("\n".join(lines))
    assert main(arguments) == 2
    assert "give a sample sheet" in capsys.readouterr().err
    labels = ["\t".join(row) for row in (["sex", *"fmfmfmf"], ["arm", *"uuuvvvv"])]
    Path("in/matrix.tsv").write_text("\n".join([lines[0], *labels, *lines[1:]]))
    assert main(arguments) == 2
    assert "group column from 'sex', 'arm'" in capsys.readouterr().err
    assert main([*arguments, "--group-column", "arm"]) == 0
    assert record()["groups"] == list("uuuvvvv")
