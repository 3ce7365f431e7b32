"""The cost of an item being in a slot."""

from typing import final

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import override

from meanopt._errors import InputError
from meanopt._evaluation.moves import Moves, Scan
from meanopt._jit.decorators import cached_kernel
from meanopt._model.arrays import Array, checked, frame_labels, holds_integers, private_numeric
from meanopt._model.layout import Partial
from meanopt._model.score import Score
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.tracker import Tracker


@final
class Position(ClosedForm):
    """Costs `matrix[i, p]` when item i is in slot p. Slots count from 0, a fixed start included.

    Args:
        matrix: A row for each item and a column for each slot. `inf` keeps an item out of a slot.
    """

    def __init__(self, matrix: ArrayLike) -> None:
        self.matrix = checked(private_numeric(matrix, "The matrix", 2), "The matrix", forbid=True)
        self.n = len(self.matrix)
        self._labels = frame_labels(matrix)
        self._whole = holds_integers(self.matrix)

    @override
    def _fit(self, items: Array, cycle: bool) -> None:
        if not len(items) <= (slots := self.matrix.shape[1]) <= self.n:
            raise InputError(f"Position has {slots} columns for {len(items)} slots; give one for each.")

    @override
    def _score(self, order: Array, cycle: bool) -> Score:
        return self._add_up(self.matrix[order, np.arange(len(order))])

    @override
    def _mean(self, partial: Partial) -> float:
        order, lo, hi, _ = partial
        slots = np.r_[:lo, hi : len(order)]
        fixed = self.matrix[order[slots], slots].sum(dtype=np.float64)
        return float(fixed + self.matrix[partial.free, lo:hi].sum(dtype=np.float64) / max(hi - lo, 1))

    @override
    def _tracker(self, partial: Partial) -> Tracker:
        return _Tracker(self.matrix, partial)

    @override
    def moves(self, size: int, cycle: bool) -> Moves:
        return Moves(table=self.matrix, total=_total, delta=_delta, insertions=_insertions, swaps=_swaps)


class _Tracker:
    """Each item's running sum over the open slots."""

    def __init__(self, matrix: Array, partial: Partial) -> None:
        self.matrix = matrix
        self.sums = np.zeros(len(matrix))
        self.sums[partial.free] = matrix[partial.free, partial.lo : partial.hi].sum(axis=1, dtype=np.float64)

    def psi(self, partial: Partial) -> Array:
        here = self.matrix[partial.free, partial.lo]
        return here - (self.sums[partial.free] - here) / max(len(here) - 1, 1)

    def place(self, partial: Partial, item: int) -> None:
        self.sums[partial.free] -= self.matrix[partial.free, partial.lo]


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    cost = 0.0
    for slot, item in enumerate(order):
        cost += table[item, slot]
    return cost, 0.0


@cached_kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    change = 0.0
    for k in range(len(runs)):
        first, count, step = runs[k, 0], runs[k, 1], runs[k, 2]
        if first != lo or step < 0:
            for offset in range(count):
                source = first + offset * step
                change += table[order[source], lo + offset] - table[order[source], source]
        lo += count
    return change, 0.0


@cached_kernel
def _insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Scan) -> None:
    for step, stop in ((-1, scan.first - 1), (1, scan.last + 1)):
        jumped = 0.0
        for q in range(lo + step, stop, step):
            slot = q if step < 0 else q + hi - lo - 1
            jumped += table[order[slot], slot - step * (hi - lo)] - table[order[slot], slot]
            scan.out[q] = jumped
            for slot in range(lo, hi):
                scan.out[q] += table[order[slot], slot + q - lo] - table[order[slot], slot]


@cached_kernel
def _swaps(table: Array, memory: Array, order: Array, slot: int, scan: Scan) -> None:
    own = table[order[slot]]
    for q in range(scan.first, scan.last + 1):
        scan.out[q] = own[q] - own[slot] + table[order[q], slot] - table[order[q], q]
