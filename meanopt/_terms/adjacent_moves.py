"""Move evaluation for `Adjacent`.

Where the weights are constant or change linearly, running sums price a move in constant time.
"""

import attrs
import numpy as np

from meanopt._evaluation.moves import Moves, Scan
from meanopt._jit.decorators import cached_kernel, inline, unsigned
from meanopt._model.arrays import Array

# Columns of the memory. The sums cover the steps before a slot; a moment weighs each by its slot.
WEIGHT, ALONG, ALONG_MOMENT, AGAINST, AGAINST_MOMENT, COST, STEP = range(7)


def adjacent_moves(matrix: Array, weights: Array) -> Moves:
    memory = np.zeros((len(weights), 7))
    memory[:, WEIGHT] = weights
    linear = len(weights) > 2 and np.allclose(np.diff(weights[:-1], 2), 0, atol=1e-14 * abs(weights).max())
    moves = Moves(table=matrix, memory=memory, total=_total, delta=_any_delta, update=_update)
    return attrs.evolve(moves, delta=_linear_delta, insertions=_insertions, work=_work) if linear else moves


def _work(move: str, span: float, block: float) -> float:
    return 2 * span if move == "insertions" else 30


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    cost = memory[-1, WEIGHT] * table[order[-1], order[0]]
    for slot in range(len(order) - 1):
        cost += memory[slot, WEIGHT] * table[order[slot], order[slot + 1]]
    return cost, 0.0


@cached_kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    for slot in range(max(lo - 1, 0), len(order) - 1):
        along, against = table[order[slot], order[slot + 1]], table[order[slot + 1], order[slot]]
        memory[slot, STEP] = along
        memory[slot + 1, ALONG] = memory[slot, ALONG] + along
        memory[slot + 1, ALONG_MOMENT] = memory[slot, ALONG_MOMENT] + along * slot
        memory[slot + 1, AGAINST] = memory[slot, AGAINST] + against
        memory[slot + 1, AGAINST_MOMENT] = memory[slot, AGAINST_MOMENT] + against * slot
        memory[slot + 1, COST] = memory[slot, COST] + along * memory[slot, WEIGHT]
    memory[-1, STEP] = table[order[-1], order[0]]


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


@cached_kernel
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


@cached_kernel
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


@cached_kernel
def _insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Scan) -> None:
    """On a path, the steps around the two ends have weight 0, so they need no care."""
    size, length, slope = len(order), hi - lo, memory[1, WEIGHT] - memory[0, WEIGHT]
    into, out_of = table[:, order[lo]], table[order[hi - 1]]
    bridge, inside = table[order[lo - 1], order[hi % size]], memory[hi - 1, ALONG] - memory[lo, ALONG]
    freed = memory[lo - 1, WEIGHT] * memory[lo - 1, STEP] + memory[hi - 1, WEIGHT] * memory[hi - 1, STEP]
    base = memory[lo - 1, WEIGHT] * bridge - freed + slope * length * memory[hi % size, ALONG]
    for q in range(lo + 1, scan.last + 1):
        left = unsigned(q + length - 1)
        right = unsigned(order[unsigned(left + 1 if left + 1 < size else 0)])
        change = base + memory[unsigned(q - 1), WEIGHT] * into[unsigned(order[left])]
        change += memory[left, WEIGHT] * (out_of[right] - memory[left, STEP])
        scan.out[unsigned(q)] = change + slope * ((q - lo) * inside - length * memory[left, ALONG])
    base = memory[hi - 1, WEIGHT] * bridge - freed + slope * length * memory[lo - 1, ALONG]
    for q in range(scan.first, lo):
        left, right = unsigned(q - 1 if q else size - 1), unsigned(q)
        change = base + memory[unsigned(q + length - 1), WEIGHT] * out_of[unsigned(order[right])]
        change += memory[left, WEIGHT] * (into[unsigned(order[left])] - memory[left, STEP])
        scan.out[right] = change + slope * ((q - lo) * inside - length * memory[right, ALONG])
