"""What a sheet or a file says about the samples: which of it is the groups, and its types."""

import re
from collections import Counter
from typing import Any

from mvrfast._errors import InputError, listed
from mvrfast.io._grid import NO_VALUE, NUMBER
from mvrfast.io._source import simplified

_SYNONYMS = {"groups", "grouping", "condition", "treatment", "class", "phenotype", "genotype"}
_SYNONYMS |= {"sample group"}
GROUP_HEADINGS = _SYNONYMS | {"group"}
Annotations = dict[str, list[str]]


def group_heading(columns: Annotations, asked: str | None, from_sheet: bool) -> str | None:
    """The column that was asked for, or the only one that is plainly the groups."""
    if asked is not None:
        return _asked_for(columns, asked)
    for names in ({"group"}, _SYNONYMS):
        if found := [own for own in columns if simplified(own) in names]:
            return found[0] if len(found) == 1 else None
    if from_sheet:
        return next(iter(columns)) if len(columns) == 1 else None
    found = [own for own, cells in columns.items() if _divides(cells)]
    # Annotations that say the same in other words leave no choice to make.
    splits = {tuple(map(columns[own].index, columns[own])) for own in found}
    return found[-1] if len(splits) == 1 else None


def _asked_for(columns: Annotations, asked: str) -> str:
    alike = [own for own in columns if simplified(own) == simplified(asked)]
    if asked in columns or len(alike) == 1:
        return asked if asked in columns else alike[0]
    choices = f"the choices are {listed(columns, 20)}" if columns else "there are none"
    raise InputError(f"there is no column or annotation {asked!r} for the groups; {choices}")


def _divides(cells: list[str]) -> bool:
    sizes = Counter(cells)
    named = not any(cell.casefold() in NO_VALUE or NUMBER.fullmatch(cell) for cell in sizes)
    return named and len(sizes) > 1 and min(sizes.values()) > 1


def typed(texts: list[str]) -> list[Any]:
    """A column for a formula: numbers if all are, and None for what is missing."""
    known = [None if text.casefold() in NO_VALUE else text for text in texts]
    kinds = ((int, r"[-+]?\d{1,15}"), (float, r"[-+]?(\d++\.?\d*|\.\d+)([eE][-+]?\d+)?"))
    for kind, pattern in kinds:
        if all(text is None or re.fullmatch(pattern, text) for text in known):
            return [None if text is None else kind(text) for text in known]
    return known
