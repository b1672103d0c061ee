"""Writes a folder of results, so that no partial file ever has a result's name."""

import hashlib
import json
import math
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.progress import SILENT, Progress
from mvrfast._support.types import Columns
from mvrfast.io._leftovers import remove_leftovers, temporary_names
from mvrfast.io._tsv import table_parts

RECORD, REPORT = "run.json", "report.html"
# Of the record and of the tables that it lists. The tables stay plain, for any program to read.
FORMAT_VERSION = 1


@dataclass(frozen=True)
class InParts:
    """A file whose bytes are made while it is written. `n_cells` is its share of the work."""

    make: Callable[[Progress], Iterable[bytes]]
    n_cells: float


@dataclass(frozen=True)
class ByLibrary:
    """A file that a library writes to a path."""

    write: Callable[[Path, Progress], object]
    n_cells: float


Content: TypeAlias = Columns | bytes | InParts | ByLibrary


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Find out before the work, not after it, whether the results can be kept."""
    sources = list(inputs)
    for target in (folder / name for name in (*names, RECORD)):
        if os.access(target, os.F_OK) and any(map(target.samefile, sources)):
            raise InputError(f"the results would replace the input {target}; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to the folder {folder}")


def is_recorded(folder: Path, name: str) -> bool:
    return bool(_recorded(folder, [name]))


def _recorded(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of the files that are as the folder's record has them."""
    found = []
    with suppress(OSError, ValueError, LookupError, TypeError):
        outputs = json.loads((folder / RECORD).read_bytes())["outputs"]
        for name in names:
            with suppress(OSError, LookupError, TypeError):
                if outputs[name]["sha256"] == _digest(folder / name):
                    found.append(name)
    return found


def write_folder(
    folder: Path,
    files: Mapping[str, Content],
    record: Mapping[str, Any],
    progress: Progress = SILENT,
    superseded: Collection[str] = (),
    check_wanted: Callable[[], object] | None = None,
) -> None:
    """Write the files and then the record, whose presence says that the files are its own.

    An earlier run's results of the `superseded` names are removed. `check_wanted` may still raise
    when all is written, and nothing replaced.
    """
    remove_leftovers(folder, {*files, *superseded, RECORD, REPORT})
    sources = {name: _source(content) for name, content in files.items()}
    parts = progress.split(*(source.n_cells + 1 for source in sources.values()))
    with _Staging.of(folder) as staging:
        outputs = {
            name: {"sha256": staging.write(name, source, part)}
            for (name, source), part in zip(sources.items(), parts, strict=True)
        }
        document = _plain({"format_version": FORMAT_VERSION, **record, "outputs": outputs})
        text = json.dumps(document, indent=2, allow_nan=False) + "\n"
        staging.write(RECORD, _source(text.encode()))
        # An earlier run's report or figures would pass for this one's.
        drawn = (x.name for pattern in ("*.xlsx", "*.svg", "*.pdf") for x in folder.glob(pattern))
        stale = _recorded(folder, (x for x in (REPORT, *superseded, *drawn) if x not in files))
        if check_wanted:
            check_wanted()
        staging.finish(remove=[RECORD, *stale])


def write_whole(folder: Path, contents: Mapping[str, bytes]) -> None:
    with _Staging.of(folder) as staging:
        for name, content in contents.items():
            staging.write(name, _source(content))
        staging.finish()


class _Staging:
    """Writes under temporary names. Only when all are on disk does it remove and replace."""

    def __init__(self, folder: Path, temporary: Callable[[str], Path]) -> None:
        self._folder, self._temporary = folder, temporary
        self._names: list[str] = []

    @classmethod
    @contextmanager
    def of(cls, folder: Path) -> Iterator["_Staging"]:
        with temporary_names(folder) as temporary:
            staging = cls(folder, temporary)
            try:
                yield staging
            finally:
                for name in staging._names:
                    temporary(name).unlink(missing_ok=True)

    def write(self, name: str, source: InParts | ByLibrary, progress: Progress = SILENT) -> str:
        """Gives the file's SHA-256."""
        path, digest = self._temporary(name), hashlib.sha256()
        self._names.append(name)
        try:
            with path.open("xb") as file:
                if isinstance(source, ByLibrary):
                    source.write(path, progress)
                else:
                    for part in source.make(progress):
                        digest.update(part)
                        file.write(part)
                    file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            # A failed write names no file.
            error.filename = error.filename or str(self._folder / name)
            raise
        progress(1)
        return _digest(path) if isinstance(source, ByLibrary) else digest.hexdigest()

    def finish(self, remove: Iterable[str] = ()) -> None:
        for name in remove:
            (self._folder / name).unlink(missing_ok=True)
        for name in self._names:
            self._temporary(name).replace(self._folder / name)


def _source(content: Content) -> InParts | ByLibrary:
    if isinstance(content, InParts | ByLibrary):
        return content
    if isinstance(content, bytes):
        return InParts(lambda _: [content], 0)
    return InParts(partial(table_parts, content), len(content) * len(content[0][1]))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _plain(value: Any) -> Any:
    """Convert to what strict JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
