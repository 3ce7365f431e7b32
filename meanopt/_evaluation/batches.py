"""Takes one step from many partial orders at once.

Partial orders lie side by side in a *batch*: a flat array with one *column* for each, and a row of `BATCH_SIZE`
words for each of their numbers. All take the same item, so the compiler can turn a user's scalar step into
vector instructions.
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

# The rows of a batch.
COST = 0  # The cost so far. A step that raises leaves NaN here.
VIOLATION = 1  # The violation so far.
PREV = 2  # The last item.
STATE = 3  # The first word of the state. The others follow.

FINISH = -1  # In place of an item, it asks for the cost of the final state.
_LINE_WORDS = 8  # Words in a cache line of 64 bytes.

_BATCH = types.Array(types.float64, 1, "C")
_SIGNATURE = PAIR(TABLE, MEMORY, _BATCH, _BATCH, types.int64, types.int64, types.int64)


@inline
def word_at(row: int, column: int) -> Any:
    """The index of a word in a batch. It is unsigned, which spares the test for a negative index."""
    return np.uint64(row * BATCH_SIZE + column)


def _advance_template(functions: StepFunctions) -> Any:
    """The template of the loop behind `advance`. It has the form of a hook, and its result means nothing."""
    width, allocate, unpack = functions.width, functions.allocate, functions.unpack
    step, finish = functions.step, functions.finish

    def advance(
        table: Array, memory: Array, source: Array, target: Array, item: int, lo: int, hi: int
    ) -> tuple[float, float]:
        data, state = unpack(table), allocate()

        def load(column: int) -> Any:  # As closures, these two are pasted in before they are optimised.
            for k in range(width):
                state[k] = source[word_at(STATE + k, column)]
            return np.int64(source[word_at(PREV, column)])

        def store(column: int, outcome: tuple[float, float]) -> None:
            target[word_at(COST, column)] = source[word_at(COST, column)] + outcome[0]
            target[word_at(VIOLATION, column)] = source[word_at(VIOLATION, column)] + outcome[1]
            target[word_at(PREV, column)] = item
            for k in range(width):
                target[word_at(STATE + k, column)] = state[k]

        prev = load(lo)
        if item == FINISH:
            cost, violation = finish(state, data)
            target[word_at(COST, lo)] += cost
            target[word_at(VIOLATION, lo)] += violation
            return 0.0, 0.0
        # The first column raises on a bad index, so the loop compiles without the checks that all columns share.
        store(lo, step(state, prev, item, data))
        for column in range(lo, hi if hi - lo > 1 else lo):
            store(column, call_or_nan(step, (state, load(column), item, data)))
        return 0.0, 0.0

    return advance


def stepper_of(program: Program) -> Array:
    """Compile a program into the row of words that `advance` calls. The caller keeps the program alive."""
    loop = program.compile(_advance_template, _SIGNATURE)
    return np.array([*to_words([program.table, program.table]), code_address(loop, _SIGNATURE)], np.int64)


@inline
def _call_stepper(
    stepper: Array, source: Array, target: Array, item: int, lo: int, hi: int
) -> tuple[float, float]:
    return call_hook(stepper, 0, (source, target, item, lo, hi))


@inline
def advance(stepper: Array, source: Array, target: Array, item: int, lo: int, hi: int) -> None:
    """Append an item to the columns of `source` from `lo` up to `hi`, and write them to those of `target`.

    The two batches may be the same only for a single column. Where the step raises, the cost becomes NaN.
    """
    while lo < hi and math.isnan(call_or_nan(_call_stepper, (stepper, source, target, item, lo, hi))[0]):
        copy_column(source, lo, target, lo)
        target[word_at(COST, lo)] = math.nan
        lo += 1


@inline
def finish_column(stepper: Array, batch: Array, column: int) -> None:
    """Add the cost and the violation of its final state to a column."""
    advance(stepper, batch, batch, FINISH, column, column + 1)


@inline
def copy_column(source: Array, column: int, target: Array, target_column: int) -> None:
    for row in range(len(source) // BATCH_SIZE):
        target[word_at(row, target_column)] = source[word_at(row, column)]


def new_batches(count: int, rows: int, dtype: Any = np.float64) -> Array:
    """Zeroed batches, one to a row of the result. They begin at a cache line, which makes loads a quarter faster."""
    words = np.zeros(count * rows * BATCH_SIZE + _LINE_WORDS, dtype)
    skip = -words.ctypes.data // 8 % _LINE_WORDS
    return words[skip : skip + count * rows * BATCH_SIZE].reshape(count, rows * BATCH_SIZE)
