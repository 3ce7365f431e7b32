"""Submits tasks to an executor from a thread of its own, since any call of an executor may block or fail.

A *task* is one share of a solve. It normally reaches the model (the problem to solve) through memory or a temporary
file. A *remote* worker, on another machine, can do neither: its tasks must carry the serialised model, and it cannot
be told that the solve is over.
"""

import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future

import attrs

from meanopt._search.executors.shared_model import LocalModel, SerialisedModel
from meanopt._search.executors.task import Outcome, Task, uses_all_time

# The longest search that a remote worker is given, because it cannot be told to stop. Shorter searches do worse.
MAX_REMOTE_SECONDS = 30.0


class Submitter:
    """The only caller of the executor. Its own methods never block.

    `task_seconds` returns how long a task may take from now, or `None` for no limit. `receive` is called, on any
    thread, with a task's index and its outcome, which is `None` if the task failed or was cancelled.
    """

    def __init__(
        self,
        executor: Executor,
        model: LocalModel,
        task_seconds: Callable[[], float | None],
        receive: Callable[[int, Outcome | None], None],
    ) -> None:
        self._executor = executor
        self._model = model
        self._task_seconds = task_seconds
        self._receive = receive
        self._queue: queue.SimpleQueue[tuple[int, Task] | None] = queue.SimpleQueue()  # `None` ends the loop.
        self._has_remote_workers = False  # Whether some worker has failed to reach the model's file.
        # Set once the first call of `executor.submit` has ended. By then a process pool has forked.
        self.has_submitted = threading.Event()
        threading.Thread(target=self._submit_queued, name="meanopt-submitter", daemon=True).start()

    def submit(self, index: int, task: Task) -> None:
        self._queue.put((index, task))

    def close(self) -> None:
        """Have the running tasks stop, and cancel the others."""
        self._model.close()
        self._queue.put(None)

    def _prepared(self, task: Task) -> Task:
        """The task with its deadline, and with a handle to the model that the workers can use."""
        model = self._model.serialised() if self._has_remote_workers else self._model
        seconds = self._task_seconds()
        if self._has_remote_workers and seconds and uses_all_time(task.method, task.iterations):
            seconds = min(seconds, MAX_REMOTE_SECONDS)
        return attrs.evolve(task, model=model, seconds=seconds, submitted_at=time.time())

    def _submit_queued(self) -> None:
        """The thread's loop: submit tasks as they are queued, and cancel their futures once the solve is over."""
        futures = []
        while (queued := self._queue.get()) and self._model.is_wanted():
            index, task = queued
            try:
                task = self._prepared(task)
                future = self._executor.submit(Task.perform_on_worker, task)
                futures.append(future)
                future.add_done_callback(functools.partial(self._on_done, index, task))
            except Exception:  # Each kind of executor has its own errors for being broken or closed.
                self._receive(index, None)
            self.has_submitted.set()
        for future in futures:
            with contextlib.suppress(Exception):
                future.cancel()

    def _on_done(self, index: int, task: Task, future: Future[Outcome | None]) -> None:
        """Pass on a future's outcome. If the worker could not load the model, submit the task again with the model."""
        if future.cancelled() or future.exception():
            self._receive(index, None)
        elif (
            future.result() is None
            and not isinstance(task.model, SerialisedModel)
            and self._model.is_wanted()
        ):
            self._has_remote_workers = True  # So this task, and all later ones, carry the model with them.
            self.submit(index, task)
        else:
            self._receive(index, future.result())
