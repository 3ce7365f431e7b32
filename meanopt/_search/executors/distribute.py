"""Spreads starts and searches over an executor: threads, processes or a cluster.

Nothing depends on the executor, which may be busy, broken or slow. Under a time limit the solving thread searches
too, as it would alone. A fixed amount of work is cut into tasks that give the same outcome wherever they run, and
the solving thread performs those that are lost or late.
"""

import os
import time
from concurrent.futures import Executor
from typing import Any

import attrs

from meanopt._search.beam.method import Beam
from meanopt._search.dispatch import is_quick, run_method
from meanopt._search.executors.shared_model import Original
from meanopt._search.executors.submission import Courier
from meanopt._search.executors.task import Method, Outcome, Task, fills_time
from meanopt._search.paper import Starts
from meanopt._search.run.limits import TICK
from meanopt._search.run.run import Run

TRAVEL, TRAVEL_SHARE = 0.05, 0.03  # Seconds, and a share of the time, kept back for outcomes to arrive.
PATIENCE = 10.0  # Seconds without a time limit that the executor has to itself. Workers take some to start.
FORKING, FORKING_SHARE = 1.0, 0.1  # The longest wait for the first submission: in seconds, and of the time.
SHORTEST = 0.5  # Seconds for which a further search is still worth sending.
FAREWELL = 0.25  # Seconds after Ctrl-C in which tasks may hand in what they have.


def _open_ended(run: Run[Any], method: Method) -> bool:
    return run.timed and fills_time(method, run.iterations)


def _tasks(run: Run[Any], parcel: Original, method: Method, starts: Starts | None) -> list[Task]:
    cores = (os.cpu_count() or 1) - _open_ended(run, method)  # The solving thread then needs one.
    width = run.workers if run.workers > 1 else max(1, cores)
    random = method == "auto" or isinstance(method, Beam)
    if not random:
        width = min(width, len(starts or [None]))
    seeds = run.rng.integers(2**62, size=width).tolist() if random else [run.seed] * width
    iterations = None if run.iterations is None else -(-run.iterations // width)
    initial, tasks = run.best.order if run.best else None, []
    for k, seed in enumerate(seeds):
        share = starts and starts[k * len(starts) // width : (k + 1) * len(starts) // width]
        tasks.append(Task(parcel, method, share or None, seed, iterations, initial))
    return tasks


class _Spread:
    def __init__(self, run: Run[Any], executor: Executor, method: Method, starts: Starts | None) -> None:
        self.run, parcel = run, Original(run.model)
        self.tasks = _tasks(run, parcel, method, starts)
        self.open_ended = _open_ended(run, method)
        self.outcomes: list[tuple[int, Outcome]] = []
        self.finished: set[int] = set()
        self.lost: set[int] = set()
        self.sent = [0.0] * len(self.tasks)
        self.courier = Courier(executor, parcel, self._seconds, self._deliver)

    def _seconds(self) -> float | None:
        return max(0.0, (1 - TRAVEL_SHARE) * self.run.remaining - TRAVEL) if self.run.timed else None

    def _send(self, index: int) -> None:
        self.sent[index] = time.monotonic()
        self.courier.send(index, self.tasks[index])

    def _deliver(self, index: int, outcome: Outcome | None) -> None:
        """Any thread calls this, so it leaves the run's best order alone."""
        run = self.run
        if outcome is not None:
            self.outcomes.append((index, outcome))
        if outcome is None or outcome.stopped == "interrupted":
            self.lost.add(index)
        elif outcome.stopped != "time_limit":
            self.finished.add(index)
            if self.open_ended and outcome.stopped in ("optimal", "infeasible") and not run.doubt:
                run.stop(outcome.stopped)
        elif self.open_ended and min(run.remaining, time.monotonic() - self.sent[index]) > SHORTEST:
            task, best = (
                self.tasks[index],
                run.best,
            )  # Time is left, as the run's clock stood still to compile.
            self.tasks[index] = attrs.evolve(task, seed=task.seed + 1, initial=best.order if best else None)
            self._send(index)

    def send_all(self) -> None:
        """A process that forks while this one compiles would inherit a held lock, so this waits a little."""
        for index in range(len(self.tasks)):
            self._send(index)
        self.courier.started.wait(min(FORKING, FORKING_SHARE * self.run.remaining))

    def _perform(self, index: int) -> None:
        """An error in the user's own code surfaces here."""
        outcome = self.tasks[index].here(self.run, lambda: index in self.finished)
        if index not in self.finished:
            self._deliver(index, outcome)

    def finish_all(self) -> None:
        run = self.run
        late = time.monotonic() + (0 if run.timed else PATIENCE)
        while (left := set(range(len(self.tasks))) - self.finished) and not run.over():
            if due := (left & self.lost) or (time.monotonic() >= late and left):
                self._perform(max(due))  # The executor comes to the last task last.
            else:
                time.sleep(TICK / 4)

    def close(self) -> None:
        self.courier.close()
        if self.run.stopped == "interrupted" and not self.open_ended:
            end = time.monotonic() + FAREWELL
            while len(self.finished | self.lost) < len(self.tasks) and time.monotonic() < end:
                time.sleep(TICK)

    def take(self) -> None:
        """In a fixed order, so that ties do not depend on who was first."""
        run, outcomes = (
            self.run,
            [outcome for _, outcome in sorted(self.outcomes[:], key=lambda pair: pair[0])],
        )
        for doubt in filter(None, [run.doubt, *(outcome.doubt for outcome in outcomes)]):
            run.distrust(doubt)
        if found := [outcome.best for outcome in outcomes if outcome.best]:
            run.offer(min(found, key=lambda best: best.score[:2]).order)
        for outcome in outcomes:
            run.prove(outcome.bound)
            if outcome.stopped == "infeasible":
                run.prove_infeasible()


def spread(run: Run[Any], executor: Executor, method: Method, starts: Starts | None) -> None:
    if run.over() or (method == "auto" and is_quick(run)):
        run_method(run, method, starts)
        return
    work = _Spread(run, executor, method, starts)
    try:
        work.send_all()
        if work.open_ended:
            run.workers = 1
            run_method(run, method, starts)
        else:
            work.finish_all()
    finally:
        work.close()
        if run.stopped != "callback":
            work.take()
