"""How a solve is cut into tasks, and what comes back from them."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import meanopt as mo
from meanopt.problems import TSP
from tests.helpers.executors import HANG_GUARD, TOUR, IdleExecutor, PicklingExecutor
from tests.helpers.oracle import random_matrix, tardiness_problem
from tests.helpers.proofs import late_jobs, unproved


def test_starts_are_spread_without_changing_the_result():
    threads = set()
    all_running = threading.Barrier(3, timeout=HANG_GUARD)

    class SimultaneousExecutor(ThreadPoolExecutor):
        def submit(self, function, *args):
            def task():
                threads.add(threading.get_ident())
                all_running.wait()
                return function(*args)

            return super().submit(task)

    with SimultaneousExecutor(3) as pool:
        result = mo.solve(TOUR, method="split", workers=3, executor=pool)
    assert result.order == mo.solve(TOUR, method="split").order
    assert len(threads) == 3


def test_a_small_problem_is_proved_without_the_executor():
    executor = IdleExecutor()
    assert mo.solve(TSP(random_matrix(6)), executor=executor).optimal
    assert not executor.futures


def test_every_beam_keeps_to_the_starts_though_they_are_fewer_than_the_tasks():
    with PicklingExecutor(2) as pool:
        mo.solve(tardiness_problem(20), method=mo.Beam(4), starts=[3], executor=pool, workers=4)
    assert [future.result().best.order[0] for future in pool.futures] == [3] * 4


def test_each_task_runs_a_beam_of_its_own():
    with PicklingExecutor(2) as pool:
        result = mo.solve(tardiness_problem(20), method=mo.Beam(4), executor=pool, workers=3)
    assert len(pool.futures) == 3
    assert result.cost == min(future.result().best.score.cost for future in pool.futures)


def test_a_cluster_solves_a_tour(dask_executor):
    assert mo.solve(TOUR, executor=dask_executor).cost == pytest.approx(mo.solve(TOUR).cost)


def test_a_cluster_solves_a_users_own_step(dask_executor):
    problem = tardiness_problem(20)
    best_cost = mo.solve(problem).cost
    first, second = (mo.solve(problem, executor=dask_executor, workers=2) for _ in range(2))
    assert first.order == second.order
    assert first.cost == best_cost
    open_ended = mo.solve(
        problem, executor=dask_executor, time_limit=HANG_GUARD, callback=lambda best: best.cost <= best_cost
    )
    assert open_ended.cost == best_cost


def test_an_error_in_user_code_comes_back():
    def cost(order):
        """It fails on the best order, which the search is sure to reach."""
        return 1 / (order != sorted(order)) + sum(abs(slot - item) for slot, item in enumerate(order))

    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        mo.solve(mo.Problem(mo.Function(cost, 10)), executor=pool)


def test_a_task_reports_a_wrong_compiled_score():
    with ThreadPoolExecutor(2) as pool:
        unproved(late_jobs(12, 0), executor=pool, workers=2, iterations=20)
