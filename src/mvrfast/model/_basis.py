"""An orthonormal basis for a design, and the error for one that cannot be fitted."""

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.types import Floats
from mvrfast.model._design import Design

# A column that lies this close to the span of the earlier ones is redundant, as in R's lm.
COLLINEAR = 1e-7


def decompose(matrix: Floats, design: Design) -> tuple[Floats, Floats]:
    """A basis, and the coefficients that each of its columns stands for.

    The sparsest columns go first. Those of pairs or groups then stay sparse, which makes the fit
    of a wide design many times faster.
    """
    scale = np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(scale > 0, scale, 1)
    _check_rank(scaled, design)
    order = np.argsort((scaled != 0).sum(axis=0), kind="stable")
    basis, triangle = np.linalg.qr(scaled[:, order])
    basis[np.abs(basis) < 1e-15] = 0
    return np.ascontiguousarray(basis), np.linalg.inv(triangle)[np.argsort(order)] / scale[:, None]


def _check_rank(scaled: Floats, design: Design) -> None:
    n_samples, n_columns = scaled.shape
    r = np.asarray(np.linalg.qr(scaled, mode="r"))
    pivots = np.abs(np.diag(r))
    redundant = pivots <= COLLINEAR * np.linalg.norm(scaled, axis=0)[: len(pivots)]
    if redundant.any():
        raise InputError(_rank_message(r, int(redundant.argmax()), design))
    if n_columns >= n_samples:
        raise InputError(
            f"no residual degrees of freedom: the design has {counted(n_columns, 'coefficient')} "
            f"for {counted(n_samples, 'sample')}; it needs replicates, or fewer terms"
        )


def _rank_message(r: Floats, column: int, design: Design) -> str:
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
