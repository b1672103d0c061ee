"""Lets the workers of a batch draw each Gaussian reference once, together."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mvrfast._support.progress import Progress
from mvrfast._support.types import Floats
from mvrfast.io._internal import write_whole
from mvrfast.regularization._internal import ReferencePlan

_LEAST_PER_PART, _MOST_PARTS = 4, 1000


@dataclass(frozen=True)
class SharedDraws:
    """Workers claim parts of a reference, and leave them in `folder` for each other.

    None ever waits: a part that is claimed but not there is drawn again. So a dead worker or a full
    disk costs only time.
    """

    folder: Path
    threads: int

    def __call__(self, plan: ReferencePlan, workers: int, progress: Progress) -> Floats:
        matrices = range(plan.n_drawn)
        size = max(_LEAST_PER_PART, self.threads, len(matrices) // _MOST_PARTS)
        parts = [matrices[at : at + size] for at in matrices[::size]]
        paths = {part: self.folder / _digest(plan, part) for part in parts}
        found = {}
        for part, path in paths.items():
            if _claim(path):
                found[part] = _keep(path, plan.draw(workers, progress, part))
        for part, path in paths.items():
            if part not in found:
                try:
                    flat = np.frombuffer(path.read_bytes(), "<f8")
                    found[part] = flat.reshape(len(part), len(plan.ks), -1)
                except OSError:
                    found[part] = _keep(path, plan.draw(workers, progress, part))
        return np.vstack([found[part] for part in parts])


def _digest(plan: ReferencePlan, part: range) -> str:
    return hashlib.sha256(repr((plan, part)).encode()).hexdigest()


def _claim(path: Path) -> bool:
    try:
        path.with_suffix(".claimed").touch(exist_ok=False)
    except OSError:
        return False
    return True


def _keep(path: Path, draws: Floats) -> Floats:
    with suppress(OSError):
        write_whole(path.parent, {path.name: draws.astype("<f8").tobytes()})
    return draws
