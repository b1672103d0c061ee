"""Where a comparison has too many contrasts, groups or samples to show them all."""

import numpy as np

from mvrfast.comparison import Comparison

# With more contrasts it is a screen. Six groups get 16 unasked.
MOST_LISTED = 24
MOST_SAMPLES = 300


def is_large(result: Comparison) -> bool:
    many = max(len(result.contrasts), len(result.group_means)) > MOST_LISTED
    return many or len(result.normalized) > MOST_SAMPLES


def most_called(result: Comparison, n: int) -> list[int]:
    """The positions of the contrasts with the most significant features, in that order."""
    calls = np.array([np.count_nonzero(contrast.significant) for contrast in result.contrasts])
    return list(map(int, np.argsort(-calls, kind="stable")[:n]))
