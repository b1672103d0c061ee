"""The maximum-entropy law with given moments on a mesh, by a damped Newton method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mvrfast import _core
from mvrfast._support import validate
from mvrfast._support.errors import InputError
from mvrfast._support.types import Floats, Indices

# The powers of x and y in each monomial, in the order of multipliers and moments.
POWERS = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3))
_LARGEST = 1e30
# A larger mesh gets its starting point from one with a third of the nodes on each axis.
_COARSEST, _STRIDE = 10_000, 3


@dataclass(frozen=True, eq=False, repr=False)
class MaxentFit:
    """The last step of :meth:`MaxentMesh.fit`. Use it only if it `converged`.

    Attributes
    ----------
    multipliers, log_partition
        A node's probability is its weight times exp(multipliers . monomials - log_partition).
    status
        "converged"; "infeasible", if it is proven that no law on the mesh has these moments;
        "stalled", if no step helps; or "too many iterations".
    error
        The largest difference between a fitted moment and its target.
    n_iterations
        The Newton steps taken on the whole mesh.
    """

    multipliers: Floats
    log_partition: float
    status: str
    error: float
    n_iterations: int

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def __repr__(self) -> str:
        return f"MaxentFit({self.status}, error={self.error:.2g}, n_iterations={self.n_iterations})"


class MaxentMesh:
    """Laws on a mesh that are proportional to weight * exp(a polynomial in x and y).

    Multipliers and moments belong to the monomials x, y, x^2, xy, y^2 (order two), followed by
    x^3, x^2 y, x y^2, y^3 (order three). Standardize both axes first.

    Parameters
    ----------
    x, y
        Increasing nodes.
    x_weights, y_weights
        Positive; by default 1. A node's weight is their product.
    stops
        For a mesh that is no rectangle: row i has only the first ``stops[i]`` nodes of y.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        x_weights: ArrayLike | None = None,
        y_weights: ArrayLike | None = None,
        stops: ArrayLike | None = None,
    ) -> None:
        self._x, self._y = _as_axis("x", x, x_weights), _as_axis("y", y, y_weights)
        n_rows, n_columns = self.shape
        given = np.full(n_rows, n_columns) if stops is None else np.asarray(stops)
        valid = given.shape == (n_rows,) and given.dtype.kind in "iu"
        if not (valid and given.min() >= 0 and 0 < given.max() <= n_columns):
            raise InputError(
                f"stops must be {n_rows} whole numbers from 0 to {n_columns}, not all 0"
            )
        self._stops = given.astype(np.int64)
        self._native = _core.Mesh(*self._x, *self._y, self._stops)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._x[0]), len(self._y[0])

    def evaluate(
        self, multipliers: ArrayLike, *, workers: int | None = 1
    ) -> tuple[float, Floats, Floats]:
        """Give the log partition function, its gradient and its Hessian, from one pass.

        The gradient holds the monomials' means, and the Hessian their covariances.
        """
        given = _as_monomials("multipliers", multipliers)
        found = self._native.evaluate(given, validate.as_workers(workers))
        if not np.isfinite(found[0]):
            raise InputError("the multipliers are so large that the polynomial overflows")
        return found

    def fit(
        self,
        moments: ArrayLike,
        *,
        start: ArrayLike | None = None,
        tolerance: float = 1e-8,
        max_iterations: int = 500,
        workers: int | None = 1,
    ) -> MaxentFit:
        """Find the law of largest entropy whose monomials have these means.

        Parameters
        ----------
        start
            Multipliers to start from. By default, those of a coarser mesh, or of a normal law.
        tolerance
            The largest error allowed in a moment.
        """
        target = _as_monomials("moments", moments)
        first = None if start is None else _as_monomials("start", start)
        if first is not None and len(first) != len(target):
            raise InputError(f"start must have {len(target)} multipliers, not {len(first)}")
        tolerance = validate.as_share("tolerance", tolerance)
        limit = validate.as_count("max_iterations", max_iterations)
        return self._fit(target, first, tolerance, limit, validate.as_workers(workers))

    def __repr__(self) -> str:
        return "MaxentMesh({} x {})".format(*self.shape)

    def _fit(
        self, target: Floats, start: Floats | None, tolerance: float, limit: int, workers: int
    ) -> MaxentFit:
        if start is None and self._coarse is not None:
            rough = self._coarse._fit(target, None, max(tolerance, 1e-3), limit, workers)
            start = rough.multipliers if rough.converged else None
        # No law on the mesh has an entropy below this, and the dual never falls below the entropy.
        floor = np.log(self._x[1].min()) + np.log(self._y[1].min())
        multipliers = _normal_start(target) if start is None else start
        log_partition, means, hessian = self._native.evaluate(multipliers, workers)
        damping = 1.0
        for iteration in range(limit + 1):
            dual, gradient = log_partition - multipliers @ target, means - target
            error = float(np.abs(gradient).max())
            if error <= tolerance or dual < floor - 1e-6 or iteration == limit:
                status = "infeasible" if dual < floor - 1e-6 else "too many iterations"
                status = "converged" if error <= tolerance else status
                break
            step = _newton_step(gradient, hessian)
            slope, damping = gradient @ step, min(1, 4 * damping)
            # Near the solution, the gain is lost in the rounding of the dual's terms.
            rounding = 1e-13 * (1 + np.abs(multipliers) @ np.abs(target))
            while damping > 1e-30:
                trial = multipliers + damping * step
                found = self._native.evaluate(trial, workers)
                if found[0] - trial @ target <= dual + 1e-4 * damping * slope + rounding:
                    break
                damping /= 2
            else:
                status = "stalled"
                break
            multipliers, (log_partition, means, hessian) = trial, found
        return MaxentFit(multipliers, log_partition, status, error, iteration)

    @cached_property
    def _coarse(self) -> "MaxentMesh | None":
        if np.prod(self.shape) <= _COARSEST:
            return None
        (x, x_weights, rows), (y, y_weights, columns) = _thinned(*self._x), _thinned(*self._y)
        stops = np.searchsorted(columns, self._stops[rows])
        if not stops.any():
            return None
        return MaxentMesh(x, y, x_weights=x_weights, y_weights=y_weights, stops=stops)


