"""The step that times one more operation of an order, and prices it. Costs and timetables both come from here.

Each operation in turn starts as soon as it can. Every semi-active schedule comes from some order, that of its starts,
so the best one does too.

The state is a row of *words*. It begins with when each machine is next free. With changeovers, the row of their table
that applies on each machine comes next. Then come the words that options wait for: when each operator and tool is
free, and when the operations end that others come after. Then comes the end so far of each job with
several last operations. The last word is the greatest lateness so far.
"""

from typing import NamedTuple

from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.objectives import LATENESS, MAKESPAN, SETUPS, job_cost
from meanopt.problems._scheduling.shop.calendar import start_and_end
from meanopt.problems._scheduling.shop.compiled import shared_with_kernels
from meanopt.problems._scheduling.shop.deadlines import overrun, start_and_delay

FORBIDDEN = -1  # As a changeover time.
# As an option's `job_end`: its job's cost does not depend on it, or depends on it alone.
NOT_LAST, ONLY_LAST = -2, -1
NOT_ENDED = -1.0  # In the word for a job's end, until one of its last operations is done.


class ShopData(NamedTuple):
    """The data of the step. Arrays have an entry for each option, unless they say otherwise."""

    criterion: int  # `TARDINESS`, or one of its siblings.
    machine_count: int
    machine: Array
    duration: Array  # For work under way, what is left of it.
    setup: Array  # What it needs on top of any changeover.
    release: Array  # Its earliest start, or its fixed one.
    is_fixed: Array
    machine_free: Array  # Before this time its machine cannot even be set up.
    # Option k waits for the words in `awaited[first_awaited[k] : first_awaited[k + 1]]`.
    # It also holds those from `first_held[k]` on.
    awaited: Array
    first_awaited: Array
    first_held: Array
    changeover: Array  # A table, which is empty without changeovers. The state has the row.
    column: Array
    row_after: Array
    calendars: Array  # Machine m has the rows from `first_shift[m]` up to `first_shift[m + 1]`.
    first_shift: Array
    machine_until: Array  # For each machine, when its work must have ended, or inf. Always floats.
    job_end: Array  # NOT_LAST, ONLY_LAST, or the word for the end of a job with several last operations.
    weight: Array
    due: Array


class Times(NamedTuple):
    """When an operation is set up and done."""

    setup_start: float
    setup_end: float
    start: float
    end: float
    changeover: float
    violation: float  # By how much it misses its fixed start and its machine's end, and 1 for a forbidden changeover.


@shared_with_kernels
def changeover_and_violation(table: Array, row: int, column: int, may_forbid: bool) -> tuple[float, float]:
    """The time that a machine needs between two operations. A forbidden changeover takes none, and violates by 1.

    If the table has no `FORBIDDEN`, a constant false `may_forbid` compiles the test away.
    """
    time = float(table[row, column])
    return (0.0, 1.0) if may_forbid and time == FORBIDDEN else (time, 0.0)


@shared_with_kernels
def times_of(state: Array, option: int, shop: ShopData) -> Times:
    """The times that an option would have if it came next. Its machine may be set up before it arrives."""
    machine, release = shop.machine[option], shop.release[option]
    changeover = violation = 0.0
    is_under_way = shop.is_fixed[option] and release == 0
    if len(shop.changeover) and not is_under_way:
        row = int(state[shop.machine_count + machine])
        changeover, violation = changeover_and_violation(shop.changeover, row, shop.column[option], True)
    calendar = shop.calendars[shop.first_shift[machine] : shop.first_shift[machine + 1]]
    free = max(state[machine], shop.machine_free[option])
    setup_start, setup_end = start_and_end(calendar, free, changeover + shop.setup[option])
    ready = setup_end
    for index in range(shop.first_awaited[option], shop.first_awaited[option + 1]):
        ready = max(ready, state[shop.awaited[index]])
    ready, delay = start_and_delay(ready, release, shop.is_fixed[option])
    start, end = start_and_end(calendar, ready, shop.duration[option])
    violation += delay + overrun(end, shop.machine_until[machine])
    return Times(setup_start, setup_end, start, end, changeover, violation)


@shared_with_kernels
def occupy(state: Array, option: int, end: float, shop: ShopData) -> None:
    """Let an option hold its machine, and its other words, until it ends."""
    machine = shop.machine[option]
    state[machine] = end
    if len(shop.changeover):
        state[shop.machine_count + machine] = shop.row_after[option]
    for index in range(shop.first_held[option], shop.first_awaited[option + 1]):
        state[shop.awaited[index]] = end


@shared_with_kernels
def _cost_of_end(state: Array, option: int, end: float, shop: ShopData) -> float:
    """What the end of one of a job's last operations adds to the cost."""
    weight, due, word = shop.weight[option], shop.due[option], shop.job_end[option]
    if shop.criterion == LATENESS:
        state[-1] = max(state[-1], end - due)
        return 0.0
    if word == ONLY_LAST:
        return job_cost(shop.criterion, weight, end, due)
    paid = 0.0 if state[word] == NOT_ENDED else job_cost(shop.criterion, weight, state[word], due)
    state[word] = max(state[word], end)
    return job_cost(shop.criterion, weight, state[word], due) - paid


@shared_with_kernels
def run_operation(state: Array, prev: int, option: int, shop: ShopData) -> tuple[float, float]:
    """The step: the cost and the violation that an option adds."""
    times = times_of(state, option, shop)
    occupy(state, option, times.end, shop)
    if shop.criterion == SETUPS:
        return times.changeover, times.violation
    if shop.job_end[option] == NOT_LAST:
        return 0.0, times.violation
    return _cost_of_end(state, option, times.end, shop), times.violation


@shared_with_kernels
def final_cost(state: Array, shop: ShopData) -> float:
    """The finish: the makespan or the greatest lateness, and 0 under a criterion that is a sum."""
    if shop.criterion == LATENESS:
        return state[-1]
    latest = 0.0
    for machine in range(shop.machine_count if shop.criterion == MAKESPAN else 0):
        latest = max(latest, state[machine])
    return latest
