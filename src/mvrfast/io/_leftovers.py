"""Tells the temporary files of a writer that was killed from those of one that is at work."""

import secrets
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# A writer's files share a token, and it locks the one of this name for as long as it works.
_LOCK = "mvrfast-writing"
# Where files cannot be locked, a writer that has been silent for this long is taken as dead.
_SILENT_SECONDS = 24 * 3600


@contextmanager
def temporary_names(folder: Path) -> Iterator[Callable[[str], Path]]:
    """Gives the path to write a file to, which `remove_leftovers` spares meanwhile."""
    token = secrets.token_hex(4)
    # The lock would make a folder that is not there.
    folder.stat()
    with _held(_temporary(folder, _LOCK, token), wait=True):
        yield lambda name: _temporary(folder, name, token)


def remove_leftovers(folder: Path, names: Container[str] | None = None) -> None:
    """Delete the temporary files of writers that were killed.

    In a folder that other programs use too, files without a lock go only if they are for `names`.
    """
    writers = defaultdict[str, dict[str, Path]](dict)
    for path in folder.glob(".*." + "[0-9a-f]" * 8 + ".tmp"):
        name, token, _ = path.name[1:].rsplit(".", 2)
        writers[token][name] = path
    for token, files in writers.items():
        lock = _temporary(folder, _LOCK, token)
        files.pop(_LOCK, None)
        # A lock that is held, another user's files, and files that vanish are no reason to fail.
        with suppress(OSError):
            if lock.exists():
                _remove_unless_in_use(lock, list(files.values()))
            else:
                for name in files if names is None else filter(names.__contains__, files):
                    files[name].unlink()


def _remove_unless_in_use(lock: Path, files: list[Path]) -> None:
    silence = time.time() - max(path.stat().st_mtime for path in (lock, *files))
    with _held(lock, wait=False) as free:
        if free or silence > _SILENT_SECONDS:
            for path in (*files, *[lock] * (not free)):
                path.unlink()


@contextmanager
def _held(path: Path, *, wait: bool) -> Iterator[bool]:
    """Gives False where there are no locks. The system frees one when its process dies."""
    import filelock

    lock = filelock.FileLock(path, blocking=wait, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise
    except OSError:
        if wait:
            with suppress(OSError):  # Any fault but the lack of locks shows in writing.
                path.touch()
    try:
        yield lock.is_locked
    finally:
        # Windows removes no open file. Elsewhere, a file that is released may be another's.
        steps = [path.unlink, lock.release] if wait or lock.is_locked else []
        for step in reversed(steps) if sys.platform == "win32" else steps:
            with suppress(OSError):
                step()


def _temporary(folder: Path, name: str, token: str) -> Path:
    return folder / f".{name}.{token}.tmp"
