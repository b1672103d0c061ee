"""`read_table`: a matrix with its samples' groups, from the files that people have."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mvrfast._support.display import Tabular
from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.grouping import misspelt_levels
from mvrfast._support.notes import Note, warn_all
from mvrfast._support.progress import SILENT, Progress
from mvrfast._support.recognition import recognize
from mvrfast._support.replicates import groups_from_names
from mvrfast._support.types import Floats
from mvrfast._support.validate import NO_VALUE, as_flag, check_choice
from mvrfast.io._anndata import Annotated, guarded
from mvrfast.io._annotations import Annotations, column_named, group_heading
from mvrfast.io._doubts import id_notes, repeated
from mvrfast.io._feature_table import with_feature_table
from mvrfast.io._formats import Opened, open_matrix, open_sheets
from mvrfast.io._h5ad import open_cells
from mvrfast.io._join import Joined, with_sheet, without_sheet
from mvrfast.io._mixtures import heading_for_sums
from mvrfast.io._source import Loaded, ReadSettings, Source
from mvrfast.io._sums import N_CELLS, CellSums

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Table(Tabular):
    """A matrix as read from a file.

    Attributes
    ----------
    X
        Samples by features, with NaN for what is missing.
    features
        The ids, as literal text and in the file's order.
    samples
        The sample names, in the matrix's order, as the sheet spells them.
    groups
        Each sample's group, or None if neither a sheet nor the file gives them.
    notes
        The warnings that reading gave.
    checksums
        The SHA-256 of the bytes that were read, under "matrix", "samples" and "annotation".
    format
        What the file was recognized as.
    dropped
        The number of rows that were left out, by reason.
    labels
        Each feature's gene name or description, if the file has them.
    annotations
        What the sheet and the file say about the samples, as text by heading.
    feature_annotations
        The file's columns that describe the features, as text by heading.
    support
        The number of peptides or spectra behind each feature, if the file has them.
    """

    X: Floats
    features: list[str]
    samples: list[str]
    groups: list[str] | None
    notes: tuple[Note, ...]
    checksums: dict[str, str]
    format: str = "table"
    dropped: dict[str, int] = field(default_factory=dict)
    labels: list[str] | None = None
    annotations: dict[str, list[str]] = field(default_factory=dict)
    feature_annotations: dict[str, list[str]] = field(default_factory=dict)
    support: Floats | None = None
    _known_scale: str | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"feature_annotations": {}} | state)

    @property
    def stated_scale(self) -> str | None:
        """The `scale` of :func:`compare` that the file's format implies, or None."""
        return self._known_scale

    @property
    def scale(self) -> str:
        """A guess from the values: "log", "raw", "counts", or "" if they do not tell."""
        if (~np.isnan(self.X)).sum() < 50:
            return ""
        # Ratios are linear, but not raw.
        linear = "raw" if np.nanmax(self.X) > 30 else ""
        names = {"log2": "log", "linear": linear, "counts": "counts", None: ""}
        return names[self._known_scale or recognize(self.X)]

    def to_frame(self) -> "pd.DataFrame":
        """One row per feature, as in the file. Transpose it for the methods."""
        import pandas as pd

        return pd.DataFrame(self.X.T, index=self.features, columns=self.samples)

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.samples), 'sample')}, {counted(len(self.features), 'feature')}"
        return f"Table({sizes}, groups={self.groups and dict(Counter(self.groups))})"


