"""The benchmarks' runner. Nothing here depends on how long anything takes."""

import json
import os
import subprocess
import sys
from pathlib import Path

RUNNER = Path(__file__).parents[1] / "benchmarks/run.py"


def runner(*arguments, **environment):
    command = [sys.executable, RUNNER, *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_a_run_is_recorded_and_absent_peers_are_named(tmp_path):
    done = runner("dispersion", "peak", "-o", tmp_path / "run.json", PATH=str(tmp_path))
    assert done.returncode == 0, done.stderr
    run = json.loads((tmp_path / "run.json").read_text())
    assert (run["format_version"], run["skipped"], run["failed"]) == (1, ["a C++ compiler"], [])
    assert run["versions"]["numpy"]
    assert run["versions"]["R limma"] is None
    assert run["machine"]["threads"] >= 1
    (table,) = run["tables"].values()
    assert all(row["relative error"] < 1e-12 for row in table["rows"])


def test_two_runs_are_compared_row_by_row(tmp_path):
    def save(name, numpy, rows):
        run = {"format_version": 1, "machine": {}, "versions": {"numpy": numpy}}
        run["tables"] = {"Fit": {"keys": ["task"], "rows": rows}}
        (tmp_path / name).write_text(json.dumps(run))
        return tmp_path / name

    old = save("old", "1", [{"task": "a", "s": 8.0}, {"task": "b", "s": 1.0}])
    new = save("new", "2", [{"task": "c", "s": 3.0}, {"task": "a", "s": 2.0}])
    assert runner("--compare", old, new).stdout.splitlines()[2:6] == [
        "| versions |  | numpy | 1 | 2 |  |",
        "| Fit | a | s | 8 | 2 | 0.25 |",
        "| Fit | b | s | 1 |  |  |",
        "| Fit | c | s |  | 3 |  |",
    ]
    assert "cannot read" in runner("--compare", old, RUNNER).stderr
