"""One command's input, messages and output."""

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mvrfast._errors import counted
from mvrfast._pipeline.record import describe_run
from mvrfast._validate import as_workers
from mvrfast.io import Table
from mvrfast.io._doubts import scale_notes
from mvrfast.io._source import Options
from mvrfast.io._table import read
from mvrfast.io._write import REPORT, Columns, prepare_folder, write_folder

if TYPE_CHECKING:
    from mvrfast.report._page import Page

RESULTS = "results.tsv"


class Run:
    """Prints each warning once, and keeps warnings and findings for the record and the report."""

    silent = False

    def __init__(self, command: str, options: Mapping[str, Any]) -> None:
        self.command, self.options = command, options
        self.notes: list[str] = []
        self.findings: list[str] = []
        self._inputs: list[Path] = []

    @property
    def shows_progress(self) -> bool:
        return not (self.silent or self.options["quiet"]) and sys.stderr.isatty()

    def say(self, message: str) -> None:
        if not (self.silent or self.options["quiet"]):
            click.echo(message, err=True)

    def find(self, finding: str) -> None:
        self.findings.append(finding)
        self.say(finding)

    def warn(self, notes: Iterable[str]) -> None:
        for note in notes:
            if note not in self.notes:
                self.notes.append(note)
                if not self.silent:
                    click.echo(f"Warning: {note}", err=True)

    def read(
        self, matrix: Path, sheet: Path | None, *, need_groups: bool, name: str | None = None
    ) -> Table:
        """`name` tells several matrices apart."""
        options = Options(**{field.name: self.options[field.name] for field in fields(Options)})
        table = read(matrix, sheet, options, need_groups)
        self._inputs += [matrix, *([sheet] if sheet else [])]
        sizes = f"{counted(len(table.features), 'feature')} and {counted(len(table.X), 'sample')}"
        kind = "" if table.format == "table" else f" ({table.format})"
        self.say(f"Read {name}: {sizes}{kind}." if name else f"Read {sizes}{kind}.")
        notes = list(table.notes)
        # Raw values are what regularize is for, and it reports no effects.
        if not (self.command == "regularize" and table.scale == "raw"):
            notes += scale_notes(table.scale, self.options["log2"], table.X)
        self.warn(f"dataset {name!r}: {note}" if name else note for note in notes)
        return table

    def check_wanted(self) -> None:
        """Raise if the results should not be written after all."""

    def prepare(self, *names: str) -> None:
        prepare_folder(self.options["output"], (RESULTS, REPORT, *names), self._inputs)

    def save(
        self,
        table: Table,
        results: Mapping[str, Any],
        others: Mapping[str, Columns],
        record: Mapping[str, Any],
        page: Callable[[], "Page"],
    ) -> dict[str, Any]:
        labels = [("label", table.labels)] if table.labels else []
        columns = [(name, _flags_as_numbers(values)) for name, values in results.items()]
        files: dict[str, Columns | bytes] = {RESULTS: [("id", table.features), *columns, *labels]}
        files |= others
        if self.options["report"]:
            files[REPORT] = page().render(as_workers(self.options["workers"]))
        folder, described = self.options["output"], describe_run(self.command, self.options)
        whole = {**described, **record, "notes": self.notes}
        self.check_wanted()
        write_folder(folder, files, whole)
        self.say(f"Wrote {', '.join(files)} and run.json to {folder}.")
        return whole


def _flags_as_numbers(values: Any) -> Any:
    return values.astype(int) if values.dtype == bool else values
