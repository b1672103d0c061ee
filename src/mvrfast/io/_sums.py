"""Single cells as a source of samples, each of which is the sum of some cells' counts."""

from dataclasses import replace

import numpy as np

from mvrfast._support.errors import InputError, counted, in_words, listed
from mvrfast._support.grouping import misspelt_levels
from mvrfast._support.notes import Note
from mvrfast._support.progress import Progress
from mvrfast._support.recognition import mostly_whole
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices
from mvrfast.io._anndata import Annotated, guarded
from mvrfast.io._annotations import column_named
from mvrfast.io._cell_labels import Coded, Membership
from mvrfast.io._source import Loaded, Mixture, ReadSettings, Source, Summing

N_CELLS = "n_cells"
# Doubles hold every whole number below this.
_LARGEST_EXACT = 2.0**53
_NO_LOGS_ABOVE, _MOST_JUDGED = 20, 2000


class CellSums:
    """Making one reads obs and var, and refuses what it can before the long reading of the values.

    A sample is a combination of the columns that are summed by. If the analysis is split by another
    column of obs, each sample has a sum for each of its levels.
    """

    def __init__(self, data: Annotated, options: ReadSettings, progress: Progress) -> None:
        assert options.summing
        self._data, self._summing, self._progress = data, options.summing, progress
        self._key = data.key_of(options.columns)
        self._matrix, self._obs = data.matrix(self._key), data.obs_columns()
        self._by = [*dict.fromkeys(map(self._heading, self._summing.by))]
        self._features = data.features(self._key, options.id_column)
        if flaw := _flaw(self._matrix.glimpse(), self._summing):
            raise self._not_counts(flaw)
        split = options.split and column_named(self._obs, options.split)
        self._columns = {
            name: Coded.as_labels(data.column(self._obs[name]))
            for name in filter(None, [*self._by, split])
        }
        self._notes = self._label_notes()
        self._kept = np.all([column.codes >= 0 for column in self._columns.values()], axis=0)
        if not self._kept.any():
            raise InputError(f"no cell of {data.name} has a label under {listed(self._columns)}")
        self._samples = Membership.of([self._columns[name] for name in self._by], self._kept)

    def source(self) -> Source:
        """With a row for each sample."""
        names = self._samples.names([self._columns[name] for name in self._by])
        annotations, mixed = {}, {}
        for heading, stored in self._obs.items():
            column, cell = self._samples.judge(
                self._columns.get(heading) or self._data.column(stored)
            )
            if cell is None:
                name = f"{heading} (obs)" if heading == N_CELLS else heading
                annotations[name] = dict(enumerate(column.texts(self._samples.firsts)))
            else:
                at = self._samples.labels[cell]
                values = column.texts(np.array([self._samples.firsts[at], cell]))
                mixed[heading] = Mixture(names[at], values)
        text = (
            f"summed {counted(int(self._kept.sum()), 'cell')} into {counted(len(names), 'sample')}"
        )
        text += "".join(f", apart for each {x}" for x in self._columns if x not in self._by)
        left_out = [heading for heading in mixed if heading not in self._columns]
        text += f"; {listed(left_out)} differ within one, and are left out" * bool(left_out)
        return Source(
            f"{'h5ad' if self._data.path else 'AnnData'}, {self._key}, with the cells of each "
            f"{in_words(self._columns)} summed",
            names,
            dict(enumerate(names)),
            lambda chosen: self._load(self._samples, chosen, [names[at] for at in chosen]),
            annotations=annotations | {N_CELLS: dict(enumerate(map(str, self._samples.sizes)))},
            notes=[Note("cells_summed", text), *self._notes],
            scale="counts",
            mixed=mixed,
        )

    def divided(self, source: Source) -> tuple[Source, Indices]:
        """The same with a row for each sum, and the sample that each belongs to."""
        if len(self._columns) == len(self._by):
            return source, np.arange(len(source.headings))
        sums = Membership.of([*self._columns.values()], self._kept)
        owners, (split, levels) = self._samples.labels[sums.firsts], [*self._columns.items()][-1]
        names = [source.headings[at] for at in owners]
        annotations = {x: [cells[at] for at in owners] for x, cells in source.annotations.items()}
        annotations |= {split: levels.texts(sums.firsts), N_CELLS: [*map(str, sums.sizes)]}
        divided = replace(
            source,
            headings=names,
            samples=dict(enumerate(names)),
            load=lambda chosen: self._load(sums, chosen, [names[at] for at in chosen]),
            annotations={x: dict(enumerate(cells)) for x, cells in annotations.items()},
            mixed={x: mixture for x, mixture in source.mixed.items() if x != split},
        )
        return divided, owners

    def _heading(self, asked: str) -> str:
        if (heading := column_named(self._obs, asked)) is None:
            raise InputError(
                f"obs of {self._data.name} has no column {asked!r} to sum by; it has "
                f"{listed(self._obs, 20) or 'none'}"
            )
        return heading

    def _label_notes(self) -> list[Note]:
        notes = []
        for heading, column in self._columns.items():
            if n_gaps := int((column.codes < 0).sum()):
                text = f"left out {counted(n_gaps, 'cell')} without a label under {heading!r}"
                notes.append(Note("unlabelled_cells", text))
            notes += misspelt_levels(heading, column.levels)
        return notes

    def _load(self, sums: Membership, chosen: list[int], names: list[str]) -> Loaded:
        places = np.full(len(sums.firsts) + 1, len(chosen))
        places[chosen] = np.arange(len(chosen))
        with guarded(self._data.path):
            X, negative = self._matrix.sums(places[sums.labels], len(chosen), self._progress)
            if not np.isfinite(largest := X.max()):
                raise self._not_counts("some are missing or infinite")
            if negative:
                raise self._not_counts("some are negative")
        if largest >= _LARGEST_EXACT:
            raise InputError(
                f"a sum of {self._data.name} reaches {largest:.3g}, which is too large for a count"
            )
        notes = () if self._summing.fractions else _fraction_notes(X, names)
        return replace(self._features, X=X, notes=notes)

    def _not_counts(self, flaw: str) -> InputError:
        data = self._data
        others = [name for name, key in data.layers.items() if key != self._key]
        if counts := [name for name in others if self._has_counts(data.layers[name])]:
            best = min(counts, key=lambda name: "count" not in name.casefold())
            way_out = (
                f"{listed(counts)} {'hold' if counts[1:] else 'holds'} counts, so give "
                f"--columns {best}, or in Python layer={best!r}"
            )
        else:
            way_out = (
                "no layer holds counts, nor does raw, so get the counts that these were made from; "
                "if they are estimated or corrected counts, set scale to 'counts'"
            )
        return InputError(
            f"only counts can be summed, and the values in {self._key} of {data.name} are not "
            f"counts: {flaw}; {way_out}"
        )

    def _has_counts(self, key: str) -> bool:
        try:
            with guarded(self._data.path):
                values = self._data.matrix(key).glimpse()
        except InputError:
            return False
        return len(values) > 0 and not _flaw(values, Summing(()))


def _flaw(values: Floats, summing: Summing) -> str | None:
    """Why these values other than 0 are not counts."""
    if not np.isfinite(values).all():
        return "some are missing or infinite"
    if (values < 0).any():
        return "some are negative, as after scaling"
    if summing.fractions or not len(values) or mostly_whole(values):
        return None
    kind = "logged" if values.max() < _NO_LOGS_ABOVE else "normalized"
    return f"most are not whole numbers, and they look {kind}"


def _fraction_notes(sums: Floats, names: list[str]) -> tuple[Note, ...]:
    """Joined datasets may have counts for some donors and logarithms for others."""
    columns = spread_out(sums.shape[1], _MOST_JUDGED)
    rows = zip(names, (row[columns] for row in sums), strict=True)
    odd = dict.fromkeys(name for name, row in rows if row.any() and not mostly_whole(row))
    text = (
        f"most sums of {listed(odd)} are not whole numbers; check that their cells hold counts, "
        "not logged or normalized values"
    )
    return (Note("fractional_counts", text),) * bool(odd)
