"""Variable-depth search in the manner of Lin and Kernighan, with 3-opt moves as its steps, and kicks.

Nodes are named t1, t2, ... as in the literature: the edges t1-t2, t3-t4 and t5-t6 go, and t2-t3, t4-t5
and t6-t1 come. Every change goes through a journal, so that it is cheap to undo.
"""

from typing import NamedTuple

import numpy as np

from meanopt._arrays import Array
from meanopt._jit import inline, inner, lean
from meanopt._native import raised
from meanopt._random import below, bits, stream
from meanopt.search._tour._costs import Costs, cost
from meanopt.search._tour._ring import NODES, Ring, between, exchange, key, neighbour, new_ring

ENTRIES, HEAD, QUEUED, CHAIN, PIN_A, PIN_B, DEPTH = range(7)  # Entries of `counts`.
JOURNAL = 4096
STRIDE = 30  # The most candidate edges between two cuts of a kick.


class Candidates(NamedTuple):
    """For each node, the most promising other ends for an edge, and those edges' costs."""

    nodes: Array
    costs: Array
    breadths: Array  # How many of them the descent tries.
    prices: Array  # The nodes' Held-Karp prices, under which a partial gain says more.


class Descent(NamedTuple):
    ring: Ring
    journal: Array
    queue: Array
    waiting: Array  # Whether a node is in the queue.
    added: Array  # The edge that the current chain of steps added at a node, stamped with the chain.
    counts: Array
    rng: Array


def new_descent(n: int, rng: np.random.Generator) -> Descent:
    journal, counts = np.zeros((JOURNAL, 4), np.int64), np.zeros(32, np.int64)
    counts[PIN_A] = counts[PIN_B] = -1
    queue, added = np.zeros(n, np.int64), np.zeros(n, np.int64)
    return Descent(new_ring(n), journal, queue, np.zeros(n, np.bool_), added, counts, stream(rng))


@inline
def _flip(work: Descent, a: int, b: int, c: int, d: int) -> None:
    exchange(work.ring, a, b, c, d)
    entry = work.journal[work.counts[ENTRIES]]
    entry[0], entry[1], entry[2], entry[3] = a, b, c, d
    work.counts[ENTRIES] += 1


@inline
def _undo(work: Descent, kept: int) -> None:
    for k in range(work.counts[ENTRIES] - 1, kept - 1, -1):
        exchange(work.ring, work.journal[k, 0], work.journal[k, 2], work.journal[k, 1], work.journal[k, 3])
    work.counts[ENTRIES] = kept


@inline
def _wake(work: Descent, since: int) -> None:
    """Queue the nodes of the journal's entries from `since` on."""
    for k in range(4 * since, 4 * work.counts[ENTRIES]):
        node = work.journal[k >> 2, k & 3]
        if not work.waiting[node]:
            spot = work.counts[HEAD] + work.counts[QUEUED]
            work.queue[spot - len(work.queue) if spot >= len(work.queue) else spot] = node
            work.waiting[node] = True
            work.counts[QUEUED] += 1


@inline
def _saving(costs: Costs, work: Descent, a: int, b: int) -> int:
    """What removing an edge saves. The edge that closes a part of a tour into a ring must stay."""
    if min(a, b) == work.counts[PIN_A] and max(a, b) == work.counts[PIN_B]:
        return costs.pinned
    return cost(costs, a, b)


@inner
def _apply(work: Descent, shape: int, t1: int, t2: int, t3: int, t4: int, t5: int, t6: int) -> None:
    if shape == 0:  # Two reversals, one after the other.
        _flip(work, t1, t2, t4, t3)
        _flip(work, t1, t4, t6, t5)
    elif shape == 1:  # Two neighbouring paths change places.
        _flip(work, t1, t2, t3, t4)
        _flip(work, t1, t3, t6, t5)
        _flip(work, t3, t5, t2, t4)
    else:  # Two neighbouring paths are each reversed.
        _flip(work, t1, t2, t6, t5)
        _flip(work, t2, t5, t3, t4)
    stamp = work.counts[CHAIN] << 32
    work.added[t2], work.added[t3], work.added[t4], work.added[t5] = (
        stamp + t3,
        stamp + t2,
        stamp + t5,
        stamp + t4,
    )


