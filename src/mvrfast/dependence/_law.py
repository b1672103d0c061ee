"""The maximum-entropy law of (F, C), on a mesh that sizes itself, and F's law given C."""

import math
from dataclasses import dataclass

import numpy as np

from mvrfast._support.errors import AssumptionError
from mvrfast._support.types import Floats, Indices
from mvrfast.dependence._moments import CountMoments
from mvrfast.kernels import MaxentFit, MaxentMesh
from mvrfast.kernels._internal import POWERS

# The mesh is refined until the conditional mean moves by less than this share of itself.
_SETTLED = 2e-3
# A tail count that is nearly always 0 still needs room for three moments.
_FEWEST_COUNTS = 8


@dataclass(frozen=True)
class Domain:
    """The counts within `truncation` standard deviations of their means (equation B.3)."""

    lows: tuple[int, ...]
    highs: tuple[int, ...]
    n_features: int
    truncation: float

    @classmethod
    def of(cls, moments: CountMoments, n_features: int, truncation: float) -> "Domain":
        reach = np.minimum(truncation * moments.sd, n_features)
        lows = np.maximum(np.floor(moments.mean - reach), 0)
        highs = np.minimum(np.maximum(np.ceil(moments.mean + reach), _FEWEST_COUNTS), n_features)
        return cls(tuple(map(int, lows)), tuple(map(int, highs)), n_features, truncation)

    @property
    def is_whole(self) -> bool:
        return self.lows == (0, 0) and self.highs == (self.n_features, self.n_features)

    def holds(self, n_center: int) -> bool:
        return self.lows[1] <= n_center <= min(self.highs[1], self.n_features - self.lows[0])


