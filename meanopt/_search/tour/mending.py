"""2-opt and 3-opt moves that know precedences: they mend the broken ones, and then keep them all.

The tour is a plain array here, since precedences speak of slots. *Cut* c is the edge before slot c, and cut n the
one back to slot 0. Nodes are named t1 to t6 as in `descent`.

A move `(i, j, k, shape)` rearranges the two stretches between three cuts.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.random import new_rng_state, random_below
from meanopt._jit.decorators import cached_kernel, inline, int64, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.tour.costs import Costs, cost

Move = tuple[int, int, int, int]
TURN_FIRST, TURN_SECOND, SWAP, INVALID = 1, 2, 4, -1  # The bits of a shape.
NONE = -(2**62)  # As a gain: no move was made.
BROKEN, QUEUED, ENTRIES = range(3)  # Entries of `counts`.
JOURNAL = 1000  # The most moves that follow one kick.
STRETCH = 30  # The longest stretch that a kick moves. Longer ones leave deeper optima, but mostly fail.


class Line(NamedTuple):
    nodes: Array
    slots: Array
    arcs: Array  # The precedences between nodes, one row each.
    near: Array  # For each node, the candidates for its neighbour.
    lo: int  # The first and the last cut that may be made.
    hi: int
    stride: int  # The nodes to an item.
    queue: Array
    waiting: Array  # Whether a node is in the queue.
    journal: Array
    counts: Array
    spare: Array
    rng: Array


def new_line(
    nodes: Array, arcs: Array, near: Array, cuts: tuple[int, int], stride: int, rng: np.random.Generator
) -> Line:
    n, slots = len(nodes), np.argsort(nodes).astype(np.int64)
    counts = np.array([np.count_nonzero(slots[arcs[:, 0]] > slots[arcs[:, 1]]), 0, 0], np.int64)
    queue, waiting, journal = np.zeros(n, np.int64), np.zeros(n, np.bool_), np.zeros((JOURNAL, 4), np.int64)
    return Line(
        nodes,
        slots,
        arcs,
        near,
        *cuts,
        stride,
        queue,
        waiting,
        journal,
        counts,
        nodes.copy(),
        new_rng_state(rng),
    )


@inline
def _moved(slot: int, move: Move) -> int:
    """Where a move takes what is in a slot."""
    i, j, k, shape = move
    if slot < i or slot >= k:
        return slot
    if slot < j:
        return (i + j - 1 - slot if shape & TURN_FIRST else slot) + (k - j if shape & SWAP else 0)
    return (j + k - 1 - slot if shape & TURN_SECOND else slot) - (j - i if shape & SWAP else 0)


@subroutine
def _broken_after(line: Line, move: Move, most: int) -> int:
    """How many precedences a move leaves broken. It stops counting above `most`."""
    broken = 0
    for row in range(len(line.arcs)):
        broken += _moved(line.slots[line.arcs[row, 0]], move) > _moved(line.slots[line.arcs[row, 1]], move)
        if broken > most:
            break
    return broken


@subroutine
def _rearrange(line: Line, move: Move) -> None:
    for slot in range(move[0], move[2]):
        line.spare[_moved(slot, move)] = line.nodes[slot]
    for slot in range(move[0], move[2]):
        line.nodes[slot], line.slots[line.spare[slot]] = line.spare[slot], slot


@inline
def _wake(line: Line, node: int) -> None:
    if not line.waiting[node]:
        line.queue[line.counts[QUEUED]], line.waiting[node] = node, True
        line.counts[QUEUED] += 1


@inline
def _at(line: Line, port: int) -> int:
    """The node at a *port*: 2c is the near end of cut c, and 2c + 1 its far end."""
    slot = (port - 1) >> 1
    return line.nodes[slot if slot < len(line.nodes) else 0]


@inline
def _port(line: Line, node: int, back: int) -> int:
    """A node's port to the next node or to the one before, or -1 if that edge must stay."""
    cut = line.slots[node] + 1 - back
    cut = cut if cut else len(line.nodes)
    return 2 * cut + back if line.lo <= cut <= line.hi else -1


@subroutine
def _make(line: Line, move: Move, most: int) -> bool:
    """Make a move, unless it leaves more than `most` precedences broken."""
    broken = _broken_after(line, move, most)
    if broken > most:
        return False
    for k in range(6):
        _wake(line, _at(line, 2 * move[k >> 1] + (k & 1)))
    for k in range(4):
        line.journal[line.counts[ENTRIES], k] = move[k]
    line.counts[ENTRIES] += 1
    line.counts[BROKEN] = broken
    _rearrange(line, move)
    return True


@subroutine
def _undo(line: Line) -> None:
    for entry in range(line.counts[ENTRIES] - 1, -1, -1):
        row = line.journal[entry]
        i, j, k, shape = row[0], row[1], row[2], row[3]
        if shape & SWAP:
            j, shape = i + k - j, SWAP | (shape & TURN_FIRST) << 1 | (shape & TURN_SECOND) >> 1
        _rearrange(line, (i, j, k, shape))


