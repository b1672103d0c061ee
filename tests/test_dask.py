"""Clusters whose workers die, pause or leave. Each task is an expression for a worker."""

from contextlib import closing

import dask
import pytest
from cluster import running, wait_for

import mvrfast as mf
from mvrfast._support.executors import as_completed, result_of

KILL = "__import__('os')._exit(1)"
# Dask's own monitor pauses a worker that is short of memory, and would resume this one.
PAUSE = (
    "(w := __import__('distributed').get_worker()).loop.add_callback(lambda w=w: ("
    "setattr(w.memory_manager, 'memory_pause_fraction', False), "
    "setattr(w, 'status', __import__('distributed').core.Status.paused)))"
)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("mvrfast._support.dask_tasks._SECONDS_PER_LOOK", 0.1)


def slow(value):
    return f"__import__('time').sleep(0.1) or {value}"


def outcomes(client, tasks, patience="15s"):
    found = {}
    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": patience}),
        closing(as_completed(client, eval, tasks)) as ended,
    ):
        for task, future in ended:
            try:
                found[task] = result_of(future)
            except mf.WorkerError as error:
                found[task] = str(error)
    return [found[task] for task in tasks]


def test_tasks_that_kill_their_workers_fail_no_other(tmp_path):
    killers = [KILL, f"{KILL} or 2"]
    with running(tmp_path, "--nthreads", "2", "--memory-limit", "3GB") as cluster:
        found = outcomes(cluster.client, [*killers, *map(slow, range(12))])
    assert found[2:] == list(range(12))
    assert set(found[:2]) == {
        "its worker died 2 times; if memory ran out, give workers more than 3 GB"
    }


def test_all_else_is_done_before_a_task_may_kill_the_last_worker(cluster, caplog):
    found = outcomes(cluster.client, [KILL, *map(slow, range(6))], "0.5s")
    assert found[1:] == list(range(6))
    assert found[0].startswith("its worker died")
    assert found[0].endswith("the Dask cluster had no workers for 0.5 s; start new ones")
    assert "no workers that can take work; waiting for up to 0.5 s" in caplog.text


def test_paused_workers_hold_no_task_and_end_the_wait(cluster):
    def statuses():
        return sorted(x["status"] for x in cluster.client.scheduler_info()["workers"].values())

    assert outcomes(cluster.client, [f"({PAUSE}, {slow(0)})[1]", *map(slow, range(1, 9))]) == [
        *range(9)
    ]
    assert statuses() == ["paused", "running"]
    assert outcomes(cluster.client, [f"({PAUSE}, 0)[1]"]) == [0]
    wait_for(lambda: statuses() == ["paused"] * 2)
    assert "paused for lack of memory for 0.5 s" in outcomes(cluster.client, ["1"], "0.5s")[0]

    cluster.client.close()
    assert "closed" in outcomes(cluster.client, ["1"])[0].lower()
