"""Compiled move evaluation for `Pairwise`, the objective of the quadratic assignment problem.

That term costs `flow[i, j] * distance[p, q]` when items i and j are in the *slots* (positions) p and q. The functions
here are hooks, whose arguments `Moves` defines. In short, a move rewrites the slots from `lo` up to `hi` with `runs`
of the current order, each a row `(first slot, count, direction)`.

The `table` has n columns. Its first n rows are the flows, and the distances follow. `memory[i, p]` is what item i
would cost in slot p, by its flows to and from all items in their present slots. A move is priced from that, with a
correction for the pairs of items that both move. So pricing a swap takes constant time, and making one takes O(n²).

Filling the memory takes O(n³), and cannot be interrupted. So orders of more than `LONGEST` slots do without it, and
pricing a swap then takes O(n).
"""

import numpy as np

from meanopt._evaluation.moves import Moves, Scan, write_runs
from meanopt._jit.decorators import cached_kernel, inline, unsigned
from meanopt._model.arrays import Array
from meanopt._model.sharing import interned

# The last rows of the memory, which follow the n rows of the items.
STORED_ORDER = -3
OUTWARD = -2  # Scratch: the change in each slot's distance to an item that has moved.
INWARD = -1  # Scratch: the change in the distance from that item to each slot. `_delta` borrows this row.
EXTRA_ROWS = 3

LONGEST = 500  # The most slots for which the memory of costs is kept.
VECTOR_WIDTH = 8  # The memory's rows are padded to a multiple of this, so that they hold whole SIMD vectors.


def pairwise_moves(flow: Array, distance: Array) -> Moves:
    """Make the hooks for orders of `len(distance)` slots, which may be fewer than the items of `flow`."""
    n, size = len(flow), len(distance)
    table = np.zeros((n + size, n))
    table[:n] = flow
    table[n:, :size] = distance

    if size > LONGEST:
        transposed = [flow.T, np.pad(distance.T, ((0, 0), (0, n - size)))]
        return Moves(
            table=interned(np.vstack([table, *transposed])),
            memory=np.zeros((1, size)),
            total=_total,
            delta=_memoryless_delta,
            work=lambda move, span, block: 4 * size * (1 if move == "swap" else span),
        )

    def work(move: str, span: float, block: float) -> float:
        return {"swap": 10, "swaps": 5 * span}.get(move, 3 * span * span)

    padded_size = -(-size // VECTOR_WIDTH) * VECTOR_WIDTH  # Rounded up.
    return Moves(
        table=interned(table),
        memory=np.zeros((n + EXTRA_ROWS, padded_size)),
        total=_total,
        delta=_delta,
        update=_update,
        swaps=_swaps,
        work=work,
    )


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    distance = table[table.shape[1] :]
    cost = 0.0
    for p, i in enumerate(order):
        for q, j in enumerate(order):
            cost += table[i, j] * distance[p, q]
    return cost, 0.0


@inline
def _record_change(table: Array, memory: Array, order: Array, p: int, q: int) -> None:
    """Update the memory for the item now in slot p: it has swapped with that in slot q, or is new if q is -1."""
    distance = table[table.shape[1] :]
    # `new` has come from slot q to slot p, and `old` has gone the other way. If q is -1, `old` means nothing.
    new, old = order[p], int(memory[STORED_ORDER, q])
    outward, inward = memory[OUTWARD], memory[INWARD]
    swapped = 1.0 * (q >= 0)  # A factor of 0 or 1, which keeps branches out of the loops.
    for slot in range(len(order)):
        outward[slot] = distance[slot, p] - swapped * distance[slot, q]
        inward[slot] = distance[p, slot] - swapped * distance[q, slot]
    for item in order:
        outflow = table[item, new] - swapped * table[item, old]
        inflow = table[new, item] - swapped * table[old, item]
        if outflow != 0.0 or inflow != 0.0:
            costs = memory[item]
            for slot in range(len(costs)):
                costs[slot] += outflow * outward[slot] + inflow * inward[slot]


@cached_kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    from_scratch = hi - lo == len(order)
    stored = memory[STORED_ORDER]
    if from_scratch:
        memory[:] = 0.0
    for p in range(lo, hi):
        if from_scratch:
            _record_change(table, memory, order, p, -1)
            stored[p] = order[p]
        elif stored[p] != order[p]:  # Reach the new order by swaps, each of which puts one slot right.
            q = p + 1
            while stored[q] != order[p]:
                q += 1
            stored[p], stored[q] = stored[q], stored[p]
            _record_change(table, memory, order, p, q)


@inline
def _swap_delta(table: Array, memory: Array, order: Array, p: int, q: int) -> float:
    """The memory prices each item's move as if the other stayed. The product corrects for their own pair."""
    # Returns the change in cost if the items in slots p and q are exchanged.
    i, j = unsigned(order[p]), unsigned(order[q])
    a, b = unsigned(p), unsigned(q)  # The same slots, as indices that need no test for a negative value.
    distance = table[table.shape[1] :]
    flow = table[i, i] + table[j, j] - table[i, j] - table[j, i]
    between = distance[a, a] + distance[b, b] - distance[a, b] - distance[b, a]
    return memory[i, b] + memory[j, a] - memory[i, a] - memory[j, b] + flow * between


@cached_kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    """The memory prices each moved item as if all others stayed. The inner loop corrects for the moved pairs."""
    if len(runs) == 3 and runs[0, 1] == 1 and runs[2, 1] == 1:  # Only the two end items change places.
        return _swap_delta(table, memory, order, lo, hi - 1), 0.0
    distance = table[table.shape[1] :]
    sources = memory[INWARD]  # For each slot of the move, where its new item is now.
    slot = lo
    change = 0.0
    for k in range(len(runs)):
        for offset in range(runs[k, 1]):
            sources[slot] = runs[k, 0] + offset * runs[k, 2]
            slot += 1
    for p in range(lo, hi):
        old_p = int(sources[p])
        change += memory[order[old_p], p] - memory[order[old_p], old_p]
        for q in range(lo, hi):
            old_q = int(sources[q])
            change += table[order[old_p], order[old_q]] * (
                distance[p, q] - distance[p, old_q] - distance[old_p, q] + distance[old_p, old_q]
            )
    return change, 0.0


@cached_kernel
def _memoryless_delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    """Price each moved item against all the items, for orders that are too long to have the memory.

    The table's second half is the first with both matrices transposed, so that all reads go along rows.
    """
    after = memory[0].view(np.int64)  # The order after the move.
    n = table.shape[1]
    change = 0.0
    for slot, item in enumerate(order):
        after[slot] = item
    write_runs(order, lo, runs, after)
    for p in range(lo, hi):
        for half in (table, table[len(table) // 2 :]):
            new_flow, old_flow, distance = half[after[p]], half[order[p]], half[n + p]
            for q in range(len(order) if after[p] != order[p] else 0):  # Empty if slot p keeps its item.
                # A pair of two moved items is met from both sides, so each meeting counts half.
                share = 1.0 if after[q] == order[q] else 0.5
                change += share * distance[q] * (new_flow[unsigned(after[q])] - old_flow[unsigned(order[q])])
    return change, 0.0


@cached_kernel
def _swaps(table: Array, memory: Array, order: Array, slot: int, scan: Scan) -> None:
    for target in range(scan.first, scan.last + 1):
        scan.out[target] = _swap_delta(table, memory, order, slot, target)
