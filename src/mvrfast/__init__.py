"""Fast mean-variance regularization and tests for omics matrices with few samples.

Matrices are samples by features. Start with :func:`read_table` and :func:`compare`.
"""

from pathlib import Path as _Path
from typing import TYPE_CHECKING, Any

from mvrfast import kernels, plots
from mvrfast._support.errors import (
    AssumptionError,
    InputError,
    MissingExtraError,
    MvrfastError,
    MvrfastWarning,
    WorkerError,
)
from mvrfast._support.moved import keep_old_modules as _keep_old_modules
from mvrfast._support.notes import Note
from mvrfast._support.version import __version__
from mvrfast.batch import BatchResult, JobResult, run_batch
from mvrfast.comparison import Comparison, ContrastResult, compare
from mvrfast.dependence import (
    ControlResult,
    CountMoments,
    FalseDiscoveries,
    count_moments,
    false_discoveries,
    false_discoveries_from_z,
)
from mvrfast.effects import EffectPrior, FalseCalls, NullDistribution, ShrunkEffects, shrink_effects
from mvrfast.inference import DifferentialResult, adjust_pvalues, ftest, ttest
from mvrfast.io import Table, load_fit, pseudobulk, read_table, save_fit
from mvrfast.model import Absences, Estimates, ModelFit, Prepared, Simulation, fit_model, simulate
from mvrfast.preparation import SampleChecks, check_samples, normalize
from mvrfast.regularization import Profile, Regularization, Stabilization, regularize
from mvrfast.variance_models import (
    Dataset,
    JointResult,
    SpreadResult,
    VarianceSelection,
    joint_test,
    select_variance_model,
    spread_test,
)

if TYPE_CHECKING:
    from mvrfast.regularization._scaler import MVRScaler as MVRScaler

__all__ = [
    "Absences",
    "AssumptionError",
    "BatchResult",
    "Comparison",
    "ContrastResult",
    "ControlResult",
    "CountMoments",
    "Dataset",
    "DifferentialResult",
    "EffectPrior",
    "Estimates",
    "FalseCalls",
    "FalseDiscoveries",
    "InputError",
    "JobResult",
    "JointResult",
    "MissingExtraError",
    "ModelFit",
    "MvrfastError",
    "MvrfastWarning",
    "Note",
    "NullDistribution",
    "Prepared",
    "Profile",
    "Regularization",
    "SampleChecks",
    "ShrunkEffects",
    "Simulation",
    "SpreadResult",
    "Stabilization",
    "Table",
    "VarianceSelection",
    "WorkerError",
    "__version__",
    "adjust_pvalues",
    "check_samples",
    "compare",
    "count_moments",
    "false_discoveries",
    "false_discoveries_from_z",
    "fit_model",
    "ftest",
    "get_include",
    "joint_test",
    "kernels",
    "load_fit",
    "normalize",
    "plots",
    "pseudobulk",
    "read_table",
    "regularize",
    "run_batch",
    "save_fit",
    "select_variance_model",
    "shrink_effects",
    "simulate",
    "spread_test",
    "ttest",
]


_keep_old_modules()


def get_include() -> str:
    """The folder that Cython needs on its include path to find ``mvrfast.cython_api``."""
    return str(_Path(__file__).parents[1])


def _load(name: str) -> Any:
    # It needs scikit-learn, which is optional and slow to import.
    if name == "MVRScaler":
        from mvrfast.regularization._scaler import MVRScaler

        return MVRScaler
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


# A type checker that saw it would accept any name.
if not TYPE_CHECKING:
    __getattr__ = _load
