"""Fast mean-variance regularization and tests for omics matrices with few samples.

Matrices are samples by features. Start with :func:`regularize` and :func:`ttest`.
"""

from mvrfast import kernels
from mvrfast._errors import InputError, MvrfastError, MvrfastWarning
from mvrfast._simulation import Simulation, simulate
from mvrfast.inference import DifferentialResult, adjust_pvalues, ftest, ttest
from mvrfast.io import Table, read_table
from mvrfast.regularization import Profile, Regularization, regularize

__version__ = "0.1.0"

__all__ = [
    "DifferentialResult",
    "InputError",
    "MvrfastError",
    "MvrfastWarning",
    "Profile",
    "Regularization",
    "Simulation",
    "Table",
    "__version__",
    "adjust_pvalues",
    "ftest",
    "kernels",
    "read_table",
    "regularize",
    "simulate",
    "ttest",
]
