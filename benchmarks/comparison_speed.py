"""The time and memory of `compare`, in memory, beside its moderated test and a default fit."""

from _common import cold, peak_megabytes, print_machine, timed
from _record import report
from _trials import Simulated

import mvrfast as mf


def measure(n_features: int, n_contrasts: int, task: str) -> tuple[float, float]:
    """Seconds after a small first call, which loads SciPy, and the process's peak megabytes."""
    sizes = (3, 3, 3, 3) if n_contrasts > 1 else (6, 6)
    for n in (500, n_features):
        trial = Simulated(sizes, n)(0)
        if task == "regularize":
            seconds, _ = timed(lambda t=trial: mf.regularize(t.X, t.design))
        else:
            seconds, _ = timed(
                lambda t=trial: mf.compare(t.X, t.design, contrasts="all", method=task)
            )
    return seconds, peak_megabytes()


def main() -> None:
    print_machine()

    def row(n_features: int, n_contrasts: int) -> list[object]:
        repeats = 5 if n_features < 100_000 else 1
        (ours, memory), (plain, _), (fit, _) = (
            min(cold(measure, n_features, n_contrasts, task) for _ in range(repeats))
            for task in ("adaptive", "moderated", "regularize")
        )
        ratios = f"{ours / plain:.2f}", f"{ours / fit:.2f}"
        return [f"{n_features:,}", n_contrasts, f"{ours:.2f}", *ratios, f"{memory:,.0f}"]

    header = ["features", "contrasts", "seconds", "over moderated", "over a fit", "peak MB"]
    rows = (row(n, k) for k in (1, 6) for n in (20_000, 200_000, 1_000_000))
    report("compare on 12 samples", header, rows, keys=2)


if __name__ == "__main__":
    main()
