"""What a result has to say beside its numbers, and how that becomes a warning."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

from mvrfast._support.errors import MvrfastWarning, counted

_muted = ContextVar("muted", default=False)
# These say what was done, and ask for nothing.
_ROUTINE = (
    "scale",
    "normalization",
    "block",
    "borrowed",
    "low_counts",
    "few_reads",
    "long_report",
    "annotation_joined",
    "sheet_rows_merged",
    "cells_summed",
    "scaled_counts",
    "shares",
    "weights",
    "duplicates_merged",
    "quiet_group",
    "unequal_groups",
    "moderated_fallback",  # Only results of release 0.2.0 have it.
    "one_group_only",
    "too_few_values",
    "min_values",
    "large_regularization",
)


# Reading gives these as warnings, but in `compare` they leave nothing to do.
_HANDLED = ("flagged_rows_dropped", "zeros_missing", "sample_annotations", "group_column")


class Note(str):
    """An entry of a result's ``notes``: text for people, with a `code` for programs.

    The wording may change between releases. The code stays.
    """

    code: str

    def __new__(cls, code: str, text: str) -> "Note":
        note = super().__new__(cls, text)
        note.code = code
        return note

    @property
    def routine(self) -> bool:
        """Whether it only says what was done. Such a note gives no warning."""
        return self.code in _ROUTINE

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


def needs_attention(note: Note, command: str) -> bool:
    """Whether a command shows it as a warning."""
    return not (note.routine or (command == "compare" and note.code in _HANDLED))


def about(subject: str, notes: Iterable[Note]) -> list[Note]:
    return [Note(note.code, f"{subject}: {note}") for note in notes]


def restored_notes(texts: Sequence[str], codes: Sequence[str] | None) -> tuple[Note, ...]:
    """From a stored file. One that has no codes gives each note an empty one."""
    return tuple(map(Note, codes or [""] * len(texts), texts))


def warn_all(notes: Iterable[Note]) -> None:
    """Issue each note as a warning that points at the user's line, however deep the call."""
    if _muted.get():
        return
    package = Path(__file__).parents[1]
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _is_inner(Path(frame.f_code.co_filename), package):
        frame, level = frame.f_back, level + 1
    for note in notes:
        if not note.routine:
            warnings.warn(note, MvrfastWarning, stacklevel=level)


def _is_inner(file: Path, package: Path) -> bool:
    # A cached property is called through functools.
    return file.is_relative_to(package) or file.name == "functools.py"


@contextmanager
def notes_only() -> Iterator[None]:
    """Keep this thread's warnings in the results' notes, for a caller that reports those itself."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)


def gap_notes(n_short: int, product: str = "result") -> list[Note]:
    note = Note(
        "untested",
        f"no {product} for {counted(n_short, 'feature')} with fewer than 2 values in some group",
    )
    return [note] if n_short else []
