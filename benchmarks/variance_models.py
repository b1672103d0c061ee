"""Per-feature MRPP against NumPy, and moderated linear models against limma, on one thread."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
from _common import cold, peak_megabytes, print_machine, pvalue_gap, read_study, silence, timed
from _peers import has_r_package, has_shared_data, run_r
from _record import report
from threadpoolctl import threadpool_limits

import mvrfast as mf

N_RESAMPLES = 9999
# Samples in each dataset of two treatments. All have more splits than resamples.
SHAPES = [(14, 14), (10, 30), (10, 10, 10)]
LIMMA = """
suppressMessages(library(limma))
read <- function(name) as.matrix(read.table(file.path(commandArgs(TRUE)[1], name)))
y <- t(read("X")); design <- read("design")
fit <- function() eBayes(lmFit(y, design))
clock <- function() as.numeric(Sys.time())
seconds <- min(replicate(20, { start <- clock(); fit(); clock() - start }))
cat(seconds, format(fit()$p.value[, ncol(design)], digits = 17))
"""


def split_up(X: np.ndarray, sizes: tuple[int, ...]) -> list[mf.Dataset]:
    blocks = np.split(X[: sum(sizes)], np.cumsum(sizes)[:-1])
    return [mf.Dataset(block, np.arange(len(block)) % 2) for block in blocks]


def numpy_mrpp(blocks: list[np.ndarray], n_orders: int, n_columns: int) -> np.ndarray:
    """Group means by matrix products, in blocks of resamples and features that stay in cache."""
    values, sizes = np.abs(np.vstack(blocks)), [len(block) for block in blocks]
    groups = np.repeat(range(len(sizes)), sizes)
    means = np.array([np.abs(block).mean(axis=0) for block in blocks])
    bar = means.min(axis=0) / means.max(axis=0) + 1e-9
    dealt = np.random.default_rng(0).permuted(np.tile(groups, (N_RESAMPLES, 1)), axis=1)
    weights = np.array([(dealt == g) / size for g, size in enumerate(sizes)])
    count = np.zeros(values.shape[1])
    for j in range(0, values.shape[1], n_columns):
        at = slice(j, j + n_columns)
        columns = np.ascontiguousarray(values[:, at])
        for i in range(0, N_RESAMPLES, n_orders):
            drawn = weights[:, i : i + n_orders] @ columns
            count[at] += (drawn.min(axis=0) <= bar[at] * drawn.max(axis=0)).sum(axis=0)
    return (1 + count) / (1 + N_RESAMPLES)


def compare_mrpp(X: np.ndarray, sizes: tuple[int, ...]) -> list[object]:
    """Our time includes fitting the datasets; NumPy is handed the reduced residuals."""
    ours, found = timed(lambda: mf.spread_test(split_up(X, sizes), per_feature=True, workers=1), 3)
    blocks = [dataset._fit.reduced for dataset in split_up(X, sizes)]
    layouts = [(16, 1024), (64, 256), (32, X.shape[1])]
    runs = [timed(lambda layout=layout: numpy_mrpp(blocks, *layout), 3) for layout in layouts]
    theirs, expected = min(runs, key=lambda run: run[0])
    gap = pvalue_gap(found.pvalue, expected, N_RESAMPLES)
    times = [f"{ours * 1e3:.0f}", f"{theirs * 1e3:.0f}", f"{theirs / ours:.1f}"]
    return [" + ".join(map(str, sizes)), *times, f"{gap:.2f}"]


def peak_memory(n_resamples: int) -> list[object]:
    X = np.random.default_rng(0).standard_normal((28, 12_625))
    mf.spread_test(split_up(X, SHAPES[0]), per_feature=True, n_resamples=n_resamples, workers=1)
    return [n_resamples, round(peak_megabytes())]


def designs(X: np.ndarray) -> list[tuple[str, np.ndarray, np.ndarray]]:
    random = np.random.default_rng(0)
    group = np.arange(len(X)) % 2
    paired = np.column_stack([np.repeat(np.eye(6), 2, axis=0), group[:12]])
    covariates = np.column_stack([np.ones(len(X)), random.standard_normal((len(X), 2)), group])
    gappy = np.where(random.random(X[:12].shape) < 0.05, np.nan, X[:12])
    many_pairs = np.column_stack([np.repeat(np.eye(100), 2, axis=0), np.arange(200) % 2])
    wide = np.where(random.random((200, 500)) < 0.05, np.nan, random.standard_normal((200, 500)))
    return [
        ("3 + 3", X[:6], covariates[:6, [0, 3]]),
        ("6 pairs", X[:12], paired),
        ("21 + 21, two covariates", X, covariates),
        ("6 + 6, 5% missing", gappy, covariates[:12, [0, 3]]),
        ("100 pairs, 5% missing", wide, many_pairs),
    ]


def compare_limma(name: str, X: np.ndarray, design: np.ndarray) -> list[object]:
    last = design.shape[1] - 1
    ours, found = timed(lambda: mf.joint_test(mf.Dataset(X, design), contrast=last), 20)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "X"), X)
        np.savetxt(Path(folder, "design"), design)
        printed = run_r(LIMMA, folder)
    theirs, *expected = map(float, printed.replace("NA", "nan").split())
    error = np.nanmax(np.abs(found.pvalue / expected - 1))
    return [
        name,
        f"{ours * 1e3:.1f}",
        f"{theirs * 1e3:.1f}",
        f"{theirs / ours:.1f}",
        f"{error:.0e}",
    ]


def main() -> None:
    print_machine()
    X = read_study("leukemia_population").X
    header = ["samples", "mvrfast ms", "NumPy ms", "speed-up", "p-value gap, in se"]
    report("Per-feature MRPP", header, (compare_mrpp(X, sizes) for sizes in SHAPES))
    report("MRPP memory", ["resamples", "peak MB"], (cold(peak_memory, n) for n in (999, 999_999)))
    if has_r_package("limma"):
        header = ["design", "mvrfast ms", "limma ms", "speed-up", "relative error of p"]
        report("Moderated linear models", header, itertools.starmap(compare_limma, designs(X)))


if __name__ == "__main__" and has_shared_data():
    silence()
    with threadpool_limits(1):
        main()
