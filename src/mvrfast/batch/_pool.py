"""Worker processes on this machine.

The standard library's pool would not do, nor would loky's: one dead worker breaks them for all
jobs, and their workers outlive a killed parent. The first also runs the user's script again.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

from mvrfast._support.errors import WorkerError

_ATTEMPTS = 2
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Ctrl-C is for the parent, which then ends its workers.
_START = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[1:]
from {__name__} import serve
serve()
"""


class LocalPool:
    """Each of `size` threads feeds one process, and replaces it if it dies."""

    def __init__(self, size: int) -> None:
        self._threads, self._lock, self._closed = ThreadPoolExecutor(size), threading.Lock(), False
        self._workers: dict[int, subprocess.Popen[bytes]] = {}

    def submit(self, function: Callable[..., Any], *arguments: object) -> Future[Any]:
        return self._threads.submit(self._run, pickle.dumps(partial(function, *arguments)))

    def close(self) -> None:
        """End all work at once."""
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            _bury(worker)

    def _run(self, task: bytes) -> Any:
        for _ in range(_ATTEMPTS):
            worker = self._worker()
            assert worker.stdin is not None
            assert worker.stdout is not None
            try:
                worker.stdin.write(task)
                worker.stdin.flush()
                return pickle.load(worker.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                _bury(worker)
        raise WorkerError(f"its process died {_ATTEMPTS} times {_cause(worker.returncode)}")

    def _worker(self) -> subprocess.Popen[bytes]:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise WorkerError("the batch was stopped")
            if thread not in self._workers or self._workers[thread].returncode is not None:
                self._workers[thread] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1"),
                )
            return self._workers[thread]


def _cause(status: int) -> str:
    if status >= 0 or sys.platform == "win32":
        return f"(exit status {status})"
    advice = "; if memory ran out, use fewer workers" * (status == -signal.SIGKILL)
    return f"({signal.strsignal(-status)}){advice}"


def _bury(worker: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), worker:
        worker.kill()


def serve() -> None:
    """Answer each task on standard input. When that closes the parent is gone, so stop at once."""
    tasks: SimpleQueue[Callable[[], object]] = SimpleQueue()
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Nothing that a job reads or prints may touch the pipes.
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(tasks.get()(), answers)
        answers.flush()
