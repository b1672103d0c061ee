"""A matrix and its design, checked and put in the form that all methods work on."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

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
from mvrfast._support.sampling import affordable, some_of
from mvrfast._support.types import Floats, Indices, Labels, Mask, Texts
from mvrfast._support.validate import as_flag
from mvrfast.model._blocks import with_blocks
from mvrfast.model._copies import averaged, find_copies, first_copies
from mvrfast.model._counts import CountFit, Counts, first_fit
from mvrfast.model._design import Design
from mvrfast.model._likeness import Likeness
from mvrfast.model._linear import ErrorModel, LinearFit
from mvrfast.model._sample_noise import informative, sample_noise
from mvrfast.model._weights import Weighting, weigh_samples

_FEWEST_FEATURES, _FEWEST_FOR_WEIGHTS, _MOST_FOR_WEIGHTS = 50, 200, 2000


@dataclass(frozen=True, eq=False)
class Experiment:
    """Samples by features, with NaN for what is missing. `values` must never be written to.

    `rows` has the samples of each group that takes part, for the methods that work group by group.
    `source` says, for a paper, which quantity was read from a file and which rows were not.
    `factor` is the design's factor that holds the groups. `scale` is what the values were measured
    on, if that is known. Once they are normalized, `shifts` has what was subtracted from the
    samples. For counts, `enough_reads` then marks the features that can be tested, `offsets` has
    any further log2 exposures by sample and feature, and `exact_reads` is False if the size of one
    read was estimated. `standardized` says that each feature was divided by its own sd, and
    `ratios` that it was divided by one of its values.
    """

    # Fewer reads in all samples together cannot give a small p-value, and distort the variances.
    FEWEST_READS: ClassVar[int] = 6

    values: Floats
    design: Design
    rows: Rows
    features: Any = None
    samples: Any = None
    log2: bool = False
    notes: tuple[Note, ...] = ()
    factor: str | None = None
    formula: str | None = None
    source: str = ""
    sheet: Mapping[Any, Sequence[Any]] = field(default_factory=dict)
    blocks: Labels | None = None
    annotations: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    support: Floats | None = None
    scale: str | None = None
    shifts: Floats | None = None
    enough_reads: Mask | None = None
    workers: int = 1
    offsets: Floats | None = None
    exact_reads: bool = True
    standardized: bool = False
    ratios: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"sheet": {}, "annotations": {}} | state)
        # Release 0.4.0 kept it in another form.
        vars(self).pop("likeness", None)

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
    def of_blocks(cls, blocks: Sequence[Floats], workers: int = 1) -> "Experiment":
        """With a group for each block of samples, named by its position."""
        names: list[Hashable] = [g for g, block in enumerate(blocks) for _ in block]
        return cls(np.vstack(blocks), Design.of_labels(names), group_rows(names), workers=workers)

    @property
    def n_features(self) -> int:
        return int(self.values.shape[1])

    @property
    def sample_names(self) -> list[Hashable]:
        return list(range(len(self.values)) if self.samples is None else self.samples)

    @property
    def groups(self) -> list[Hashable] | None:
        return self.design.labels[self.factor] if self.factor else None

    def fit(self) -> LinearFit:
        """The least-squares fit of all samples, without blocks or weights."""
        try:
            return LinearFit(self.values, self.design, ErrorModel(), self.workers)
        except InputError as error:
            # A slip in the table of samples is the usual cause.
            raise InputError("; ".join([*self.design.notes, str(error)])) from None

    # The checks of the samples and the model both need what follows, so they are kept.
    @cached_property
    def unweighted_fit(self) -> LinearFit:
        fit = self.fit()
        fit.require_noise()
        return fit if self.blocks is None else with_blocks(fit, self.blocks)

    @cached_property
    def sample_variances(self) -> Floats:
        return sample_noise(self.unweighted_fit, self.groups)

    @cached_property
    def informative_fit(self) -> LinearFit:
        return informative(self.unweighted_fit)

    @cached_property
    def likeness(self) -> Likeness:
        return Likeness.of(self.informative_fit)

    @cached_property
    def copies(self) -> list[tuple[int, int]]:
        if self.likeness.n_features < _FEWEST_FEATURES:
            return []
        return find_copies(self.likeness, self.sample_variances, self.blocks)

    @cached_property
    def first_copies(self) -> Indices:
        """For each sample, the one that stands for it. Copies stay if they are all replicates."""
        first = first_copies(self.copies, self.design.basis.ranks)
        enough = len(set(first)) > self.design.matrix.shape[1]
        return first if enough else np.arange(len(first))

    @property
    def distinct(self) -> "Experiment":
        """With the copies of a sample averaged into one."""
        return self._merged if len(set(self.first_copies)) < len(self.values) else self

    @cached_property
    def _merged(self) -> "Experiment":
        first = self.first_copies
        kept = np.unique(first)
        labels = {name: [each[i] for i in kept] for name, each in self.design.labels.items()}
        return replace(
            self,
            values=averaged(self.values, first),
            design=replace(self.design, matrix=self.design.matrix[kept], labels=labels),
            samples=[self.sample_names[i] for i in kept],
            sheet={},
            blocks=None if self.blocks is None else _renumbered(self.blocks[kept]),
            shifts=None if self.shifts is None else averaged(self.shifts[:, None], first)[:, 0],
            offsets=None if self.offsets is None else averaged(self.offsets, first),
        )

    @cached_property
    def counts(self) -> Counts | None:
        if self.scale != "counts" or self.shifts is None or self.enough_reads is None:
            return None
        logs = self.shifts[:, None] + (0 if self.offsets is None else self.offsets)
        fit = self.unweighted_fit if self.blocks is None else self.fit()
        if not fit.residuals.df[self.enough_reads].any():
            raise InputError(
                f"there is nothing to test: no feature with {self.FEWEST_READS} reads or more "
                "varies among replicates; if the values are not counts, set scale"
            )
        return Counts(fit, np.exp2(logs), self.enough_reads, self.exact_reads)

    @cached_property
    def weighting(self) -> Weighting:
        if not self.counts:
            fit, variances = self.unweighted_fit, self.sample_variances
        else:
            means = np.where(self.counts.usable, self.counts.logs.means, -np.inf)
            bright = means >= np.median(means[self.counts.usable])
            most = affordable(len(self.values), _MOST_FOR_WEIGHTS, _FEWEST_FOR_WEIGHTS)
            some = self.counts.take(some_of(bright, most))
            fit = first_fit(some, self.counts.common_variance)
            if self.blocks is not None and fit.residuals.df.any():
                fit = with_blocks(fit, self.blocks)
            variances = sample_noise(fit, self.groups)
        return weigh_samples(fit, variances, self.design, self.factor)

    @property
    def sample_weights(self) -> Floats:
        """In the adaptive test. The copies of a sample share its weight."""
        _, row, sizes = np.unique(self.first_copies, return_inverse=True, return_counts=True)
        weights = self.distinct.weighting.weights
        return ((1.0 if weights is None else weights) / sizes)[row]

    def model(self, weighted: bool, filtered: bool = False) -> LinearFit:
        """The fit that is tested. Counts may be `filtered` as for limma."""
        weights = self.weighting.weights if weighted else None
        if self.counts:
            return CountFit(
                self.counts.expressed() if filtered else self.counts, weights, self.blocks
            )
        fit = self.unweighted_fit
        return (
            fit
            if weights is None
            else fit.refit(errors=replace(fit.errors, sample_weights=weights))
        )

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


def _renumbered(blocks: Labels) -> Labels:
    return np.unique(blocks, return_inverse=True)[1].astype(np.int32)
