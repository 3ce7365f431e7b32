"""What a schedule of jobs can be judged by."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import ROUNDING, Array, Jobs, choose
from meanopt.problems._time.clock import Clock

OBJECTIVES = {
    "tardiness": (),
    "completion": ("completion-time", "flowtime", "flow-time"),
    "makespan": (),
    "lateness": ("max-lateness", "maximum-lateness"),
    "late-jobs": ("late", "tardy-jobs"),
}
TARDINESS, COMPLETION, MAKESPAN, LATENESS, LATE_JOBS = range(5)


def charge(goal: int, weight: float, end: float, due: float) -> float:
    """What one job adds to an objective that is a sum. Steps call it, and so it is compiled with them."""
    if goal == TARDINESS:
        return weight * max(0.0, end - due)
    return weight * (end if goal == COMPLETION else end - due > ROUNDING * end)


def in_words(goal: int, unit: str | None, weighted: bool = False) -> str:
    """The text around a cost."""
    amount, total = f"{{}} {unit}" if unit else "{}", "total weighted" if weighted else "total"
    words: Mapping[int, str] = {
        TARDINESS: f"{amount} late{', weighted' * weighted}" if unit else f"{{}} ({total} tardiness)",
        COMPLETION: f"{amount} ({total} completion time)",
        MAKESPAN: f"{amount} (makespan)",
        LATENESS: f"{amount} (greatest lateness)",
        LATE_JOBS: "{} (weight of the late jobs)" if weighted else "{} late jobs",
    }
    return words[goal]


class Targets(NamedTuple):
    """The objective, and what it needs to know of each job."""

    goal: int
    weight: Array
    due: Array  # `inf` where a job has no due date.
    release: Array

    def finite_due(self, work: float) -> Array:
        """A missing due date is so far off that it never counts, given at most this much work and setup."""
        known = np.isfinite(self.due)
        if known.all():
            return self.due
        far = np.ceil(work + self.release.max() + self.due[known].max(initial=0)) + 1
        due = np.where(known, self.due, far)
        return due.astype(np.int64) if far < 2**53 and not (due % 1).any() else due

    def lateness(self, job: int, end: float) -> float | None:
        return end - self.due[job].item() if self.due[job] < np.inf else None

    def words(self, clock: Clock) -> str:
        return in_words(self.goal, clock.unit, bool((self.weight != 1).any()))


def targets_of(
    jobs: Jobs, clock: Clock, objective: str | None, weights: Any, due: Any, release: Any
) -> Targets:
    name = choose(objective or ("completion" if due is None else "tardiness"), OBJECTIVES)
    zeros = np.zeros(jobs.n, np.int64)
    deadline = zeros + np.inf if due is None else clock.moments(due, closing=True)
    deadline = jobs.column(deadline, "The due date", signed=True, open_ended=True)
    if (due is None and name not in ("completion", "makespan")) or (
        name == "lateness" and min(deadline) == np.inf
    ):
        raise InputError(
            f"The objective {name} needs due dates; give them, or choose completion or makespan."
        )
    ready = zeros if release is None else clock.moments(release)
    return Targets(
        list(OBJECTIVES).index(name),
        jobs.column(zeros + 1 if weights is None else weights, "The weight"),
        deadline,
        np.maximum(jobs.column(ready, "The release date", signed=clock.style != "numbers"), 0),
    )
