"""What the tests of batches share."""

import json
import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest
from cluster import wait_for

from mvrfast.cli import main

QUICK = {"clusters": "1-4", "starts": 3, "references": 10, "report": False}
FLAGS = ["--clusters=1-4", "--starts=3", "--references=10", "--no-report"]
LISTS = {"summary.tsv", "index.html"}


def job(name, data="a", **options):
    files = {"matrix": f"in/{data}/matrix.tsv", "samples": f"in/{data}/samples.tsv"}
    return {"name": name, **files, **options}


def statuses(result):
    return [outcome.status for outcome in result.jobs]


def summary(folder="out"):
    return pd.read_csv(f"{folder}/summary.tsv", sep="\t", index_col="name")


def limit_files(size=4000):
    """Makes this process's writes fail beyond that many bytes, as on a disk that is nearly full."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def results(folder):
    """All files' bytes, and the record less what says where and how widely it ran."""
    files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    record = json.loads(files.pop("run.json"))
    del record["threads"]
    for name in ("matrix", "samples", "output", "workers", "quiet"):
        del record["options"][name]
    record["inputs"] = {role: file["sha256"] for role, file in record["inputs"].items()}
    return files, record


def alone(data, *flags):
    files = [f"in/{data}/matrix.tsv", "--samples", f"in/{data}/samples.tsv"]
    assert main(["analyze", *files, "-o", "alone", "-q", *FLAGS, *flags]) == 0
    return results("alone")


@contextmanager
def stalling(path):
    """Make a file's first reader wait. Gives a function that waits for it, and returns its pid."""
    if sys.platform != "linux":
        pytest.skip("finding a file's reader needs /proc")
    path = Path(path).absolute()
    content = path.read_bytes()
    path.unlink()
    os.mkfifo(path)
    held = os.open(path, os.O_RDWR)

    def find():
        for link in Path("/proc").glob("[0-9]*/fd/*"):
            with suppress(OSError):
                if int(link.parts[2]) != os.getpid() and link.readlink() == path:
                    return int(link.parts[2])

    def reader(again=False):
        pid = wait_for(find)
        if not again:
            path.unlink()
            path.write_bytes(content)
        return pid

    try:
        yield reader
    finally:
        os.close(held)
