"""One machine's cost and timetable, for `SingleMachine` and for each lane of `ParallelMachines`.

The machine is a shop of its own, and `shop/step.py` defines both. Unless it has its own hours or a fixed start to
keep, the search gets something faster: a closed form, fast moves, or the small step `_process_job`, which
calls only the shop's rules for changeovers and releases.

A *step* is the function that a `Stepwise` term calls for each job in turn, to update a state and return the cost that
the job adds. *Speed hooks* are a term's optional methods `moves`, `suggest` and `bound`. A *lane* is one machine's
share of the jobs.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import override

from meanopt import Adjacent, Before, Moves, Position, Stepwise, Term
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.objectives import (
    COMPLETION,
    LATE_JOBS,
    LATENESS,
    MAKESPAN,
    SETUPS,
    TARDINESS,
    TITLES,
    Targets,
    job_cost,
)
from meanopt.problems._scheduling.setups import Setups
from meanopt.problems._scheduling.shop.deadlines import start_and_delay
from meanopt.problems._scheduling.shop.model import Availability, ShopModel
from meanopt.problems._scheduling.shop.network import Network
from meanopt.problems._scheduling.shop.step import changeover_and_violation
from meanopt.problems._scheduling.shop.term import ShopSteps
from meanopt.problems._scheduling.tardiness_moves import tardiness_moves
from meanopt.problems._titles import titled

MOST_DENSE_JOBS = 3000  # Up to this many jobs, an exact mean or fast moves are worth an n x n matrix.


class _StepData(NamedTuple):
    """The arguments of `_process_job`, in its order."""

    criterion: int  # `TARDINESS`, or one of its siblings.
    duration: Array  # With the job's own setup.
    weight: Array  # How much each job counts in a sum.
    due: Array  # All finite.
    release: Array  # Brought forward by the job's own setup, which may run before the release.
    changeover: Array  # As in `Setups`.
    row_after: Array  # As in `Setups`.


def _process_job(
    state: Any,
    prev: int,
    job: int,
    criterion: int,
    duration: Array,
    weight: Array,
    due: Array,
    release: Array,
    changeover: Array,
    row_after: Array,
) -> float:
    """Run a job as early as it can be. `state.clock` is when it ends, and `state.worst` the greatest lateness."""
    prev_end = state.clock
    # Neither rule can be broken here: no start is fixed, and forbidden changeovers have a term of their own.
    setup, _ = changeover_and_violation(changeover, row_after[prev], job, False)
    start, _ = start_and_delay(prev_end + setup, release[job], False)
    state.clock = start + duration[job]
    if criterion == MAKESPAN:
        return state.clock - prev_end
    if criterion == SETUPS:
        return setup
    if criterion == LATENESS:
        lateness = state.clock - due[job]
        state.worst = max(state.worst, lateness) if prev >= 0 else lateness
        return 0.0
    return job_cost(criterion, weight[job], state.clock, due[job])


def _greatest_lateness(state: Any, *data: Array) -> float:
    """The final cost. It stays 0 under every other criterion."""
    return state.worst


class _MachineSteps(Stepwise):
    """The cost of one machine's order, job by job, with the speed hooks that its data allows."""

    def __init__(self, data: _StepData) -> None:
        state = {"clock": 0.0, "worst": 0.0}
        super().__init__(_process_job, len(data.duration), state, data, _greatest_lateness)
        self.data, self._title = data, TITLES[data.criterion]

    @override
    def moves(self, size: int, cycle: bool) -> Moves | None:
        """Fast moves need a sum of tardiness, no idle time, and changeovers that fit a job-to-job matrix."""
        data = self.data
        has_changeovers = data.changeover.any()
        by_family = len(data.changeover) <= self.n
        too_large = has_changeovers and by_family and self.n > MOST_DENSE_JOBS
        if data.criterion not in (TARDINESS, COMPLETION) or data.release.any() or cycle or too_large:
            return super().moves(size, cycle)
        # A job's completion time is its tardiness against a due date of 0.
        due = data.due if data.criterion == TARDINESS else np.zeros(self.n)
        changeover = data.changeover[data.row_after] if has_changeovers else data.changeover[:1]
        return tardiness_moves(data.duration, data.weight, due, changeover, size)

    @override
    def suggest(self) -> Iterable[Array]:
        """Earliest due date, earliest release date, and weighted shortest processing time."""
        data = self.data
        time_per_weight = data.duration / np.maximum(data.weight, 1e-100)  # A weight may be 0.
        return [
            np.argsort(key, kind="stable") for key in (data.due, data.release, time_per_weight) if np.ptp(key)
        ]

    @override
    def bound(self, items: Array) -> float | None:
        return 0 if self.data.criterion in (TARDINESS, LATE_JOBS, SETUPS) else None


