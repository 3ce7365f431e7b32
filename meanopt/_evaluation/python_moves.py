"""Lets the compiled search evaluate a term of the objective that only Python can run.

The term gets *hooks* like any other (`Moves` defines them). These write the whole order into their `memory` array and
call back into Python, which scores the order and writes the result into the same array.
"""

import ctypes
from collections.abc import Callable

import numpy as np

from meanopt._evaluation.moves import Moves, write_runs
from meanopt._jit.decorators import cached_kernel, subroutine
from meanopt._jit.intrinsics import CALLBACK, call_back
from meanopt._model.arrays import Array
from meanopt._model.score import Score

# The rows of the memory.
TRIAL = 0  # The order to evaluate, with its items as floats.
TRIAL_SCORE = 1  # The trial order's cost in column 0, and its violation of the constraints in column 1.
CURRENT_SCORE = 2  # The same for the search's current order.

_CALL_WORK = 1e4  # What an evaluation in Python counts for, in the units of `Moves.work`.


class Halted(Exception):
    """Unwinds compiled code, because the solve is over or because `PythonTerm.error` holds an exception."""


class PythonTerm:
    """Hooks for one search, which call back into Python for a term's score.

    Args:
        score: Gives the term's score for `(order, cycle)`.
        size: The number of slots in an order.
        cycle: Whether an order returns to its first item.
        over: Returns whether the solve has ended. The hooks then raise `Halted`.

    Attributes:
        moves: The hooks. They must be called with `memory` itself, and not with a copy.
        error: What `score` raised. An exception cannot pass through a C callback, so it is kept here and the hooks
            raise `Halted`.
    """

    def __init__(
        self, score: Callable[[Array, bool], Score], size: int, cycle: bool, over: Callable[[], bool]
    ) -> None:
        self.score, self.size, self.cycle, self.over = score, size, cycle, over
        self.error: BaseException | None = None
        self.memory = np.zeros((3, max(size, 2)))
        self._callback = CALLBACK(self.answer)
        address = ctypes.cast(self._callback, ctypes.c_void_p).value
        # A table must be floats, so it holds the bits.
        table = np.array([[address]], np.int64).view(np.float64)
        self.moves = Moves(
            table=table, total=_total, delta=_delta, update=_update, work=lambda *_: _CALL_WORK
        )

    def answer(self) -> int:
        """The callback: score the trial order. Returns 1 if it did, and 0 if the search has to stop."""
        try:
            if self.over():
                return 0
            score = self.score(self.memory[TRIAL, : self.size].astype(np.int64), self.cycle)
            self.memory[TRIAL_SCORE, :2] = score.cost, score.violation
        except BaseException as error:
            self.error = error
            return 0
        return 1


@subroutine
def _evaluate(table: Array) -> None:
    """Call `PythonTerm.answer`, whose address is the table's only word."""
    if call_back(table[0].view(np.int64)[0]) != 1:
        raise Halted


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    for slot, item in enumerate(order):
        memory[TRIAL, slot] = item
    _evaluate(table)
    return memory[TRIAL_SCORE, 0], memory[TRIAL_SCORE, 1]


@cached_kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    for slot, item in enumerate(order):
        memory[TRIAL, slot] = item
    write_runs(order, lo, runs, memory[TRIAL])
    _evaluate(table)
    trial, current = memory[TRIAL_SCORE], memory[CURRENT_SCORE]
    return trial[0] - current[0], trial[1] - current[1]


@cached_kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    """The order that becomes current is always the one last evaluated."""
    memory[CURRENT_SCORE, 0], memory[CURRENT_SCORE, 1] = memory[TRIAL_SCORE, 0], memory[TRIAL_SCORE, 1]
