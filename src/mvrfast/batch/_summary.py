"""The table of a batch's jobs, and the page that links their reports."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from mvrfast._support.errors import InputError
from mvrfast._support.notes import Note
from mvrfast.batch._result import JobResult, as_columns, tally
from mvrfast.io._internal import REPORT, as_tsv, write_whole
from mvrfast.report._internal import filled
from mvrfast.workflow._internal import CONTRASTS, RESULTS, SUMMARY

INDEX = "index.html"
FORMAT_VERSION = _SPLIT_VERSION = _INDEX_VERSION = 1
# Rewriting it after every job would take time in the square of their number.
_SECONDS_APART = 2.0


class SplitFacts(NamedTuple):
    """The column whose levels are the jobs, and the warnings that concern them all."""

    column: str
    notes: list[Note]


class Summary:
    """Replaces an earlier batch's table, which would else speak for this one."""

    def __init__(self, folder: Path, split: SplitFacts | None = None) -> None:
        self.path, self._due, self._split = folder / SUMMARY, 0.0, split
        with suppress(FileNotFoundError):
            with self.path.open("rb") as file:
                if not file.readline(1000).rstrip().endswith(b"\tformat_version"):
                    raise InputError(f"{self.path} may be your own; choose another folder")
            self.path.unlink()

    def write(self, jobs: tuple[JobResult, ...]) -> None:
        columns = as_columns(jobs)
        if self._split:
            columns["folder"] = [job.folder.name if job.status == "done" else "" for job in jobs]
        columns["format_version"] = [_SPLIT_VERSION if self._split else FORMAT_VERSION] * len(jobs)
        cells = [
            (name, ["NA" if x is None else x for x in values]) for name, values in columns.items()
        ]
        write_whole(self.path.parent, {SUMMARY: as_tsv(cells)})
        # On a disk with room for the table alone, no page is better than an outdated one.
        if index := self._index(jobs):
            try:
                write_whole(self.path.parent, index)
            except OSError:
                self.path.with_name(INDEX).unlink(missing_ok=True)
                raise

    def _index(self, jobs: tuple[JobResult, ...]) -> dict[str, bytes]:
        """Nothing, if that name is taken by someone's own page or by a job."""
        path = self.path.with_name(INDEX)
        if any(job.folder.name.casefold() == INDEX for job in jobs) or path.is_dir():
            return {}
        with suppress(FileNotFoundError), path.open("rb") as file:
            if b'<meta name="generator" content="mvrfast ' not in file.read(300):
                return {}

        def link(job: JobResult) -> str | None:
            if job.status not in ("done", "skipped"):
                return None
            names = REPORT, RESULTS, CONTRASTS
            name = next((x for x in names if os.access(job.folder / x, os.F_OK)), "")
            return f"./{quote(job.folder.name, safe='', errors='replace')}/{name}"

        rows = [(job, link(job)) for job in jobs]
        title = f"{self._split.column}, {tally(jobs, 'level')}" if self._split else tally(jobs)
        page = filled(
            INDEX, format_version=_INDEX_VERSION, title=title, jobs=rows, split=self._split
        )
        return {INDEX: page}

    def update(self, jobs: list[JobResult]) -> None:
        """Write it now and then. A full disk is reported by the jobs, and by the last `write`."""
        if time.monotonic() >= self._due:
            with suppress(OSError):
                self.write(tuple(jobs))
            self._due = time.monotonic() + _SECONDS_APART
