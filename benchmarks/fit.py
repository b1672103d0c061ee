"""The default fit and test of the proteomics data, each cold in its own process, against R MVR."""

import argparse
import multiprocessing
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from _common import SHARED, peak_megabytes, print_machine, print_table, read_study, silence, timed

import mvrfast as mf

# 220 times this loop is R MVR's reference and n-dimensional k-means work in the default fit.
R_ESTIMATE = """
cat(220 * system.time(for (k in 1:30) MVR:::withinsumsq(9052, 3, 1, k, FALSE, k))[["elapsed"]])
"""
R_FULL = """
x <- t(as.matrix(read.delim(commandArgs(TRUE)[1], row.names = 1)))
groups <- rep(c("M", "S"), each = 3)
cat(system.time(MVR::mvr(x, block = groups, verbose = FALSE, seed = 1))[["elapsed"]])
"""


def time_r(full: bool) -> float | None:
    if shutil.which("Rscript") is None:
        return None
    command = ["Rscript", "-e", R_FULL if full else R_ESTIMATE, SHARED / "data/proteomics.tsv.gz"]
    done = subprocess.run(command, capture_output=True, text=True)
    return float(done.stdout.split()[-1]) if done.returncode == 0 else None


def measure(task: str, workers: int) -> tuple[float, float, str]:
    """Seconds, peak megabytes of the process, and what was found."""
    silence()
    table = read_study("proteomics")
    if task == "test":
        seconds, result = timed(lambda: mf.ttest(table.X, table.groups, workers=workers))
        found = f"smallest p {result.pvalue.min():.1e}"
    else:
        scale = "mean" if task == "fit, scale='mean'" else "rms"
        seconds, fit = timed(
            lambda: mf.regularize(table.X, table.groups, scale=scale, workers=workers)
        )
        found = "k = " + " and ".join(str(own.n_clusters) for own in fit.profiles.values())
        if scale == "mean":
            r = np.loadtxt(SHARED / "expected/proteomics_profile.tsv", skiprows=1)[:, [1, 3]].T
            gaps = np.abs([own.similarity for own in fit.profiles.values()] - r)
            found += "; from R's profile {:.3f} and {:.3f}".format(*np.median(gaps, axis=1))
    return seconds, peak_megabytes(), found


def row(task: str, workers: int, r_seconds: float | None) -> list[object]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        seconds, megabytes, found = fresh.submit(measure, task, workers).result()
    ratio = f"{r_seconds / seconds:.0f}" if r_seconds and task != "test" else ""
    return [task, workers, f"{seconds:.1f}", ratio, f"{megabytes:.0f}", found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full-r", action="store_true", help="run R's whole fit, up to an hour")
    full = parser.parse_args().full_r
    print_machine()
    if r_seconds := time_r(full):
        print(f"R MVR on one thread: {r_seconds:.0f} s ({'measured' if full else 'estimated'})\n")
    else:
        print("R MVR is not installed, or failed; skipped\n")
    runs = [("fit", 2), ("fit", 1), ("fit, scale='mean'", 2), ("test", 2)]
    print_table(
        ["task", "threads", "seconds", "times R MVR", "peak MB", "result"],
        (row(*run, r_seconds) for run in runs),
    )


if __name__ == "__main__":
    main()
