"""The exceptions and warnings of the package."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType


class MvrfastError(Exception):
    """Base class of the errors that mvrfast raises on purpose."""


class InputError(MvrfastError, ValueError):
    """Data or an option cannot be used. The message names the cause."""


class AssumptionError(InputError):
    """A method does not apply to these data. `assumption` is a short name for what failed."""

    def __init__(self, assumption: str, message: str) -> None:
        super().__init__(assumption, message)
        self.assumption = assumption

    def __str__(self) -> str:
        return str(self.args[1])


class MvrfastWarning(UserWarning):
    """An adjustment was made, or a result needs care. Results keep the text in ``notes``."""


class _MissingExtra(InputError, ImportError):
    """An optional dependency is not installed."""


def missing_extra(task: str, extra: str) -> InputError:
    return _MissingExtra(f"{task} needs the {extra!r} extra: install mvrfast[{extra}]")


def warn_all(notes: Iterable[str]) -> None:
    """Issue each note as a warning that points at the user's line, however deep the call."""
    package = Path(__file__).parent
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, MvrfastWarning, stacklevel=level)


def counted(n: int, noun: str) -> str:
    """Phrase a count: '1 sample', '3 samples'."""
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def listed(items: Iterable[object], most: int = 6) -> str:
    """Quote the first few items, and count the rest."""
    quoted = [repr(item) if len(repr(item)) <= 80 else repr(item)[:77] + "..." for item in items]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest
