"""Guards the settings that all threads of a process share."""

import gc
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


def _forget_other_threads() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


@contextmanager
def own_settings() -> Iterator[None]:
    """Let one thread at a time change warning filters or matplotlib's style; restore the filters.

    Threads that overlapped would each restore what the other had set.
    """
    with _lock, warnings.catch_warnings():
        yield


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Imports and figures make many objects and little garbage, so looking for it wastes time."""
    before = gc.get_threshold()
    gc.set_threshold(100_000, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """More would compete with other jobs' threads, and their number can change a sum's order."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield
