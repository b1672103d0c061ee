"""The table of a batch's jobs."""

import time
from contextlib import suppress
from pathlib import Path

from mvrfast._support.errors import InputError
from mvrfast.batch._result import JobResult, as_columns
from mvrfast.io._internal import as_tsv, write_whole

SUMMARY = "summary.tsv"
FORMAT_VERSION = 1
# Rewriting it after every job would take time in the square of their number.
_SECONDS_APART = 2.0


class Summary:
    """Replaces an earlier batch's table, which would else speak for this one."""

    def __init__(self, folder: Path) -> None:
        self.path, self._due = folder / SUMMARY, 0.0
        with suppress(FileNotFoundError):
            with self.path.open("rb") as file:
                if not file.readline(1000).rstrip().endswith(b"\tformat_version"):
                    raise InputError(f"{self.path} may be your own; choose another folder")
            self.path.unlink()

    def write(self, jobs: tuple[JobResult, ...]) -> None:
        columns = as_columns(jobs) | {"format_version": [FORMAT_VERSION] * len(jobs)}
        cells = [
            (name, ["NA" if x is None else x for x in values]) for name, values in columns.items()
        ]
        write_whole(self.path.parent, {SUMMARY: as_tsv(cells)})

    def update(self, jobs: list[JobResult]) -> None:
        """Write it now and then. A full disk is reported by the jobs, and by the last `write`."""
        if time.monotonic() >= self._due:
            with suppress(OSError):
                self.write(tuple(jobs))
            self._due = time.monotonic() + _SECONDS_APART
