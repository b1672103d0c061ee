"""Pictures that are drawn in forks. Each case has a new process, which has no other threads."""

import subprocess
import sys

import pytest

START = """
import os, threading
from mvrfast.report._forks import side_by_side
parent = os.getpid()
def where():
    return "here" if os.getpid() == parent else "fork"
def dying():
    return where() if os.getpid() == parent else os.kill(os.getpid(), 9)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(
    ("before", "task", "expected"),
    [
        ("", "where", "fork here fork"),
        ("", "dying", "here here here"),
        (
            "threading.Thread(target=threading.Event().wait, daemon=True).start()",
            "where",
            "here here here",
        ),
    ],
)
def test_every_task_is_done_and_no_child_is_left(before, task, expected):
    code = f"{START}{before}\nprint(*side_by_side([{task}] * 3, [1, 3, 1], 2))\nos.wait()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == expected
    assert "ChildProcessError" in done.stderr


def test_a_report_is_the_same_for_any_workers(tmp_path):
    command = [sys.executable, "-W", "error", "-m", "mvrfast"]
    subprocess.run([*command, "simulate", "--features=80", "-oin"], cwd=tmp_path, check=True)
    for workers in "13":
        flags = ["in/matrix.tsv", "--clusters=1-3", f"--workers={workers}", f"-o{workers}"]
        subprocess.run([*command, "regularize", *flags], cwd=tmp_path, check=True)
    assert (tmp_path / "1/report.html").read_bytes() == (tmp_path / "3/report.html").read_bytes()
