"""Excel workbooks, turned into tab-separated text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mvrfast._support.errors import InputError, listed
from mvrfast._support.process import own_settings
from mvrfast.io import _limits
from mvrfast.io._grid import Grid

_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


class Workbook:
    def __init__(self, path: Path, content: bytes) -> None:
        self.path, self._content = path, content
        with self._reading(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            _limits.check(path, size, _limits.WORKBOOK_BYTES, "bytes, once unpacked")
            names = archive.namelist()
            if "xl/workbook.xml" not in names:
                raise InputError(
                    f"{path} is a zip archive, but no xlsx workbook; unpack it, or save it as xlsx"
                )
            sheets = (name for name in names if name.startswith("xl/worksheets/"))
            self._has_formulas = any(_UNCALCULATED.search(archive.read(part)) for part in sheets)
            self._book = self._open(values=True)
            self.names = [sheet.title for sheet in self._book.worksheets if _is_filled(sheet)]

    def choose(self, name: str | int | None) -> str:
        """By name, or by position from 1. Without either, there must be just one."""
        titles = [sheet.title for sheet in self._book.worksheets]
        if not self.names:
            raise InputError(f"{self.path} is empty")
        if name is None and len(self.names) == 1:
            return str(self.names[0])
        for spellings in (
            titles,
            [title.casefold() for title in titles],
            map(str, range(1, len(titles) + 1)),
        ):
            for title, spelling in zip(titles, spellings, strict=True):
                if name is not None and spelling in (str(name), str(name).strip().casefold()):
                    return str(title)
        problem = "several worksheets" if name is None else f"no worksheet {name!r}"
        raise InputError(
            f"{self.path} has {problem}; choose the worksheet from {listed(self.names, 20)}"
        )

    def grid(self, name: str) -> Grid:
        text, n_cells = io.StringIO(), 0
        writer = csv.writer(text, delimiter="\t")
        with self._reading():
            # A formula that no program has calculated has no value, and must not pass for a gap.
            formulas = _rows(self._open(values=False)[name]) if self._has_formulas else None
            for line, row in enumerate(_rows(self._book[name]), start=1):
                if formulas is not None:
                    row = [b if a is None else a for a, b in zip(row, next(formulas), strict=True)]
                _limits.check(self.path, line, _limits.ROWS, "lines")
                _limits.check(self.path, n_cells := n_cells + len(row), _limits.CELLS, "cells")
                writer.writerow(map(_text, row))
        return Grid(self.path, text.getvalue().encode(errors="replace"), "\t", ragged=True)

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
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Damage surfaces as almost any type.
            raise InputError(f"{self.path} is a damaged workbook: {error}") from None


def _rows(sheet: Any) -> Iterator[Any]:
    # Some programs record a wrong size, at which the rows would be cut.
    sheet.reset_dimensions()
    yield from sheet.iter_rows(values_only=True)


def _is_filled(sheet: Any) -> bool:
    return any(any(cell is not None for cell in row) for row in _rows(sheet))


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)
