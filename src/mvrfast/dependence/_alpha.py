"""Estimates alpha, the exponent of the correlations' density (1 - rho^2)^alpha, from residuals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvrfast import kernels
from mvrfast._support.errors import AssumptionError, counted
from mvrfast._support.notes import Note
from mvrfast._support.progress import Progress
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats
from mvrfast.dependence._quadrature import positive_half

ROUTES = ("auto", "pairs", "gram")
# All pairs of this many features take under a second.
_MOST_FOR_PAIRS = 30_000
_MOST_FOR_PICTURES = 2000


@dataclass(frozen=True)
class Alpha:
    value: float
    route: str
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class SomePairs:
    """The Fisher transforms of some features' correlations, and their variance by chance alone."""

    fisher: Floats
    noise: float

    @classmethod
    def of(cls, residuals: Floats, df: int) -> "SomePairs | None":
        some = residuals[:, spread_out(residuals.shape[1], _MOST_FOR_PICTURES)]
        if some.shape[1] < 2 or df < 2:
            return None
        units = some / np.linalg.norm(some, axis=0)
        # Each feature is paired with twenty others, so that many features take part.
        pairs = [np.einsum("ig,ig->g", units[:, k:], units[:, :-k]) for k in range(1, 200, 10)]
        correlations = np.concatenate(pairs)
        return cls(np.arctanh(correlations[np.abs(correlations) < 1 - 1e-9]), _fisher_noise(df))


def _fisher_noise(df: int) -> float:
    from scipy.special import zeta

    return float(zeta(2, (df - 1) / 2)) / 2


def estimate_alpha(residuals: Floats, df: int, route: str, workers: int, report: Progress) -> Alpha:
    """Match the mean square of the sample correlations, or of their Fisher transforms."""
    n_features = residuals.shape[1]
    n_pairs = n_features * (n_features - 1) / 2
    if route == "gram" or (route == "auto" and n_features > _MOST_FOR_PAIRS):
        excess = (_gram_squares(residuals) - n_features) / 2 / n_pairs - 1 / df
        return Alpha(_solve(excess, 1 / df, n_pairs, df, np.tanh), "gram")
    found = kernels.fisher_pairs(residuals, workers=workers, progress=report)
    noise = _fisher_noise(df)
    if found.n_pairs < n_pairs / 2:
        raise AssumptionError("dependence", "most features have the same residuals, up to a factor")
    # With few samples, some pairs come this close by chance.
    copies = Note(
        "copied_features",
        f"alpha leaves out {counted(found.n_copies, 'pair')} of features with equal residuals",
    )
    notes = (copies,) if found.n_copies > max(10, 1e-4 * n_pairs) else ()
    return Alpha(_solve(found.mean_square - noise, noise, n_pairs, df, np.asarray), "pairs", notes)


def _gram_squares(residuals: Floats) -> float:
    """The sum of all squared correlations is that of the samples' squared inner products."""
    gram = np.zeros((len(residuals), len(residuals)))
    for start in range(0, residuals.shape[1], 8192):
        block = residuals[:, start : start + 8192]
        units = block / np.linalg.norm(block, axis=0)
        gram += np.einsum("ig,jg->ij", units, units)
    return float((gram**2).sum())


def _solve(
    excess: float, noise: float, n_pairs: float, df: int, scale: Callable[[Floats], Floats]
) -> float:
    """Find the alpha at which the mean of scale(Fisher's transform)^2 is `excess` above noise."""
    # Without correlation the pairs are pairwise independent, and a square's sd is near 1.5 means.
    if excess <= 2 * 1.5 * noise / np.sqrt(n_pairs):
        return np.inf
    null = _mean_squares(np.zeros(1), df, scale)[0]

    def expected(variance: float) -> float:
        rho, weights = positive_half((1 / variance - 3) / 2, 24)
        return float(weights @ _mean_squares(rho, df, scale) - null)

    if excess >= expected(1 / 3):
        raise AssumptionError(
            "dependence",
            "the features are more strongly correlated than the model allows (alpha is below 0); "
            "look for batches, pairing or an outlying sample, and take logarithms of raw data",
        )
    # The excess is nearly proportional to the correlations' variance, so rescaling converges fast.
    variance = min(excess, 1 / 3)
    for _ in range(100):
        factor = excess / expected(variance)
        variance = min(variance * factor**0.9, 1 / 3)
        if abs(factor - 1) < 1e-7:
            break
    return (1 / variance - 3) / 2


def _mean_squares(rho: Floats, df: int, scale: Callable[[Floats], Floats]) -> Floats:
    """For each true correlation, a mean over Hotelling's (1953) density of the sample's."""
    tau = np.arctanh(rho)[:, None] + np.linspace(-12, 12, 81) / np.sqrt(df - 1.5)
    product = rho[:, None] * np.tanh(tau)
    series = np.ones_like(tau)
    for k in range(20, 0, -1):
        series = 1 + series * (1 + product) * ((k - 0.5) ** 2 / (2 * k * (df - 0.5 + k)))
    logs = (1 - df) * np.log(np.cosh(tau)) + (0.5 - df) * np.log1p(-product)
    density = series * np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray((density * scale(tau) ** 2).sum(axis=1) / density.sum(axis=1))
