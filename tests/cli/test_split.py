"""`compare --pseudobulk` and `--split`, and the warning that leads to them."""

import hashlib
import json
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cells import naive_sums, single_cells
from experiments import experiment
from numpy.testing import assert_allclose
from screens import screen_values

import mvrfast as mf
from mvrfast.batch._level_names import folder_names
from mvrfast.cli import main
from mvrfast.preparation._cells import cell_notes

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
SPLIT = "cells.h5ad --pseudobulk donor --split cell_type"
RARE = "../<b>NK"


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    """With a cell type that only two donors of one group have."""
    monkeypatch.chdir(tmp_path)
    data = single_cells()
    kinds = data.obs.cell_type.astype(str)
    kinds.iloc[np.flatnonzero(data.obs.donor.isin(["d0", "d2"]))[:8]] = RARE
    data.obs["cell_type"] = kinds
    data.write_h5ad("cells.h5ad")
    return data


def run(words, output="out", report=False):
    return main(["compare", *shlex.split(words), "-o", output, *["--no-report"] * (not report)])


def read(name):
    return pd.read_csv(name, sep="\t", index_col=0)


def record(folder):
    return json.loads(Path(folder, "run.json").read_text())


def check(folder, values, groups, **options):
    (expected,) = mf.compare(values, groups, **options).contrasts
    assert_allclose(read(f"{folder}/results.tsv").pvalue, expected.pvalue, rtol=1e-5)


def test_each_cell_type_is_analysed_as_if_alone(data, capsys):
    assert run(SPLIT, report=True) == 0
    for kind in "BT":
        sums = naive_sums(data[data.obs.cell_type == kind], ["donor"])
        check(f"out/{kind}", sums, ["control", "treated"] * 4, scale="counts")
        assert record(f"out/{kind}")["split"] == {"column": "cell_type", "level": kind}
        assert record(f"out/{kind}")["samples"] == list(sums.index)
    summary = read("out/summary.tsv")
    assert summary.status.to_dict() == {RARE: "failed", "B": "done", "T": "done"}
    assert "are in the group 'control'" in summary.reason[RARE]
    assert summary.n_samples.tolist() == [2, 8, 8]
    assert summary.n_significant["B"] <= 1 < 10 <= summary.n_significant["T"]
    assert summary.notes.fillna("").str.contains("fewer than 10").tolist() == [True, False, False]
    page = Path("out/index.html").read_text()
    assert re.findall(r'href="(.*?)"', page) == ["./B/report.html", "./T/report.html"]
    assert "&lt;b&gt;NK" in page
    assert summary.reason[RARE] in capsys.readouterr().err
    assert {x.name for x in Path("out").iterdir()} == {"B", "T", "index.html", "summary.tsv"}


def test_a_sheet_of_donors_serves_every_cell_type(data):
    arms = {"d7": "x", "d0": "y", "d3": "y", "d4": "x", "d1": "x", "d6": "y"}
    pd.Series(arms, name="arm").rename_axis("sample").to_csv("sheet.csv")
    assert run(f"{SPLIT} --samples sheet.csv --min-cells 10") == 0
    sums = naive_sums(data[data.obs.cell_type == "T"], ["donor"]).loc[sorted(arms)]
    check("out/T", sums, [arms[name] for name in sums.index], scale="counts")
    assert "no sample has the 10 cells" in read("out/summary.tsv").reason[RARE]


@pytest.fixture
def tissues():
    X, groups = experiment((7, 6), 200, 20)
    names = [f"s{i}" for i in range(13)]
    frame = pd.DataFrame(X, names, [f"p{j}" for j in range(200)])
    frame.T.to_csv("matrix.tsv", sep="\t")
    sheet = pd.DataFrame({"status": groups, "tissue": ["", *["gut/skin", "liver"] * 6]}, names)
    sheet.rename_axis("sample").to_csv("sheet.csv")
    return frame, sheet


def test_a_table_is_split_by_its_sheet(tissues, capsys):
    frame, sheet = tissues
    assert run("matrix.tsv --samples sheet.csv --split Tissue") == 0
    assert capsys.readouterr().err.count("left out 's0'") == 1
    assert "left out &#39;s0" in Path("out/index.html").read_text()
    summary = read("out/summary.tsv")
    assert summary.folder.to_dict() == {"gut/skin": "gut_skin", "liver": "liver"}
    assert './gut_skin/results.tsv"' in Path("out/index.html").read_text()
    for level, folder in summary.folder.items():
        check(f"out/{folder}", frame[sheet.tissue == level], sheet.status[sheet.tissue == level])


