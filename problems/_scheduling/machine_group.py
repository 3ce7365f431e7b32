"""A group of parallel machines: their names, their times, and which jobs each may take.

This module checks the arguments of `ParallelMachines`.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array, IndexPairs, Labels, is_missing
from meanopt.problems._items import Items
from meanopt.problems._names import as_names
from meanopt.problems._scheduling.machine import (
    Machine,
    availability_of,
    columns_by_machine,
    listed_machines,
    machines_by_name,
    shop_clock,
)
from meanopt.problems._scheduling.machine_model import most_busy_time, one_machine
from meanopt.problems._scheduling.objectives import Targets, objective_or_default, require_setups, targets_of
from meanopt.problems._scheduling.setups import Setups, setups_of, times_in
from meanopt.problems._scheduling.shop.fixed_starts import fixed_starts_of
from meanopt.problems._scheduling.shop.model import Availability, ShopModel
from meanopt.problems._scheduling.shop.network import Network
from meanopt.problems._time.clock import Clock, Moment


class MachineGroup(NamedTuple):
    """Parallel machines and the jobs that they share out."""

    jobs: Items  # Their number and labels.
    clock: Clock  # Turns plain times back into the input's dates or clock times.
    names: tuple[Hashable, ...]  # One for each machine.
    machines: list[ShopModel]  # Machines with the same times are one object.
    eligible: Array  # `eligible[machine, job]` if the machine may and can do the job.

    @property
    def targets(self) -> Targets:
        return self.machines[0].targets

    def distinct_machines(self) -> list[ShopModel]:
        return list({id(machine): machine for machine in self.machines}.values())

    def finite_due(self) -> Array:
        """The due dates, with each missing one beyond the end of any schedule."""
        return self.targets.finite_due(max(map(most_busy_time, self.distinct_machines())))

    def as_one_shop(self, precedences: IndexPairs, jobs: Array) -> ShopModel:
        """Some jobs, each of which must have a machine, as the operations of one shop."""
        operation, machine = np.nonzero(self.eligible[:, jobs].T)
        first, number_of = self.machines[0], {job: number for number, job in enumerate(jobs.tolist())}
        pairs = tuple(
            (number_of[a], number_of[b]) for a, b in precedences if a in number_of and b in number_of
        )
        return ShopModel(
            targets=self.targets,
            network=Network(len(jobs), pairs),
            job=jobs,
            setup=first.setup[jobs[operation]],
            fixed_start=first.fixed_start[jobs],
            family=jobs[operation],
            operation=operation,
            machine=machine,
            duration=np.array([own.duration[jobs] for own in self.machines])[machine, operation],
            setups=[own.setups[0] for own in self.machines],
            availability=[own.availability[0] for own in self.machines],
        )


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
    entries = [None] * jobs.n if eligible is None else jobs.entries(eligible, "eligible")
    return [list(as_names(entry)) for entry in entries]


def _described_machines(
    machines: Any, durations: Any, count: int | None, eligible_names: list[list[Hashable]]
) -> list[Machine]:
    """Those from `machines`, or else from the other arguments. `count` is the number that the times imply."""
    if machines is None:
        if hasattr(durations, "columns"):
            machines = durations.columns
        elif count is not None:
            machines = count
        elif mentioned := dict.fromkeys(name for names in eligible_names for name in names):
            # Stored plans go by this order of the lanes. It puts machine 9 before machine 10.
            machines = sorted(mentioned, key=lambda name: (len(str(name)), str(name)))
        else:
            raise InputError("machines is missing; give their number or their names, as with --machines 2.")
    described = listed_machines(machines)
    if count not in (None, len(described)):
        raise InputError(f"durations has {count} columns for {len(described)} machines; give one for each.")
    return described


def _eligibility(jobs: Items, machines: list[Machine], eligible_names: list[list[Hashable]]) -> Array:
    """A mask by machine and job. A job may give a machine by its name, its group or its index."""
    names = [machine.name for machine in machines]
    index_of: dict[Hashable, list[int]] = {k: [k] for k in range(len(names))}
    index_of |= machines_by_name(machines)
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


def _machines(
    targets: Targets,
    durations: list[Array],
    setups: list[Setups],
    fixed_start: Array,
    availability: list[Availability],
) -> list[ShopModel]:
    """A model of each machine. Equal ones are one object, so that they can share a lane's term."""
    distinct: dict[tuple[Any, ...], ShopModel] = {}
    machines = []
    for duration, its_setups, available in zip(durations, setups, availability, strict=True):
        key = duration.tobytes(), id(its_setups), available.free, available.until, id(available.calendar)
        machines.append(
            distinct.setdefault(key, one_machine(targets, duration, its_setups, fixed_start, available))
        )
    return machines


def _table_of_each(machines: list[Machine], tables: list[Any]) -> list[Any]:
    if len(tables) not in (1, len(machines)):
        raise InputError(
            f"setups has {len(tables)} tables for {len(machines)} machines; give one, or one for each."
        )
    return [tables[k % len(tables)] if own.setups is None else own.setups for k, own in enumerate(machines)]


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
    quantities: Any = None,
    fixed_starts: Any = None,
    objective: str | None = None,
    now: Moment | None = None,
    hours: str | None = None,
    closed: Any = None,
    unit: str | None = None,
    labels: Labels = None,
    optional: Any = None,
) -> MachineGroup:
    """Check the arguments of `ParallelMachines`, but for `precedences`. An `optional` job needs no machine."""
    jobs = Items(durations, "durations", labels)
    tables, eligible_names = _setup_tables(setups), _eligible_names(jobs, eligible)
    shape = np.array(durations, dtype=object).shape
    count = shape[1] if len(shape) == 2 else len(tables) if len(tables) > 1 else None
    described = _described_machines(machines, durations, count, eligible_names)
    names, fixed_starts = tuple(own.name for own in described), jobs.listed(fixed_starts, "fixed_starts")
    all_times = [durations, *map(times_in, tables), job_setups, first_setups]
    clock = shop_clock(described, all_times, [due, release, fixed_starts], now, hours, closed, unit)
    targets = targets_of(jobs, clock, objective_or_default(objective, due), weights, due, release)

    times = columns_by_machine(np.array(clock.durations(durations), dtype=object), durations, names)
    permitted, tables = _eligibility(jobs, described, eligible_names), _table_of_each(described, tables)
    has_tables = any(table is not None for table in tables)
    require_setups(targets, has_tables)
    distinct_tables = {id(table): table for table in tables}
    setups_by_id = {
        key: setups_of(
            jobs, clock, table, None if has_tables and table is None else families, first_setups, job_setups
        )
        for key, table in distinct_tables.items()
    }
    per_piece, capable = _durations_by_machine(jobs, times, names)
    pieces, fixed_start = jobs.pieces(quantities), fixed_starts_of(jobs, clock, fixed_starts)
    models = _machines(
        targets,
        [jobs.for_pieces(own, pieces) for own in per_piece],
        [setups_by_id[id(table)] for table in tables],
        fixed_start,
        availability_of(described, clock, hours, fixed_start),
    )
    group = MachineGroup(jobs, clock, names, models, permitted & capable)
    if stranded := jobs.required(group.eligible.sum(axis=0) == 0, optional):
        raise InputError(
            f"No machine can do {jobs.name(stranded[0])}; give it a time on one that is eligible."
        )
    return group
