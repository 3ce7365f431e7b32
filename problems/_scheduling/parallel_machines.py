"""Jobs that are shared out among machines."""

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meanopt import InputError, Lanes, Problem, Stepwise
from meanopt.problems._inputs import Array, Labels, Pairs, Plan, Times
from meanopt.problems._scheduling.machines import Machines, machines_of
from meanopt.problems._scheduling.objectives import LATENESS, MAKESPAN
from meanopt.problems._time.clock import Moment
from meanopt.problems._timetable import Legend, Visit, label_of, on_the_clock

_TIED = "Jobs that wait for each other are kept on one machine. A schedule that parts them may be better."


def _never(state: Array, prev: int, job: int) -> float:
    return math.inf


def _lanes(park: Machines, pairs: tuple[tuple[int, int], ...]) -> list[Problem]:
    jobs, due, known, lanes = park.jobs, park.finite_due(), {}, []
    kinds = {id(machine): machine for machine in park.machines}
    terms = {kind: machine.objective(due, False, len(kinds)) for kind, machine in kinds.items()}
    for machine, allowed in zip(park.machines, park.allowed, strict=True):
        if (key := (id(machine), allowed.tobytes())) not in known:
            known[key] = Problem(
                # A lane needs an item, so a machine that can do no job is offered one that it forbids.
                terms[id(machine)] if allowed.any() else Stepwise(_never, jobs.n),
                items=np.flatnonzero(allowed).tolist() or [0],
                precedences=[(a, b) for a, b in pairs if allowed[a] and allowed[b]],
                labels=jobs.labels,
            )
        lanes.append(known[key])
    return lanes


class ParallelMachines(Lanes):
    """Jobs that each need one of several machines. Every machine works as a `SingleMachine`.

    Args:
        durations: How long each job takes. For machines that differ, a row for each job and a column for each
            machine, where `inf` or a blank says that it cannot do the job.
        machines: Their number or their names. By default those of `durations` or `eligible`.
        eligible: For each job the machines that may do it, or `None` for any.
        weights: How much each job matters. By default 1.
        due: When each job should end. `None` for a job that is never late.
        release: When each job can start. By default at once.
        setups: Changeover times as for `SingleMachine`, or a list with one such table for each machine.
        families: Each job's family. `setups` then goes from family to family, and its diagonal counts.
        job_setups: A setup time that each job needs wherever it comes, on top of any changeover.
        first_setups: The setup time of each job if it comes first on a machine. By default 0.
        precedences: Pairs `(a, b)`: a is done before b, and on the same machine. That may cost more than a
            schedule which parts them, so it warns.
        optional: For each job that may be turned down, what that costs.
        objective: One of `SingleMachine`'s, over all machines: by default `"tardiness"` with due dates, and
            `"makespan"` without. For `"lateness"`, a machine with no jobs counts as 0.
        now: When the plan starts.
        hours: The working hours, such as `"Mon-Fri 08:00-16:00"`.
        unit: The unit of plain numbers and of the cost, such as `"hours"`.
        labels: A name for each job.
    """

    def __init__(
        self,
        durations: Times,
        machines: int | Iterable[Hashable] | None = None,
        *,
        eligible: Any = None,
        weights: ArrayLike | None = None,
        due: Times | None = None,
        release: Times | None = None,
        setups: Any = None,
        families: Labels = None,
        job_setups: Times | None = None,
        first_setups: Times | None = None,
        precedences: Pairs = (),
        optional: Mapping[Any, float] | None = None,
        objective: str | None = None,
        now: Moment | None = None,
        hours: str | None = None,
        unit: str | None = None,
        labels: Labels = None,
    ) -> None:
        self._park = park = machines_of(
            durations,
            machines,
            eligible=eligible,
            weights=weights,
            due=due,
            release=release,
            setups=setups,
            families=families,
            job_setups=job_setups,
            first_setups=first_setups,
            optional=optional,
            objective=objective,
            now=now,
            hours=hours,
            unit=unit,
            labels=labels,
        )
        jobs, clock, targets = park.jobs, park.clock, park.targets
        pairs = jobs.precedences(precedences)
        for a, b in pairs:
            if not (park.allowed[:, a] & park.allowed[:, b]).any():
                raise InputError(
                    f"No machine can do both {jobs.name(a)} and {jobs.name(b)}, and ParallelMachines keeps jobs "
                    "that wait for each other on one; drop the pair, or make a machine eligible for both."
                )
        tied = any((park.allowed[:, a] | park.allowed[:, b]).sum() > 1 for a, b in pairs)
        self._legend = Legend(clock, targets.words(clock), caveat=_TIED if tied else None)
        if tied:
            self._bound_outside_model = -np.inf
        super().__init__(
            _lanes(park, pairs),
            combine="max" if targets.goal in (MAKESPAN, LATENESS) else "sum",
            optional=optional,
            same_lane=pairs,
            names=park.names,
        )
        if tied:
            warnings.warn(_TIED, stacklevel=2)

    def _visits(self, plan: Plan) -> list[Visit]:
        park = self._park
        return [
            Visit(job, label_of(self, job), name, None, start, end, park.targets.lateness(job, end))
            for name, machine, jobs in zip(park.names, park.machines, self.indices(plan), strict=True)
            for job, start, end in machine.times(jobs)
        ]

    def timetable(self, plan: Plan) -> list[Visit]:
        """Each job's machine, start, end and lateness, for a plan such as `result.lanes`."""
        return on_the_clock(self._visits(plan), self._legend.clock)
