"""The simulation models 13 and 14 of Dazard and Rao (2012)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mvrfast._core import require_memory
from mvrfast._support import validate
from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.types import Floats, Mask, Seed


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A simulated experiment, with its truth.

    Attributes
    ----------
    X
        Samples by features, on the raw scale.
    groups
        Each sample's group: "G1", "G2" and so on.
    changed
        Whether each feature's true means differ between the groups.
    means
        The true mu, groups by features; 0 for unchanged features.
    seed
        The seed that repeats this simulation.
    """

    X: Floats
    groups: NDArray[np.str_]
    changed: Mask
    means: Floats
    seed: int

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.X), 'sample')}, {counted(len(self.changed), 'feature')}"
        return f"Simulation({sizes}, {self.changed.sum():,} changed)"


def simulate(
    *,
    model: Literal[13, 14] = 14,
    n_features: int = 1000,
    n_samples: Sequence[int] = (5, 5),
    changed: float = 0.2,
    background: float | Sequence[float] = 15.0,
    rho: float | Sequence[float] | None = None,
    nu: float | Sequence[float] | None = None,
    rng: Seed = 0,
) -> Simulation:
    """Draw data whose variance grows with the mean and differs between groups.

    With eta and epsilon standard normal, a value in group g is::

        model 13:  background + mu * exp(rho * eta) + nu * epsilon
        model 14:  mu + (mu + background) * exp(rho * eta) + nu * epsilon

    For an unchanged feature mu is 0. For a changed one it is exponential, with a mean that is drawn
    once per group, uniformly from 1 to 10. The defaults are those of the paper's section 5.1.

    Parameters
    ----------
    n_samples
        The size of each group.
    changed
        The probability that a feature is changed.
    background, rho, nu
        One number for all groups, or one per group. From the first group to the last, `rho`
        rises by default from 0.1 to 0.2, and `nu` from 1 to 3.
    rng
        A seed, a NumPy ``Generator`` to draw one from, or None for a fresh one.
    """
    if not validate.is_integer(model) or model not in (13, 14):
        raise InputError(f"model must be 13 or 14, not {listed([model])}")
    n_features = validate.as_count("n_features", n_features)
    sizes = validate.as_counts("n_samples", n_samples)
    require_memory("the simulation", 48 * (n_features + 2) * (sum(sizes) + 1))
    share = validate.as_floats("changed", changed)
    if share.size != 1 or not 0 <= share.item() <= 1:
        raise InputError(f"changed must be a probability from 0 to 1, not {listed([changed])}")
    level = _per_sample("background", background, sizes)
    rising = np.linspace(0, 1, len(sizes))
    multiplicative = _per_sample("rho", 0.1 + 0.1 * rising if rho is None else rho, sizes)
    additive = _per_sample("nu", 1 + 2 * rising if nu is None else nu, sizes)
    if multiplicative.max() > 20:
        raise InputError("rho is the sd of a logarithm, and must be at most 20")
    seed = validate.as_seed(rng)

    random = np.random.default_rng(seed)
    is_changed = random.random(n_features) < share.item()
    typical = random.uniform(1, 10, size=(len(sizes), 1))
    means = random.exponential(typical, size=(len(sizes), n_features)) * is_changed
    mu = np.repeat(means, sizes, axis=0)
    factor = np.exp(multiplicative * random.standard_normal(mu.shape))
    signal = level + mu * factor if model == 13 else mu + (mu + level) * factor
    X = signal + additive * random.standard_normal(mu.shape)
    groups = np.repeat([f"G{i + 1}" for i in range(len(sizes))], sizes)
    return Simulation(X, groups, is_changed, means, seed)


def _per_sample(name: str, value: Any, sizes: list[int]) -> Floats:
    values = validate.as_floats(name, value).ravel()
    if len(values) not in (1, len(sizes)):
        raise InputError(
            f"{name} has {len(values)} values for {counted(len(sizes), 'group')}; "
            "give one for all groups, or one for each"
        )
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError(f"{name} must be finite and not negative, but is {listed([value])}")
    return np.repeat(np.broadcast_to(values, len(sizes)), sizes)[:, None]
