"""Several machines side by side: their names, their times, and which jobs each may take."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array, Jobs, is_blank, lane_names
from meanopt.problems._scheduling.machine import Machine
from meanopt.problems._scheduling.objectives import Targets, targets_of
from meanopt.problems._scheduling.setups import Setups, setups_of, times_in
from meanopt.problems._time.clock import Clock


class Machines(NamedTuple):
    jobs: Jobs
    clock: Clock
    names: tuple[Hashable, ...]
    machines: list[Machine]  # Machines with the same times are one object.
    allowed: Array  # A row for each machine and a column for each job.

    @property
    def targets(self) -> Targets:
        return self.machines[0].targets

    def finite_due(self) -> Array:
        return self.targets.finite_due(max(machine.most_work() for machine in self.machines))


def _tables(setups: Any) -> list[Any]:
    """One table for all machines, or one for each."""
    if isinstance(setups, np.ndarray):
        return list(setups) if setups.ndim == 3 else [setups]
    several = isinstance(setups, list | tuple) and len(setups) > 0
    return (
        list(setups) if several and (isinstance(setups[0], Mapping) or np.ndim(setups[0]) == 2) else [setups]
    )


def _choices(jobs: Jobs, eligible: Any) -> list[list[Hashable]]:
    """The machines that each job names. None at all stands for any."""
    entries = [None] * jobs.n if eligible is None else jobs.entries(eligible, "eligible")
    return [
        list(own)
        if isinstance(own, Iterable) and not isinstance(own, str)
        else []
        if is_blank(own)
        else [own]
        for own in entries
    ]


def _names(
    machines: Any, durations: Any, width: int | None, choices: list[list[Hashable]]
) -> tuple[Any, ...]:
    named: list[Any] = list(dict.fromkeys(name for own in choices for name in own))
    if machines is None and hasattr(durations, "columns"):
        machines = durations.columns
    elif machines is None and width is not None:
        machines = width
    elif machines is None and named:
        machines = sorted(named, key=lambda name: (len(str(name)), str(name)))
    elif machines is None:
        raise InputError("machines is missing; give their number or their names, as with --machines 2.")
    names = lane_names(machines, "machine")
    if width not in (None, len(names)):
        raise InputError(f"durations has {width} columns for {len(names)} machines; give one for each.")
    return names


def _allowed(jobs: Jobs, names: tuple[Hashable, ...], choices: list[list[Hashable]]) -> Array:
    places = {k: k for k in range(len(names))} | {name: k for k, name in enumerate(names)}
    allowed = np.tile([not own for own in choices], (len(names), 1))
    for job, own in enumerate(choices):
        for name in own:
            if name not in places:
                raise InputError(
                    f"The machine {name!r} of {jobs.name(job)} is unknown; choose among "
                    f"{', '.join(map(str, names))}, or name it in machines."
                )
            allowed[places[name], job] = True
    return allowed


def _own_times(jobs: Jobs, column: Array, name: Hashable, allowed: Array) -> Array:
    """A blank or infinite time takes the job out of `allowed`."""
    able = np.array([not (is_blank(time) or time == np.inf) for time in column])
    allowed &= able
    return jobs.column(np.where(able, column, 0), f"The duration on {name!r}")


def _machines(
    jobs: Jobs,
    targets: Targets,
    times: Array,
    changes: list[Setups],
    names: tuple[Hashable, ...],
    allowed: Array,
) -> list[Machine]:
    if len(changes) not in (1, len(names)):
        raise InputError(
            f"setups has {len(changes)} tables for {len(names)} machines; give one, or one for each."
        )
    alike = None if times.ndim == 2 else jobs.column(times, "The duration")
    known: dict[tuple[bytes, int], Machine] = {}
    found = []
    for k, name in enumerate(names):
        own = _own_times(jobs, times[:, k], name, allowed[k]) if alike is None else alike
        table = k % len(changes)
        found.append(known.setdefault((own.tobytes(), table), Machine(targets, own, changes[table])))
    return found


def machines_of(durations: Any, machines: Any, **given: Any) -> Machines:
    """Check the arguments of `ParallelMachines`, but for `precedences`."""
    get = given.get
    jobs, tables = Jobs(durations, "durations", get("labels")), _tables(get("setups"))
    spans = [durations, *map(times_in, tables), get("job_setups"), get("first_setups")]
    clock = Clock(spans, [get("due"), get("release")], get("now"), get("hours"), get("unit"))
    objective = get("objective") or ("makespan" if get("due") is None else "tardiness")
    targets = targets_of(jobs, clock, objective, get("weights"), get("due"), get("release"))
    times, choices = np.array(clock.durations(durations), dtype=object), _choices(jobs, get("eligible"))
    width = times.shape[1] if times.ndim == 2 else len(tables) if len(tables) > 1 else None
    names = _names(machines, durations, width, choices)
    if set(names) == set(columns := list(getattr(durations, "columns", ()))):
        times = times[:, [columns.index(name) for name in names]]
    allowed = _allowed(jobs, names, choices)
    changes = [
        setups_of(jobs, clock, table, get("families"), get("first_setups"), get("job_setups"))
        for table in tables
    ]
    park = Machines(jobs, clock, names, _machines(jobs, targets, times, changes, names, allowed), allowed)
    if stray := jobs.required(allowed.sum(axis=0) == 0, get("optional")):
        raise InputError(f"No machine can do {jobs.name(stray[0])}; give it a time on one that is eligible.")
    return park
