"""Recognizes a file by its content, and hands it to that format's reader."""

import fnmatch
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mvrfast._support.errors import InputError, listed
from mvrfast._support.notes import Note
from mvrfast.io import _proteomics
from mvrfast.io._arrays import GEO_MARKS, read_gct, read_geo
from mvrfast.io._bytes import HDF5, WORKBOOK, as_utf8, read_content
from mvrfast.io._grid import Grid
from mvrfast.io._h5ad import read_h5ad
from mvrfast.io._plain import read_plain, read_transposed
from mvrfast.io._source import ReadSettings, Source
from mvrfast.io._workbook import Workbook

_PROTEOMICS = (
    _proteomics.read_perseus,
    _proteomics.read_diann,
    _proteomics.read_maxquant,
    _proteomics.read_fragpipe,
)


@dataclass(frozen=True)
class Opened:
    """`grid` is set where the file is a plain table that might be read the other way round."""

    source: Source
    checksum: str
    grid: Grid | None = None


def open_matrix(path: Path, options: ReadSettings) -> Opened:
    content, checksum = read_content(path)
    if content.startswith(HDF5):
        if options.transpose:
            raise InputError(f"{path} is an h5ad file, whose rows are always the samples")
        return Opened(read_h5ad(path, content, options), checksum)
    notes: list[Note] = []
    if content.startswith(WORKBOOK):
        book = Workbook(path, content)
        grid = book.grid(book.choose(options.worksheet))
    else:
        content, notes = as_utf8(path, content, options.encoding)
        # GEO's long headings say nothing of the separator, but for the mark after the first.
        geo = re.match(rb'"?!\w+"?([\t,;])', content) if content.startswith(GEO_MARKS) else None
        grid = Grid(path, content, geo[1].decode() if geo else None)

    source = None if options.format or options.transpose else _special(grid, options)
    may_turn = source is None and options.transpose is None and not options.columns
    source = source or (read_transposed if options.transpose else read_plain)(grid, options)
    if options.columns:
        _choose_columns(source, options.columns, path)
    source.notes[:0] = notes
    return Opened(source, checksum, grid if may_turn else None)


def open_sheets(path: Path, options: ReadSettings) -> tuple[Iterator[Grid], str, list[Note]]:
    """Each grid that could be the sample sheet, the file's checksum, and notes."""
    content, checksum = read_content(path)
    if not content.startswith(WORKBOOK):
        content, notes = as_utf8(path, content, options.encoding)
        return iter([Grid(path, content)]), checksum, notes
    book, asked = Workbook(path, content), options.samples_worksheet
    names = book.names if asked is None and book.names else [book.choose(asked)]
    return map(book.grid, names), checksum, []


def _special(grid: Grid, options: ReadSettings) -> Source | None:
    if grid.row(0, 1)[0].encode().startswith(GEO_MARKS):
        return read_geo(grid, options)
    if source := read_gct(grid, options):
        return source
    # A spreadsheet may have gained a title.
    opening = range(min(len(grid), 20))
    header = next(at for at in opening if 2 * grid.used[at] > grid.used[: len(opening)].max())
    for reader in _PROTEOMICS:
        if source := reader(grid, header, options):
            source.notes += [
                Note("skipped_lines", f"skipped the lines above line {grid.lines[header]}")
            ] * bool(header)
            return source
    return None


def _choose_columns(source: Source, text: str, path: Path) -> None:
    """Take the headings that start or end with `text`, or fit it as a pattern with one `*`."""
    for pattern in [text] if "*" in text else [text + "*", "*" + text]:
        before, _, after = pattern.partition("*")
        escaped = pattern.replace("[", "[[]").replace("?", "[?]").lower()
        cores = {
            at: heading[len(before) : len(heading) - len(after)].strip(" ._")
            for at, heading in enumerate(source.headings)
            if fnmatch.fnmatchcase(heading.lower(), escaped)
        }
        if samples := {at: core for at, core in cores.items() if core}:
            source.samples, source.doubt, source.unlisted = samples, None, []
            source.format = f"{source.format.partition(',')[0]}, {pattern} columns"
            return
    hint = f"; {source.doubt}" if source.doubt else f": {listed(filter(None, source.headings), 12)}"
    raise InputError(f"no heading in {path} starts or ends with {text!r}{hint}")
