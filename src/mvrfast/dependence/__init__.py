"""False discoveries among correlated features (Deller et al. 2012)."""

from mvrfast.dependence._control import ControlResult
from mvrfast.dependence._estimate import false_discoveries, false_discoveries_from_z
from mvrfast.dependence._moments import CountMoments, count_moments
from mvrfast.dependence._result import FalseDiscoveries

__all__ = [
    "ControlResult",
    "CountMoments",
    "FalseDiscoveries",
    "count_moments",
    "false_discoveries",
    "false_discoveries_from_z",
]
