"""The moments of the tail count F and the centre count C, up to order three.

Each is a sum of centered terms for one, two and three features, averaged over the correlations.
The terms come from Plackett's identity: a normal probability changes with a correlation by the
density at the region's corners, so it is an integral along the path from independence.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast._support.types import Floats
from mvrfast._support.validate import as_count, as_number
from mvrfast.dependence._quadrature import positive_half, triple_rule
from mvrfast.dependence._regions import Regions, Tail

_PAIRS = ((0, 0), (0, 1), (1, 1))
# Beyond this, no count of features could tell the correlations from none.
_INDEPENDENT = 1e30


@dataclass(frozen=True, eq=False, repr=False)
class CountMoments:
    """Moments of (F, C) when every feature is null.

    Attributes
    ----------
    mean
        Of F and C.
    second
        The central moments FF, FC and CC.
    third
        The central moments FFF, FFC, FCC and CCC.
    """

    mean: Floats
    second: Floats
    third: Floats

    @property
    def sd(self) -> Floats:
        return np.sqrt(self.second[::2])

    @property
    def correlation(self) -> float:
        return float(self.second[1] / self.sd.prod())

    def __repr__(self) -> str:
        f, c = (f"{mean:.5g} +- {sd:.3g}" for mean, sd in zip(self.mean, self.sd, strict=True))
        return f"CountMoments(F={f}, C={c}, correlation={self.correlation:.3f})"


def count_moments(
    n_features: int,
    alpha: float,
    *,
    threshold: float = 2.5,
    tail: Tail = "both",
    center: float = 1.0,
) -> CountMoments:
    """Give the moments of the tail and centre counts of `n_features` null z-values.

    Their correlations have the density (1 - rho^2)^alpha, and each triple that of an inverse
    Wishart matrix. The options are those of :func:`false_discoveries`.
    """
    regions = Regions.of(threshold, tail, center)
    return moments_of(as_count("n_features", n_features), as_alpha(alpha), regions)


def as_alpha(alpha: Any) -> float:
    return as_number("alpha", alpha, 0, np.inf)


def moments_of(n_features: int, alpha: float, regions: Regions) -> CountMoments:
    p, n = regions.probabilities, float(n_features)
    # The centered indicators of one feature: rows are its falling in the tail, centre or neither.
    values, chances = np.eye(3, 2) - p, np.append(p, 1 - p.sum())
    second = n * np.einsum("s,si,sj->ij", chances, values, values)
    third = n * np.einsum("s,si,sj,sk->ijk", chances, values, values, values)
    if alpha < _INDEPENDENT:
        pair = n * (n - 1) * _two_features(alpha, regions)
        # One feature's two centered indicators multiply to a sum of single ones, and a constant.
        products = np.einsum("ij,im->ijm", np.eye(2), np.eye(2)) - np.einsum(
            "j,im->ijm", p, np.eye(2)
        )
        products -= np.einsum("i,jm->ijm", p, np.eye(2))
        part = products @ pair + n * (n - 1) * (n - 2) * _three_features(alpha, regions)
        second += pair
        third += part + part.transpose(0, 2, 1) + part.transpose(2, 0, 1)
    return CountMoments(
        n * p, second[[0, 0, 1], [0, 1, 1]], third[[0, 0, 0, 1], [0, 0, 1, 1], [0, 1, 1, 1]]
    )


def _steps(regions: Regions) -> tuple[Floats, Floats]:
    """Each indicator as height * [|z| > edge], plus a constant.

    The correlations' law does not change when one z-value changes sign. So an indicator can be
    replaced by its even part, and one tail counts as half of both.
    """
    heights = np.array([1.0 if regions.tail == "both" else 0.5, -1.0])
    return np.array([regions.threshold, regions.center]), heights


def _path(n_nodes: int) -> tuple[Floats, Floats]:
    """A rule on (0, 1), crowded toward 1, where strong correlations make the integrand steep."""
    nodes, weights = np.polynomial.legendre.leggauss(n_nodes)
    u = (nodes[:, None] + 1) / 2
    return 1 - u**2, weights * u[:, 0]


def _density(a: float, b: float, rho: Floats) -> Floats:
    spread = 1 - rho**2
    exponent = (2 * a * b * rho - a**2 - b**2) / (2 * spread)
    return np.asarray(np.exp(exponent) / (2 * np.pi * np.sqrt(spread)))


def _two_features(alpha: float, regions: Regions) -> Floats:
    """The mean covariance of two features' indicators."""
    (edges, heights), (t, lengths) = _steps(regions), _path(32)
    rho, weights = positive_half(alpha, 32)
    covariance = np.empty((2, 2))
    for i, j in _PAIRS:
        corners = _density(edges[i], edges[j], t * rho) - _density(edges[i], -edges[j], t * rho)
        covariance[i, j] = covariance[j, i] = 2 * lengths @ corners @ (rho * weights)
    return covariance * np.outer(heights, heights)


def _three_features(alpha: float, regions: Regions) -> Floats:
    """At [i, j, k], the part of three indicators' mean product due to i's and j's correlation."""
    from scipy.special import ndtr

    n_nodes = 6 if alpha > 40 else 8 if alpha > 8 else 12 if alpha > 2 else 18
    (edges, heights), (t, lengths) = _steps(regions), _path(max(8, n_nodes))
    *correlations, weights = triple_rule(alpha, n_nodes)
    r12, r13, r23 = (t * rho for rho in correlations)
    first, second = (r13 - r12 * r23) / (1 - r12**2), (r23 - r12 * r13) / (1 - r12**2)
    sd = np.sqrt(1 - first * r13 - second * r23)
    weights = 2 * np.outer(lengths, weights * correlations[0])

    part = np.zeros((2, 2, 2))
    for (i, j), sign in itertools.product(_PAIRS, (1, -1)):
        corner = sign * weights * _density(edges[i], sign * edges[j], r12)
        mean = first * edges[i] + second * (sign * edges[j])
        for k, edge in enumerate(edges):
            change = ndtr((mean - edge) / sd) + ndtr((-mean - edge) / sd) - 2 * ndtr(-edge)
            part[i, j, k] += (corner * change).sum()
    part[1, 0] = part[0, 1]
    return np.asarray(part * np.einsum("i,j,k->ijk", heights, heights, heights))
