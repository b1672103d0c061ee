"""Draws pictures side by side. Threads would not do: matplotlib holds the GIL."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

Task = Callable[[], str]


def side_by_side(tasks: Sequence[Task], costs: Sequence[float], workers: int) -> list[str]:
    """Share the tasks with forks of this process. What a fork does not deliver is done here."""
    # A fork inherits other threads' locks as they stand, and macOS's libraries forbid one.
    safe = sys.platform == "linux" and threading.active_count() == 1
    safe &= not multiprocessing.current_process().daemon
    shares: list[list[int]] = [[] for _ in range(min(workers, len(tasks)) if safe else 1)]
    for at in sorted(range(len(tasks)), key=lambda at: -costs[at]):
        min(shares, key=lambda share: sum(costs[task] for task in share)).append(at)

    done: dict[int, str] = {}
    with ExitStack() as stack:
        pipes = []
        for share in shares[1:]:
            with suppress(OSError):
                pipes.append(_start({at: tasks[at] for at in share}, stack))
        done |= {at: tasks[at]() for share in shares[:1] for at in share}
        for pipe in pipes:
            with suppress(EOFError, OSError):
                done |= pipe.recv()
    return [done[at] if at in done else task() for at, task in enumerate(tasks)]


def _start(tasks: dict[int, Task], stack: ExitStack) -> Any:
    """Gives the pipe on which the pictures arrive."""
    forking: Any = multiprocessing.get_context("fork")
    reader, writer = forking.Pipe(duplex=False)

    def draw() -> None:
        reader.close()
        # The parent then meets the same error, and reports it.
        with suppress(BaseException):
            writer.send({at: task() for at, task in tasks.items()})

    stack.enter_context(reader)
    with writer:
        # Python counts the idle threads of BLAS, which is prepared for forks.
        warnings.filterwarnings("ignore", ".* is multi-threaded", DeprecationWarning)
        (child := forking.Process(target=draw)).start()
    stack.callback(child.join)
    stack.callback(child.kill)
    return reader
