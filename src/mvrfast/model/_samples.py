"""Joins what is known about the samples to a matrix's rows, and points out likely slips in it."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from mvrfast._support.errors import InputError, listed
from mvrfast._support.notes import Note
from mvrfast._support.validate import NO_VALUE, aligned


def joined(name: str, rows: Any, index: Any) -> Any:
    """Put pandas rows in the order of `index`, by their own index or by a column of names."""
    if index is None or not hasattr(rows, "loc"):
        return rows
    wanted = list(map(str, index))
    if not _counts_from_zero(index):
        candidates = [rows.index, *(rows[column] for column in getattr(rows, "columns", ()))]
        texts = any(isinstance(key, str) for key in index)
        for at, candidate in enumerate(candidates):
            keys = list(map(str, candidate))
            named = str(candidate.name).casefold() == "sample"
            # Row numbers that a filter has left may overlap by chance; a column of them likewise.
            if (at == 0 and _counts_from_zero(candidate)) or (at and not (texts or named)):
                continue
            if keys == wanted:
                return rows.set_axis(index)
            if sorted(keys) == sorted(wanted) and len(set(keys)) == len(keys):
                places = {key: place for place, key in enumerate(keys)}
                return rows.iloc[[places[key] for key in wanted]].set_axis(index)
            if len(set(keys) & set(wanted)) > len(wanted) / 2:
                odd = sorted(set(keys) ^ set(wanted))
                cause = f"only one of them has {listed(odd)}" if odd else "some names repeat"
                raise InputError(f"{name} cannot be matched to X by name: {cause}")
    return aligned(name, rows, index)


def _counts_from_zero(index: Any) -> bool:
    return list(index) == list(range(len(index)))


def numbers_as_levels(name: str, levels: Iterable[Hashable]) -> list[Note]:
    texts = [level for level in levels if isinstance(level, str)]
    numeric = [text for text in texts if re.fullmatch(r"[-+]?\d+([.,]\d+)?", text)]
    if len(numeric) > len(texts) / 2 > 1 and not all(text.isdecimal() for text in texts):
        odd = [text for text in texts if not re.fullmatch(r"[-+\d.]+", text)] or texts
        return [
            Note(
                "numbers_as_levels",
                f"{name!r} is fitted as a factor, not a slope, as it holds the text {listed(odd)}",
            )
        ]
    return []


def codes_as_slope(name: str, column: Any) -> list[Note]:
    # Two levels give the same fit either way.
    if column.dtype.kind not in "iuf" or (column % 1 != 0).any() or (n := column.nunique()) < 3:
        return []
    consecutive = column.max() - column.min() == n - 1 and n < len(column)
    note = Note(
        "codes_as_slope",
        f"{name!r} holds whole numbers that repeat, and is fitted as a slope; write C({name}) if "
        f"they name batches or subjects, or I({name}) to confirm the slope",
    )
    return [note] if consecutive or n <= 0.6 * len(column) + 0.5 else []


def sample_sheet(
    samples: list[str], groups: list[str] | None, annotations: Mapping[str, list[str]]
) -> dict[str, list[Any]]:
    """The columns of text that a file gave, as a table for a formula."""
    columns = {heading: typed(cells) for heading, cells in annotations.items()}
    if groups is not None:
        # Groups are names, even where they are numbers.
        columns |= {
            name: list(groups) for name in [*columns, "group"] if name.casefold() == "group"
        }
    return {"sample": list(samples)} | columns


def typed(texts: list[str]) -> list[Any]:
    """Numbers if all are, and None for what is missing."""
    known = [None if text.casefold() in NO_VALUE else text for text in texts]
    kinds = ((int, r"[-+]?\d{1,15}"), (float, r"[-+]?(\d++\.?\d*|\.\d+)([eE][-+]?\d+)?"))
    for kind, pattern in kinds:
        if all(text is None or re.fullmatch(pattern, text) for text in known):
            return [None if text is None else kind(text) for text in known]
    return known
