"""A long table as batches of rows, so that a large one is never in memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Indices
from mvrfast.io._bytes import Stream, as_utf8
from mvrfast.io._grid import Grid
from mvrfast.io._numbers import Block
from mvrfast.io._source import ReadSettings


class RowBatch(Protocol):
    """Columns by heading, and rows by position in the batch."""

    notes: list[Note]

    def __len__(self) -> int: ...

    def texts(self, column: str, rows: Indices) -> list[str]: ...

    def values(self, column: str, rows: Indices) -> Floats:
        """Anything but numbers and gaps is an error."""

    def scores(self, column: str) -> Floats:
        """Anything but numbers is NaN."""

    def error(self, row: int, problem: str) -> InputError: ...


class TextBatch:
    def __init__(self, grid: Grid, first: int, headings: list[str], decimal: str | None) -> None:
        self._grid, self._first, self._decimal = grid, first, decimal
        self._places = {name: at for at, name in reversed(list(enumerate(headings)))}
        self.notes: list[Note] = []
        width = len(headings)
        misfit = (grid.used > width) | ((grid.widths < width) & (not grid.ragged))
        if misfit[first:].any():
            row = first + int(misfit[first:].argmax())
            raise grid.error(
                row, f"{grid.widths[row]} fields, but the header names {width} columns"
            )

    def __len__(self) -> int:
        return len(self._grid) - self._first

    def texts(self, column: str, rows: Indices) -> list[str]:
        return [*map(str.strip, self._grid.column(self._places[column], rows + self._first))]

    def values(self, column: str, rows: Indices) -> Floats:
        block = Block(self._grid, rows + self._first, [self._places[column]], [column])
        values, notes = block.numbers(self._decimal)
        self.notes += notes
        return np.asarray(values[0])

    def scores(self, column: str) -> Floats:
        rows = np.arange(self._first, len(self._grid))
        return np.asarray(self._grid.plain_numbers(rows, [self._places[column]])[0][0])

    def error(self, row: int, problem: str) -> InputError:
        return self._grid.error(row + self._first, problem)


def text_batches(
    path: Path,
    stream: Stream,
    opening: Grid,
    first: int,
    headings: list[str],
    options: ReadSettings,
) -> Iterator[TextBatch]:
    """`opening` is the grid of the stream's first part, whose rows from `first` on are values."""
    yield TextBatch(opening, first, headings, options.decimal)
    for n_before, part in stream:
        if part.strip(b"\r\n\t ,;"):
            content, notes = as_utf8(path, part, options.encoding)
            grid = Grid(path, content, opening.delimiter)
            grid.lines = grid.lines + n_before
            batch = TextBatch(grid, 0, headings, options.decimal)
            batch.notes += notes
            yield batch
