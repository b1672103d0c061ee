"""Text as rows of cells, whatever separates them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mvrfast import _core
from mvrfast._support.errors import InputError
from mvrfast._support.types import Floats, Indices
from mvrfast._support.validate import NO_VALUE
from mvrfast.io import _limits

MISSING = NO_VALUE | {
    *("null", "none", "missing", "filtered", "nd", "n.d.", "n.a.", "#na", "-nan", "\\n"),
    *("-", "--", ".", "?", "\N{EN DASH}", "\N{EM DASH}", "n. def.", "#nv"),
}
NUMBER = re.compile(
    r"\s*[-+\N{MINUS SIGN}]?[.,]?\d[\d.,' \xa0\u202f]*+([eE][-+]?\d+)?\s*", re.ASCII
)
Positions = Sequence[int] | Indices
Spellings = NDArray[np.uint8]
POINT, COMMA, OTHER = 1, 2, 3


class Grid:
    """The rows that are not blank. `used` is each row's width without its trailing blanks.

    In a `ragged` grid, such as a worksheet, rows leave those blanks out.
    """

    def __init__(
        self, path: Path, content: bytes, delimiter: str | None = None, *, ragged: bool = False
    ) -> None:
        self.path, self.ragged = path, ragged
        if hint := re.match(rb'"?sep=([\t -~])"?[\t;,]*(?=[\r\n])', content):
            content, delimiter = content[hint.end() :], hint[1].decode()
        self.delimiter = delimiter or _delimiter(content)
        self._cells = self._split(content, span_lines=True)
        if self._cells.may_hide_rows:
            # Stray quotation marks pair up across rows. Without that, all rows are alike.
            literal = self._split(content, span_lines=False)
            if _n_irregular(literal) <= _n_irregular(self._cells):
                self._cells = literal
        self.lines, self.widths, self.used = self._cells.shape()
        if not len(self):
            raise InputError(f"{path} is empty")
        _limits.check(path, int(self.used.max()), _limits.COLUMNS, "columns")

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, at: int, width: int | None = None) -> list[str]:
        """Without surrounding spaces; up to its last filled cell, or to `width`."""
        columns = np.arange(self.used[at] if width is None else width)
        return [text.strip() for text in self.texts(np.full(len(columns), at), columns)]

    def column(self, at: int, rows: Positions) -> list[str]:
        return self.texts(rows, np.full(len(rows), at))

    def texts(self, rows: Positions, columns: Positions) -> list[str]:
        return self._cells.texts(np.asarray(rows, np.int64), np.asarray(columns, np.int64))

    def plain_numbers(self, rows: Positions, columns: Positions) -> tuple[Floats, Spellings]:
        """Columns by rows: the values, and whether each has a POINT or a COMMA, or is OTHER."""
        at = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        return self._cells.numbers(*at, sorted(MISSING, key=len))

    def first_wide_row(self) -> int:
        """The header of a table that may have gained a title."""
        opening = self.used[:20]
        return int((2 * opening > opening.max()).argmax())

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def _split(self, content: bytes, span_lines: bool) -> _core.Cells:
        try:
            return _core.Cells(content, self.delimiter, span_lines, _limits.CELLS)
        except MemoryError:
            if content.count(self.delimiter.encode()) + _limits.ROWS < _limits.CELLS:
                raise
            raise _limits.too_large(self.path, _limits.CELLS, "cells") from None


def _n_irregular(cells: _core.Cells) -> int:
    widths = cells.shape()[1]
    return int((widths != np.median(widths)).sum())


def _delimiter(content: bytes) -> str:
    """Judge by the later of the opening lines, since titles and names may hold any mark."""
    opening = content[: 1 << 20]
    if len(content) > len(opening):
        opening = opening[: max(opening.rfind(b"\n"), opening.rfind(b"\r")) + 1] or opening
    opening = b"\n".join(opening.split(b"\n", 1000)[:1000])
    raw = re.sub(rb'(?<![^\t;,| \r\n])"[^"]*(""[^"]*)*"', b"x", opening).splitlines()
    lines = [line.decode(errors="replace") for line in raw if line.strip()][:200]
    later = lines[len(lines) // 2 :]
    common = [mark for mark in "\t;,| " if 2 * sum(mark in line for line in later) > len(later)]
    if not common:
        return max("\t;,", key=lambda mark: sum(mark in line for line in lines))
    if common[0] in "\t " or (common[:2] == [",", " "] and _has_spaced_header(lines)):
        return "\t" if common[0] == "\t" else " "

    def merit(mark: str) -> tuple[int, int]:
        # Split at the wrong mark, "x;1,5;2,5" and "P1;P2,1,2" both leave few whole numbers.
        cells = [cell for line in later[:20] for cell in line.split(mark)[:200]]
        n_numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        n_mixed = sum(bool(re.search(r"\d[;|]|[;|]-?\d", cell)) for cell in cells)
        return n_numbers - n_mixed, sum(mark in line for line in lines)

    return max((mark for mark in common if mark != " "), key=merit)


def _has_spaced_header(lines: list[str]) -> bool:
    """Whether spaces separate the cells, and the commas are only within numbers."""
    later = lines[len(lines) // 2 :]
    n_spaces = {line.count(" ") for line in later}
    if len(n_spaces) > 1 or any(re.search(r"(?<!\d),|,(?!\d)", line) for line in later):
        return False
    return any("," not in line and min(n_spaces) - line.count(" ") in (0, 1) for line in lines)
