"""Lets the compiled engines evaluate a term that only Python can: they call back for each order."""

import ctypes
from collections.abc import Callable

import numpy as np

from meanopt._evaluation.moves import Moves, write_runs
from meanopt._jit.decorators import cached_kernel, subroutine
from meanopt._jit.intrinsics import CALLBACK, call_back
from meanopt._model.arrays import Array
from meanopt._model.score import Score

# Rows of the memory: the order to evaluate, its (cost, violation), and those of the current order.
TRIAL, ANSWER, CURRENT = range(3)


class Halted(Exception):
    """Unwinds a computation because the run is over, or because a callback holds an error."""


class PythonTerm:
    """One search's link to a Python term. An exception cannot cross C, so it waits in `error`."""

    def __init__(
        self, score: Callable[[Array, bool], Score], size: int, cycle: bool, over: Callable[[], bool]
    ) -> None:
        self.score, self.size, self.cycle, self.over = score, size, cycle, over
        self.error: BaseException | None = None
        self.memory = np.zeros((3, max(size, 2)))
        self._callback = CALLBACK(self.answer)
        code = ctypes.cast(self._callback, ctypes.c_void_p).value
        table = np.array([[code]], np.int64).view(np.float64)
        self.moves = Moves(table=table, total=_total, delta=_delta, update=_update, work=lambda *_: 1e4)

    def answer(self) -> int:
        try:
            if self.over():
                return 0
            score = self.score(self.memory[TRIAL, : self.size].astype(np.int64), self.cycle)
            self.memory[ANSWER, :2] = score.cost, score.violation
        except BaseException as error:
            self.error = error
            return 0
        return 1


@subroutine
def _evaluate(table: Array) -> None:
    if call_back(table[0].view(np.int64)[0]) != 1:
        raise Halted


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    for slot, item in enumerate(order):
        memory[TRIAL, slot] = item
    _evaluate(table)
    return memory[ANSWER, 0], memory[ANSWER, 1]


@cached_kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    for slot, item in enumerate(order):
        memory[TRIAL, slot] = item
    write_runs(order, lo, runs, memory[TRIAL])
    _evaluate(table)
    return memory[ANSWER, 0] - memory[CURRENT, 0], memory[ANSWER, 1] - memory[CURRENT, 1]


@cached_kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    """The order that becomes current is always the one last evaluated."""
    memory[CURRENT, 0], memory[CURRENT, 1] = memory[ANSWER, 0], memory[ANSWER, 1]
