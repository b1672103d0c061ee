"""Time and memory of the default fit as features or samples are added, each in a new process."""

import argparse
import itertools
import json
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from _common import peak_megabytes, print_machine, silence, timed
from _record import report

import mvrfast as mf

COMPARED = ((1_000_000, 6), (20_000, 200))


def make_data(n_features: int, n_samples: int) -> np.ndarray:
    """Log-scale values whose noise falls with the mean, made in place to leave the peak alone."""
    random = np.random.default_rng(0)
    level = random.normal(8, 2, n_features)
    X = random.standard_normal((n_samples, n_features))
    X *= (0.15 + 0.3 / (1 + np.exp(level - 7))) * np.sqrt(6 / random.chisquare(6, n_features))
    X += level
    return X


def fit(n_features: int, n_samples: int) -> tuple[float, float, str]:
    X, groups = make_data(n_features, n_samples), np.arange(n_samples) % 2
    seconds, found = timed(lambda: mf.regularize(X, groups, workers=2))
    ks = " and ".join(str(profile.n_clusters) for profile in found.profiles.values())
    return seconds, peak_megabytes(), ks


def in_new_process(python: str, shape: tuple[int, int]) -> list[Any]:
    return json.loads(subprocess.check_output([python, __file__, "--shape", *map(str, shape)]))


def rows(shapes: list[tuple[int, int]], other: str | None) -> Iterator[list[object]]:
    # The sizes take turns, so that a slow spell falls on all alike.
    runs: dict[tuple[int, int], list[list[Any]]] = {shape: [] for shape in shapes}
    for _, shape in itertools.product(range(5), shapes):
        runs[shape].append(in_new_process(sys.executable, shape))
    before = None
    for (n_features, n_samples), found in runs.items():
        seconds, peak, ks = sorted(found)[len(found) // 2]
        growth = f"{seconds / before[1]:.1f}" if before and n_features == 10 * before[0] else ""
        size, before = 8e-6 * n_features * n_samples, (n_features, seconds)
        row = [
            f"{n_features:,}",
            n_samples,
            f"{seconds:.2f}",
            growth,
            f"{size:.0f}",
            f"{peak:.0f}",
            ks,
        ]
        if other and (n_features, n_samples) in COMPARED:
            their_seconds, their_peak, _ = in_new_process(other, (n_features, n_samples))
            row += [f"{their_seconds / seconds:.0f}", f"{their_peak:.0f}"]
        elif other:
            row += ["", ""]
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most", type=int, default=10_000_000, help="features")
    parser.add_argument("--against", metavar="PYTHON", help="one with another mvrfast installed")
    parser.add_argument("--shape", type=int, nargs=2, help=argparse.SUPPRESS)
    asked = parser.parse_args()
    silence()
    if asked.shape:
        return print(json.dumps(fit(*asked.shape)))
    print_machine()
    shapes = [(10**power, 6) for power in range(4, 8) if 10**power <= asked.most] + [(20_000, 200)]
    header = ["features", "samples", "seconds", "growth per tenfold", "input MB", "peak MB", "k"]
    header += ["times the other's speed", "its peak MB"] if asked.against else []
    report("Scale", header, rows(shapes, asked.against), keys=2)


if __name__ == "__main__":
    main()
