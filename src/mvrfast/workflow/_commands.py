"""The one way to run a command."""

from collections.abc import Callable, Mapping
from typing import Any

from mvrfast._support.notes import notes_only
from mvrfast._support.process import one_blas_thread
from mvrfast.workflow._analyze import AnalyzeOptions, run_analyze
from mvrfast.workflow._compare import CompareOptions, run_compare
from mvrfast.workflow._false_discoveries import FalseDiscoveryOptions, run_false_discoveries
from mvrfast.workflow._joint import JointOptions, run_joint
from mvrfast.workflow._options import MatrixOptions, Options
from mvrfast.workflow._regularize import RegularizeOptions, run_regularize
from mvrfast.workflow._run import Run
from mvrfast.workflow._simulate import SimulateOptions, run_simulate

COMMANDS: Mapping[type[Options], Callable[[Run, Any], dict[str, Any]]] = {
    AnalyzeOptions: run_analyze,
    CompareOptions: run_compare,
    FalseDiscoveryOptions: run_false_discoveries,
    JointOptions: run_joint,
    RegularizeOptions: run_regularize,
    SimulateOptions: run_simulate,
}
# A batch can run these commands.
JOB_OPTIONS: Mapping[str, type[MatrixOptions]] = {
    "analyze": AnalyzeOptions,
    "compare": CompareOptions,
}


def execute(run: Run, step: Callable[[Run, Any], Any] | None = None) -> Any:
    """Check the options, read, compute and write, and give the record. Or do just one `step`."""
    run.options.check()
    # A run reports its results' notes itself, once each.
    with notes_only(), one_blas_thread():
        return (step or COMMANDS[type(run.options)])(run, run.options)
