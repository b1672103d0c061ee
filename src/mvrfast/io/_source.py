"""What every format's reader gives: the possible samples, and a way to load some of them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Indices
from mvrfast._support.validate import simplified
from mvrfast.io._formulas import restore
from mvrfast.io._grid import Grid
from mvrfast.io._numbers import Block

ID_HEADINGS = {"", "id", "gene", "gene id", "protein", "protein id", "feature", "name", "probe"}
GENE_HEADINGS = ("gene symbol", "symbol", "gene name", "gene names", "genes", "gene", "description")
_DESCRIPTIONS = (
    *("Majority protein IDs", "Protein IDs", "Protein.Group", "Protein ID", "Protein names"),
    *("Entry Name", "First.Protein.Description", "Description", "Organism"),
)
# The number of measurements behind a feature, the most telling first.
_SUPPORT = (
    *("Razor + unique peptides", "Combined Total Peptides", "N.Sequences", "NumberPSM"),
    *("Unique peptides", "Peptides", "Peptide count", "PSMs"),
    *("Number of Unique Peptides", "Number of Peptides", "Total Peptides"),
)


class Summing(NamedTuple):
    """Sum cells `by` these columns of obs. With `fractions`, counts need not be whole.

    `needed` are the names that a design uses, of which none may vary within a sum. A file's
    `checksum` takes longer than its sums, so only a run's record asks for it.
    """

    by: tuple[str, ...]
    fractions: bool = False
    needed: tuple[str, ...] = ()
    checksum: bool = True


class Mixture(NamedTuple):
    """A sum whose cells differ in some column, and two of their values."""

    sample: str
    values: list[str]


@dataclass(frozen=True)
class ReadSettings:
    """Those of `read_table` and `pseudobulk`, and the column by which an analysis is `split`."""

    format: str | None = None
    worksheet: str | int | None = None
    samples_worksheet: str | int | None = None
    columns: str | None = None
    id_column: str | None = None
    group_column: str | None = None
    transpose: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    long: tuple[str, str, str] | None = None
    annotation: Path | None = None
    summing: Summing | None = None
    split: str | None = None


@dataclass(frozen=True)
class Loaded:
    X: Floats
    features: list[str]
    labels: list[str] | None = None
    notes: tuple[Note, ...] = ()
    annotations: dict[str, list[str]] = field(default_factory=dict)
    support: Floats | None = None
    intensities: bool = False

    def take(self, features: Indices) -> "Loaded":
        def taken(cells: list[str]) -> list[str]:
            return [cells[at] for at in features]

        return Loaded(
            self.X[:, features],
            taken(self.features),
            self.labels and taken(self.labels),
            self.notes,
            {name: taken(cells) for name, cells in self.annotations.items()},
            None if self.support is None else self.support[features],
            self.intensities,
        )


@dataclass
class Source:
    """Positions index `headings`, which has every column.

    `samples` names the columns that are taken as samples. `aliases` are other names that a sheet
    may use for them, and `annotations` is what the file says about them. `doubt` is the error if
    no sheet settles which columns are meant. `unlisted` are the notes for when there is no sheet.
    `quantities` are a vendor's sets of samples by title, and `other_quantities` those that need a
    new reading. `scale` is given where the format fixes it, and `lines` where rows are samples.
    Where samples are sums of cells, `mixed` has the columns that vary within one.
    """

    format: str
    headings: list[str]
    samples: dict[int, str]
    load: Callable[[list[int]], Loaded]
    aliases: dict[int, str] = field(default_factory=dict)
    annotations: dict[str, dict[int, str]] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    unlisted: list[Note] = field(default_factory=list)
    doubt: InputError | None = None
    quantities: dict[str, dict[int, str]] = field(default_factory=dict)
    other_quantities: list[str] = field(default_factory=list)
    scale: str | None = None
    lines: list[int] = field(default_factory=list)
    mixed: dict[str, Mixture] = field(default_factory=dict)

    def choose(self, title: str) -> None:
        self.samples, self.format = (
            self.quantities[title],
            f"{self.format.partition(',')[0]}, {title} columns",
        )

    def leave_out_controls(self, kinds: Mapping[int, str], marks: tuple[str, ...]) -> None:
        """Unless all are controls. A sheet can still list them."""
        pattern = re.compile(f"(?:{'|'.join(marks)})(?![a-z])")
        controls = [at for at, kind in kinds.items() if pattern.match(kind) and at in self.samples]
        if 0 < len(controls) < len(self.samples):
            names = [self.samples.pop(at) for at in controls]
            text = (
                f"left out {counted(len(names), 'control sample')}, {listed(names)}; to keep any, "
                "list them in a sample sheet"
            )
            self.unlisted.append(Note("columns_left_out", text))


@dataclass
class Body:
    """A grid's header and rows of features. `ids` lists the columns that could name them.

    `described` lists those that describe them; by default, those with a well-known heading.
    `names` and `genes` make the ids and the labels where no one column has them. `counts` are
    columns of peptide counts by sample.
    """

    grid: Grid
    header: int
    headings: list[str]
    rows: Indices
    options: ReadSettings
    ids: list[int] = field(default_factory=list)
    labels: int | None = None
    zeros_missing: bool = False
    described: list[int] | None = None
    names: Callable[[], list[str]] | None = None
    genes: Callable[[], list[str]] | None = None
    counts: list[int] = field(default_factory=list)

    @classmethod
    def under(cls, grid: Grid, header: int, rows: Indices, options: ReadSettings) -> "Body":
        """Check that every row fits the header."""
        headings = [restore(text) for text in grid.row(header)]
        if not len(rows):
            raise InputError(f"{grid.path} has a header but no features")
        # R's write.table gives the column of ids no heading, not even an empty one.
        longer = grid.widths[rows].min() > grid.widths[header] and not grid.ragged
        one_short = grid.used[rows].max() == len(headings) + 1
        if longer and one_short and simplified(headings[0]) not in ID_HEADINGS:
            headings = ["", *headings]
        body = cls(grid, header, headings, rows, options)
        if (too_long := grid.used[rows] > len(headings)).any():
            if grid.widths[header] >= grid.used[rows].max() or too_long.all():
                advice = "; if the ids lack a heading, move the others right" * bool(one_short)
                raise grid.error(
                    header, f"column {len(headings) + 1} has values but no name{advice}"
                )
            raise body._misfit(rows[too_long.argmax()])
        return body

    def find(self, *names: str) -> int | None:
        """The first of these headings that is present, ignoring case and punctuation."""
        return next(
            (self._places[x] for x in map(simplified, names) if x and x in self._places), None
        )

    @cached_property
    def _places(self) -> dict[str, int]:
        return {simplified(heading): at for at, heading in reversed(list(enumerate(self.headings)))}

    def name_by(self, columns: list[int], mark: str) -> None:
        """Make the ids of several columns."""

        def names() -> list[str]:
            rows = zip(*map(self.texts, columns), strict=True)
            return [mark.join(cell for cell in row if cell not in ("", "null")) for row in rows]

        self.ids, self.names = [], names

    def drop(self, flagged: Mapping[str, Indices]) -> dict[str, int]:
        """Leave out rows, and count each under its first reason."""
        counts = {}
        for reason, rows in flagged.items():
            kept = self.rows[~np.isin(self.rows, rows)]
            if len(kept) < len(self.rows):
                counts[reason], self.rows = len(self.rows) - len(kept), kept
        if not len(self.rows):
            raise InputError(f"every row of {self.grid.path} is flagged: {listed(counts)}")
        return counts

    def load(self, columns: list[int]) -> Loaded:
        if not self.grid.ragged and (short := self.grid.widths[self.rows] <= max(columns)).any():
            raise self._misfit(self.rows[short.argmax()])
        block = Block(self.grid, self.rows, columns, [self.headings[at] for at in columns])
        X, notes = block.numbers(self.options.decimal)
        if self.zeros_missing and (zeros := X == 0).any():
            X[zeros] = np.nan
            notes.append(
                Note("zeros_missing", f"{counted(int(zeros.sum()), 'zero')} read as missing")
            )

        ids = next((at for at in self._id_columns() if at not in columns), None)
        if self.names and self.options.id_column is None:
            ids, features = None, self.names()
        elif ids is None:
            features = [str(line) for line in self.grid.lines[self.rows]]
            notes.append(
                Note("no_ids", "no column holds ids, so features are named by their line numbers")
            )
        else:
            features = self.texts(ids)
        labels = None if self.labels in (None, ids, *columns) else self.texts(self.labels or 0)
        labels = self.genes() if self.genes else labels
        taken = {ids, *columns, self.labels}
        described = self.known(_DESCRIPTIONS) if self.described is None else self.described
        annotations = {self.headings[at]: self.texts(at) for at in described if at not in taken}
        return Loaded(
            X,
            features,
            labels,
            tuple(notes),
            annotations,
            self._support(columns),
            self.zeros_missing,
        )

    def known(self, names: Iterable[str]) -> list[int]:
        return [*dict.fromkeys(at for name in names if (at := self.find(name)) is not None)]

    def _support(self, samples: list[int]) -> Floats | None:
        for at in self.known(_SUPPORT):
            (counts,), _ = self.grid.plain_numbers(self.rows, [at])
            if at not in samples and (counts >= 0).mean() > 0.5:
                return np.where(np.isfinite(counts) & (counts >= 0), counts, np.nan)
        if self.counts:
            return np.asarray(np.fmax.reduce(self.grid.plain_numbers(self.rows, self.counts)[0]))
        return None

    def _id_columns(self) -> list[int]:
        if (name := self.options.id_column) is None:
            return self.ids
        at = self.headings.index(name) if name in self.headings else self.find(name)
        if at is None:
            choices = listed(filter(None, self.headings), 12)
            raise self.grid.error(self.header, f"there is no column {name!r} among {choices}")
        return [at]

    def texts(self, column: int) -> list[str]:
        texts = self.grid.column(column, self.rows)
        return [restore(text) for text in texts] if "'" in "".join(texts) else texts

    def _misfit(self, row: int) -> InputError:
        fields, line = counted(self.grid.widths[row], "field"), self.grid.lines[self.header]
        quoted = any(text.startswith('"') for text in self.grid.row(row))
        problem = f"{fields}, but line {line} names {len(self.headings)} columns"
        return self.grid.error(row, problem + "; check its quotation marks" * quoted)
