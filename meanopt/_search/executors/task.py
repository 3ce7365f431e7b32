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
from meanopt._search.executors.shared_model import Parcel
from meanopt._search.paper import Starts
from meanopt._search.run.limits import TICK
from meanopt._search.run.run import Best, Run

Method = str | Beam | Windows


def fills_time(method: Method, iterations: int | None) -> bool:
    """Whether the method goes on for as long as a time limit allows."""
    return method in ("auto", Beam()) and iterations is None


class Outcome(NamedTuple):
    best: Best | None
    bound: float | None
    stopped: str | None
    doubt: str | None


@contextlib.contextmanager
def _watched(look: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, another thread calls `look` every tick."""
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(TICK):
            look()

    threading.Thread(target=watch, name="meanopt-watch", daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@attrs.frozen(eq=False)
class Task:
    parcel: Parcel
    method: Method
    starts: Starts | None
    seed: int
    iterations: int | None
    initial: Array | None
    seconds: float | None = None
    sent: float = 0.0  # By the wall clock. Waiting in a queue and compiling use up the seconds too.

    def _left(self) -> float | None:
        return self.seconds and max(0.0, self.seconds - max(0.0, time.time() - self.sent))

    def _carry_out(self, run: Run[Any], look: Callable[[], None]) -> Outcome:
        with run.clock.running(), run.active(warn=False), _watched(look):
            if self.initial is not None:
                run.offer(self.initial)
            run_method(run, self.method, self.starts)
        return Outcome(run.best, run.bound, run.stopped, run.doubt)

    def away(self) -> Outcome | None:
        """Perform it on a worker. Returns `None` if the model is out of reach, or no longer wanted."""
        if not self.parcel.wanted():
            return None
        if self._left() == 0:
            return Outcome(None, None, "time_limit", None)
        if (model := self.parcel.open()) is None:
            return None
        run = Run(model, self._left(), self.iterations, self.seed, 1, None)

        def look() -> None:
            if not self.parcel.wanted():
                run.stop("interrupted")
            elif (left := self._left()) is not None:
                run.time_limit = min(run.time_limit, run.clock.elapsed + left)

        return self._carry_out(run, look)

    def here(self, outer: Run[Any], needless: Callable[[], bool]) -> Outcome:
        """Perform it on the solving thread, by that run's clock, until it proves needless."""
        limit = outer.time_limit if outer.timed else None
        run = Run(outer.model, limit, self.iterations, self.seed, 1, None, outer.clock)

        def look() -> None:
            if outer.stopped or needless():
                run.stop(outer.stopped or "done")

        outcome = self._carry_out(run, look)
        if outcome.stopped == "interrupted":
            outer.stop("interrupted")
        return outcome
