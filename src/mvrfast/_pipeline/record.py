"""What run.json says about a run."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from mvrfast import kernels
from mvrfast._version import __version__
from mvrfast.io import Table
from mvrfast.regularization import Regularization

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


def describe_run(command: str, options: Mapping[str, Any]) -> dict[str, Any]:
    run = {"command": command, **environment(options.get("workers", 1))}
    return run | {"seed": options.get("seed"), "options": dict(sorted(options.items()))}


def describe_inputs(table: Table, paths: Mapping[str, Any]) -> dict[str, Any]:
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


def describe_fit(table: Table, fit: Regularization, options: Mapping[str, Any]) -> dict[str, Any]:
    return describe_inputs(table, options) | {
        "n_clusters": {group: profile.n_clusters for group, profile in fit.profiles.items()},
        "stabilization": asdict(fit.stabilization),
        "profiles": {
            group: {name: getattr(profile, name) for name in _PROFILE_FIELDS}
            for group, profile in fit.profiles.items()
        },
    }
