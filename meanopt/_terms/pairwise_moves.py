"""Move evaluation for `Pairwise`.

The memory holds what each item would cost in each slot, with all items where they are now. A move is priced
from that and from the pairs that it moves, so a swap takes constant time. Making one takes O(n²).

Filling that memory takes O(n³), and cannot be interrupted. So long orders do without, and a swap takes O(n).
"""

import numpy as np

from meanopt._evaluation.moves import Moves, Scan, write_runs
from meanopt._jit.decorators import cached_kernel, inline, unsigned
from meanopt._model.arrays import Array
from meanopt._model.sharing import interned

# The last rows of the memory: the order that it was made for, and scratch.
HELD, OUTWARD, INWARD = -3, -2, -1
LONGEST = 500  # Slots in an order that has the memory.


def pairwise_moves(flow: Array, distance: Array) -> Moves:
    n, size = len(flow), len(distance)
    table = np.zeros((n + size, n))
    table[:n], table[n:, :size] = flow, distance

    if size > LONGEST:
        return Moves(
            table=interned(
                np.vstack(
                    [table, np.asarray(flow).T, np.pad(np.asarray(distance).T, ((0, 0), (0, n - size)))]
                )
            ),
            memory=np.zeros((1, size)),
            total=_total,
            delta=_plain_delta,
            work=lambda move, span, block: 4 * size * (1 if move == "swap" else span),
        )

    def work(move: str, span: float, block: float) -> float:
        return {"swap": 10, "swaps": 5 * span}.get(move, 3 * span * span)

    memory = np.zeros((n + 3, -(-size // 8) * 8))  # Whole vectors to a row.
    return Moves(
        table=interned(table),
        memory=memory,
        total=_total,
        delta=_delta,
        update=_update,
        swaps=_swaps,
        work=work,
    )


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    cost, distance = 0.0, table[table.shape[1] :]
    for p, i in enumerate(order):
        for q, j in enumerate(order):
            cost += table[i, j] * distance[p, q]
    return cost, 0.0


@inline
def _exchange(table: Array, memory: Array, order: Array, p: int, q: int) -> None:
    """Account for the item now in slot p. It has changed places with that in slot q, or is new if q is -1."""
    distance, new, old = table[table.shape[1] :], order[p], int(memory[HELD, q])
    outward, inward, swapped = memory[OUTWARD], memory[INWARD], 1.0 * (q >= 0)
    for k in range(len(order)):
        outward[k] = distance[k, p] - swapped * distance[k, q]
        inward[k] = distance[p, k] - swapped * distance[q, k]
    for item in order:
        sent, received = (
            table[item, new] - swapped * table[item, old],
            table[new, item] - swapped * table[old, item],
        )
        if sent != 0.0 or received != 0.0:
            costs = memory[item]
            for k in range(len(costs)):
                costs[k] += sent * outward[k] + received * inward[k]


@cached_kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    afresh, held = hi - lo == len(order), memory[HELD]
    if afresh:
        memory[:] = 0.0
    for p in range(lo, hi):
        if afresh:
            _exchange(table, memory, order, p, -1)
            held[p] = order[p]
        elif held[p] != order[p]:  # Any move is a series of swaps.
            q = p + 1
            while held[q] != order[p]:
                q += 1
            held[p], held[q] = held[q], held[p]
            _exchange(table, memory, order, p, q)


@inline
def _swap_delta(table: Array, memory: Array, order: Array, p: int, q: int) -> float:
    i, j, a, b = unsigned(order[p]), unsigned(order[q]), unsigned(p), unsigned(q)
    distance = table[table.shape[1] :]
    flow = table[i, i] + table[j, j] - table[i, j] - table[j, i]
    between = distance[a, a] + distance[b, b] - distance[a, b] - distance[b, a]
    return memory[i, b] + memory[j, a] - memory[i, a] - memory[j, b] + flow * between


@cached_kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    if len(runs) == 3 and runs[0, 1] == 1 and runs[2, 1] == 1:
        return _swap_delta(table, memory, order, lo, hi - 1), 0.0
    distance, sources, slot, change = table[table.shape[1] :], memory[INWARD], lo, 0.0
    for k in range(len(runs)):
        for offset in range(runs[k, 1]):
            sources[slot] = runs[k, 0] + offset * runs[k, 2]
            slot += 1
    for p in range(lo, hi):
        a = int(sources[p])
        change += memory[order[a], p] - memory[order[a], a]
        for q in range(lo, hi):
            b = int(sources[q])
            change += table[order[a], order[b]] * (
                distance[p, q] - distance[p, b] - distance[a, q] + distance[a, b]
            )
    return change, 0.0


@cached_kernel
def _plain_delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    """The table's second half is the first with both matrices transposed, so that all reads go along rows."""
    after, n, change = memory[0].view(np.int64), table.shape[1], 0.0
    for slot, item in enumerate(order):
        after[slot] = item
    write_runs(order, lo, runs, after)
    for p in range(lo, hi):
        for half in (table, table[len(table) // 2 :]):
            new, old, distance = half[after[p]], half[order[p]], half[n + p]
            for q in range(len(order) if after[p] != order[p] else 0):
                share = 1.0 if after[q] == order[q] else 0.5  # Two moved items meet twice.
                change += share * distance[q] * (new[unsigned(after[q])] - old[unsigned(order[q])])
    return change, 0.0


@cached_kernel
def _swaps(table: Array, memory: Array, order: Array, slot: int, scan: Scan) -> None:
    for q in range(scan.first, scan.last + 1):
        scan.out[q] = _swap_delta(table, memory, order, slot, q)
