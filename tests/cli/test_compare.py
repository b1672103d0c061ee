"""`mvrfast compare`, alone and in a batch, and `Comparison.save`."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from experiments import compare, experiment
from numpy.testing import assert_allclose

import mvrfast as mf
from mvrfast.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
FILES = {"results.tsv", "normalized.tsv", "transformed.tsv", "sample_checks.tsv", "run.json"}
INPUT = ["matrix.tsv", "--samples", "samples.tsv"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, groups = experiment((3, 3, 3), 300, 30)
    names = [f"s{i}" for i in range(9)]
    matrix = pd.DataFrame(2**X.T, pd.Index([f"p{i}" for i in range(300)], name="id"), names)
    matrix.insert(0, "Description", "=SUM(A1)")
    matrix.to_csv("matrix.tsv", sep="\t")
    sheet = pd.DataFrame({"sample": names, "group": groups, "patient": list("pqr") * 3})
    sheet.to_csv("samples.tsv", sep="\t", index=False)
    (tmp_path / "controls.txt").write_text("".join(f"p{i}\n" for i in range(100, 150)))


def read(name):
    return pd.read_csv(name, sep="\t", index_col=0)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (["--contrast", "b", "a", "--contrast", "c", "a"], {"reference": "a"}),
        (["--all-pairs", "--min-effect", "1"], {"contrasts": "all", "min_effect": 1}),
        (
            ["--term", "group", "--design", "~ patient + group"],
            {"contrasts": ["group"], "design": "~ patient + group"},
        ),
        (["--reference", "c", "--block", "patient"], {"reference": "c", "block": "patient"}),
        (["--controls", "controls.txt"], {"normalize": [f"p{i}" for i in range(100, 150)]}),
    ],
)
def test_the_command_gives_what_the_function_does(flags, options, tmp_path):
    assert main(["compare", *INPUT, "-o", "out", "--no-report", *flags]) == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == FILES
    result = compare(mf.read_table("matrix.tsv", "samples.tsv"), **options)
    rows, expected = read("out/results.tsv"), result.to_frame()
    assert list(rows.contrast) == list(expected.contrast)
    numbers = ["effect", "se", "low", "high", "pvalue", "qvalue", "mean_a", "n_c"]
    assert_allclose(rows[numbers], expected[numbers], rtol=1e-5)
    assert_allclose(read("out/normalized.tsv").T, result.normalized, rtol=1e-5)
    assert set(rows.label) == {"'=SUM(A1)"}
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert (record["format_version"], record["scale"]) == (1, "linear")
    assert [x["n_significant"] for x in record["contrasts"]] == [
        x.significant.sum() for x in result.contrasts
    ]


def test_a_saved_result_has_the_tables_of_the_command(tmp_path):
    assert main(["compare", *INPUT, "-o", "command", "--no-report"]) == 0
    compare(mf.read_table("matrix.tsv", "samples.tsv")).save("saved")
    for name in FILES - {"run.json"}:
        assert (tmp_path / "saved" / name).read_bytes() == (
            tmp_path / "command" / name
        ).read_bytes()
    assert "a minus b" in (tmp_path / "saved/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--contrast", "a", "drug"], "'drug'"),
        (["--controls", "controls.txt", "--normalize", "median"], "two ways to normalize"),
        (["--block", "mouse"], "'mouse'"),
        (["--controls", "samples.tsv"], "not in the table"),
    ],
)
def test_bad_input_ends_with_status_2(flags, words, capsys):
    assert main(["compare", *INPUT, "-o", "out", *flags]) == 2
    assert words in capsys.readouterr().err


def test_a_batch_runs_it(tmp_path):
    (tmp_path / "jobs.tsv").write_text(
        "name\tmatrix\tsamples\tcontrast\tcontrols\tborrow\n"
        "two\tmatrix.tsv\tsamples.tsv\tb vs a | c vs a\tcontrols.txt\t\n"
        "lent\tmatrix.tsv\tsamples.tsv\t\t\tother.tsv; samples.tsv\n"
    )
    other = read("matrix.tsv").drop(columns="Description")
    other.iloc[:] = 2 ** experiment((3, 3, 3), 300, 0, seed=1)[0].T
    other.to_csv("other.tsv", sep="\t")
    batch = ["batch", "jobs.tsv", "-o", "out", "--command", "compare", "--no-report"]
    assert main(batch) == 0
    flags = ["--reference", "a", "--controls", "controls.txt", "--no-report"]
    assert main(["compare", *INPUT, "-o", "one", *flags]) == 0
    assert (tmp_path / "out/two/results.tsv").read_bytes() == (
        tmp_path / "one/results.tsv"
    ).read_bytes()
    assert np.all(read("out/summary.tsv").n_significant >= 28)

    (tmp_path / "controls.txt").write_text("p200\np201\n")
    assert main(batch) == 0
    assert list(read("out/summary.tsv").status) == ["done", "skipped"]


def test_ctrl_c_during_start_up_gives_one_line():
    code = """
import signal, sys, _mvrfast_command
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, args: event == "import" and args[0] == "numpy"
                 and signal.raise_signal(signal.SIGINT))
sys.exit(_mvrfast_command.main())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "Error: interrupted\n")
