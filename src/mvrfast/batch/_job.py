"""One job, as a worker runs it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mvrfast._errors import WorkerError, explain, notes_only
from mvrfast._pipeline.analysis import analyze
from mvrfast._pipeline.run import Run
from mvrfast._process import one_blas_thread
from mvrfast.batch._references import SharedDraws
from mvrfast.batch._result import JobResult, from_record


class _JobRun(Run):
    silent = True

    def __init__(self, options: Mapping[str, Any], scratch: Path) -> None:
        super().__init__("analyze", options)
        self._scratch = scratch

    def check_wanted(self) -> None:
        """The scratch folder lasts as long as the batch.

        Without it, results would land on a disk that nobody reads, or on those of a later batch.
        """
        if not self._scratch.is_dir():
            raise WorkerError(
                f"the worker cannot see {self._scratch.parent}; it must be on shared storage, at "
                "the same path"
            )


def run_job(draws: SharedDraws, options: Mapping[str, Any]) -> JobResult:
    run, folder = _JobRun(options, draws.folder), options["output"]
    try:
        run.check_wanted()
        with notes_only(), one_blas_thread():
            return from_record(folder, "done", analyze(run, draw=draws))
    except Exception as error:  # Whatever it is, it must stop no other job.
        return JobResult(folder.name, folder, "failed", explain(error), notes=tuple(run.notes))
