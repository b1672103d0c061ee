"""How many CPUs this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def available_cpus() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1, *quotas(Path("/"))]
    # The variable may list one number per level of nesting.
    cap = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min([*limits, int(cap)] if cap.isdecimal() and int(cap) > 0 else limits)


@cache
def quotas(root: Path) -> tuple[int, ...]:
    """Those of Linux's control groups, which containers and schedulers set, rounded up."""
    found = []
    for folder, names in _groups(root):
        # A group without a quota has "max" or -1 there, or no such file.
        with suppress(OSError, ValueError, ZeroDivisionError):
            time, period = map(int, " ".join((folder / x).read_text() for x in names).split())
            found += [math.ceil(time / period)] * (time > 0)
    return tuple(found)


def _groups(root: Path) -> Iterator[tuple[Path, tuple[str, ...]]]:
    """The process's group and its ancestors, each with the files that hold a quota."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            parts = Path(group).parts[1:]
            for mount in {controllers, "cpu"} if controllers else {""}:
                for depth in range(len(parts) + 1):
                    yield root.joinpath("sys/fs/cgroup", mount, *parts[:depth]), names
