"""What run.json says about a run."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mvrfast import kernels
from mvrfast._support.version import __version__
from mvrfast.io import Table
from mvrfast.regularization import Regularization
from mvrfast.workflow._options import Options, Seeded, TableOptions

_PROFILE_FIELDS = (
    *("space", "approximate", "at_boundary"),
    *("k", "similarity", "se", "reference", "observed"),
)


def environment(workers: int | None) -> dict[str, Any]:
    versions = {"mvrfast": __version__, "python": platform.python_version()}
    return {
        "versions": versions | {name: version(name) for name in ("numpy", "scipy")},
        "instruction_set": kernels.instruction_set(),
        "threads": workers or kernels.default_workers(),
    }


def describe_run(options: Options) -> dict[str, Any]:
    workers = options.workers if isinstance(options, TableOptions) else 1
    run = {"command": options.command, **environment(workers)}
    seed = options.seed if isinstance(options, Seeded) else None
    return run | {"seed": seed, "options": dict(sorted(vars(options).items()))}


def describe_inputs(table: Table, paths: Mapping[str, Path | None]) -> dict[str, Any]:
    return {
        "inputs": {
            role: {"path": paths[role], "sha256": checksum}
            for role, checksum in table.checksums.items()
        },
        "format": table.format,
        "dropped": table.dropped,
        "n_features": len(table.features),
        "samples": table.samples,
        "groups": table.groups,
    }


def describe_fit(fit: Regularization) -> dict[str, Any]:
    return describe_clusters(fit) | {"stabilization": asdict(fit.stabilization)}


def describe_clusters(fit: Regularization) -> dict[str, Any]:
    """Of the groups in which clusters were searched for."""
    profiles = {group: profile for group, profile in fit.profiles.items() if len(profile.k)}
    return {
        "n_clusters": {group: profile.n_clusters for group, profile in profiles.items()},
        "profiles": {
            group: {name: getattr(profile, name) for name in _PROFILE_FIELDS}
            for group, profile in profiles.items()
        },
    }
