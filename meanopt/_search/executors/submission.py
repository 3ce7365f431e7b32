"""Talks to an executor from a thread of its own, since any call of one may block or fail."""

import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future

import attrs

from meanopt._search.executors.shared_model import Copy, Original
from meanopt._search.executors.task import Outcome, Task, fills_time

UNREACHABLE = (
    30.0  # The longest timed task for a worker that cannot be told to stop. Short ones search worse.
)


class Courier:
    def __init__(
        self,
        executor: Executor,
        parcel: Original,
        seconds: Callable[[], float | None],
        deliver: Callable[[int, Outcome | None], None],
    ) -> None:
        """`seconds` says how long a task may take from now. `deliver` gets `None` for one that is lost."""
        self._executor, self._parcel, self._seconds, self._deliver = executor, parcel, seconds, deliver
        self._waiting: queue.SimpleQueue[tuple[int, Task] | None] = queue.SimpleQueue()
        self._copying = False  # Whether some worker has failed to reach the parcel.
        self.started = threading.Event()  # The executor has answered once, so a process pool has forked.
        threading.Thread(target=self._work, name="meanopt-courier", daemon=True).start()

    def send(self, index: int, task: Task) -> None:
        self._waiting.put((index, task))

    def close(self) -> None:
        """Running tasks stop, and the others are cancelled."""
        self._parcel.close()
        self._waiting.put(None)

    def _stamped(self, task: Task) -> Task:
        parcel, seconds = self._parcel.copy() if self._copying else self._parcel, self._seconds()
        if self._copying and seconds and fills_time(task.method, task.iterations):
            seconds = min(seconds, UNREACHABLE)
        return attrs.evolve(task, parcel=parcel, seconds=seconds, sent=time.time())

    def _work(self) -> None:
        futures = []
        while (next_up := self._waiting.get()) and self._parcel.wanted():
            index, task = next_up
            try:
                task = self._stamped(task)
                futures.append(self._executor.submit(Task.away, task))
                futures[-1].add_done_callback(functools.partial(self._returned, index, task))
            except Exception:  # Each kind of executor has its own errors for being broken or closed.
                self._deliver(index, None)
            self.started.set()
        for future in futures:
            with contextlib.suppress(Exception):
                future.cancel()

    def _returned(self, index: int, task: Task, future: Future[Outcome | None]) -> None:
        if future.cancelled() or future.exception():
            self._deliver(index, None)
        elif future.result() is None and not isinstance(task.parcel, Copy) and self._parcel.wanted():
            self._copying = True
            self.send(index, task)
        else:
            self._deliver(index, future.result())
