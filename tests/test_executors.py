import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import meanopt as mo
from meanopt.problems import TSP
from tests.oracle import random_matrix, random_points, tardiness_problem

TOUR = TSP.from_points(random_points(120))


def fatal_once(marker):
    """A problem that kills the first other process that evaluates it."""
    home = os.getpid()

    def cost(order):
        if os.getpid() != home:
            try:
                marker.touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        return sum(slot * item for slot, item in enumerate(order))

    return mo.Problem(mo.Function(cost, 10))


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local, Client(local) as client:
        yield client.get_executor()


def test_starts_are_spread_without_changing_the_result():
    threads = set()

    class Watched(ThreadPoolExecutor):
        def submit(self, function, *args):
            return super().submit(lambda: threads.add(threading.get_ident()) or function(*args))

    with Watched(3) as pool:
        assert (
            mo.solve(TOUR, method="split", workers=3, executor=pool).order
            == mo.solve(TOUR, method="split").order
        )
        assert mo.solve(TSP(random_matrix(6)), executor=pool).optimal
        assert mo.solve(tardiness_problem(30), executor=pool, time_limit=0.5).stopped == "time_limit"
    assert len(threads) > 1


def test_a_cluster_solves_tours_and_a_users_own_step(cluster):
    assert mo.solve(TOUR, executor=cluster).cost == pytest.approx(mo.solve(TOUR).cost)
    problem = tardiness_problem(20)
    first, second = (mo.solve(problem, executor=cluster, workers=2) for _ in range(2))
    assert first.order == second.order
    assert first.cost == mo.solve(problem, executor=cluster, time_limit=2).cost == mo.solve(problem).cost


def test_a_killed_dask_worker_loses_nothing(cluster, tmp_path):
    assert mo.solve(fatal_once(tmp_path / "killed"), executor=cluster, workers=2).order == list(
        range(9, -1, -1)
    )
    assert (tmp_path / "killed").exists()


def test_a_broken_process_pool_loses_nothing(tmp_path):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert mo.solve(fatal_once(tmp_path / "killed"), executor=pool, workers=2).order == list(
            range(9, -1, -1)
        )
    assert (tmp_path / "killed").exists()


def test_an_error_in_user_code_comes_back():
    def cost(order):
        return 1 / (order != sorted(order)) + sum(abs(slot - item) for slot, item in enumerate(order))

    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        mo.solve(mo.Problem(mo.Function(cost, 10)), executor=pool)
