"""A matrix and its design, checked and put in the form that all methods work on."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.errors import InputError, counted
from mvrfast._support.grouping import (
    Rows,
    canonical_rows,
    check_replicates,
    group_names,
    group_rows,
)
from mvrfast._support.matrices import as_values, check_range, feature_index, sample_index
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Texts
from mvrfast._support.validate import as_flag
from mvrfast.model._design import Design
from mvrfast.model._linear import ErrorModel, LinearFit


@dataclass(frozen=True, eq=False)
class Experiment:
    """Samples by features, with NaN for what is missing. `values` must never be written to.

    `rows` has the samples of each group that takes part, for the methods that work group by group.
    """

    values: Floats
    design: Design
    rows: Rows
    features: Any = None
    samples: Any = None
    log2: bool = False
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, X: Any, groups: Any, log2: bool) -> "Experiment":
        """With one mean for each group."""
        log2 = as_flag("log2", log2)
        values, notes = as_values(X, log2)
        check_range(values)
        names = group_names(X, groups, values.shape)
        design, rows = Design.of_labels(names), canonical_rows(values, names)
        return cls(values, design, rows, feature_index(X), sample_index(X), log2, notes)

    @classmethod
    def of_blocks(cls, blocks: Sequence[Floats]) -> "Experiment":
        """With a group for each block of samples, named by its position."""
        names: list[Hashable] = [g for g, block in enumerate(blocks) for _ in block]
        return cls(np.vstack(blocks), Design.of_labels(names), group_rows(names))

    @property
    def n_features(self) -> int:
        return int(self.values.shape[1])

    def fit(self, errors: ErrorModel | None = None, workers: int = 1) -> LinearFit:
        """The least-squares fit of all samples."""
        try:
            return LinearFit(self.values, self.design, errors or ErrorModel(), workers)
        except InputError as error:
            # A slip in the table of samples is the usual cause.
            raise InputError("; ".join([*self.design.notes, str(error)])) from None

    def only(self, groups: Collection[Hashable] | None = None, way_out: str = "") -> "Experiment":
        """Keep the groups that take part, by default all, and check that each has replicates."""
        rows = {name: at for name, at in self.rows.items() if groups is None or name in groups}
        check_replicates(rows, way_out)
        empty = np.asarray(np.isnan(self.values).all(axis=1))
        notes = [
            Note(
                "empty_samples",
                f"group {group!r} has {counted(int(empty[at].sum()), 'sample')} without any values",
            )
            for group, at in rows.items()
            if empty[at].any()
        ]
        return replace(self, rows=rows, notes=(*self.notes, *notes))

    def require_room(self, task: str, n_copies: float, n_vectors: float) -> None:
        """Refuse work whose copies of the values, and vectors by feature, would not fit."""
        require_memory(task, n_copies * self.values.nbytes + n_vectors * 8 * self.n_features)

    def block(self, group: Hashable) -> Floats:
        """One group's samples, in an order that does not depend on how they were given."""
        return self.values[self.rows[group]]

    def gaps(self) -> Texts:
        """For each feature, why it has no variance in some group, or '' if it has one in all."""
        note = np.full(self.n_features, "", dtype=object)
        for group in self.rows:
            short = (~np.isnan(self.block(group))).sum(axis=0) < 2
            lead = np.where(note[short] == "", "fewer than 2 values in ", ", ").astype(object)
            note[short] += lead + str(group)
        return note