@inline
def _joined(port: int, p2: int, p4: int, p6: int, p3: int, p5: int) -> int:
    """The port that a 3-opt move joins to this one."""
    if port == p2 or port == p4 or port == p6:
        return p3 if port == p2 else p5 if port == p4 else p2 ^ 1
    return p2 if port == p3 else p4 if port == p5 else p6


@inline
def _three_opt(p2: int, p3: int, p5: int) -> Move:
    """The move that cuts at these ports, and joins t2-t3, t4-t5 and t6-t1. It may not give one tour."""
    a, b, c = p2 >> 1, p3 >> 1, p5 >> 1
    i, k = min(a, b, c), max(a, b, c)
    j = a + b + c - i - k
    first = _joined(2 * i, p2, p3 ^ 1, p5 ^ 1, p3, p5)
    last = _joined(2 * k + 1, p2, p3 ^ 1, p5 ^ 1, p3, p5)
    swap = first > 2 * j
    if i == j or j == k or first == 2 * k + 1 or swap == (last > 2 * j):
        return i, j, k, INVALID
    if swap:
        return i, j, k, SWAP + TURN_SECOND * (first == 2 * k) + TURN_FIRST * (last == 2 * i + 1)
    return i, j, k, TURN_FIRST * (first == 2 * j) + TURN_SECOND * (last == 2 * j + 1)


@inline
def _takes(line: Line, move: Move, gain: int) -> bool:
    """A move that gains nothing must mend a precedence."""
    most = line.counts[BROKEN] - (gain <= 0)
    return move[3] != INVALID and _make(line, move, most)


@inline
def _close(costs: Costs, line: Line, p2: int, p3: int, credit: int, price: int) -> int:
    """End a move whose first two cuts have earned `credit`, there or after a third. Returns its gain, or NONE."""
    t1, t4 = _at(line, p2 ^ 1), _at(line, p3 ^ 1)
    gain, i, j = credit - cost(costs, t4, t1), min(p2, p3) >> 1, max(p2, p3) >> 1
    if (p2 ^ p3) & 1 == 0 and gain + price > 0 and _takes(line, (i, j, j, TURN_FIRST), gain):
        return gain
    for t5 in line.near[t4]:
        left = credit - cost(costs, t4, t5)
        for back in range(2 if left + price > 0 else 0):
            p5 = _port(line, int64(t5), back)
            if p5 >= 0:
                t6 = _at(line, p5 ^ 1)
                gain = left + cost(costs, t5, t6) - cost(costs, t6, t1)
                if gain + price > 0 and _takes(line, _three_opt(p2, p3, p5), gain):
                    return gain
    return NONE


@inline
def _improve_edge(costs: Costs, line: Line, p2: int, price: int) -> int:
    """Make the first move that replaces the edge at a port and pays. Returns its gain, or 0."""
    t2 = _at(line, p2)
    saved = cost(costs, _at(line, p2 ^ 1), t2)
    for t3 in line.near[t2]:
        left = saved - cost(costs, t2, t3)
        for back in range(2 if saved + price > 0 and left + price > 0 else 0):
            p3 = _port(line, int64(t3), back)
            if p3 >= 0 and p3 >> 1 != p2 >> 1:
                gain = _close(costs, line, p2, p3, left + cost(costs, t3, _at(line, p3 ^ 1)), price)
                if gain != NONE:
                    return gain
    return 0


@subroutine
def _settle(costs: Costs, line: Line, price: int, keep_journal: bool, halt: Array) -> int:
    """Improve around the queued nodes until none is left. Returns the gain."""
    total, counts = 0, line.counts
    while counts[QUEUED]:
        counts[QUEUED] -= 1
        node = line.queue[counts[QUEUED]]
        line.waiting[node] = False
        counts[ENTRIES] *= keep_journal
        for back in range(0 if is_set(halt) or counts[ENTRIES] + 2 > JOURNAL else 2):
            port = _port(line, node, back)
            if port >= 0:
                total += _improve_edge(costs, line, port, price if counts[BROKEN] else 0)
    return total


@subroutine
def _kick(costs: Costs, line: Line) -> int:
    """Let two short stretches change places, if that is allowed. Returns what it adds to the tour."""
    i = line.lo + line.stride * random_below(line.rng, (line.hi - line.lo) // line.stride)
    j = i + line.stride * (1 + random_below(line.rng, STRETCH))
    k = j + line.stride * (1 + random_below(line.rng, STRETCH))
    if k > line.hi:
        return 0
    change = 0
    for tail, head in ((i, j), (j, k), (k, i)):
        node = _at(line, 2 * tail)
        change += cost(costs, node, _at(line, 2 * head + 1)) - cost(costs, node, _at(line, 2 * tail + 1))
    return change if _make(line, (i, j, k, SWAP), 0) else 0


@cached_kernel
def rework(costs: Costs, line: Line, nodes: Array, price: int, kicks: int, halt: Array) -> None:
    """Descend from some nodes, paying up to `price` to mend a precedence. Then kick, once none is broken."""
    for node in nodes:
        _wake(line, node)
    for kick in range(kicks + 1):
        line.counts[ENTRIES] = 0
        loss = _kick(costs, line) if kick else 0
        if _settle(costs, line, price, kick > 0, halt) < loss and kick:
            _undo(line)
        if is_set(halt):
            return
