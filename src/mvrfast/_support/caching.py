"""A cached property for objects that threads work on side by side."""

import sys
from functools import cached_property as _locking
from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING or sys.version_info >= (3, 12):
    cached_property = _locking
else:

    class cached_property(_locking):  # noqa: N801
        """Python 3.11's own has one lock for all objects of a class."""

        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))
