"""Joins what is known about the samples to a matrix's rows, and points out likely slips in it."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

from mvrfast._errors import InputError, listed
from mvrfast._validate import aligned


def joined(name: str, rows: Any, index: Any) -> Any:
    """Put pandas rows in the order of `index`, by their own index or by a column of names."""
    if index is None or not hasattr(rows, "loc"):
        return rows
    wanted = list(map(str, index))
    if not _counts_from_zero(index):
        candidates = [rows.index, *(rows[own] for own in getattr(rows, "columns", ()))]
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
                return rows.iloc[[keys.index(key) for key in wanted]].set_axis(index)
            if len(set(keys) & set(wanted)) > len(wanted) / 2:
                odd = sorted(set(keys) ^ set(wanted))
                cause = f"only one of them has {listed(odd)}" if odd else "some names repeat"
                raise InputError(f"{name} cannot be matched to X by name: {cause}")
    return aligned(name, rows, index)


def _counts_from_zero(index: Any) -> bool:
    return list(index) == list(range(len(index)))


def numbers_as_levels(name: str, levels: Iterable[Hashable]) -> list[str]:
    texts = [level for level in levels if isinstance(level, str)]
    numeric = [text for text in texts if re.fullmatch(r"[-+]?\d+([.,]\d+)?", text)]
    if len(numeric) > len(texts) / 2 > 1 and not all(text.isdecimal() for text in texts):
        odd = [text for text in texts if not re.fullmatch(r"[-+\d.]+", text)] or texts
        return [f"{name!r} is fitted as a factor, not a slope, as it holds the text {listed(odd)}"]
    return []


def codes_as_slope(name: str, column: Any) -> list[str]:
    # Two levels give the same fit either way.
    if column.dtype.kind not in "iuf" or (column % 1 != 0).any() or (n := column.nunique()) < 3:
        return []
    consecutive = column.max() - column.min() == n - 1 and n < len(column)
    note = (
        f"{name!r} holds whole numbers that repeat, and is fitted as a slope; write C({name}) if "
        f"they name batches or subjects, or I({name}) to confirm the slope"
    )
    return [note] if consecutive or n <= 0.6 * len(column) + 0.5 else []