@inline
def _step(costs: Costs, near: Candidates, work: Descent, t1: int, t2: int, gain: int) -> tuple[int, int]:
    """Make the first move that shortens the tour and return (-1, its gain).

    Failing that, make the most promising one and return (t6, the gain without t6-t1), or (-1, 0).
    """
    ring, stamp = work.ring, work.counts[CHAIN] << 32
    back = int(neighbour(ring, t1, 0) != t2)
    after, sign = neighbour(ring, t2, back), 1 - 2 * back
    prices, floor = near.prices, costs.pinned // 4  # Any lower, and a pinned edge has gone.
    best, kept, move, from_key = costs.pinned, 0, (-1, -1, -1, -1, -1), sign * key(ring, t2)
    for i in range(near.breadths[t2]):
        t3, g1 = np.int64(near.nodes[t2, i]), gain - near.costs[t2, i]
        if g1 + prices[t1] <= prices[t3] or t3 == t1 or t3 == after or t3 == t2 or ring.places[t3, 1] < 0:
            continue
        to_key = sign * key(ring, t3)
        for onward in range(2):
            t4 = neighbour(ring, t3, back ^ onward ^ 1)
            g2 = g1 + _saving(costs, work, t3, t4)
            if g2 < floor or work.added[t3] == stamp + t4:
                continue
            if not onward and g2 > cost(costs, t4, t1):
                _flip(work, t1, t2, t4, t3)
                return -1, g2 - cost(costs, t4, t1)
            beyond = neighbour(ring, t4, back ^ onward ^ 1)
            for j in range(near.breadths[t4]):
                t5, g3 = np.int64(near.nodes[t4, j]), g2 - near.costs[t4, j]
                if (
                    g3 + prices[t1] <= prices[t5]
                    or t5 == t3
                    or t5 == beyond
                    or t5 == t4
                    or t5 == t1
                    or ring.places[t5, 1] < 0
                ):
                    continue
                inside = int(between(from_key, sign * key(ring, t5), to_key))
                for shape in range(onward, 1 + onward * inside * (1 + int(t5 != t2))):
                    t6 = neighbour(ring, t5, back ^ (1 - inside if shape == 0 else shape - 1))
                    g4 = g3 + _saving(costs, work, t5, t6)
                    if g4 > floor and g4 > cost(costs, t6, t1):
                        _apply(work, shape, t1, t2, t3, t4, t5, t6)
                        return -1, g4 - cost(costs, t6, t1)
                    if g4 + prices[t6] > best and g4 > floor and work.added[t5] != stamp + t6:
                        best, kept, move = g4 + prices[t6], g4, (shape, t3, t4, t5, t6)
    if move[0] >= 0 and work.counts[ENTRIES] < JOURNAL - 8:
        _apply(work, move[0], t1, t2, move[1], move[2], move[3], move[4])
        return move[4], kept
    return -1, 0


@inner
def _settle(costs: Costs, near: Candidates, work: Descent, keep_journal: bool, halt: Array) -> int:
    """Improve around the queued nodes until none is left. Returns the gain."""
    total = 0
    while work.counts[QUEUED]:
        t1 = work.queue[work.counts[HEAD]]
        work.counts[HEAD] = work.counts[HEAD] + 1 if work.counts[HEAD] + 1 < len(work.queue) else 0
        work.counts[QUEUED] -= 1
        work.waiting[t1] = False
        for back in range(0 if raised(halt) or work.counts[ENTRIES] > JOURNAL - 16 else 2):
            kept, t2 = work.counts[ENTRIES], neighbour(work.ring, t1, back)
            gain = _saving(costs, work, t1, t2)
            work.counts[CHAIN] = (work.counts[CHAIN] + 1) & (2**30 - 1)
            for _ in range(work.counts[DEPTH] if gain >= 0 else 0):
                t2, gain = _step(costs, near, work, t1, t2, gain)
                if t2 < 0:
                    break
            if t2 < 0 < gain:
                total += gain
                _wake(work, kept)
                work.counts[ENTRIES] *= keep_journal
                break
            _undo(work, kept)
    return total


@inner
def _kick(costs: Costs, near: Candidates, work: Descent, cuts: Array) -> int:
    """A double bridge between four edges that lie near each other. Returns what it adds to the tour."""
    ring, rng = work.ring, work.rng
    node, found = np.int64(ring.nodes[below(rng, ring.counts[NODES])]), 0
    for _ in range(16):
        for _ in range(1 + below(rng, STRIDE)):
            other = np.int64(near.nodes[node, below(rng, near.nodes.shape[1])])
            node = other if ring.places[other, 1] >= 0 else neighbour(ring, node, bits(rng) & 1)
        fresh = _saving(costs, work, node, neighbour(ring, node, 0)) >= 0
        for k in range(found):
            fresh &= cuts[k] != node
        if fresh:
            spot = found
            while spot > 0 and key(ring, cuts[spot - 1]) > key(ring, node):
                cuts[spot] = cuts[spot - 1]
                spot -= 1
            cuts[spot], found = node, found + 1
        if found == 4:
            a, b, c, d = cuts[0], cuts[1], cuts[2], cuts[3]
            a2, b2, c2, d2 = (
                neighbour(ring, a, 0),
                neighbour(ring, b, 0),
                neighbour(ring, c, 0),
                neighbour(ring, d, 0),
            )
            change = 0
            for old, new, first in ((a2, c2, a), (b2, d2, b), (c2, a2, c), (d2, b2, d)):
                change += cost(costs, first, new) - cost(costs, first, old)
            for flip in ((a, a2, d, d2), (a, d, c2, c), (d, c, b2, b), (c, b, a2, d2)):
                _flip(work, flip[0], flip[1], flip[2], flip[3])
            return change
    return 0


@lean
def improve(costs: Costs, near: Candidates, work: Descent, descend: bool, kicks: int, halt: Array) -> None:
    """Descend from every node if asked. Then kick, descend and keep the result unless it is worse."""
    ring = work.ring
    work.counts[ENTRIES] = work.counts[HEAD] = 0
    if descend:
        work.counts[QUEUED] = ring.counts[NODES]
        for k in range(ring.counts[NODES]):
            work.queue[k], work.waiting[ring.nodes[k]] = ring.nodes[k], True
        _settle(costs, near, work, not descend, halt)
    for _ in range(kicks):
        if raised(halt):
            return
        work.counts[ENTRIES] = 0
        loss = _kick(costs, near, work, work.counts[-4:])
        _wake(work, 0)
        if _settle(costs, near, work, kicks > 0, halt) < loss:
            _undo(work, 0)
