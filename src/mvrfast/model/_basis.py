"""An orthonormal basis for a design, and the error for one that cannot be fitted."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.types import Floats, Indices
from mvrfast.model._sparse_design import (
    COLLINEAR,
    ROUNDING,
    Columns,
    Matrix,
    as_sparse,
    side_by_side,
    sparsest_first,
)

# A design of more samples is large: it is fitted by its sparse normal equations, and nothing about
# it is worked out for all pairs of samples.
MOST_FOR_SMALL = 64
# So many columns of a large design may lie outside its largest factor. Their cost is cubic.
MOST_UNABSORBED = 2000
# A column of which the earlier ones leave less would cost the normal equations too many digits.
_LEAST_NEW = 0.03


class _NamedMatrix(Protocol):
    """What is needed of a design. The names are for messages."""

    @property
    def matrix(self) -> Floats: ...
    @property
    def columns(self) -> list[Hashable]: ...
    @property
    def terms(self) -> dict[str, list[int]]: ...


class SparseBasis(NamedTuple):
    """The design's own columns, as far as they are well apart, and their coefficients.

    The first `n_absorbed` columns of the orthonormal basis share no samples.
    """

    columns: Columns
    coefficients: Matrix
    n_absorbed: int


@dataclass(frozen=True, eq=False)
class Basis:
    """Orthonormal `axes`, and the coefficients that each of them stands for.

    Samples with the same row of the design have one of the `ranks`, and the rows of `axes` are in
    the order of those. Only a large design has the `sparse` form.
    """

    ranks: Indices
    axes: Matrix
    coefficients: Matrix
    sparse: SparseBasis | None = None

    @classmethod
    def of(cls, design: _NamedMatrix) -> "Basis":
        if len(design.matrix) > MOST_FOR_SMALL:
            return _of_large(design)
        ranks = _ranks(design.matrix)
        matrix = design.matrix[np.argsort(ranks, kind="stable")]
        scale = np.abs(matrix).max(axis=0)
        scaled = matrix / np.where(scale > 0, scale, 1)
        _check_rank(scaled, design)
        # With the sparsest first, the axes of pairs or groups stay sparse, which saves time.
        order = np.argsort((scaled != 0).sum(axis=0), kind="stable")
        axes, triangle = np.linalg.qr(scaled[:, order])
        axes[np.abs(axes) < 1e-15] = 0
        return cls(ranks, axes, np.linalg.inv(triangle)[np.argsort(order)] / scale[:, None])


def _ranks(rows: Floats) -> Indices:
    order = np.lexsort(rows.T[::-1])
    ranks = np.zeros(len(rows), np.intp)
    ranks[order[1:]] = np.cumsum((rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    return ranks


def _of_large(design: _NamedMatrix) -> Basis:
    """Columns that share no samples are orthogonal already. Only the rest need a decomposition."""
    from scipy.sparse import diags_array, eye_array

    _check_df(*design.matrix.shape)
    matrix = as_sparse(design.matrix)
    ranks = _ranks(_packed(matrix))
    matrix = matrix[np.argsort(ranks, kind="stable")].tocsc()
    scale = abs(matrix).max(axis=0).toarray().ravel()
    if not scale.all():
        _refuse(design)
    scale *= np.sqrt((matrix @ diags_array(1 / scale)).power(2).sum(axis=0))
    matrix = (matrix @ diags_array(1 / scale)).tocsc()
    absorbed, others = _disjoint_columns(matrix)

    first, rest = matrix[:, absorbed], matrix[:, others].toarray()
    overlap = first.T @ rest
    rest -= first @ overlap
    again = first.T @ rest
    new, triangle = np.linalg.qr(rest - first @ again)
    if (np.abs(np.diag(triangle)) <= COLLINEAR).any():
        _refuse(design)
    new[np.abs(new) < ROUNDING] = 0
    inverse = np.linalg.inv(triangle)
    of_new = np.vstack([-(overlap + again) @ inverse, inverse])
    of_new[np.abs(of_new) < ROUNDING * np.abs(of_new).max(axis=0, initial=0)] = 0

    order, size = np.append(absorbed, others), len(scale)
    own = eye_array(size, format="csc")
    axes = side_by_side(first, new)
    turn = side_by_side(own[:, : len(absorbed)], of_new)
    to_coefficients = diags_array(1 / scale) @ own[:, order]
    close = np.append(np.zeros(len(absorbed), bool), np.abs(np.diag(triangle)) < _LEAST_NEW)
    columns = side_by_side(matrix[:, order[~close]], axes[:, close])
    of_columns = to_coefficients @ side_by_side(own[:, ~close], turn[:, close])
    rising = sparsest_first(columns)
    sparse = SparseBasis(
        Columns(columns[:, rising].tocsr()), of_columns.tocsc()[:, rising].tocsr(), len(absorbed)
    )
    return Basis(ranks, axes.tocsr(), (to_coefficients @ turn).tocsr(), sparse)


def _packed(matrix: Matrix) -> Floats:
    """Each row's columns and entries, filled up with zeros."""
    sizes = np.diff(matrix.indptr)
    packed = np.zeros((2, len(sizes), max(sizes.max(), 1)))
    packed[:, np.arange(packed.shape[2]) < sizes[:, None]] = matrix.indices, matrix.data
    return np.hstack(list(packed))


