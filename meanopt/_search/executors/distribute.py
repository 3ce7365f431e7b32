"""Cuts a solve into tasks for an executor, and merges their outcomes into the `Run`, the record of the solve.

The solve must finish even if the executor is busy, broken or slow. So the *solving thread*, the one that called
`solve`, works too, in one of two ways.

- An *open-ended* solve searches until its time limit. Its tasks are independent searches, and the solving thread
  makes one more search, as it would without an executor.
- A solve with a fixed amount of work is cut into tasks that give the same outcome wherever they run. The solving
  thread performs those that are *lost* (failed, cancelled or interrupted) or late.
"""

import os
import time
from concurrent.futures import Executor
from typing import Any

import attrs

from meanopt._search.beam.method import Beam
from meanopt._search.dispatch import Method, exact_is_quick, run_method
from meanopt._search.executors.shared_model import LocalModel
from meanopt._search.executors.submission import Submitter
from meanopt._search.executors.task import Outcome, Task, uses_all_time
from meanopt._search.paper import Starts
from meanopt._search.run.limits import TICK
from meanopt._search.run.run import Run

# Tasks end early by the sum of these two margins, so that their outcomes arrive before the time limit.
RETURN_SECONDS = 0.05
RETURN_SHARE = 0.03  # Of the time left.

# The solving thread waits for the executor to accept the first task, but no longer than either of these.
FIRST_SUBMISSION_SECONDS = 1.0
FIRST_SUBMISSION_SHARE = 0.1  # Of the time left.

# Without a time limit, tasks count as late only after this long, because workers take some seconds to start.
TAKEOVER_SECONDS = 10.0
MIN_SEARCH_SECONDS = 0.5  # A shorter search is not worth submitting again.
INTERRUPT_GRACE_SECONDS = 0.25  # After Ctrl-C, tasks have this long to hand in their best solutions.


def spread(run: Run[Any], executor: Executor, method: Method, starts: Starts | None) -> None:
    """Run a method with the executor's help, unless the exact method solves the problem quickly here.

    `starts` lists the items to try as the first of an order, or is `None` to let the method choose.
    """
    if run.over() or (method == "auto" and exact_is_quick(run)):
        run_method(run, method, starts)
        return
    coordinator = _Coordinator(run, executor, method, starts)
    try:
        coordinator.submit_all()
        if coordinator.open_ended:
            run.workers = 1  # Until now this meant the number of tasks. From here it means threads.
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
    """One task for each of the run's workers, or by default each core. Starts and iterations are divided among them."""
    cores = os.cpu_count() or 1
    if open_ended:
        cores = max(1, cores - 1)  # The solving thread needs one.
    n_tasks = run.workers if run.workers > 1 else cores
    if method == "auto" or isinstance(method, Beam):
        seeds = run.rng.integers(2**62, size=n_tasks).tolist()
    else:  # The greedy methods give one order for each start, so more tasks would only repeat work.
        n_tasks = min(n_tasks, len(starts) if starts else 1)
        seeds = [run.seed] * n_tasks
    iterations = None if run.iterations is None else -(-run.iterations // n_tasks)
    initial = run.best.order if run.best else None
    tasks = []
    for k, seed in enumerate(seeds):
        share = starts[k * len(starts) // n_tasks : (k + 1) * len(starts) // n_tasks] if starts else None
        if not share:  # The beam may begin only with `starts`. To "auto" they are a hint.
            share = starts if isinstance(method, Beam) else None
        tasks.append(Task(model, method, share, seed, iterations, initial))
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
        """Record a task's outcome, which is `None` if the task is lost.

        Any thread may call this, so it does not change the run's best solution. `merge_outcomes` does that later.
        """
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

        Time can be left because the run's clock stands still while it compiles, or because the submitter shortens
        the searches of remote workers.
        """
        last_seconds = time.monotonic() - self.submitted_at[index]
        if min(self.run.remaining, last_seconds) > MIN_SEARCH_SECONDS:
            task, best = self.tasks[index], self.run.best
            self.tasks[index] = attrs.evolve(task, seed=task.seed + 1, initial=best.order if best else None)
            self._submit(index)

    def submit_all(self) -> None:
        """Submit every task, and wait a little for the executor to take the first.

        A process pool may fork when it takes its first task. This process must not be compiling at that moment,
        because the forked child would inherit a lock that is held.
        """
        for index in range(len(self.tasks)):
            self._submit(index)
        seconds = min(FIRST_SUBMISSION_SECONDS, FIRST_SUBMISSION_SHARE * self.run.remaining)
        self.submitter.has_submitted.wait(seconds)

    def _take_over(self, index: int) -> None:
        """Perform a task on the solving thread, unless a worker finishes it first.

        If the task was lost to an error in the user's code, that error is raised again here, where the user sees it.
        """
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
                # The last task is the one that the executor would begin last.
                self._take_over(max(unfinished))
            else:
                time.sleep(TICK / 4)

    def close(self) -> None:
        """Stop the tasks. After Ctrl-C, wait briefly for their solutions, unless this thread has searched too."""
        self.submitter.close()
        if self.run.stopped == "interrupted" and not self.open_ended:
            deadline = time.monotonic() + INTERRUPT_GRACE_SECONDS
            while len(self.finished | self.lost) < len(self.tasks) and time.monotonic() < deadline:
                time.sleep(TICK)

    def merge_outcomes(self) -> None:
        """Give the run the tasks' best solution, their proofs, and any `doubt` (a reason to claim no proof).

        A tie goes to the task with the lowest index, so that the result does not depend on which finished first.
        """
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
