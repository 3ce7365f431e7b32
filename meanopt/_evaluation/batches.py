"""Takes one step from many partial orders at once.

Partial orders lie side by side in a *block*: a flat array with a row of `BATCH_SIZE` words for each of their
numbers. All take the same item, so the compiler can turn a user's scalar step into vector instructions.
"""

import math
from typing import Any

import numpy as np
from numba import types

from meanopt._evaluation.program import Program, StepFunctions
from meanopt._jit.decorators import inline
from meanopt._jit.intrinsics import MEMORY, PAIR, TABLE, call_hook, call_or_nan, code_address, to_words
from meanopt._jit.simd import BATCH_SIZE
from meanopt._model.arrays import Array

COST, VIOLATION, PREV, STATE = range(4)  # The rows of a block. A step that fails leaves NaN as the cost.
FINISH = -1  # As the item.

_BLOCK = types.Array(types.float64, 1, "C")
_SIGNATURE = PAIR(TABLE, MEMORY, _BLOCK, _BLOCK, types.int64, types.int64, types.int64)


@inline
def word_at(row: int, lane: int) -> Any:
    """Where a word lies in a block."""
    return np.uint64(row * BATCH_SIZE + lane)


def _make_advance(pieces: StepFunctions) -> Any:
    width, allocate, unpack = pieces.width, pieces.allocate, pieces.unpack
    step, finish = pieces.step, pieces.finish

    def advance(
        table: Array, memory: Array, source: Array, target: Array, item: int, lo: int, hi: int
    ) -> tuple[float, float]:
        data, state = unpack(table), allocate()

        def load(lane: int) -> Any:  # As closures, these two are pasted in before they are optimised.
            for k in range(width):
                state[k] = source[word_at(STATE + k, lane)]
            return np.int64(source[word_at(PREV, lane)])

        def store(lane: int, outcome: tuple[float, float]) -> None:
            target[word_at(COST, lane)] = source[word_at(COST, lane)] + outcome[0]
            target[word_at(VIOLATION, lane)] = source[word_at(VIOLATION, lane)] + outcome[1]
            target[word_at(PREV, lane)] = item
            for k in range(width):
                target[word_at(STATE + k, lane)] = state[k]

        prev = load(lo)
        if item == FINISH:
            cost, violation = finish(state, data)
            target[word_at(COST, lo)] += cost
            target[word_at(VIOLATION, lo)] += violation
            return 0.0, 0.0
        # The first lane raises on a bad index, so the loop compiles without the checks that all lanes share.
        store(lo, step(state, prev, item, data))
        for lane in range(lo, hi if hi - lo > 1 else lo):
            store(lane, call_or_nan(step, (state, load(lane), item, data)))
        return 0.0, 0.0

    return advance


def stepper_of(program: Program) -> Array:
    """Compile a program for `advance`. The caller keeps the program alive."""
    loop = program.compile(_make_advance, _SIGNATURE)
    return np.array([*to_words([program.table, program.table]), code_address(loop, _SIGNATURE)], np.int64)


@inline
def _call(stepper: Array, source: Array, target: Array, item: int, lo: int, hi: int) -> tuple[float, float]:
    return call_hook(stepper, 0, (source, target, item, lo, hi))


@inline
def advance(stepper: Array, source: Array, target: Array, item: int, lo: int, hi: int) -> None:
    """Append an item in the lanes from `lo` up to `hi`. Only a single lane may be its own target."""
    while lo < hi and math.isnan(call_or_nan(_call, (stepper, source, target, item, lo, hi))[0]):
        copy_column(source, lo, target, lo)
        target[word_at(COST, lo)] = math.nan
        lo += 1


@inline
def finish_column(stepper: Array, block: Array, lane: int) -> None:
    """Add what the final state costs."""
    advance(stepper, block, block, FINISH, lane, lane + 1)


@inline
def copy_column(source: Array, lane: int, target: Array, place: int) -> None:
    for row in range(len(source) // BATCH_SIZE):
        target[word_at(row, place)] = source[word_at(row, lane)]


def new_batches(count: int, rows: int, dtype: Any = np.float64) -> Array:
    """Zeroed blocks that begin at a cache line, which makes vector loads a quarter faster."""
    words = np.zeros(count * rows * BATCH_SIZE + 8, dtype)
    skip = -words.ctypes.data // 8 % 8
    return words[skip : skip + count * rows * BATCH_SIZE].reshape(count, rows * BATCH_SIZE)
