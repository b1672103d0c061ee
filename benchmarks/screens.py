"""`compare` on screens and cohorts, on two threads, beside limma: time, memory and the calls."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from _common import cold, peak_megabytes, timed
from _peers import has_r_package, has_shared_data, run_r
from _record import report_chosen
from _screens import CONTROL, Cohort, CohortAsScreen, Drawn, Screen
from _trials import COHORTS
from threadpoolctl import threadpool_limits

from mvrfast.cli import main as command

SEED, THREADS = 10_000, 2
# Where limma fits each feature alone, it gets so many, and its time for all is an estimate.
SOME_FEATURES, FEW_FEATURES = 500, 20
WIDE = Screen(1130, 1.094, 98, 20_000, n_plates=19)
PEER = """
suppressMessages(library(edgeR))
setwd(commandArgs(TRUE)[1])
sheet <- read.csv("sheet.csv", stringsAsFactors = TRUE)
x <- matrix(readBin("x", "double", file.size("x") / 8), ncol = nrow(sheet))
design <- model.matrix(as.formula(commandArgs(TRUE)[2]), sheet)
tested <- grep("^treatment", colnames(design))
way <- commandArgs(TRUE)[3]
seconds <- system.time({
  if (way == "trend") x <- cpm(calcNormFactors(DGEList(x)), log = TRUE)
  if (way == "voom") x <- voom(x, design, lib.size = rep(1e6, ncol(x)))
  p <- eBayes(lmFit(x, design), trend = way != "voom")$p.value[, tested, drop = FALSE]
})[["elapsed"]]
writeBin(as.vector(apply(p, 2, p.adjust, "BH")), "q")
cat(seconds)
"""


def by_limma(drawn: Drawn, way: str, n_features: int | None = None) -> tuple[float, np.ndarray]:
    """Its time for all features, and its calls among the first `n_features`."""
    X = drawn.X[:, :n_features]
    if way == "logs":
        X = X - np.nanmedian(drawn.X - np.nanmean(drawn.X, axis=0), axis=1, keepdims=True)
    with tempfile.TemporaryDirectory() as folder:
        np.ascontiguousarray(X).tofile(Path(folder, "x"))
        pd.DataFrame(drawn.sheet).to_csv(Path(folder, "sheet.csv"), index=False)
        seconds = float(run_r(PEER, folder, drawn.formula, way))
        called = np.fromfile(Path(folder, "q")).reshape(len(drawn.changed), -1) <= 0.05
    return seconds * drawn.X.shape[1] / X.shape[1], called


def by_us(draw: Screen | Cohort, repeats: int) -> tuple[float, float, np.ndarray]:
    """The time without imports, as for R; the peak memory, with the input's; and the calls."""
    Screen(30, 3, 10, 200, missing=0.1)(SEED).compare()
    drawn, times = draw(SEED), []
    with threadpool_limits(1):
        for _ in range(repeats):
            result = None
            seconds, result = timed(lambda: drawn.compare(workers=THREADS))
            times.append(seconds)
    return min(times), peak_megabytes(), np.array([x.significant for x in result.contrasts])


def calls(called: np.ndarray, changed: np.ndarray) -> list[str]:
    inert = ~changed.any(axis=1)
    found = (called & changed).sum(), (called & ~changed).sum(), called[inert].any(axis=1).sum()
    return [f"{n:,}" for n in found]


def speed(_: int) -> Iterator[list[object]]:
    cases = {"counts": (Screen(), "trend"), "logarithms with gaps": (Screen(missing=0.1), "logs")}
    for name, (draw, way) in cases.items():
        seconds, _, called = cold(by_us, draw, 3)
        drawn = draw(SEED)
        yield [name, "mvrfast", f"{seconds:.3g}", 1, *calls(called, drawn.changed)]
        if has_r_package("edgeR"):
            theirs, called = by_limma(drawn, way)
            times = f"{theirs:.3g}", f"{theirs / seconds:.1f}"
            yield [name, "limma-trend", *times, *calls(called, drawn.changed)]


def accuracy(_: int) -> Iterator[list[object]]:
    """On a fifth of the treatments, which limma fits 25 times faster."""
    for missing, way in ((None, "trend"), (0.1, "logs")) if has_r_package("edgeR") else ():
        for sizes in ((0.1, 1.0), (0.5, 1.5), (0.5, 2.5), (1.0, 4.0)):
            drawn = Screen(40, missing=missing, sizes=sizes)(SEED)
            ours = np.array([x.significant for x in drawn.compare().contrasts])
            both = (" / ".join(calls(x, drawn.changed)) for x in (ours, by_limma(drawn, way)[1]))
            yield ["logarithms" if missing else "counts", "{} to {}".format(*sizes), *both]


