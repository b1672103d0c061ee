"""Turns a long table into a matrix, batch by batch."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Indices
from mvrfast.io import _limits
from mvrfast.io._batches import RowBatch
from mvrfast.io._long_layout import Headings, LongLayout
from mvrfast.io._source import Loaded, ReadSettings, Source

_MOST_CANDIDATES = 40
_NO_PART = ("", "NA", "NaN")


def read_long(
    path: Path,
    layout: LongLayout,
    headings: Headings,
    batches: Iterable[RowBatch],
    options: ReadSettings,
) -> Source:
    pivot = _Pivot(path, layout, headings, options)
    for batch in batches:
        pivot.add(batch)
    return pivot.source()


class _Index:
    """Numbers names in the order in which they appear."""

    def __init__(self) -> None:
        self.places: dict[str, int] = {}

    def add(self, names: list[str]) -> tuple[Indices, Indices]:
        """Each name's number, and where those that are new first occur."""
        n_known = len(self.places)
        for name in dict.fromkeys(names):
            self.places.setdefault(name, len(self.places))
        numbers = np.fromiter(map(self.places.__getitem__, names), np.intp, len(names))
        new = np.flatnonzero(numbers >= n_known)
        return numbers, new[np.unique(numbers[new], return_index=True)[1]]


class _Pivot:
    def __init__(
        self, path: Path, layout: LongLayout, headings: Headings, options: ReadSettings
    ) -> None:
        self._path, self._layout = path, layout
        self._quantity = quantity = layout.quantity(options, headings)
        self._features, self._samples, self._peptides = _Index(), _Index(), _Index()
        # Blocks of samples by features, so that none is copied when samples are added. Each has an
        # eighth of those before it, so that a batch costs no call for each of many samples.
        self._blocks: list[Floats] = []
        self._starts = [0]
        self._owners: list[Indices] = []
        described = filter(None, (layout.label, *layout.described))
        self._described: dict[str, list[str]] = {x: [] for x in described if (x,) != quantity.ids}
        self._of_samples = {name: x for name, x in layout.of_samples.items() if x}
        used = {quantity.column, *quantity.ids, *layout.sample, *self._described}
        others = [x for x in headings.names if x and x not in {*used, *self._of_samples.values()}]
        self._candidates = set(others[:_MOST_CANDIDATES] * layout.finds_more)
        self._candidates |= {*headings.all(options.group_column or "")} & set(others)
        self._of_samples |= {x: x for x in others if x in self._candidates}
        self._annotations: dict[str, list[str]] = {name: [] for name in self._of_samples}
        self._flagged: dict[str, set[str]] = {flag.reason: set() for flag in layout.flagged}
        self._notes: dict[str, Note] = {}
        self._n_read = self._n_filtered = self._n_repeated = 0

    def add(self, batch: RowBatch) -> None:
        rows = self._kept(batch)
        names = _joined(batch, self._quantity.ids, rows)
        samples, new = self._samples.add(_joined(batch, self._layout.sample, rows))
        if (blank := self._samples.places.get("")) is not None:
            problem = f"there is no sample in {listed(self._layout.sample)}"
            raise batch.error(int(rows[(samples == blank).argmax()]), problem)
        self._describe_samples(batch, rows, samples, new)
        features, new = self._features.add(names)
        for column, cells in self._described.items():
            cells += batch.texts(column, rows[new])
        if self._layout.peptide and self._quantity.level in ("protein", "gene"):
            self._owners.append(
                features[self._peptides.add(batch.texts(self._layout.peptide, rows))[1]]
            )
        values = batch.values(self._quantity.column, rows)
        if self._layout.zeros_missing:
            values[values == 0] = np.nan
        self._make_room()
        known = np.flatnonzero(~np.isnan(values))
        blocks = np.searchsorted(self._starts, samples, "right") - 1
        known = known[np.argsort(blocks[known], kind="stable")]
        for at in np.split(known, np.flatnonzero(np.diff(blocks[known])) + 1) if len(known) else ():
            block, start = self._blocks[blocks[at[0]]], self._starts[blocks[at[0]]]
            places = (samples[at] - start) * block.shape[1] + features[at]
            if (clash := self._store(block.reshape(-1), places, values[at])) is not None:
                problem = (
                    f"{names[at[clash]]!r} has a second, different value in one sample; name a "
                    "column of ids that tells the rows apart"
                )
                raise batch.error(int(rows[at[clash]]), problem)
        for note in batch.notes:
            self._notes.setdefault(note.code, note)

    def _kept(self, batch: RowBatch) -> Indices:
        kept = np.ones(len(batch), bool)
        for column, limit in self._layout.at_most.items():
            # In single precision, 0.05 is a little more than that.
            kept &= ~(batch.scores(column) > limit * (1 + 1e-6))
        rows = np.flatnonzero(kept)
        self._n_read += len(batch)
        self._n_filtered += len(batch) - len(rows)
        for reason, heading, marks in self._layout.flagged:
            cells = batch.texts(heading, rows) if heading else []
            if bad := {cell for cell in set(cells) if cell.startswith(marks)}:
                flagged = np.array([cell in bad for cell in cells])
                self._flagged[reason].update(_joined(batch, self._quantity.ids, rows[flagged]))
                rows = rows[~flagged]
        return rows

    def _describe_samples(
        self, batch: RowBatch, rows: Indices, samples: Indices, new: Indices
    ) -> None:
        for name, cells in list(self._annotations.items()):
            column = self._of_samples[name]
            cells += batch.texts(column, rows[new])
            if name in self._candidates and batch.texts(column, rows) != [
                cells[i] for i in samples
            ]:
                del self._annotations[name]

    def _make_room(self) -> None:
        n_samples, n_features = len(self._samples.places), len(self._features.places)
        _limits.check(self._path, n_samples, _limits.COLUMNS, "samples")
        _limits.check(self._path, n_features, _limits.ROWS, "features")
        _limits.check(self._path, n_samples * n_features, _limits.CELLS, "cells")
        size = self._blocks[0].shape[1] if self._blocks else 0
        if n_features > size:
            size = n_features + n_features // 8
            for k, block in enumerate(self._blocks):
                self._blocks[k] = np.full((len(block), size), np.nan)
                self._blocks[k][:, : block.shape[1]] = block
        while (start := self._starts[-1]) < n_samples:
            self._blocks.append(np.full((1 + start // 8, size), np.nan))
            self._starts.append(start + len(self._blocks[-1]))

    def _store(self, block: Floats, places: Indices, values: Floats) -> int | None:
        """Gives the position of a value that clashes with another, where that is an error."""
        empty = np.isnan(block[places])
        distinct, first = np.unique(places[empty], return_index=True)
        block[distinct] = values[empty][first]
        differs = np.abs(block[places] - values) > 1e-6 * np.abs(values)
        if differs.any() and self._layout.repeats == "refuse":
            return int(differs.argmax())
        self._n_repeated += int(differs.sum())
        if self._layout.repeats == "highest":
            np.maximum.at(block, places[differs], values[differs])
        return None

    def source(self) -> Source:
        features, layout = list(self._features.places), self._layout
        if not features:
            cause = "no row passes the filters" if self._n_read else "it has a header but no rows"
            raise InputError(f"{self._path} ({layout.format}): {cause}")
        described = dict(self._described)
        labels = described.pop(layout.label or "", None)
        support = None
        if self._owners:
            support = np.bincount(np.concatenate(self._owners), minlength=len(features))

        def load(chosen: list[int]) -> Loaded:
            rows = [row for block in self._blocks for row in block]
            X = np.array([rows[i][: len(features)] for i in chosen])
            counts = None if support is None else np.maximum(support, 1.0)
            return Loaded(X, features, labels, (), described, counts, layout.zeros_missing)

        names = list(self._samples.places)
        kind = f"{layout.format}, {self._quantity.column}"
        source = Source(kind, names, dict(enumerate(names)), load, scale=layout.scale)
        source.annotations = {x: dict(enumerate(cells)) for x, cells in self._annotations.items()}
        source.dropped = {reason: len(ids) for reason, ids in self._flagged.items() if ids}
        source.notes = [*self._notes.values(), *self._told()]
        source.other_quantities = [x.column for x in layout.quantities if x != self._quantity]
        if layout.controls:
            name, marks = layout.controls
            source.leave_out_controls(source.annotations.get(name, {}), marks)
            source.leave_out_controls(source.samples, marks)
        # Spectronaut's word for a condition that nobody has entered.
        source.annotations = {
            name: cells
            for name, cells in source.annotations.items()
            if list(cells.values()) != names and set(cells.values()) != {"Not Defined"}
        }
        return source

    def _told(self) -> list[Note]:
        layout, quantity = self._layout, self._quantity
        text = (
            f"read {quantity.column} from {counted(self._n_read, 'row')}, for each {quantity.level}"
        )
        if "ion" in quantity.level and all(x.level != "protein" for x in layout.quantities):
            text += ", as the file has no protein quantities"
        if layout.at_most:
            limits = ", ".join(f"{name} <= {limit:g}" for name, limit in layout.at_most.items())
            text += f"; {self._n_filtered:,} rows did not meet {limits}"
        repeated = (
            f"{counted(self._n_repeated, 'row')} gave another value for the same {quantity.level} "
            f"and sample; the {layout.repeats} was kept"
        )
        return [
            Note("long_report", text),
            *[Note("repeated_values", repeated)] * bool(self._n_repeated),
        ]


def _joined(batch: RowBatch, columns: Sequence[str], rows: Indices) -> list[str]:
    if len(columns) == 1:
        return batch.texts(columns[0], rows)
    parts = list(zip(*(batch.texts(column, rows) for column in columns), strict=True))
    names = {x: "_".join(part for part in x if part not in _NO_PART) for x in set(parts)}
    return [names[x] for x in parts]
