"""The job shop: each job takes its own way through the machines."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from typing_extensions import override

from meanopt import InputError, Problem, Stepwise
from meanopt.problems._inputs import Array, Jobs, Pairs, is_blank
from meanopt.problems._scheduling.job_shop_moves import shop_objective, shop_starts
from meanopt.problems._scheduling.objectives import (
    LATE_JOBS,
    LATENESS,
    MAKESPAN,
    TARDINESS,
    Targets,
    charge,
    targets_of,
)
from meanopt.problems._time.clock import Clock, Moment
from meanopt.problems._timetable import Legend, Visit, on_the_clock

_JOB, _MACHINE, _IS_LAST = range(3)  # Columns of `uses`.


def _operate(
    state: Array, prev: int, item: int, uses: Array, duration: Array, goal: int, weight: Array, due: Array
) -> float:
    """The state is when each job and each machine is next free. A job is charged with its last operation."""
    job, machine = uses[item, _JOB], uses[item, _MACHINE]
    state[job] = state[machine] = end = max(state[job], state[machine]) + duration[item]
    if not uses[item, _IS_LAST] or goal == LATENESS:
        return 0.0
    return charge(goal, weight[job], end, due[job])


def _greatest_lateness(
    state: Array, uses: Array, duration: Array, goal: int, weight: Array, due: Array
) -> float:
    worst = state[0] - due[0]
    for job in range(len(due)):
        worst = max(worst, state[job] - due[job])
    return worst if goal == LATENESS else 0.0


class _ByJobs(Stepwise):
    """Every objective but the makespan."""

    def __init__(self, job: Array, machine: Array, last: Array, duration: Array, targets: Targets) -> None:
        uses = np.column_stack([job, job.max() + 1 + machine, last])
        self.goal, self.due = targets.goal, targets.finite_due(float(duration.sum(dtype=float)))
        data = (uses, duration, targets.goal, targets.weight, self.due)
        free = np.r_[targets.release, np.zeros(machine.max() + 1)]
        super().__init__(_operate, len(job), free, data, _greatest_lateness)
        self.job = job

    @override
    def suggest(self) -> Iterable[Array]:
        return [np.argsort(self.due[self.job], kind="stable")]

    @override
    def bound(self, items: Array) -> float | None:
        return 0 if self.goal in (TARDINESS, LATE_JOBS) else None


def _rows(operations: Any) -> list[tuple[Any, ...]]:
    given = operations.itertuples(index=False) if hasattr(operations, "itertuples") else operations
    if not isinstance(given, Iterable) or not (rows := list(given)):
        raise InputError(f"operations is {operations!r}; give a list of (job, machine, duration).")
    for k, row in enumerate(rows):
        fits = isinstance(row, Sequence | np.ndarray) and not isinstance(row, str) and len(row) == 3
        if (
            not fits
            or any(not isinstance(name, Hashable) or is_blank(name) for name in row[:2])
            or np.ndim(row[2])
        ):
            raise InputError(f"Operation {k} is {row!r}; give (job, machine, duration).")
    return [tuple(row.tolist() if isinstance(row, np.ndarray) else row) for row in rows]


def _codes(names: Sequence[Hashable]) -> tuple[list[Hashable], Array]:
    places = {name: code for code, name in enumerate(dict.fromkeys(names))}
    return list(places), np.array([places[name] for name in names], np.int64)


def _labels(jobs: Sequence[Hashable], machines: Sequence[Hashable]) -> list[str]:
    seen: Counter[str] = Counter()
    labels = []
    for job, machine in zip(jobs, machines, strict=True):
        seen[label := f"{job} on {machine}"] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return labels


class JobShop(Problem):
    """Jobs made of operations, which each need one machine. The items are the operations.

    In an order, each operation in turn starts as soon as its job and its machine are free. Item k is row k of
    `operations`, with a label such as `"gear on lathe"`.

    Args:
        operations: Rows of `(job, machine, duration)`. A job's operations are done in the order of its rows.
        weights: How much each job matters. This and the next two are a dict by job, or a list with the jobs in
            the order of their first rows.
        due: When each job should end. `None` for a job that is never late.
        release: When each job can start. By default at once.
        objective: One of `SingleMachine`'s: by default `"tardiness"` with due dates, and `"makespan"` without.
        now: When the plan starts.
        hours: The working hours, such as `"Mon-Fri 08:00-16:00"`.
        unit: The unit of plain numbers and of the cost, such as `"hours"`.
    """

    def __init__(
        self,
        operations: Pairs,
        *,
        weights: Any = None,
        due: Any = None,
        release: Any = None,
        objective: str | None = None,
        now: Moment | None = None,
        hours: str | None = None,
        unit: str | None = None,
    ) -> None:
        self._jobs, self._machines, durations = zip(*_rows(operations), strict=True)
        (names, job), (_, machine) = _codes(self._jobs), _codes(self._machines)
        jobs, labels = Jobs(names, "operations", names), _labels(self._jobs, self._machines)
        due, release = jobs.listed(due, "due"), jobs.listed(release, "release")
        clock = Clock([durations], [due, release], now, hours, unit)
        objective = objective or ("makespan" if due is None else "tardiness")
        self._targets = targets_of(jobs, clock, objective, jobs.listed(weights, "weights", 1), due, release)
        duration = Jobs(labels, "operations", labels, "operation").column(
            clock.durations(durations), "The duration"
        )
        self._shop = (job, machine, duration, self._targets.release[job])
        by_job = np.argsort(job, kind="stable")
        chain = np.column_stack([by_job[:-1], by_job[1:]])[np.diff(job[by_job]) == 0]
        self._last = ~np.isin(np.arange(len(job)), chain[:, 0])
        if self._targets.goal == MAKESPAN:
            term = shop_objective(*self._shop)
        else:
            term = _ByJobs(job, machine, self._last, duration, self._targets)
        self._legend = Legend(clock, self._targets.words(clock))
        super().__init__(term, precedences=chain.tolist(), labels=labels)

    def _visits(self, order: Iterable[Hashable]) -> list[Visit]:
        items = self.indices(order)
        job, _, duration, _ = self._shop
        starts, visits = shop_starts(*self._shop, np.array(items)), []
        for item in items:
            start, end = starts[item].item(), (starts[item] + duration[item]).item()
            lateness = self._targets.lateness(job[item], end) if self._last[item] else None
            visits.append(Visit(item, self._jobs[item], self._machines[item], None, start, end, lateness))
        return visits

    def timetable(self, order: Iterable[Hashable]) -> list[Visit]:
        """Each operation's start and end. A job's last operation has its lateness."""
        return on_the_clock(self._visits(order), self._legend.clock)
