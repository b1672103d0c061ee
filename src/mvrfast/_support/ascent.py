"""Maximizes a log likelihood in a few parameters, without the import time of scipy.optimize."""

from collections.abc import Callable

import numpy as np

from mvrfast import _core
from mvrfast._support.types import Floats


def maximize(
    terms: Callable[[Floats], tuple[Floats, Floats]],
    weights: Floats,
    start: Floats,
    precision: Floats | float,
) -> Floats:
    """The mode under independent normal priors that have this `precision` around `start`.

    `terms` gives each observation's log likelihood, and its gradient as a column.
    """

    def sums(point: Floats, with_products: bool) -> tuple[float, Floats, Floats]:
        logs, gradients = terms(point)
        slope = np.einsum("ig,g->i", gradients, weights)
        products = (
            np.einsum("ig,jg->ij", gradients * weights, gradients) if with_products else slope
        )
        return float((weights * logs).sum()), slope, products

    ridge = np.broadcast_to(precision, start.shape)
    return np.array(_core.maximize(sums, start.tolist(), ridge.tolist()))
