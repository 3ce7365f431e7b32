"""Fast moves for the makespan of a flow shop, by Taillard's heads and tails, and a first order by NEH.

Head p is when each machine has finished the jobs before slot p. Tail p is how long each machine needs from starting
slot p until the very end. A changed stretch is priced between its head and its tail. Both are brought up to date
only as far as a move needs them.

The memory has a column for each machine. For orders of n jobs its rows are heads 0 to n, tails 0 to n, two rows of
scratch, and a row for the status of the cache. The hooks' arguments are described in `meanopt.Moves`. Indices are
cast to `np.uint32` where that spares Numba its test for a negative one.

A *slot* is a position in the order, and a *block* the consecutive jobs that an insertion moves. The *table* is the
constant data, and the *memory* is what is cached about the current order.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from meanopt import Moves, kernel
from meanopt.problems._inputs import Array

# The entries of the status row: the last head and the first tail that are up to date, and the makespan,
# which is NaN while it is out of date.
LAST_HEAD, FIRST_TAIL, MAKESPAN = range(3)
BLOCK_SCRATCH = -2  # The second row of scratch.
BATCH_WORK = 10_000_000  # How many operations NEH schedules before it yields, so that the search can stop it.


def cumulative_times(times: Array) -> Array:
    """Each job's processing time before each machine, and in all. This is the `table` of the flow shop's moves.

    With these, a pass over the machines is a running maximum, which is twice as fast as one with sums in it.
    """
    return np.column_stack([np.zeros(len(times)), np.cumsum(times, axis=1)])


def _memory(size: int, machine_count: int) -> Array:
    return np.zeros((2 * (size + 1) + 3, machine_count))


def makespan_moves(times: Array, size: int) -> Moves:
    """The moves for orders of `size` jobs. `times` has a row for each job and a column for each machine."""
    # Pad with machines that take no time, so that a row of the memory is wide enough to be the status row.
    times = np.pad(times, ((0, 0), (0, max(0, MAKESPAN + 1 - times.shape[1]))))
    machine_count = times.shape[1]

    def work(move: str, span: float, block: float) -> float:
        """Estimate the effort of pricing a move over `span` slots, as `Moves` describes."""
        return machine_count * (span * (1 + block) if move == "insertions" else span + 2)

    return Moves(
        table=cumulative_times(times),
        memory=_memory(size, machine_count),
        total=_total,
        delta=_delta,
        update=_update,
        insertions=_insertions,
        work=work,
    )


@kernel
def extend_head(table: Array, job: int, memory: Array, source: int, target: int) -> float:
    """Put a job after the head in row `source`, and write the new head to row `target`. Returns the job's end."""
    time_before, old, new = table[job], memory[source], memory[target]
    start = 0.0  # When the job would have started, had it come this far without waiting.
    for machine in range(len(old)):
        start = max(start, old[machine] - time_before[machine])
        new[machine] = start + time_before[np.uint32(machine + 1)]
    return start + time_before[-1]


@kernel
def _extend_tail(table: Array, job: int, memory: Array, source: int, target: int) -> None:
    """Put a job before the tail in row `source`, and write the new tail to row `target`."""
    time_before, old, new = table[job], memory[source], memory[target]
    longest = 0.0
    for k in range(len(old)):
        machine = np.uint32(len(old) - 1 - k)
        longest = max(longest, old[machine] + time_before[np.uint32(machine + 1)])
        new[machine] = longest - time_before[machine]


@kernel
def _makespan_with_job(table: Array, job: int, memory: Array, head_row: int, tail_row: int) -> float:
    """The makespan with one job between a head and a tail."""
    time_before, head, tail = table[job], memory[head_row], memory[tail_row]
    start = makespan = 0.0
    for machine in range(len(head)):
        start = max(start, head[machine] - time_before[machine])
        makespan = max(makespan, start + time_before[np.uint32(machine + 1)] + tail[machine])
    return makespan


@kernel
def _makespan_with_block(table: Array, memory: Array, block: Array, head_row: int, tail_row: int) -> float:
    """The makespan with several jobs between a head and a tail."""
    for job in block[:-1]:
        extend_head(table, job, memory, head_row, BLOCK_SCRATCH)
        head_row = BLOCK_SCRATCH
    return _makespan_with_job(table, block[-1], memory, head_row, tail_row)


