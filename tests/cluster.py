"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import psutil
import pytest
from distributed import Client

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def skip_under_wine():
    if sys.platform == "win32" and "WINEPREFIX" in os.environ:
        pytest.skip("Dask's clock hangs under Wine")


@dataclass
class Cluster:
    address: str
    client: Client
    scheduler: subprocess.Popen
    workers: list


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def end(process):
    with suppress(psutil.Error):
        for member in [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]:
            member.kill()


@contextmanager
def running(folder, *flags):
    """`flags` are for the workers, which by default stay dead once killed."""
    skip_under_wine()
    card = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            # Another working directory shows that no path depends on it.
            process = stack.enter_context(subprocess.Popen(command, cwd=folder))
            stack.callback(end, process)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        flags = flags or ("--nthreads", "1", "--no-nanny")
        workers = [start("worker", address, *flags) for _ in range(2)]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield Cluster(address, client, scheduler, workers)
