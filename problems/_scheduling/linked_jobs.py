"""Jobs on several machines that wait for each other. Lanes cannot say that, so they are one order."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import override

from meanopt import Problem, Stepwise
from meanopt.problems._inputs import Array, Pairs
from meanopt.problems._scheduling.machines import Machines, machines_of
from meanopt.problems._scheduling.objectives import (
    LATE_JOBS,
    LATENESS,
    MAKESPAN,
    TARDINESS,
    charge,
)
from meanopt.problems._scheduling.parallel_machines import ParallelMachines
from meanopt.problems._timetable import Legend, Visit, label_of, on_the_clock

_GREEDY = "Each job in turn takes the machine that ends it first. A schedule that does not may be better."


class _Shop(NamedTuple):
    goal: int
    weight: Array
    due: Array
    release: Array
    duration: Array  # By machine and job. `inf` where the machine may not take the job.
    setups: Array  # By table, row and job. `inf` forbids the changeover.
    table: Array  # The table of setups of each machine.
    row: Array
    waits: Array  # For each job, the places in `state.done` of the jobs that it waits for, and then -1.
    place: Array  # Each job's own place there, or -1.


def _place(state: Any, prev: int, job: int, *shop: Any) -> float:
    """The job goes to the machine that ends it first."""
    goal, weight, due, release, duration, setups, table, row, waits, place = shop
    ready, end, chosen = float(release[job]), np.inf, 0
    for k in range(waits.shape[1]):
        if waits[job, k] < 0:
            break
        ready = max(ready, state.done[waits[job, k]])
    for machine in range(len(state.free)):
        set_up = state.free[machine] + setups[table[machine], state.row[machine], job]
        own = max(set_up, ready) + duration[machine, job]
        if own < end:
            end, chosen = own, machine
    state.machine = chosen
    if end == np.inf:
        return end
    state.free[chosen], state.row[chosen] = end, row[job]
    if place[job] >= 0:
        state.done[place[job]] = end
    if goal in (MAKESPAN, LATENESS):
        figure = end - due[job] * (goal == LATENESS)
        state.worst = figure if prev < 0 else max(state.worst, figure)
        return 0.0
    return charge(goal, weight[job], end, due[job])


def _worst(state: Any, *shop: Any) -> float:
    return state.worst


class _Dispatch(Stepwise):
    def __init__(self, shop: _Shop) -> None:
        m, first = len(shop.duration), shop.setups.shape[1] - 1
        state = {"free": np.zeros(m), "row": np.full(m, first), "done": np.zeros(shop.place.max() + 1)}
        super().__init__(_place, len(shop.due), state | {"worst": 0.0, "machine": 0}, shop, _worst)
        self.shop = shop

    @override
    def suggest(self) -> Iterable[Array]:
        return [np.argsort(key, kind="stable") for key in (self.shop.due, -self.shop.duration.min(axis=0))]

    @override
    def bound(self, items: Array) -> float | None:
        return 0 if self.shop.goal in (TARDINESS, LATE_JOBS) else None


def _shop(park: Machines, pairs: tuple[tuple[int, int], ...]) -> _Shop:
    n, (goal, weight, _, release) = park.jobs.n, park.targets
    places = {job: k for k, job in enumerate(dict.fromkeys(a for a, _ in pairs))}
    waits, count = np.full((n, np.bincount([b for _, b in pairs]).max()), -1), [0] * n
    for a, b in pairs:
        waits[b, count[b]], count[b] = places[a], count[b] + 1
    kinds = {id(machine.setups): machine.setups for machine in park.machines}
    return _Shop(
        goal,
        weight,
        park.finite_due(),
        release,
        np.where(park.allowed, [machine.duration for machine in park.machines], np.inf),
        np.array([setups.whole() for setups in kinds.values()]),
        np.array([list(kinds).index(id(machine.setups)) for machine in park.machines]),
        park.machines[0].setups.row,
        waits,
        np.array([places.get(job, -1) for job in range(n)]),
    )


def _covers_the_best(park: Machines) -> bool:
    """Some order gives the best schedule if no job has a choice, or if the machines are interchangeable."""
    alike = park.allowed.all() and len(set(map(id, park.machines))) == 1
    setups = park.machines[0].setups
    return bool(
        park.allowed.sum(axis=0).max() == 1 or (alike and not setups.table.any() and setups.banned is None)
    )


class LinkedJobs(Problem):
    """Each job in turn goes to the machine that ends it first, once the jobs that it waits for have ended."""

    def __init__(self, park: Machines, precedences: Pairs) -> None:
        self._park, pairs = park, park.jobs.precedences(precedences)
        caveat = None if _covers_the_best(park) else _GREEDY
        self._legend = Legend(park.clock, park.targets.words(park.clock), caveat=caveat)
        super().__init__(_Dispatch(_shop(park, pairs)), precedences=pairs, labels=park.jobs.labels)
        if caveat:
            bound = self.objective.bound(np.arange(self.n))
            self._bound_outside_model = -np.inf if bound is None else bound

    def _visits(self, order: Iterable[Hashable]) -> list[Visit]:
        park, visits = self._park, []
        for step in self.trace(order):
            job, machine = step["item"], step["machine"]
            end = float(step["free"][machine])
            start, lateness = (
                end - park.machines[machine].duration[job].item(),
                park.targets.lateness(job, end),
            )
            visits.append(Visit(job, label_of(self, job), park.names[machine], None, start, end, lateness))
        return visits

    def timetable(self, order: Iterable[Hashable]) -> list[Visit]:
        """Each job's machine, start, end and lateness."""
        return on_the_clock(self._visits(order), self._legend.clock)


def share_jobs(durations: Any, machines: Any = None, precedences: Pairs = (), **given: Any) -> Any:
    """`ParallelMachines` from its own arguments, or `LinkedJobs` where some jobs wait for others."""
    if pairs := list(precedences):
        return LinkedJobs(machines_of(durations, machines, **given), pairs)
    return ParallelMachines(durations, machines, **given)
