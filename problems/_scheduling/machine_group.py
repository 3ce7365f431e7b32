"""A group of parallel machines: their names, their times, and which jobs each may take.

`ParallelMachines` and `LinkedJobs` are two models of such a group. This module checks their common arguments.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array, Items, Labels, is_missing, names_from_count_or_list, natural_order
from meanopt.problems._scheduling.machine_model import Machine
from meanopt.problems._scheduling.objectives import Targets, objective_or_default, targets_of
from meanopt.problems._scheduling.setups import Setups, setups_of, times_in
from meanopt.problems._time.clock import Clock, Moment


class MachineGroup(NamedTuple):
    """Parallel machines and the jobs that they share out."""

    jobs: Items  # Their number and labels.
    clock: Clock  # Turns plain times back into the input's dates or clock times.
    names: tuple[Hashable, ...]  # One for each machine.
    machines: list[Machine]  # Machines with the same times are one object.
    eligible: Array  # `eligible[machine, job]` if the machine may and can do the job.

    @property
    def targets(self) -> Targets:
        return self.machines[0].targets

    def distinct_machines(self) -> list[Machine]:
        return list({id(machine): machine for machine in self.machines}.values())

    def finite_due(self) -> Array:
        """The due dates, with each missing one beyond the end of any schedule."""
        return self.targets.finite_due(max(machine.most_busy_time() for machine in self.distinct_machines()))


def _setup_tables(setups: Any) -> list[Any]:
    """The user's `setups` as a list: one table for all machines, or one for each."""
    if isinstance(setups, np.ndarray):
        return list(setups) if setups.ndim == 3 else [setups]
    if isinstance(setups, list | tuple) and len(setups) > 0:
        if isinstance(setups[0], Mapping) or np.ndim(setups[0]) == 2:
            return list(setups)
    return [setups]


def _eligible_names(jobs: Items, eligible: Any) -> list[list[Hashable]]:
    """For each job, the machines that the user's `eligible` names. An empty list stands for any machine."""

    def as_list(entry: Any) -> list[Hashable]:
        if isinstance(entry, Iterable) and not isinstance(entry, str):
            return list(entry)
        return [] if is_missing(entry) else [entry]

    entries = [None] * jobs.n if eligible is None else jobs.entries(eligible, "eligible")
    return [as_list(entry) for entry in entries]


def _machine_names(
    machines: Any, durations: Any, count: int | None, eligible_names: list[list[Hashable]]
) -> tuple[Hashable, ...]:
    """The names from `machines`, or else from the other arguments. `count` is the number that the times imply."""
    if machines is None:
        if hasattr(durations, "columns"):
            machines = durations.columns
        elif count is not None:
            machines = count
        elif mentioned := dict.fromkeys(name for names in eligible_names for name in names):
            machines = sorted(mentioned, key=natural_order)
        else:
            raise InputError("machines is missing; give their number or their names, as with --machines 2.")
    names = names_from_count_or_list(machines, "machine")
    if count not in (None, len(names)):
        raise InputError(f"durations has {count} columns for {len(names)} machines; give one for each.")
    return names


def _eligibility(jobs: Items, names: tuple[Hashable, ...], eligible_names: list[list[Hashable]]) -> Array:
    """A mask by machine and job. A job may give a machine by its name or by its index."""
    index_of = {k: k for k in range(len(names))} | {name: k for k, name in enumerate(names)}
    eligible = np.tile([not choices for choices in eligible_names], (len(names), 1))
    for job, choices in enumerate(eligible_names):
        for name in choices:
            if name not in index_of:
                raise InputError(
                    f"The machine {name!r} of {jobs.name(job)} is unknown; choose among "
                    f"{', '.join(map(str, names))}, or name it in machines."
                )
            eligible[index_of[name], job] = True
    return eligible


def _durations_by_machine(
    jobs: Items, times: Array, names: tuple[Hashable, ...]
) -> tuple[list[Array], Array]:
    """Each machine's durations, and a mask by machine and job of what it can do.

    A machine cannot do a job whose time is blank or infinite. That duration becomes 0.
    """
    if times.ndim != 2:
        return [jobs.column(times, "The duration")] * len(names), np.ones((len(names), jobs.n), bool)
    capable = np.array([[not (is_missing(time) or time == np.inf) for time in column] for column in times.T])
    columns = np.where(capable, times.T, 0)
    durations = [
        jobs.column(column, f"The duration on {name!r}") for column, name in zip(columns, names, strict=True)
    ]
    return durations, capable


def _machines(targets: Targets, durations: list[Array], setups: list[Setups]) -> list[Machine]:
    """A `Machine` for each array of durations. Equal ones are one object, so that they can share a lane's term."""
    if len(setups) not in (1, len(durations)):
        raise InputError(
            f"setups has {len(setups)} tables for {len(durations)} machines; give one, or one for each."
        )
    distinct: dict[tuple[bytes, int], Machine] = {}
    machines = []
    for k, duration in enumerate(durations):
        table = k if len(setups) > 1 else 0
        machine = Machine(targets, duration, setups[table])
        machines.append(distinct.setdefault((duration.tobytes(), table), machine))
    return machines


def machine_group_of(
    durations: Any,
    machines: Any,
    *,
    eligible: Any = None,
    weights: Any = None,
    due: Any = None,
    release: Any = None,
    setups: Any = None,
    families: Labels = None,
    job_setups: Any = None,
    first_setups: Any = None,
    objective: str | None = None,
    now: Moment | None = None,
    hours: str | None = None,
    unit: str | None = None,
    labels: Labels = None,
    optional: Any = None,
) -> MachineGroup:
    """Check the arguments of `ParallelMachines`, but for `precedences`. An `optional` job needs no machine."""
    jobs = Items(durations, "durations", labels)
    tables = _setup_tables(setups)
    clock = Clock(
        [durations, *map(times_in, tables), job_setups, first_setups], [due, release], now, hours, unit
    )
    objective = objective_or_default(objective, due)
    targets = targets_of(jobs, clock, objective, weights, due, release)

    times = np.array(clock.durations(durations), dtype=object)
    eligible_names = _eligible_names(jobs, eligible)
    if times.ndim == 2:
        count = times.shape[1]
    else:
        count = len(tables) if len(tables) > 1 else None
    names = _machine_names(machines, durations, count, eligible_names)
    frame_columns = list(getattr(durations, "columns", ()))
    if set(names) == set(frame_columns):
        times = times[:, [frame_columns.index(name) for name in names]]

    permitted = _eligibility(jobs, names, eligible_names)
    setups_by_machine = [
        setups_of(jobs, clock, table, families, first_setups, job_setups) for table in tables
    ]
    durations_by_machine, capable = _durations_by_machine(jobs, times, names)
    group = MachineGroup(
        jobs, clock, names, _machines(targets, durations_by_machine, setups_by_machine), permitted & capable
    )
    if stranded := jobs.required(group.eligible.sum(axis=0) == 0, optional):
        raise InputError(
            f"No machine can do {jobs.name(stranded[0])}; give it a time on one that is eligible."
        )
    return group
