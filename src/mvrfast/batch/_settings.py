"""Turns a manifest's cells into the options of `analyze`, by that command's own declarations."""

import difflib
import os
import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import click
import numpy as np

from mvrfast._errors import InputError, listed
from mvrfast._pipeline import analysis, flags
from mvrfast._validate import is_missing
from mvrfast.io._grid import NO_VALUE
from mvrfast.io._source import simplified

_COMMAND = click.command("analyze")(flags.samples(flags.analysis(lambda: None)))
_OPTIONS = {str(option.name): option for option in _COMMAND.params}
_NEGATED = {f"no_{name}": name for name, option in _OPTIONS.items() if option.secondary_opts}
DEFAULTS: Mapping[str, Any] = _COMMAND.make_context(None, []).params
FILES = ("matrix", "samples")
# A lookup that failed in a spreadsheet does not ask for the default.
_BLANK = NO_VALUE - {"#n/a"}


def as_key(heading: object) -> str:
    return simplified(str(heading)).replace(" ", "_")


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        # A column of whole numbers with gaps holds floats.
        cell = int(cell)
    return "" if is_missing(cell) else str(cell).strip()


def as_keys(
    cells: Iterable[tuple[Any, Any]], source: str, also: Collection[str] = ()
) -> dict[str, Any]:
    """Name cells by their options. A misspelt one is refused: it would else be dropped unseen."""
    keyed: dict[str, Any] = {}
    known = [*also, *_OPTIONS, *_NEGATED]
    for heading, cell in cells:
        if (key := as_key(heading)) not in known:
            near = difflib.get_close_matches(key, known, 1, cutoff=0.7)
            hint = (
                f"did you mean {near[0]!r}?"
                if near
                else "it takes the options of analyze, but for --output and --scheduler."
            )
            remark = " Start a column of remarks with '#'." * bool(also)
            raise InputError(
                f"{source} has {listed([heading])}, which a job cannot set; {hint}{remark}"
            )
        if _NEGATED.get(key, key) in (_NEGATED.get(other, other) for other in keyed):
            raise InputError(f"{source} gives {_NEGATED.get(key, key)!r} twice")
        keyed[key] = cell
    return keyed


def common_options(options: Mapping[str, Any] | None) -> dict[str, Any]:
    """The options of every job that does not set its own."""
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a mapping, not a {type(options).__name__}")
    common = {**DEFAULTS, **_convert(as_keys((options or {}).items(), "options"), Path())}
    # Whether a trend is allowed depends on each job's method.
    analysis.check(common | {"trend": False})
    return common


def job_options(cells: Mapping[str, Any], common: Mapping[str, Any], base: Path) -> dict[str, Any]:
    options = {**common, **_convert(cells, base)}
    if "matrix" not in options:
        raise InputError("the job has no matrix")
    analysis.check(options)
    return options


def input_paths(cells: Mapping[str, Any], base: Path) -> list[Path]:
    given = (cells.get(role) for role in FILES)
    return [base / as_text(cell) for cell in given if isinstance(cell, str | os.PathLike)]


def _convert(cells: Mapping[str, Any], base: Path) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, cell in cells.items():
        text = as_text(cell)
        if text.casefold() in _BLANK:
            continue
        if key in FILES:
            if not isinstance(cell, str | os.PathLike):
                raise InputError(f"{key} must be the path of a file, not a {type(cell).__name__}")
            options[key] = (base / text).absolute()
        elif key == "contrast":
            options[key] = _contrast(cell)
        elif key in _NEGATED:
            options[_NEGATED[key]] = not _value(key, _OPTIONS[_NEGATED[key]].type, text)
        else:
            options[key] = _value(key, _OPTIONS[key].type, text)
    return options


def _value(key: str, kind: Any, text: str) -> Any:
    if kind == click.FLOAT:
        text = text.replace(",", ".")
    elif kind != click.STRING or key == "clusters":
        text = re.sub(r"^(\d+)[.,]0$", r"\1", text).casefold()
    try:
        return kind.convert(text, None, None)
    except click.BadParameter as error:
        raise InputError(f"{key}: {error.message.rstrip('.')}") from None


def _contrast(cell: Any) -> tuple[str, ...]:
    if isinstance(cell, tuple | list | np.ndarray):
        names = [as_text(name) for name in cell]
    elif not isinstance(cell, str):
        # A set, say, has no first and second.
        names = []
    else:
        text = as_text(cell)
        # The plainest separator that is present, so that the others can be part of a name.
        marks = [mark for mark in (r"(?i)\s+vs\.?\s+", ";", ",") if re.search(mark, text)]
        names = re.split(marks[0], text) if marks else _words(text)
    if len(names) != 2:
        raise InputError(f"contrast takes two groups, as in 'A vs B', not {listed([cell])}")
    return tuple(name.strip() for name in names)


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:
        return text.split()
