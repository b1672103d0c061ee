"""What a sheet or a file says about the samples: which of it is the groups, and its types."""

from collections import Counter

from mvrfast._support.errors import InputError, listed
from mvrfast._support.validate import NO_VALUE
from mvrfast.io._grid import NUMBER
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
        if found := [heading for heading in columns if simplified(heading) in names]:
            return found[0] if len(found) == 1 else None
    if from_sheet:
        return next(iter(columns)) if len(columns) == 1 else None
    found = [heading for heading, cells in columns.items() if _divides(cells)]
    # Annotations that say the same in other words leave no choice to make.
    splits = {tuple(map(columns[heading].index, columns[heading])) for heading in found}
    return found[-1] if len(splits) == 1 else None


def _asked_for(columns: Annotations, asked: str) -> str:
    alike = [heading for heading in columns if simplified(heading) == simplified(asked)]
    if asked in columns or len(alike) == 1:
        return asked if asked in columns else alike[0]
    choices = f"the choices are {listed(columns, 20)}" if columns else "there are none"
    raise InputError(f"there is no column or annotation {asked!r} for the groups; {choices}")


def _divides(cells: list[str]) -> bool:
    sizes = Counter(cells)
    named = not any(cell.casefold() in NO_VALUE or NUMBER.fullmatch(cell) for cell in sizes)
    return named and len(sizes) > 1 and min(sizes.values()) > 1
