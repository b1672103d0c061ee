"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.comparison._compare import compare_study
from mvrfast.comparison._contrasts import contrasts_of
from mvrfast.comparison._settings import COMPARISON_METHODS, ComparisonMethod, ComparisonSettings
from mvrfast.comparison._study import Study

__all__ = [
    "COMPARISON_METHODS",
    "ComparisonMethod",
    "ComparisonSettings",
    "Study",
    "compare_study",
    "contrasts_of",
]