@dataclass(frozen=True, eq=False)
class Law:
    """A converged fit, in counts standardized by `moments`."""

    moments: CountMoments
    domain: Domain
    fit: MaxentFit
    mesh_shape: tuple[int, int]

    def log_density(self, f: Floats | Indices, c: Floats | Indices | int) -> Floats:
        x, y = ((v - self.moments.mean[i]) / self.moments.sd[i] for i, v in enumerate((f, c)))
        terms = zip(self.fit.multipliers, POWERS, strict=False)
        rows = [0.0] * 4
        for multiplier, (i, j) in terms:
            rows[i] = rows[i] + multiplier * y**j
        return np.asarray(
            ((rows[3] * x + rows[2]) * x + rows[1]) * x + rows[0] - self.fit.log_partition
        )

    def given(self, n_center: int) -> tuple[Indices, Floats]:
        """Every count that F can have, and its probability."""
        most = min(self.domain.highs[0], self.domain.n_features - n_center)
        support = np.arange(self.domain.lows[0], most + 1)
        logs = self.log_density(support, n_center)
        pmf = np.exp(logs - logs.max())
        return support, pmf / pmf.sum()

    def is_cut_off(self, n_center: int) -> bool:
        """Whether the truncation, not the data, sets how large F can be."""
        support, pmf = self.given(n_center)
        top = pmf[-max(1, len(pmf) // 20) :].sum()
        return bool(support[-1] < self.domain.n_features - n_center and top > 0.1)

    def mean_given(self, n_center: int) -> float:
        support, pmf = self.given(n_center)
        return float((support * pmf).sum())


def fit_law(
    moments: CountMoments, n_features: int, n_center: int, order: int, truncation: float
) -> Law:
    """Fit at `truncation`, or at the first wider one that can meet the moments."""
    domain = Domain.of(moments, n_features, truncation)
    check_in_range(moments, domain, n_center)
    while isinstance(law := fit_on(moments, domain, n_center, order), str):
        if domain.is_whole:
            raise AssumptionError(
                "convergence",
                f"the maximum-entropy fit of order {order} did not converge at any truncation "
                f"({law}), with {moments.mean[0]:.3g} null values expected in the tail; try a "
                "threshold that is neither next to the centre nor far out, or order 2",
            )
        wider = domain
        while (wider.lows, wider.highs) == (domain.lows, domain.highs):
            wider = Domain.of(moments, n_features, math.ceil(1.25 * wider.truncation))
        domain = wider
    return law


def fit_on(moments: CountMoments, domain: Domain, n_center: int, order: int) -> Law | str:
    """Refine the mesh until the answer settles. Returns the reason if there is no answer."""
    central = np.concatenate([[0, 0], moments.second, moments.third])
    target = (central / (moments.sd ** np.array(POWERS)).prod(axis=1))[: 5 if order == 2 else 9]
    # A standardized count that stays below h has a skewness below h - 1 / h.
    highest = (domain.highs[0] - moments.mean[0]) / moments.sd[0]
    if order == 3 and target[5] >= highest - 1 / highest:
        return "infeasible"

    last: Law | None = None
    for fineness in (1, 2, 4, 8, 16):
        mesh, exact = _mesh(moments, domain, fineness)
        fit = mesh.fit(target, start=last.fit.multipliers if last else None)
        if not fit.converged:
            return fit.status
        law = Law(moments, domain, fit, mesh.shape)
        mean = law.mean_given(n_center)
        if exact or (last and abs(mean - last.mean_given(n_center)) <= _SETTLED * mean + 1e-3):
            return law
        last = law
    return "the answer still moves with the mesh"


def check_in_range(moments: CountMoments, domain: Domain, n_center: int) -> None:
    if domain.holds(n_center):
        return
    deviation = (n_center - moments.mean[1]) / moments.sd[1]
    cause = (
        "too many features may have changed, or a batch effect follows the groups"
        if deviation < 0
        else "the z-values are too narrow, as they are when samples are paired or blocked"
    )
    raise AssumptionError(
        "center",
        f"the centre count, {n_center:,}, is {abs(deviation):.1f} standard deviations from its "
        f"mean, and outside the fitted range of {domain.lows[1]:,} to {domain.highs[1]:,} "
        f"(truncation {domain.truncation:g}); {cause}",
    )


def _mesh(moments: CountMoments, domain: Domain, fineness: int) -> tuple[MaxentMesh, bool]:
    """The mesh, and whether it has every count."""
    f, c = (_counts(domain.lows[i], domain.highs[i], moments.sd[i], fineness) for i in (0, 1))
    x, y = ((counts - moments.mean[i]) / moments.sd[i] for i, counts in enumerate((f, c)))
    stops = np.searchsorted(c, domain.n_features - f, side="right")
    mesh = MaxentMesh(x, y, x_weights=_weights(f), y_weights=_weights(c), stops=stops)
    return mesh, all(len(counts) == counts[-1] - counts[0] + 1 for counts in (f, c))


def _counts(low: int, high: int, sd: float, fineness: int) -> Indices:
    """Steps of 1 at both ends, where mass piles up, that grow toward a fraction of sd."""
    growth, longest = 0.25 / fineness, max(sd / 5, (high - low) / 200) / fineness
    ramp = np.maximum(1, (1 + growth) ** np.arange(math.log(max(longest, 1)) / math.log1p(growth)))
    offsets = np.cumsum([0, *np.ones(4 * fineness), *np.floor(ramp)])
    offsets = offsets[offsets <= (high - low) / 2]
    start, stop = low + offsets[-1], high - offsets[-1]
    middle = np.linspace(start, stop, math.ceil((stop - start) / max(longest, 1)) + 1)
    return np.unique(
        np.concatenate([low + offsets, np.rint(middle), high - offsets]).astype(np.intp)
    )


def _weights(counts: Indices) -> Floats:
    """Sum over all whole numbers what lies on straight lines between the nodes."""
    gaps = np.diff(counts, prepend=counts[0] - 1, append=counts[-1] + 1)
    return np.asarray((gaps[:-1] + gaps[1:]) / 2)