def _disjoint_columns(matrix: Matrix) -> tuple[Indices, Indices]:
    """Many columns that share no samples, such as those of one factor, and the others."""
    order, taken = sparsest_first(matrix), np.zeros(matrix.shape[0], bool)
    disjoint = np.zeros(len(order), bool)
    for k, j in enumerate(order):
        samples = matrix.indices[matrix.indptr[j] : matrix.indptr[j + 1]]
        if not taken[samples].any():
            taken[samples] = disjoint[k] = True
    if (n_others := int((~disjoint).sum())) > MOST_UNABSORBED:
        raise InputError(
            f"the design has {n_others:,} columns beside those of its largest factor, and the "
            f"limit is {MOST_UNABSORBED:,}; join factors into one, or analyse the samples in parts"
        )
    return order[disjoint], order[~disjoint]


def _refuse(design: _NamedMatrix) -> None:
    scale = np.abs(design.matrix).max(axis=0)
    _check_rank(design.matrix / np.where(scale > 0, scale, 1), design)
    raise InputError(
        "the design is rank-deficient: some columns are nearly combinations of others; remove the "
        "confounded term, or subtract its mean from a covariate that hardly varies"
    )


def _check_rank(scaled: Floats, design: _NamedMatrix) -> None:
    r = np.asarray(np.linalg.qr(scaled, mode="r"))
    pivots = np.abs(np.diag(r))
    redundant = pivots <= COLLINEAR * np.linalg.norm(scaled, axis=0)[: len(pivots)]
    if redundant.any():
        raise InputError(_rank_message(r, int(redundant.argmax()), design))
    _check_df(*scaled.shape)


def _check_df(n_samples: int, n_columns: int) -> None:
    if n_columns >= n_samples:
        raise InputError(
            f"no residual degrees of freedom: the design has {counted(n_columns, 'coefficient')} "
            f"for {counted(n_samples, 'sample')}; it needs replicates, or fewer terms"
        )


def _rank_message(r: Floats, column: int, design: _NamedMatrix) -> str:
    shares = np.abs(np.linalg.solve(r[:column, :column], r[:column, column]))
    others = np.flatnonzero(shares > COLLINEAR)
    names = listed(design.columns[j] for j in others)
    cause = f"is a combination of {names}" if len(others) else "is all zeros"
    terms = [term for term, at in design.terms.items() if {column, *others} & set(at)]
    way_out = "remove the confounded term"
    if len(terms) > 1:
        way_out = (
            f"the terms {listed(terms)} are confounded, so remove one or, if it names samples of "
            "one subject within the groups, make it the block in compare"
        )
    return (
        f"the design is rank-deficient: its column {design.columns[column]!r} {cause}, so its "
        f"effect cannot be estimated; {way_out}"
    )
