"""What the other packages may use, beside the public names. Programs may not rely on it."""

from mvrfast.workflow._commands import COMMANDS, JOB_OPTIONS, execute
from mvrfast.workflow._compare import Material, compare_material
from mvrfast.workflow._comparison_files import save_comparison
from mvrfast.workflow._inspect import InspectOptions, inspect_matrix
from mvrfast.workflow._options import MatrixOptions, Options
from mvrfast.workflow._outputs import CONTRASTS, JOB_OUTPUTS, RESULTS, SUMMARY
from mvrfast.workflow._record import environment
from mvrfast.workflow._run import Run
from mvrfast.workflow._setting import Setting, settings_of
from mvrfast.workflow._split import Levels, SplitOptions

__all__ = [
    "COMMANDS",
    "CONTRASTS",
    "JOB_OPTIONS",
    "JOB_OUTPUTS",
    "RESULTS",
    "SUMMARY",
    "InspectOptions",
    "Levels",
    "Material",
    "MatrixOptions",
    "Options",
    "Run",
    "Setting",
    "SplitOptions",
    "compare_material",
    "environment",
    "execute",
    "inspect_matrix",
    "save_comparison",
    "settings_of",
]
