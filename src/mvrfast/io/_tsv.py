"""Tables as tab-separated text, made a part at a time."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast import _core
from mvrfast._support.progress import SILENT, Progress
from mvrfast._support.threads import in_threads
from mvrfast._support.types import Columns, Floats
from mvrfast.io._formulas import protect

_CELLS_AT_ONCE = 200_000
# Each thread holds parts in memory, and a disk keeps up with few.
_MOST_THREADS = 4
# Repeated columns are formatted anew each time beyond this many characters.
_MOST_KEPT = 2**27
# Text without these needs neither protection nor quotation marks.
_SPECIAL = re.compile(r"""^[\s'=+@-]|[\t\r\n",;]""")
# The largest power of ten that a float holds exactly.
_EXACT_POWER = 22


def as_tsv(columns: Columns) -> bytes:
    return b"".join(table_parts(columns))


def table_parts(columns: Columns, progress: Progress = SILENT) -> Iterator[bytes]:
    yield _heading(name for name, _ in columns)
    for rows in _stretches(n_rows := len(columns[0][1]), len(columns)):
        yield _joined(_pieces(values[rows] for _, values in columns))
        progress(rows.stop / n_rows)


def matrix_parts(
    ids: Sequence[str],
    names: Sequence[str],
    values: Any,
    digits: int | None,
    workers: int,
    progress: Progress,
) -> Iterator[bytes]:
    """A row for each id. `values` is an array of names by ids; None keeps all its digits."""

    def part(rows: slice, _: Progress) -> bytes:
        block = values[:, rows]
        return _joined([_cells(ids[rows]), _lines(_rounded(block, digits) if digits else block)])

    yield _heading(["id", *names])
    stretches = _stretches(len(ids), len(names))
    for k, text in enumerate(_side_by_side(part, stretches, workers), start=1):
        yield text
        progress(k / len(stretches))


@dataclass(frozen=True)
class Stacked:
    """Tables below each other, each with its own columns before and after those that all repeat.

    `own` gives the two lists of columns of a table by its position.
    """

    names: Sequence[str]
    n_tables: int
    own: Callable[[int], tuple[list[Any], list[Any]]]
    repeated: Sequence[Any]
    n_rows: int

    @property
    def n_cells(self) -> int:
        """Those that have to be formatted."""
        n_own = len(self.names) - len(self.repeated)
        return self.n_rows * (self.n_tables * n_own + len(self.repeated))

    def n_bytes(self, tables: Iterable[int], rows: Any) -> float:
        """The size of the text, estimated from these tables' rows at these positions."""

        def size(columns: Iterable[Any]) -> int:
            some = (x[rows] if isinstance(x, np.ndarray) else [x[i] for i in rows] for x in columns)
            return len(_joined(pieces)) if (pieces := list(_pieces(some))) else 0

        own = np.mean([size(itertools.chain(*self.own(k))) for k in tables])
        return float(own + size(self.repeated)) / len(rows) * self.n_rows * self.n_tables

    def parts(self, workers: int, progress: Progress) -> Iterator[bytes]:
        stretches = _stretches(self.n_rows, len(self.names))
        kept: dict[int, list[list[str]]] = {}
        room = _MOST_KEPT * (self.n_tables > 1)

        def tasks() -> Iterator[tuple[list[Any], list[list[str]], list[Any]]]:
            nonlocal room
            for k in range(self.n_tables):
                before, after = self.own(k)
                for rows in stretches:
                    if (middle := kept.get(rows.start)) is None:
                        pieces = list(_pieces(x[rows] for x in self.repeated))
                        middle = [list(map("\t".join, zip(*pieces, strict=True)))] * bool(pieces)
                        if room > 0:
                            kept[rows.start] = middle
                            room -= sum(len(line) for lines in middle for line in lines)
                    yield [x[rows] for x in before], middle, [x[rows] for x in after]
                progress((k + 1) / self.n_tables)

        def part(task: tuple[list[Any], list[list[str]], list[Any]], _: Progress) -> bytes:
            return _joined([*_pieces(task[0]), *task[1], *_pieces(task[2])])

        yield _heading(self.names)
        yield from _side_by_side(part, tasks(), workers)


def _side_by_side(
    part: Callable[[Any, Progress], bytes], tasks: Iterable[Any], workers: int
) -> Iterator[bytes]:
    if workers > 1:
        return in_threads(part, tasks, min(workers, _MOST_THREADS))
    return (part(task, SILENT) for task in tasks)


def _stretches(n_rows: int, n_columns: int) -> list[slice]:
    # With fewer rows, the time would go to cutting the columns.
    step = max(_CELLS_AT_ONCE // max(n_columns, 1), 64)
    return [slice(first, min(first + step, n_rows)) for first in range(0, n_rows, step)]


def _heading(names: Iterable[str]) -> bytes:
    return ("\t".join(map(_text, names)) + "\n").encode()


def _joined(pieces: Iterable[list[str]]) -> bytes:
    return "\n".join([*map("\t".join, zip(*pieces, strict=True)), ""]).encode()


def _pieces(columns: Iterable[Any]) -> Iterator[list[str]]:
    """The cells of each column. Neighbouring columns of one kind of number come as one."""
    for kind, run in itertools.groupby(columns, _kind):
        if kind:
            yield _lines(np.array([*run], kind))
        else:
            yield from map(_cells, run)


def _kind(values: Any) -> type | None:
    kind = values.dtype.kind if isinstance(values, np.ndarray) else ""
    return {"f": float, "i": int, "b": int}.get(kind)


def _lines(numbers: Any) -> list[str]:
    """Each column of an array as a line."""
    if numbers.dtype.kind == "f":
        return _core.numbers_as_lines(np.ascontiguousarray(numbers, float)).splitlines()
    low, high = int(numbers.min()), int(numbers.max())
    if len(numbers) == 1 or high - low > numbers.size:
        return ["\t".join(map(str, row)) for row in numbers.T.astype(int).tolist()]
    texts = np.array(list(map(str, range(low, high + 1))), object)
    return list(map("\t".join, texts[numbers.T.astype(int) - low].tolist()))


def _rounded(values: Floats, digits: int) -> Floats:
    """The floats nearest to numbers of so many digits, which are then written as those."""
    with np.errstate(divide="ignore", invalid="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        places[~np.isfinite(places)] = 0
        rare = (places < 0) | (places > _EXACT_POWER)
        places[rare] = 0
        scale = (10.0 ** np.arange(_EXACT_POWER + 1))[places.astype(np.intp)]
        rounded: Floats = np.rint(values * scale) / scale
    rounded[rare] = [float(f"{x:.{digits}g}") for x in values[rare].tolist()]
    return rounded


def _cells(values: Any) -> list[str]:
    texts = list(map(str, values))
    changed = {text: _text(text) for text in set(texts) if _SPECIAL.search(text)}
    return [changed.get(text, text) for text in texts] if changed else texts


def _text(text: str) -> str:
    text = protect(text)
    # Commas and semicolons too, or a spreadsheet that splits on them could find a formula inside.
    quoted = any(mark in text for mark in '\t\r\n",;')
    return '"' + text.replace('"', '""') + '"' if quoted else text
