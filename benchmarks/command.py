"""`mvrfast compare` from file to report, beside an R script that reads, runs limma and writes."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from _common import SHARED, print_machine, timed
from _peers import has_module, has_r_package, has_shared_data, run_r
from _record import report
from _trials import Simulated

import mvrfast as mf

COMMAND = [Path(sys.executable).with_name("mvrfast")]
LIMMA = """
files <- commandArgs(TRUE)
x <- as.matrix(read.delim(files[1], row.names = 1))
fit <- limma::eBayes(limma::lmFit(x, model.matrix(~ group, read.delim(files[2]))), trend = TRUE)
write.table(limma::topTable(fit, 2, Inf), files[3], sep = "\\t")
"""


def run(*arguments: object) -> None:
    subprocess.run(list(map(str, arguments)), check=True, capture_output=True)


def one_table(work: Path) -> Iterator[list[object]]:
    matrix, sheet = (SHARED / "data" / f"spike_choe.{x}" for x in ("tsv.gz", "samples.tsv"))
    ours = partial(run, *COMMAND, "compare", matrix, "--samples", sheet, "-o", work / "out")
    calls = {
        "limma script": partial(run_r, LIMMA, matrix, sheet, work / "limma.tsv"),
        "compare, 2 threads": partial(ours, "--workers=2"),
        "compare, 1 thread": partial(ours, "--workers=1"),
    }
    seconds = np.median([[timed(call)[0] for call in calls.values()] for _ in range(15)], axis=0)
    for name, median in zip(calls, seconds, strict=True):
        yield [name, f"{median:.2f}", f"{median / seconds[0]:.2f}"]


def watched(*arguments: object) -> tuple[float, str]:
    """Seconds, and the peak megabytes of all its processes in each quarter of them."""
    start, peaks = time.perf_counter(), []
    process = psutil.Popen(list(map(str, arguments)), stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peaks.append(sum(member.memory_info().rss for member in family) / 1e6)
        time.sleep(0.25)
    if process.returncode:
        sys.exit(f"failed: {arguments}")
    quarters = ", ".join(f"{part.max():.0f}" for part in np.array_split(peaks, 4))
    return time.perf_counter() - start, quarters


def batches(work: Path, n_jobs: int, other: Path | None) -> Iterator[list[object]]:
    samples = [f"s{i}" for i in range(6)]
    sheet = pd.DataFrame({"sample": samples, "group": list("aaabbb")})
    sheet.to_csv(work / "samples.tsv", sep="\t", index=False)
    for k in range(n_jobs):
        frame = pd.DataFrame(Simulated(n_features=10_000)(k).X.T.round(4), columns=samples)
        frame.rename("P{}".format).rename_axis("id").to_csv(work / f"{k}.tsv", sep="\t")

    def batch(command: list[object], n: int, *flags: str) -> tuple[float, str]:
        rows = "".join(f"job{k},{k}.tsv,samples.tsv\n" for k in range(n))
        (work / "jobs.csv").write_text("name,matrix,samples\n" + rows)
        shutil.rmtree(work / "out", ignore_errors=True)
        return watched(
            *command, "batch", work / "jobs.csv", "-o", work / "out", "--workers=2", *flags
        )

    def limma(k: int) -> str:
        return run_r(LIMMA, work / f"{k}.tsv", work / "samples.tsv", work / f"{k}.out")

    seconds, peaks = batch([*COMMAND], n_jobs, "--command=compare")
    yield ["batch of compare, with reports", n_jobs, f"{60 * n_jobs / seconds:.0f}", peaks]
    with ThreadPoolExecutor(2) as pool:
        seconds = timed(lambda: list(pool.map(limma, range(n_jobs))))[0]
    yield ["limma script, two at a time", n_jobs, f"{60 * n_jobs / seconds:.0f}", ""]
    if other:
        seconds, peaks = batch([other], n := min(n_jobs, 20))
        yield ["the other version's batch, with reports", n, f"{60 * n / seconds:.0f}", peaks]


def in_browser(work: Path) -> Iterator[list[object]]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for sizes in ((3, 3), (3, 3, 3, 3)):
            trial = Simulated(sizes, 60_000)(0)
            ids = [f"ENSG{k:011}" for k in np.random.default_rng(0).permutation(300_000)[:60_000]]
            result = mf.compare(pd.DataFrame(trial.X, columns=ids), trial.design, contrasts="all")
            result.save(work / "large")
            path, page, start = work / "large/report.html", browser.new_page(), time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector("body.ready")
            seconds = f"{time.perf_counter() - start:.1f}"
            shown = page.inner_text(".shown .all .pages span").split()[-1]
            yield [
                sum(sizes),
                len(result.contrasts),
                shown,
                f"{path.stat().st_size / 1e6:.1f}",
                seconds,
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--beside", type=Path, help="the mvrfast program of another version")
    asked = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        if has_r_package("limma") and has_shared_data():
            report("One table", ["program", "seconds", "over limma"], one_table(work))
            header = ["how", "tables", "tables a minute", "peak MB, by quarter"]
            report("Many tables", header, batches(work, asked.jobs, asked.beside))
        if has_module("playwright", "Playwright"):
            header = ["samples", "contrasts", "features", "MB", "seconds until usable"]
            report("The report", header, in_browser(work), keys=2)


if __name__ == "__main__":
    main()
