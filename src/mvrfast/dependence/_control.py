"""The paper's control rule: the most generous threshold whose share of false ones is likely low."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvrfast._support.errors import AssumptionError
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Mask
from mvrfast.dependence._law import Law
from mvrfast.dependence._regions import Regions

# Thresholds that expect fewer null values are judged by this one's law, which errs toward caution.
_LEAST_EXPECTED = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class ControlResult:
    """The longest list of discoveries with P(F / discoveries > gamma) at most `lambda_`.

    Attributes
    ----------
    threshold
        The size of the last z-value on the list; infinite if the list is empty.
    discoveries
        For each feature, whether it is on the list.
    n_discoveries
        The list's length.
    probability
        P(F / discoveries > gamma) for this list; 0 if it is empty.
    gamma, lambda_
        What was asked.
    notes
        The warnings that the search gave.
    """

    threshold: float
    discoveries: Mask
    n_discoveries: int
    probability: float
    gamma: float
    lambda_: float
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        return (
            f"ControlResult({self.n_discoveries:,} at threshold {self.threshold:.3f}, "
            f"P(share > {self.gamma:g}) = {self.probability:.3f})"
        )


def control(
    z: Floats,
    regions: Regions,
    fit: Callable[[float], Law],
    n_center: int,
    gamma: float,
    lambda_: float,
) -> ControlResult:
    """Search the observed z-values beyond the centre, by branch and bound.

    F can only grow as the threshold falls. So its quantile at one threshold rules out every more
    generous list that is still too short to hold that many false discoveries.
    """
    from scipy.special import ndtri

    depth = regions.depth(z)
    levels, ties = np.unique(depth[depth > regions.center], return_counts=True)
    levels, lengths = levels[::-1], np.cumsum(ties[::-1])
    n_tails = 2 if regions.tail == "both" else 1
    strictest = -ndtri(_LEAST_EXPECTED / n_tails / (~np.isnan(z)).sum())
    strictest = max(strictest, np.nextafter(regions.center, np.inf))
    allowed = np.floor(gamma * lengths + 1e-9)
    laws: dict[float, Law | None] = {}

    def exceeding(at: int) -> tuple[float, float]:
        """P(F > allowed) for one list, and the count that F exceeds with at most lambda_."""
        threshold = float(min(levels[at], strictest))
        if threshold not in laws:
            try:
                laws[threshold] = fit(threshold)
            except AssumptionError:
                laws[threshold] = None
        # Fits fail next to the centre, so one failure rules out all that is more generous.
        if (law := laws[threshold]) is None:
            return 1.0, np.inf
        support, pmf = law.given(n_center)
        quantile = support[np.searchsorted(np.cumsum(pmf)[:-1], 1 - lambda_)]
        return float(pmf[support > allowed[at]].sum()), float(quantile)

    # Each entry is a range of lists, and a count of false discoveries that all of them must allow.
    pending, best, probability = [(0, len(levels), 0.0)], -1, 0.0
    while pending:
        first, end, needed = pending.pop()
        first = max(first, best + 1, int(np.searchsorted(allowed, needed)))
        if first >= end:
            continue
        middle = int(np.sqrt((first + 1) * end) - 0.5)
        chance, quantile = exceeding(middle)
        if chance <= lambda_:
            best, probability = middle, chance
        pending += [(first, middle, needed), (middle + 1, end, max(needed, quantile))]

    threshold = float(levels[best]) if best >= 0 else np.inf
    judged = [
        laws[level] for level in sorted(laws, reverse=True) if level <= min(threshold, strictest)
    ]
    notes = []
    if any(law is None for law in judged[:2]):
        notes.append(
            Note("no_fit", "the fit fails at more generous thresholds, so a longer list might pass")
        )
    if best >= 0 and judged[0] is not None and judged[0].is_cut_off(n_center):
        notes.append(
            Note(
                "truncated",
                "the truncation cuts off the law at this threshold; the list may be too long",
            )
        )
    called = depth >= threshold if best >= 0 else np.zeros(len(z), bool)
    return ControlResult(
        threshold, called, int(called.sum()), probability, gamma, lambda_, tuple(notes)
    )
