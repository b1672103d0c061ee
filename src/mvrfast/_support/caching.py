"""Keeps what the contrasts of a screen share, while threads work on them side by side."""

import sys
from collections.abc import Callable
from functools import cached_property as _locking
from functools import wraps
from typing import TYPE_CHECKING

import numpy as np

from mvrfast._support.types import Floats

__all__ = ["cached_property", "remembering"]

_LONGEST_KEPT = 200_000

if TYPE_CHECKING or sys.version_info >= (3, 12):
    cached_property = _locking
else:

    class cached_property(_locking):
        """Python 3.11's own has one lock for all objects of a class."""

        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


def remembering(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Keeps its read-only results for the last two vectors, unless they are very long."""
    recent: list[tuple[bytes, Floats]] = []

    @wraps(function)
    def call(vector: Floats) -> Floats:
        if len(vector) > _LONGEST_KEPT:
            return function(vector)
        key = np.asarray(vector, float).tobytes()
        found = next((result for other, result in recent[:] if other == key), None)
        if found is None:
            found = function(vector)
            found.flags.writeable = False
            recent[:] = [(key, found), *recent[:1]]
        return found

    return call