@kernel
def _makespan_joined(memory: Array, head_row: int, tail_row: int) -> float:
    """The makespan with a tail right after a head."""
    makespan = 0.0
    for machine in range(memory.shape[1]):
        makespan = max(makespan, memory[head_row, machine] + memory[tail_row, machine])
    return makespan


@kernel
def _refresh(table: Array, memory: Array, order: Array, slot: int) -> float:
    """Bring the heads up to this slot up to date, and the tails from it on. Returns the makespan."""
    status, first_tail_row = memory[-1], len(order) + 1
    for p in range(int(status[LAST_HEAD]), slot):
        extend_head(table, order[p], memory, p, p + 1)
    for p in range(int(status[FIRST_TAIL]) - 1, slot - 1, -1):
        _extend_tail(table, order[p], memory, first_tail_row + p + 1, first_tail_row + p)
    status[LAST_HEAD] = max(status[LAST_HEAD], slot)
    status[FIRST_TAIL] = min(status[FIRST_TAIL], slot)
    if np.isnan(status[MAKESPAN]):
        status[MAKESPAN] = _makespan_joined(memory, slot, first_tail_row + slot)
    return status[MAKESPAN]


@kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    status = memory[-1]
    status[LAST_HEAD] = 0.0
    status[FIRST_TAIL] = len(order)
    status[MAKESPAN] = np.nan
    return _refresh(table, memory, order, len(order)), 0.0


@kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    """Mark the heads and tails that the change has outdated. `_refresh` computes them when they are needed."""
    status = memory[-1]
    status[LAST_HEAD] = min(status[LAST_HEAD], lo)
    status[FIRST_TAIL] = max(status[FIRST_TAIL], hi)
    status[MAKESPAN] = np.nan


@kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    current = _refresh(table, memory, order, lo)
    first_tail_row = len(order) + 1
    head_row, scratch = lo, 2 * first_tail_row
    for k in range(len(runs)):
        for offset in range(runs[k, 1]):
            extend_head(table, order[runs[k, 0] + offset * runs[k, 2]], memory, head_row, scratch)
            head_row = scratch
    return _makespan_joined(memory, head_row, first_tail_row + hi) - current, 0.0


@kernel
def _insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Any) -> None:
    """Moving the block on, each job that it passes joins the head. Moving it back, each joins the tail."""
    current = _refresh(table, memory, order, lo)
    block, first_tail_row = order[lo:hi], len(order) + 1
    head_row, tail_row, scratch = lo, first_tail_row + hi, 2 * first_tail_row
    for slot in range(lo + 1, scan.last + 1):
        extend_head(table, order[slot + len(block) - 1], memory, head_row, scratch)
        head_row = scratch
        scan.out[slot] = (
            _makespan_with_block(table, memory, block, head_row, first_tail_row + slot + len(block)) - current
        )
    for slot in range(lo - 1, scan.first - 1, -1):
        _extend_tail(table, order[slot], memory, tail_row, scratch)
        tail_row = scratch
        scan.out[slot] = _makespan_with_block(table, memory, block, slot, tail_row) - current


@kernel
def _insert_jobs(table: Array, memory: Array, order: Array, first: int, stop: int) -> None:
    """Move the job in each of these slots to its best place among the jobs before it."""
    first_tail_row = len(order) + 1
    for placed in range(first, stop):
        memory[first_tail_row + placed] = 0.0
        for slot in range(placed):
            extend_head(table, order[slot], memory, slot, slot + 1)
            mirrored = placed - 1 - slot
            _extend_tail(
                table, order[mirrored], memory, first_tail_row + mirrored + 1, first_tail_row + mirrored
            )
        job = order[placed]
        best_slot, least = 0, np.inf
        for slot in range(placed + 1):
            makespan = _makespan_with_job(table, job, memory, slot, first_tail_row + slot)
            if makespan < least:
                best_slot, least = slot, makespan
        for slot in range(placed, best_slot, -1):
            order[slot] = order[slot - 1]
        order[best_slot] = job


def neh_orders(times: Array) -> Iterator[Array]:
    """The rule of Nawaz, Enscore and Ham: longest job first, each to its best place.

    It yields a whole order after each batch of jobs, so that the search can stop it at any time.
    """
    order = np.argsort(-times.sum(axis=1), kind="stable")
    table, memory = cumulative_times(times), _memory(*times.shape)
    batch = max(1, BATCH_WORK // times.size)
    for first in range(0, len(times), batch):
        _insert_jobs(table, memory, order, first, min(first + batch, len(times)))
        yield order
