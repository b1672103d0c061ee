"""Runs tasks on a Dask cluster whose workers may die, pause or leave.

Left to itself, Dask lets a task kill four workers, blames the tasks that were queued there too, and
waits for ever where no worker can go on.
"""

import itertools
import logging
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from mvrfast._support.errors import WorkerError

CANCELLED = "the work was cancelled: its executor closed, or lost its scheduler"
_ATTEMPTS, _MOST_TIMES_BLAMED = 2, 10
_SECONDS_PER_LOOK, _SECONDS_WITHOUT_WORKERS = 1.0, 30.0

Call = Callable[[Any, Any], Any]
Outcome = tuple[Any, Future[Any]]


@dataclass(eq=False)
class _Task:
    """`mark` names an event on the scheduler, which is set while the task runs."""

    piece: Any
    mark: str = field(default_factory=lambda: f"mvrfast-{uuid.uuid4().hex}")
    key: str = ""
    stuck_key: str = ""
    n_deaths: int = 0
    n_times_blamed: int = 0


def on_cluster(
    client: Any, call: Call, work: Any, pieces: Iterable[Any], most_waiting: int
) -> Generator[Outcome, None, None]:
    """Give each piece with the future of `call(piece, work)`. Closing cancels the rest."""
    run = _Run(client, call, work, pieces)
    try:
        yield from run.outcomes(most_waiting)
    finally:
        for future in run.waiting:
            future.cancel()


def failed(error: Exception) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_exception(error)
    return future


class _Run:
    """A task whose worker dies is tried again alone, after all others, so it can harm none."""

    def __init__(self, client: Any, call: Call, work: Any, pieces: Iterable[Any]) -> None:
        self.waiting: dict[Future[Any], _Task] = {}
        self._client, self._call, self._work = client, call, work
        self._shared: Any = None
        self._fresh, self._suspects = map(_Task, pieces), deque[_Task]()
        self._ended: SimpleQueue[Future[Any]] = SimpleQueue()
        self._workers = _Workers(client)

    def outcomes(self, most_waiting: int) -> Iterator[Outcome]:
        while True:
            for task in itertools.islice(self._fresh, most_waiting - len(self.waiting)):
                self._submit(task)
            if self._suspects and not self.waiting:
                self._submit(self._suspects.popleft())
            if not self.waiting:
                return
            try:
                future = self._ended.get(timeout=_SECONDS_PER_LOOK)
            except Empty:
                if cause := self._stall():
                    yield from self._give_up(cause)
                    return
            else:
                if future in self.waiting:
                    yield from self._settle(self.waiting.pop(future), future)

    def _submit(self, task: _Task) -> None:
        task.key = f"mvrfast-{uuid.uuid4().hex}"
        try:
            if self._shared is None:
                # As a task's result, the data go to each worker once. Unlike scattered data, Dask
                # can make them again when a worker dies.
                self._shared = self._client.submit(partial(_same, self._work), pure=False)
            # Wrapped, because Dask searches plain arguments for tasks.
            once = partial(_once, task.mark, partial(self._call, task.piece))
            future = self._client.get_executor().submit(once, self._shared, key=task.key)
        except Exception as error:  # A closed client raises types of its own.
            future = failed(error)
        self.waiting[future] = task
        future.add_done_callback(self._ended.put)

    def _settle(self, task: _Task, future: Future[Any]) -> Iterator[Outcome]:
        from distributed import KilledWorker

        if future.cancelled() or future.exception():
            task.n_times_blamed += 1
            blamed = not future.cancelled() and isinstance(future.exception(), KilledWorker)
            if blamed and task.n_times_blamed < _MOST_TIMES_BLAMED:
                self._submit(task)
            else:
                yield task.piece, future
        elif future.result():
            done: Future[Any] = Future()
            done.set_result(future.result()[0])
            yield task.piece, done
        else:
            task.n_deaths += 1
            if task.n_deaths < _ATTEMPTS:
                self._suspects.append(task)
            else:
                cause = f"its worker died {_ATTEMPTS} times{self._workers.memory_advice}"
                yield task.piece, failed(WorkerError(cause))

    def _stall(self) -> str | None:
        """Take tasks away from paused workers. Gives the cause, once none can go on."""
        if self._client.status == "closed":
            return CANCELLED
        # While the scheduler does not answer, the client decides when to give up.
        with suppress(OSError):
            paused, busy = self._workers.look(), False
            held = {*itertools.chain(*self._client.processing(paused).values())} if paused else ()
            for future, task in [item for item in self.waiting.items() if item[1].key in held]:
                if self._has_begun(task):
                    busy = True
                elif task.stuck_key != task.key:
                    # It may have ended just now, so it gets until the next look.
                    task.stuck_key, busy = task.key, True
                else:
                    self._submit(self.waiting.pop(future))
                    future.cancel()
            return self._workers.hopeless(busy)
        return None

    def _give_up(self, cause: str) -> Iterator[Outcome]:
        for task in itertools.chain(self.waiting.values(), self._suspects, self._fresh):
            died = task.n_deaths or (task.key and cause != CANCELLED and self._has_begun(task))
            first = f"its worker died{self._workers.memory_advice}. Then " if died else ""
            yield task.piece, failed(WorkerError(first + cause))

    def _has_begun(self, task: _Task) -> bool:
        from distributed import Event

        return bool(Event(task.mark, self._client).is_set())


class _Workers:
    """A cluster that is starting is waited for. One that has lost its workers gets a time limit."""

    def __init__(self, client: Any) -> None:
        import dask.config
        from dask.utils import parse_timedelta

        limit = dask.config.get("distributed.scheduler.no-workers-timeout", None)
        self._patience = parse_timedelta(limit) or _SECONDS_WITHOUT_WORKERS
        self._client, self._statuses, self._had_some = client, list[str](), False
        self._idle_since: float | None = None
        self.memory_advice = ""
        with suppress(Exception):  # A closed client shows at the first task.
            self.look()

    def look(self) -> list[str]:
        """Gives the addresses of those that are paused, as they are when short of memory."""
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {})
        self._statuses = [worker["status"] for worker in workers.values()]
        self._had_some |= bool(workers)
        if least := min((worker["memory_limit"] or 0 for worker in workers.values()), default=0):
            self.memory_advice = f"; if memory ran out, give workers more than {least / 1e9:.2g} GB"
        return [address for address, worker in workers.items() if worker["status"] == "paused"]

    def hopeless(self, busy: bool) -> str | None:
        if busy or "running" in self._statuses:
            self._idle_since = None
            return None
        state = "had no workers"
        if "paused" in self._statuses:
            state = "had only workers that are paused for lack of memory"
        if self._idle_since is None:
            self._idle_since = time.monotonic()
            limit = f" for up to {self._patience:g} s" if self._had_some else ""
            logging.getLogger("mvrfast").warning(
                "The Dask cluster has no workers that can take work; waiting%s.", limit
            )
        if self._had_some and time.monotonic() - self._idle_since > self._patience:
            return f"the Dask cluster {state} for {self._patience:g} s; start new ones"
        return None


def _same(value: Any) -> Any:
    return value


def _once(mark: str, call: Callable[[Any], Any], work: Any) -> tuple[Any, ...]:
    """Gives the result in a tuple, which is empty if another worker began this and never ended."""
    from distributed import Event

    running = Event(mark)
    try:
        if running.is_set():
            return ()
        running.set()
        return (call(work),)
    finally:
        running.clear()
