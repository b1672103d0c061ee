"""What Windows would meet, as far as other systems can stage it. `.ci/cross` runs it for real."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import mvrfast as mf

EXAMPLES = Path(__file__).parents[1] / "examples"
# Python reads this at the start of every process. filelock and sysconfig have code of their own for
# each system, so they load first.
WITHOUT_POSIX = """
import multiprocessing, os, signal, sys, sysconfig
import filelock

sysconfig.get_config_vars()
sys.platform = "unknown"
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pty", "termios", "grp"]))
for module, names in [
    (os, "fork forkpty killpg sched_getaffinity mkfifo setsid register_at_fork sysconf"),
    (signal, "SIGHUP SIGALRM SIGCHLD SIGPIPE alarm setitimer pthread_sigmask"),
]:
    for name in names.split():
        vars(module).pop(name, None)
multiprocessing.set_start_method("spawn")
"""


@pytest.mark.posix("something to hide")
@pytest.mark.parametrize(
    "arguments",
    [
        "compare matrix.tsv --samples samples.tsv --xlsx",
        "analyze matrix.tsv --samples samples.tsv --clusters 4 --workers 2",
        "batch manifest.tsv --no-report --workers 2",
    ],
    ids=lambda arguments: arguments.split()[0],
)
def test_commands_need_nothing_that_only_posix_has(arguments, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    options = {"cwd": EXAMPLES, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    probe = "import os; raise SystemExit(hasattr(os, 'fork'))"
    subprocess.run([sys.executable, "-c", probe], check=True, **options)
    command = [sys.executable, "-m", "mvrfast", *arguments.split(), "-o", tmp_path / "out"]
    subprocess.run(command, check=True, **options)
    assert list(tmp_path.rglob("results.tsv"))


@pytest.mark.parametrize("name", ["a:b", "what?", "dose 1.", "CON", "aux.txt", "com1"])
def test_names_that_windows_forbids_are_refused_there(name, tmp_path, monkeypatch):
    monkeypatch.setattr("mvrfast.batch._manifest.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(mf.InputError, match="Windows allows no folder"):
        mf.run_batch([{"name": name, "matrix": "matrix.tsv"}], tmp_path / "out")