def _completion_term(data: _StepData) -> Term | None:
    """Weighted completion time without setups: each job delays every later one by its duration.

    Returns `None` if the sum might not fit a 64-bit integer.
    """
    duration, weight = data.duration, data.weight
    if float(duration.max()) * float(weight.max()) * len(duration) >= 2**62:
        return None
    delays = np.outer(duration, weight)
    # The jobs' own times are a constant. It is added to both (0, 1) and (1, 0), as every order pays exactly one.
    delays[[0, 1], [1, 0]] += duration @ weight
    return titled(Before(delays), TITLES[COMPLETION])


def _path_term(data: _StepData) -> Term:
    """The changeovers, and for the makespan the durations too: a path through the jobs, and the first job's time."""
    n, title = len(data.duration), TITLES[data.criterion]
    duration = data.duration if data.criterion == MAKESPAN else np.zeros(n, np.int64)
    by_slot = np.zeros((n, n), np.result_type(data.changeover, duration))
    by_slot[:, 0] = data.changeover[-1] + duration
    return titled(Adjacent(data.changeover[data.row_after[:-1]] + duration), title) + titled(
        Position(by_slot), title
    )


def _closed_form(data: _StepData, does_every_job: bool, distinct_machines: int) -> Term | None:
    """The cost in terms that have an exact mean, if there are such terms and their matrices are small enough."""
    n, has_changeovers = len(data.duration), data.changeover.any()
    if (
        (data.release.any() and data.criterion != SETUPS)
        or n < 2
        or distinct_machines * n**2 > MOST_DENSE_JOBS**2
    ):
        return None
    if data.criterion == COMPLETION and does_every_job and not has_changeovers:
        return _completion_term(data)
    if data.criterion in (MAKESPAN, SETUPS) and has_changeovers:
        return _path_term(data)
    return None


def one_machine(
    targets: Targets, duration: Array, setups: Setups, fixed_start: Array, availability: Availability
) -> ShopModel:
    """What one machine would need for each job, whether or not it gets that job. Each job is one option."""
    jobs = np.arange(len(duration))
    return ShopModel(
        targets=targets,
        network=Network(len(jobs)),
        job=jobs,
        setup=setups.job_setup,
        fixed_start=fixed_start,
        family=jobs,
        operation=jobs,
        machine=np.zeros_like(jobs),
        duration=duration,
        setups=[setups],
        availability=[availability],
    )


def most_busy_time(machine: ShopModel) -> float:
    """No order has more processing and setup time than this."""
    return float(machine.duration.sum(dtype=float)) + machine.setups[0].most_total_time()


def machine_term(
    machine: ShopModel,
    due: Array,
    prefix: Sequence[int],
    *,
    may_take: Array | None = None,
    distinct_machines: int = 1,
) -> Term:
    """The cost of one machine's order.

    Args:
        machine: From `one_machine`.
        due: The due dates, all finite.
        prefix: The jobs under way that begin its order.
        may_take: For a lane, a mask of the jobs that it may get. Otherwise it does all.
        distinct_machines: How many such terms the problem holds. They share one allowance for matrices.
    """
    [setups], [availability] = machine.setups, machine.availability
    must_be_kept = ~np.isnan(machine.fixed_start) & (True if may_take is None else may_take)
    must_be_kept[list(prefix)] = len(prefix) > 1 or setups.changeover[-1, list(prefix)].any()
    if availability.is_limited or must_be_kept.any():
        return ShopSteps(machine)
    job_setup = np.where(machine.is_under_way, 0, setups.job_setup)
    data = _StepData(
        criterion=machine.targets.criterion,
        duration=machine.remaining + job_setup,
        weight=machine.targets.weight,
        due=due,
        release=np.maximum(machine.release - job_setup, 0),
        changeover=setups.changeover,
        row_after=setups.row_after,
    )
    term = _closed_form(data, may_take is None, distinct_machines) or _MachineSteps(data)
    if setups.forbidden is None:
        return term
    return term + titled(Adjacent(np.where(setups.forbidden, np.inf, 0)), "changeovers")
