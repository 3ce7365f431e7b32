"""A solve never depends on its executor, whose workers may die, be busy or never come."""

import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import meanopt as mo
from tests.helpers.executors import HANG_GUARD, TOUR, IdleExecutor, local_dask_client

LANES = mo.Lanes([mo.Problem(TOUR.objective, start=0, cycle=True)] * 2)


def assert_survives_a_killed_worker(executor, marker):
    """Solve a problem that kills the first other process to evaluate it. That process leaves the file `marker`."""
    solving_process = os.getpid()

    def cost(order):
        if os.getpid() != solving_process:
            try:
                marker.touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        return sum(slot * item for slot, item in enumerate(order))

    result = mo.solve(mo.Problem(mo.Function(cost, 10)), executor=executor, workers=2)
    assert result.order == list(range(9, -1, -1))
    assert marker.exists()


def test_a_killed_dask_worker_loses_nothing(dask_executor, tmp_path):
    assert_survives_a_killed_worker(dask_executor, tmp_path / "killed")


def test_a_broken_process_pool_loses_nothing(tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_survives_a_killed_worker(pool, tmp_path / "killed")


@pytest.fixture(params=["busy", "idle", "blocking", "shut down", "no workers", "closed client"])
def useless_executor(request, monkeypatch):
    """An executor that performs no task, and for which the solving thread does not wait."""
    monkeypatch.setattr("meanopt._search.executors.distribute.TAKEOVER_SECONDS", 0)
    monkeypatch.setattr("meanopt._search.executors.distribute.FIRST_SUBMISSION_SECONDS", 0)
    test_ended = threading.Event()
    if request.param in ("no workers", "closed client"):
        with local_dask_client(n_workers=0) as client:
            executor = client.get_executor()
            if request.param == "closed client":
                client.close()
            yield executor
    elif request.param == "idle":
        yield IdleExecutor()
    elif request.param == "blocking":
        yield IdleExecutor(gate=test_ended)
    else:
        pool = ThreadPoolExecutor(1)
        if request.param == "busy":
            pool.submit(test_ended.wait)
        else:
            pool.shutdown()
        yield pool
    test_ended.set()


def assert_searches_by_itself(problem, executor):
    """An open-ended solve reaches a good order. It is stopped there, however long that takes."""
    good_cost = 1.3 * mo.solve(problem, iterations=10).cost

    def is_good(result):
        return result.feasible and result.cost < good_cost

    assert is_good(mo.solve(problem, executor=executor, time_limit=HANG_GUARD, callback=is_good))


def test_a_useless_executor_changes_nothing(useless_executor):
    for problem in (TOUR, LANES):
        assert_searches_by_itself(problem, useless_executor)
        assert mo.solve(problem, executor=useless_executor, time_limit=0.05).stopped == "time_limit"
        with ThreadPoolExecutor(2) as sound_executor:
            expected = mo.solve(problem, executor=sound_executor, workers=2, iterations=40)
        assert mo.solve(problem, executor=useless_executor, workers=2, iterations=40).order == expected.order
    timed = mo.solve(TOUR, method="mean", executor=useless_executor, time_limit=HANG_GUARD)
    assert timed.order == mo.solve(TOUR, method="mean").order
