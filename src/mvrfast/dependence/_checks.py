"""Signs that more features have changed than the method allows."""

import numpy as np

from mvrfast._support.errors import AssumptionError
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats
from mvrfast.dependence._moments import CountMoments

# The method assumes that at most the first share of features changed, and is refused at the second.
_MANY_CHANGED, _TOO_MANY_CHANGED = 0.1, 0.2


def check_changed(
    z: Floats, n_features: int, n_center: int, moments: CountMoments, center: float
) -> list[Note]:
    """Estimate the share of changed features, cautiously, from what dependence cannot explain.

    Dependence seldom empties the centre by three standard deviations. And it widens the z-values
    as a whole, so it does not fill the far tails beyond a normal law as wide as the centre implies.
    """
    from scipy.special import erfinv, ndtr

    lowest_null = moments.mean[1] - 3 * moments.sd[1]
    share = 1 - n_center / lowest_null if lowest_null > 0 else 0.0
    narrowing = np.sqrt(2) * erfinv(min(n_center / n_features, 1 - 1e-9)) / center
    share = max(share, (np.abs(z) >= 3).sum() / n_features - 2 * ndtr(-3 * narrowing))
    message = (
        f"some {share:.0%} of the features seem changed, beyond what dependence explains; "
        f"the method assumes at most {_MANY_CHANGED:.0%}, and counts the rest as false discoveries"
    )
    if share > _TOO_MANY_CHANGED:
        raise AssumptionError("changed", message)
    return [Note("many_changed", message)] if share > _MANY_CHANGED else []


def unexplained_notes(t: Floats, residuals: Floats, df: int) -> list[Note]:
    """Regress t on the features' residual patterns, which takes out the factors that they share.

    What is left should fill the centre as a null t does. This sees through strong dependence, but
    not through factors that the residuals lack, so it only warns.
    """
    from scipy.special import ndtr, stdtrit

    step = max(1, len(t) // 50_000)
    t, units = t[::step], residuals[:, ::step] / np.linalg.norm(residuals[:, ::step], axis=0)
    shared = np.linalg.lstsq(units @ units.T, units @ np.clip(t, -4, 4), rcond=1e-10)[0] @ units
    share = 1 - np.mean(np.abs(t - shared) <= stdtrit(df, ndtr(1))) / (2 * ndtr(1) - 1)
    note = Note(
        "many_changed",
        f"some {share:.0%} of the features seem changed, beyond what the residuals' patterns "
        f"explain; the method assumes at most {_MANY_CHANGED:.0%}, so the estimate may be too high",
    )
    return [note] if share > 0.25 + 1 / np.sqrt(len(t)) else []


def median_z_notes(z: Floats) -> list[Note]:
    """Standardizing a sample moves its null features against changes that go one way."""
    known = z[~np.isnan(z)]
    middle = np.median(known)
    note = Note(
        "shifted_z",
        f"the median z-value is {middle:.2f}; if most changes go one way, standardizing the "
        "samples shifts all the others, so try without it",
    )
    return [note] if abs(middle) > 0.3 + 3 / np.sqrt(len(known)) else []
