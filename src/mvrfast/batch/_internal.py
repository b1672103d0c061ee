"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.batch._drive import Batch, Budget
from mvrfast.batch._result import tally
from mvrfast.batch._settings import JOB_OPTIONS

__all__ = ["JOB_OPTIONS", "Batch", "Budget", "tally"]
