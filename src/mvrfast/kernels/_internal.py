"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.kernels._maxent import POWERS
from mvrfast.kernels._splits import Resamples

__all__ = ["POWERS", "Resamples"]
