"""One share of a solve, as an executor's worker or the solving thread performs it."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs

from meanopt._mean.passes import Windows
from meanopt._model.arrays import Array
from meanopt._search.beam.method import Beam
from meanopt._search.dispatch import run_method
from meanopt._search.executors.shared_model import ModelHandle
from meanopt._search.paper import Starts
from meanopt._search.run.limits import TICK
from meanopt._search.run.run import Best, Run

Method = str | Beam | Windows


def uses_all_time(method: Method, iterations: int | None) -> bool:
    """Whether the method goes on for as long as a time limit allows."""
    return method in ("auto", Beam()) and iterations is None


class Outcome(NamedTuple):
    """What a task's run ended with."""

    best: Best | None  # Its best order, with the score.
    bound: float | None  # A lower bound that it proved.
    stopped: str | None  # Why it ended early, or `None` if it did all its work.
    doubt: str | None  # Why nothing may be claimed, as in `Run.doubt`.


@contextlib.contextmanager
def _polling(poll: Callable[[], None]) -> Iterator[None]:
    """While the body runs, another thread calls `poll` every tick."""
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
    """The arguments of a run on one thread. It can be pickled."""

    model: ModelHandle
    method: Method
    starts: Starts | None  # Its share of the solve's.
    seed: int
    iterations: int | None  # Its share of the solve's.
    initial: Array | None  # An order to begin from.
    seconds: float | None = None  # How long a worker may take, queueing and compiling included...
    submitted_at: float = 0.0  # ...from this time by the wall clock, which machines have in common.

    def _seconds_left(self) -> float | None:
        if self.seconds is None:
            return None
        elapsed = max(0.0, time.time() - self.submitted_at)
        return max(0.0, self.seconds - elapsed)

    def _perform(self, run: Run[Any], poll: Callable[[], None]) -> Outcome:
        """Run the method. Meanwhile `poll` is called every tick, and may stop the run."""
        with run.clock.running(), run.active(warn=False), _polling(poll):
            if self.initial is not None:
                run.offer(self.initial)
            run_method(run, self.method, self.starts)
        return Outcome(run.best, run.bound, run.stopped, run.doubt)

    def perform_on_worker(self) -> Outcome | None:
        """What the executor calls. Returns `None` if the model is out of reach, or no longer wanted."""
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
        """Perform the task on the solving thread, by the clock of the solve's run, until a worker has done it."""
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
