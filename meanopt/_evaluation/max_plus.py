"""Fast move evaluation for makespan objectives, by Taillard's acceleration for flow shops in a general form.

It applies where the user's *step* (the function that appends one item to an order) only adds delays to times and
takes their maxima. Those times are the *clocks*, such as the time at which each machine is next free. Such a step is
a max-plus linear recurrence, so it can be run backwards too. The *head* of a slot (a position in the order) is the
vector of clocks before it. The slot's *tail* says, for each clock, how long the order from that slot on takes after
it. The makespan is the largest entry of head + tail at any one slot, so a move is priced from the slots that it
changes alone. Heads and tails are refreshed lazily, only as far as a move needs them.

The functions `_total`, `_delta`, `_update` and `_insertions` are hooks, whose arguments `Moves` defines. Row i of
their `table` is item i's *recurrence*: the number of its operations, and then four columns for each operation. With
`time` starting at -inf, each operation in turn does

    time = max(time + CARRY_DELAY, clocks[SOURCE] + SOURCE_DELAY)
    clocks[TARGET] = time

No operation reads a clock that an earlier operation of the same item wrote. After the user's clocks comes one that is
always 0, through which an operation can refer to a fixed time, such as a release date.
"""

import math

import numpy as np

from meanopt._evaluation.moves import Moves, Scan
from meanopt._jit.decorators import cached_kernel, inline, unsigned
from meanopt._model.arrays import Array

OPERATION_WIDTH = 4  # Columns of the table that one operation takes.
CARRY_DELAY, SOURCE, SOURCE_DELAY, TARGET = range(OPERATION_WIDTH)

# For an order of n slots, the hooks' `memory` has n + 1 rows of heads, n + 1 rows of tails, and then these three.
BLOCK_ROW = -3  # Scratch for the head inside a block, the run of consecutive slots that a move carries.
MOVING_ROW = -2  # Scratch for the head or the tail that a move changes.
STATUS_ROW = -1

# The columns of the status row.
LAST_HEAD = 0  # The last slot whose head is up to date.
FIRST_TAIL = 1  # The first slot whose tail is up to date.
MAKESPAN = 2  # The cost of the current order, or NaN if it is not known.


def max_plus_moves(recurrences: Array, initial: Array, counted: Array, size: int) -> Moves:
    """Make the hooks for orders of `size` slots.

    `recurrences` is the table that the module's docstring describes. `initial` has each clock's time before the first
    item. The cost is the latest final time among the clocks for which the mask `counted` is true.
    """
    memory = np.zeros((2 * (size + 1) + 3, max(len(initial) + 1, MAKESPAN + 1)))
    memory[0, : len(initial)] = initial
    last_tail = memory[2 * size + 1]
    # After the last item, nothing is left to do on a counted clock, and -inf keeps the others out of the maximum.
    last_tail[:] = -math.inf
    last_tail[np.flatnonzero(counted)] = 0.0
    # Rough costs of applying one item's recurrence and of copying one row, in the units of `Moves.work`.
    step_work = 3 + recurrences[:, 0].mean()
    copy_work = 3 + len(initial) / 8

    def work(move: str, span: float, block: float) -> float:
        if move == "insertions":
            return span * (step_work * (1 + block) + (copy_work if block > 1 else 0))
        return span * (step_work + copy_work / 4) + 2 * len(initial)

    return Moves(
        table=recurrences,
        memory=memory,
        total=_total,
        delta=_delta,
        update=_update,
        insertions=_insertions,
        work=work,
    )


@inline
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inline
def _forward(recurrence: Array, head: Array) -> None:
    """Turn the head before an item into the head after it."""
    time = -math.inf
    for k in range(unsigned(recurrence[0])):
        operation = recurrence[1 + OPERATION_WIDTH * k :]
        time = max(time + operation[CARRY_DELAY], head[unsigned(operation[SOURCE])] + operation[SOURCE_DELAY])
        head[unsigned(operation[TARGET])] = time


@inline
def _backward(recurrence: Array, tail: Array) -> None:
    """Turn the tail after an item into the tail before it."""
    remaining = -math.inf
    for k in range(int(recurrence[0]) - 1, -1, -1):
        operation = recurrence[unsigned(1 + OPERATION_WIDTH * k) :]
        source, target = unsigned(operation[SOURCE]), unsigned(operation[TARGET])
        remaining = max(remaining, tail[target])
        tail[target] = -math.inf  # The operation overwrites this clock, so its old time leads nowhere.
        tail[source] = max(tail[source], remaining + operation[SOURCE_DELAY])
        remaining += operation[CARRY_DELAY]


