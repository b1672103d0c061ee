"""Reads a manifest into rows, and refuses one whose columns or names are unusable."""

import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mvrfast._support.errors import InputError, listed
from mvrfast._support.notes import Note
from mvrfast.batch._settings import JobReader, as_key, as_text
from mvrfast.io._internal import read_manifest
from mvrfast.workflow._internal import SUMMARY

_REQUIRED = {"name", "matrix"}
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
_NOT_ON_WINDOWS = re.compile(r'(?i)[<>:"|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)')
_LONGEST_NAME = 255


@dataclass(frozen=True)
class Row:
    name: str
    cells: dict[str, Any]
    place: str


@dataclass(frozen=True)
class Manifest:
    """`path` is None for one that was given as data."""

    rows: list[Row]
    path: Path | None
    notes: list[Note]

    @classmethod
    def of(cls, source: Any, reader: JobReader) -> "Manifest":
        if isinstance(source, str | os.PathLike):
            manifest = _read(Path(source), reader)
        else:
            manifest = cls(list(_given(source, reader)), None, [])
        if not manifest.rows:
            raise InputError(f"{manifest.path or 'the manifest'} lists no jobs")
        _check_names(manifest.rows)
        return manifest

    @property
    def base(self) -> Path:
        """What its paths are relative to."""
        return self.path.parent if self.path else Path()


def _read(path: Path, reader: JobReader) -> Manifest:
    lines, notes = read_manifest(path, lambda cells: _REQUIRED.issubset(map(as_key, cells)))
    rows = [_row(cells, f"{path}, line {line}", str(path), reader) for line, cells in lines]
    return Manifest(rows, path, notes)


def _given(source: Any, reader: JobReader) -> Iterator[Row]:
    if hasattr(source, "columns") and hasattr(source, "loc"):
        frame = source.reset_index() if source.index.name == "name" else source
        rows: Iterable[Any] = (
            zip(frame.columns, cells, strict=True) for cells in frame.itertuples(index=False)
        )
    else:
        mappings = list(source) if isinstance(source, Iterable) else [source]
        if not all(isinstance(row, Mapping) for row in mappings):
            raise InputError("manifest must be a path, a DataFrame, or one mapping for each job")
        rows = (row.items() for row in mappings)
    for at, cells in enumerate(rows):
        yield _row(cells, f"job {at} of the manifest (counting from 0)", "the manifest", reader)


def _row(cells: Iterable[tuple[Any, Any]], place: str, source: str, reader: JobReader) -> Row:
    meant = [
        (heading, cell)
        for heading, cell in cells
        if not (as_key(heading) in _REMARKS or str(heading).startswith("#"))
    ]
    keyed = reader.keyed(meant, source, also=_REQUIRED)
    return Row(as_text(keyed.pop("name", None)), keyed, place)


def _check_names(rows: list[Row]) -> None:
    seen: dict[str, Row] = {}
    for row in rows:
        # Some file systems take these for one name, and results get copied to them.
        plain = unicodedata.normalize("NFD", row.name).casefold().rstrip(". ")
        if problem := _name_problem(row.name, plain):
            raise InputError(f"{row.place}: {problem}")
        if (other := seen.setdefault(plain, row)) is not row:
            raise InputError(
                f"{row.place}: the name {row.name!r} repeats {other.name!r} of {other.place}; each "
                "job needs a folder of its own"
            )


def _name_problem(name: str, plain: str) -> str | None:
    shown = listed([name])
    if not name:
        return "the job has no name"
    if "/" in name or "\\" in name or name.startswith("."):
        return f"the name {shown} must be one folder inside the output: no slash or leading dot"
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        return f"the name {shown} has a control character"
    if sys.platform == "win32" and _NOT_ON_WINDOWS.search(name):
        return (
            f'Windows allows no folder to be named {shown}: avoid < > : " | ? *, a dot at the '
            "end, and the names of devices"
        )
    try:
        length = len(os.fsencode(name))
    except UnicodeError:
        return f"the name {shown} cannot be a folder's in this locale; use a UTF-8 one"
    if length > _LONGEST_NAME:
        return f"the name {shown} is longer than the {_LONGEST_NAME} bytes that a folder's may be"
    return f"the name {shown} is taken by the summary table" if plain == SUMMARY else None
