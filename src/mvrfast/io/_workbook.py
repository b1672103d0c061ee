"""Excel workbooks, turned into tab-separated text.

calamine is about nine times as fast as openpyxl, and reads .xls too. But it shows neither formulas
nor errors, so openpyxl reads the workbooks in which those matter.
"""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mvrfast._support.errors import InputError, listed
from mvrfast._support.process import own_settings
from mvrfast.io import _limits
from mvrfast.io._bytes import WORKBOOK
from mvrfast.io._grid import Grid

# A formula's end, and its stored result if it has one.
_FORMULA = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v>([^<]*)</v>)?</c>")
_BLANK_TEXT = re.compile(rb't="str"[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)</c>')
Rows = Iterable[Sequence[Any]]


class Workbook:
    def __init__(self, path: Path, content: bytes) -> None:
        self.path, self._content = path, content
        self._uncalculated = self._zeros = has_errors = False
        self._filled: dict[str, Rows] = {}
        with self._reading():
            if content.startswith(WORKBOOK):
                has_errors = self._inspect()
            self._slow = has_errors or self._uncalculated
            if self._slow:
                self._book = self._open(values=True)
                self._titles = [sheet.title for sheet in self._book.worksheets]
            else:
                from python_calamine import CalamineWorkbook, SheetTypeEnum

                self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
                sheets = self._book.sheets_metadata
                self._titles = [x.name for x in sheets if x.typ == SheetTypeEnum.WorkSheet]

    @property
    def names(self) -> list[str]:
        """Of the worksheets that are not empty."""
        with self._reading():
            return [title for title in self._titles if self._is_filled(title)]

    def choose(self, name: str | int | None) -> str:
        """By name, or by position from 1. Without either, there must be just one."""
        titles = self._titles
        for spellings in (
            titles,
            [title.casefold() for title in titles],
            map(str, range(1, len(titles) + 1)),
        ):
            for title, spelling in zip(titles, spellings, strict=True):
                if name is not None and spelling in (str(name), str(name).strip().casefold()):
                    return str(title)
        if not (names := self.names):
            raise InputError(f"{self.path} is empty")
        if name is None and len(names) == 1:
            return names[0]
        problem = "several worksheets" if name is None else f"no worksheet {name!r}"
        raise InputError(
            f"{self.path} has {problem}; choose the worksheet from {listed(names, 20)}"
        )

    def grid(self, name: str) -> Grid:
        text, n_cells = io.StringIO(), 0
        writer = csv.writer(text, delimiter="\t")
        with self._reading():
            for line, row in enumerate(self._rows(name), start=1):
                _limits.check(self.path, line, _limits.ROWS, "lines")
                _limits.check(self.path, n_cells := n_cells + len(row), _limits.CELLS, "cells")
                writer.writerow(map(_text, row))
                _limits.check(self.path, text.tell(), _limits.BYTES, "bytes, once unpacked")
        return Grid(self.path, text.getvalue().encode(errors="replace"), "\t", ragged=True)

    def _inspect(self) -> bool:
        """Checks the size and the formulas. Tells whether a cell holds an error."""
        with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            _limits.check(self.path, size, _limits.WORKBOOK_BYTES, "bytes, once unpacked")
            names = archive.namelist()
            if "xl/workbook.xml" not in names:
                raise InputError(
                    f"{self.path} is a zip archive, but no xlsx workbook; unpack it, or save it as "
                    "xlsx"
                )
            results, n_blank, has_errors = [], 0, False
            for xml in (archive.read(x) for x in names if x.startswith("xl/worksheets/")):
                has_errors |= b't="e"' in xml
                if b"<f" in xml:
                    results += _FORMULA.findall(xml)
                    n_blank += len(_BLANK_TEXT.findall(xml))
            # XlsxWriter stores 0 for every formula, and asks Excel to calculate them.
            self._zeros = set(results) == {b"0"} and b"fullCalcOnLoad" in archive.read(
                "xl/workbook.xml"
            )
            self._uncalculated = self._zeros or results.count(b"") > n_blank
            return has_errors

    def _is_filled(self, title: str) -> bool:
        return any(cell not in (None, "") for row in self._rows(title) for cell in row)

    def _rows(self, title: str) -> Rows:
        if not self._slow:
            if title not in self._filled:
                sheet = self._book.get_sheet_by_name(title)
                n_rows, n_columns = (last + 1 for last in sheet.end or (0, 0))
                _limits.check(self.path, n_rows * n_columns, _limits.CELLS, "cells")
                self._filled[title] = sheet.to_python(skip_empty_area=False)
            return self._filled[title]
        if not self._uncalculated:
            return _cells(self._book[title])
        # A formula that no program has calculated must pass neither for a gap nor for 0.
        pairs = zip(_cells(self._book[title]), _cells(self._open(values=False)[title]), strict=True)
        return (
            [b if a is None or self._zeros else a for a, b in zip(*rows, strict=True)]
            for rows in pairs
        )

    def _open(self, values: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=values)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with own_settings():
                # They are about styles and extensions, which are not read.
                warnings.filterwarnings("ignore", module="openpyxl")
                yield
        except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
            raise
        except BaseException as error:  # Damage surfaces as almost any type, or as a Rust panic.
            locked = "" if self._content.startswith(WORKBOOK) else ", or has a password"
            raise InputError(f"{self.path} is a damaged workbook{locked}: {error}") from None


def _cells(sheet: Any) -> Iterator[Any]:
    # Some programs record a wrong size, at which the rows would be cut.
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else str(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)
