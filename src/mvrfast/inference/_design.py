"""Which groups a test compares."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from mvrfast._errors import InputError, counted, listed


def choose_contrast(
    groups: Collection[Hashable], contrast: Any, way_out: str = ", or use ftest"
) -> tuple[Hashable, Hashable]:
    """The two groups of a t-test. Without a contrast, they keep their sorted order."""
    names = list(groups)
    if len(names) < 2:
        raise InputError(f"a test needs two groups, but every sample is in {listed(names)}")
    if contrast is None:
        if len(names) > 2:
            raise InputError(
                f"there are {counted(len(names), 'group')} ({listed(names)}); "
                f"name two as the contrast{way_out}"
            )
        return names[0], names[1]
    pair = list(contrast) if isinstance(contrast, tuple | list | np.ndarray) else []
    if len(pair) != 2 or not all(isinstance(name, Hashable) for name in pair):
        raise InputError(f"contrast must be a pair of group names, not {listed([contrast])}")
    if unknown := [name for name in pair if name not in names]:
        raise InputError(f"contrast names {listed(unknown)}, but the groups are {listed(names)}")
    if pair[0] == pair[1]:
        raise InputError(f"contrast names {pair[0]!r} twice; it needs two different groups")
    return names[names.index(pair[0])], names[names.index(pair[1])]
