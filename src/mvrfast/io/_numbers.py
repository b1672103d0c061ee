"""Reads a block of cells as numbers, in one style for the whole block."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Indices, Mask
from mvrfast.io._grid import COMMA, MISSING, OTHER, POINT, Grid, Spellings

# Cells that settle the style. All the others must still fit it.
_ENOUGH = 50_000
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|NUM!|VALUE!|REF!|NAME\?|NULL!|ZAHL!|WERT!)|Err:\d+")
_SPACED = re.compile(r"[-+]?\d{1,3}([ '\u2019\xa0\u202f]\d{3})+([.,]\d+)?")
_PLAIN = {
    mark: re.compile(rf"[-+]?(\d++[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?", re.ASCII)
    for mark in ".,"
}
# With thousands separators, where the decimal mark is the key.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d+)?", re.ASCII)
    for mark, other in (".,", ",.")
}


def is_error(text: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(text.strip()))


@dataclass(frozen=True)
class Block:
    """Some rows and columns of a grid. `headings` names those columns."""

    grid: Grid
    rows: Indices
    columns: list[int]
    headings: list[str]

    def numbers(self, decimal: str | None) -> tuple[Floats, list[Note]]:
        """Columns by rows. Without a `decimal` mark, the cells themselves must tell which it is."""
        values, spellings = self.grid.plain_numbers(self.rows, self.columns)
        mark, grouping, notes = (decimal, True, []) if decimal else self._style(values, spellings)
        odd = (spellings == OTHER) | (spellings == (COMMA if mark == "." else POINT))

        n_errors = 0
        for column, row, text in self._cells(odd):
            if _GROUPED[mark].fullmatch(text) and grouping:
                values[column, row] = float(text.replace(".,".strip(mark), "").replace(",", "."))
            elif _PLAIN[mark].fullmatch(text):
                values[column, row] = float(text.replace(",", "."))
            elif text.casefold() in MISSING or is_error(text):
                n_errors += is_error(text)
                values[column, row] = math.nan
            else:
                raise self._refusal(column, row, text, mark)
            if math.isinf(values[column, row]):
                raise self._refusal(column, row, "inf", mark)
        if n_errors:
            notes.append(
                Note(
                    "spreadsheet_errors",
                    f"{counted(n_errors, 'spreadsheet error')} such as #DIV/0! read as missing",
                )
            )
        return values, notes

    def _style(self, values: Floats, spellings: Spellings) -> tuple[str, bool, list[Note]]:
        """The decimal mark, and whether the other one is proven to separate thousands."""
        for _, _, text in itertools.islice(self._cells(spellings == OTHER), _ENOUGH):
            for mark, pattern in _GROUPED.items():
                if pattern.fullmatch(text) and sum(map(text.count, ".,")) > 1:
                    return mark, True, []
        if (spellings == POINT).sum() > (spellings == COMMA).sum():
            return ".", False, self._doubt_points(values, spellings)
        candidates = itertools.islice(self._cells(spellings >= COMMA), _ENOUGH)
        commas = (cell for cell in candidates if "," in cell[2] and _PLAIN[","].fullmatch(cell[2]))
        if (first := next(commas, None)) is None:
            return ".", False, []
        if not all(
            _GROUPED["."].fullmatch(text) for _, _, text in itertools.chain([first], commas)
        ):
            return ",", False, []
        # Programs use semicolons because the comma is taken.
        if self.grid.delimiter == ";":
            return (
                ",",
                False,
                [Note("decimal_mark", f"numbers such as {first[2]} are read with a decimal comma")],
            )
        raise self.grid.error(
            self.rows[first[1]],
            f"the comma in {first[2]!r} could mark decimals or thousands; name the decimal mark",
        )

    def _doubt_points(self, values: Floats, spellings: Spellings) -> list[Note]:
        """Whole numbers below 1,000, beside points that all have three digits after them."""
        points = (text for _, _, text in itertools.islice(self._cells(spellings == POINT), 2000))
        if not all(map(_GROUPED[","].fullmatch, points)) or self.grid.delimiter == ",":
            return []
        whole = np.abs(values[(spellings != POINT) & ~np.isnan(values)])
        if len(whole) < 2 or whole.max() >= 1000:
            return []
        return [
            Note(
                "decimal_mark",
                "points are read as decimals; if they mark thousands, name the comma as the "
                "decimal",
            )
        ]

    def _cells(self, mask: Mask) -> Iterator[tuple[int, int, str]]:
        """The marked cells in reading order, fetched a few at a time since the first may decide."""
        step = max(1, 20_000 // max(1, len(mask)))
        for start in range(0, mask.shape[1] if mask.any() else 0, step):
            rows, columns = np.nonzero(mask[:, start : start + step].T)
            texts = self.grid.texts(self.rows[start + rows], np.array(self.columns)[columns])
            for column, row, raw in zip(
                columns.tolist(), (start + rows).tolist(), texts, strict=True
            ):
                text = raw.strip().replace("\N{MINUS SIGN}", "-")
                yield (
                    column,
                    row,
                    re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text,
                )

    def _refusal(self, column: int, row: int, text: str, mark: str) -> InputError:
        written = listed(self.grid.texts([self.rows[row]], [self.columns[column]]))
        if text.casefold().lstrip("+-") in ("inf", "infinity"):
            problem = "is infinite; write NA if it is missing"
        elif text.startswith("="):
            problem = "is an uncalculated formula; open the file in a spreadsheet, and save it"
        elif any(pattern.fullmatch(text) for pattern in (*_PLAIN.values(), *_GROUPED.values())):
            name = "points" if mark == "." else "commas"
            problem = f"does not fit the decimal {name} of the other numbers"
        else:
            problem = (
                "is not a number; write NA for a missing value, and leave annotation columns out "
                "of the sample sheet"
            )
        where = f"{written} in column {self.headings[column]!r}"
        return self.grid.error(self.rows[row], f"{where} {problem}")
