"""The beam for any objective: its guide is the rule's own mean, exact where a term knows it and else sampled."""

import numpy as np

from meanopt._evaluation.python_moves import Halted
from meanopt._mean.completions import Completions
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial

DIGITS = 9  # Mean violations that agree to this many decimals are equal, so that the cost decides.


def most_orders(size: int, memory: int) -> int:
    """The greatest width whose orders and candidates fit into this many bytes."""
    return max(1, memory // (160 * size + 1000))


def _children(completions: Completions, node: Partial, mean: Array, allowed: Array, rng: Array) -> Array:
    """A row for each item that may come next: the item, its guide, and the exact part of that."""
    if completions.over():
        raise Halted
    exact, sampled = completions.outlook(node, rng)
    ready = allowed[node.free] & (completions.model.layout.predecessor_counts(node.free)[node.free] == 0)
    return np.column_stack([node.free, mean + exact + sampled, mean + exact])[ready]


def plain_sweep(completions: Completions, partial: Partial, width: int, openers: Array, rng: Array) -> Array:
    """The best order that a beam finds. If the run ends first, the slots that are left are filled as allowed."""
    layout, (given, lo, hi, cycle) = completions.model.layout, partial
    orders, means, allowed = given[None].copy(), np.zeros((1, 2)), openers
    orders[0, lo:hi].sort()
    for slot in range(lo, hi):
        try:
            found = [
                _children(completions, Partial(order, slot, hi, cycle), mean, allowed, rng)
                for order, mean in zip(orders, means, strict=True)
            ]
            if completions.over():
                raise Halted
        except Halted:
            orders[0, slot:hi] = layout.sort_topologically(orders[0, slot:hi])
            break
        parents, rows = np.repeat(np.arange(len(found)), list(map(len, found))), np.concatenate(found)
        kept = np.lexsort([rows[:, 2], rows[:, 1].round(DIGITS)])[:width]
        orders, means, allowed = orders[parents[kept]], rows[kept, 3:], np.ones_like(allowed)
        # The item moves to the front of the free ones, which stay sorted.
        free = orders[:, slot:hi]
        free[:] = np.take_along_axis(free, np.argsort(free != rows[kept, :1], axis=1, kind="stable"), axis=1)
    return orders[0]
