"""Jobs that are shared out among machines, with a lane for each machine.

A *lane* of the core's `Lanes` is a `Problem` that gives the cost of one machine's share of the jobs.
"""

import math
import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meanopt import InputError, Lanes, Problem, Stepwise, Term
from meanopt.problems._inputs import Array, IndexPairs, Labels, Pairs, Plan, Times
from meanopt.problems._plan.details import PlanDetails, WorkDetails
from meanopt.problems._scheduling.machine import Machine
from meanopt.problems._scheduling.machine_group import MachineGroup, machine_group_of
from meanopt.problems._scheduling.machine_model import machine_term
from meanopt.problems._scheduling.objectives import LATENESS, MAKESPAN
from meanopt.problems._scheduling.shop.bound import lower_bound
from meanopt.problems._scheduling.shop.fixed_starts import ConflictError, check_fixed_starts, under_way
from meanopt.problems._scheduling.shop.timetable import shop_visits, work_details
from meanopt.problems._time.clock import Moment
from meanopt.problems._timetable import Legend, Visit, on_the_clock
from meanopt.problems._titles import titled

_SAME_MACHINE = (
    "Jobs that wait for each other are kept on one machine. A JobShop may part them, and be better."
)
_ALL_OR_NONE = "Jobs that wait for each other are all done or all turned down. Doing only some may be better."


def _forbid_every_job(state: Array, prev: int, job: int) -> float:
    return math.inf


def _lanes(group: MachineGroup, precedences: IndexPairs) -> list[Problem]:
    """A lane for each machine. Machines with the same times and jobs share one, which the search can exploit."""
    due, distinct = group.finite_due(), group.distinct_machines()
    has_one_machine = group.eligible.sum(axis=0) == 1
    has_fixed_starts = not np.isnan(distinct[0].fixed_start).all()
    terms: dict[Hashable, Term] = {}
    shared: dict[tuple[int, bytes], Problem] = {}
    lanes = []
    for machine, eligible in zip(group.machines, group.eligible, strict=True):
        key = (id(machine), eligible.tobytes())
        if key not in shared:
            begun = under_way(machine.fixed_start, machine.remaining)
            prefix = [job for job in begun if eligible[job] and has_one_machine[job]]
            term_key = key if has_fixed_starts else id(machine)
            if term_key not in terms:
                terms[term_key] = machine_term(
                    machine, due, prefix, may_take=eligible, distinct_machines=len(distinct)
                )
            shared[key] = Problem(
                # A lane needs an item, so a machine that can do no job is offered one that it forbids.
                terms[term_key]
                if eligible.any()
                else titled(Stepwise(_forbid_every_job, group.jobs.n), "eligibility"),
                prefix=prefix,
                items=np.flatnonzero(eligible).tolist() or [0],
                precedences=[(a, b) for a, b in precedences if eligible[a] and eligible[b]],
                labels=group.jobs.labels,
            )
        lanes.append(shared[key])
    return lanes


def _refuse_pairs_without_machine(group: MachineGroup, precedences: IndexPairs) -> None:
    for a, b in precedences:
        if not (group.eligible[:, a] & group.eligible[:, b]).any():
            raise InputError(
                f"No machine can do both {group.jobs.name(a)} and {group.jobs.name(b)}, and ParallelMachines keeps "
                "jobs that wait for each other on one; drop the pair, or make a machine eligible for both."
            )


def _check_fixed_starts(group: MachineGroup, precedences: IndexPairs, optional: Any) -> None:
    """Refuse fixed starts that no plan can keep. Only jobs with a fixed start or a precedence can conflict."""
    is_fixed = ~np.isnan(group.machines[0].fixed_start)
    if is_fixed.any():
        is_linked = np.isin(np.arange(group.jobs.n), precedences)
        must_run = group.machines[0].fixed_start <= 0
        must_run[group.jobs.required(is_fixed | is_linked, optional)] = True
        jobs = np.flatnonzero(must_run & group.eligible.any(axis=0))
        try:
            check_fixed_starts(
                group.as_one_shop(precedences, jobs), lambda number: group.jobs.name(jobs[number])
            )
        except ConflictError as error:
            raise ConflictError(str(error), jobs[list(error.indices)].tolist()) from None


def _require_a_lateness(group: MachineGroup, optional: Collection[int]) -> None:
    """Jobs without a due date have no lateness, so a plan of those alone would have no cost."""
    dated = set(np.flatnonzero(np.isfinite(group.targets.due)).tolist())
    if group.targets.criterion == LATENESS and len(dated) < group.jobs.n and dated.issubset(optional):
        raise InputError(
            "The objective lateness needs a due date for a job that must be done; give one, or choose tardiness."
        )


def _caveat(group: MachineGroup, precedences: IndexPairs, optional: Collection[int]) -> str | None:
    """Says which schedules are lost by tying the jobs of each precedence to one lane, if any are."""
    caveats = []
    if any((group.eligible[:, a] | group.eligible[:, b]).sum() > 1 for a, b in precedences):
        caveats.append(_SAME_MACHINE)
    if any(a in optional or b in optional for a, b in precedences):
        caveats.append(_ALL_OR_NONE)
    return " ".join(caveats) or None


