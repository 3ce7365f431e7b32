"""Finds out by experiment whether a user's step function is max-plus linear, so that `max_plus.py` can speed it up.

The *step* appends one item to an order, and updates a state whose numbers we take to be *clocks*, such as the time at
which each machine is next free. It is max-plus linear if each new clock is the maximum of some old clocks, each plus
a delay that depends only on the item.

To measure the delays, the step is run on states in which one clock is far ahead of all the others, so that this clock
decides every maximum that it enters. That gives a matrix of delays for each item, which is then factorised into a
*recurrence*: the short list of operations that `max_plus.py` defines. The result is only a guess, which the caller
must test against the step itself.
"""

import math

import numpy as np

from meanopt._evaluation.max_plus import CARRY_DELAY, OPERATION_WIDTH, SOURCE, SOURCE_DELAY, TARGET
from meanopt._evaluation.stepwise_moves import STATE, StepwiseMoves, rewalk
from meanopt._jit.decorators import cached_kernel, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array

OPERATIONS_PER_CLOCK = 3  # The limit on average. Longer recurrences would be slower than the step itself.
TOLERANCE = 1e-12  # Delays that differ by less than this share of `far` differ only by rounding.


@subroutine
def _probe(table: Array, memory: Array, floats: Array, pair: Array, far: float, delays: Array) -> None:
    """Measure the max-plus matrix of the step from `pair[0]` to `pair[1]`.

    `delays[k, j]` becomes the least time by which new clock k follows old clock j, or -inf if it does not depend on
    it. The last column is for the clock that stands at 0. `floats` says which words are floats and which are ints.
    """
    width = len(floats)
    # `table` and `memory` are those of a `StepwiseMoves`, whose row p holds the state before slot p. So `rewalk` of
    # slot 1 runs the step once, from row 1 into row 2. The clock `ahead` is set to `far`, and the others to `-far`.
    # In the last round all are at `-far`, so that only fixed times show.
    before, after = memory[1], memory[2]
    for ahead in range(width + 1):
        for k in range(width):
            if floats[k]:
                before[STATE + k] = far if k == ahead else -far
            else:
                before.view(np.int64)[STATE + k] = far if k == ahead else -far
        rewalk(table, memory, pair, 1, 2)
        for k in range(width):
            time = after[STATE + k] if floats[k] else after.view(np.int64)[STATE + k]
            delay = time - far if ahead < width else time
            delays[k, ahead] = delay if delay > -far / 2 else -math.inf


@subroutine
def _next_target(delays: Array, written: Array) -> int:
    """Of the clocks that change and are not yet written, the one with the fewest sources, or else -1."""
    target, fewest = -1, len(written) + 1
    for k in range(len(delays)):
        sources = 0
        for delay in delays[k]:
            sources += delay > -math.inf
        # A clock's sources are the old clocks that it depends on. If it depends only on itself, with no delay, the
        # item leaves it unchanged.
        if not written[k] and sources < fewest and not (sources == 1 and delays[k, k] == 0):
            target, fewest = k, sources
    return target


@subroutine
def _factorise(delays: Array, tolerance: float, written: Array, recurrence: Array) -> bool:
    """Write an item's matrix of delays as a recurrence, and say whether that was possible.

    Each clock builds on the one written before it where it can, as a machine of a flow shop does. `written` is scratch.
    """
    written[:] = False
    clocks = delays.shape[1]
    count = 0
    last = -1  # The clock that was written last, or -1 before the first.
    target = _next_target(delays, written)
    while target >= 0:
        target_delays, last_delays = delays[target], delays[last]
        # Find the largest delay after clock `last` that never overshoots the target. It is -inf if the target cannot
        # build on that clock.
        carry_delay = math.inf
        for k in range(clocks if last >= 0 else 0):
            if last_delays[k] > -math.inf:
                carry_delay = min(carry_delay, target_delays[k] - last_delays[k])
        carry_delay = carry_delay if carry_delay < math.inf else -math.inf
        first = count
        # Add an operation for each source that the carried time does not already cover. The sources begin with the
        # target itself, because the first operation overwrites it. The extra last round adds one operation if no
        # source needed any, since the target must still be written.
        for offset in range(clocks + 1):
            source = (target + offset) % clocks
            carried = last_delays[source] + carry_delay
            needed = target_delays[source] > carried + tolerance and offset < clocks
            if needed or (offset == clocks and count == first):
                # Give up if the source's old time is already overwritten, or the recurrence is full.
                if written[source] or 1 + OPERATION_WIDTH * (count + 1) > len(recurrence):
                    return False
                operation = recurrence[1 + OPERATION_WIDTH * count :]
                operation[CARRY_DELAY] = carry_delay if count == first else 0.0
                operation[SOURCE] = source
                operation[SOURCE_DELAY] = target_delays[source] if needed else -math.inf
                operation[TARGET] = target
                count += 1
        written[target] = True
        last, target = target, _next_target(delays, written)
    recurrence[0] = count
    return True


@cached_kernel
def _detect(
    table: Array,
    memory: Array,
    floats: Array,
    items: Array,
    far: float,
    scratch: tuple[Array, Array],
    recurrences: Array,
    halt: Array,
) -> bool:
    """Find the recurrence of each item but the first, which only precedes the second. Says whether all have one."""
    delays, written = scratch
    for slot in range(1, len(items)):
        _probe(table, memory, floats, items[slot - 1 : slot + 1], far, delays)
        if is_set(halt) or not _factorise(delays, TOLERANCE * far, written, recurrences[items[slot]]):
            return False
    return True


def detect_recurrences(moves: StepwiseMoves, items: Array, latest: float, halt: Array) -> Array | None:
    """Return the table of recurrences for `max_plus_moves`, with a row for each item, or None if none is found.

    Args:
        moves: The compiled step to experiment on.
        items: The items to measure, in any order.
        latest: The largest time that a clock has been seen at. A clock that is far ahead is well beyond it.
        halt: A one-element flag array. If another thread sets it, the result is None.
    """
    floats, memory = moves.program.floats, moves.memory.copy()
    recurrences = np.zeros((items.max() + 1, 1 + OPERATION_WIDTH * OPERATIONS_PER_CLOCK * len(floats)))
    scratch = np.zeros((len(floats), len(floats) + 1)), np.zeros(len(floats) + 1, bool)
    far = 2.0 ** math.ceil(math.log2(16 * latest + 16))
    table = moves._table_for(memory)
    table.flags.writeable = False
    try:
        # A step takes the previous item too, so the last item is repeated in front to precede the first.
        detected = _detect(table, memory, floats, np.r_[items[-1], items], far, scratch, recurrences, halt)
    except Exception:  # A valid step may still fail on these artificial states.
        return None
    return recurrences[:, : 1 + OPERATION_WIDTH * int(recurrences[:, 0].max())] if detected else None
