"""Runs tasks on a Dask client or a concurrent.futures executor, whichever was given."""

import concurrent.futures
import itertools
import logging
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeAlias, TypeVar

from mvrfast._support.dask_tasks import CANCELLED, failed, on_cluster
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
    call = partial(_call, __version__)
    if hasattr(executor, "get_executor"):
        yield from on_cluster(executor, call, work, pieces, MOST_TASKS)
        return
    ended: SimpleQueue[Future[Result]] = SimpleQueue()
    waiting: dict[Future[Result], Piece] = {}
    pieces = iter(pieces)
    try:
        while True:
            for piece in itertools.islice(pieces, MOST_TASKS - len(waiting)):
                try:
                    future = executor.submit(call, piece, work)
                except Exception as error:  # A broken or closed pool raises types of its own.
                    future = failed(error)
                waiting[future] = piece
                future.add_done_callback(ended.put)
            if not waiting:
                return
            try:
                # On Windows, Ctrl-C would not end a wait without a limit.
                future = ended.get(timeout=0.2)
            except Empty:
                continue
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
        raise WorkerError(CANCELLED) from error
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
        yield stack.enter_context(client)


def _call(version: str, piece: Piece, work: Callable[[Piece], Result]) -> Result:
    if version != __version__:
        raise WorkerError(f"a worker has mvrfast {__version__}; install {version} on all of them")
    return work(piece)
