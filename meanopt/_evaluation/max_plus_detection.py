"""Finds the recipes of `clocks.py` for a step function, by trying it on states with one clock far ahead.

What it finds is a guess, which the caller must test against the step itself.
"""

import math

import numpy as np

from meanopt._evaluation.max_plus import ADDED, CARRIED, LINE, SOURCE, TARGET
from meanopt._evaluation.stepwise_moves import STATE, StepwiseMoves, rewalk
from meanopt._jit.decorators import cached_kernel, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array

LINES_PER_CLOCK = 3  # Longer recipes would be slower than the step itself.
SLACK = 1e-12  # Of the distance by which a clock is ahead. A smaller difference is rounding.


@subroutine
def _probe(table: Array, memory: Array, floats: Array, pair: Array, far: float, delays: Array) -> None:
    """Set `delays[k, j]` to how long after old clock j new clock k is at the earliest, after the step to `pair[1]`."""
    width, before, after = len(floats), memory[1], memory[2]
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
    """Of the clocks that change and are not yet written, the one that waits for the fewest. -1 if there is none."""
    target, fewest = -1, len(written) + 1
    for k in range(len(delays)):
        waits = 0
        for delay in delays[k]:
            waits += delay > -math.inf
        if not written[k] and waits < fewest and not (waits == 1 and delays[k, k] == 0):
            target, fewest = k, waits
    return target


@subroutine
def _write(delays: Array, slack: float, written: Array, recipe: Array) -> bool:
    """Turn an item's delays into lines. Each clock builds on the one before it where it can."""
    written[:] = False
    count, last, target = 0, -1, _next_target(delays, written)
    while target >= 0:
        own, before, carried = delays[target], delays[last], math.inf
        for k in range(len(own) if last >= 0 else 0):
            if before[k] > -math.inf:
                carried = min(carried, own[k] - before[k])
        carried = carried if carried < math.inf else -math.inf
        first = count
        for offset in range(len(own) + 1):  # Its own old time first. The last turn is for a mere copy.
            source = (target + offset) % len(own)
            needed = own[source] > before[source] + carried + slack and offset < len(own)
            if needed or (offset == len(own) and count == first):
                if written[source] or 1 + LINE * (count + 1) > len(recipe):
                    return False
                line = recipe[1 + LINE * count :]
                line[CARRIED], line[SOURCE] = carried if count == first else 0.0, source
                line[ADDED], line[TARGET] = own[source] if needed else -math.inf, target
                count += 1
        written[target] = True
        last, target = target, _next_target(delays, written)
    recipe[0] = count
    return True


@cached_kernel
def _find(
    table: Array,
    memory: Array,
    floats: Array,
    items: Array,
    far: float,
    scratch: tuple[Array, Array],
    recipes: Array,
    halt: Array,
) -> bool:
    delays, written = scratch
    for slot in range(1, len(items)):
        _probe(table, memory, floats, items[slot - 1 : slot + 1], far, delays)
        if is_set(halt) or not _write(delays, SLACK * far, written, recipes[items[slot]]):
            return False
    return True


def detect_recurrences(walk: StepwiseMoves, items: Array, latest: float, halt: Array) -> Array | None:
    """A row for each item, if the step can be written so. `latest` is a time that a clock has been seen at."""
    floats, memory = walk.program.floats, walk.memory.copy()
    recipes = np.zeros((items.max() + 1, 1 + LINE * LINES_PER_CLOCK * len(floats)))
    scratch = np.zeros((len(floats), len(floats) + 1)), np.zeros(len(floats) + 1, bool)
    far, table = 2.0 ** math.ceil(math.log2(16 * latest + 16)), walk._table_for(memory)
    table.flags.writeable = False
    try:
        found = _find(table, memory, floats, np.r_[items[-1], items], far, scratch, recipes, halt)
    except Exception:  # A step need not take such states.
        return None
    return recipes[:, : 1 + LINE * int(recipes[:, 0].max())] if found else None