def _thinned(nodes: Floats, weights: Floats) -> tuple[Floats, Floats, Indices]:
    """Keep some nodes, the ends among them, and share the others' weights between neighbours."""
    stride = _STRIDE if len(nodes) > 20 * _STRIDE else 1
    kept = np.append(np.arange(0, len(nodes) - 1, stride), len(nodes) - 1)
    below, share = np.divmod(np.interp(nodes, nodes[kept], np.arange(len(kept))), 1)
    at = below.astype(np.intp)
    shared = np.bincount(np.append(at, at + 1), np.append(1 - share, share) * np.tile(weights, 2))
    return nodes[kept], shared[: len(kept)].astype(float), kept


def _normal_start(target: Floats) -> Floats:
    """A normal law that is wider than the target, so that no part of the mesh is left empty."""
    mean = target[:2]
    covariance = target[[[2, 3], [3, 4]]] - np.outer(mean, mean)
    start = np.zeros(len(target))
    if np.linalg.eigvalsh(covariance)[0] > 1 / _LARGEST:
        precision = np.linalg.pinv(covariance) / 4
        start[:2], start[2:5] = precision @ mean, precision[[0, 0, 1], [0, 1, 1]] * [-0.5, -1, -0.5]
    return start


def _newton_step(gradient: Floats, hessian: Floats) -> Floats:
    """Directions in which the law has next to no variance get a long but finite step."""
    if not np.isfinite(hessian).all():
        return -gradient
    scale = np.sqrt(np.maximum(np.diag(hessian), 1e-12))
    values, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
    return np.asarray(
        -(vectors @ (vectors.T @ (gradient / scale) / np.maximum(values, 1e-13))) / scale
    )


def _as_axis(name: str, nodes: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats]:
    values = validate.as_floats(name, nodes).copy()
    if values.ndim != 1 or not len(values) or not (np.abs(values) < _LARGEST).all():
        raise InputError(f"{name} must be a list of nodes, each below {_LARGEST:g} in size")
    if (np.diff(values) <= 0).any():
        raise InputError(f"the nodes of {name} must increase")
    masses = np.ones(len(values)) if weights is None else validate.as_floats(name, weights).copy()
    if masses.shape != values.shape or not ((masses > 1 / _LARGEST) & (masses < _LARGEST)).all():
        raise InputError(
            f"{name}_weights must be one number per node, from {1 / _LARGEST:g} to {_LARGEST:g}"
        )
    return values, masses


def _as_monomials(name: str, given: ArrayLike) -> Floats:
    values = validate.as_floats(name, given).copy()
    if values.shape not in ((5,), (9,)) or not (np.abs(values) < _LARGEST).all():
        raise InputError(
            f"{name} must be 5 numbers (order two) or 9 (order three), below {_LARGEST:g} in size"
        )
    return values
