"""The permutation flow shop: every job passes the same machines, and all machines take the jobs in one order."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from typing_extensions import override

from meanopt import Adjacent, InputError, Moves, Position, Problem, Stepwise, Term
from meanopt.problems._inputs import Array, Jobs, Labels, Pairs, Times, choose
from meanopt.problems._scheduling.flow_time_moves import flow_time_moves, least_idle_orders
from meanopt.problems._scheduling.makespan_moves import insertion_orders, makespan_moves
from meanopt.problems._scheduling.objectives import COMPLETION, MAKESPAN, in_words
from meanopt.problems._time.clock import Clock, Moment
from meanopt.problems._timetable import Legend, Visit, label_of, on_the_clock

OBJECTIVES = {"makespan": (), "flowtime": ("flow-time", "completion")}


def _pass_through(state: Array, prev: int, job: int, times: Array, flow_time: bool) -> float:
    """The state is when each machine is next free."""
    before, end = state[-1], 0.0
    for machine in range(len(state)):
        state[machine] = end = max(end, state[machine]) + times[job, machine]
    return end if flow_time else end - before


class _Line(Stepwise):
    def __init__(self, times: Array, flow_time: bool) -> None:
        super().__init__(_pass_through, len(times), np.zeros(times.shape[1]), (times, flow_time))
        self.times, self.flow_time = times.astype(np.float64), flow_time

    @override
    def moves(self, size: int, cycle: bool) -> Moves | None:
        if cycle:
            return super().moves(size, cycle)
        return (flow_time_moves if self.flow_time else makespan_moves)(self.times, size)

    @override
    def suggest(self) -> Iterable[Array]:
        return (least_idle_orders if self.flow_time else insertion_orders)(self.times)

    @override
    def bound(self, items: Array) -> float | None:
        """No machine can start before some job reaches it, or finish before it has done them all."""
        times = self.times[items]
        ends = np.cumsum(times, axis=1)
        busiest = ((ends - times).min(axis=0) + times.sum(axis=0) + (ends[:, -1:] - ends).min(axis=0)).max()
        return None if self.flow_time else float(busiest)


def _delays(times: Array) -> Array:
    """Without waiting, how long after job i's start job j can start."""
    ends = np.cumsum(times, axis=1)
    delays = np.zeros((len(times), len(times)), times.dtype)
    for machine in range(times.shape[1]):
        np.maximum(delays, ends[:, machine, None] - (ends - times)[:, machine], out=delays)
    return delays


def _without_waiting(times: Array, flow_time: bool) -> Term:
    n = len(times)
    if n > 10_000:
        raise InputError(f"There are {n} jobs; a no-wait flow shop takes up to 10,000.")
    own = np.zeros((n, n), times.dtype)
    own[:, 0 if flow_time else -1 :] = times.sum(axis=1, keepdims=True)
    return Adjacent(_delays(times), np.arange(n - 1, 0, -1) if flow_time else None) + Position(own)


class FlowShop(Problem):
    """Jobs that each pass all machines, first to last.

    Args:
        times: A row for each job and a column for each machine.
        objective: `"makespan"`, or `"flowtime"`, the sum of the jobs' ends.
        no_wait: Whether a job, once started, must go from machine to machine without a pause.
        precedences: Pairs `(a, b)`: a is done before b.
        labels: A name for each job.
        machines: A name for each machine.
        now: When the plan starts.
        hours: The working hours, such as `"Mon-Fri 08:00-16:00"`.
        unit: The unit of plain numbers and of the cost, such as `"hours"`.
    """

    def __init__(
        self,
        times: Times,
        *,
        objective: str = "makespan",
        no_wait: bool = False,
        precedences: Pairs = (),
        labels: Labels = None,
        machines: Labels = None,
        now: Moment | None = None,
        hours: str | None = None,
        unit: str | None = None,
    ) -> None:
        jobs, clock = Jobs(times, "times", labels), Clock([times], [], now, hours, unit)
        grid = np.array(clock.durations(times), dtype=object)
        if grid.ndim != 2 or not grid.size:
            raise InputError(
                f"times has shape {grid.shape}; give each job a row with one time for each machine."
            )
        names: Any = getattr(times, "columns", range(grid.shape[1])) if machines is None else machines
        self._machines, self._no_wait = tuple(names), no_wait
        if len(self._machines) != grid.shape[1]:
            raise InputError(
                f"There are {len(self._machines)} names for {grid.shape[1]} machines; give one each."
            )
        columns = zip(grid.T, self._machines, strict=True)
        self._times = np.column_stack(
            [jobs.column(column, f"The time on machine {name!r}") for column, name in columns]
        )
        flow_time = choose(objective, OBJECTIVES) == "flowtime"
        self._legend = Legend(clock, in_words(COMPLETION if flow_time else MAKESPAN, clock.unit))
        term = (_without_waiting if no_wait else _Line)(self._times, flow_time)
        super().__init__(term, precedences=precedences, labels=jobs.labels)

    def _visits(self, order: Iterable[Hashable]) -> list[Visit]:
        visits, free = [], [0] * len(self._machines)
        for job in self.indices(order):
            times = self._times[job]
            end = (free - (np.cumsum(times) - times)).max().item() if self._no_wait else 0
            for machine, name in enumerate(self._machines):
                start = max(end, free[machine])
                free[machine] = end = start + times[machine].item()
                visits.append(Visit(job, label_of(self, job), name, None, start, end, None))
        return visits

    def timetable(self, order: Iterable[Hashable]) -> list[Visit]:
        """Each job's start and end on each machine."""
        return on_the_clock(self._visits(order), self._legend.clock)
