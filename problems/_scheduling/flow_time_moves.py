"""Fast moves for the total flow time of a flow shop, and first orders after Liu and Reeves.

Each job's end is the length of a critical path through the grid of operations. After a move the old paths still
exist. So each machine's shift, times the number of later jobs whose paths enter the unchanged rest on that machine,
bounds the change in that rest from below. That rejects most moves without walking the rest.

The memory has a column for each machine. For orders of n jobs its rows are heads 0 to n, as in `makespan_moves.py`,
those counts of paths for slots 0 to n, and a row of scratch. The hooks' arguments are described in `meanopt.Moves`.

A *slot* is a position in the order. Head p is when each machine has finished the jobs before slot p.
"""

from collections.abc import Iterator

import numpy as np

from meanopt import Moves, kernel
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.makespan_moves import cumulative_times, extend_head

# How much idle time counts against a job's end in `least_idle_orders`, which builds an order for each weight.
IDLE_WEIGHTS = (0.25, 0.06, 0.015, 0.004)
# How many operations `least_idle_orders` schedules before it yields, so that the search can stop it.
BATCH_WORK = 3_000_000


def flow_time_moves(times: Array, size: int) -> Moves:
    """The moves for orders of `size` jobs. `times` has a row for each job and a column for each machine."""
    machine_count = times.shape[1]

    def work(move: str, span: float, block: float) -> float:
        """Estimate the effort of pricing a move over `span` slots, as `Moves` describes."""
        return (span + 5) * machine_count

    return Moves(
        table=cumulative_times(times),
        memory=np.zeros((2 * (size + 1) + 1, machine_count)),
        total=_total,
        delta=_delta,
        update=_update,
        work=work,
    )


@kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    cost = 0.0
    for slot, job in enumerate(order):
        cost += extend_head(table, job, memory, slot, slot + 1)
    return cost, 0.0


@kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    """Set the heads from `lo` on, and count the critical paths backwards from the last operation."""
    first_count_row, last_machine = len(order) + 1, memory.shape[1] - 1
    for slot in range(lo, len(order)):
        extend_head(table, order[slot], memory, slot, slot + 1)
    for slot in range(len(order) - 1, -1, -1):
        paths = 1.0  # Through this operation: the job's own, and those of later jobs that have joined it.
        for k in range(last_machine):
            machine = np.uint32(last_machine - k)
            paths += memory[first_count_row + slot + 1, machine]
            waited_for_machine = memory[slot, machine] >= memory[slot + 1, np.uint32(machine - 1)]
            entering = paths if waited_for_machine else 0.0
            memory[first_count_row + slot, machine] = entering
            paths -= entering
        memory[first_count_row + slot, 0] = paths + memory[first_count_row + slot + 1, 0]


@kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    first_count_row, scratch = len(order) + 1, len(memory) - 1
    head_row = slot = lo
    change = 0.0
    for k in range(len(runs)):
        for offset in range(runs[k, 1]):
            change += extend_head(table, order[runs[k, 0] + offset * runs[k, 2]], memory, head_row, scratch)
            head_row = scratch
            slot += 1
            change -= memory[slot, -1]
    for slot in range(hi, len(order)):
        if (slot - hi) & 1 == 0:  # The bound is tried at every second slot.
            first_shift = memory[scratch, 0] - memory[slot, 0]
            rest_bound, shifts_are_equal = 0.0, True
            for machine in range(memory.shape[1]):
                shift = memory[scratch, machine] - memory[slot, machine]
                rest_bound += shift * memory[first_count_row + slot, machine]
                shifts_are_equal &= shift == first_shift
            if shifts_are_equal:  # The whole rest moves as one, so the bound is exact.
                return change + rest_bound, 0.0
            if change + rest_bound > limit:
                return np.inf, 0.0
        change += extend_head(table, order[slot], memory, scratch, scratch) - memory[slot + 1, -1]
    return change, 0.0


@kernel
def _fill_slots(times: Array, head: Array, order: Array, first: int, stop: int, idle_weight: float) -> None:
    """Give each of these slots the best of the jobs from there on. `head` is when each machine is next free.

    Idle time counts more on the early machines, and more while many jobs are still to come.
    """
    n, m = times.shape
    for slot in range(first, stop):
        best, least = slot, np.inf
        for candidate in range(slot, n):
            end = idle = 0.0
            for machine in range(m):
                idle += max(0.0, end - head[machine]) * m / (machine + 1 + slot * (m - machine - 1) / n)
                end = max(end, head[machine]) + times[order[candidate], machine]
            priority = idle_weight * (n - slot - 2) * idle + end
            if priority < least:
                best, least = candidate, priority
        order[slot], order[best] = order[best], order[slot]
        end = 0.0
        for machine in range(m):
            head[machine] = end = max(end, head[machine]) + times[order[slot], machine]


def least_idle_orders(times: Array) -> Iterator[Array]:
    """After Liu and Reeves: next comes the job that ends soon and leaves the machines least idle.

    It yields a whole order after each batch of jobs, so that the search can stop it at any time.
    """
    batch = max(1, BATCH_WORK // times.size)
    for idle_weight in IDLE_WEIGHTS:
        order = np.argsort(times.sum(axis=1), kind="stable")
        head = np.zeros(times.shape[1])
        for first in range(0, len(times), batch):
            _fill_slots(times, head, order, first, min(first + batch, len(times)), idle_weight)
            yield order
