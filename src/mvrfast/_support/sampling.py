"""Picks some of the features, where all would take longer and tell no more."""

import numpy as np

from mvrfast._support.types import Indices, Mask

# A check of many samples looks at fewer features, so that it reads about this many values.
_AFFORDABLE_VALUES = 400_000


def affordable(n_samples: int, usual: int, fewest: int) -> int:
    """The number of features to look at."""
    return min(max(_AFFORDABLE_VALUES // n_samples, fewest), usual)


def spread_out(n: int, most: int) -> Indices:
    """Up to `most` positions below n: one from each of as many equal stretches.

    Steps of the golden ratio pick the place in each, so that no period in the data is followed.
    """
    if n <= most:
        return np.arange(n)
    bounds = np.arange(most + 1) * n // most
    shares = np.arange(1, most + 1) * (np.sqrt(5) - 1) / 2
    shares -= np.floor(shares)
    return np.asarray(bounds[:-1] + (shares * np.diff(bounds)).astype(np.intp))


def some_of(chosen: Mask, most: int) -> Indices:
    """The positions of up to `most` of the chosen ones."""
    positions = np.flatnonzero(chosen)
    return positions[spread_out(len(positions), most)]


def spread_over(n: int, most: int) -> Indices:
    """Up to `most` evenly spaced positions, the first and last among them."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(np.intp)
