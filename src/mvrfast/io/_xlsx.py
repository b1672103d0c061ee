"""Writes tables as a workbook in which text stays text, so that no gene becomes a date."""

import io
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.types import Columns

MOST_ROWS, _LONGEST_CELL, _LONGEST_TITLE = 1_048_575, 32_767, 31
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_fits_worksheet(n_rows: int) -> None:
    if n_rows > MOST_ROWS:
        raise InputError(
            f"a worksheet holds {MOST_ROWS:,} features, not {n_rows:,}; leave xlsx off"
        )


def as_xlsx(tables: Iterable[tuple[str, Columns]]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    for k, (name, columns) in enumerate(tables, start=1):
        title = re.sub(r"[\\/*?:\[\]'\n\r\t]", " ", _NOT_IN_XML.sub(" ", f"{k} {name}"))
        sheet = book.create_sheet(title[:_LONGEST_TITLE])
        sheet.freeze_panes = "B2"

        def cell(value: Any, sheet: Any = sheet) -> Any:
            if isinstance(value, float) and math.isnan(value):
                return None
            if isinstance(value, int | float) and math.isfinite(value):
                return value
            text = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", str(value))[:_LONGEST_CELL]
            made = WriteOnlyCell(sheet, text)
            made.data_type, made.number_format = "s", "@"
            return made if text else None

        sheet.append([cell(str(heading)) for heading, _ in columns])
        values = (x.tolist() if isinstance(x, np.ndarray) else x for _, x in columns)
        for row in zip(*values, strict=True):
            sheet.append(list(map(cell, row)))
    book.save(file := io.BytesIO())
    return file.getvalue()
