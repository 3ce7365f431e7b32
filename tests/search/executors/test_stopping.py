"""When a solve ends, so do its tasks."""

import os
import signal
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import pytest

import meanopt as mo
from meanopt._search.executors import task
from tests.helpers.executors import HANG_GUARD, TOUR, IdleExecutor, PicklingExecutor
from tests.helpers.oracle import tardiness_problem


def press_ctrl_c_when_searching(n_tasks, monkeypatch):
    """Interrupt this process as soon as that many tasks have begun their method."""
    all_begun = threading.Barrier(n_tasks, lambda: os.kill(os.getpid(), signal.SIGINT), HANG_GUARD)
    run_method = task.run_method

    def run_method_together(*args):
        all_begun.wait()
        run_method(*args)

    monkeypatch.setattr(task, "run_method", run_method_together)


@pytest.mark.parametrize("limit", [{"time_limit": 2 * HANG_GUARD}, {"iterations": 10**12}], ids=str)
@pytest.mark.parametrize("executor_type", [ThreadPoolExecutor, PicklingExecutor])
def test_tasks_end_after_ctrl_c(executor_type, limit, temp_folder, monkeypatch):
    """Two tasks are running, and a third is queued."""
    problem = tardiness_problem(40)
    mo.solve(problem, iterations=5)  # Compiles the search.
    press_ctrl_c_when_searching(2, monkeypatch)
    with executor_type(2) as pool:
        result = mo.solve(problem, executor=pool, workers=3, **limit)
        assert result.stopped == "interrupted" and result.cost == problem.cost(result.order)
        both_free = threading.Barrier(2, timeout=HANG_GUARD)
        for future in [ThreadPoolExecutor.submit(pool, both_free.wait) for _ in range(2)]:
            future.result()
    assert not list(temp_folder.iterdir())


def test_an_open_ended_solve_ends_at_its_time_limit():
    with ThreadPoolExecutor(3) as pool:
        assert mo.solve(tardiness_problem(30), executor=pool, time_limit=0.5).stopped == "time_limit"


def test_tasks_that_never_ran_are_cancelled():
    """The callback ends the solve once all three tasks are submitted."""
    executor = IdleExecutor()
    mo.solve(
        TOUR,
        executor=executor,
        workers=3,
        time_limit=HANG_GUARD,
        callback=lambda _: executor.wait_for_tasks(3),
    )
    assert len(executor.futures) == 3
    for future in executor.futures:
        with pytest.raises(CancelledError):
            future.result(HANG_GUARD)
