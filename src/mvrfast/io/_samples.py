"""Reads a sample sheet, and joins it to a matrix's columns by name."""

import difflib
from collections import Counter

from mvrfast._errors import InputError, counted, listed
from mvrfast.io._delimited import MISSING, Cells


def read_groups(sheet: Cells, columns: list[str]) -> dict[str, str]:
    """Give the group of each sample that the sheet lists. All of them must be among `columns`."""
    first, name_at, group_at = _layout(sheet, columns)
    groups: dict[str, str] = {}
    for row in range(first, len(sheet.rows)):
        cells = [cell.strip() for cell in sheet.rows[row]]
        if any(cells[len(sheet.rows[0]) :]):
            raise sheet.error(row, f"more fields than the {len(sheet.rows[0])} of the first line")
        name, group = (cells[at] if at < len(cells) else "" for at in (name_at, group_at))
        if not name:
            raise sheet.error(row, "the sample has no name")
        # "null" is a fair name for a knockout.
        if group.lower() in MISSING - {"null"}:
            raise sheet.error(row, f"sample {name!r} has no group; fill it in or remove the line")
        if name in groups:
            raise sheet.error(row, f"sample {name!r} is listed twice")
        groups[name] = group
    if not groups:
        raise InputError(f"{sheet.path} lists no samples")
    _check_matched(sheet, list(groups), columns)
    return groups


def similar_groups(groups: list[str]) -> list[str]:
    """Warn of group names that differ only in case, which is usually a slip."""
    distinct = sorted(set(groups))
    spellings = Counter(group.casefold() for group in distinct)
    alike = [group for group in distinct if spellings[group.casefold()] > 1]
    return [f"groups {listed(alike)} differ only in case, and are kept apart"] if alike else []


def _layout(sheet: Cells, columns: list[str]) -> tuple[int, int, int]:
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
