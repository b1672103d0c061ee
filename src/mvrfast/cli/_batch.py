"""`mvrfast batch`."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from mvrfast._support.executors import connect
from mvrfast._support.notes import Note
from mvrfast.batch import JobResult
from mvrfast.batch._internal import Batch, tally
from mvrfast.cli._flags import PATH, ending, parameters
from mvrfast.workflow._internal import JOB_OPTIONS

_HELP = """Run a command for each row of MANIFEST, into DIR/name, and list all in DIR/summary.tsv.

MANIFEST is a table with the columns name, matrix and samples; paths are relative to it. Further
columns set options of the command for one job, and those given here are for the jobs that set none.
The options below are those of {command}. --workers counts the threads of all jobs together.

A rerun skips finished jobs whose inputs and options are unchanged. The exit status is 1 if any job
failed.
"""


def batch_command(arguments: Sequence[str] = ()) -> click.Command:
    """With the flags of the command that the arguments name."""
    words = [part for word in arguments for part in word.split("=", 1)]
    named = [value for flag, value in itertools.pairwise(words) if flag == "--command"]
    options = JOB_OPTIONS[named[-1] if named and named[-1] in JOB_OPTIONS else "analyze"]
    threads = "Threads for each job.  [default: 1, or more if there are fewer jobs than --workers]"
    params = [
        click.Argument(["manifest"], type=PATH),
        click.Option(
            ["--command"],
            type=click.Choice(JOB_OPTIONS),
            default="analyze",
            help="What each job runs.",
        ),
        click.Option(
            ["--scheduler"], metavar="ADDRESS", help="Run on this Dask cluster, not here."
        ),
        click.Option(["--threads"], type=click.IntRange(min=1), help=threads),
        click.Option(["--force"], is_flag=True, help="Redo finished jobs too."),
        *parameters(options, without=["matrix"]),
    ]
    return click.Command(
        "batch", callback=_run, params=params, help=_HELP.format(command=options.command)
    )


def _run(
    manifest: Path,
    output: Path,
    command: str,
    scheduler: str | None,
    threads: int | None,
    force: bool,
    workers: int | None,
    quiet: bool,
    **options: Any,
) -> int:
    common = options | {"quiet": quiet}
    planned = Batch.of(manifest, output, command, common, workers, threads, local=scheduler is None)
    n_ended = itertools.count(1)

    def say(message: str) -> None:
        if not quiet:
            click.echo(message, err=True)

    def show(job: JobResult) -> None:
        line = ending(job, next(n_ended), len(planned.manifest.rows))
        if job.status == "failed":
            click.echo(line, err=True)
        elif job.status == "done":
            say(line)

    def warn(notes: Iterable[Note]) -> None:
        for note in notes:
            click.echo(f"Warning: {note}", err=True)

    warn(planned.manifest.notes)
    with connect(scheduler) as client:
        result = planned.run(client, force, show)
    warn(note for note in result.notes if note not in planned.manifest.notes)
    say(f"{tally(result.jobs)}. Wrote {output / result.summary.name}.")
    return 1 if result.failed else 0
