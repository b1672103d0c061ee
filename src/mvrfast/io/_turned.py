"""Blocks of a grid that have a row for each sample."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Indices
from mvrfast.io._formulas import restore
from mvrfast.io._grid import Grid
from mvrfast.io._numbers import Block
from mvrfast.io._source import Loaded, ReadSettings, Source


@dataclass(frozen=True)
class Turned:
    """The `rows` are samples, and the `columns` features."""

    grid: Grid
    rows: Indices
    columns: list[int]
    options: ReadSettings

    def cells(self, column: int) -> dict[int, str]:
        return dict(enumerate(restore(x.strip()) for x in self.grid.column(column, self.rows)))

    def source(
        self,
        format: str,
        names: dict[int, str],
        ids: list[str],
        of_samples: Mapping[str, int],
        labels: list[str] | None = None,
        described: Mapping[str, list[str] | None] | None = None,
    ) -> Source:
        """`ids`, `labels` and `described` are whole rows. `of_samples` are columns, by heading."""

        def taken(row: list[str]) -> list[str]:
            return [row[at] for at in self.columns]

        def load(chosen: list[int]) -> Loaded:
            rows, grid = self.rows[chosen], self.grid
            if not grid.ragged and (short := grid.widths[rows] <= max(self.columns)).any():
                row = rows[short.argmax()]
                raise grid.error(
                    row, f"{grid.widths[row]} fields, but there are {len(ids)} columns"
                )
            X, notes = Block(grid, rows, self.columns, taken(ids)).numbers(self.options.decimal)
            about = {name: taken(row) for name, row in (described or {}).items() if row}
            genes = taken(labels) if labels else None
            return Loaded(np.ascontiguousarray(X.T), taken(ids), genes, tuple(notes), about)

        source = Source(format, list(names.values()), dict(names), load)
        source.annotations = {name: self.cells(at) for name, at in of_samples.items()}
        source.lines = self.grid.lines[self.rows].tolist()
        return source
