"""Takes a batch from its manifest to its summary."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from mvrfast._support.errors import InputError, MvrfastError, counted, explain, listed
from mvrfast._support.executors import Executor, as_completed, result_of
from mvrfast._support.notes import Note
from mvrfast._support.process import one_blas_thread
from mvrfast._support.validate import as_count, as_workers
from mvrfast.batch import _earlier
from mvrfast.batch._folder import check_targets, occupy
from mvrfast.batch._job import run_job
from mvrfast.batch._manifest import Manifest
from mvrfast.batch._pool import LocalPool
from mvrfast.batch._references import SharedDraws
from mvrfast.batch._result import BatchResult, JobResult
from mvrfast.batch._settings import JobReader
from mvrfast.batch._summary import Summary
from mvrfast.workflow._internal import MatrixOptions


@dataclass(frozen=True)
class Budget:
    """CPUs in all, or None if an executor decides; threads for each job, or None for a share."""

    cpus: int | None
    threads: int | None

    @classmethod
    def of(cls, workers: int | None, threads: int | None, local: bool) -> "Budget":
        threads = None if threads is None else as_count("threads", threads)
        if not local:
            if workers is not None:
                raise InputError(
                    "workers is for batches on this machine; a cluster or executor has its own "
                    "number of slots, and threads sets what each job uses"
                )
            return cls(None, threads)
        cpus = as_workers(workers)
        if threads is not None and threads > cpus:
            raise InputError(
                f"threads is {threads}, but workers allows only {counted(cpus, 'CPU')}"
            )
        return cls(cpus, threads)

    def threads_for(self, n_jobs: int) -> int:
        return self.threads or max(1, (self.cpus or 1) // max(1, n_jobs))


@dataclass(frozen=True)
class Batch:
    """Making one refuses what is wrong with the whole, and writes nothing."""

    manifest: Manifest
    folder: Path
    reader: JobReader
    common: MatrixOptions
    budget: Budget

    @classmethod
    def of(
        cls,
        manifest: Any,
        folder: Path,
        command: str,
        options: Mapping[str, Any] | None,
        workers: int | None,
        threads: int | None,
        *,
        local: bool,
    ) -> "Batch":
        budget, reader = Budget.of(workers, threads, local), JobReader(command)
        batch = cls(
            Manifest.of(manifest, reader), folder.absolute(), reader, reader.common(options), budget
        )
        rows, base = batch.manifest.rows, batch.manifest.base
        inputs = [batch.manifest.path, *batch.common.inputs().values()]
        inputs += [path for row in rows for path in reader.paths(row.cells, base)]
        check_targets(batch.folder, [row.name for row in rows], filter(None, inputs))
        return batch

    def run(
        self,
        executor: Executor | None,
        force: bool,
        on_end: Callable[[JobResult], object],
    ) -> BatchResult:
        places = {row.name: at for at, row in enumerate(self.manifest.rows)}
        with occupy(self.folder) as scratch:
            summary = Summary(self.folder)
            jobs, waiting = self._survey(force)
            try:
                summary.update(jobs)
                for job in jobs:
                    if job.status != "pending":
                        on_end(job)
                with closing(_outcomes(waiting, executor, self.budget, scratch)) as outcomes:
                    for job in outcomes:
                        at = places[job.name]
                        jobs[at] = replace(job, notes=jobs[at].notes + job.notes)
                        summary.update(jobs)
                        on_end(job)
            finally:
                for job in jobs:
                    _earlier.tidy(job)
                summary.write(tuple(jobs))
        return BatchResult(tuple(jobs), summary.path, (*self.manifest.notes, *job_notes(jobs)))

    def _survey(self, force: bool) -> tuple[list[JobResult], list[MatrixOptions]]:
        """Where each job stands, and the options of those that are to run."""
        jobs, waiting = [], []
        for row in self.manifest.rows:
            folder = self.folder / row.name
            try:
                options = self.reader.job(row.cells, self.common, self.manifest.base, folder)
                if force or not (job := _earlier.finished(options)):
                    job = JobResult(row.name, folder, "pending")
                    waiting.append(options)
            except InputError as error:
                job = JobResult(row.name, folder, "failed", str(error))
            if job.status != "skipped":
                job = replace(job, notes=_earlier.set_aside(folder))
            jobs.append(job)
        return jobs, waiting


def _outcomes(
    waiting: list[MatrixOptions], executor: Any, budget: Budget, scratch: Path
) -> Generator[JobResult, None, None]:
    threads = budget.threads_for(len(waiting))
    capped = [replace(job, workers=min(threads, job.workers or threads)) for job in waiting]
    work = partial(run_job, SharedDraws(scratch, threads))
    # Jobs in threads of this process would else lift the limit for each other as they end.
    with one_blas_thread(), ExitStack() as stack:
        if budget.cpus is not None:
            executor = stack.enter_context(closing(LocalPool(budget.cpus // threads)))
        for options, future in stack.enter_context(closing(as_completed(executor, work, capped))):
            try:
                job = result_of(future)
            except (MvrfastError, MemoryError) as error:
                job = JobResult(options.output.name, options.output, "failed", explain(error))
            yield job


def job_notes(jobs: list[JobResult]) -> Iterator[Note]:
    """Hundreds of jobs give the same few warnings, so each is said once."""
    names: dict[Note, list[str]] = {}
    for job in jobs:
        for note in job.notes if job.status != "skipped" else ():
            names.setdefault(note, []).append(job.name)
    return (Note(note.code, f"{listed(affected, 3)}: {note}") for note, affected in names.items())
