"""The fit, test and `analyze` command on the proteomics data, against R MVR and limma.

Every timing is a new process, so nothing is cached. The tasks take turns, and medians are given.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _common import SHARED, cold, peak_megabytes, print_machine, read_study, timed
from _peers import has_r_package, has_shared_data, run_r
from _record import report

import mvrfast as mf

MATRIX, SHEET = SHARED / "data/proteomics.tsv.gz", SHARED / "data/proteomics.samples.tsv"
# 220 times this loop is R MVR's reference and n-dimensional k-means work in the default fit.
R_ESTIMATE = """
invisible(loadNamespace("MVR"))
cat(220 * system.time(for (k in 1:30) MVR:::withinsumsq(9052, 3, 1, k, FALSE, k))[["elapsed"]])
"""
R_READ = """
x <- as.matrix(read.delim(commandArgs(TRUE)[1], row.names = 1))
groups <- rep(c("M", "S"), each = 3)
"""
R_FULL = f"""{R_READ}
cat(system.time(MVR::mvr(t(x), block = groups, verbose = FALSE, seed = 1))[["elapsed"]])
"""
LIMMA = f"""library(limma){R_READ}
seconds <- system.time(fit <- eBayes(lmFit(x, model.matrix(~groups))))[["elapsed"]]
write.table(topTable(fit, 2, Inf), tempfile(), sep = "\\\\t")
cat(seconds)
"""
# Seconds, peak megabytes, and what was found.
Outcome = tuple[float, float | None, str]


def fit(**options: Any) -> Outcome:
    table = read_study("proteomics")
    seconds, found = timed(lambda: mf.regularize(table.X, table.groups, **options))
    megabytes = peak_megabytes()
    result = "k = " + " and ".join(str(profile.n_clusters) for profile in found.profiles.values())
    result += f"; sd ratio {found.stabilization.ratio:.2f}" if "scale" not in options else ""
    if options.get("scale") == "mean":
        r = np.loadtxt(SHARED / "expected/proteomics_profile.tsv", skiprows=1)[:, [1, 3]].T
        gaps = np.abs([profile.similarity for profile in found.profiles.values()] - r)
        result += "; from R's profile {:.3f} and {:.3f}".format(*np.median(gaps, axis=1))
    return seconds, megabytes, result


def test(**options: Any) -> Outcome:
    table = read_study("proteomics")
    seconds, found = timed(lambda: mf.ttest(table.X, table.groups, **options))
    return seconds, peak_megabytes(), f"smallest p {found.pvalue.min():.1e}"


def command(*flags: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "mvrfast", "analyze", MATRIX, "--samples", SHEET]
        words += ["-o", folder, "--workers=2", *flags]
        return timed(lambda: subprocess.run(words, check=True, capture_output=True))[0], None, ""


def in_r(program: str) -> Outcome:
    return float(run_r(program, MATRIX).split()[-1]), None, ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--full-r", action="store_true", help="time R MVR's whole fit, too")
    asked = parser.parse_args()
    print_machine()
    if not has_shared_data():
        return
    tasks: dict[tuple[str, int], Callable[[], Outcome]] = {}
    whole, estimate = ("R MVR", 1), ("R MVR (estimate)", 1)
    r_task = whole if asked.full_r else estimate
    if has_r_package("MVR"):
        if asked.full_r:
            tasks[whole] = partial(in_r, R_FULL)
        tasks[estimate] = partial(in_r, R_ESTIMATE)
    for name, options in (("fit", {}), ("fit, full budget", {"full_budget": True})):
        tasks |= {(name, n): partial(cold, fit, workers=n, **options) for n in (2, 1)}
    tasks["fit, as R MVR", 2] = partial(cold, fit, workers=2, scale="mean", full_budget=True)
    tasks["fit and test", 2] = partial(cold, test, workers=2)
    tasks["analyze command", 2] = command
    tasks["analyze command, no report", 2] = partial(command, "--no-report")
    tasks["moderated t", 1] = partial(cold, test, method="moderated")
    if has_r_package("limma"):
        tasks["limma", 1] = partial(in_r, LIMMA)
        tasks["limma as a command", 1] = lambda: (timed(lambda: in_r(LIMMA))[0], None, "")

    outcomes: dict[tuple[str, int], list[Outcome]] = {task: [] for task in tasks}
    for turn in range(asked.rounds):
        for task, call in tasks.items():
            # R's whole fit runs once, halfway.
            if task != whole or turn == asked.rounds // 2:
                outcomes[task].append(call())
    seconds = {task: [outcome[0] for outcome in runs] for task, runs in outcomes.items()}

    def row(task: tuple[str, int]) -> list[object]:
        times, (_, megabytes, found) = seconds[task], outcomes[task][-1]
        digits = 0 if task in (whole, estimate) else 2 + (np.median(times) < 1)
        compared = r_task in seconds and task[0].startswith("fit")
        return [
            *task,
            f"{np.median(times):.{digits}f}",
            f"{np.ptp(times) / np.median(times):.0%}" if len(times) > 1 else "",
            f"{np.median(seconds[r_task]) / np.median(times):,.0f}" if compared else "",
            f"{megabytes:.0f}" if megabytes else "",
            found,
        ]

    header = ["task", "threads", "seconds", "range", "times R MVR", "peak MB", "result"]
    report("A whole fit", header, map(row, tasks), keys=2)


if __name__ == "__main__":
    main()
