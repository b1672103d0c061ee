"""`mvrfast batch`."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from mvrfast._errors import counted
from mvrfast._executors import connect
from mvrfast._pipeline import flags
from mvrfast.batch._result import JobResult, tally


@click.command()
@click.argument("manifest", type=flags.PATH)
@flags.output
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not here.")
@click.option(
    "--threads",
    type=click.IntRange(min=1),
    help="Threads for each job.  [default: 1, or more if there are fewer jobs than --workers]",
)
@click.option("--force", is_flag=True, help="Redo finished jobs too.")
@flags.samples
@flags.analysis
def batch(
    manifest: Path,
    output: Path,
    scheduler: str | None,
    threads: int | None,
    force: bool,
    workers: int | None,
    **options: Any,
) -> int:
    """Run analyze for each row of MANIFEST, into DIR/name, and list all in DIR/summary.tsv.

    MANIFEST is a table with the columns name, matrix and samples; paths are relative to it. Further
    columns set options of analyze for one job, and those given here are for the jobs that set none.
    --workers counts the threads of all jobs together.

    A rerun skips finished jobs whose inputs and options are unchanged. The exit status is 1 if any
    job failed.
    """
    from mvrfast.batch._drive import Batch, Budget

    budget = Budget.of(workers, threads, local=scheduler is None)
    planned, n_ended = Batch.of(manifest, output, options), itertools.count(1)

    def say(message: str) -> None:
        if not options["quiet"]:
            click.echo(message, err=True)

    def show(job: JobResult) -> None:
        place = f"[{next(n_ended)}/{len(planned.manifest.rows)}] {job.name}"
        if job.status == "failed":
            click.echo(f"{place} failed: {job.reason}", err=True)
        elif job.status == "done":
            tested = counted(job.n_tested or 0, "tested feature")
            say(f"{place}: {job.n_significant:,} of {tested} significant.")

    def warn(notes: Iterable[str]) -> None:
        for note in notes:
            click.echo(f"Warning: {note}", err=True)

    warn(planned.manifest.notes)
    with connect(scheduler) as client:
        result = planned.run(client, budget, force, show)
    warn(note for note in result.notes if note not in planned.manifest.notes)
    say(f"{tally(result.jobs)}. Wrote {output / result.summary.name}.")
    return 1 if result.failed else 0
