"""The cost of one item coming anywhere before another."""

from typing import final

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import override

from meanopt._evaluation.moves import Moves, Scan
from meanopt._jit.decorators import cached_kernel, unsigned
from meanopt._model.arrays import Array, holds_integers, pair_costs
from meanopt._model.layout import Partial
from meanopt._model.score import Score
from meanopt._model.sharing import interned
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.tracker import Tracker


@final
class Before(ClosedForm):
    """Costs `matrix[i, j]` when item i is anywhere before item j.

    Args:
        matrix: A square matrix. `inf` forbids i before j, and the diagonal is ignored. In a SciPy
            sparse matrix or a networkx graph, an absent entry is 0.
    """

    def __init__(self, matrix: ArrayLike) -> None:
        self.matrix, self._labels = pair_costs(matrix, absent=0)
        self.n = len(self.matrix)
        self._whole = holds_integers(self.matrix)
        self._plain_sums = bool(np.abs(self.matrix, dtype=np.float64).max() < 2**62 / self.n)

    @override
    def _score(self, order: Array, cycle: bool) -> Score:
        rows = (self.matrix[item, order[slot + 1 :]] for slot, item in enumerate(order))
        return self._add_up(
            np.array([row.sum() for row in rows]) if self._plain_sums else np.concatenate([*rows])
        )

    @override
    def _mean(self, partial: Partial) -> float:
        order, lo, hi, _ = partial
        mean = 0.0
        for slot, item in enumerate(order):
            row = self.matrix[item, order].astype(np.float64)
            mean += row[lo:hi].sum() / 2 + row[hi:].sum() if lo <= slot < hi else row[slot:].sum()
        return float(mean)

    @override
    def _tracker(self, partial: Partial) -> Tracker:
        return _Tracker(self.matrix, partial)

    @override
    def moves(self, size: int, cycle: bool) -> Moves:
        table = np.empty(
            (2 * self.n, self.n)
        )  # What i saves by moving from before j to after it, then the costs.
        table[self.n :] = self.matrix
        np.subtract(table[self.n :], table[self.n :].T, out=table[: self.n])
        return Moves(table=interned(table), total=_total, delta=_delta, insertions=_insertions)


class _Tracker:
    """What each free item costs before all the others, less what it costs after them."""

    def __init__(self, matrix: Array, partial: Partial) -> None:
        self.matrix = matrix
        block = matrix[np.ix_(partial.free, partial.free)]
        self.balance = np.zeros(len(matrix))
        self.balance[partial.free] = block.sum(axis=1, dtype=np.float64) - block.sum(axis=0, dtype=np.float64)

    def psi(self, partial: Partial) -> Array:
        return self.balance[partial.free] / 2

    def place(self, partial: Partial, item: int) -> None:
        self.balance[partial.free] -= self.matrix[partial.free, item]
        self.balance[partial.free] += self.matrix[item, partial.free]


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    cost = 0.0
    for slot, item in enumerate(order):
        for later in order[slot + 1 :]:
            cost += table[table.shape[1] + item, later]
    return cost, 0.0


@cached_kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    change = 0.0
    for k in range(len(runs)):
        count, step = runs[k, 1], runs[k, 2]
        left = runs[k, 0] if step > 0 else runs[k, 0] - count + 1
        for slot in range(left, left + count if step < 0 else left):
            for other in order[left:slot]:
                change += table[order[slot], other]
        for later in range(k + 1, len(runs)):
            if runs[later, 0] < left:  # This run has jumped over that one.
                begin = runs[later, 0] if runs[later, 2] > 0 else runs[later, 0] - runs[later, 1] + 1
                for item in order[left : left + count]:
                    for other in order[begin : begin + runs[later, 1]]:
                        change += table[item, other]
    return change, 0.0


@cached_kernel
def _insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Scan) -> None:
    for slot in range(lo, hi):
        row, change = table[order[slot]], 0.0
        for k in range(lo - scan.first):
            q = unsigned(lo - 1 - k)
            change += row[unsigned(order[q])]
            scan.out[q] = change + scan.out[q] if slot > lo else change
        change = 0.0
        for k in range(scan.last - lo):
            q = unsigned(lo + 1 + k)
            change -= row[unsigned(order[unsigned(hi + k)])]
            scan.out[q] = change + scan.out[q] if slot > lo else change
