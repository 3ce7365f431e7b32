import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import meanopt as mo
from meanopt.problems import TSP
from tests.helpers.oracle import random_matrix, random_points, tardiness_problem
from tests.helpers.proofs import late_jobs, unproved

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


LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """However slow the machine, tasks are left to workers that are only starting."""
    monkeypatch.setattr("meanopt._search.executors.distribute.PATIENCE", 600)


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as local, Client(local) as client:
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


class Deaf(Executor):
    """It takes tasks and never runs them. With a gate, even `submit` waits."""

    def __init__(self, gate=None):
        self.gate, self.futures = gate, []

    def submit(self, function, *args):
        if self.gate:
            self.gate.wait()
        self.futures.append(Future())
        return self.futures[-1]


class Pickling(ThreadPoolExecutor):
    """Threads that get their tasks as another process would. `hide` makes that one on another machine."""

    def __init__(self, workers, hide=None):
        super().__init__(workers)
        self.hide, self.sizes, self.futures = hide, [], []

    def submit(self, function, *args):
        payload = pickle.dumps((function, args))
        self.sizes.append(len(payload))
        for path in self.hide.glob("meanopt-*/*") if self.hide else ():
            path.unlink()
        function, args = pickle.loads(payload)
        self.futures.append(super().submit(function, *args))
        return self.futures[-1]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


@pytest.fixture(params=["busy", "deaf", "blocking", "shut down", "no workers", "closed client"])
def useless(request):
    gate = threading.Event()
    if request.param in ("no workers", "closed client"):
        with (
            LocalCluster(n_workers=0, threads_per_worker=1, **LOCAL) as local,
            Client(local, set_as_default=False) as client,
        ):
            executor = client.get_executor()
            if request.param == "closed client":
                client.close()
            yield executor
    elif request.param in ("deaf", "blocking"):
        yield Deaf(gate if request.param == "blocking" else None)
    else:
        pool = ThreadPoolExecutor(1)
        pool.submit(gate.wait) if request.param == "busy" else pool.shutdown()
        yield pool
    gate.set()


def test_a_useless_executor_changes_nothing(useless, monkeypatch):
    monkeypatch.setattr("meanopt._search.executors.distribute.PATIENCE", 0.05)
    monkeypatch.setattr("meanopt._search.executors.distribute.FORKING", 0.05)
    lanes = mo.Lanes([mo.Problem(TOUR.objective, start=0, cycle=True)] * 2)
    for problem in (TOUR, lanes):
        result = mo.solve(problem, executor=useless, time_limit=0.3)
        assert result.feasible
        assert result.cost < 1.3 * mo.solve(problem, iterations=10).cost
        with ThreadPoolExecutor(2) as sound:
            orders = [mo.solve(problem, executor=e, workers=2, iterations=40).order for e in (useless, sound)]
        assert orders[0] == orders[1]
    assert (
        mo.solve(TOUR, method="mean", executor=useless, time_limit=60).order
        == mo.solve(TOUR, method="mean").order
    )


@pytest.mark.parametrize("limit", [{"time_limit": 600}, {"iterations": 10**12}], ids=str)
@pytest.mark.parametrize("kind", [ThreadPoolExecutor, Pickling])
def test_tasks_end_after_ctrl_c(kind, limit, scratch):
    problem = tardiness_problem(40)
    mo.solve(problem, iterations=5)
    with kind(2) as pool:
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        result = mo.solve(problem, executor=pool, workers=3, **limit)
        assert result.stopped == "interrupted" and result.cost == problem.cost(result.order)
        both = threading.Barrier(2)  # It opens only once both workers are free.
        for future in [ThreadPoolExecutor.submit(pool, both.wait, 20) for _ in range(2)]:
            future.result()
    assert not list(scratch.iterdir())


def test_tasks_that_never_ran_are_cancelled():
    mo.solve(TOUR, executor=(deaf := Deaf()), workers=3, time_limit=0.2)
    for _ in range(1000):
        if not all(future.cancelled() for future in deaf.futures):
            time.sleep(0.01)
    assert [future.cancelled() for future in deaf.futures] == [True] * 3


@pytest.mark.parametrize("far", [False, True], ids=["same machine", "another machine"])
def test_a_model_is_pickled_once(far, scratch, monkeypatch):
    problem, pickled = TSP(random_matrix(200)), []
    state = type(problem._model).__getstate__
    monkeypatch.setattr(type(problem._model), "__getstate__", lambda self: pickled.append(1) or state(self))
    with Pickling(2, scratch if far else None) as pool:
        result = mo.solve(problem, method="mean", executor=pool, workers=4)
    assert result.order == mo.solve(problem, method="mean").order
    assert len(pickled) == 1
    assert sum(future.result() is not None for future in pool.futures) == 4
    assert sum(size > 200 * 200 for size in pool.sizes) == (4 if far else 0)


def test_a_task_reports_a_wrong_compiled_score():
    with ThreadPoolExecutor(2) as pool:
        unproved(late_jobs(12, 0), executor=pool, workers=2, iterations=20)


def test_each_task_runs_a_beam_of_its_own():
    problem = tardiness_problem(20)
    with Pickling(2) as pool:
        result = mo.solve(problem, method=mo.Beam(4), executor=pool, workers=3)
    assert len(pool.futures) == 3
    assert result.cost == min(future.result().best.score.cost for future in pool.futures)
