"""Gauss rules for the correlations' densities."""

import numpy as np

from mvrfast._support.types import Floats


def correlation_rule(alpha: float, n_nodes: int) -> tuple[Floats, Floats]:
    """Nodes and probabilities for the density proportional to (1 - rho^2)^alpha.

    This is Golub and Welsch's method. SciPy's rules overflow as alpha grows.
    """
    k = np.arange(1, n_nodes)
    width = 2 * (k + alpha)
    beside = np.sqrt(k / (width + 1) * ((k + 2 * alpha) / (width - 1)))
    nodes, vectors = np.linalg.eigh(np.diag(beside, -1))
    return (nodes - nodes[::-1]) / 2, vectors[0] ** 2


def positive_half(alpha: float, n_nodes: int) -> tuple[Floats, Floats]:
    """The rule of twice as many nodes, for an even function."""
    nodes, weights = correlation_rule(alpha, 2 * n_nodes)
    return nodes[n_nodes:], 2 * weights[n_nodes:]


def triple_rule(alpha: float, n_nodes: int) -> tuple[Floats, Floats, Floats, Floats]:
    """rho12, rho13, rho23 and their probabilities under equation 33.

    Flipping a variable's sign leaves that density as it is, so the first two are kept positive.
    """
    direct, direct_weights = positive_half(alpha + 0.5, n_nodes)
    partial, partial_weights = correlation_rule(alpha, 2 * n_nodes)
    r12, r13, r = np.meshgrid(direct, direct, partial, indexing="ij")
    r23 = r12 * r13 + r * np.sqrt((1 - r12**2) * (1 - r13**2))
    weights = np.einsum("i,j,k->ijk", direct_weights, direct_weights, partial_weights)
    weights *= np.exp((alpha + 2) * (np.log1p(-(r**2)) - np.log1p(-(r23**2))))
    return r12.ravel(), r13.ravel(), r23.ravel(), weights.ravel() / weights.sum()
