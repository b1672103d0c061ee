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
    Path("out/b/report.html").write_text("mine")
    Path("in/b").rename("in/away")
    assert statuses(run()) == ["skipped", "failed", "skipped"]
    aside = {f"{name}.outdated" for name in ("results.tsv", "transformed.tsv", "run.json")}
    assert {path.name for path in Path("out/b").iterdir()} == {*aside, "report.html"}

    Path("in/away").rename("in/b")
    assert statuses(run()) == ["skipped"] * 3
    assert results("out/b") == (before[0] | {"report.html": b"mine"}, before[1])
