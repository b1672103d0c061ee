"""Keeps a batch inside its folder, off its own inputs, and out of another batch's way."""

import errno
import fcntl
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mvrfast._support.errors import InputError
from mvrfast.batch._earlier import MANAGED
from mvrfast.batch._summary import SUMMARY
from mvrfast.io._internal import prepare_folder, remove_leftovers

_LOCK, _SCRATCH = ".batch.lock", ".batch-"
# A process can take its own lock twice, so its threads are told apart here.
_held: dict[str, object] = {}


def check_targets(folder: Path, names: list[str], inputs: Iterable[Path]) -> None:
    for name in names:
        if os.path.islink(folder / name):  # noqa: PTH114 - never raises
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
    busy = InputError(
        f"another batch is writing to {folder}; wait for it, or choose another folder"
    )
    path, token = Path(os.path.realpath(folder), _LOCK), object()
    if _held.setdefault(str(path), token) is not token:
        raise busy
    try:
        with path.open("ab") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                # Other errors say that the file system has no locks.
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise busy from None
            # The last holder may have removed this file since it was opened.
            if not os.fstat(file.fileno()).st_nlink:
                raise busy
            try:
                yield
            finally:
                path.unlink(missing_ok=True)
    finally:
        del _held[str(path)]
