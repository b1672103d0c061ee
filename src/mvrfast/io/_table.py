"""`read_table`: a matrix with features in rows, and its sample sheet."""

import math
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._errors import InputError, counted, listed, warn_all
from mvrfast._types import Floats
from mvrfast.io._delimited import MISSING, Cells, read_cells
from mvrfast.io._formulas import restore
from mvrfast.io._samples import read_sheet, similar_groups

_DECIMAL = re.compile(r"-?\d*\.\d+([eE].?\d+)?")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A matrix as read from a file.

    Attributes
    ----------
    X
        Samples by features, with NaN for what is missing.
    features
        The ids, as literal text and in the file's order.
    samples
        The sample names, in the matrix's order.
    groups
        Each sample's group, or None without a sample sheet.
    notes
        The warnings that reading gave.
    checksums
        The SHA-256 of the bytes that were read, under "matrix" and "samples".
    """

    X: Floats
    features: list[str]
    samples: list[str]
    groups: list[str] | None
    notes: tuple[str, ...]
    checksums: dict[str, str]

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.samples), 'sample')}, {counted(len(self.features), 'feature')}"
        return f"Table({sizes}, groups={self.groups and dict(Counter(self.groups))})"


def read_table(
    path: str | os.PathLike[str], samples: str | os.PathLike[str] | None = None
) -> Table:
    """Read a TSV or CSV file, plain or gzipped, that has one row per feature.

    Parameters
    ----------
    path
        The matrix: sample names on the first line, and feature ids in the first column.
    samples
        A sheet with the columns ``sample`` and ``group``, joined to the matrix by name. Columns of
        the matrix that it does not list are left out, with a warning.
    """
    return read_annotated(path, samples, need_groups=True)[0]


def read_annotated(
    path: str | os.PathLike[str], samples: str | os.PathLike[str] | None, need_groups: bool
) -> tuple[Table, dict[str, list[Any]]]:
    """Also give the sheet's columns, in the order of the table's samples."""
    cells, annotations = read_cells(Path(path)), {}
    names = _column_names(cells)
    chosen, groups, notes = [name for name in names if name], None, []
    checksums = {"matrix": cells.sha256}
    if samples is None and _look_like_values(chosen):
        raise cells.error(0, "expected sample names, but found values; add a header line")
    if all(len(row) == len(names) + 2 for row in cells.rows[1:]):
        notes.append("rows end in an empty field; if it is a sample, name the column of ids too")
    if samples is not None:
        listing = read_cells(Path(samples))
        checksums["samples"] = listing.sha256
        sheet = read_sheet(listing, chosen, need_groups)
        if unlisted := [name for name in chosen if name not in sheet.cells]:
            what = counted(len(unlisted), "column")
            notes.append(f"left out {what} that the sample sheet does not list: {listed(unlisted)}")
        chosen = [name for name in chosen if name in sheet.cells]
        annotations = sheet.annotations(chosen)
        if sheet.groups is not None:
            groups = [sheet.groups[name] for name in chosen]
            notes += similar_groups(groups)
    if repeated := _repeated(chosen):
        raise cells.error(0, f"more than one column is named {listed(repeated)}")

    X = np.array([_numbers(cells, 1 + names.index(name), name) for name in chosen])
    features = [restore(row[0]) for row in cells.rows[1:]]
    notes += _row_notes(features)
    warn_all(notes)
    return Table(X, features, chosen, groups, tuple(notes), checksums), annotations


def _row_notes(features: list[str]) -> list[str]:
    """Point out rows that may not be what the user thinks. All of them are kept."""
    notes, named = [], [name for name in features if name.strip()]
    if n_blank := len(features) - len(named):
        notes.append(f"the first column has no id in {counted(n_blank, 'row')}")
    if _look_like_values(named):
        notes.append("the first column is read as ids, although it holds numbers")
    if broken := [name for name in named if "\n" in name or "\r" in name]:
        notes.append(
            f"ids span lines, so a stray quotation mark may hide rows: {listed(broken, 2)}"
        )
    if repeated := _repeated(named):
        notes.append(f"ids that occur more than once keep all their rows: {listed(repeated)}")
    if features[-1].strip().casefold() in ("total", "sum", "grand total"):
        notes.append(
            f"the last row, {features[-1]!r}, is read as a feature; remove it if it is not"
        )
    return notes


def _look_like_values(texts: list[str]) -> bool:
    others = (text for text in texts if not _DECIMAL.fullmatch(text))
    plain = all(text.lstrip("-").isdecimal() or text.lower() in MISSING for text in others)
    return plain and any(map(_DECIMAL.fullmatch, texts))


def _repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _column_names(cells: Cells) -> list[str]:
    """Name the columns after the ids, and check the table's shape. Empty columns get ''."""
    header, body = cells.rows[0], cells.rows[1:]
    if not body:
        raise InputError(f"{cells.path} has a header but no features")
    # R's write.table gives the column of ids no header field.
    if all(len(row) == len(header) + 1 for row in body) and any(row[-1].strip() for row in body):
        header = ["", *header]
    names = [restore(name.strip()) for name in header[1:]]
    if not any(names):
        raise cells.error(
            0,
            "expected sample names, separated by tabs, commas or semicolons; "
            "remove any title or comment above them",
        )

    width = 2 + max(at for at, name in enumerate(names) if name)
    unnamed = [at for at, name in enumerate(names[: width - 1], start=1) if not name]
    for at, row in enumerate(body, start=1):
        if len(row) < width or any(cell.strip() for cell in row[width:]):
            raise cells.error(
                at, f"{counted(len(row), 'field')}, but line {cells.lines[0]} names {width} columns"
            )
        for column in unnamed:
            if row[column].strip():
                raise cells.error(0, f"column {column + 1} has values but no name")
    return names


def _numbers(cells: Cells, column: int, name: str) -> list[float]:
    numbers = []
    for at in range(1, len(cells.rows)):
        text = cells.rows[at][column]
        try:
            # Python alone reads 1_000 as a number.
            number = float(text.replace("_", "?"))
        except ValueError:
            if text.strip().lower() not in MISSING:
                problem = f"{listed([text])} in column {name!r} is not a number; {_advice(text)}"
                raise cells.error(at, problem) from None
            number = math.nan
        if math.isinf(number):
            problem = f"{text!r} in column {name!r} is infinite; write NA if it is missing"
            raise cells.error(at, problem)
        numbers.append(number)
    return numbers


def _advice(text: str) -> str:
    if "," in text and re.fullmatch(r"[-+\d.,eE\s]+", text):
        return "save the table with decimal points and without thousands separators"
    return "write NA for a missing value, and leave annotation columns out of the sample sheet"
