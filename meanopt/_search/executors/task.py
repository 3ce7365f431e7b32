"""A task: one share of a solve, which an executor's worker performs, or else the thread that called `solve`.

Each task searches in a `Run` of its own, which holds its limits and its best solution, and returns an `Outcome`.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs

from meanopt._model.arrays import Array
from meanopt._search.beam.method import Beam
from meanopt._search.dispatch import Method, run_method
from meanopt._search.executors.shared_model import ModelHandle
from meanopt._search.paper import Starts
from meanopt._search.run.limits import TICK
from meanopt._search.run.run import Best, Run


def uses_all_time(method: Method, iterations: int | None) -> bool:
    """Whether the method goes on for as long as a time limit allows."""
    return method in ("auto", Beam()) and iterations is None  # `Beam()` is a beam without a given width.


class Outcome(NamedTuple):
    """What a task's run ended with."""

    best: Best | None  # Its best order, with the score.
    bound: float | None  # A lower bound that it proved.
    stopped: str | None  # Why it ended early, or `None` if it did all its work.
    doubt: str | None  # Why no proof or bound may be claimed, or `None` if they may.


@contextlib.contextmanager
def _polling(poll: Callable[[], None]) -> Iterator[None]:
    """During a `with` block, have another thread call `poll` every `TICK` seconds."""
    ended = threading.Event()

    def keep_polling() -> None:
        while not ended.wait(TICK):
            poll()

    threading.Thread(target=keep_polling, name="meanopt-poll", daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@attrs.frozen(eq=False)
class Task:
    """All that is needed to search on one thread. It can be pickled."""

    model: ModelHandle  # Loads the problem, and says whether the solve still wants this task.
    method: Method
    starts: Starts | None  # This task's share of the items to try first, or `None` to let the method choose.
    seed: int
    iterations: int | None  # This task's share of the solve's iterations, or `None` for no such limit.
    initial: Array | None  # An order to begin from.
    seconds: float | None = None  # How long a worker may take, queueing and compiling included, or `None`.
    submitted_at: float = 0.0  # When `seconds` began, by `time.time()`, which machines have in common.

    def _seconds_left(self) -> float | None:
        if self.seconds is None:
            return None
        elapsed = max(0.0, time.time() - self.submitted_at)
        return max(0.0, self.seconds - elapsed)

    def _perform(self, run: Run[Any], poll: Callable[[], None]) -> Outcome:
        """Run the method. Meanwhile another thread keeps calling `poll`, which may stop the run."""
        with run.clock.running(), run.active(warn=False), _polling(poll):
            if self.initial is not None:
                run.offer(self.initial)
            run_method(run, self.method, self.starts)
        return Outcome(run.best, run.bound, run.stopped, run.doubt)

    def perform_on_worker(self) -> Outcome | None:
        """What the executor calls. Returns `None` if the worker cannot load the model, or the solve is already over."""
        if not self.model.is_wanted():
            return None
        if self._seconds_left() == 0:
            return Outcome(best=None, bound=None, stopped="time_limit", doubt=None)
        if (model := self.model.load()) is None:
            return None
        run = Run(model, self._seconds_left(), self.iterations, self.seed, workers=1, callback=None)

        def poll() -> None:
            if not self.model.is_wanted():
                run.stop("interrupted")
            elif (seconds_left := self._seconds_left()) is not None:
                # The run's clock stands still while it compiles, but the deadline does not move.
                run.time_limit = min(run.time_limit, run.clock.elapsed + seconds_left)

        return self._perform(run, poll)

    def perform_locally(self, outer: Run[Any], is_done_elsewhere: Callable[[], bool]) -> Outcome:
        """Perform the task on the thread that called `solve`, within the limits of the solve's run, `outer`.

        It stops early if `is_done_elsewhere()` says that a worker has finished the same task.
        """
        time_limit = outer.time_limit if outer.timed else None
        run = Run(
            outer.model, time_limit, self.iterations, self.seed, workers=1, callback=None, clock=outer.clock
        )

        def poll() -> None:
            if outer.stopped or is_done_elsewhere():
                run.stop(outer.stopped or "done")

        outcome = self._perform(run, poll)
        if outcome.stopped == "interrupted":
            outer.stop("interrupted")
        return outcome