def read_table(
    path: PathLike,
    samples: PathLike | None = None,
    *,
    group_column: str | None = None,
    worksheet: str | int | None = None,
    samples_worksheet: str | int | None = None,
    columns: str | None = None,
    id_column: str | None = None,
    transpose: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    format: Literal["table"] | None = None,
    long: tuple[str, str, str] | None = None,
    annotation: PathLike | None = None,
) -> Table:
    """Read a matrix, and its samples' groups. The format is recognized by content.

    Whatever is skipped, dropped or guessed gives a warning, and is kept in `notes`.

    Parameters
    ----------
    path
        Delimited text, an Excel workbook, Parquet, GCT, a GEO series matrix, h5ad, or the export
        of a common program for proteomics, metabolomics or counting reads; compressed or not.
    samples
        A sheet of sample names and groups, joined to the matrix by name, or a CLS file. Columns of
        the matrix that a sheet does not list are left out.
    group_column
        The column of the sheet, or the file's own annotation, that holds the groups.
    worksheet, samples_worksheet
        In a workbook that has several: a name, or a position from 1.
    columns
        The start or end that the samples' headings share, such as "abundance_"; a vendor's
        quantity, such as "iBAQ"; or in h5ad, a layer.
    id_column
        The column that names the features.
    transpose
        Whether the rows are samples. By default, the sheet's names tell.
    decimal, encoding
        For files that leave them in doubt.
    format
        "table" reads any text as a plain table, and so keeps flagged rows and zeros.
    long
        For a table with a row for each measurement: its columns of ids, samples and values.
    annotation
        A table that describes the features, such as a GEO platform's. It is joined by id.
    """
    check_choice("decimal", decimal, (".", ",", None))
    check_choice("format", format, ("table", None))
    texts = {
        "group_column": group_column,
        "columns": columns,
        "id_column": id_column,
        "encoding": encoding,
    }
    check_texts(texts)
    turn = None if transpose is None else as_flag("transpose", transpose)
    three = isinstance(long, tuple | list) and [type(name) for name in long] == [str] * 3
    if not (long is None or three):
        raise InputError(
            f"long must name the columns of ids, samples and values, not {listed([long])}"
        )
    described = None if annotation is None else _as_path("annotation", annotation)
    options = ReadSettings(
        format,
        worksheet,
        samples_worksheet,
        transpose=turn,
        decimal=decimal,
        long=long,
        annotation=described,
        group_column=group_column,
        columns=columns,
        id_column=id_column,
        encoding=encoding,
    )
    table = read(path, samples, options, need_groups=samples is not None)
    warn_all(table.notes)
    return table


def check_texts(texts: dict[str, Any]) -> None:
    for name, text in texts.items():
        if not (text is None or isinstance(text, str)):
            raise InputError(f"{name} must be text, not {listed([text])}")


def read(
    path: PathLike,
    samples: PathLike | None,
    options: ReadSettings,
    need_groups: bool,
    progress: Progress = SILENT,
) -> Table:
    return read_with_source(path, samples, options, need_groups, progress)[0]


def read_with_source(
    path: PathLike,
    samples: PathLike | None,
    options: ReadSettings,
    need_groups: bool,
    progress: Progress = SILENT,
) -> tuple[Table, Source]:
    if options.summing:
        hashed = options.summing.checksum
        with open_cells(_as_path("path", path), hashed) as (data, checksum):
            table, source = sum_cells(data, samples, options, need_groups, progress)
            checksums = {"matrix": checksum()} if hashed else {}
            return replace(table, checksums=checksums | table.checksums), source
    opened = open_matrix(_as_path("path", path), options, progress)
    joined, checksums = _join(opened, path, samples, options)
    checksums = {"matrix": opened.checksum} | checksums
    return _table(joined, checksums, samples or path, options, need_groups), joined.source


def sum_cells(
    data: Annotated,
    samples: PathLike | None,
    options: ReadSettings,
    need_groups: bool,
    progress: Progress,
) -> tuple[Table, Source]:
    """Where the analysis is split, a sample's name recurs in each level."""
    with guarded(data.path):
        sums = CellSums(data, options, progress)
        source = sums.source()
    joined, checksums = _join(Opened(source, ""), data.name, samples, options)
    if options.split and all(
        column_named(x, options.split) for x in (joined.described, source.mixed)
    ):
        raise InputError(
            f"{samples} gives each sample one {options.split!r}, but in obs its cells have "
            "several; rename the sheet's column"
        )
    source, owners = sums.divided(source)
    # A sheet that inspect began has the numbers of cells, which a split makes others.
    described = {x: cells for x, cells in joined.described.items() if x != N_CELLS}
    joined = replace(joined, described=described).spread(source, owners.tolist())
    return _table(joined, checksums, samples or data.name, options, need_groups), source


def _join(
    opened: Opened, path: PathLike, samples: PathLike | None, options: ReadSettings
) -> tuple[Joined, dict[str, str]]:
    """Also gives the checksum of any sheet."""
    checksums = {}
    notes: list[Note] = []
    if samples is None:
        joined = without_sheet(opened.source)
    else:
        grids, checksums["samples"], notes = open_sheets(_as_path("samples", samples), options)
        joined = with_sheet(opened, grids, options)
    source, names = joined.source, list(joined.samples.values())
    if not names:
        raise InputError(f"{path} has no columns of numbers; it has {listed(source.headings, 12)}")
    if twice := repeated(names):
        if source.lines:
            lines = [source.lines[at] for at, name in joined.samples.items() if name == twice[0]]
            raise InputError(
                f"{path}: more than one row is named {listed(twice)}; see lines {listed(lines)}"
            )
        raise InputError(f"{path}: more than one column is named {listed(twice)}")
    return replace(joined, notes=notes + joined.notes), checksums


