"""Time and memory of the default fit as features or samples are added, each in a new process."""

import argparse
import itertools
from collections.abc import Iterator

import numpy as np
from _common import cold, peak_megabytes, print_machine, timed
from _record import report

import mvrfast as mf


def make_data(n_features: int, n_samples: int) -> np.ndarray:
    """Log-scale values whose noise falls with the mean, made in place to leave the peak alone."""
    random = np.random.default_rng(0)
    level = random.normal(8, 2, n_features)
    X = random.standard_normal((n_samples, n_features))
    X *= (0.15 + 0.3 / (1 + np.exp(level - 7))) * np.sqrt(6 / random.chisquare(6, n_features))
    X += level
    return X


def fit(n_features: int, n_samples: int) -> tuple[float, float, float, str]:
    constant = peak_megabytes()
    X, groups = make_data(n_features, n_samples), np.arange(n_samples) % 2
    seconds, found = timed(lambda: mf.regularize(X, groups, workers=2))
    ks = " and ".join(str(own.n_clusters) for own in found.profiles.values())
    return seconds, peak_megabytes(), constant, ks


def rows(shapes: list[tuple[int, int]]) -> Iterator[list[object]]:
    # Short runs are repeated between the long ones, so that a slow spell falls on all sizes alike.
    runs: dict[tuple[int, int], list[tuple[float, float, float, str]]] = {s: [] for s in shapes}
    for turn, shape in itertools.product(range(5), shapes):
        n_values = shape[0] * shape[1]
        if n_values < 1e6 or turn in ((0, 2, 4) if n_values < 2e6 else (2,)):
            runs[shape].append(cold(fit, *shape))
    before = None
    for (n_features, n_samples), own in runs.items():
        seconds, peak, constant, ks = sorted(own)[len(own) // 2]
        growth = ""
        if before and n_features > before[0]:
            growth = f"{(seconds / before[1]) ** (1 / np.log10(n_features / before[0])):.1f}"
        size, before = 8e-6 * n_features * n_samples, (n_features, seconds)
        memory = [f"{size:.0f}", f"{peak:.0f}", f"{peak - 5 * size:.0f}", f"{constant:.0f}"]
        yield [f"{n_features:,}", n_samples, f"{seconds:.1f}", growth, *memory, ks]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most", type=int, default=1_000_000, help="features")
    most = parser.parse_args().most
    print_machine()
    shapes = [(n, 6) for n in (20_000, 200_000, 1_000_000) if n <= most] + [(20_000, 200)]
    header = ["features", "samples", "seconds", "growth per tenfold", "input MB", "peak MB"]
    report("Scale", [*header, "less 5 inputs", "at import", "k"], rows(shapes), keys=2)


if __name__ == "__main__":
    main()
