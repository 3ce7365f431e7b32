"""Move evaluation for `Adjacent`.

Where the weights are constant or change linearly, running sums price a move in constant time.
"""

import numpy as np

from meanopt._arrays import Array
from meanopt._jit import inline, lean
from meanopt.terms._moves import Moves

# Columns of the memory. The sums cover the steps before a slot; a moment weighs each by its slot.
WEIGHT, ALONG, ALONG_MOMENT, AGAINST, AGAINST_MOMENT, COST = range(6)


def adjacent_moves(matrix: Array, weights: Array) -> Moves:
    memory = np.zeros((len(weights), 6))
    memory[:, WEIGHT] = weights
    linear = len(weights) > 2 and np.allclose(np.diff(weights[:-1], 2), 0, atol=1e-14 * abs(weights).max())
    delta = _linear_delta if linear else _any_delta
    return Moves(table=matrix, memory=memory, total=_total, delta=delta, update=_update)


@lean
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    cost = memory[-1, WEIGHT] * table[order[-1], order[0]]
    for slot in range(len(order) - 1):
        cost += memory[slot, WEIGHT] * table[order[slot], order[slot + 1]]
    return cost, 0.0


@lean
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    for slot in range(max(lo - 1, 0), len(order) - 1):
        along, against = table[order[slot], order[slot + 1]], table[order[slot + 1], order[slot]]
        memory[slot + 1, ALONG] = memory[slot, ALONG] + along
        memory[slot + 1, ALONG_MOMENT] = memory[slot, ALONG_MOMENT] + along * slot
        memory[slot + 1, AGAINST] = memory[slot, AGAINST] + against
        memory[slot + 1, AGAINST_MOMENT] = memory[slot, AGAINST_MOMENT] + against * slot
        memory[slot + 1, COST] = memory[slot, COST] + along * memory[slot, WEIGHT]


@inline
def _joints(table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array) -> float:
    """The new steps between the runs and around them, less all the old steps that the move touches."""
    size, slot = len(order), lo
    change = memory[max(lo - 1, 0), COST] - memory[min(hi, size - 1), COST]
    last = order[lo - 1]
    for k in range(len(runs)):
        if slot > 0:
            change += memory[slot - 1, WEIGHT] * table[last, order[runs[k, 0]]]
        last = order[runs[k, 0] + (runs[k, 1] - 1) * runs[k, 2]]
        slot += runs[k, 1]
    if hi < size:
        change += memory[hi - 1, WEIGHT] * table[last, order[hi]]
    if lo == 0 or hi == size:
        closing = table[last if hi == size else order[-1], order[runs[0, 0] if lo == 0 else 0]]
        change += memory[-1, WEIGHT] * (closing - table[order[-1], order[0]])
    return change


@lean
def _linear_delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    change = _joints(table, memory, order, lo, hi, runs)
    slope = memory[1, WEIGHT] - memory[0, WEIGHT]
    for k in range(len(runs)):
        first, step = runs[k, 0], runs[k, 2]
        last = first + (runs[k, 1] - 1) * step
        column = ALONG if step > 0 else AGAINST
        length = (memory[last, column] - memory[first, column]) * step
        moment = memory[last, column + 1] - memory[first, column + 1]
        offset = -first if step > 0 else first - 1
        change += (memory[lo, WEIGHT] + slope * offset) * length + slope * moment
        lo += runs[k, 1]
    return change, 0.0


@lean
def _any_delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    change = _joints(table, memory, order, lo, hi, runs)
    for k in range(len(runs)):
        source, step = runs[k, 0], runs[k, 2]
        for slot in range(lo, lo + runs[k, 1] - 1):
            change += memory[slot, WEIGHT] * table[order[source], order[source + step]]
            source += step
        lo += runs[k, 1]
    return change, 0.0
