"""Keeps a batch inside its folder, off its own inputs, and out of another batch's way."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mvrfast._support.errors import InputError
from mvrfast.batch._earlier import MANAGED
from mvrfast.io._internal import prepare_folder, remove_leftovers
from mvrfast.workflow._internal import SUMMARY

_LOCK, _SCRATCH = ".batch.lock", ".batch-"


def check_targets(folder: Path, names: list[str], inputs: Iterable[Path]) -> None:
    for name in names:
        if _is_link(folder / name):
            raise InputError(f"{folder / name} is a link, so job {name!r} could write elsewhere")
    real = Path(os.path.realpath(folder))
    written = {real / SUMMARY, *(real / name / file for name in names for file in MANAGED)}
    for path in inputs:
        try:
            real = Path(os.path.realpath(path))
        except ValueError:  # No file has such a name, and its job will say so.
            continue
        if real in written:
            raise InputError(f"the results would replace the input {path}; choose another folder")


def _is_link(path: Path) -> bool:
    """Unlike is_symlink, this knows Windows's junctions too."""
    try:
        return bool(path.readlink())
    except (OSError, ValueError):
        return False


@contextmanager
def occupy(folder: Path) -> Iterator[Path]:
    """Hold the folder for one batch, clear what a killed one left, and give a scratch folder."""
    prepare_folder(folder, [], [])
    with _locked(folder):
        remove_leftovers(folder)
        for stale in folder.glob(_SCRATCH + "[0-9a-f]" * 16):
            shutil.rmtree(stale, ignore_errors=True)
        scratch = folder / (_SCRATCH + secrets.token_hex(8))
        scratch.mkdir()
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, and children do not inherit it."""
    import filelock

    path = folder / _LOCK
    lock = filelock.FileLock(path, blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"another batch is writing to {folder}; wait for it, or choose another folder"
        ) from None
    except OSError:
        pass  # The file system has no locks. Any other fault shows when the batch writes.
    try:
        yield
    finally:
        # Once it is released, the file may be the next batch's. Windows removes no open file.
        steps = [path.unlink, lock.release]
        for step in reversed(steps) if sys.platform == "win32" else steps:
            with suppress(OSError):
                step()
