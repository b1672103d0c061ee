"""Notices single cells that were given as samples."""

import re
import shlex
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from mvrfast._support.grouping import GROUP
from mvrfast._support.notes import Note
from mvrfast._support.recognition import mostly_whole
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats
from mvrfast._support.validate import simplified

_FEWEST_ROWS, _FEWEST_FEATURES, _MOST_JUDGED = 60, 50, 100
# The most reads in a typical row: where each donor has many rows, where most values are 0, and
# otherwise. A well of a shallow bulk screen has 100,000.
_WITH_DONORS, _MOSTLY_ZEROS, _OTHERWISE = 50_000, 20_000, 5000
_LEAST_ZEROS = 0.2
_ROWS_PER_DONOR, _NO_LOGS_ABOVE = 10, 20
# The most telling first.
_DONORS = (
    r"donor|patient|individual|subject|participant|\b(ind|mouse|animal)(id|\b)",
    r"sample|orig ident|specimen|replicate|library",
)

Sheet = Mapping[Any, Sequence[Any]]


def cell_notes(values: Floats, sheet: Sheet, groups: Sequence[Hashable] | None) -> list[Note]:
    """`values` are samples by features, as they were given: counts, normalized or logged."""
    if len(values) < _FEWEST_ROWS or values.shape[1] < _FEWEST_FEATURES:
        return []
    some = values[spread_out(len(values), _MOST_JUDGED)]
    zeros = float(np.median((some == 0).mean(axis=1)))
    if zeros < _LEAST_ZEROS or not (some >= 0).all() or not some.any():
        return []
    reads, by = _typical_reads(some), _columns_to_sum_by(sheet, groups, len(values))
    if reads > (_WITH_DONORS if by else _MOSTLY_ZEROS if zeros > 0.5 else _OTHERWISE):
        return []
    if by:
        flags = " ".join(f"--pseudobulk {shlex.quote(name)}" for name in by)
        way_out = f"give compare {flags}, or in Python use mvrfast.pseudobulk(data, by={by!r})"
    else:
        way_out = (
            "give compare --pseudobulk COLUMN, or in Python use mvrfast.pseudobulk, with the "
            "column of an h5ad's obs that names the donors, animals or cultures"
        )
    text = (
        f"the {len(values):,} samples look like single cells, with {zeros:.0%} zeros and few reads "
        "each. Cells of one donor are not independent, so many unchanged genes would be called. "
        f"Sum each donor's cells: {way_out}"
    )
    return [Note("single_cells", text)]


def _typical_reads(rows: Floats) -> float:
    """In a normalized row, the smallest value stands for one read."""
    rows = rows[rows.any(axis=1)]
    if mostly_whole(rows):
        return float(np.median(rows.sum(axis=1)))
    rows = np.expm1(rows) if rows.max() < _NO_LOGS_ABOVE else rows
    return float(np.median(rows.sum(axis=1) / np.where(rows > 0, rows, np.inf).min(axis=1)))


def _columns_to_sum_by(sheet: Sheet, groups: Sequence[Hashable] | None, n_rows: int) -> list[str]:
    """The donors' column, and that of the groups if a donor is in several. Or none."""
    labels = [*map(str, groups or [""] * n_rows)]
    n_groups = len(set(labels))
    columns = {str(name): [*map(str, cells)] for name, cells in sheet.items()}
    # A table's groups are repeated under this heading, which obs may not have.
    same = sorted((x for x, cells in columns.items() if cells == labels), key=GROUP.__eq__)
    for pattern in _DONORS:
        for name in (x for x in columns if re.search(pattern, simplified(x))):
            n_sums = len(set(zip(columns[name], labels, strict=True)))
            if n_groups < n_sums <= n_rows / _ROWS_PER_DONOR:
                return [name, *same[: n_sums > len(set(columns[name]))]]
    return []
