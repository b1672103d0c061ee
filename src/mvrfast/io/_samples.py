"""Reads a sample sheet, and picks the groups from it or from a file's own annotations."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from mvrfast._errors import InputError, listed
from mvrfast.io._formulas import restore
from mvrfast.io._grid import NO_VALUE, NUMBER, Grid
from mvrfast.io._names import match
from mvrfast.io._source import simplified

_NAMES = ("sample", "sample name", "sample id", "samples", "label", "name", "id", "run", "file")
_GROUPS = ("groups", "grouping", "condition", "treatment", "class", "phenotype", "genotype")
Columns = dict[str, list[str]]


@dataclass(frozen=True)
class Sheet:
    """`rows` are the samples' rows in the grid, and `columns` has all but the names."""

    grid: Grid
    rows: list[int]
    names: list[str]
    columns: Columns
    notes: list[str]

    @classmethod
    def read(cls, grid: Grid, known: list[dict[int, str]]) -> "Sheet":
        """The names are in the column that best matches one of the `known` sets of names."""
        cells = [[restore(cell) for cell in grid.row(at)] for at in range(len(grid))]
        usual = Counter(sum(map(bool, row)) for row in cells[len(cells) // 2 :]).most_common(1)[0][
            0
        ]
        opening = [(at, row) for at, row in enumerate(cells[:50]) if sum(map(bool, row)) > 1]
        headed = (
            at
            for at, row in opening
            if {*map(simplified, row)} & {"group", *_NAMES[:3], *_GROUPS} and len(row) >= usual - 1
        )
        first = next(
            headed, next((at for at, row in opening if sum(map(bool, row)) >= usual - 1), 0)
        )
        header, body = cells[first], cells[first + 1 :]
        # R's write.table gives the row names no heading.
        if (
            body
            and all(len(row) == len(header) + 1 for row in body)
            and grid.widths[first] == len(header)
        ):
            header = ["", *header]
        width = len(header)
        for at, row in enumerate(body, start=first + 1):
            if len(row) > max(width, grid.widths[first]):
                raise grid.error(at, f"more fields than the {width} of line {grid.lines[first]}")
        table = [[*row, *[""] * width][:width] for row in [header, *body]]
        columns = [list(own) for own in zip(*table, strict=True)]

        def merit(at: int) -> tuple[bool, int, int]:
            names = list(dict.fromkeys(filter(None, columns[at][1:])))
            n_matched = max(len(match(names, own)) for own in known) if names else 0
            heading = simplified(header[at])
            rank = (
                _NAMES.index(heading) if heading in _NAMES else len(_NAMES) + (heading == "group")
            )
            return rank == 0 and n_matched > 0, n_matched, -rank

        name_at = max((at for at in range(width) if any(columns[at])), key=merit)
        others = [at for at in range(width) if at != name_at and any(columns[at])]
        headless = (
            any(header[name_at] in own.values() for own in known)
            and simplified(header[name_at]) not in _NAMES
        )
        headless |= len(others) == 1 and header[others[0]] in columns[others[0]][1:]
        if headless and len(others) != 1:
            raise grid.error(first, "expected headings, such as 'sample' and 'group'")
        rows = list(range(first + (not headless), len(grid)))
        names = columns[name_at][not headless :]
        if not names:
            raise InputError(f"{grid.path} lists no samples")
        seen = set()
        for at, name in zip(rows, names, strict=True):
            if not name or name in seen:
                raise grid.error(
                    at, f"sample {name!r} is listed twice" if name else "the sample has no name"
                )
            seen.add(name)

        headings = Counter(header[at] for at in others)
        named = {
            "group"
            if headless
            else header[at]
            if header[at] and headings[header[at]] == 1
            else f"{header[at]} (column {at + 1})".strip(): columns[at][not headless :]
            for at in others
        }
        notes = [f"skipped the sheet's lines above line {grid.lines[first]}"] if first else []
        return cls(grid, rows, names, named, notes)


def group_heading(columns: Columns, asked: str | None, from_sheet: bool) -> str | None:
    """The column that was asked for, or the only one that is plainly the groups."""
    plain = {heading: simplified(heading) for heading in columns}
    if asked is not None:
        found = [own for own in columns if own == asked] or [
            own for own in columns if plain[own] == simplified(asked)
        ]
        if len(found) != 1:
            choices = (
                f"the choices are {listed(columns, 20)}"
                if columns
                else "there are none to choose from"
            )
            raise InputError(
                f"there is no column or annotation {asked!r} for the groups; {choices}"
            )
        return found[0]
    for names in (("group",), _GROUPS):
        if found := [own for own in columns if plain[own] in names]:
            return found[0] if len(found) == 1 else None
    if from_sheet:
        return next(iter(columns)) if len(columns) == 1 else None
    found = [own for own, cells in columns.items() if _divides(cells)]
    # Annotations that say the same in other words leave no choice to make.
    splits = {tuple(map(columns[own].index, columns[own])) for own in found}
    return found[-1] if len(splits) == 1 else None


def _divides(cells: list[str]) -> bool:
    sizes = Counter(cells)
    named = not any(cell.casefold() in NO_VALUE or NUMBER.fullmatch(cell) for cell in sizes)
    return named and len(sizes) > 1 and min(sizes.values()) > 1


def typed(texts: list[str]) -> list[Any]:
    """A column for a formula: numbers if all are, and None for what is missing."""
    known = [None if text.casefold() in NO_VALUE else text for text in texts]
    kinds = ((int, r"[-+]?\d{1,15}"), (float, r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"))
    for kind, pattern in kinds:
        if all(text is None or re.fullmatch(pattern, text) for text in known):
            return [None if text is None else kind(text) for text in known]
    return known