def real(runs: int) -> Iterator[list[object]]:
    for name in COHORTS if has_r_package("edgeR") and has_shared_data() else ():
        draws = [CohortAsScreen(name)(SEED + k) for k in range(max(runs // 10, 1))]
        way = "trend" if np.array_equal(draws[0].X, draws[0].X.round()) else "logs"
        ours = [x.significant for drawn in draws for x in drawn.compare().contrasts]
        theirs = np.vstack([by_limma(drawn, way)[1] for drawn in draws])
        changed = np.vstack([drawn.changed for drawn in draws])
        both = (" / ".join(calls(x, changed)) for x in (np.array(ours), theirs))
        yield [name, (~changed.any(axis=1)).sum(), *both]


def wide(_: int) -> Iterator[list[object]]:
    seconds, megabytes, called = cold(by_us, WIDE, 1)
    drawn = WIDE(SEED)
    yield ["mvrfast", f"{seconds:.3g}", 1, f"{megabytes:,.0f}", *calls(called, drawn.changed)]
    took, megabytes, written = from_file(drawn, "--matrix-format=parquet")
    how = f"from text to a report and {written:,.0f} MB of Parquet"
    yield [how, f"{took:.3g}", f"{took / seconds:.1f}", f"{megabytes:,.0f}", *"---"]
    if has_r_package("edgeR"):
        # The difference leaves out what limma does once for the design.
        few, more = (by_limma(drawn, "voom", n * FEW_FEATURES)[0] * n for n in (1, 2))
        yield [
            "limma-voom, estimated",
            f"{more - few:,.0f}",
            f"{(more - few) / seconds:.0f}",
            *"----",
        ]


def on_files(folder: str, options: list[str]) -> tuple[float, float, float]:
    """Seconds, peak megabytes, and megabytes written."""
    files = [f"{folder}/x.tsv", "--samples", f"{folder}/sheet.csv", "-o", f"{folder}/out"]
    options = [*options, "--reference", CONTROL, f"--workers={THREADS}", "--quiet"]
    seconds, status = timed(lambda: command(["compare", *files, *options]))
    if status:
        raise SystemExit(status)
    return (
        seconds,
        peak_megabytes(),
        sum(x.stat().st_size for x in Path(folder).glob("out/*")) / 1e6,
    )


def from_file(drawn: Drawn, *options: str) -> np.ndarray:
    names = [f"s{i}" for i in range(len(drawn.X))]
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame(drawn.X.T, columns=names).rename("g{}".format)
        table.to_csv(Path(folder, "x.tsv"), sep="\t", index_label="id", float_format="%.7g")
        sheet = pd.DataFrame(drawn.sheet, names).assign(group=drawn.sheet["treatment"])
        sheet.to_csv(Path(folder, "sheet.csv"), index_label="sample")
        return np.array(cold(on_files, folder, ["--design", drawn.formula, *options]))


def growing(n_features: int) -> Iterator[tuple[str, int, Screen | Cohort]]:
    for n in (80, 400, 2000):
        yield "samples", 5 * n, Cohort(5 * n // 2, n_features)
    for n in (80, 400, 2000):
        yield "pairs", n, Cohort(n, n_features, paired=True)
    for n in (80, 400, 2000):
        yield "groups", n, Screen(n, n_features=n_features, missing=0.1)


def growth(_: int) -> Iterator[list[object]]:
    before = {}
    for kind, size, draw in growing(2000):
        found = from_file(draw(SEED))[:2]
        ratios = [f"{x:.1f}" for x in found / before[kind]] if kind in before else ["-", "-"]
        before[kind] = found
        yield [kind, f"{size:,}", f"{found[0]:.3g}", f"{found[1]:,.0f}", *ratios]


def between(_: int) -> Iterator[list[object]]:
    """limma's times are estimates from some features. 2,000 pairs or groups would take it hours."""
    small = [("samples", n, Cohort(n // 2, 1)) for n in (20, 64, 66, 150)]
    small += [("pairs", 20, Cohort(20, 1, paired=True)), ("groups", 10, Screen(10, missing=0.1))]
    for n_features in (500, 2000, 10_000) if has_r_package("edgeR") else ():
        for kind, size, draw in sorted([*small, *growing(1)], key=lambda case: case[:2]):
            if kind == "samples" or size <= 400:
                sized = replace(draw, n_features=n_features)
                ours, slow = cold(by_us, sized, 2)[0], kind != "samples" and size > 100
                theirs = by_limma(sized(SEED), "logs", FEW_FEATURES if slow else 4 * SOME_FEATURES)[
                    0
                ]
                times = f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2g}"
                yield [f"{n_features:,} features, {size:,} {kind}", *times]


def main() -> None:
    judged = ["true calls", "false calls", "inert with a call"]
    tables = {
        "speed": (["10,000 x 624", "program", "seconds", "over mvrfast", *judged], speed),
        "accuracy": (
            ["values", "log2 effects", "mvrfast: true / false / inert", "limma"],
            accuracy,
        ),
        "real": (["cohort", "inert", "mvrfast: true / false / inert", "limma"], real),
        "wide": (["20,000 x 1,334", "seconds", "over mvrfast", "MB", *judged], wide),
        "growth": (["2,000 features", "size", "seconds", "MB", "time grew", "memory grew"], growth),
        "between": (["in memory", "seconds", "lmFit and eBayes", "over those"], between),
    }
    report_chosen(__doc__, tables)


if __name__ == "__main__":
    main()
