"""Fast mean-variance regularization and tests for omics matrices with few samples.

Matrices are samples by features. Start with :func:`regularize` and :func:`ttest`.
"""

from mvrfast import kernels
from mvrfast._errors import AssumptionError, InputError, MvrfastError, MvrfastWarning
from mvrfast._simulation import Simulation, simulate
from mvrfast.dependence import (
    ControlResult,
    CountMoments,
    FalseDiscoveries,
    count_moments,
    false_discoveries,
    false_discoveries_from_z,
)
from mvrfast.inference import DifferentialResult, adjust_pvalues, ftest, ttest
from mvrfast.io import Table, read_table
from mvrfast.regularization import Profile, Regularization, regularize
from mvrfast.variance_models import (
    Dataset,
    JointResult,
    SpreadResult,
    VarianceSelection,
    joint_test,
    select_variance_model,
    spread_test,
)

__version__ = "0.1.0"

__all__ = [
    "AssumptionError",
    "ControlResult",
    "CountMoments",
    "Dataset",
    "DifferentialResult",
    "FalseDiscoveries",
    "InputError",
    "JointResult",
    "MvrfastError",
    "MvrfastWarning",
    "Profile",
    "Regularization",
    "Simulation",
    "SpreadResult",
    "Table",
    "VarianceSelection",
    "__version__",
    "adjust_pvalues",
    "count_moments",
    "false_discoveries",
    "false_discoveries_from_z",
    "ftest",
    "joint_test",
    "kernels",
    "read_table",
    "regularize",
    "select_variance_model",
    "simulate",
    "spread_test",
    "ttest",
]
