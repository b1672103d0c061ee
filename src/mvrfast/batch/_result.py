"""What became of a batch's jobs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mvrfast._support.display import Tabular
from mvrfast._support.errors import counted
from mvrfast._support.notes import Note, needs_attention, restored_notes

if TYPE_CHECKING:
    import pandas as pd

COUNTS = ("n_features", "n_samples", "n_tested", "n_significant")
Status = Literal["done", "skipped", "failed", "pending"]


@dataclass(frozen=True)
class JobResult:
    """One job's outcome. The counts are None unless it has results.

    Attributes
    ----------
    name, folder
        The job, and where its results belong.
    status
        "done"; "skipped", if it was finished already; "failed"; or "pending" until it ends.
    reason
        Why it failed, or "".
    effect
        What was compared, and in which direction.
    n_features, n_samples
        The size of the matrix as read.
    n_tested, n_significant
        The features with a q-value, and those at or below the job's `fdr`, in any contrast.
    notes
        The warnings that it gave.
    """

    name: str
    folder: Path
    status: Status
    reason: str = ""
    effect: str = ""
    n_features: int | None = None
    n_samples: int | None = None
    n_tested: int | None = None
    n_significant: int | None = None
    notes: tuple[Note, ...] = ()


def from_record(folder: Path, status: Status, record: Mapping[str, Any]) -> JobResult:
    return JobResult(
        folder.name,
        folder,
        status,
        **{name: record["test"][name] for name in ("effect", "n_tested", "n_significant")},
        n_features=record["n_features"],
        n_samples=len(record["samples"]),
        notes=tuple(
            note
            for note in restored_notes(record["notes"], record.get("note_codes"))
            if needs_attention(note, record["command"])
        ),
    )


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult(Tabular):
    """The outcome of :func:`run_batch`.

    Attributes
    ----------
    jobs
        One result per job, in the manifest's order.
    summary
        The file that holds the same as a table.
    notes
        The manifest's warnings, then each distinct warning of the jobs that were run.
    """

    jobs: tuple[JobResult, ...]
    summary: Path
    notes: tuple[Note, ...]

    @property
    def failed(self) -> tuple[JobResult, ...]:
        """The jobs without results."""
        return tuple(job for job in self.jobs if job.status == "failed")

    def to_frame(self) -> "pd.DataFrame":
        """One row per job, by name, with the columns of the summary."""
        import pandas as pd

        frame = pd.DataFrame(as_columns(self.jobs)).set_index("name")
        return frame.astype(dict.fromkeys(COUNTS, "Int64"))

    def __repr__(self) -> str:
        return f"BatchResult({tally(self.jobs)})"


def as_columns(jobs: tuple[JobResult, ...]) -> dict[str, list[Any]]:
    names = ("name", "status", "reason", "effect", *COUNTS)
    columns = {name: [getattr(job, name) for job in jobs] for name in names}
    return columns | {"notes": [" | ".join(job.notes) for job in jobs]}


def tally(jobs: tuple[JobResult, ...], noun: str = "job") -> str:
    counts = sorted(Counter(job.status for job in jobs).items())
    return f"{counted(len(jobs), noun)}: " + ", ".join(f"{n:,} {status}" for status, n in counts)
