"""One job, as a worker runs it."""

from collections.abc import Mapping
from typing import Any

from mvrfast._errors import WorkerError, explain, notes_only
from mvrfast._pipeline.analysis import analyze
from mvrfast._pipeline.run import Run
from mvrfast._process import one_blas_thread
from mvrfast.batch._references import SharedDraws
from mvrfast.batch._result import JobResult, from_record


def run_job(draws: SharedDraws, options: Mapping[str, Any]) -> JobResult:
    run, folder = Run("analyze", options, silent=True), options["output"]
    try:
        # Else the results would land on a disk that nobody reads.
        if not draws.folder.is_dir():
            raise WorkerError(
                f"the worker cannot see {folder.parent}; it must be on shared storage, at the same "
                "path"
            )
        with notes_only(), one_blas_thread():
            return from_record(folder, "done", analyze(run, draw=draws))
    except Exception as error:  # Whatever it is, it must stop no other job.
        return JobResult(folder.name, folder, "failed", explain(error), notes=tuple(run.notes))
