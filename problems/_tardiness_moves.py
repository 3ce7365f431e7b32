"""Fast moves for weighted tardiness without release dates.

A run of jobs that keeps its inner order ends earlier or later by one shift. Tardiness is convex in that
shift, so the shift times the weight of the run's late jobs is a lower bound on the change. That rejects
most moves in constant time.
"""

import numpy as np

from meanopt import Moves, kernel
from meanopt.problems._inputs import Array, as_floats

DURATION, WEIGHT, DUE, FIRST_SETUP, SETUPS = range(5)  # Columns of the table, which has a row for each job.
# Rows of the memory. The first three hold totals before a slot, and the others describe its job.
TIME, COST, LATE_WEIGHT, LATENESS, SLOT_WEIGHT = range(5)


def tardiness_moves(duration: Array, weight: Array, due: Array, setups: Array, size: int) -> Moves:
    table = as_floats(duration, weight, due, setups[-1], *([setups[:-1]] if len(setups) > 1 else []))
    return Moves(table=table, memory=np.zeros((5, size + 1)), total=_total, delta=_delta, update=_update)


@kernel
def _takes(table: Array, prev: int, job: int) -> float:
    if table.shape[1] == SETUPS:
        return table[job, DURATION]
    return table[job, DURATION] + (table[prev, SETUPS + job] if prev >= 0 else table[job, FIRST_SETUP])


@kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    time, cost, late = memory[TIME, lo], memory[COST, lo], memory[LATE_WEIGHT, lo]
    prev = order[lo - 1] if lo else -1
    for slot in range(lo, len(order)):
        job = order[slot]
        time += _takes(table, prev, job)
        lateness, weight, prev = time - table[job, DUE], table[job, WEIGHT], job
        cost += weight * max(0.0, lateness)
        late += weight * (lateness > 0)
        memory[TIME, slot + 1], memory[COST, slot + 1], memory[LATE_WEIGHT, slot + 1] = time, cost, late
        memory[LATENESS, slot], memory[SLOT_WEIGHT, slot] = lateness, weight


@kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    _update(table, memory, order, 0, len(order))
    return memory[COST, -1], 0.0


@kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    change = 0.0
    for exact in range(2):
        time, prev, change = memory[TIME, lo], order[lo - 1] if lo else -1, 0.0
        for k in range(len(runs) + (hi < len(order))):
            first, count, step = (runs[k, 0], runs[k, 1], runs[k, 2]) if k < len(runs) else (hi, len(order) - hi, 1)
            if step < 0 or count == 1:
                for offset in range(count):
                    job = order[first - offset]
                    time += _takes(table, prev, job)
                    change, prev = change + table[job, WEIGHT] * max(0.0, time - table[job, DUE]), job
                change -= memory[COST, first + 1] - memory[COST, first + 1 - count]
                continue
            stop, shift = first + count, time + _takes(table, prev, order[first]) - memory[TIME, first + 1]
            time, prev = memory[TIME, stop] + shift, order[stop - 1]
            if exact and shift != 0.0:
                change -= memory[COST, stop] - memory[COST, first]
                for slot in range(first, stop):
                    change += memory[SLOT_WEIGHT, slot] * max(0.0, memory[LATENESS, slot] + shift)
            else:
                change += shift * (memory[LATE_WEIGHT, stop] - memory[LATE_WEIGHT, first])
        if change > limit:
            return np.inf, 0.0
    return change, 0.0
