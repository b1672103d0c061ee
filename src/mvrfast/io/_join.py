"""Decides which columns of a matrix are samples, and what is known about each."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note
from mvrfast.io._annotations import Annotations
from mvrfast.io._arrays import read_cls
from mvrfast.io._doubts import repeated
from mvrfast.io._formats import Opened
from mvrfast.io._grid import Grid
from mvrfast.io._names import by_affixes, match, near_misses
from mvrfast.io._plain import read_transposed
from mvrfast.io._sheet import Sheet
from mvrfast.io._source import ReadSettings, Source


@dataclass(frozen=True)
class Joined:
    """`samples` names the chosen columns, in the matrix's order, and `described` follows it."""

    source: Source
    samples: dict[int, str]
    described: Annotations = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def spread(self, source: Source, owners: list[int]) -> "Joined":
        """To a source whose columns each belong to one of this one's."""
        places = {at: k for k, at in enumerate(self.samples)}
        kept = {at: owner for at, owner in enumerate(owners) if owner in places}
        described = {
            heading: [cells[places[owner]] for owner in kept.values()]
            for heading, cells in self.described.items()
        }
        samples = {at: self.samples[owner] for at, owner in kept.items()}
        return Joined(source, samples, described, self.notes)


def without_sheet(source: Source) -> Joined:
    if source.doubt is not None:
        raise source.doubt
    return Joined(source, source.samples, notes=list(source.unlisted))


def with_sheet(opened: Opened, grids: Iterator[Grid], options: ReadSettings) -> Joined:
    """Of a workbook's worksheets, just one must be a sheet for this matrix."""
    found, errors = [], []
    for grid in grids:
        try:
            found.append(_joined(opened, grid, options))
        except InputError as error:
            errors.append(error)
    # The matrix's own worksheet would fit the matrix turned round.
    found = [joined for joined in found if joined.source is opened.source] or found
    if len(found) > 1:
        raise InputError(f"several worksheets of {grid.path} list these samples; name one of them")
    if not found:
        raise errors[0]
    return found[0]


def _joined(opened: Opened, grid: Grid, options: ReadSettings) -> Joined:
    source = opened.source
    if classes := read_cls(grid, len(source.samples)):
        whole = without_sheet(source)
        return Joined(source, whole.samples, {"group": classes[0]}, whole.notes + classes[1])

    sheet = Sheet.read(grid, _known_names(source))
    notes = [*sheet.notes, *_follow_sheet(source, sheet.names)]
    places = _places(sheet.names, source)
    if not places and opened.grid is not None and (turned := _turned(opened.grid, options)):
        other = Sheet.read(grid, _known_names(turned))
        if found := _places(other.names, turned):
            turned.notes[:0] = [note for note in source.notes if note.code == "encoding"]
            source, sheet, places = turned, other, found
            notes.append(
                Note(
                    "transposed",
                    "the sheet's names are in a column of the matrix, so its rows are samples",
                )
            )
    if unmatched := [name for name in sheet.names if name not in places]:
        raise _mismatch(sheet, source, unmatched, set(places.values()))

    order = sorted(range(len(sheet.names)), key=lambda i: places[sheet.names[i]])
    samples = {places[sheet.names[i]]: sheet.names[i] for i in order}
    spellings = {
        at: (source.headings[at], source.samples.get(at), source.aliases.get(at)) for at in samples
    }
    if loose := [at for at, name in samples.items() if name not in spellings[at]]:
        example = f"{samples[loose[0]]!r} for {source.headings[loose[0]]!r}"
        notes.append(
            Note(
                "loose_match",
                f"matched {counted(len(loose), 'name')} that the matrix spells otherwise: "
                f"{example}",
            )
        )
    if unlisted := [name for at, name in source.samples.items() if name and at not in samples]:
        what = counted(len(unlisted), "column")
        notes.append(
            Note(
                "columns_left_out",
                f"left out {what} that the sample sheet does not list: {listed(unlisted)}",
            )
        )
    described = {name: [cells[i] for i in order] for name, cells in sheet.columns.items()}
    return Joined(source, samples, described, notes)


def _follow_sheet(source: Source, names: list[str]) -> list[Note]:
    """Take another of the vendor's quantities, if only that has the sheet's samples."""
    if set(names) <= set(source.headings) or len(match(names, source.samples)) == len(names):
        return []
    fitting = [x for x, samples in source.quantities.items() if set(names) <= set(samples.values())]
    if not fitting:
        return []
    source.choose(fitting[0])
    others = f"; to read {listed(fitting[1:], 12)}, choose those columns" * (len(fitting) > 1)
    return [Note("other_columns", f"read {fitting[0]}, whose samples the sheet lists{others}")]


def _known_names(source: Source) -> list[dict[int, str]]:
    headings = {at: heading for at, heading in enumerate(source.headings) if heading}
    return [spellings for spellings in (source.samples, source.aliases, headings) if spellings]


def _places(names: list[str], source: Source) -> dict[str, int]:
    """The first complete match, or else the fullest. Exact headings come before all else."""
    exact = {heading: at for at, heading in enumerate(source.headings)}
    doubled = set(repeated(source.headings))
    if all(name in exact and name not in doubled for name in names):
        return {name: exact[name] for name in names}
    return max((match(names, spellings) for spellings in _known_names(source)), key=len, default={})


def _turned(grid: Grid, options: ReadSettings) -> Source | None:
    try:
        return read_transposed(grid, options)
    except InputError:
        return None


def _mismatch(sheet: Sheet, source: Source, unmatched: list[str], taken: set[int]) -> InputError:
    path = sheet.grid.path
    if twice := [name for name in repeated([*source.samples.values()]) if name in unmatched]:
        kind = "row" if source.lines else "column"
        return InputError(f"more than one {kind} of the matrix is named {listed(twice)}")
    kinds = by_affixes(sheet.names, source.samples)
    if len(kinds) > 1 and source.format.startswith("h5ad"):
        return InputError(
            f"each name in {path} fits several samples; give it a row for each, as in "
            f"{listed(source.samples.values())}"
        )
    if len(kinds) > 1:
        return InputError(
            f"the names in {path} fit several sets of columns; choose the columns with one of "
            f"{listed(kinds, 12)}"
        )
    free = [name for at, name in source.samples.items() if at not in taken]
    return InputError(
        f"{path} lists {counted(len(unmatched), 'sample')} that the matrix lacks: "
        f"{listed(unmatched)}. It has {listed(source.samples.values(), 12) or 'none'}"
        + near_misses(unmatched, free)
    )
