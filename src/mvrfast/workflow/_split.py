"""`mvrfast compare --split`: reads once, and makes the material of each level's comparison."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mvrfast._support.errors import InputError
from mvrfast.io._internal import ReadSettings, rows_by_level, some_samples
from mvrfast.workflow._compare import CompareOptions, Material, read_material
from mvrfast.workflow._run import Run
from mvrfast.workflow._setting import option

_MOST_LEVELS = 10_000


@dataclass(frozen=True, kw_only=True)
class SplitOptions(CompareOptions):
    split: str | None = option(
        None,
        "Analyse each level of this column of obs or of the sheet, such as each cell type, into a "
        "folder of its own.",
        metavar="COLUMN",
    )

    def check(self) -> None:
        super().check()
        if not (self.split or "").strip():
            raise InputError("--split needs the name of a column")

    def read_settings(self) -> ReadSettings:
        return replace(super().read_settings(), split=self.split)


@dataclass(frozen=True)
class Levels:
    """`rows` has each level's samples."""

    whole: Material
    column: str
    rows: dict[str, list[int]]

    @classmethod
    def read(cls, run: Run, options: SplitOptions) -> "Levels":
        assert options.split
        table = run.read(options.matrix, options.samples, need_groups=options.design is None)
        rows, notes = rows_by_level(table, options.split)
        if len(rows) > _MOST_LEVELS or len(rows) == len(table.samples):
            raise InputError(
                f"{options.split!r} has {len(rows):,} levels among {len(table.samples):,} samples; "
                f"split by a column that has several samples in a level, and at most "
                f"{_MOST_LEVELS:,} levels"
            )
        run.warn(notes)
        table = replace(table, notes=(*table.notes, *notes))
        # The lenders' sheets need no such column.
        others = Run(replace(options, split=None))
        whole = read_material(others, options, table)
        run.warn(others.notes)
        return cls(whole, options.split, rows)

    def materials(self) -> Iterator[Material]:
        """Each is a copy, so they are made as they are needed."""
        offsets = self.whole.offsets
        for level, rows in self.rows.items():
            yield replace(
                self.whole,
                table=some_samples(self.whole.table, rows),
                offsets=None if offsets is None else offsets[rows],
                part=(self.column, level),
            )
