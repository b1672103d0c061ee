"""One analysis for a whole experiment: prepare, fit, test, and count the false discoveries."""

from mvrfast.comparison._compare import compare
from mvrfast.comparison._result import Comparison, ContrastResult

__all__ = ["Comparison", "ContrastResult", "compare"]
