"""Move evaluation for `Adjacent`. `Moves` says what the kernels' arguments mean.

The table is the matrix of costs, and the memory has a row for each slot. Where the steps' weights are constant or
change linearly, prefix sums in the memory price a move in constant time.
"""

import attrs
import numpy as np

from meanopt._evaluation.moves import Moves, Scan
from meanopt._jit.decorators import cached_kernel, inline, unsigned
from meanopt._model.arrays import Array

# Columns of the memory. A prefix sum covers the steps before the row's slot.
WEIGHT = 0  # The weight of the step out of the slot.
FORWARD = 1  # The prefix sum of the arcs' costs.
FORWARD_MOMENT = 2  # The same, with each cost times its slot. It must be the column after FORWARD.
BACKWARD = 3  # The prefix sum of the costs of the reversed arcs.
BACKWARD_MOMENT = 4  # The same, with each cost times its slot. It must be the column after BACKWARD.
COST = 5  # The prefix sum of the weighted costs.
ARC_OUT = 6  # The cost of the arc out of the slot.
COLUMN_COUNT = 7


def adjacent_moves(matrix: Array, weights: Array) -> Moves:
    """The moves for orders that have one of `weights` for the step out of each slot."""
    memory = np.zeros((len(weights), COLUMN_COUNT))
    memory[:, WEIGHT] = weights
    moves = Moves(table=matrix, memory=memory, total=_total, delta=_general_delta, update=_update)
    if _is_linear(weights):
        return attrs.evolve(moves, delta=_linear_delta, insertions=_insertions, work=_work)
    return moves


def _is_linear(weights: Array) -> bool:
    """Whether the weights lie on a line, up to rounding. That of the return to slot 0 is priced apart."""
    return len(weights) > 2 and np.allclose(np.diff(weights[:-1], 2), 0, atol=1e-14 * abs(weights).max())


def _work(move: str, span: float, block: float) -> float:
    """With prefix sums, a scan takes a little for each target, and any other move a constant."""
    return 2 * span if move == "insertions" else 30


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    cost = memory[-1, WEIGHT] * table[order[-1], order[0]]
    for slot in range(len(order) - 1):
        cost += memory[slot, WEIGHT] * table[order[slot], order[slot + 1]]
    return cost, 0.0


@cached_kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    """Refresh the prefix sums from the step into slot `lo` to the end."""
    for slot in range(max(lo - 1, 0), len(order) - 1):
        forward, backward = table[order[slot], order[slot + 1]], table[order[slot + 1], order[slot]]
        memory[slot, ARC_OUT] = forward
        memory[slot + 1, FORWARD] = memory[slot, FORWARD] + forward
        memory[slot + 1, FORWARD_MOMENT] = memory[slot, FORWARD_MOMENT] + forward * slot
        memory[slot + 1, BACKWARD] = memory[slot, BACKWARD] + backward
        memory[slot + 1, BACKWARD_MOMENT] = memory[slot, BACKWARD_MOMENT] + backward * slot
        memory[slot + 1, COST] = memory[slot, COST] + forward * memory[slot, WEIGHT]
    memory[-1, ARC_OUT] = table[order[-1], order[0]]


@inline
def _boundary_delta(table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array) -> float:
    """The cost of the new steps between the runs and around them, less all the old steps that the move touches.

    The caller adds the new cost of the steps inside the runs.
    """
    size, slot = len(order), lo
    change = memory[max(lo - 1, 0), COST] - memory[min(hi, size - 1), COST]
    last_item = order[lo - 1]
    for k in range(len(runs)):
        if slot > 0:
            change += memory[slot - 1, WEIGHT] * table[last_item, order[runs[k, 0]]]
        last_item = order[runs[k, 0] + (runs[k, 1] - 1) * runs[k, 2]]
        slot += runs[k, 1]
    if hi < size:
        change += memory[hi - 1, WEIGHT] * table[last_item, order[hi]]
    if lo == 0 or hi == size:
        closing = table[last_item if hi == size else order[-1], order[runs[0, 0] if lo == 0 else 0]]
        change += memory[-1, WEIGHT] * (closing - table[order[-1], order[0]])
    return change


@cached_kernel
def _linear_delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    """With linear weights, a run's cost follows from the sum of its arcs and their moment."""
    change = _boundary_delta(table, memory, order, lo, hi, runs)
    slope = memory[1, WEIGHT] - memory[0, WEIGHT]
    for k in range(len(runs)):
        first, direction = runs[k, 0], runs[k, 2]
        last = first + (runs[k, 1] - 1) * direction
        column = FORWARD if direction > 0 else BACKWARD
        arc_sum = (memory[last, column] - memory[first, column]) * direction
        moment = memory[last, column + 1] - memory[first, column + 1]
        offset = -first if direction > 0 else first - 1
        change += (memory[lo, WEIGHT] + slope * offset) * arc_sum + slope * moment
        lo += runs[k, 1]
    return change, 0.0


@cached_kernel
def _general_delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    """With any other weights, each step inside a run is priced anew."""
    change = _boundary_delta(table, memory, order, lo, hi, runs)
    for k in range(len(runs)):
        source, direction = runs[k, 0], runs[k, 2]
        for slot in range(lo, lo + runs[k, 1] - 1):
            change += memory[slot, WEIGHT] * table[order[source], order[source + direction]]
            source += direction
        lo += runs[k, 1]
    return change, 0.0


@cached_kernel
def _insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Scan) -> None:
    """Price each target for the block, first those to its right and then those to its left.

    A move bridges the gap that the block leaves, and breaks the arc between `left` and `right` at the target. The
    terms in `slope` are for the steps that shift to other weights. On a path, the step around the two ends has
    weight 0, so it needs no special case.
    """
    size = len(order)
    length = hi - lo
    slope = memory[1, WEIGHT] - memory[0, WEIGHT]
    into_block, out_of_block = table[:, order[lo]], table[order[hi - 1]]
    bridge = table[order[lo - 1], order[hi % size]]
    block_cost = memory[hi - 1, FORWARD] - memory[lo, FORWARD]
    removed = (
        memory[lo - 1, WEIGHT] * memory[lo - 1, ARC_OUT] + memory[hi - 1, WEIGHT] * memory[hi - 1, ARC_OUT]
    )
    base = memory[lo - 1, WEIGHT] * bridge - removed + slope * length * memory[hi % size, FORWARD]
    for target in range(lo + 1, scan.last + 1):
        left = unsigned(target + length - 1)
        right = unsigned(order[unsigned(left + 1 if left + 1 < size else 0)])
        change = base + memory[unsigned(target - 1), WEIGHT] * into_block[unsigned(order[left])]
        change += memory[left, WEIGHT] * (out_of_block[right] - memory[left, ARC_OUT])
        scan.out[unsigned(target)] = change + slope * (
            (target - lo) * block_cost - length * memory[left, FORWARD]
        )
    base = memory[hi - 1, WEIGHT] * bridge - removed + slope * length * memory[lo - 1, FORWARD]
    for target in range(scan.first, lo):
        left, right = unsigned(target - 1 if target else size - 1), unsigned(target)
        change = base + memory[unsigned(target + length - 1), WEIGHT] * out_of_block[unsigned(order[right])]
        change += memory[left, WEIGHT] * (into_block[unsigned(order[left])] - memory[left, ARC_OUT])
        scan.out[right] = change + slope * ((target - lo) * block_cost - length * memory[right, FORWARD])
