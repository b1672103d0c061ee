"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.preparation._cells import cell_notes
from mvrfast.preparation._doubts import scale_notes, shift_notes
from mvrfast.preparation._normalize import Normalization
from mvrfast.preparation._scale import ValueScale

__all__ = ["Normalization", "ValueScale", "cell_notes", "scale_notes", "shift_notes"]
