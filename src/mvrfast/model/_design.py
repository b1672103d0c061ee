"""A design matrix, with the names that contrasts may use."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.grouping import GROUP, Rows, group_rows, misspelt_levels
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_matrix
from mvrfast.model._basis import Basis
from mvrfast.model._limits import check_design
from mvrfast.model._samples import joined


@dataclass(frozen=True, eq=False)
class Design:
    """Samples by coefficients.

    `factors` gives, for each level of each factor, the weights of the coefficients in the mean
    that the samples would have at that level. `terms` lists the columns of each term of a formula,
    and `main_effects` names the factor behind such terms as C(dose). `labels` has each sample's
    level of each factor.
    """

    matrix: Floats
    columns: list[Hashable]
    factors: dict[str, dict[Hashable, Floats]] = field(default_factory=dict)
    terms: dict[str, list[int]] = field(default_factory=dict)
    main_effects: dict[str, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    labels: dict[str, list[Hashable]] = field(default_factory=dict)

    @classmethod
    def of_labels(cls, names: list[Hashable]) -> "Design":
        """One mean per group, in sorted order."""
        rows = group_rows(names)
        check_design(len(names), len(rows), "the groups have")
        matrix = np.zeros((len(names), len(rows)))
        for column, at in enumerate(rows.values()):
            matrix[at, column] = 1
        levels = dict(zip(rows, np.eye(len(rows)), strict=True))
        notes = tuple(misspelt_levels(GROUP, rows))
        return cls(matrix, list(rows), {GROUP: levels}, notes=notes, labels={GROUP: names})

    @classmethod
    def of_matrix(cls, design: Any, index: Any, shape: tuple[int, ...]) -> "Design":
        names = list(getattr(design, "columns", []))
        if names and (text := [n for n, t in design.dtypes.items() if t.kind not in "fiub"]):
            raise InputError(
                f"the design's columns {listed(text)} are not numbers; pass the table as samples=, "
                f"with a formula such as '~ {' + '.join(map(str, names[:3]))}' as the design"
            )
        design = joined("design", design, index)
        matrix = as_matrix("design", design, ("sample", "coefficient"), allow_nan=False)
        check_rows("design", len(matrix), shape)
        if len(set(names)) < len(names):
            raise InputError(f"the design's columns need different names, not {listed(names)}")
        return cls(matrix.copy(), names or list(range(matrix.shape[1])))

    @cached_property
    def basis(self) -> Basis:
        """Raises if the design cannot be fitted."""
        return Basis.of(self)

    @cached_property
    def rows(self) -> dict[str, Rows]:
        """By factor and level: the samples."""
        return {factor: group_rows(labels) for factor, labels in self.labels.items()}

    @cached_property
    def spellings(self) -> dict[str, dict[Hashable, Hashable]]:
        """By factor: each level as the samples have it, where 2.0 would be found as 2."""
        return {factor: {x: x for x in means} for factor, means in self.factors.items()}

    def tests_a_level(self, weights: Floats) -> bool:
        """Whether a constant added to all samples moves a contrast in a design of differences."""
        scale, constant = self._constant
        return bool((np.abs(weights @ constant) > 1e-3 * np.abs(weights / scale).max(axis=1)).any())

    @cached_property
    def _constant(self) -> tuple[Floats, Floats]:
        """The columns' sizes, and the coefficients that fit a constant."""
        nothing = np.ones(len(self.columns)), np.zeros(len(self.columns))
        try:
            basis = self.basis
        except InputError:
            # The fit will say why.
            return nothing
        if len(self.columns) == 1:
            return nothing
        scale = np.maximum(self.matrix.max(axis=0), -self.matrix.min(axis=0))
        return scale, basis.coefficients @ basis.axes.sum(axis=0)


def check_rows(name: str, n_rows: int, shape: tuple[int, ...]) -> None:
    if n_rows != shape[0]:
        advice = "; X must be samples by features, so transpose it" if n_rows == shape[1] else ""
        raise InputError(f"{name} must have one row per sample: {shape[0]}, not {n_rows}{advice}")
