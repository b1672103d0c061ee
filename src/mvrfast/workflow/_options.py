"""The options that several commands share. Each command adds its own in its module."""

import re
from dataclasses import MISSING, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import ClassVar, Literal

from mvrfast._support.errors import InputError
from mvrfast.inference import adjust_pvalues
from mvrfast.io._internal import REPORT, ReadSettings, Summing
from mvrfast.regularization import regularize
from mvrfast.regularization._internal import MOST_REPEATS, Search
from mvrfast.workflow._outputs import RESULTS, TRANSFORMED
from mvrfast.workflow._setting import Section, option, option_of

_FILES, _RUNNING, _READING = (
    partial(option, section=section)
    for section in (Section.FILES, Section.RUNNING, Section.READING)
)


@dataclass(frozen=True, kw_only=True)
class Options:
    command: ClassVar[str]

    output: Path = _FILES(MISSING, "Folder for the results.", Path, metavar="DIR", short="-o")

    def check(self) -> None:
        """Refuse bad options before any work."""


@dataclass(frozen=True, kw_only=True)
class Reading:
    group_column: str | None = _READING(
        None, "Column or annotation with the groups.", metavar="NAME"
    )
    worksheet: str | None = _READING(None, "Worksheet of MATRIX: name, or number.", metavar="NAME")
    samples_worksheet: str | None = _READING(None, "Worksheet of the sample sheet.", metavar="NAME")
    columns: str | None = _READING(
        None, "Quantity to read, or start or end of the samples' headings.", metavar="TEXT"
    )
    id_column: str | None = _READING(None, "Column that names the features.", metavar="NAME")
    transpose: bool | None = _READING(None, "The rows are samples.", bool)
    decimal: str | None = _READING(None, "Decimal mark, if in doubt.", choices=(".", ","))
    encoding: str | None = _READING(None, "Text encoding, if not UTF-8 or UTF-16.", metavar="NAME")
    format: str | None = _READING(None, "Read MATRIX as a plain table.", choices=("table",))
    long: tuple[str, str, str] | None = _READING(
        None,
        "Columns of a table with a row for each measurement.",
        metavar="ID SAMPLE VALUE",
        n_values=3,
    )
    annotation: Path | None = _READING(
        None, "Table that describes the features.", Path, metavar="FILE"
    )

    def read_settings(self) -> ReadSettings:
        return ReadSettings(**{item.name: getattr(self, item.name) for item in fields(Reading)})


@dataclass(frozen=True, kw_only=True)
class ReadingCells(Reading):
    pseudobulk: tuple[str, ...] = _READING(
        (),
        "Sum the cells of an h5ad file by this column of obs. Can be repeated.",
        metavar="COLUMN",
        repeated=True,
    )

    def read_settings(self) -> ReadSettings:
        if self.pseudobulk and (self.transpose or self.long):
            raise InputError(
                "--pseudobulk sums the rows of an h5ad file; leave out --transpose and --long"
            )
        summing = Summing(self.pseudobulk) if self.pseudobulk else None
        return replace(super().read_settings(), summing=summing)


@dataclass(frozen=True, kw_only=True)
class TableOptions(Options, Reading):
    """Of every command that reads a matrix."""

    workers: int | None = _RUNNING(None, "Threads.  [default: all available]", int, least=1)
    quiet: bool = _RUNNING(False, "Show only warnings and errors.", bool, short="-q")
    report: bool = _RUNNING(True, "Write report.html.", bool, negatable=True)


@dataclass(frozen=True, kw_only=True)
class Inputs:
    matrix: Path = _FILES(MISSING, "", Path, positional=True)
    samples: Path | None = _FILES(
        None,
        "Sheet of sample names and groups, or a CLS file. Not needed if MATRIX has the groups.",
        Path,
        metavar="SHEET",
    )


@dataclass(frozen=True, kw_only=True)
class MatrixOptions(TableOptions, Inputs):
    def check_common(self) -> None:
        """Refuse bad options for a whole batch, whose jobs may still change some."""
        self.check()

    def needed_outputs(self) -> set[str]:
        """The files without which a batch does not take a job as finished."""
        return {RESULTS, TRANSFORMED, *[REPORT] * self.report}

    def inputs(self) -> dict[str, Path]:
        """The files that are read, by their role in run.json."""
        paths = {"matrix": self.matrix, "samples": self.samples, "annotation": self.annotation}
        return {role: path for role, path in paths.items() if path}


@dataclass(frozen=True, kw_only=True)
class Log2:
    log2: bool = option(False, "Take logarithms first; zeros become missing.", bool)


@dataclass(frozen=True, kw_only=True)
class Seeded:
    seed: int = _RUNNING(0, "Random seed.", int, least=0)


@dataclass(frozen=True, kw_only=True)
class Level:
    fdr: float = option(0.05, "Highest q-value that is called significant.", float)


@dataclass(frozen=True, kw_only=True)
class Adjustment(Level):
    adjust: Literal["bh", "by", "storey"] = option_of(adjust_pvalues, "method", "Kind of q-value.")


@dataclass(frozen=True, kw_only=True)
class FitOptions(MatrixOptions, Seeded, Log2):
    clusters: str = option(
        "1-30", "Numbers of clusters to try.", metavar="K|LOW-HIGH", numeric=True
    )
    starts: int = option(100, "Starts of k-means.", int, least=1, most=MOST_REPEATS)
    references: int = option(
        100, f"Matrices in the reference, up to {MOST_REPEATS:,}.", int, least=1
    )
    scale: str = option_of(
        regularize,
        "scale",
        "The cluster's root mean variance, its mean sd as in R MVR, or a moderated sd.",
    )
    space: str = option_of(
        regularize, "space", "Cluster the means and sds as they are, or their logarithms."
    )
    full_budget: bool = option(False, "Follow the paper to the letter (slow).", bool)

    def check(self) -> None:
        self.search()

    def search(self) -> Search:
        bounds = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", self.clusters)
        ks = range(int(bounds[1]), int(bounds[2] or bounds[1]) + 1) if bounds else range(0)
        if not ks or ks[0] < 1:
            raise InputError(
                "--clusters takes a number from 1 to 999999, or a range of them like 1-30, not "
                f"{self.clusters!r}"
            )
        budget = self.starts, self.references
        return Search.of(
            ks, *budget, self.scale, self.seed, self.workers, self.full_budget, self.space
        )
