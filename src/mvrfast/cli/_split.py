"""`mvrfast compare --split`."""

import itertools
import warnings

from mvrfast._support.errors import InputError
from mvrfast.batch import JobResult
from mvrfast.batch._internal import run_split, tally
from mvrfast.cli._flags import ending, tell
from mvrfast.workflow._internal import Run


def split_command(run: Run) -> int:
    """Rare cell types are the rule, so a level that its data rule out leaves the status at 0."""
    n_ended = itertools.count(1)

    def show(job: JobResult, n_levels: int) -> None:
        (tell if job.status == "failed" else run.say)(ending(job, next(n_ended), n_levels))

    with warnings.catch_warnings():
        # The data travel with the work on purpose.
        warnings.filterwarnings("ignore", "Sending large graph")
        result, mishap = run_split(run, show)
    for note in result.notes:
        tell(f"Warning: {note}")
    if len(result.failed) == len(result.jobs) and not mishap:
        first = result.failed[0]
        raise InputError(f"no level could be analysed; in {first.name!r}, {first.reason}")
    run.say(f"{tally(result.jobs, 'level')}. Wrote {result.summary} and index.html.")
    return int(mishap)
