"""The complete QR decomposition by Givens rotations, for many patterns of missing values at once.

Samples enter one by one. A sample that the earlier ones can predict leaves one reduced residual,
its standardized prediction error. So the residuals depend on the order of the samples and on the
span of the design, but not on how its columns are coded.
"""

from dataclasses import dataclass

import numpy as np

from mvrfast._types import Floats, Mask

# In an orthonormal design, what is left of an entry below this is rounding error.
_NEGLIGIBLE = 1e-8
# Numbers in the triangles that are worked on at once.
_CHUNK = 2**17


@dataclass(frozen=True, eq=False)
class Rotated:
    """The last axis is the feature.

    `corner` and `projections` are the last rows of R and of Q1'y. A zero on the corner's diagonal
    marks a column that the observed samples do not determine. `residuals` has one row per sample,
    and NaN for those that leave none.
    """

    corner: Floats
    projections: Floats
    residuals: Floats


def rotate(basis: Floats, values: Floats, n_last: int = 0) -> Rotated:
    """Fit each column of `values`, with NaN for what is missing, to an orthonormal `basis`."""
    (n_samples, n_features), rank = values.shape, basis.shape[1]
    tail = np.empty((n_last, n_last + 1, n_features))
    residuals = np.empty((n_samples, n_features))
    step = max(64, _CHUNK // rank**2)
    for start in range(0, n_features, step):
        at = slice(start, start + step)
        present = ~np.isnan(values[:, at])
        triangle, left = _sweep(basis, present, np.where(present, values[:, at], 0)[:, None])
        tail[..., at], residuals[:, at] = triangle[rank - n_last :, rank - n_last :], left[:, 0]
    return Rotated(tail[:, :-1], tail[:, -1], residuals)


def residual_map(basis: Floats) -> Floats:
    """The matrix Q2' that gives the residuals of :func:`rotate` for features without gaps."""
    n_samples = len(basis)
    left = _sweep(basis, np.ones((n_samples, 1), bool), np.eye(n_samples)[..., None])[1][..., 0]
    return left[~np.isnan(left[:, 0])]


def _sweep(basis: Floats, present: Mask, responses: Floats) -> tuple[Floats, Floats]:
    """Triangularize [basis, responses]. Responses are samples by columns by patterns."""
    rank, n_patterns = basis.shape[1], present.shape[1]
    triangle = np.zeros((rank, rank + responses.shape[1], n_patterns))
    left = np.empty(responses.shape)
    for i, design_row in enumerate(basis):
        row = np.concatenate([design_row[:, None] * present[i], responses[i]])
        absorbed = ~present[i]
        for j in range(rank):
            upper, lower = triangle[j, j:], row[j:]
            empty = upper[0] == 0
            lower[0, empty & (np.abs(lower[0]) < _NEGLIGIBLE)] = 0
            absorbed |= empty & (lower[0] != 0)
            length = np.sqrt(upper[0] ** 2 + lower[0] ** 2)
            idle = length == 0
            length += idle
            cos, sin = upper[0] / length + idle, lower[0] / length
            upper[:], lower[:] = cos * upper + sin * lower, cos * lower - sin * upper
        left[i] = np.where(absorbed, np.nan, row[rank:])
    return triangle, left
