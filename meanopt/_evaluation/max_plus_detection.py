"""Finds the max-plus recurrences of `max_plus.py` for a step function, by experiment.

The step is tried on states in which one clock is far ahead of all others. That gives each item's max-plus matrix of
delays, which is then factorised into a short list of operations. What is found is a guess, which the caller must
test against the step itself.
"""

import math

import numpy as np

from meanopt._evaluation.max_plus import CARRY_DELAY, OPERATION_WIDTH, SOURCE, SOURCE_DELAY, TARGET
from meanopt._evaluation.stepwise_moves import STATE, StepwiseMoves, rewalk
from meanopt._jit.decorators import cached_kernel, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array

OPERATIONS_PER_CLOCK = 3  # Longer recurrences would be slower than the step itself.
TOLERANCE = 1e-12  # Of the distance by which a clock is ahead. A smaller difference is rounding.


@subroutine
def _probe(table: Array, memory: Array, floats: Array, pair: Array, far: float, delays: Array) -> None:
    """Measure the max-plus matrix of the step from `pair[0]` to `pair[1]`.

    `delays[k, j]` becomes the least time by which new clock k follows old clock j, or -inf if it does not depend on
    it. The last column is for the clock that stands at 0. `floats` says which words are floats and which are ints.
    """
    width = len(floats)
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
    last = -1
    target = _next_target(delays, written)
    while target >= 0:
        target_delays, last_delays = delays[target], delays[last]
        carry_delay = math.inf
        for k in range(clocks if last >= 0 else 0):
            if last_delays[k] > -math.inf:
                carry_delay = min(carry_delay, target_delays[k] - last_delays[k])
        carry_delay = carry_delay if carry_delay < math.inf else -math.inf
        first = count
        # The target's own old time is read first. The extra turn is for a target that needs no source at all.
        for offset in range(clocks + 1):
            source = (target + offset) % clocks
            carried = last_delays[source] + carry_delay
            needed = target_delays[source] > carried + tolerance and offset < clocks
            if needed or (offset == clocks and count == first):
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
    """The table for `max_plus_moves`, or None if the step has no such form or `halt` was set.

    `latest` is the largest time that a clock has been seen at. Far ahead means well beyond that.
    """
    floats, memory = moves.program.floats, moves.memory.copy()
    recurrences = np.zeros((items.max() + 1, 1 + OPERATION_WIDTH * OPERATIONS_PER_CLOCK * len(floats)))
    scratch = np.zeros((len(floats), len(floats) + 1)), np.zeros(len(floats) + 1, bool)
    far = 2.0 ** math.ceil(math.log2(16 * latest + 16))
    table = moves._table_for(memory)
    table.flags.writeable = False
    try:
        detected = _detect(table, memory, floats, np.r_[items[-1], items], far, scratch, recurrences, halt)
    except Exception:  # A step need not take such states.
        return None
    return recurrences[:, : 1 + OPERATION_WIDTH * int(recurrences[:, 0].max())] if detected else None
