import json
import shutil
from pathlib import Path

import pytest
from batches import alone, job, results, statuses

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")


def stamps():
    return {path: path.stat().st_ino for path in Path("out").glob("*/*")}


def edit_record(**changes):
    path = Path("out/b/run.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_rerun_touches_no_finished_job(run):
    first, before = run().to_frame(), stamps()
    again = run(workers=5, quiet=True).to_frame()
    assert set(again.pop("status")) == {"skipped"}
    assert again.equals(first.drop(columns="status"))
    assert stamps() == before
    assert statuses(run(force=True)) == ["done"] * 3


def test_a_record_that_lacks_an_option_is_not_taken_as_finished(run):
    run([job("b")])
    options = json.loads(Path("out/b/run.json").read_text())["options"]
    del options["full_budget"]
    edit_record(options=options)
    assert statuses(run([job("b")])) == ["done"]


def test_a_moved_project_is_still_finished(run):
    run()
    for name in ("in", "out"):
        shutil.copytree(name, f"moved/{name}", copy_function=shutil.copy)
    assert statuses(run("moved/in/jobs.tsv", "moved/out")) == ["skipped"] * 3


@pytest.mark.parametrize(
    "change",
    [
        lambda: shutil.copy2("in/c/matrix.tsv", "in/b/matrix.tsv"),
        lambda: Path("in/b/samples.tsv").write_text(Path("in/a/samples.tsv").read_text() + "\n"),
        lambda: Path("out/b/results.tsv").write_text("id\n"),
        lambda: Path("out/b/transformed.tsv").unlink(),
        lambda: Path("out/b/run.json").unlink(),
        lambda: Path("out/b/run.json").write_text("{"),
        lambda: Path("out/b/run.json").write_text("[]"),
        lambda: edit_record(versions={"mvrfast": "0.0.1"}),
        lambda: edit_record(outputs={}),
    ],
    ids=["matrix", "sheet", "cut", "gone", "no record", "broken", "foreign", "version", "unlisted"],
)
def test_only_what_changed_is_redone(run, change):
    run()
    change()
    assert statuses(run()) == ["skipped", "done", "skipped"]
    for kept in Path("out/b").glob("*.kept1"):
        kept.unlink()
    assert results("out/b") == alone("b")


@pytest.mark.parametrize(
    "option", [{"seed": 1}, {"fdr": 0.2}, {"contrast": "G2 G1"}, {"decimal": "."}, {"report": True}]
)
def test_a_changed_option_redoes_its_job(run, option):
    run([job("x"), job("y")])
    for expected in ("done", "skipped"):
        assert statuses(run([job("x"), job("y", **option)])) == ["skipped", expected]


def test_old_results_do_not_pass_for_a_failed_job_and_are_not_lost(run):
    run()
    before = results("out/b")
    Path("in/b").rename("in/away")
    assert statuses(run()) == ["skipped", "failed", "skipped"]
    aside = {f"{name}.outdated" for name in ("results.tsv", "transformed.tsv", "run.json")}
    assert {path.name for path in Path("out/b").iterdir()} == aside

    Path("in/away").rename("in/b")
    assert statuses(run()) == ["skipped"] * 3
    assert results("out/b") == before


def test_newer_results_are_not_skipped_over(run):
    run([job("x")])
    run([job("x", matrix="absent.tsv")])
    alone("b")
    shutil.copytree("alone", "out/x", dirs_exist_ok=True)
    assert statuses(run([job("x")])) == ["done"]
    assert results("out/x") == alone("a")


def test_edited_and_foreign_files_are_kept(run):
    run()
    for edit in (1, 2):
        for name in ("results.tsv", "report.html"):
            Path("out/b", name).write_text(f"edit {edit}")
        Path("out/a/report.html.outdated").write_text("mine")
        assert f"it is now results.tsv.kept{edit}" in run().jobs[1].notes[0]
    kept = {path.name: path.read_text() for path in Path("out/b").glob("*.kept*")}
    assert kept == {
        f"{name}.kept{n}": f"edit {n}" for name in ("results.tsv", "report.html") for n in (1, 2)
    }
    assert not Path("out/b/report.html").exists()
    assert Path("out/a/report.html.outdated").read_text() == "mine"


def test_a_renamed_input_is_redone(run):
    run([job("x")])
    assert statuses(run([job("x", matrix=shutil.copy("in/a/matrix.tsv", "in/copy.tsv"))])) == [
        "done"
    ]
