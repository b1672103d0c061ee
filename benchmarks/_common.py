"""What the benchmarks share: data, timing and tables."""

import os
import platform
import resource
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import mvrfast as mf

SHARED = Path(os.environ.get("MVRFAST_SHARED", Path(__file__).parents[2] / "shared"))
SPIKE_INS = ("spike_choe", "spike_latin133", "spike_ups2x")
FURTHER_SPIKE_INS = (
    *("ramus_25000_12500", "ramus_5000_2500", "ramus_2500_500", "zhu_tmt", "proteobench_astral"),
    *("proteobench_dda_ions", "berg_ups_peptides", "apple_pos"),
)

T = TypeVar("T")


def timed(call: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The shortest wall time of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_megabytes() -> float:
    """This process's own peak. Linux starts getrusage's figure from the parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def read_study(name: str) -> mf.Table:
    data = SHARED / "data"
    sheet = data / f"{name}.samples.tsv"
    return mf.read_table(data / f"{name}.tsv.gz", sheet if sheet.exists() else None)


def read_truth(name: str) -> tuple[mf.Table, np.ndarray, np.ndarray]:
    """A spike-in experiment, which features are changed, and which are scored."""
    import pandas as pd

    if name.startswith("spike_"):
        table = read_study(name)
        spiked = (SHARED / "data" / f"{name}.truth.txt").read_text().splitlines()
        return table, np.isin(table.features, spiked), np.ones(len(table.features), bool)
    stem = SHARED / "truth" / name
    table = mf.read_table(f"{stem}.tsv.gz", f"{stem}.samples.tsv")
    truth = pd.read_csv(f"{stem}.truth.tsv.gz", sep="\t", converters={0: str})
    changed = truth.set_index(truth.columns[0])["changed"].reindex(table.features).to_numpy()
    return table, changed == 1, ~np.isnan(changed) & ~np.isnan(table.X).all(axis=0)


def read_peptides(name: str, table: mf.Table) -> np.ndarray | None:
    """The number of peptides behind each feature of a spike-in experiment, if it is known."""
    import pandas as pd

    if name.startswith("spike_"):
        return None
    truth = pd.read_csv(SHARED / "truth" / f"{name}.truth.tsv.gz", sep="\t", converters={0: str})
    if "peptides" not in truth:
        return None
    return truth.set_index(truth.columns[0])["peptides"].reindex(table.features).to_numpy(float)


def silence() -> None:
    warnings.simplefilter("ignore", mf.MvrfastWarning)


def cold(call: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Call it in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn"), silence) as fresh:
        return fresh.submit(call, *arguments, **options).result()


@contextmanager
def processes() -> Iterator[ProcessPoolExecutor]:
    """One process per CPU, for studies whose runs each use one thread."""
    with ProcessPoolExecutor(mf.kernels.default_workers(), initializer=silence) as pool:
        yield pool


def mean_and_se(values: np.ndarray, digits: int) -> str:
    se = values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():.{digits}f} ({se:.{digits}f})"


def ranking(statistic: np.ndarray, seed: int) -> np.ndarray:
    """Features from the largest magnitude down, with ties in random order and NaN last."""
    # The seed's own stream may have decided which features are changed.
    (random,) = np.random.default_rng(seed).spawn(1)
    return np.lexsort((random.random(len(statistic)), -np.abs(statistic)))


def average_precision(hits: np.ndarray) -> float:
    """`hits` says which features are changed, in the order of a ranking."""
    return (np.cumsum(hits) / np.arange(1, len(hits) + 1))[hits].mean()


def pvalue_gap(ours: np.ndarray, theirs: np.ndarray, n_resamples: int) -> float:
    """In standard errors. Two independent estimates of each p-value should differ by about one."""
    p = (ours + theirs) / 2
    return np.sqrt(np.mean((ours - theirs) ** 2) / np.mean(2 * p * (1 - p) / n_resamples))


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def print_machine() -> None:
    print(f"mvrfast {mf.__version__}, {mf.kernels.instruction_set()}, {processor()}\n")


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, row by row as results arrive."""
    print("|", " | ".join(map(str, header)), "|")
    print("|" + "---|" * len(header))
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