def test_lengths_follow_their_samples(tissues):
    frame, sheet = tissues
    counts, liver = (2 ** (frame - frame.mean() + 7)).round(), sheet.tissue == "liver"
    lengths = counts * 0 + np.random.default_rng(0).integers(500, 900, counts.shape)
    counts.T.to_csv("matrix.tsv", sep="\t"), lengths.T.to_csv("lengths.tsv", sep="\t")
    flags = "--split tissue --scale counts --lengths lengths.tsv"
    assert run(f"matrix.tsv --samples sheet.csv {flags}") == 0
    offsets = np.log(lengths[liver])
    check("out/liver", counts[liver], sheet.status[liver], scale="counts", offsets=offsets)


def test_a_level_that_now_fails_keeps_no_earlier_results():
    assert run(SPLIT) == 0
    assert run(f"{SPLIT} --contrast treated absent") == 2
    assert not [*Path("out").glob("*/results.tsv"), *Path("out").glob("*/run.json")]
    assert set(read("out/summary.tsv").status) == {"failed"}


def test_a_failure_that_is_not_the_datas_gives_status_1(monkeypatch):
    def compare(data, **options):
        calls.append(data)
        return mf.compare(data, **options) if len(calls) > 1 else 1 / 0

    calls = []
    monkeypatch.setattr("mvrfast.workflow._compare.compare", compare)
    assert run(SPLIT) == 1
    assert read("out/summary.tsv").status.tolist() == ["failed", "failed", "done"]


def test_folders_have_safe_and_distinct_names():
    levels = ["T/NK", "T_NK", "t_nk", "..", "CD4+ T", "aux", "index.html", "a\nb:", "\xe9" * 300]
    assert [*folder_names(levels).values()] == [
        *("T_NK_3", "T_NK", "t_nk_2", "__", "CD4+ T", "_aux", "index.html_2", "a_b_", "\xe9" * 60)
    ]


def same_folders(first, second):
    def files(folder):
        found = {x.relative_to(folder): x for x in Path(folder).rglob("*") if x.is_file()}
        return {name: x.read_bytes() for name, x in found.items() if x.name != "run.json"}

    assert files(first) == files(second)
    ours, theirs = record(f"{first}/T"), record(f"{second}/T")
    assert ours["options"].pop("output") == str(Path(first, "T"))
    assert theirs["options"].pop("output") == str(Path(second, "T"))
    assert ours == theirs


def test_a_cluster_gives_the_local_results_without_seeing_the_files(cluster):
    assert run(f"{SPLIT} --workers 1", "here", report=True) == 0
    # The paths are relative, and the workers are in another folder.
    assert run(f"{SPLIT} --workers 1 --scheduler {cluster.address}", "there", report=True) == 0
    same_folders("here", "there")
    done = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) >= 3


