import json
import sys
from pathlib import Path

import pandas as pd
import pytest
from batches import FLAGS, job, statuses

import mvrfast as mf
from mvrfast.cli import main
from mvrfast.cli._main import commands

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")


def options_of(name):
    return json.loads(Path("out", name, "run.json").read_text())["options"]


@pytest.mark.parametrize(
    "save",
    [
        lambda frame, path: frame.to_csv(path),
        lambda frame, path: frame.to_csv(path, sep=";", decimal=",", encoding="utf-8-sig"),
        lambda frame, path: frame.to_csv(path, sep="\t", index=False, encoding="utf-16"),
        lambda frame, path: frame.to_csv(path, sep=" ", na_rep="NA", index_label=False, quoting=2),
        lambda frame, path: frame.to_excel(path, index=False, startrow=2, engine="openpyxl"),
    ],
    ids=["pandas", "european", "unicode", "R", "excel"],
)
def test_a_manifest_is_read_as_people_save_it(run, save):
    files = {"Matrix": "a/matrix.tsv", " SAMPLES": "a/samples.tsv", "# why": "x", "Comment": "y"}
    cells = {"--fdr": 0.2, "Seed": 3, "no-pool-null": True, "contrast": "G2;G1", "clusters": 2}
    save(pd.DataFrame([{"Name": "é 1", **files, **cells}, {"Name": "007", **files}]), "in/m.xlsx")
    assert statuses(run("in/m.xlsx", fdr=0.1)) == ["done", "done"]
    keys = ("fdr", "seed", "pool_null", "contrast", "clusters")
    assert [options_of("é 1")[key] for key in keys] == [0.2, 3, False, ["G2", "G1"], "2"]
    assert [options_of("007")[key] for key in keys] == [0.1, 0, True, None, "1-4"]


def test_every_option_of_analyze_is_a_column(run):
    names = {option.name for option in commands.commands["analyze"].params} - {
        "matrix",
        "output",
        "scheduler",
    }
    run([dict.fromkeys(names) | job("x")])
    assert options_of("x").keys() == names | {"matrix", "output"}


def test_rows_can_be_commented_out(run):
    text = Path("in/jobs.tsv").read_text()
    Path("in/jobs.tsv").write_text(text.replace("\nb\t", "\n# not today\n#b\t"))
    result = run()
    assert [outcome.name for outcome in result.jobs] == ["a", "c"]
    assert "start with '#': 3, 4" in result.notes[0]


def test_a_frame_may_be_indexed_by_name_and_share_a_sheet(run):
    frame = pd.DataFrame({"matrix": [Path("in/b/matrix.tsv")]}, pd.Index([12], name="name"))
    assert statuses(run(frame, samples="in/a/samples.tsv")) == ["done"]
    assert options_of("12")["samples"] == str(Path("in/a/samples.tsv").absolute())


@pytest.mark.parametrize(
    "cell", ["wild type vs KO", "wild type, KO", "'wild type' KO", ("wild type", "KO")]
)
def test_contrasts_may_name_groups_with_spaces(run, cell):
    sheet = Path("in/a/samples.tsv")
    sheet.write_text(sheet.read_text().replace("\tG1", "\tKO").replace("\tG2", "\twild type"))
    assert run([job("x", contrast=cell)]).jobs[0].effect.startswith("wild type minus KO")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *((name, "repeats") for name in ("été", "ÉTÉ", "e\u0301te\u0301")),
        ("été.", "allows no folder" if sys.platform == "win32" else "repeats"),
        *((name, "one folder inside") for name in ("..", ".", "../x", "/x", "a/b", "..\\x", ".x")),
        ("", "has no name"),
        ("a\x07b", "control character"),
        ("é" * 128, "longer than"),
        ("Summary.tsv", "taken by the summary"),
    ],
)
def test_bad_names_are_refused_before_any_work(name, message, capfd):
    pd.DataFrame([job("été"), job(name)]).to_csv("jobs.csv", index=False)
    assert main(["batch", "jobs.csv", "-o", "out", *FLAGS]) == 2
    error = capfd.readouterr().err
    assert "jobs.csv, line 3" in error
    assert message in error
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,matrix,metod\nx,m,welch\n", "did you mean 'method'"),
        ("name,matrix,output\nx,m,there\n", "'output', which a job cannot set"),
        ("name,matrix,report,no-report\nx,m,1,1\n", "'report' twice"),
        ("name,matrix\nx,m,n\n", "line 2: field 3 has no heading"),
        ("name,,matrix\nx,y,m\n", "line 2: field 2 has no heading"),
        ("name,matrix,samples\n", "lists no jobs"),
        ("sample,group\ns,g\n", "is no manifest"),
        ("", "is empty"),
    ],
)
def test_a_broken_manifest_is_refused(run, text, message):
    Path("jobs.csv").write_text(text)
    with pytest.raises(mf.InputError, match=message):
        run("jobs.csv")
    assert not Path("out").exists()


@pytest.mark.parametrize("manifest", [None, 3, {"name": "x"}, ["x"], []])
def test_other_objects_are_no_manifest(run, manifest):
    with pytest.raises(mf.InputError, match="manifest"):
        run(manifest)


@pytest.mark.posix("the right to make links")
def test_a_link_may_not_lead_out_of_the_folder(run):
    Path("out").mkdir()
    Path("out/b").symlink_to("../in")
    with pytest.raises(mf.InputError, match="is a link"):
        run()
    assert not Path("out/a").exists()


def test_no_input_and_no_foreign_summary_is_replaced(run):
    run([job("x")])
    with pytest.raises(mf.InputError, match="would replace the input"):
        run([job("x"), job("y", matrix="out/x/transformed.tsv")])
    Path("out/summary.tsv").write_text("mine")
    with pytest.raises(mf.InputError, match="may be your own"):
        run()
    assert Path("out/summary.tsv").read_text() == "mine"
