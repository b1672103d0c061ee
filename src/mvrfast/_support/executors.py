"""Runs tasks on a Dask client or a concurrent.futures executor, whichever was given."""

import concurrent.futures
import itertools
import logging
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from queue import SimpleQueue
from typing import Any, Protocol, TypeAlias, TypeVar, cast

from mvrfast._support.errors import InputError, MvrfastError, WorkerError, missing_extra
from mvrfast._support.version import __version__

Piece = TypeVar("Piece")
Result = TypeVar("Result")
Future: TypeAlias = concurrent.futures.Future[Result]

# Enough to fill a large cluster, and few enough that waiting tasks take little memory.
MOST_TASKS = 512


class _Client(Protocol):
    def get_executor(self, **options: Any) -> Any: ...


Executor: TypeAlias = concurrent.futures.Executor | _Client


def check_executor(executor: object) -> None:
    usable = hasattr(executor, "submit") and not isinstance(executor, type)
    if executor is not None and not usable:
        raise InputError(
            "executor must be a dask.distributed Client or a concurrent.futures executor, not "
            f"a {type(executor).__name__}"
        )


def as_completed(
    executor: Any, work: Callable[[Piece], Result], pieces: Iterable[Piece]
) -> Generator[tuple[Piece, Future[Result]], None, None]:
    """Give each piece with the future of `work(piece)`, as it ends. Closing cancels the rest."""
    submit, shared = executor.submit, cast(Any, work)
    if hasattr(executor, "get_executor"):
        # As a task's result, the data go to each worker once. Unlike scattered data, Dask can
        # make them again when a worker dies.
        submit = partial(submit, pure=False)
        shared = _try(submit, partial(_same, work))
    ended: SimpleQueue[Future[Result]] = SimpleQueue()
    waiting: dict[Future[Result], Piece] = {}
    pieces = iter(pieces)
    try:
        while True:
            for piece in itertools.islice(pieces, MOST_TASKS - len(waiting)):
                # Wrapped, because Dask searches plain arguments for tasks.
                future = _try(submit, partial(_call, __version__, piece), shared)
                waiting[future] = piece
                future.add_done_callback(ended.put)
            if not waiting:
                return
            future = ended.get()
            yield waiting.pop(future), future
    finally:
        for future in waiting:
            future.cancel()


def result_of(future: Future[Result]) -> Result:
    """Errors of the work pass as they are. The executor's own become a WorkerError."""
    try:
        return future.result()
    except (MvrfastError, MemoryError):
        raise
    except concurrent.futures.CancelledError as error:
        raise WorkerError(
            "the work was cancelled: its executor closed, or lost its scheduler"
        ) from error
    except Exception as error:
        raise WorkerError(f"a worker failed: {type(error).__name__}: {error}") from error


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
    # It logs a lost scheduler with tracebacks, which the work's own error says in a line.
    log = logging.getLogger("distributed.client")
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        if not stack.enter_context(client).nthreads():
            print(f"The scheduler at {address} has no workers yet; waiting.", file=sys.stderr)
        yield client


def _try(submit: Callable[..., Future[Any]], *task: object) -> Future[Any]:
    try:
        return submit(*task)
    except Exception as error:  # A broken pool and a closed client raise types of their own.
        failed: Future[Any] = concurrent.futures.Future()
        failed.set_exception(error)
        return failed


def _same(value: Result) -> Result:
    return value


def _call(version: str, piece: Piece, work: Callable[[Piece], Result]) -> Result:
    if version != __version__:
        raise WorkerError(f"a worker has mvrfast {__version__}; install {version} on all of them")
    return work(piece)
