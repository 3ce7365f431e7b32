"""For asymmetric costs: the cheapest way to give each item a successor, ignoring subtours.

That is a lower bound, and often so close that patching its subtours together gives a very good tour.
"""

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.run.clock import import_paused
from meanopt._search.run.run import Run
from meanopt._search.tour.costs import Encoding


def _cycle_from(after: Array, first: int) -> list[int]:
    cycle, successors = [first], after.tolist()
    while successors[cycle[-1]] != first:
        cycle.append(successors[cycle[-1]])
    return cycle


def _patched(table: Array, after: Array) -> Array:
    """Karp's patching: the first item's subtour takes in another, by the cheapest exchange of successors."""
    while len(inside := np.array(_cycle_from(after, 0), np.int64)) < len(after):
        outside = np.setdiff1d(np.arange(len(after)), inside)
        change = table[np.ix_(inside, after[outside])] + table[np.ix_(outside, after[inside])].T
        change -= table[inside, after[inside]][:, None] + table[outside, after[outside]]
        a, b = np.unravel_index(change.argmin(), change.shape)
        after[inside[a]], after[outside[b]] = after[outside[b]], after[inside[a]]
    return inside


def assign(run: Run, code: Encoding) -> tuple[Array, int | None]:
    """A tour of the nodes, and a lower bound. Where this does not apply, the known tour and `None`."""
    size, table = code.size, code.costs.table
    if not code.doubled or 3e-10 * size**3 > min(0.4, 0.05 * run.remaining):
        return np.arange(code.n, dtype=np.int64), None
    shift = max(0, (-code.pinned * size).bit_length() - 52)  # SciPy's floats must count exactly.
    coarse = (table >> shift).astype(np.float64)
    np.fill_diagonal(coarse, np.inf)
    items, after = import_paused("scipy.optimize").linear_sum_assignment(coarse)
    chosen = table[items, after]
    bound = int((chosen[chosen != code.pinned] >> shift << shift).sum())
    return np.add.outer(2 * _patched(coarse, after), [0, 1]).ravel(), bound
