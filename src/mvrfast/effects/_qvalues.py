"""From each feature's odds of a change to q-values."""

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.effects._mixture import chance

# Many certain calls would else carry features along that are probably unchanged. So a feature's own
# chance is at most a multiple of its q-value, which grows with the residual degrees of freedom.
_DF, _MOST_LOCAL_OVER_Q = (6, 12), (4, 6)


def qvalues_from_odds(log_odds: Floats, lowest: float, df: int) -> Floats:
    """The mean chance to be unchanged among the features with such odds or higher, or `lowest`."""
    falling = np.argsort(-log_odds)
    local = chance(-log_odds[falling])
    mean = np.cumsum(local) / np.arange(1, len(local) + 1)
    # Equal odds get the value of the last of them.
    last = np.append(np.diff(log_odds[falling]) != 0, True)
    mean = np.minimum.accumulate(np.where(last, mean, 1)[::-1])[::-1]
    found = np.empty(len(local))
    found[falling] = np.maximum(
        np.maximum(mean, local / np.interp(df, _DF, _MOST_LOCAL_OVER_Q)), lowest
    )
    return found
