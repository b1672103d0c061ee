"""From a finished comparison to its folder: growth with size, the formats, and the report."""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil
from _common import cold, print_machine, timed
from _peers import has_module, import_anndata
from _record import report

from mvrfast.workflow._internal import save_comparison

# The tests make large results from plain statistics, so that only the saving is measured.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
from screens import screen

THREADS = 2
FAMILIES = (40, 30, 20, 10, 5)


def saved(folder: Path, sizes: dict[str, Any], kind: str | None = None) -> tuple[float, ...]:
    """Seconds, peak megabytes beyond the result, and megabytes written."""
    if kind == "h5ad":
        import_anndata()
    result, process = screen(**sizes), psutil.Process()
    before = peak = process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        save = pool.submit(
            timed, lambda: save_comparison(result, folder, True, None, False, THREADS, None, kind)
        )
        while not save.done():
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    written = sum(path.stat().st_size for path in folder.iterdir())
    return save.result()[0], (peak - before) / 1e6, written / 1e6


def cohort(n: int) -> dict[str, Any]:
    return {"n_treatments": 1, "n_controls": n // 2, "size": n // 2, "families": (1,)}


def growth(work: Path) -> Iterator[list[object]]:
    def groups(n: int, **more: Any) -> dict[str, Any]:
        return {"n_treatments": n, "families": FAMILIES, **more}

    cases = {
        "samples, 2,000 to 10,000": (cohort(2000), cohort(10_000), None),
        "pairs, 400 to 2,000": (cohort(800), cohort(4000), None),
        "groups, 400 to 2,000": (groups(400), groups(2000), None),
        "the same, as matrices": (groups(400), groups(2000), "tsv"),
        "the same, one contrast": (groups(400, n_contrasts=1), groups(2000, n_contrasts=1), None),
    }
    for name, (*sizes, kind) in cases.items():
        small, large = (
            cold(saved, work / "out", x | {"n_features": 1000, "missing": 0.1}, kind) for x in sizes
        )
        pairs = [
            (f"{a:.1f}", f"{b:.1f}", f"{b / a:.1f}") for a, b in zip(small, large, strict=True)
        ]
        yield [name, *pairs[0], *pairs[1]]


def formats(work: Path) -> Iterator[list[object]]:
    sizes = {"n_treatments": 100, "n_features": 2000, "n_controls": 24, "families": FAMILIES[3:]}
    frame = screen(**sizes).to_frame()
    # A tenth of the rows is enough to time it.
    peer = 10 * timed(lambda: frame.iloc[::10].to_csv(work / "pandas.tsv", sep="\t"))[0]
    for kind in (None, "tsv", "parquet", "h5ad"):
        seconds, _, written = cold(saved, work / "out", sizes, kind)
        yield [kind or "rows", f"{seconds:.1f}", f"{seconds / peer:.3f}", f"{written:.0f}"]


def in_browser(work: Path) -> Iterator[list[object]]:
    from playwright.sync_api import sync_playwright

    cases = {
        "2,000 contrasts": {"n_treatments": 2000, "families": FAMILIES},
        "5,000 samples": cohort(5000),
    }
    for name, sizes in cases.items():
        cold(saved, work / "out", sizes | {"n_features": 5000, "missing": 0.1}, "parquet")
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            path, start = work / "out/report.html", time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector("body.ready")
            yield [name, f"{path.stat().st_size / 1e6:.1f}", f"{time.perf_counter() - start:.1f}"]


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        header = ["five times the", "s", "s after", "ratio", "MB", "MB after", "ratio of MB"]
        report(f"Saving with a report, on {THREADS} threads", header, growth(work))
        if has_module("pyarrow", "PyArrow") and has_module("anndata", "AnnData"):
            header = ["layout", "seconds", "over pandas' to_csv of the rows", "MB written"]
            report("Saving 100 contrasts of 2,000 features", header, formats(work))
            if has_module("playwright", "Playwright"):
                header = ["of 5,000 features", "MB", "seconds until usable"]
                report("Large reports", header, in_browser(work))


if __name__ == "__main__":
    main()
