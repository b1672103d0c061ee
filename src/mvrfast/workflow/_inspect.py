"""`mvrfast inspect`."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.recognition import recognize
from mvrfast._support.replicates import groups_from_names
from mvrfast.io import Table
from mvrfast.io._internal import as_tsv, read_with_source
from mvrfast.workflow._options import Inputs, ReadingCells
from mvrfast.workflow._setting import Section, option

_SCALES = {
    "log2": "logarithms",
    "linear": "linear measurements, of which compare takes log2",
    "counts": "counts",
    None: "unclear; tell compare with --scale",
}
_MOST_SAMPLES = 60


@dataclass(frozen=True, kw_only=True)
class InspectOptions(Inputs, ReadingCells):
    """Show what would be read from MATRIX, and why. Nothing is analysed."""

    write_sheet: Path | None = option(
        None, "Write a sample sheet to fill in.", Path, metavar="FILE", section=Section.FILES
    )


def inspect_matrix(options: InspectOptions) -> Iterator[str]:
    """The lines to show."""
    table, source = read_with_source(
        options.matrix, options.samples, options.read_settings(), False
    )
    guess = None if table.groups else groups_from_names(table.samples)
    groups = guess[0] if guess else table.groups
    others = [
        title
        for title in (*source.quantities, *source.other_quantities)
        if f", {title} columns" not in table.format
    ]
    facts = {
        "Format": "a plain table, whose columns of numbers are samples"
        if table.format == "table"
        else table.format,
        "Also there": others and f"{listed(others, 12)}; choose one with --columns",
        "Features": f"{len(table.features):,}, such as {listed(table.features[:3])}",
        "Gene names": table.labels and listed([*filter(None, table.labels)][:3]),
        "Feature notes": listed(table.feature_annotations, 12),
        "Peptide counts": "found" * (table.support is not None),
        "Values": _SCALES[table.stated_scale or recognize(table.X)],
        "Groups": ", ".join(f"{n} in {x!r}" for x, n in Counter(groups).most_common(12))
        if groups
        else "none; give a sample sheet"
        + ", or choose with --group-column" * bool(table.annotations),
        "Sample notes": listed(table.annotations, 12),
    }
    yield from (f"{name + ':':16}{text}" for name, text in facts.items() if text)
    yield ""
    yield from _sample_lines(table, groups)
    if notes := [*table.notes, *(guess[1:] if guess else ())]:
        yield ""
        yield from (f"Note: {note}" for note in notes)
    if options.write_sheet:
        _write_sheet(options.write_sheet, table, groups)
        yield f"\nWrote {options.write_sheet}. Fill in or check its groups."
        yield "Delete the rows of samples that should be left out."


def _sample_lines(table: Table, groups: list[str] | None) -> Iterator[str]:
    shown = [" ".join(name.split()) for name in table.samples[:_MOST_SAMPLES]]
    width = max(len("sample"), *map(len, shown))
    yield f"{'sample':{width}}  missing      median  {'group' * bool(groups)}".rstrip()
    for i, name in enumerate(shown):
        known = table.X[i][~np.isnan(table.X[i])]
        median = f"{np.median(known):10.4g}" if len(known) else " " * 10
        missing = 1 - len(known) / len(table.features)
        yield f"{name:{width}}  {missing:7.0%}  {median}  {groups[i] if groups else ''}".rstrip()
    if more := len(table.samples) - len(shown):
        yield f"and {counted(more, 'more sample')}"


def _write_sheet(path: Path, table: Table, groups: list[str] | None) -> None:
    columns = {"sample": table.samples, "group": groups or [""] * len(table.samples)}
    taken = ("sample", "group")
    columns |= {x: cells for x, cells in table.annotations.items() if x.casefold() not in taken}
    content = as_tsv(list(columns.items()))
    if path.suffix.lower() == ".csv":
        # Cells with commas are quoted already.
        content = re.sub(rb'("[^"]*")|\t', lambda found: found[1] or b",", content)
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} exists already; name another file for the sheet") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
