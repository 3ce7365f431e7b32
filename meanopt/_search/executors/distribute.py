"""Cuts a solve into tasks for an executor, and merges their outcomes into the run.

Nothing depends on the executor, which may be busy, broken or slow. In an *open-ended* solve, one that searches until
its time limit, the tasks are independent searches, and the solving thread searches too, as it would alone. A fixed
amount of work is cut into tasks that give the same outcome wherever they run, and the solving thread performs those
that are lost or late.
"""

import os
import time
from concurrent.futures import Executor
from typing import Any

import attrs

from meanopt._search.beam.method import Beam
from meanopt._search.dispatch import is_quick, run_method
from meanopt._search.executors.shared_model import LocalModel
from meanopt._search.executors.submission import Submitter
from meanopt._search.executors.task import Method, Outcome, Task, uses_all_time
from meanopt._search.paper import Starts
from meanopt._search.run.limits import TICK
from meanopt._search.run.run import Run

# Tasks end early by both of these, so that their outcomes arrive before the time limit.
RETURN_SECONDS = 0.05
RETURN_SHARE = 0.03  # Of the time left.

# The wait for the first submission is no longer than either of these.
FIRST_SUBMISSION_SECONDS = 1.0
FIRST_SUBMISSION_SHARE = 0.1  # Of the time left.

TAKEOVER_SECONDS = 10.0  # Without a time limit, the executor has these to itself. Workers take some to start.
MIN_SEARCH_SECONDS = 0.5  # A shorter search is not worth submitting again.
INTERRUPT_GRACE_SECONDS = 0.25  # After Ctrl-C, in which tasks may hand in what they have.


def spread(run: Run[Any], executor: Executor, method: Method, starts: Starts | None) -> None:
    """Run a method with the executor's help. A problem that is quickly solved exactly stays on this thread."""
    if run.over() or (method == "auto" and is_quick(run)):
        run_method(run, method, starts)
        return
    coordinator = _Coordinator(run, executor, method, starts)
    try:
        coordinator.submit_all()
        if coordinator.open_ended:
            run.workers = 1  # It was the number of tasks.
            run_method(run, method, starts)
        else:
            coordinator.finish_all()
    finally:
        coordinator.close()
        if run.stopped != "callback":
            coordinator.merge_outcomes()


