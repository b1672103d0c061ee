"""Fields of a result that are worked out when they are read, because they would be large."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

Result = TypeVar("Result", bound="Deferring")


class Deferring:
    """For a frozen dataclass. Its deferred fields must have no plain default."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in vars(self).get("_deferred", ()):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return vars(self)["_deferred"][name]()


def deferring(result: Result, **makers: Callable[[], Any]) -> Result:
    """A copy that calls a maker whenever its field is read. Makers must survive pickling."""
    found = copy.copy(result)
    vars(found)["_deferred"] = vars(result).get("_deferred", {}) | makers
    for name in makers:
        vars(found).pop(name, None)
    return found


def with_fields(result: Result, **fields: Any) -> Result:
    """As dataclasses.replace, which would work the deferred fields out."""
    found = copy.copy(result)
    vars(found).update(fields)
    return found
