"""Stand-in executors and local clusters, for the tests of `solve(executor=...)`."""

import contextlib
import pickle
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor

from distributed import Client, LocalCluster

from meanopt.problems import TSP
from tests.helpers.oracle import random_points

HANG_GUARD = 600  # Seconds. Only a test that has already failed waits this long.
TOUR = TSP.from_points(random_points(120))


@contextlib.contextmanager
def local_dask_client(n_workers):
    """The client of a new Dask cluster that listens only on this machine."""
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=n_workers, threads_per_worker=1, silence_logs=100, **addresses) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


class IdleExecutor(Executor):
    """It takes tasks and never runs them. With a `gate`, even `submit` blocks until that event is set."""

    def __init__(self, gate=None):
        self.gate = gate
        self.futures = []
        self._submitted = threading.Condition()

    def submit(self, function, *args):
        if self.gate:
            self.gate.wait()
        with self._submitted:
            self.futures.append(Future())
            self._submitted.notify_all()
            return self.futures[-1]

    def wait_for_tasks(self, count):
        """Block until this many tasks have been submitted, and return whether they were."""
        with self._submitted:
            return self._submitted.wait_for(lambda: len(self.futures) >= count, HANG_GUARD)


class PicklingExecutor(ThreadPoolExecutor):
    """Threads that get their tasks pickled, as another process would.

    They cannot see the solve's files in `hidden_folder`, as if they were on another machine.
    """

    def __init__(self, workers, hidden_folder=None):
        super().__init__(workers)
        self.hidden_folder = hidden_folder
        self.task_sizes = []  # In bytes.
        self.futures = []

    def submit(self, function, *args):
        payload = pickle.dumps((function, args))
        self.task_sizes.append(len(payload))
        if self.hidden_folder:
            for path in self.hidden_folder.glob("meanopt-*/*"):
                path.unlink()
        function, args = pickle.loads(payload)
        self.futures.append(super().submit(function, *args))
        return self.futures[-1]