def _make_tasks(
    run: Run[Any], model: LocalModel, method: Method, starts: Starts | None, open_ended: bool
) -> list[Task]:
    """One task for each of the run's workers, or by default for each core. They share the starts and iterations."""
    cores = os.cpu_count() or 1
    if open_ended:
        cores = max(1, cores - 1)  # The solving thread needs one.
    n_tasks = run.workers if run.workers > 1 else cores
    if method == "auto" or isinstance(method, Beam):
        seeds = run.rng.integers(2**62, size=n_tasks).tolist()
    else:  # The paper's methods give one order for each start, wherever they run.
        n_tasks = min(n_tasks, len(starts) if starts else 1)
        seeds = [run.seed] * n_tasks
    iterations = None if run.iterations is None else -(-run.iterations // n_tasks)
    initial = run.best.order if run.best else None
    tasks = []
    for k, seed in enumerate(seeds):
        share = starts[k * len(starts) // n_tasks : (k + 1) * len(starts) // n_tasks] if starts else None
        tasks.append(Task(model, method, share or None, seed, iterations, initial))
    return tasks


class _Coordinator:
    """Keeps track of the tasks of one solve, each by its index."""

    def __init__(self, run: Run[Any], executor: Executor, method: Method, starts: Starts | None) -> None:
        self.run = run
        self.open_ended = run.timed and uses_all_time(method, run.iterations)
        model = LocalModel(run.model)
        self.tasks = _make_tasks(run, model, method, starts, self.open_ended)
        self.outcomes: list[tuple[int, Outcome]] = []  # As they arrive. A task may have several.
        self.finished: set[int] = set()  # The tasks that have done all their work.
        self.lost: set[int] = set()  # Those that failed, or were cancelled or interrupted.
        self.submitted_at = [0.0] * len(self.tasks)
        self.submitter = Submitter(executor, model, self._task_seconds, self._receive)

    def _task_seconds(self) -> float | None:
        """How long a task may take from now, or `None` without a time limit."""
        if not self.run.timed:
            return None
        return max(0.0, (1 - RETURN_SHARE) * self.run.remaining - RETURN_SECONDS)

    def _submit(self, index: int) -> None:
        self.submitted_at[index] = time.monotonic()
        self.submitter.submit(index, self.tasks[index])

    def _receive(self, index: int, outcome: Outcome | None) -> None:
        """Note a task's outcome, or `None` if it is lost. Any thread calls this, so it leaves the best order alone."""
        run = self.run
        if outcome is not None:
            self.outcomes.append((index, outcome))
        if outcome is None or outcome.stopped == "interrupted":
            self.lost.add(index)
        elif outcome.stopped != "time_limit":
            self.finished.add(index)
            if self.open_ended and outcome.stopped in ("optimal", "infeasible") and not run.doubt:
                run.stop(outcome.stopped)
        elif self.open_ended:
            self._search_again(index)

    def _search_again(self, index: int) -> None:
        """Follow a search that has used its time with another, from the run's best order, if time is left.

        Some is left if the run's clock stood still to compile, or if the submitter shortened the search.
        """
        last_seconds = time.monotonic() - self.submitted_at[index]
        if min(self.run.remaining, last_seconds) > MIN_SEARCH_SECONDS:
            task, best = self.tasks[index], self.run.best
            self.tasks[index] = attrs.evolve(task, seed=task.seed + 1, initial=best.order if best else None)
            self._submit(index)

    def submit_all(self) -> None:
        """Submit every task, and wait a little for the executor to take the first.

        A process pool may fork then, and a fork while this process compiles would inherit a held lock.
        """
        for index in range(len(self.tasks)):
            self._submit(index)
        seconds = min(FIRST_SUBMISSION_SECONDS, FIRST_SUBMISSION_SHARE * self.run.remaining)
        self.submitter.has_submitted.wait(seconds)

    def _take_over(self, index: int) -> None:
        """Perform a task on the solving thread, unless a worker finishes it first. A user's error surfaces here."""
        outcome = self.tasks[index].perform_locally(self.run, lambda: index in self.finished)
        if index not in self.finished:
            self._receive(index, outcome)

    def finish_all(self) -> None:
        """Return when all tasks are finished or the run is over. Meanwhile, take over the lost and the late ones."""
        run = self.run
        late_from = time.monotonic() + (0 if run.timed else TAKEOVER_SECONDS)
        while (unfinished := set(range(len(self.tasks))) - self.finished) and not run.over():
            if lost := unfinished & self.lost:
                self._take_over(max(lost))
            elif time.monotonic() >= late_from:
                self._take_over(max(unfinished))  # The executor comes to the last task last.
            else:
                time.sleep(TICK / 4)

    def close(self) -> None:
        """Stop the tasks. After Ctrl-C, wait briefly for their orders, unless this thread has searched too."""
        self.submitter.close()
        if self.run.stopped == "interrupted" and not self.open_ended:
            deadline = time.monotonic() + INTERRUPT_GRACE_SECONDS
            while len(self.finished | self.lost) < len(self.tasks) and time.monotonic() < deadline:
                time.sleep(TICK)

    def merge_outcomes(self) -> None:
        """Give the run the tasks' doubts, best order and proofs. Ties go by index, not by who was first."""
        run = self.run
        outcomes = [outcome for _, outcome in sorted(self.outcomes.copy(), key=lambda pair: pair[0])]
        for doubt in filter(None, [run.doubt, *(outcome.doubt for outcome in outcomes)]):
            run.distrust(doubt)
        if bests := [outcome.best for outcome in outcomes if outcome.best]:
            run.offer(min(bests, key=lambda best: best.score[:2]).order)
        for outcome in outcomes:
            run.prove(outcome.bound)
            if outcome.stopped == "infeasible":
                run.prove_infeasible()
