"""Least squares for every feature of one dataset."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mvrfast._errors import InputError, counted, listed
from mvrfast._experiment import in_canonical_order
from mvrfast._types import Floats, Mask
from mvrfast.variance_models._design import Design
from mvrfast.variance_models._gaps import fit_with_gaps
from mvrfast.variance_models._rotation import residual_map, rotate

# A column that lies this close to the span of the earlier ones is redundant, as in R's lm.
_COLLINEAR = 1e-7
# A sum of squares below this share of a feature's own is rounding error.
_ROUNDING = 1e-26


@dataclass(frozen=True, eq=False)
class Estimate:
    """A contrast's value in each feature; NaN where missing values leave it undetermined.

    `scores` has one row per degree of freedom. Where the contrast is 0, they are uncorrelated and
    have the variance of one sample. With one row, its sign is that of `effect`.
    """

    effect: Floats
    scores: Floats


class LinearModel:
    """Each feature's residual sum of squares and degrees of freedom.

    A feature that the design fits exactly is `flat`. It is at a floor, was filled in or is rounded,
    so it does not show its own noise. Its degrees of freedom are in `flat_df`, and not in `df`.
    """

    def __init__(self, values: Floats, design: Design) -> None:
        order = in_canonical_order(values, np.arange(len(values)), leading=design.matrix)
        self.values = values[order]
        self._basis, null_basis, self._triangle = _decompose(design.matrix[order], design)
        self.full_df = null_basis.shape[1]

        total = _column_squares(self.values)
        self._gappy = np.flatnonzero(np.isnan(total))
        self.squares = _column_squares(null_basis.T @ self.values)
        self.df = np.full(len(total), float(self.full_df))
        if len(self._gappy):
            gappy = self.values[:, self._gappy]
            fitted = fit_with_gaps(self._basis, gappy)
            total[self._gappy] = np.nansum(gappy**2, axis=0)
            self.squares[self._gappy], self.df[self._gappy] = fitted.squares, fitted.df
        self._floor = _ROUNDING * total
        self.flat: Mask = (self.squares <= self._floor) & (self.df > 0)
        self.flat_df = self.df * self.flat
        self.squares[self.flat], self.df[self.flat] = 0, 0

    def means(self) -> Floats:
        counts = (~np.isnan(self.values)).sum(axis=0)
        return np.asarray(np.nansum(self.values, axis=0) / np.where(counts, counts, np.nan))

    def estimate(self, weights: Floats) -> Estimate:
        """Turn the basis so that its last columns span the contrast, and project on those."""
        within = np.linalg.solve(self._triangle.T, weights.T)
        lengths = np.abs(within).max(axis=0)
        turn, singular, _ = np.linalg.svd(within / np.where(lengths > 0, lengths, 1))
        n_last = int((singular > _COLLINEAR * singular[0]).sum())
        turn = turn[:, ::-1]
        basis, loadings = self._basis @ turn, within.T @ turn[:, -n_last:]

        scores = basis[:, -n_last:].T @ self.values
        coefficients = scores.copy()
        if len(self._gappy):
            fitted = fit_with_gaps(basis, self.values[:, self._gappy], n_last)
            coefficients[:, self._gappy], scores[:, self._gappy] = fitted.last, fitted.scores
        nothing = _column_squares(scores) <= self._floor
        coefficients[:, nothing] = scores[:, nothing] = 0
        effect = loadings @ coefficients
        if n_last == 1:
            scores *= np.sign(loadings[np.flatnonzero(lengths)[0], 0])
        return Estimate(effect + 0.0, scores + 0.0)

    @cached_property
    def reduced(self) -> Floats:
        """The reduced residuals, `full_df` by features. A feature's first `df` are not NaN."""
        order = np.argsort(self._sort_keys(), kind="stable")
        basis, values = self._basis[order], self.values[order]
        reduced = residual_map(basis) @ values
        if len(self._gappy):
            residuals = rotate(basis, values[:, self._gappy]).residuals
            packed = np.argsort(np.isnan(residuals), axis=0, kind="stable")[: self.full_df]
            reduced[:, self._gappy] = np.take_along_axis(residuals, packed, axis=0)
        reduced[:, self.flat] = np.nan
        return reduced

    def _sort_keys(self) -> Floats:
        """Order the samples by the later digits of their residuals in the noisiest whole feature.

        That order ignores how samples and features were arranged, the data's units and fitted
        effects, and all other features. The leading digits would sort that feature's values, and
        so bias its reduced residuals.
        """
        squares = self.squares.copy()
        squares[self._gappy] = 0
        anchor = squares.argmax()
        if squares[anchor] == 0:
            return np.zeros(len(self.values))
        values = self.values[:, anchor]
        residuals = values - self._basis @ (self._basis.T @ values)
        return np.asarray((residuals / np.sqrt(squares[anchor]) * 1009 + 0.3) % 1)


def _decompose(matrix: Floats, design: Design) -> tuple[Floats, Floats, Floats]:
    """Q1, Q2 and R of a design that has full rank and leaves residuals."""
    n_samples, n_columns = matrix.shape
    scale = np.abs(matrix).max(axis=0)
    scaled = matrix / np.where(scale > 0, scale, 1)
    q, r = np.linalg.qr(scaled, mode="complete")
    pivots = np.abs(np.diag(r))
    redundant = pivots <= _COLLINEAR * np.linalg.norm(scaled, axis=0)[: len(pivots)]
    if redundant.any():
        raise InputError(_rank_message(r, int(redundant.argmax()), design))
    if n_columns >= n_samples:
        raise InputError(
            f"no residual degrees of freedom: the design has {counted(n_columns, 'coefficient')} "
            f"for {counted(n_samples, 'sample')}; it needs replicates, or fewer terms"
        )
    return q[:, :n_columns], q[:, n_columns:], r[:n_columns] * scale


def _rank_message(r: Floats, column: int, design: Design) -> str:
    shares = np.abs(np.linalg.solve(r[:column, :column], r[:column, column]))
    others = [design.columns[j] for j in np.flatnonzero(shares > _COLLINEAR)]
    cause = f"is a combination of {listed(others)}" if others else "is all zeros"
    return (
        f"the design is rank-deficient: its column {design.columns[column]!r} {cause}, so its "
        "effect cannot be estimated; remove the confounded term"
    )


def _column_squares(matrix: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", matrix, matrix))
