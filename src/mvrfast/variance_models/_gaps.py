"""Least squares for features that have missing values.

Rotating the observed samples in costs the square of the number of coefficients for each. In a wide
design it is far cheaper to solve for the values that would leave no residual in the gaps (Yates's
missing plots), and then fit the whole design. Both ways give the same fit.
"""

from typing import NamedTuple

import numpy as np

from mvrfast._types import Floats, Mask
from mvrfast.variance_models._rotation import rotate

_FEWEST_COEFFICIENTS, _MOST_GAPS_PER_COEFFICIENT = 8, 3
# The share of a direction of the design that the observed samples hold. Below the first it is lost,
# and below the second, solving for the gaps would cost digits.
_LOST, _FAINT = 1e-13, 1e-3
# Numbers that are worked on at once.
_CHUNK = 2**18


class Fitted(NamedTuple):
    """By feature: the residuals' sum of squares and number, and the `last` coefficients.

    `scores` are these coefficients made uncorrelated. Both are NaN unless all are determined.
    """

    squares: Floats
    df: Floats
    last: Floats
    scores: Floats


def fit_with_gaps(basis: Floats, values: Floats, n_last: int = 0) -> Fitted:
    """Fit each column of `values`, with NaN for what is missing, to an orthonormal `basis`."""
    (n_samples, rank), n_features = basis.shape, values.shape[1]
    if rank < _FEWEST_COEFFICIENTS:
        return _by_rotation(basis, values, n_last)
    fitted = Fitted(*np.empty((2, n_features)), *np.empty((2, n_last, n_features)))
    n_gaps = np.isnan(values).sum(axis=0)
    pending = n_gaps > _MOST_GAPS_PER_COEFFICIENT * rank
    for count in np.unique(n_gaps[~pending]):
        alike = np.flatnonzero(n_gaps == count)
        step = 1 + _CHUNK // (n_samples + (count + n_last) * (rank + count))
        for at in np.split(alike, range(step, len(alike), step)):
            found, pending[at] = _by_filling(basis, values[:, at], n_last)
            for whole, part in zip(fitted, found, strict=True):
                whole[..., at] = part
    for whole, part in zip(fitted, _by_rotation(basis, values[:, pending], n_last), strict=True):
        whole[..., pending] = part
    return fitted


def _by_filling(basis: Floats, values: Floats, n_last: int) -> tuple[Fitted, Mask]:
    """Fit features that have equally many gaps, and tell which of them need rotation after all."""
    (n_samples, rank), missing = basis.shape, np.isnan(values.T)
    absent = basis[np.nonzero(missing)[1].reshape(len(missing), -1)]
    shares, turn = np.linalg.eigh(np.eye(absent.shape[1]) - absent @ absent.swapaxes(1, 2))
    directions = turn.swapaxes(1, 2) @ absent
    lost, faint = shares < _LOST, shares < _FAINT
    inverse = np.divide(1, shares, out=np.zeros_like(shares), where=~faint)[..., None]

    filled = np.where(missing, 0, values.T)
    filled[missing] = (turn @ (inverse * (directions @ (filled @ basis)[..., None]))).ravel()
    coefficients = filled @ basis
    squares = ((filled - coefficients @ basis.T) ** 2).sum(axis=1)
    df = n_samples - rank - (~lost).sum(axis=1)

    last, tail = coefficients[:, rank - n_last :], directions[..., rank - n_last :]
    last[(lost & ((tail**2).sum(axis=2) > _LOST)).any(axis=1)] = np.nan
    covariance = np.eye(n_last) + tail.swapaxes(1, 2) @ (inverse * tail)
    scores = np.einsum("fij,fi->jf", np.linalg.cholesky(np.linalg.inv(covariance)), last)
    return Fitted(squares, df, last.T, scores), np.asarray((faint & ~lost).any(axis=1))


def _by_rotation(basis: Floats, values: Floats, n_last: int) -> Fitted:
    rotated = rotate(basis, values, n_last)
    corner, last = rotated.corner, np.empty_like(rotated.projections)
    for j in reversed(range(n_last)):
        rest = rotated.projections[j] - (corner[j, j + 1 :] * last[j + 1 :]).sum(axis=0)
        last[j] = rest / np.where(corner[j, j] == 0, np.nan, corner[j, j])
    undetermined = np.isnan(last).any(axis=0)
    return Fitted(
        np.nansum(rotated.residuals**2, axis=0),
        (~np.isnan(rotated.residuals)).sum(axis=0, dtype=float),
        np.where(undetermined, np.nan, last),
        np.where(undetermined, np.nan, rotated.projections),
    )
