"""Appends one item to many prefixes of orders at once, for the beam search.

The cost of appending comes from the user's *step*: `step(state, prev, item, data)` updates `state`, such as a clock,
and returns `(cost, violation)`, where the violation says how far a constraint is broken.

A *batch* holds `BATCH_SIZE` prefixes as a structure of arrays: a matrix, stored row by row in a flat float64 array,
with one *column* for each prefix and one *row* for each field below. Its 8-byte elements are called *words*, because
those of the state may hold the bits of integers. All columns take the same item, so LLVM can turn the loop over the
columns into vector instructions.

That loop is compiled for each model, with the step inside. The beam calls it by address, through a *stepper*, so the
beam itself is compiled only once.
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
PREV = 2  # The prefix's last item.
STATE = 3  # The first word of the state. Each further word has the next row.

FINISH = -1  # Passed as the item, it asks for the user's `finish`, the cost of the final state.
_LOOP_HOOK = 0  # The index of the loop among the addresses in a stepper. It is the only one.
_LINE_WORDS = 8  # Words in a cache line of 64 bytes.

_BATCH = types.Array(types.float64, 1, "C")
# The loop takes (table, memory, source, target, item, lo, hi), and returns a pair of floats.
_SIGNATURE = PAIR(TABLE, MEMORY, _BATCH, _BATCH, types.int64, types.int64, types.int64)


@inline
def word_at(row: int, column: int) -> Any:
    """The index of (row, column) in a flat batch. It is unsigned, so that Numba omits its test for a negative index."""
    return np.uint64(row * BATCH_SIZE + column)


def _advance_template(functions: StepFunctions) -> Any:
    """Build the loop behind `advance` around one model's compiled step and finish.

    The loop is called through `call_hook`, whose convention it must follow: it takes a `table`, which holds the
    packed data of the step, and a `memory`, which it does not use. It returns a dummy pair of zeros.
    """
    state_width, allocate, unpack = functions.width, functions.allocate, functions.unpack
    step, finish = functions.step, functions.finish

    def advance_columns(
        table: Array, memory: Array, source: Array, target: Array, item: int, lo: int, hi: int
    ) -> tuple[float, float]:
        data, state = unpack(table), allocate()

        # `load` and `store` are closures because Numba inlines those before LLVM optimises anything, so that LLVM
        # sees them as a part of the loop below.
        def load(column: int) -> Any:
            """Copy a column's state from `source` into `state`, and return the column's last item."""
            for k in range(state_width):
                state[k] = source[word_at(STATE + k, column)]
            return np.int64(source[word_at(PREV, column)])

        def store(column: int, outcome: tuple[float, float]) -> None:
            """Write a column of `target`: the totals of `source` plus the step's `outcome`, the item and `state`."""
            target[word_at(COST, column)] = source[word_at(COST, column)] + outcome[0]
            target[word_at(VIOLATION, column)] = source[word_at(VIOLATION, column)] + outcome[1]
            target[word_at(PREV, column)] = item
            for k in range(state_width):
                target[word_at(STATE + k, column)] = state[k]

        prev = load(lo)
        if item == FINISH:  # Only for the column `lo`, and in place.
            cost, violation = finish(state, data)
            target[word_at(COST, lo)] += cost
            target[word_at(VIOLATION, lo)] += violation
            return 0.0, 0.0
        # Column `lo` is stepped first, without catching errors. Once that has passed, LLVM knows that the bounds
        # checks which are the same in all columns, such as those on `item`, hold, and drops them from the loop.
        store(lo, step(state, prev, item, data))
        # The loop does column `lo` again, so that a full batch is a whole number of vectors. It is skipped for a
        # single column, because `source` may then be `target`, and the item would be appended twice.
        for column in range(lo, hi if hi - lo > 1 else lo):
            store(column, call_or_nan(step, (state, load(column), item, data)))
        return 0.0, 0.0

    return advance_columns


def stepper_of(program: Program) -> Array:
    """Compile the loop for a program (a model's step functions, joined into one), and return its stepper.

    A stepper is the int64 array that `call_hook` reads: the address and shape of the table, the same for the memory,
    and the address of the loop. The table stands in for the unused memory. The caller must keep `program` alive,
    because the stepper points into its data.
    """
    loop = program.compile(_advance_template, _SIGNATURE)
    return np.array([*to_words([program.table, program.table]), code_address(loop, _SIGNATURE)], np.int64)


@inline
def _call_stepper(
    stepper: Array, source: Array, target: Array, item: int, lo: int, hi: int
) -> tuple[float, float]:
    """Run the compiled loop. This is a function of its own so that `call_or_nan` can catch what it raises."""
    return call_hook(stepper, _LOOP_HOOK, (source, target, item, lo, hi))


@inline
def advance(stepper: Array, source: Array, target: Array, item: int, lo: int, hi: int) -> None:
    """Append `item` to the prefixes in columns `lo` to `hi - 1` of `source`, and write the results to `target`.

    `source` and `target` may be the same batch only for a single column. If the step raises in a column, that
    column's cost in `target` becomes NaN.
    """
    # The call in the condition does the work, and normally runs once. It gives NaN if the loop raised, which only its
    # first column can cause. That column is then marked as failed, and the loop starts again at the next.
    while lo < hi and math.isnan(call_or_nan(_call_stepper, (stepper, source, target, item, lo, hi))[0]):
        copy_column(source, lo, target, lo)
        target[word_at(COST, lo)] = math.nan
        lo += 1


@inline
def finish_column(stepper: Array, batch: Array, column: int) -> None:
    """Add to a column's totals the cost and the violation that the user's `finish` gives for its state."""
    advance(stepper, batch, batch, FINISH, column, column + 1)


@inline
def copy_column(source: Array, column: int, target: Array, target_column: int) -> None:
    for row in range(len(source) // BATCH_SIZE):
        target[word_at(row, target_column)] = source[word_at(row, column)]


def new_batches(count: int, rows: int, dtype: Any = np.float64) -> Array:
    """`count` zeroed batches of `rows` rows each. `result[b]` is batch b, and `dtype` must be 8 bytes wide.

    The batches are aligned to a cache line, because that makes loads a quarter faster.
    """
    words = np.zeros(count * rows * BATCH_SIZE + _LINE_WORDS, dtype)
    skip = -words.ctypes.data // 8 % _LINE_WORDS  # The words up to the next cache line.
    return words[skip : skip + count * rows * BATCH_SIZE].reshape(count, rows * BATCH_SIZE)
