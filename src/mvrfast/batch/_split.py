"""Takes the levels of a split comparison to their folders and their index."""

import json
import tempfile
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from mvrfast._support.errors import InputError, MvrfastError, explain
from mvrfast._support.executors import Executor, as_completed, result_of
from mvrfast._support.notes import Note, needs_attention
from mvrfast.batch import _earlier
from mvrfast.batch._drive import job_notes
from mvrfast.batch._folder import check_targets, occupy
from mvrfast.batch._level_names import folder_names
from mvrfast.batch._result import BatchResult, JobResult, from_record
from mvrfast.batch._summary import SplitFacts, Summary
from mvrfast.io._internal import RECORD, prepare_folder, write_whole
from mvrfast.workflow._internal import (
    Levels,
    Material,
    Run,
    SplitOptions,
    compare_material,
    execute,
)


@dataclass(frozen=True)
class LevelTask:
    name: str
    options: SplitOptions
    material: Material


@dataclass(frozen=True)
class LevelOutcome:
    """A `mishap` is a failure that is not the data's. `files` are what a worker sends back."""

    job: JobResult
    mishap: bool = False
    files: dict[str, bytes] = field(default_factory=dict)


def run_split(run: Run, on_end: Callable[[JobResult, int], object]) -> tuple[BatchResult, bool]:
    """Also says if any level had a mishap. `on_end` gets each level, and the number of levels."""
    options = run.options
    assert isinstance(options, SplitOptions)
    levels = execute(run, Levels.read)
    folder, names = options.output, folder_names(levels.rows)
    check_targets(folder, [*names.values()], options.inputs().values())
    if (folder / RECORD).exists():
        raise InputError(
            f"{folder} holds the results of a run that was not split, which would pass for this "
            "one's; choose another folder"
        )
    shared = [note for note in run.notes if needs_attention(note, options.command)]
    tasks = (
        LevelTask(level, replace(options, output=folder / name), material)
        for (level, name), material in zip(names.items(), levels.materials(), strict=True)
    )
    mishap = False
    with occupy(folder):
        summary = Summary(folder, SplitFacts(levels.column, shared))
        jobs = {
            level: JobResult(
                level,
                folder / name,
                "pending",
                n_samples=len(levels.rows[level]),
                notes=_earlier.set_aside(folder / name),
            )
            for level, name in names.items()
        }
        try:
            summary.update([*jobs.values()])
            with closing(_outcomes(tasks, run.executor)) as outcomes:
                for level, outcome in outcomes:
                    jobs[level] = _merged(jobs[level], outcome.job, shared)
                    mishap |= outcome.mishap
                    summary.update([*jobs.values()])
                    on_end(jobs[level], len(jobs))
        finally:
            for job in jobs.values():
                _earlier.tidy(job)
            summary.write(tuple(jobs.values()))
    ended = [*jobs.values()]
    return BatchResult(tuple(ended), summary.path, tuple(job_notes(ended))), mishap


def _merged(before: JobResult, job: JobResult, shared: list[Note]) -> JobResult:
    return replace(
        job,
        name=before.name,
        folder=before.folder,
        n_samples=job.n_samples or before.n_samples,
        notes=before.notes + tuple(note for note in job.notes if note not in shared),
    )


def _outcomes(
    tasks: Iterable[LevelTask], executor: Executor | None
) -> Generator[tuple[str, LevelOutcome], None, None]:
    if executor is None:
        yield from ((task.name, _analyse(task)) for task in tasks)
        return
    with closing(as_completed(executor, _analyse_elsewhere, tasks)) as ended:
        for task, future in ended:
            try:
                outcome = result_of(future)
                if outcome.files:
                    _store(task.options.output, outcome.files)
            except (MvrfastError, MemoryError, OSError) as error:
                outcome = LevelOutcome(_failed(task, error), mishap=True)
            yield task.name, outcome


def _analyse(task: LevelTask) -> LevelOutcome:
    run = Run(task.options)
    try:
        record = execute(run, partial(compare_material, material=task.material))
    except Exception as error:  # Whatever it is, it must stop no other level.
        notes = tuple(note for note in run.notes if needs_attention(note, task.options.command))
        mishap = not isinstance(error, InputError)
        return LevelOutcome(replace(_failed(task, error), notes=notes), mishap)
    return LevelOutcome(from_record(task.options.output, "done", record))


def _analyse_elsewhere(task: LevelTask) -> LevelOutcome:
    """On a worker, which may not see the folder of results. It has one slot, so one thread."""
    with tempfile.TemporaryDirectory(prefix="mvrfast-") as scratch:
        options = replace(task.options, output=Path(scratch), workers=task.options.workers or 1)
        outcome = _analyse(replace(task, options=options))
        if outcome.job.status != "done":
            return outcome
        names = [*json.loads(Path(scratch, RECORD).read_bytes())["outputs"], RECORD]
        return replace(outcome, files={name: Path(scratch, name).read_bytes() for name in names})


def _store(folder: Path, files: dict[str, bytes]) -> None:
    """The record comes last, as its presence says that the other files are whole."""
    record = json.loads(files[RECORD])
    record["options"]["output"] = str(folder)
    prepare_folder(folder, [], [])
    write_whole(folder, files | {RECORD: (json.dumps(record, indent=2) + "\n").encode()})


def _failed(task: LevelTask, error: Exception) -> JobResult:
    return JobResult(task.name, task.options.output, "failed", explain(error))
