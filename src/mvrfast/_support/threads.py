"""Runs Python tasks on threads, where kernels do most of their work."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Event
from typing import TypeVar

from mvrfast._support.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Stopped(Exception):
    """Ends a task once its result is no longer wanted."""


def in_threads(
    task: Callable[[Item, Progress], Result], items: Iterable[Item], workers: int
) -> Iterator[Result]:
    """Map in order, with few results waiting. Ctrl-C reaches the tasks through their progress."""
    stop = Event()

    def watch(_: float) -> None:
        if stop.is_set():
            raise _Stopped

    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(workers)
    try:
        for item in items:
            pending.append(pool.submit(task, item, Progress(watch)))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stop.set()
        # A task may be seconds of NumPy away from its next report, and the caller need not wait.
        pool.shutdown(wait=not pending, cancel_futures=True)
