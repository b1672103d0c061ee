"""Temporary files go once their writer is dead, and not before."""

import errno
import os
import subprocess
import sys

import filelock
import pytest

from mvrfast.io._internal import InParts, remove_leftovers, write_folder

WRITER = """
import sys
from pathlib import Path
from mvrfast.io._internal import InParts, write_folder

def parts(_):
    yield b"first"
    print(flush=True)
    yield input().encode()

write_folder(Path(sys.argv[1]), {"a.tsv": b"done", "b.tsv": InParts(parts, 1)}, {})
"""


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("killed", [True, False])
def test_the_next_run_removes_only_what_a_killed_one_left(tmp_path, killed):
    command, pipe = [sys.executable, "-c", WRITER, tmp_path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as writer:
        writer.stdout.readline()
        staged = names(tmp_path)
        assert len(staged) == 3
        if killed:
            writer.kill()
            writer.wait()
        write_folder(tmp_path, {"c.tsv": b""}, {})
        assert names(tmp_path) == {"c.tsv", "run.json", *([] if killed else staged)}
        if not killed:
            writer.communicate(b" and last\n")
            assert (tmp_path / "b.tsv").read_bytes() == b"first and last"
            assert names(tmp_path) == {"a.tsv", "b.tsv", "c.tsv", "run.json"}


def test_files_without_a_lock_go_only_if_they_have_a_results_name(tmp_path):
    for name in (".c.tsv.0123abcd.tmp", ".thesis.0123abcd.tmp"):
        (tmp_path / name).touch()
    write_folder(tmp_path, {"c.tsv": b""}, {})
    assert names(tmp_path) == {"c.tsv", "run.json", ".thesis.0123abcd.tmp"}


def test_where_nothing_can_be_locked_only_old_files_go(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOSYS, "no locks here")

    def parts(_):
        staged = names(tmp_path)
        remove_leftovers(tmp_path)
        assert names(tmp_path) == staged
        yield b"whole"

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    write_folder(tmp_path, {"c.tsv": InParts(parts, 1)}, {})
    for name in (".mvrfast-writing.0123abcd.tmp", ".d.tsv.0123abcd.tmp"):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 0))
    remove_leftovers(tmp_path)
    assert names(tmp_path) == {"c.tsv", "run.json"}


def test_results_that_are_no_longer_wanted_replace_nothing(tmp_path):
    def refuse():
        raise RuntimeError

    with pytest.raises(RuntimeError):
        write_folder(tmp_path, {"c.tsv": b""}, {}, check_wanted=refuse)
    assert names(tmp_path) == set()
