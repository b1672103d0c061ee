"""Throughput and memory of `mvrfast batch`, against running `mvrfast analyze` once per job.

The contenders take turns of a few seconds while the others are suspended, so that a machine whose
speed drifts treats them alike. Each is charged only for its own turns.
"""

import argparse
import filecmp
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from _common import print_machine
from _record import report

from mvrfast.cli import main as mvrfast

COMMAND = [sys.executable, "-m", "mvrfast"]
ROUND_SECONDS, POLL_SECONDS = 15, 0.25


class Contender:
    """Records when each job ends, and the peak memory of all its processes since the last did."""

    def __init__(self, title: str, folder: Path, n_jobs: int, script: str) -> None:
        self.title, self.folder, self.n_jobs, self.script = title, folder, n_jobs, script
        self.seconds, self.ends, self.peaks, self.peak = 0.0, [], [], 0.0
        self.process: subprocess.Popen[bytes] | None = None

    @property
    def running(self) -> bool:
        return self.process is None or self.process.poll() is None

    def take_turn(self, seconds: float) -> None:
        start, before = time.perf_counter(), self.seconds
        self.process = self.process or subprocess.Popen(
            self.script, shell=True, process_group=0, stderr=subprocess.DEVNULL
        )
        self.signal(signal.SIGCONT)
        while self.running and self.seconds - before < seconds:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(POLL_SECONDS)
            self.observe(before + time.perf_counter() - start)
        self.signal(signal.SIGSTOP)
        if self.process.returncode:
            sys.exit(f"failed: {self.script[:300]}")

    def signal(self, number: int) -> None:
        if self.process and self.running:
            os.killpg(self.process.pid, number)

    def observe(self, seconds: float) -> None:
        self.seconds = seconds
        with suppress(psutil.Error):
            family = psutil.Process(self.process.pid).children(recursive=True)
            self.peak = max(self.peak, sum(process.memory_info().rss for process in family) / 1e6)
        # Jobs end nearly in order, so a look at the next few is enough.
        done = max(0, len(self.ends) - 4)
        done += sum((self.folder / f"job{i}/run.json").exists() for i in range(done, done + 10))
        if (fresh := done - len(self.ends)) > 0:
            self.ends += [seconds] * fresh
            self.peaks += [self.peak] * fresh
            self.peak = 0

    def total(self, n_jobs: int) -> float:
        """Measured, or continued at the pace of all jobs but the first, which starts cold."""
        pace = (self.ends[-1] - self.ends[0]) / (self.n_jobs - 1)
        return self.seconds + pace * (n_jobs - self.n_jobs)


def contenders(
    work: Path, n_jobs: int, n_one: int, n_alone: int, flags: list[str]
) -> list[Contender]:
    for i in range(n_jobs):
        mvrfast(["simulate", "--features=10000", "--sizes=3,3", f"--seed={i}", f"-o{work}/in{i}"])

    def batch(title: str, workers: int, n: int) -> Contender:
        manifest, folder = work / f"jobs{workers}.csv", work / f"batch{workers}"
        rows = (f"job{i},in{i}/matrix.tsv,in{i}/samples.tsv\n" for i in range(n))
        manifest.write_text("name,matrix,samples\n" + "".join(rows))
        command = [*COMMAND, "batch", str(manifest), f"-o{folder}", f"--workers={workers}", *flags]
        # The trailing command keeps the shell, so that every contender is a shell's children.
        return Contender(title, folder, n, f"{shlex.join(command)} && true")

    def analyze(i: int) -> str:
        files = [f"{work}/in{i}/matrix.tsv", f"--samples={work}/in{i}/samples.tsv"]
        return shlex.join(
            [*COMMAND, "analyze", *files, f"-o{work}/alone/job{i}", "--workers=2", *flags]
        )

    loop = " && ".join([*map(analyze, range(n_alone)), "true"])
    return [
        Contender("analyze once per job, 2 threads", work / "alone", n_alone, loop),
        batch("batch, 1 worker", 1, n_one),
        batch("batch, 2 workers", 2, n_jobs),
    ]


def race(field: list[Contender]) -> None:
    """Turns follow the work that each has left, so that all span the whole run."""
    try:
        while active := [contender for contender in field if contender.running]:
            paces = [
                contender.seconds / len(contender.ends) if len(contender.ends) > 3 else 10
                for contender in active
            ]
            left = [
                pace * max(1, contender.n_jobs - len(contender.ends))
                for contender, pace in zip(active, paces, strict=True)
            ]
            for contender, share in zip(active, left, strict=True):
                contender.take_turn(ROUND_SECONDS * share / sum(left))
    finally:
        for contender in field:
            contender.signal(signal.SIGKILL)


def row(contender: Contender, alone: Contender, one: Contender, fastest: Contender) -> list[object]:
    n_jobs = fastest.n_jobs
    seconds, peaks = contender.total(n_jobs), np.array_split(contender.peaks, 4)
    files = [
        f"job{i}/{name}.tsv" for i in range(contender.n_jobs) for name in ("results", "transformed")
    ]
    other = alone if contender is fastest else fastest
    files = files[: 2 * other.n_jobs]
    same = filecmp.cmpfiles(contender.folder, other.folder, files, shallow=False)[0]
    return [
        contender.title,
        contender.n_jobs,
        f"{seconds:,.0f}",
        *(f"{base.total(n_jobs) / seconds:.2f}" for base in (alone, one)),
        ", ".join(f"{part.max():.0f}" for part in peaks),
        f"{len(same)} of {len(files)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--one", type=int, default=20, help="jobs for the single worker")
    parser.add_argument("--alone", type=int, default=12, help="jobs for analyze")
    parser.add_argument("--no-report", action="store_true")
    parser.add_argument("--full-budget", action="store_true")
    asked = parser.parse_args()
    counts = asked.jobs, min(asked.one, asked.jobs), min(asked.alone, asked.jobs)
    if min(counts) < 4:
        parser.error("each contender needs at least 4 jobs")
    print_machine()
    with tempfile.TemporaryDirectory() as work:
        flags = ["--no-report"] * asked.no_report + ["--full-budget"] * asked.full_budget
        field = contenders(Path(work), *counts, flags)
        race(field)
        header = [
            "how",
            "jobs run",
            f"seconds for {asked.jobs}",
            "speed, to analyze",
            "speed, to 1 worker",
        ]
        header += ["peak MB, by quarter", "equal tables"]
        report("Batches", header, (row(contender, *field) for contender in field))


if __name__ == "__main__":
    main()