@inline
def _longest_path_through(recurrence: Array, head: Array, tail: Array) -> float:
    """The longest path through an item between a head and a tail."""
    time = longest = -math.inf
    for k in range(unsigned(recurrence[0])):
        operation = recurrence[1 + OPERATION_WIDTH * k :]
        time = max(time + operation[CARRY_DELAY], head[unsigned(operation[SOURCE])] + operation[SOURCE_DELAY])
        longest = max(longest, time + tail[unsigned(operation[TARGET])])
    return longest


@inline
def _longest_path(head: Array, tail: Array) -> float:
    """The makespan, from the head and the tail of one slot."""
    longest = -math.inf
    for k in range(len(head)):
        longest = max(longest, head[k] + tail[k])
    return longest


@cached_kernel
def _refresh(table: Array, memory: Array, order: Array, slot: int) -> float:
    """Bring the heads up to this slot, and the tails from it on, up to date. Returns the makespan."""
    status = memory[STATUS_ROW]
    tails = memory[len(order) + 1 :]
    for stale in range(int(status[LAST_HEAD]), slot):
        _copy(memory[stale], memory[stale + 1])
        _forward(table[order[stale]], memory[stale + 1])
    for stale in range(int(status[FIRST_TAIL]) - 1, slot - 1, -1):
        _copy(tails[stale + 1], tails[stale])
        _backward(table[order[stale]], tails[stale])
    status[LAST_HEAD] = max(status[LAST_HEAD], slot)
    status[FIRST_TAIL] = min(status[FIRST_TAIL], slot)
    if math.isnan(status[MAKESPAN]):
        status[MAKESPAN] = _longest_path(memory[slot], tails[slot])
    return status[MAKESPAN]


@cached_kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    status = memory[STATUS_ROW]
    # The slots from `lo` up to `hi` have changed. That outdates the heads after `lo` and the tails before `hi`.
    status[LAST_HEAD] = min(status[LAST_HEAD], lo)
    status[FIRST_TAIL] = max(status[FIRST_TAIL], hi)
    status[MAKESPAN] = math.nan


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    memory[STATUS_ROW, LAST_HEAD] = 0.0
    memory[STATUS_ROW, FIRST_TAIL] = len(order)
    memory[STATUS_ROW, MAKESPAN] = math.nan
    return _refresh(table, memory, order, len(order)), 0.0


@cached_kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    makespan = _refresh(table, memory, order, lo)
    # Run the head of slot `lo` through the move's new items, and join it to the unchanged tail of slot `hi`.
    head = memory[MOVING_ROW]
    _copy(memory[lo], head)
    for k in range(len(runs)):
        for offset in range(runs[k, 1]):
            _forward(table[order[runs[k, 0] + offset * runs[k, 2]]], head)
    return _longest_path(head, memory[len(order) + 1 + hi]) - makespan, 0.0


@cached_kernel
def _insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Scan) -> None:
    """Slide the block to the right while a head follows it, and then to the left while a tail does.

    No clock goes back, so the makespan is that of the paths through the block, or else that without the block.
    """
    makespan = _refresh(table, memory, order, lo)
    tails = memory[len(order) + 1 :]
    without_block = _longest_path(memory[lo], tails[hi])
    moving = memory[MOVING_ROW]
    last_of_block = table[order[hi - 1]]
    # `target` is the slot at which the block would begin. To the right, `moving` is the head there, and gains each
    # item that the block passes. To the left, it is the tail after the block, and gains them likewise.
    for step, stop in ((1, scan.last + 1), (-1, scan.first - 1)):
        _copy(memory[lo] if step > 0 else tails[hi], moving)
        for target in range(lo + step, stop, step):
            if step > 0:
                _forward(table[order[target + hi - lo - 1]], moving)
                head, tail = moving, tails[target + hi - lo]
            else:
                _backward(table[order[target]], moving)
                head, tail = memory[target], moving
            longest = without_block
            if hi - lo > 1:
                _copy(head, memory[BLOCK_ROW])
                head = memory[BLOCK_ROW]
                for item in order[lo : hi - 1]:
                    _forward(table[item], head)
                longest = _longest_path(head, tail)
            scan.out[target] = max(longest, _longest_path_through(last_of_block, head, tail)) - makespan
