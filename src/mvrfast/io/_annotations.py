"""What a sheet or a file says about the samples: which of it is the groups, and its types."""

import re
from collections import Counter
from collections.abc import Collection

from mvrfast._support.errors import InputError, listed
from mvrfast._support.validate import NO_VALUE, simplified
from mvrfast.io._grid import NUMBER

_SYNONYMS = {"groups", "grouping", "condition", "treatment", "class", "phenotype", "genotype"}
_SYNONYMS |= {"sample group"}
# What vendors say of the measurement, which may divide the samples but is no group.
_TECHNICAL = re.compile(
    r"Plate|Slide|Scanner|Sample_?Type|RowCheck|Mixture|BioReplicate|_Version|QC"
)
GROUP_HEADINGS = _SYNONYMS | {"group"}
CLASS_HEADINGS = GROUP_HEADINGS | {"label", "labels", "classes", "outcome"}
Annotations = dict[str, list[str]]


def group_heading(columns: Annotations, asked: str | None, from_sheet: bool) -> str | None:
    """The column that was asked for, or the only one that is plainly the groups."""
    if asked is not None:
        return _asked_for(columns, asked)
    if factors := [heading for heading in columns if is_factor_value(heading)]:
        varying = [heading for heading in factors if len(set(columns[heading])) > 1] or factors
        if len(varying) == 1 and "group" not in map(simplified, columns):
            return varying[0]
    for names in ({"group"}, _SYNONYMS, {"samplegroup"}):
        if found := [heading for heading in columns if simplified(heading) in names]:
            return found[0] if len(found) == 1 else None
    if from_sheet:
        return next(iter(columns)) if len(columns) == 1 else None
    if len(columns) == 1 and simplified(only := next(iter(columns))) in CLASS_HEADINGS:
        return only
    found = [x for x, cells in columns.items() if _divides(cells) and not _TECHNICAL.search(x)]
    # Annotations that say the same in other words leave no choice to make.
    return found[-1] if len({_pattern(columns[heading]) for heading in found}) == 1 else None


def _pattern(cells: list[str]) -> tuple[int, ...]:
    firsts: dict[str, int] = {}
    return tuple(firsts.setdefault(cell, at) for at, cell in enumerate(cells))


def is_factor_value(heading: str) -> bool:
    """SDRF's mark of what the experiment varies."""
    return simplified(heading).startswith("factor value ")


def repeats_few(cells: list[str]) -> bool:
    """Whether these could be the samples' classes."""
    sizes = Counter(cells)
    return 1 < len(sizes) <= len(cells) / 2 and all(
        re.fullmatch(r"-?\d{1,2}|.*[^\d\s.,eE+-].*|[eE]", x) for x in sizes
    )


def column_named(headings: Collection[str], asked: str) -> str | None:
    """Case and punctuation are forgiven, where that leaves no doubt."""
    alike = [heading for heading in headings if simplified(heading) == simplified(asked)]
    return asked if asked in headings else alike[0] if len(alike) == 1 else None


def _asked_for(columns: Annotations, asked: str) -> str:
    if (heading := column_named(columns, asked)) is not None:
        return heading
    choices = f"the choices are {listed(columns, 20)}" if columns else "there are none"
    raise InputError(f"there is no column or annotation {asked!r} for the groups; {choices}")


def _divides(cells: list[str]) -> bool:
    sizes = Counter(cells)
    named = not any(cell.casefold() in NO_VALUE or NUMBER.fullmatch(cell) for cell in sizes)
    return named and len(sizes) > 1 and min(sizes.values()) > 1