def _bound_on_all_schedules(
    group: MachineGroup, precedences: IndexPairs, optional: Mapping[int, float]
) -> float:
    """A cost that no schedule can beat, on whichever machines the jobs of a precedence run."""
    binding = tuple((a, b) for a, b in precedences if a not in optional)
    return lower_bound(group.as_one_shop(binding, np.flatnonzero(group.eligible.any(axis=0))), optional)


class ParallelMachines(Lanes):
    """Jobs that each need one of several machines. Every machine works as a `SingleMachine`.

    Item k is the job with `durations[k]`.

    Args:
        durations: How long each job takes. For machines that differ, a row for each job and a column for each
            machine, where `inf` or a blank says that it cannot do the job.
        machines: Their number, their names, or [`Machine`][meanopt.problems.Machine]s. By default those of
            `durations` or `eligible`.
        eligible: For each job the machines or the groups that may do it, or `None` for any.
        weights: How much each job matters. By default 1.
        due: When each job should end. `None` for a job that is never late.
        release: When each job can start. By default at once.
        setups: Changeover times as for `SingleMachine`, or a list with one such table for each machine.
        families: Each job's family. `setups` then goes from family to family, and its diagonal counts.
        job_setups: A setup time that each job needs wherever it comes, on top of any changeover.
        first_setups: The setup time of each job if it comes first on a machine. By default 0.
        quantities: How many pieces each job has. The durations are then for one piece, and a setup is added once.
        fixed_starts: When some jobs start, as a dict by job. One at or before the plan's start is under way, on
            the machine that `eligible` names.
        precedences: Pairs `(a, b)`: a is done before b. The two are kept on one machine, or both turned down.
            Where a schedule that parts them may be better it warns, and a result is `optimal` only if it meets
            a bound on those schedules too. A `JobShop` with `precedences` has them all.
        optional: For each job that may be turned down, what that costs.
        objective: One of `SingleMachine`'s, over all machines: by default `"tardiness"` with due dates, and
            `"makespan"` without. For `"lateness"`, a machine with no jobs counts as 0.
        now: When the plan starts.
        hours: The working hours, such as `"Mon-Fri 08:00-16:00"`.
        closed: The days off: a date, a span such as `"2027-03-05..2027-03-09"`, or a list of those.
        unit: The unit of plain numbers and of the cost, such as `"hours"`.
        labels: A name for each job.
    """

    def __init__(
        self,
        durations: Times,
        machines: int | Iterable[Hashable | Machine] | None = None,
        *,
        eligible: Any = None,
        weights: ArrayLike | None = None,
        due: Times | None = None,
        release: Times | None = None,
        setups: Any = None,
        families: Labels = None,
        job_setups: Times | None = None,
        first_setups: Times | None = None,
        quantities: Any = None,
        fixed_starts: Any = None,
        precedences: Pairs = (),
        optional: Mapping[Any, float] | ArrayLike | None = None,
        objective: str | None = None,
        now: Moment | None = None,
        hours: str | None = None,
        closed: Any = None,
        unit: str | None = None,
        labels: Labels = None,
    ) -> None:
        self._group = group = machine_group_of(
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
            quantities=quantities,
            fixed_starts=fixed_starts,
            closed=closed,
            optional=optional,
            objective=objective,
            now=now,
            hours=hours,
            unit=unit,
            labels=labels,
        )
        pairs = group.jobs.precedences(precedences)
        _refuse_pairs_without_machine(group, pairs)
        _check_fixed_starts(group, pairs, optional)
        super().__init__(
            _lanes(group, pairs),
            combine="max" if group.targets.criterion in (MAKESPAN, LATENESS) else "sum",
            optional=optional,
            same_lane=pairs,
            names=group.names,
        )
        _require_a_lateness(group, self.optional)
        caveat = _caveat(group, pairs, self.optional)
        self._legend = Legend(group.clock, group.targets.cost_template(group.clock), caveat=caveat)
        self._known_bound = _bound_on_all_schedules(group, pairs, self.optional)
        if caveat:
            self._bound_outside_model = self._known_bound
            warnings.warn(caveat, stacklevel=2)

    def _work(self, plan: list[list[int]]) -> WorkDetails:
        return work_details(
            list(zip(self._group.machines, plan, ([name] for name in self._group.names), strict=True))
        )

    def _details(self) -> PlanDetails:
        return PlanDetails(work=self._work)

    def _visits(self, plan: Plan) -> list[Visit]:
        group, jobs = self._group, self.labels or range(self.n)
        lanes = zip(group.names, group.machines, self.indices(plan), strict=True)
        return [
            visit for name, machine, order in lanes for visit in shop_visits(machine, order, jobs, [name])
        ]

    def timetable(self, plan: Plan) -> list[Visit]:
        """Each job's machine, start, end and lateness, for a plan such as `result.lanes`."""
        return on_the_clock(self._visits(plan), self._legend.clock)
