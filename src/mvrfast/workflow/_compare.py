"""`mvrfast compare`."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_number, as_share
from mvrfast.comparison import compare
from mvrfast.io import Table, read_table
from mvrfast.io._internal import N_CELLS, REPORT, ReadSettings, Summing, read_ids, with_enough_cells
from mvrfast.model import Dataset
from mvrfast.model._internal import gather
from mvrfast.preparation._internal import cell_notes
from mvrfast.report._internal import what_was_read
from mvrfast.workflow._comparison_files import ForPapers, write_comparison
from mvrfast.workflow._contrast_text import typed_levels
from mvrfast.workflow._joint import dataset_names
from mvrfast.workflow._options import Level, MatrixOptions, ReadingCells, Seeded
from mvrfast.workflow._outputs import SAMPLE_CHECKS, SUMMARY
from mvrfast.workflow._record import describe_inputs
from mvrfast.workflow._run import Run
from mvrfast.workflow._setting import Section, option, option_of

_files = partial(option, kind=Path, section=Section.FILES)
_argument = partial(option_of, compare)


@dataclass(frozen=True, kw_only=True)
class CompareOptions(MatrixOptions, ReadingCells, Seeded, Level, ForPapers):
    """Normalize MATRIX, check its samples, and find the features that differ between conditions.

    MATRIX has one row per feature: text, xlsx, GCT, GEO, h5ad, or a table from MaxQuant, FragPipe,
    DIA-NN or Perseus. It may hold intensities, logarithms or counts. An effect of "A minus B" is
    positive where A is higher. Without a contrast, two groups are compared in sorted order; more
    get an F test and, up to six, all pairs.
    """

    command = "compare"

    design: str | None = _argument(
        "design", "Formula on the sheet's columns.  [default: ~ group]", metavar="FORMULA"
    )
    contrast: tuple[tuple[str, str], ...] = option(
        (), "Test A minus B. Can be repeated.", metavar="A B", n_values=2, repeated=True
    )
    reference: str | None = _argument(
        "reference", "Test each other group minus this one.", metavar="GROUP"
    )
    all_pairs: bool = option(False, "Test all pairs of groups.", bool)
    term: tuple[str, ...] = option(
        (),
        "Test a factor (by F), a term or a coefficient. Can be repeated.",
        metavar="NAME",
        repeated=True,
    )
    block: str | None = _argument(
        "block",
        "Sheet column whose labels join technical replicates or repeated measures.",
        metavar="NAME",
    )
    scale: Any = _argument("scale", "What the values are.")
    normalize: Any = _argument("normalize", "How to align the samples.")
    controls: Path | None = _files(
        None, "Normalize by the features that this file lists, one id a line.", metavar="FILE"
    )
    pull_down: str | None = _argument(
        "pull_down", "Test a pull-down for enrichment over this control group.", metavar="GROUP"
    )
    lengths: Path | None = _files(
        None, "For counts: a matrix like MATRIX, of transcript lengths.", metavar="FILE"
    )
    keep_filled: bool = option(False, "Take values that look like filled gaps as measured.", bool)
    min_values: int | None = option(
        None, "Fewest values that a feature needs in one group.  [default: 2]", int, least=1
    )
    support: str | None = _argument(
        "support", "Column of MATRIX with peptide counts.  [default: recognized]", metavar="NAME"
    )
    borrow: tuple[tuple[Path, Path], ...] = _files(
        (),
        "Another experiment that may lend its variances. Can be repeated.",
        metavar="MATRIX SHEET",
        n_values=2,
        repeated=True,
    )
    borrow_rule: Any = _argument("borrow_rule", "When to pool with it.")
    min_effect: float = _argument("min_effect", "Test for log2 fold changes larger than this.")
    method: Any = _argument("method", "The test; moderated is limma's with a trend.")
    theoretical_null: bool = option(
        False, "Switch the empirical null off, where most features are known to change.", bool
    )

    min_cells: int | None = option(
        None,
        "With --pseudobulk, leave out the sums of fewer cells.  [default: keep all]",
        int,
        least=1,
        section=Section.READING,
    )

    def check_common(self) -> None:
        as_share("--fdr", self.fdr)
        as_number("--min-effect", self.min_effect, 0, 1e100)
        if self.controls and self.normalize != "auto":
            raise InputError(
                f"--controls and --normalize {self.normalize} are two ways to normalize; give one"
            )

    def check(self) -> None:
        self.check_common()
        self.check_layout()
        if self.min_cells and not self.pseudobulk:
            raise InputError("--min-cells is for sums of cells; give --pseudobulk too")
        if self.pseudobulk and self.scale not in ("auto", "counts"):
            raise InputError(f"--pseudobulk sums counts, so --scale cannot be {self.scale}")
        if self.pseudobulk and (self.borrow or self.lengths):
            raise InputError("--borrow and --lengths cannot be used with --pseudobulk")

    def needed_outputs(self) -> set[str]:
        # The other tables depend on the layout.
        return {SAMPLE_CHECKS, *[REPORT] * self.report}

    def read_settings(self) -> ReadSettings:
        settings = super().read_settings()
        if not settings.summing:
            return settings
        names = re.findall(r"`([^`]+)`|([\w.]+)", self.design or "")
        needed = [*map("".join, names), *filter(None, [self.block])]
        return replace(
            settings, summing=Summing(self.pseudobulk, self.scale == "counts", tuple(needed))
        )

    def inputs(self) -> dict[str, Path]:
        more = {"controls": self.controls, "lengths": self.lengths}
        paths = super().inputs() | {role: path for role, path in more.items() if path}
        for k, (matrix, sheet) in enumerate(self.borrow, start=1):
            paths |= {f"borrow{k}_matrix": matrix, f"borrow{k}_samples": sheet}
        return paths


@dataclass(frozen=True)
class Material:
    """All that a comparison reads. The table has the checksums of the other files too.

    Where the samples are one level of a column, `part` has the column and the level.
    """

    table: Table
    lending: list[Dataset]
    normalize: Any
    offsets: Floats | None
    part: tuple[str, str] | None = None


def run_compare(run: Run, options: CompareOptions) -> dict[str, Any]:
    _check_not_split(options.output)
    table = run.read(options.matrix, options.samples, need_groups=options.design is None)
    return compare_material(run, options, read_material(run, options, table))


def _check_not_split(folder: Path) -> None:
    heading = b""
    with suppress(OSError), (folder / SUMMARY).open("rb") as file:
        heading = file.readline(1000).rstrip()
    if heading.endswith(b"\tfolder\tformat_version"):
        raise InputError(
            f"{folder} holds the results of a run that was split, which would pass for this "
            "one's; choose another folder"
        )


def read_material(run: Run, options: CompareOptions, table: Table) -> Material:
    checksums, lending = dict(table.checksums), []
    names = dataset_names((options.matrix, *(matrix for matrix, _ in options.borrow)))
    for k, (matrix, sheet) in enumerate(options.borrow, start=1):
        other = run.read(matrix, sheet, need_groups=True, name=names[k])
        checksums |= {f"borrow{k}_{role}": checksum for role, checksum in other.checksums.items()}
        lending.append(Dataset(other.X, other.groups, features=other.features, name=names[k]))
    normalize = options.normalize
    if options.controls:
        normalize, checksums["controls"] = read_ids(options.controls, table.features)
        run.inputs.append(options.controls)
    offsets = None
    if options.lengths:
        lengths = read_table(options.lengths)
        checksums["lengths"], offsets = lengths.checksums["matrix"], _log_lengths(lengths, table)
        run.inputs.append(options.lengths)
    return Material(replace(table, checksums=checksums), lending, normalize, offsets)


def compare_material(run: Run, options: CompareOptions, material: Material) -> dict[str, Any]:
    table = material.table
    if options.pseudobulk:
        table = with_enough_cells(table, options.min_cells)
    run.warn(table.notes)
    groups = [*set(table.groups or ())]
    if material.part and len(groups) == 1 and not (options.design or options.term):
        raise InputError(
            f"all its samples are in the group {groups[0]!r}, so there is nothing to compare"
        )
    data = gather(table, options.design, None, options.support, options.block, options.workers)
    # Before the work, which on cells is long.
    run.warn(cell_notes(data.values, data.sheet, data.groups))
    design = data.design
    asked: list[Any] = [typed_levels(pair, None, design) for pair in options.contrast]
    asked += [*["all"] * options.all_pairs, *([term] for term in options.term)]
    reference, pull_down = (
        None if name is None else typed_levels([name], None, design)[0]
        for name in (options.reference, options.pull_down)
    )
    result = compare(
        data,
        contrasts=asked or None,
        reference=reference,
        scale=options.scale,
        normalize=material.normalize,
        borrow=material.lending,
        min_effect=options.min_effect,
        fdr=options.fdr,
        rng=options.seed,
        workers=options.workers,
        progress=run.shows_progress,
        method=options.method,
        empirical_null=not options.theoretical_null,
        borrow_rule=options.borrow_rule,
        offsets=material.offsets,
        keep_filled=options.keep_filled,
        pull_down=pull_down,
        min_values=options.min_values,
        executor=run.executor,
    )

    record = describe_inputs(table, options.inputs())
    facts = what_was_read(table, options.matrix, options.samples, log2=False)
    if options.pseudobulk:
        record[N_CELLS] = sizes = [*map(int, table.annotations[N_CELLS])]
        facts["Cells"] = f"{sum(sizes):,}, from {min(sizes):,} to {max(sizes):,} in a sample"
    if material.part:
        column, level = material.part
        record["split"] = {"column": column, "level": level}
        facts = {"Part": f"{column}: {level}"} | facts
    return write_comparison(run, result, record, facts)


def _log_lengths(lengths: Table, counts: Table) -> Floats:
    """In the order of the counts. A length of 0 is none."""
    places = []
    for kind, have, wanted in (
        ("samples", lengths.samples, counts.samples),
        ("features", lengths.features, counts.features),
    ):
        at = {name: k for k, name in enumerate(have)}
        if lacking := [name for name in wanted if name not in at]:
            raise InputError(
                f"--lengths lacks the {kind} {listed(lacking)}; it needs all of MATRIX's"
            )
        places.append([at[name] for name in wanted])
    values = lengths.X[np.ix_(*places)]
    return np.log(np.where(values > 0, values, np.nan))
