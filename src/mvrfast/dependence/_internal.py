"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.dependence._alpha import ROUTES
from mvrfast.dependence._regions import TAILS, Tail

__all__ = ["ROUTES", "TAILS", "Tail"]
