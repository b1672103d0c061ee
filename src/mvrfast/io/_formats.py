"""Recognizes a file by its content, and hands it to that format's reader."""

import io
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.notes import Note
from mvrfast._support.progress import Progress
from mvrfast.io import _vendors
from mvrfast.io._arrays import GEO_MARKS, read_gct, read_geo
from mvrfast.io._batches import TextBatch, text_batches
from mvrfast.io._bytes import HDF5, PARQUET, Stream, as_utf8, is_workbook, read_content
from mvrfast.io._columns import choose_columns
from mvrfast.io._grid import OTHER, Grid
from mvrfast.io._h5ad import check_h5ad, is_hdf5, read_h5ad
from mvrfast.io._long import read_long
from mvrfast.io._long_layout import Headings, LongLayout
from mvrfast.io._parquet import Parquet
from mvrfast.io._plain import read_plain, read_transposed
from mvrfast.io._source import ReadSettings, Source
from mvrfast.io._workbook import Workbook

_MOST_ROWS_ADDED = 6


@dataclass(frozen=True)
class Opened:
    """`grid` is set where the file is a plain table that might be read the other way round."""

    source: Source
    checksum: str
    grid: Grid | None = None


def open_matrix(path: Path, options: ReadSettings, progress: Progress) -> Opened:
    if opened := _streamed(path, options, progress):
        return opened
    if is_hdf5(path):
        check_h5ad(path, options)
    content, checksum = read_content(path)
    if content.startswith(HDF5):
        if options.transpose:
            raise InputError(f"{path} is an h5ad file, whose rows are always the samples")
        return Opened(read_h5ad(path, content, options), checksum)
    notes: list[Note] = []
    if is_workbook(content):
        book = Workbook(path, content)
        grid = book.grid(book.choose(options.worksheet))
    elif content.startswith(PARQUET):
        if source := _long_parquet(path, io.BytesIO(content), options, progress):
            return Opened(source, checksum)
        grid = Parquet(path, io.BytesIO(content)).grid()
    else:
        content, notes = as_utf8(path, content, options.encoding)
        grid = Grid(path, content, _known_delimiter(content))

    header = grid.first_wide_row()
    headings = Headings(grid.row(header))
    if layout := _long_layout(headings, options):
        batch = TextBatch(grid, header + 1, headings.names, options.decimal)
        batch.notes += notes
        return Opened(read_long(path, layout, headings, [batch], options), checksum)
    source = None if options.format or options.transpose else _special(grid, header, options)
    may_turn = source is None and options.transpose is None and not options.columns
    source = source or (read_transposed if options.transpose else read_plain)(grid, options)
    if options.columns:
        choose_columns(source, options.columns, path)
    source.notes[:0] = notes
    return Opened(source, checksum, grid if may_turn else None)


def open_sheets(path: Path, options: ReadSettings) -> tuple[Iterator[Grid], str, list[Note]]:
    """Each grid that could be the sample sheet, the file's checksum, and notes."""
    content, checksum = read_content(path)
    if content.startswith(PARQUET):
        return iter([Parquet(path, io.BytesIO(content)).grid()]), checksum, []
    if not is_workbook(content):
        content, notes = as_utf8(path, content, options.encoding)
        return iter([Grid(path, content)]), checksum, notes
    book, asked = Workbook(path, content), options.samples_worksheet
    names = book.names if asked is None and book.names else [book.choose(asked)]
    return map(book.grid, names), checksum, []


def _known_delimiter(content: bytes) -> str | None:
    # GEO's long headings say nothing of the separator, but for the mark after the first.
    geo = re.match(rb'"?!\w+"?([\t,;])', content) if content.startswith(GEO_MARKS) else None
    return geo[1].decode() if geo else "\t" if content.startswith(_vendors.TABBED) else None


def _long_layout(headings: Headings, options: ReadSettings) -> LongLayout | None:
    if options.long:
        return LongLayout.named(options.long, headings)
    if options.format or options.transpose:
        return None
    return next(filter(None, (layout(headings) for layout in _vendors.LONG)), None)


def _streamed(path: Path, options: ReadSettings, progress: Progress) -> Opened | None:
    """A large file with a long table is read in parts. Gives None for any other."""
    if (stream := Stream.of(path, progress)) is None:
        return None
    with closing(stream):
        if stream.opening.startswith(PARQUET):
            with path.open("rb") as file:
                source = _long_parquet(path, file, options, progress)
            return Opened(source, stream.checksum()) if source else None
        try:
            content, notes = as_utf8(path, stream.opening, options.encoding)
            grid = Grid(path, content, _known_delimiter(content))
        except InputError:
            return None
        header = grid.first_wide_row()
        headings = Headings(grid.row(header))
        if (layout := _long_layout(headings, options)) is None:
            return None
        batches = text_batches(path, stream, grid, header + 1, headings.names, options)
        source = read_long(path, layout, headings, batches, options)
        source.notes[:0] = [] if any(x.code == "encoding" for x in source.notes) else notes
        return Opened(source, stream.checksum())


def _long_parquet(
    path: Path, file: IO[bytes], options: ReadSettings, progress: Progress
) -> Source | None:
    parquet = Parquet(path, file)
    headings = Headings(parquet.headings)
    layout = _long_layout(headings, options)
    return read_long(path, layout, headings, parquet.batches(progress), options) if layout else None


def _special(grid: Grid, header: int, options: ReadSettings) -> Source | None:
    if grid.row(0, 1)[0].encode().startswith(GEO_MARKS):
        return read_geo(grid, options)
    for by_opening in (read_gct, *_vendors.BY_OPENING):
        if source := by_opening(grid, options):
            return source
    # Someone may have put rows of their own above the vendor's header.
    for row in range(header, min(header + _MOST_ROWS_ADDED, len(grid))):
        if (
            row > header
            and np.mean(grid.plain_numbers([row], range(grid.used[row]))[1] == OTHER) < 0.9
        ):
            continue
        for reader in _vendors.BY_HEADER:
            if source := reader(grid, row, options):
                if row and not grid.row(row - 1, 1)[0].startswith("#"):
                    text = f"skipped the lines above line {grid.lines[row]}"
                    source.notes.append(Note("skipped_lines", text))
                return source
    return None
