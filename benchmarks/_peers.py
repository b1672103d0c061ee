"""Finds and runs the programs that the benchmarks compare with. An absent one is named."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from _common import SHARED
from _record import skip


def has_module(module: str, name: str) -> bool:
    if not (found := importlib.util.find_spec(module) is not None):
        skip(name)
    return found


def has_r_package(package: str) -> bool:
    if not (found := r_version(package) is not None):
        skip(f"R {package}")
    return found


def has_shared_data() -> bool:
    if not (found := (SHARED / "data").is_dir()):
        skip("the published data", "MVRFAST_SHARED does not name their folder")
    return found


def r_version(package: str) -> str | None:
    if shutil.which("Rscript") is None:
        return None
    try:
        return run_r(f"cat(format(packageVersion('{package}')))")
    except subprocess.CalledProcessError:
        return None


def run_r(program: str, *arguments: object) -> str:
    """What it prints, on one thread."""
    command = ["Rscript", "-e", program, *map(str, arguments)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return done.stdout


def import_anndata() -> Any:
    """It imports a package `testing`, which this folder's testing.py would hide."""
    whole = sys.path[:]
    sys.path[:] = [x for x in whole if Path(x).resolve() != Path(__file__).resolve().parent]
    try:
        return importlib.import_module("anndata")
    finally:
        sys.path[:] = whole
