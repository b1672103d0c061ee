"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.preparation._checks import Likeness, check_samples, informative
from mvrfast.preparation._doubts import scale_notes, shift_notes
from mvrfast.preparation._normalize import NORMALIZATIONS, Normalized, normalize
from mvrfast.preparation._recognition import recognize
from mvrfast.preparation._scale import VALUE_SCALES, ValueScale, on_scale
from mvrfast.preparation._sheet import unused_columns

__all__ = [
    "NORMALIZATIONS",
    "VALUE_SCALES",
    "Likeness",
    "Normalized",
    "ValueScale",
    "check_samples",
    "informative",
    "normalize",
    "on_scale",
    "recognize",
    "scale_notes",
    "shift_notes",
    "unused_columns",
]
