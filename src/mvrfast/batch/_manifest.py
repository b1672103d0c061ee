"""Reads a manifest into rows, and refuses one whose columns or names are unusable."""

import itertools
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
from mvrfast.batch._summary import SUMMARY
from mvrfast.io._internal import Grid, Workbook, as_utf8, is_workbook, read_content, restore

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
    content, notes = read_content(path)[0], list[Note]()
    if is_workbook(content):
        book = Workbook(path, content)
        grids = [grid for grid in map(book.grid, book.names) if _header(grid) is not None]
        if len(grids) > 1:
            raise InputError(f"{path} has {len(grids)} worksheets of jobs; put them in one")
    else:
        content, notes = as_utf8(path, content, None)
        # The headings tell the separator. The cells cannot: paths and contrasts hold any mark.
        tried = (Grid(path, content, mark) for mark in "\t,;| ")
        grids = [grid for grid in tried if _header(grid) is not None]
    if not grids:
        raise InputError(f"{path} is no manifest: it needs the columns name, matrix and samples")
    grid, first = grids[0], _header(grids[0]) or 0
    notes += [
        Note("skipped_lines", f"skipped the manifest's lines above line {grid.lines[first]}")
    ] * bool(first)

    body = {at: [restore(cell) for cell in grid.row(at)] for at in range(first + 1, len(grid))}
    if remarks := [at for at, cells in body.items() if "".join(cells).startswith("#")]:
        lines = listed(grid.lines[remarks].tolist())
        notes.append(
            Note("skipped_lines", f"skipped the manifest's lines that start with '#': {lines}")
        )
        body = {at: cells for at, cells in body.items() if at not in remarks}

    headings = grid.row(first)
    # pandas and R number their rows, in a column that has a blank heading or none.
    if all(cells and cells[0].isdecimal() for cells in body.values()):
        longer = all(grid.widths[at] > grid.widths[first] for at in body)
        shifted = longer and any(len(cells) > grid.widths[first] for cells in body.values())
        if not headings[0] or (shifted and not grid.ragged):
            headings = ["#", *headings[not headings[0] :]]
    rows = []
    for at, cells in body.items():
        named = list(itertools.zip_longest(headings, cells, fillvalue=""))
        if stray := [i for i, (heading, cell) in enumerate(named) if cell and not heading]:
            raise grid.error(at, f"field {stray[0] + 1} has no heading")
        headed = ((heading, cell) for heading, cell in named if heading)
        rows.append(_row(headed, f"{path}, line {grid.lines[at]}", str(path), reader))
    return Manifest(rows, path, notes)


def _header(grid: Grid) -> int | None:
    opening = range(min(len(grid), 50))
    return next((at for at in opening if _REQUIRED.issubset(map(as_key, grid.row(at)))), None)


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
