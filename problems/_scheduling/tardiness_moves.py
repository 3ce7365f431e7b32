"""Fast moves for the weighted tardiness of one machine without release dates.

A run of jobs that keeps its inner order ends earlier or later by one shift. Tardiness is convex in that shift, so
the shift times the weight of the run's late jobs is a lower bound on the change. That rejects most moves in constant
time, and only the others are priced job by job.

The hooks' arguments are described in `meanopt.Moves`. Indices are cast to `np.uint32` where that spares Numba its
test for a negative one.

A *slot* is a position in the order, and a *block* the consecutive jobs that an insertion moves. The *table* is the
constant data, and the *memory* holds prefix sums for the current order.
"""

from typing import Any

import numpy as np

from meanopt import Moves, kernel
from meanopt.problems._inputs import Array

# The columns of the table, which has a row for each job. Any changeovers to the other jobs start at `CHANGEOVERS`.
DURATION, WEIGHT, DUE, FIRST_SETUP, CHANGEOVERS = range(5)

# The rows of the memory, which has a column for each slot and one more.
TIME = 0  # When the jobs before the slot have ended.
COST = 1  # Their weighted tardiness.
LATE_WEIGHT = 2  # The weight of those of them that are late.
LATENESS = 3  # The lateness of the job in the slot.
SLOT_WEIGHT = 4  # Its weight.


def tardiness_moves(duration: Array, weight: Array, due: Array, changeover: Array, size: int) -> Moves:
    """The moves for orders of `size` jobs.

    `changeover` has a row for each job and then a row of first setups. Without setups it is one row of zeros.
    """
    columns = [duration, weight, due, changeover[-1]]
    if len(changeover) > 1:
        columns.append(changeover[:-1])

    def work(move: str, span: float, block: float) -> float:
        """Estimate the effort of pricing a move over `span` slots, as `Moves` describes."""
        return span * (25 + block) if move in ("insertions", "swaps") else 40 + span / 4

    return Moves(
        table=np.column_stack(columns).astype(np.float64),
        memory=np.zeros((SLOT_WEIGHT + 1, size + 1)),
        total=_total,
        delta=_delta,
        update=_update,
        insertions=_insertions,
        swaps=_swaps,
        work=work,
    )


@kernel
def _time_for(table: Array, prev: int, job: int) -> float:
    """The setup and processing time of a job that follows `prev`, which is -1 for the first job."""
    row = np.uint32(job)
    if table.shape[1] == CHANGEOVERS:
        return table[row, DURATION]
    setup = table[prev, np.uint32(CHANGEOVERS + job)] if prev >= 0 else table[row, FIRST_SETUP]
    return table[row, DURATION] + setup


@kernel
def _job_before(order: Array, slot: int) -> int:
    return order[slot - 1] if slot else -1


@kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    time, cost, late_weight = memory[TIME, lo], memory[COST, lo], memory[LATE_WEIGHT, lo]
    prev = _job_before(order, lo)
    for slot in range(lo, len(order)):
        job = order[slot]
        time += _time_for(table, prev, job)
        lateness, weight = time - table[job, DUE], table[job, WEIGHT]
        cost += weight * max(0.0, lateness)
        late_weight += weight if lateness > 0 else 0.0
        memory[TIME, slot + 1] = time
        memory[COST, slot + 1] = cost
        memory[LATE_WEIGHT, slot + 1] = late_weight
        memory[LATENESS, slot] = lateness
        memory[SLOT_WEIGHT, slot] = weight
        prev = job


@kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    _update(table, memory, order, 0, len(order))
    return memory[COST, -1], 0.0


@kernel
def _shift(table: Array, memory: Array, order: Array, slot: int, prev: int, prev_end: float) -> float:
    """How much later the job in `slot` ends if it follows the job `prev`. It is 0 past the last slot."""
    if slot == len(order):
        return 0.0
    return prev_end + _time_for(table, prev, order[np.uint32(slot)]) - memory[TIME, np.uint32(slot + 1)]


@kernel
def _change_bound(memory: Array, first: int, stop: int, shift: float) -> float:
    """A lower bound on `_change`, in constant time."""
    return shift * (memory[LATE_WEIGHT, np.uint32(stop)] - memory[LATE_WEIGHT, np.uint32(first)])


@kernel
def _change(memory: Array, first: int, stop: int, shift: float) -> float:
    """The change in cost when the jobs in the slots from `first` up to `stop` end later by `shift`."""
    if shift == 0.0:
        return 0.0
    change = memory[COST, np.uint32(first)] - memory[COST, np.uint32(stop)]
    for slot in range(np.uint32(first), np.uint32(stop)):
        change += memory[SLOT_WEIGHT, slot] * max(0.0, memory[LATENESS, slot] + shift)
    return change


@kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    """Passes over the runs twice: first with bounds, and then exactly if the move is still within the limit."""
    run_count = len(runs) + 1 if hi < len(order) else len(runs)  # The jobs after the move are one more run.
    change = 0.0
    for exact in range(2):
        time, prev = memory[TIME, lo], _job_before(order, lo)
        change = 0.0
        for k in range(run_count):
            if k < len(runs):
                first, count, stride = runs[k, 0], runs[k, 1], runs[k, 2]
            else:
                first, count, stride = hi, len(order) - hi, 1
            if stride < 0 or count == 1:  # A reversed run has no common shift.
                for offset in range(count):
                    job = order[first - offset]
                    time += _time_for(table, prev, job)
                    change += table[job, WEIGHT] * max(0.0, time - table[job, DUE])
                    prev = job
                change -= memory[COST, first + 1] - memory[COST, first + 1 - count]
                continue
            stop = first + count
            shift = _shift(table, memory, order, first, prev, time)
            time, prev = memory[TIME, stop] + shift, order[stop - 1]
            change += (
                _change(memory, first, stop, shift) if exact else _change_bound(memory, first, stop, shift)
            )
        if change > limit:
            return np.inf, 0.0
    return change, 0.0


@kernel
def _later_insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Any) -> None:
    """Price the block at each later slot. The jobs that it passes all close up by the same shift."""
    size, time, block_last = len(order), memory[TIME], order[hi - 1]
    passed_shift = _shift(table, memory, order, hi, _job_before(order, lo), time[lo])
    passed_change = 0.0
    for slot in range(lo + 1, scan.last + 1):
        rest = slot + hi - lo  # The first slot that keeps its job.
        passed_change += _change(memory, rest - 1, rest, passed_shift)
        block_shift = _shift(table, memory, order, lo, order[rest - 1], time[rest] + passed_shift)
        rest_shift = _shift(table, memory, order, rest, block_last, time[hi] + block_shift)
        change = passed_change + _change_bound(memory, lo, hi, block_shift)
        change += _change_bound(memory, rest, size, rest_shift)
        if change <= scan.limit:
            change = passed_change + _change(memory, lo, hi, block_shift)
            change += _change(memory, rest, size, rest_shift)
        scan.out[slot] = change


@kernel
def _earlier_insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Any) -> None:
    """Price the block at each earlier slot. With changeovers, the shift of the jobs that it passes varies."""
    size, time, block_last = len(order), memory[TIME], order[hi - 1]
    # `passed_change` is the exact change in the slots from `priced_from` up to `lo`, if they shift by `priced_shift`.
    passed_change, priced_from, priced_shift = 0.0, lo, 0.0
    for slot in range(lo - 1, scan.first - 1, -1):
        block_shift = _shift(table, memory, order, lo, _job_before(order, slot), time[slot])
        passed_shift = _shift(table, memory, order, slot, block_last, time[hi] + block_shift)
        rest_shift = _shift(table, memory, order, hi, order[lo - 1], time[lo] + passed_shift)
        block_change = _change(memory, lo, hi, block_shift)
        change = block_change + _change_bound(memory, slot, lo, passed_shift)
        change += _change_bound(memory, hi, size, rest_shift)
        if change <= scan.limit:
            if passed_shift == priced_shift:
                passed_change += _change(memory, slot, priced_from, passed_shift)
            else:
                passed_change = _change(memory, slot, lo, passed_shift)
            priced_from, priced_shift = slot, passed_shift
            change = block_change + passed_change + _change(memory, hi, size, rest_shift)
        scan.out[slot] = change


@kernel
def _insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Any) -> None:
    _later_insertions(table, memory, order, lo, hi, scan)
    _earlier_insertions(table, memory, order, lo, hi, scan)


@kernel
def _swaps(table: Array, memory: Array, order: Array, slot: int, scan: Any) -> None:
    """The jobs in slots a and b change places, which shifts each of them, those between them, and the rest."""
    size, time = len(order), memory[TIME]
    for other in range(scan.first, scan.last + 1):
        a, b = min(other, slot), max(other, slot)
        if a == b:
            continue
        b_shift = _shift(table, memory, order, b, _job_before(order, a), time[a])
        b_end = time[b + 1] + b_shift
        if b == a + 1:
            between_shift = 0.0
            a_shift = _shift(table, memory, order, a, order[b], b_end)
        else:
            between_shift = _shift(table, memory, order, a + 1, order[b], b_end)
            a_shift = _shift(table, memory, order, a, order[b - 1], time[b] + between_shift)
        rest_shift = _shift(table, memory, order, b + 1, order[a], time[a + 1] + a_shift)
        pair_change = _change(memory, b, b + 1, b_shift) + _change(memory, a, a + 1, a_shift)
        change = pair_change + _change_bound(memory, a + 1, b, between_shift)
        change += _change_bound(memory, b + 1, size, rest_shift)
        if change <= scan.limit:
            change = pair_change + _change(memory, a + 1, b, between_shift)
            change += _change(memory, b + 1, size, rest_shift)
        scan.out[other] = change
