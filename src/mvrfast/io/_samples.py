"""Reads a sample sheet, and joins it to a matrix's columns by name."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from mvrfast._errors import InputError, counted, listed
from mvrfast.io._delimited import MISSING, Cells

# "null" is a fair name for a knockout.
_NO_VALUE = MISSING - {"null"}


@dataclass(frozen=True)
class Sheet:
    """Each listed sample's cells by column heading, and its group if the sheet has groups."""

    cells: dict[str, dict[str, str]]
    groups: dict[str, str] | None

    def annotations(self, samples: list[str]) -> dict[str, list[Any]]:
        """Columns for a formula. Numbers become numbers, except in 'group'; missing is None."""
        headings = self.cells[samples[0]]
        columns = {own: _typed([self.cells[name][own] for name in samples]) for own in headings}
        if self.groups is not None:
            groups = [self.groups[name] for name in samples]
            named = [own for own in headings if own.casefold() == "group"]
            columns |= dict.fromkeys([*named, "group"], groups)
        return columns


def read_sheet(sheet: Cells, columns: list[str], need_groups: bool) -> Sheet:
    """All the samples that the sheet lists must be among `columns`."""
    first, name_at, group_at = _layout(sheet, columns, need_groups)
    width = len(sheet.rows[0])
    header = [cell.strip() for cell in sheet.rows[0]] if first else [""] * width
    if not need_groups and (twice := [own for own, n in Counter(header).items() if own and n > 1]):
        raise sheet.error(0, f"more than one column is named {listed(twice)}")
    rows: dict[str, list[str]] = {}
    for row in range(first, len(sheet.rows)):
        cells = [cell.strip() for cell in sheet.rows[row]] + [""] * width
        if any(cells[width:]):
            raise sheet.error(row, f"more fields than the {width} of the first line")
        if not (name := cells[name_at]):
            raise sheet.error(row, "the sample has no name")
        if group_at is not None and cells[group_at].lower() in _NO_VALUE:
            raise sheet.error(row, f"sample {name!r} has no group; fill it in or remove the line")
        if name in rows:
            raise sheet.error(row, f"sample {name!r} is listed twice")
        rows[name] = cells
    if not rows:
        raise InputError(f"{sheet.path} lists no samples")
    _check_matched(sheet, list(rows), columns)
    return Sheet(
        {
            name: {own: row[at] for at, own in enumerate(header) if own}
            for name, row in rows.items()
        },
        None if group_at is None else {name: row[group_at] for name, row in rows.items()},
    )


def _typed(texts: list[str]) -> list[Any]:
    known = [None if text.lower() in _NO_VALUE else text for text in texts]
    for kind, pattern in (
        (int, r"[-+]?\d{1,15}"),
        (float, r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"),
    ):
        if all(text is None or re.fullmatch(pattern, text) for text in known):
            return [None if text is None else kind(text) for text in known]
    return known


def similar_groups(groups: list[str]) -> list[str]:
    """Warn of group names that differ only in case, which is usually a slip."""
    distinct = sorted(set(groups))
    spellings = Counter(group.casefold() for group in distinct)
    alike = [group for group in distinct if spellings[group.casefold()] > 1]
    return [f"groups {listed(alike)} differ only in case, and are kept apart"] if alike else []


def _layout(sheet: Cells, columns: list[str], need_groups: bool) -> tuple[int, int, int | None]:
    """The first row of samples, and the columns of their names and groups."""
    header = [cell.strip() for cell in sheet.rows[0]]
    while not header[-1]:
        header.pop()
    lowered = [cell.casefold() for cell in header]
    if "group" in lowered:
        group_at = lowered.index("group")
        name_at = lowered.index("sample") if "sample" in lowered else int(group_at == 0)
        if len(header) > 1 and lowered.count("group") == 1:
            return 1, name_at, group_at
    elif not need_groups and header[0] not in columns:
        return 1, lowered.index("sample") if "sample" in lowered else 0, None
    elif len(header) == 2:
        name_at = int(lowered[1] == "sample")
        groups = {row[1 - name_at].strip() for row in sheet.rows[1:] if len(row) > 1}
        headless = header[name_at] in columns or header[1 - name_at] in groups
        return int(not headless), name_at, 1 - name_at
    raise sheet.error(
        0, f"expected one column 'sample' and one column 'group', but found {listed(header)}"
    )


def _check_matched(sheet: Cells, names: list[str], columns: list[str]) -> None:
    known = set(columns)
    if not (unmatched := [name for name in names if name not in known]):
        return
    free = {column.casefold(): column for column in sorted(known - set(names))}
    near = difflib.get_close_matches(unmatched[0].casefold(), free, n=1)
    raise InputError(
        f"{sheet.path} lists {counted(len(unmatched), 'sample')} that the matrix lacks: "
        f"{listed(unmatched)}. After its first column, the ids, it has {listed(columns, 12)}"
        + (f"; is {unmatched[0]!r} meant to be {free[near[0]]!r}?" if near else "")
    )