def test_a_lost_executor_fails_every_level_with_status_1(monkeypatch):
    closed = ThreadPoolExecutor(1)
    closed.shutdown()
    monkeypatch.setattr("mvrfast.cli._main.connect", lambda address: closed)
    assert run(f"{SPLIT} --scheduler nowhere") == 1
    assert read("out/summary.tsv").reason.str.contains("a worker failed").all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--pseudobulk donor --split tissue", "no column 'tissue' to split by"),
        ("--pseudobulk donor --split donor", "8 levels among 8 samples"),
        ("--pseudobulk donor --split condition", "choose the group column"),
        ("--pseudobulk donor --split a --split b", "a run takes one"),
        ("--pseudobulk donor --split ''", "needs the name"),
        ("--pseudobulk cell_type", "add --pseudobulk condition"),
        ("--pseudobulk donor --design '~ C(cell_type) + group'", "add --pseudobulk cell_type"),
        ("--pseudobulk donor --block cell_type", "add --pseudobulk cell_type"),
        ("--pseudobulk donor --split cell_type --samples types.csv", "rename the sheet's"),
        ("--pseudobulk donor --scale log2", "sums counts"),
        ("--pseudobulk donor --transpose", "leave out --transpose"),
        ("--pseudobulk donor --borrow a b", "cannot be used"),
        ("--min-cells 5", "give --pseudobulk too"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written(flags, message, capsys):
    Path("types.csv").write_text("sample,group,cell_type\nd0,a,T\nd1,b,T\n")
    assert run(f"cells.h5ad {flags}") == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_batch_sums_cells_but_does_not_split(capsys):
    def batch(heading, cell):
        Path("jobs.csv").write_text(f"name,matrix,{heading}\none,cells.h5ad,{cell}\n")
        return main(["batch", "jobs.csv", "-o", "out", "--command", "compare", "--no-report"])

    found = []
    for by in ("donor", "donor", "donor|cell_type"):
        assert batch("pseudobulk", by) == 0
        found += read("out/summary.tsv")[["status", "n_samples"]].to_numpy().tolist()
    assert found == [["done", 8], ["skipped", 8], ["done", 18]]
    assert batch("split", "cell_type") == 2
    assert "run compare --split" in capsys.readouterr().err
    assert run(SPLIT, "out/one") == 2
    assert "was not split" in capsys.readouterr().err


def test_inspect_starts_a_sheet_of_the_sums():
    assert main(["inspect", "cells.h5ad", "--pseudobulk", "donor", "--write-sheet", "s.tsv"]) == 0
    assert run(f"{SPLIT} --samples s.tsv") == 0
    sizes = [record(f"out/{kind}")["n_cells"] for kind in "BT"]
    assert sum(map(sum, sizes)) == 960 - 8


@pytest.mark.parametrize("paired", [False, True])
def test_the_command_warns_of_cells_and_its_advice_works(paired, capsys):
    single_cells(160, 100, paired=paired, n_donors=6).write_h5ad("few.h5ad")
    assert run("few.h5ad") == 0
    (flags,) = re.findall(
        r"Warning: .* single cells.*give compare (.*), or", capsys.readouterr().err
    )
    assert flags == "--pseudobulk donor" + " --pseudobulk condition" * paired
    assert run(f"few.h5ad {flags}") == 0
    assert len(record("out")["samples"]) == 6 * (1 + paired)
    assert "single_cells" not in record("out")["note_codes"]


def test_python_warns_of_cells_and_its_advice_works():
    data = single_cells(160, 100, paired=True, n_donors=6)
    with pytest.warns(mf.MvrfastWarning) as caught:
        mf.compare(data, "condition")
    (advice,) = [str(x.message) for x in caught if x.message.code == "single_cells"]
    table = eval(advice.partition("in Python use ")[2], {"mvrfast": mf, "data": data})
    assert len(mf.compare(table, "condition").samples) == 12


@pytest.mark.parametrize("donors", [False, True])
@pytest.mark.parametrize("form", ["counts", "per 10,000", "logged"])
@pytest.mark.parametrize(
    ("n_rows", "n_reads", "warned"), [(384, 3000, True), (384, 100_000, False), (24, 3000, False)]
)
def test_only_many_sparse_and_shallow_rows_count_as_cells(n_rows, n_reads, warned, form, donors):
    random = np.random.default_rng(0)
    shares = random.lognormal(0, 3.5, 4000)
    X = random.poisson(n_reads * shares / shares.sum(), (n_rows, 4000)).astype(float)
    assert (X == 0).mean() > 0.5
    X = X if form == "counts" else 1e4 * X / X.sum(axis=1, keepdims=True)
    sheet = {"Patient ID": np.arange(n_rows) % 4} if donors else {}
    notes = cell_notes(np.log1p(X) if form == "logged" else X, sheet, None)
    assert len(notes) == warned
    flag = "--pseudobulk 'Patient ID'" if donors else "--pseudobulk COLUMN"
    assert all(flag in note for note in notes)


def test_the_contrasts_of_a_screen_spread_over_a_cluster(cluster):
    X, groups = screen_values(40, 200, missing=0.1)
    names = [f"{group}_{i}" for i, group in enumerate(groups)]
    pd.DataFrame(X.T, columns=names).rename("g{}".format).to_csv("x.csv", index_label="id")
    pd.DataFrame({"sample": names, "group": groups}).to_csv("s.csv", index=False)
    asked = "x.csv --samples s.csv --reference control --layout matrices"

    def n_tasks():
        done = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
        return sum(done.values())

    before = n_tasks()
    assert run(asked, "here") == run(f"{asked} --scheduler {cluster.address}", "there") == 0
    assert n_tasks() >= before + 3
    here, there = (json.loads(Path(x, "run.json").read_text()) for x in ("here", "there"))
    assert here["outputs"] == there["outputs"]


def test_a_plain_run_does_not_hide_among_the_results_of_a_split(capsys):
    assert run(SPLIT) == 0
    checksum = hashlib.sha256(Path("cells.h5ad").read_bytes()).hexdigest()
    assert record("out/T")["inputs"]["matrix"]["sha256"] == checksum
    assert run("cells.h5ad --pseudobulk donor") == 2
    assert "a run that was split" in capsys.readouterr().err


def test_numbers_of_cells_that_tie_are_no_batch(data):
    samples = mf.pseudobulk(data, by="donor")
    sheet = {"group": samples.groups, "n_cells": [5, 6, 5, 6, 7, 8, 7, 8]}
    assert "unused_column" not in [x.code for x in mf.compare(samples, samples=sheet).notes]


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    ("flags", "message"),
    [([], "the matrix lacks"), (["--pseudobulk=donor", "--pseudobulk=cell_type"], "'d0_B'")],
)
def test_a_sheet_that_does_not_fit_ends_the_program_in_order(flags, message):
    Path("donors.csv").write_text("sample,group\nd0,a\nd1,b\nd2,a\nd3,b\n")
    program = [sys.executable, "-c", "import sys, _mvrfast_command as c; sys.exit(c.main())"]
    words = ["compare", "cells.h5ad", "--samples", "donors.csv", "-o", "out", *flags]
    ended = subprocess.run([*program, *words], capture_output=True, text=True)
    assert ended.returncode == 2
    assert message in ended.stderr
