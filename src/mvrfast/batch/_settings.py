"""Turns a manifest's cells into the options of a job."""

import difflib
import os
import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.validate import NO_VALUE, check_choice, is_missing, simplified
from mvrfast.workflow._internal import JOB_OPTIONS, MatrixOptions, Setting, settings_of

# A lookup that failed in a spreadsheet does not ask for the default.
_BLANK = NO_VALUE - {"#n/a"}
_REPEAT_MARK = "|"


def as_key(heading: object) -> str:
    return simplified(str(heading)).replace(" ", "_")


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        # A column of whole numbers with gaps holds floats.
        cell = int(cell)
    return "" if is_missing(cell) else str(cell).strip()


class JobReader:
    """Reads the options of one command."""

    def __init__(self, command: str) -> None:
        check_choice("command", command, JOB_OPTIONS)
        self._options = JOB_OPTIONS[command]
        self._settings = settings_of(self._options)
        self._negated = {f"no_{name}": name for name, x in self._settings.items() if x.negatable}

    def keyed(
        self, cells: Iterable[tuple[Any, Any]], source: str, also: Collection[str] = ()
    ) -> dict[str, Any]:
        """Name cells by their options. A misspelt one is refused: it would else be dropped."""
        keyed: dict[str, Any] = {}
        optional = [name for name, setting in self._settings.items() if not setting.required]
        known = [*also, *optional, *self._negated]
        for heading, cell in cells:
            if (key := as_key(heading)) not in known:
                remark = " Start a column of remarks with '#'." * bool(also)
                raise InputError(
                    f"{source} has {listed([heading])}, which a job cannot set; "
                    f"{self._hint(key, known)}{remark}"
                )
            if self._negated.get(key, key) in (self._negated.get(other, other) for other in keyed):
                raise InputError(f"{source} gives {self._negated.get(key, key)!r} twice")
            keyed[key] = cell
        return keyed

    def common(self, options: Mapping[str, Any] | None) -> MatrixOptions:
        """The options of every job that does not set its own. Its matrix and output are blank."""
        if not isinstance(options, Mapping | None):
            raise InputError(f"options must be a mapping, not a {type(options).__name__}")
        values = self._values(self.keyed((options or {}).items(), "options"), Path())
        common = self._options(matrix=Path(), output=Path(), **values)
        common.check_common()
        return common

    def job(
        self, cells: Mapping[str, Any], common: MatrixOptions, base: Path, output: Path
    ) -> MatrixOptions:
        values = self._values(cells, base)
        if "matrix" not in values:
            raise InputError("the job has no matrix")
        options = replace(common, output=output, **values)
        options.check()
        return options

    def paths(self, cells: Mapping[str, Any], base: Path) -> list[Path]:
        """The files that a row names, whatever else is wrong with it."""
        found: list[Path] = []
        for key, cell in cells.items():
            if key in self._settings and self._settings[key].kind is Path:
                with suppress(InputError):
                    found += np.ravel(
                        np.array([*self._values({key: cell}, base).values()], object)
                    ).tolist()
        return found

    def _hint(self, key: str, known: list[str]) -> str:
        if key == "split":
            return "a job fills one folder, so run compare --split for each matrix instead."
        for command, options in JOB_OPTIONS.items():
            if options is not self._options and key in settings_of(options).keys() - {
                "output",
                "matrix",
            }:
                return f"it is an option of {command}, so name that as the batch's command."
        if near := difflib.get_close_matches(key, known, 1, cutoff=0.7):
            return f"did you mean {near[0]!r}?"
        return f"it takes the options of {self._options.command}, but for its output and scheduler."

    def _values(self, cells: Mapping[str, Any], base: Path) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, cell in cells.items():
            if as_text(cell).casefold() in _BLANK:
                continue
            name = self._negated.get(key, key)
            setting = self._settings[name]
            if setting.repeated:
                values[name] = tuple(
                    _value(key, setting, item, base) for item in _repeats(cell, setting)
                )
            else:
                value = _value(key, setting, cell, base)
                values[name] = value if key == name else not value
        return values


def _repeats(cell: Any, setting: Setting) -> list[Any]:
    if isinstance(cell, str):
        return cell.split(_REPEAT_MARK)
    if not isinstance(cell, tuple | list | np.ndarray):
        return [cell]
    one_pair = setting.n_values == len(cell) == 2 and all(np.ndim(item) == 0 for item in cell)
    return [cell] if one_pair and not all(" vs " in str(item) for item in cell) else list(cell)


def _value(key: str, setting: Setting, cell: Any, base: Path) -> Any:
    if setting.n_values == 1:
        return _item(key, setting, cell, base)
    # A set, say, has no first and second.
    items = list(cell) if isinstance(cell, tuple | list | np.ndarray) else []
    items = _split_pair(as_text(cell)) if isinstance(cell, str) else items
    if setting.n_values > 2 and isinstance(cell, str):
        items = [item.strip() for item in cell.split(";")]
    if len(items) != setting.n_values:
        wanted = "two files, as in 'A; B'" if setting.kind is Path else "two groups, as in 'A vs B'"
        wanted = "three columns, as in 'id; sample; value'" if setting.n_values > 2 else wanted
        raise InputError(f"{key} takes {wanted}, not {listed([cell])}")
    return tuple(_item(key, setting, item, base) for item in items)


def _item(key: str, setting: Setting, cell: Any, base: Path) -> Any:
    if setting.kind is not Path:
        return setting.parse(key, as_text(cell))
    if not isinstance(cell, str | os.PathLike):
        raise InputError(f"{key} must be the path of a file, not a {type(cell).__name__}")
    return (base / as_text(cell)).absolute()


def _split_pair(text: str) -> list[str]:
    """At the plainest separator that is present, so that the others can be part of a name."""
    marks = [mark for mark in (r"(?i)\s+vs\.?\s+", ";", ",") if re.search(mark, text)]
    if marks:
        return [name.strip() for name in re.split(marks[0], text)]
    try:
        return shlex.split(text)
    except ValueError:
        return text.split()
