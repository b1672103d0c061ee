"""The benchmarks' runner. Nothing here depends on how long anything takes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.posix("the module resource")
RUNNER = Path(__file__).parents[1] / "benchmarks/run.py"


def runner(*arguments, **environment):
    command = [sys.executable, RUNNER, *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_a_run_is_recorded_and_absent_peers_are_named(tmp_path):
    empty = dict.fromkeys(["PATH", "MVRFAST_SHARED"], str(tmp_path))
    done = runner("dispersion", "peak", "fit", "-o", tmp_path / "run.json", **empty)
    assert done.returncode == 0, done.stderr
    run = json.loads((tmp_path / "run.json").read_text())
    assert (run["format_version"], run["failed"]) == (1, [])
    assert run["skipped"] == ["a C++ compiler", "the published data"]
    assert run["versions"]["numpy"]
    assert run["versions"]["R limma"] is None
    assert run["machine"]["threads"] >= 1
    (table,) = run["tables"].values()
    assert all(row["relative error"] < 1e-12 for row in table["rows"])


def run_beside(code):
    """The benchmarks import each other from their own folder."""
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=RUNNER.parent, text=True).strip()


def test_absent_packages_are_named():
    code = "from _peers import *; print(has_module('no_such', 'A peer'), has_r_package('NoSuch'))"
    assert run_beside(code).split("\n\n") == [
        "Skipped A peer: it is not installed.",
        "Skipped R NoSuch: it is not installed.",
        "False False",
    ]


def test_ties_are_broken_without_regard_to_the_truth():
    code = """
import numpy as np, mvrfast as mf, _common
data = mf.simulate(rng=5)
print(data.changed[_common.ranking(np.ones(1000), data.seed)][:200].mean())
"""
    assert 0.1 < float(run_beside(code)) < 0.3


def test_two_runs_are_compared_row_by_row(tmp_path):
    def save(name, numpy, rows, failed):
        run = {"format_version": 1, "machine": {}, "versions": {"numpy": numpy}, "failed": failed}
        run["tables"] = {"Fit": {"keys": ["task"], "rows": rows}}
        (tmp_path / name).write_text(json.dumps(run))
        return tmp_path / name

    old = save("old", "1", [{"task": "a", "s": 8.0}, {"task": "b", "s": 1.0}], [])
    new = save("new", "2", [{"task": "c", "s": 3.0}, {"task": "a", "s": 2.0}], ["peak"])
    assert runner("--compare", old, new).stdout.splitlines()[2:7] == [
        "| versions |  | numpy | 1 | 2 |  |",
        "| failed |  |  |  | peak |  |",
        "| Fit | a | s | 8 | 2 | 0.25 |",
        "| Fit | b | s | 1 |  |  |",
        "| Fit | c | s |  | 3 |  |",
    ]
    assert "cannot read" in runner("--compare", old, RUNNER).stderr
