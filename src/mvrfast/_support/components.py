"""The first principal axes of a matrix, at a cost that is linear in its size."""

import numpy as np

from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats

_MOST_FOR_EXACT, _SPARE_AXES, _N_PASSES = 200, 10, 4


def leading_axes(matrix: Floats, n: int) -> tuple[Floats, Floats]:
    """The largest sums of squares along an axis among the rows, and those axes as columns.

    With many rows, they come from subspace iteration. That finds each axis that stands out, and any
    mixture of those that do not.
    """
    if len(matrix) <= _MOST_FOR_EXACT:
        sizes, axes = np.linalg.eigh(matrix @ matrix.T)
    else:
        span = matrix[:, spread_out(matrix.shape[1], n + _SPARE_AXES)]
        for _ in range(_N_PASSES):
            span = np.linalg.qr(matrix @ (span.T @ matrix).T)[0]
        within = span.T @ matrix
        sizes, axes = np.linalg.eigh(within @ within.T)
        axes = span @ axes
    return np.maximum(sizes[::-1][:n], 0), axes[:, ::-1][:, :n]
