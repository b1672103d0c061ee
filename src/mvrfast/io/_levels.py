"""Takes some of a table's samples: those of each level of a column, or those with enough cells."""

from collections.abc import Sequence
from dataclasses import replace

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.grouping import misspelt_levels
from mvrfast._support.notes import Note
from mvrfast._support.validate import NO_VALUE
from mvrfast.io._annotations import column_named
from mvrfast.io._sums import N_CELLS
from mvrfast.io._table import Table

# The usual floor in single-cell studies.
_FEW_CELLS = 10


def some_samples(table: Table, rows: Sequence[int]) -> Table:
    def taken(cells: list[str]) -> list[str]:
        return [cells[at] for at in rows]

    return replace(
        table,
        X=table.X[list(rows)],
        samples=taken(table.samples),
        groups=table.groups and taken(table.groups),
        annotations={heading: taken(cells) for heading, cells in table.annotations.items()},
    )


def rows_by_level(table: Table, column: str) -> tuple[dict[str, list[int]], list[Note]]:
    """In sorted order. Samples without a level are in none."""
    heading = column_named(table.annotations, column) or column
    rows: dict[str, list[int]] = {}
    unplaced = []
    for at, level in enumerate(table.annotations[heading]):
        if level.strip().casefold() in NO_VALUE:
            unplaced.append(table.samples[at])
        else:
            rows.setdefault(level, []).append(at)
    if not rows:
        raise InputError(f"the column {heading!r} is empty; fill it in, or split by another")
    notes = misspelt_levels(heading, sorted(rows))
    if unplaced:
        text = f"left out {listed(unplaced)}, for lack of a value under {heading!r}"
        notes.append(Note("unlabelled_samples", text))
    return dict(sorted(rows.items())), notes


def with_enough_cells(table: Table, least: int | None) -> Table:
    """Of a table of sums. Without `least` all are kept, and the small ones get a warning."""
    sizes = [*map(int, table.annotations[N_CELLS])]
    floor = least or _FEW_CELLS
    small = [name for name, size in zip(table.samples, sizes, strict=True) if size < floor]
    if not small:
        return table
    which = f"{counted(len(small), 'sample')} of fewer than {floor:,} cells"
    if least is None:
        text = (
            f"kept {which}, whose sums are noisy: {listed(small)}; to leave such samples out, give "
            f"--min-cells {floor}, or in Python min_cells={floor}"
        )
        return replace(table, notes=(*table.notes, Note("few_cells", text)))
    if len(small) == len(sizes):
        raise InputError(
            f"no sample has the {least:,} cells that were asked for; the largest has {max(sizes):,}"
        )
    kept = some_samples(table, [at for at, size in enumerate(sizes) if size >= least])
    note = Note("few_cells_left_out", f"left out {which}: {listed(small)}")
    return replace(kept, notes=(*table.notes, note))