def _table(
    joined: Joined,
    checksums: dict[str, str],
    describer: PathLike,
    options: ReadSettings,
    need_groups: bool,
) -> Table:
    """`describer` is the file that should give the groups."""
    source, notes = joined.source, [*joined.source.notes, *joined.notes]
    annotations, groups = _groups(joined, options, need_groups, describer, notes)
    loaded = source.load(list(joined.samples))
    if options.annotation:
        loaded, checksums["annotation"] = with_feature_table(loaded, options.annotation, options)
    if source.dropped:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in source.dropped.items())
        notes.append(
            Note(
                "flagged_rows_dropped",
                f"dropped {counted(sum(source.dropped.values()), 'flagged row')}: {reasons}",
            )
        )
    notes += [*loaded.notes, *id_notes(loaded.features)]
    return Table(
        loaded.X,
        loaded.features,
        list(joined.samples.values()),
        groups,
        tuple(dict.fromkeys(notes)),
        checksums,
        source.format,
        source.dropped,
        loaded.labels if any(loaded.labels or ()) else None,
        annotations,
        loaded.annotations,
        loaded.support,
        source.scale or _whole_intensities(loaded, source),
    )


def _whole_intensities(loaded: Loaded, source: Source) -> str | None:
    """A vendor's intensities are no reads, even where they are small whole numbers."""
    measured = loaded.intensities and "count" not in source.format.lower()
    return "linear" if measured and recognize(loaded.X) == "counts" else None


def _groups(
    joined: Joined, options: ReadSettings, needed: bool, path: PathLike, notes: list[Note]
) -> tuple[Annotations, list[str] | None]:
    in_file = {
        name: [cells.get(at, "") for at in joined.samples]
        for name, cells in joined.source.annotations.items()
    }
    described = in_file | joined.described
    asked, mixed = options.group_column, joined.source.mixed
    choices = described if asked is not None else joined.described or in_file
    if options.split:
        split = _split_heading(described, options.split)
        choices = {x: cells for x, cells in choices.items() if x != split or asked is not None}
    if options.summing:
        heading = heading_for_sums(choices, joined, options, needed, notes)
    else:
        heading = group_heading(choices, asked, from_sheet=bool(joined.described))
    if heading is None:
        if (
            needed
            and not (joined.described or options.summing)
            and (guess := groups_from_names([*joined.samples.values()]))
        ):
            notes.append(guess[1])
            return described, guess[0]
        if needed and described:
            raise InputError(
                f"{path} does not have one column 'group'; choose the group column from "
                f"{listed(described, 20)}"
                + f", or sum by it too if it is one of {listed(mixed, 20)}"
                * bool(mixed)
            )
        if needed:
            raise InputError(
                f"{path} does not say which group each sample is in; give a sample sheet with the "
                "columns 'sample' and 'group', which mvrfast inspect --write-sheet can start"
            )
        return described, None

    groups = described[heading]
    gaps = [
        name
        for name, group in zip(joined.samples.values(), groups, strict=True)
        if group.casefold() in NO_VALUE
    ]
    if gaps and (needed or asked or joined.described):
        if len(gaps) == len(groups):
            raise InputError(
                f"{path}: the column {heading!r} is empty; fill in each sample's group"
            )
        raise InputError(
            f"{path}: sample {listed(gaps)} has no group under {heading!r}; fill it in, or list "
            "only the others in a sheet"
        )
    if gaps:
        return described, None
    if (
        asked is None
        and heading.casefold() != "group"
        and (len(choices) > 1 or not joined.described)
    ):
        notes.append(Note("group_column", f"the groups are taken from {heading!r}"))
    notes += misspelt_levels(heading, sorted(set(groups)))
    return described, groups


def _split_heading(described: Annotations, asked: str) -> str:
    if (heading := column_named(described, asked)) is None:
        raise InputError(
            f"there is no column {asked!r} to split by; the samples have "
            f"{listed(described, 20) or 'none, so give a sample sheet'}"
        )
    return heading


def _as_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not a {type(path).__name__}")
    return Path(path)
