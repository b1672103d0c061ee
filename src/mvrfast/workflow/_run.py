"""One command's input, messages and output."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from mvrfast._support.errors import counted
from mvrfast._support.executors import Executor
from mvrfast._support.notes import Note, about, needs_attention
from mvrfast._support.progress import tracking
from mvrfast._support.types import Columns
from mvrfast._support.validate import as_workers
from mvrfast.io import Table
from mvrfast.io._internal import REPORT, Content, prepare_folder, read_with_source, write_folder
from mvrfast.regularization._internal import Draw, ReferencePlan
from mvrfast.report._internal import FIGURE_PREFIX
from mvrfast.workflow._options import Options, TableOptions
from mvrfast.workflow._outputs import MATRIX_FILES, RESULTS
from mvrfast.workflow._record import describe_run

# Of the notes of one code, the terminal gets this many.
_MOST_TOLD = 24


class Run:
    """Shows each warning once, and keeps warnings and findings for the record and the report.

    `tell` shows a message; without it the run is silent. `check_wanted` raises if the results
    should not be written after all.
    """

    def __init__(
        self,
        options: Options,
        *,
        tell: Callable[[str], object] | None = None,
        executor: Executor | None = None,
        draw: Draw = ReferencePlan.draw,
        check_wanted: Callable[[], object] | None = None,
    ) -> None:
        self.options, self.executor, self.draw = options, executor, draw
        self._tell, self._check_wanted = tell, check_wanted
        self.notes: list[Note] = []
        self.findings: list[str] = []
        self.inputs: list[Path] = []
        self._quiet = isinstance(options, TableOptions) and options.quiet

    @property
    def shows_progress(self) -> bool:
        return bool(self._tell) and not self._quiet and sys.stderr.isatty()

    def say(self, message: str) -> None:
        if self._tell and not self._quiet:
            self._tell(message)

    def find(self, finding: str) -> None:
        self.findings.append(finding)
        self.say(finding)

    def warn(self, notes: Iterable[Note]) -> None:
        known, told = set(self.notes), Counter[str]()
        new = [note for note in dict.fromkeys(notes) if note not in known]
        self.notes += new
        totals = Counter(note.code for note in new)
        for note in new:
            told[note.code] += 1
            if told[note.code] > _MOST_TOLD:
                continue
            text, n_more = str(note), totals[note.code] - _MOST_TOLD
            if told[note.code] == _MOST_TOLD and n_more:
                text += f" (run.json has {n_more:,} more like this)"
            if not needs_attention(note, self.options.command):
                self.say(f"Note: {text}")
            elif self._tell:
                self._tell(f"Warning: {text}")

    def read(
        self, matrix: Path, sheet: Path | None, *, need_groups: bool, name: str | None = None
    ) -> Table:
        """`name` tells several matrices apart."""
        assert isinstance(self.options, TableOptions)
        with tracking(self.shows_progress, "read") as progress:
            settings = self.options.read_settings()
            table = read_with_source(matrix, sheet, settings, need_groups, progress)[0]
        self.inputs += filter(None, [matrix, sheet, self.options.annotation])
        sizes = f"{counted(len(table.features), 'feature')} and {counted(len(table.X), 'sample')}"
        kind = "" if table.format == "table" else f" ({table.format})"
        self.say(f"Read {name}: {sizes}{kind}." if name else f"Read {sizes}{kind}.")
        self.warn(about(f"dataset {name!r}", table.notes) if name else table.notes)
        return table

    def prepare(self, *names: str) -> None:
        prepare_folder(self.options.output, (RESULTS, REPORT, *names), self.inputs)

    def save(
        self,
        tables: Mapping[str, Content],
        record: Mapping[str, Any],
        page: Callable[[list[str], list[Note], int], bytes] | None = None,
        superseded: Iterable[str] = (),
    ) -> dict[str, Any]:
        """Write the tables, the report and the record. Gives the record.

        `page` makes the report from the findings, the notes and the number of workers. An earlier
        run's results of the `superseded` names go, if this one has none.
        """
        options = self.options
        files: dict[str, Content] = dict(tables)
        if page and isinstance(options, TableOptions) and options.report:
            files[REPORT] = page(self.findings, self.notes, as_workers(options.workers))
        notes = {"notes": self.notes, "note_codes": [note.code for note in self.notes]}
        whole = {**describe_run(options), **record, **notes}
        if self._check_wanted:
            self._check_wanted()
        # Matrices of an earlier comparison would pass for the results of any later analysis.
        superseded = (*superseded, *MATRIX_FILES) if RESULTS in files else superseded
        stale = [name for name in dict.fromkeys(superseded) if not self._is_input(name)]
        with tracking(self.shows_progress, "write") as progress:
            write_folder(options.output, files, whole, progress, stale, self._check_wanted)
        names = [name for name in files if not name.startswith(FIGURE_PREFIX)]
        names += [counted(len(files) - len(names), "figure")] * (len(names) < len(files))
        self.say(f"Wrote {', '.join(names)} and run.json to {options.output}.")
        return whole

    def _is_input(self, name: str) -> bool:
        path = self.options.output / name
        present = (source for source in self.inputs if os.access(source, os.F_OK))
        return os.access(path, os.F_OK) and any(map(path.samefile, present))


def results_table(table: Table, results: Mapping[str, Any]) -> dict[str, Columns]:
    labels = [("label", table.labels)] if table.labels else []
    return {RESULTS: [("id", table.features), *results.items(), *labels]}
