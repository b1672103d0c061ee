"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.batch._drive import Batch
from mvrfast.batch._result import tally
from mvrfast.batch._split import run_split

__all__ = ["Batch", "run_split", "tally"]
