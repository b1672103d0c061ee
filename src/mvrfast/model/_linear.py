"""The linear fit: least squares for every feature, on the samples in which it has a value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mvrfast import _core
from mvrfast._support.errors import InputError
from mvrfast._support.grouping import in_canonical_order
from mvrfast._support.sampling import spread_out
from mvrfast._support.totals import Totals
from mvrfast._support.types import Floats, Indices, Labels, Mask
from mvrfast.model._basis import SparseBasis
from mvrfast.model._design import Design
from mvrfast.model._sparse_design import (
    COLLINEAR,
    Columns,
    Matrix,
    as_sparse,
    indicators,
    sparse_rows,
)

# A sum of squares below this share of that of the feature's values is rounding error.
_ROUNDING = 1e-26
_FEW_FEATURES = 16


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The errors' covariance, up to each feature's variance.

    Weights are by sample, and by sample and feature. Samples with one number in `blocks` share an
    effect, whose variance is `block_variance` times that of a value of weight 1. `between_scale`
    multiplies the blocks' means once they are whitened; 0 leaves what varies within blocks.
    """

    sample_weights: Floats | None = None
    value_weights: Floats | None = None
    blocks: Labels | None = None
    block_variance: float = 0.0
    between_scale: float = 1.0

    def take(self, features: Indices) -> "ErrorModel":
        if self.value_weights is None:
            return self
        return replace(self, value_weights=self.value_weights.take(features, axis=1))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A contrast in each feature.

    `effect` and its variance over the feature's, `unscaled`, have a row for each row of the
    contrast, and NaN where missing values leave it undetermined. `squares` is the sum of squares
    that the contrast explains, on `df` of its `full_df` degrees of freedom.
    """

    effect: Floats
    unscaled: Floats
    squares: Floats
    df: Floats
    full_df: int


@dataclass(frozen=True, eq=False)
class Residuals:
    """Each feature's residual sum of squares and degrees of freedom.

    A feature that the design fits exactly is at a floor, was filled in or is rounded, so it does
    not show its noise. Its degrees of freedom are in `flat_df`, and not in `df`.
    """

    squares: Floats
    df: Floats
    flat_df: Floats

    @classmethod
    def of(cls, squares: Floats, df: Floats, total: Floats) -> "Residuals":
        """`total` is the sum of squares of the values."""
        flat = squares <= _ROUNDING * total
        return cls(np.where(flat, 0, squares), np.where(flat, 0, df), df * flat)

    @property
    def variance(self) -> Floats:
        return self.squares / np.where(self.df > 0, self.df, np.nan)


class _Solved(NamedTuple):
    squares: Floats
    df: Floats
    total: Floats
    log_determinant: Floats
    effect: Floats
    unscaled: Floats
    between: Floats
    between_df: Floats
    residuals: Floats
    leverages: Floats


class LinearFit:
    """Its numbers do not depend on the order of the samples, or on `workers`."""

    # Only a fit of counts has these.
    prior_df_factors: Floats | None = None
    usable: Mask | None = None

    # Only a large design has this.
    _sparse: SparseBasis | None = None

    def __init__(self, values: Floats, design: Design, errors: ErrorModel, workers: int) -> None:
        self.values, self.errors, self.workers = values, errors, workers
        basis = design.basis
        self._order = in_canonical_order(
            values, np.arange(len(values)), np.asarray(basis.ranks[:, None], float)
        )
        self._basis, self._coefficients = basis.axes[np.argsort(self._order)], basis.coefficients
        self._sparse, self.full_df = basis.sparse, len(values) - len(design.columns)

    def refit(self, values: Floats | None = None, errors: ErrorModel | None = None) -> "LinearFit":
        """The same design, on other features of these samples or with other errors."""
        other = object.__new__(LinearFit)
        shared = ("workers", "full_df", "_order", "_basis", "_coefficients", "_sparse")
        vars(other).update({name: getattr(self, name) for name in shared})
        other.values = self.values if values is None else values
        other.errors = errors or self.errors
        return other

    @property
    def order(self) -> Indices:
        """The samples, in the order in which they are summed."""
        return self._order

    @property
    def large(self) -> bool:
        """Whether there are too many samples for any work on all pairs of them."""
        return self._sparse is not None

    @property
    def basis(self) -> Matrix:
        """Orthonormal columns that span the design."""
        return self._basis

    @property
    def absorbed(self) -> Matrix:
        """Those of a large design that share no samples."""
        assert self._sparse
        return self._basis[:, : self._sparse.n_absorbed]

    def columns(self, without: Floats | None = None) -> Columns:
        """The design for the sparse kernels, or the one in which the contrast `without` is 0."""
        if not self._sparse:
            columns, coefficients = Columns(self._basis[self._order]), self._coefficients
        else:
            columns, coefficients = self._sparse[:2]
            without = None if without is None else as_sparse(without)
        return columns if without is None else columns.constrained(without @ coefficients)

    def take(self, features: Indices) -> "LinearFit":
        return self.refit(self.values.take(features, axis=1), self.errors.take(features))

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals.of(*self._solve()[:3])

    def require_noise(self) -> None:
        some = self.take(spread_out(self.values.shape[1], _FEW_FEATURES))
        if some.residuals.df.any() or self.residuals.df.any():
            return
        if self.residuals.flat_df.any():
            raise InputError(
                "there is nothing to test: no feature varies among replicates, so there is no "
                "noise to judge by; give the replicates' own values, not copies or means"
            )
        raise InputError(
            "there is nothing to test: no feature has values in two replicates; check that the "
            "matrix has the samples' values, and that the design puts replicates together"
        )

    @cached_property
    def totals(self) -> Totals:
        return Totals.of(self.values, self._order)

    @cached_property
    def means(self) -> Floats:
        return self.totals.means

    def estimate(self, weights: Floats) -> Estimate:
        """Of the contrast that has these rows of weights on the coefficients."""
        return self.estimates([weights])[0]

    def estimates(self, contrasts: Sequence[Floats]) -> list[Estimate]:
        """Of any number of contrasts, from one fit."""
        if self._sparse:
            solved = self._solve_rows(np.vstack(contrasts))
        else:
            rows = [self.in_basis(weights) for weights in contrasts]
            solved = self._rotate(rows, spans := [_span(contrast) for contrast in rows])
        vars(self).setdefault("residuals", Residuals.of(*solved[:3]))
        ends, found = np.cumsum([len(weights) for weights in contrasts]), []
        for k, weights in enumerate(contrasts):
            at = slice(ends[k] - len(weights), ends[k])
            effect, unscaled = solved.effect[at], solved.unscaled[at]
            if not self._sparse:
                squares, df, full_df = solved.between[k], solved.between_df[k], len(spans[k])
            elif len(weights) == 1:
                known = unscaled[0] > 0
                squares, df, full_df = (
                    np.where(known, effect[0] ** 2 / unscaled[0], 0),
                    known + 0.0,
                    1,
                )
            else:
                squares, df, full_df = self._explained(weights, solved)
            nothing = squares <= _ROUNDING * solved.total
            effect[:, nothing] *= 0
            squares[nothing] = 0
            effect += 0.0  # The sum turns -0.0 into 0.0.
            found.append(Estimate(effect, unscaled, squares, df, full_df))
        return found

    def effects(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each row's effects and their unscaled variances, without a test of all together."""
        if not self._sparse:
            found = self.estimate(weights)
            return found.effect, found.unscaled
        solved = self._solve_rows(weights)
        vars(self).setdefault("residuals", Residuals.of(*solved[:3]))
        return solved.effect, solved.unscaled

    def in_basis(self, weights: Floats) -> Matrix:
        """A contrast's rows, as weights on the columns of the basis."""
        return (as_sparse(weights) if self._sparse else weights) @ self._coefficients

    def influence(self, weights: Floats) -> Floats:
        """Each sample's part in each row of a contrast, without gaps, weights or blocks."""
        return np.asarray(weights @ self._coefficients @ self._basis.T)

    def shares(self, weights: Floats) -> Floats:
        """Each sample's part in a contrast's variance, or in its sum of squares, without gaps."""
        if self._sparse and len(weights) > 1:
            ones = self.refit(np.ones((len(self.values), 1)), ErrorModel())
            full, smaller = (
                ones._solve_sparse(columns, by_sample="leverages").leverages[:, 0]
                for columns in (self.columns(), self.columns(weights))
            )
            return np.asarray((full - smaller) / (full - smaller).sum())
        influence = self.influence(weights)
        if self.errors.sample_weights is not None:
            influence = influence / np.sqrt(self.errors.sample_weights)
        if len(weights) > 1:
            _, singular, rows = np.linalg.svd(influence, full_matrices=False)
            influence = rows[singular > 1e-9 * singular[0]]
        return np.asarray((influence**2).sum(axis=0) / (influence**2).sum())

    def shifts_for(self, weights: Floats, effects: Floats) -> Floats:
        """The least shifts of the samples that come nearest to giving the rows these effects."""
        if not self._sparse:
            return np.asarray(np.linalg.lstsq(self.influence(weights), effects)[0])
        from scipy.sparse.linalg import lsqr

        rows = self.in_basis(weights)
        found = lsqr(rows, effects, atol=1e-13, btol=1e-13, conlim=0, iter_lim=10 * len(effects))
        return np.asarray(self._basis @ found[0])

    def unexplained(self, values: Floats) -> Floats:
        """What the design leaves of values by sample, without gaps, weights or blocks."""
        return np.asarray(values - self._basis @ (self._basis.T @ values))

    def plain_leverages(self) -> Floats:
        """Each sample's, without gaps, weights or blocks."""
        return np.asarray((self._basis * self._basis).sum(axis=1))

    def residual_maker(self) -> Floats:
        """What gives the residuals of a small design without gaps, under the sample weights."""
        weights = self.errors.sample_weights
        basis = self._basis if weights is None else self._basis * np.sqrt(weights)[:, None]
        basis = np.linalg.qr(basis)[0]
        return np.asarray(np.eye(len(basis)) - basis @ basis.T)

    def residuals_beside(self, *factors: Indices | Labels) -> Residuals:
        """Those left, without weights or blocks, if factors with these codes are fitted too."""
        columns = self.columns()
        for codes in factors:
            columns = columns.beside(codes[self._order])[0]
        return Residuals.of(*self.refit(errors=ErrorModel())._solve_sparse(columns)[:3])

    def by_sample(self) -> Floats:
        """The residuals, samples by features. With weights or blocks, they are whitened."""
        return self._solve(by_sample="residuals").residuals

    def with_leverages(self) -> tuple[Floats, Floats]:
        """The same residuals, and the share of each value in its fitted value."""
        solved = self._solve(by_sample="leverages")
        return solved.residuals, solved.leverages

    def likelihood_terms(self) -> tuple[Residuals, Floats]:
        """With blocks: what the residual likelihood needs, the log determinants among it."""
        solved = self._solve()
        return Residuals.of(*solved[:3]), solved.log_determinant

    @cached_property
    def reduced(self) -> Floats:
        """Uncorrelated residuals, `full_df` by features. A feature's first `df` are not NaN.

        Each is the standardized error of predicting one sample from those before it.
        """
        order = self._order[np.argsort(self._sort_keys(), kind="stable")]
        left = self._rotate(by_sample="reduced", order=order).residuals
        packed = np.argsort(np.isnan(left), axis=0, kind="stable")[: self.full_df]
        reduced = np.take_along_axis(left, packed, axis=0)
        reduced[:, self.residuals.flat_df > 0] = np.nan
        return reduced

    def _sort_keys(self) -> Floats:
        """Order the samples by the later digits of their residuals in the noisiest whole feature.

        That order ignores how samples and features were arranged, the data's units and fitted
        effects, and all other features. The leading digits would sort that feature's values, and
        so bias its reduced residuals.
        """
        squares = np.where(np.isnan(self.values).any(axis=0), 0, self.residuals.squares)
        anchor = squares.argmax()
        if squares[anchor] == 0:
            return np.zeros(len(self.values))
        residuals = self.take(np.array([anchor])).by_sample()[self._order, 0]
        return np.asarray((residuals / np.sqrt(squares[anchor]) * 1009 + 0.3) % 1)

    def _explained(self, weights: Floats, solved: _Solved) -> tuple[Floats, Floats, int]:
        """An F test's sum of squares and degrees of freedom, from the fit without the contrast."""
        columns = self.columns(weights)
        smaller = self._solve_sparse(columns)
        df = smaller.df - solved.df
        squares = np.maximum(smaller.squares - solved.squares, 0) * (df > 0)
        return squares, df, self.columns().size - columns.size

    def _solve(self, by_sample: str = "") -> _Solved:
        if self._sparse:
            return self._solve_sparse(self.columns(), by_sample=by_sample)
        return self._rotate(by_sample=by_sample)

    def _solve_rows(self, weights: Floats) -> _Solved:
        assert self._sparse
        return self._solve_sparse(self.columns(), as_sparse(weights) @ self._sparse.coefficients)

    def _solve_sparse(
        self, columns: Columns, contrasts: Matrix = None, by_sample: str = ""
    ) -> _Solved:
        of_blocks: list[int] = []
        if self.errors.blocks is not None:
            n_fixed = columns.size
            columns, places = columns.beside(self.errors.blocks[self._order])
            of_blocks = places[n_fixed:].tolist()
            if contrasts is not None:
                contrasts = contrasts @ indicators(places[:n_fixed])
        design = columns.rows, columns.size, self._order.astype(np.int32)
        rows = sparse_rows(np.empty((0, 0)) if contrasts is None else contrasts)
        found = _core.sparse_least_squares(
            self.values, *design, self._errors(), of_blocks, rows, by_sample, self.workers
        )
        return _Solved(*found)

    def _rotate(
        self,
        contrasts: Sequence[Floats] = (),
        tests: Sequence[Floats] = (),
        by_sample: str = "",
        order: Indices | None = None,
    ) -> _Solved:
        """By Givens rotations, which lose no digits where few values are left."""
        none = np.empty((0, self._basis.shape[1]))
        found = _core.least_squares(
            self.values,
            self._basis.toarray() if self._sparse else self._basis,
            (self._order if order is None else order).astype(np.int32),
            self._errors(),
            np.vstack([none, *contrasts]),
            np.vstack([none, *tests]),
            [len(rows) for rows in tests],
            by_sample,
            self.workers,
        )
        return _Solved(*found)

    def _errors(self) -> tuple[Floats, Floats | None, Labels | None, float, float]:
        errors = self.errors
        ones = np.ones(len(self.values))
        weights = ones if errors.sample_weights is None else errors.sample_weights
        return (
            weights,
            errors.value_weights,
            errors.blocks,
            errors.block_variance,
            errors.between_scale,
        )


def _span(rows: Floats) -> Floats:
    """Orthonormal rows with the same span."""
    lengths = np.abs(rows).max(axis=1, keepdims=True)
    _, singular, turn = np.linalg.svd(rows / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return np.asarray(turn[singular > COLLINEAR * singular[0]])
