"""Designs without their zeros, for the kernels whose cost follows the other entries."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mvrfast._support.types import Floats, Indices, Labels

# A column that lies this close to the span of the earlier ones is redundant, as in R's lm.
COLLINEAR = 1e-7
# In a column of unit length, an entry below this is rounding error.
ROUNDING = 1e-13
# In elimination, a pivot is at least this share of its row's largest entry.
_LEAST_PIVOT = 1e-3

# A NumPy array, or one of SciPy's sparse arrays. Small designs do without the import of those.
Matrix: TypeAlias = Any
SparseRows: TypeAlias = tuple[Indices, Labels, Floats]


def sparse_rows(matrix: Matrix) -> SparseRows:
    """Where each row starts, and the entries' columns and values."""
    if not isinstance(matrix, np.ndarray):
        rows = matrix.tocsr().sorted_indices()
        return rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data
    row, column = np.divmod(np.flatnonzero(matrix != 0), max(matrix.shape[1], 1))
    starts = np.searchsorted(row, np.arange(len(matrix) + 1)).astype(np.int64)
    return starts, column.astype(np.int32), matrix[row, column]


def as_sparse(matrix: Matrix) -> Matrix:
    from scipy.sparse import csr_array

    starts, columns, entries = sparse_rows(matrix)
    return csr_array((entries, columns, starts), shape=matrix.shape)


def indicators(codes: Indices | Labels) -> Matrix:
    """A column of ones for each code from 0 on."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))


def side_by_side(first: Matrix, second: Matrix) -> Matrix:
    from scipy.sparse import hstack

    return hstack([as_sparse(first), as_sparse(second)], format="csc")


def sparsest_first(matrix: Matrix) -> Indices:
    """The order of the columns in which elimination fills in few zeros."""
    return np.argsort(np.diff(matrix.tocsc().indptr), kind="stable")


@dataclass(frozen=True, eq=False)
class Columns:
    """Columns of about unit length that span a design, with its rows in the order of the fit."""

    matrix: Matrix

    @cached_property
    def rows(self) -> SparseRows:
        return sparse_rows(self.matrix)

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])

    def constrained(self, contrast: Matrix) -> "Columns":
        """The design in which the contrast, whose rows have weights on these columns, is 0."""
        matrix = self.matrix @ null_space(contrast, sparse=not isinstance(self.matrix, np.ndarray))
        if isinstance(matrix, np.ndarray):
            return Columns(matrix)
        matrix = (matrix / np.sqrt(matrix.power(2).sum(axis=0))).tocsc()
        matrix.data[np.abs(matrix.data) < ROUNDING] = 0
        matrix.eliminate_zeros()
        return Columns(matrix[:, sparsest_first(matrix)].tocsr())

    def beside(self, codes: Indices | Labels) -> tuple["Columns", Indices]:
        """With a column of ones for each code too. Also the places of the old and the new ones."""
        both = side_by_side(self.matrix, indicators(codes))
        order = sparsest_first(both)
        return Columns(both[:, order].tocsr()), np.argsort(order)


def null_space(rows: Matrix, sparse: bool) -> Matrix:
    """Columns that span what the rows take to 0. Elimination keeps most of their zeros."""
    starts, columns, entries = sparse_rows(rows)
    size = rows.shape[1]
    n_uses = np.bincount(columns, minlength=size).tolist()
    # Each eliminated column as a sum of the others, and the sums that each of those stands in.
    sums: dict[int, dict[int, float]] = {}
    used_in: defaultdict[int, set[int]] = defaultdict(set)
    for k in np.flatnonzero(np.diff(starts)):
        at = slice(starts[k], starts[k + 1])
        row: defaultdict[int, float] = defaultdict(float)
        weights = (entries[at] / np.abs(entries[at]).max()).tolist()
        for column, weight in zip(columns[at].tolist(), weights, strict=True):
            for other, factor in sums.get(column, {column: 1.0}).items():
                row[other] += weight * factor
        if (largest := max(map(abs, row.values()), default=0)) <= COLLINEAR:
            continue
        large = (j for j in row if abs(row[j]) >= _LEAST_PIVOT * largest)
        pivot = min((n_uses[j], -abs(row[j]), j) for j in large)[2]
        divisor = -row.pop(pivot)
        solved = {j: x / divisor for j, x in row.items() if abs(x) > ROUNDING * largest}
        sums[pivot] = {pivot: 1.0}
        for earlier in used_in.pop(pivot, set()) | {pivot}:
            factor = sums[earlier].pop(pivot)
            for j, weight in solved.items():
                sums[earlier][j] = sums[earlier].get(j, 0.0) + factor * weight
                used_in[j].add(earlier)
    free = {j: place for place, j in enumerate(j for j in range(size) if j not in sums)}
    cells = [(i, free[j], x) for i in range(size) for j, x in sums.get(i, {i: 1.0}).items()]
    down, across, values = np.array(cells).reshape(-1, 3).T
    places = down.astype(np.intp), across.astype(np.intp)
    if sparse:
        from scipy.sparse import csr_array

        return csr_array((values, places), shape=(size, len(free)))
    found = np.zeros((size, len(free)))
    found[places] = values
    return found
