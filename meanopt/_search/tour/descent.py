"""Variable-depth search in the manner of Lin and Kernighan, with 3-opt moves as its steps, and kicks.

Nodes are named t1, t2, ... as in the literature: the edges t1-t2, t3-t4 and t5-t6 go, and t2-t3, t4-t5
and t6-t1 come. Every change goes through a journal, so that it is cheap to undo.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.random import new_rng_state, random_below
from meanopt._jit.decorators import cached_kernel, inline, int64, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.tour.costs import Costs, cost
from meanopt._search.tour.ring import NODES, Ring, between, exchange, key, neighbour, new_ring

ENTRIES, HEAD, QUEUED, CHAIN, PIN_A, PIN_B, DEPTH = range(7)  # Entries of `counts`.
JOURNAL = 4096
STRIDE = 30  # The most candidate edges between two cuts of a kick.

# The shapes of a step: two reversals in turn, two paths that change places, two paths that are each
# reversed, or one reversal. A step is (shape, t3, t4, t5, t6).
DOUBLE, SWAPPED, MIRRORED, SINGLE, NONE = range(5)
Step = tuple[int, int, int, int, int]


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
    return Descent(new_ring(n), journal, queue, np.zeros(n, np.bool_), added, counts, new_rng_state(rng))


@inline
def _plan(journal: Array, entry: int, a: int, b: int, c: int, d: int) -> None:
    journal[entry, 0], journal[entry, 1], journal[entry, 2], journal[entry, 3] = a, b, c, d


@subroutine
def _seek(ring: Ring, journal: Array, counts: Array, entries: int) -> None:
    """Make or undo exchanges until the tour stands after this many entries of the journal."""
    while counts[ENTRIES] != entries:
        undo = int(counts[ENTRIES] > entries)
        entry = journal[counts[ENTRIES] - undo]
        exchange(ring, entry[0], entry[1 + undo], entry[2 - undo], entry[3])
        counts[ENTRIES] += 1 - 2 * undo


@subroutine
def _wake(entries: Array, queue: Array, waiting: Array, counts: Array) -> None:
    """Queue the nodes of some of the journal's entries."""
    for k in range(4 * len(entries)):
        node = entries[k >> 2, k & 3]
        if not waiting[node]:
            spot = counts[HEAD] + counts[QUEUED]
            queue[spot - len(queue) if spot >= len(queue) else spot] = node
            waiting[node] = True
            counts[QUEUED] += 1


@inline
def _saving(costs: Costs, counts: Array, a: int, b: int) -> int:
    """What removing an edge saves. The edge that closes a part of a tour into a ring must stay."""
    if min(a, b) == counts[PIN_A] and max(a, b) == counts[PIN_B]:
        return costs.pinned
    return cost(costs, a, b)


@subroutine
def _plan_step(journal: Array, at: int, added: Array, stamp: int, t1: int, t2: int, step: Step) -> int:
    """Write a step into the journal from entry `at` on. Returns where it ends."""
    shape, t3, t4, t5, t6 = step
    added[t2], added[t3], added[t4], added[t5] = stamp + t3, stamp + t2, stamp + t5, stamp + t4
    if shape == SWAPPED:
        _plan(journal, at, t1, t2, t3, t4)
        _plan(journal, at + 1, t1, t3, t6, t5)
        _plan(journal, at + 2, t3, t5, t2, t4)
        return at + 3
    if shape == MIRRORED:
        _plan(journal, at, t1, t2, t6, t5)
        _plan(journal, at + 1, t2, t5, t3, t4)
    else:
        _plan(journal, at, t1, t2, t4, t3)
        _plan(journal, at + 1, t1, t4, t6, t5)
    return at + (1 if shape == SINGLE else 2)


@inline
def _best_step(
    costs: Costs, near: Candidates, work: Descent, t1: int, t2: int, gain: int
) -> tuple[Step, int, bool]:
    """The first step that shortens the tour, with its gain and True.

    Failing that, the most promising step, with its gain before t6-t1 is added, and False.
    """
    ring, counts, added, prices = work.ring, work.counts, work.added, near.prices
    back, stamp = int(neighbour(ring, t1, 0) != t2), counts[CHAIN] << 32
    after, sign = neighbour(ring, t2, back), 1 - 2 * back
    floor = costs.pinned // 4  # Any lower, and a pinned edge has gone.
    best, kept, step, from_key = costs.pinned, 0, (NONE, 0, 0, 0, 0), sign * key(ring, t2)
    for i in range(near.breadths[t2]):
        t3, g1 = int64(near.nodes[t2, i]), gain - near.costs[t2, i]
        if g1 + prices[t1] <= prices[t3] or t3 == t1 or t3 == after or ring.places[t3, 1] < 0:
            continue
        to_key = sign * key(ring, t3)
        for onward in range(2):
            t4 = neighbour(ring, t3, back ^ onward ^ 1)
            g2 = g1 + _saving(costs, counts, t3, t4)
            if g2 < floor or added[t3] == stamp + t4:
                continue
            closed = 0 if onward else g2 - cost(costs, t4, t1)
            if closed > 0:
                return (SINGLE, t3, t4, t4, t4), closed, True
            beyond = neighbour(ring, t4, back ^ onward ^ 1)
            for j in range(near.breadths[t4]):
                t5, g3 = int64(near.nodes[t4, j]), g2 - near.costs[t4, j]
                if g3 + prices[t1] <= prices[t5] or t5 == t3 or t5 == beyond or t5 == t1:
                    continue
                if ring.places[t5, 1] < 0:
                    continue
                inside = int(between(from_key, sign * key(ring, t5), to_key))
                for shape in range(onward, 1 + onward * inside * (1 + int(t5 != t2))):
                    t6 = neighbour(ring, t5, back ^ (1 - inside if shape == DOUBLE else shape - 1))
                    g4 = g3 + _saving(costs, counts, t5, t6)
                    closed = g4 - cost(costs, t6, t1)
                    if g4 > floor and closed > 0:
                        return (shape, t3, t4, t5, t6), closed, True
                    if g4 > floor and g4 + prices[t6] > best and added[t5] != stamp + t6:
                        best, kept, step = g4 + prices[t6], g4, (shape, t3, t4, t5, t6)
    return step, kept, False


@inline
def _chain(costs: Costs, near: Candidates, work: Descent, t1: int, t2: int) -> int:
    """Take steps from the edge t1-t2 until the tour is shorter. Returns the gain, or 0 with all undone."""
    counts, begun = work.counts, work.counts[ENTRIES]
    counts[CHAIN] = (counts[CHAIN] + 1) & (2**30 - 1)
    gain, end, steps, shorter = _saving(costs, counts, t1, t2), t2, counts[DEPTH], False
    while steps > 0 and not shorter and (gain >= 0 or counts[ENTRIES] > begun):
        step, gain, shorter = _best_step(costs, near, work, t1, end, gain)
        steps = 0 if step[0] == NONE else steps - 1
        target = begun
        if shorter or steps > 0:
            target = _plan_step(work.journal, counts[ENTRIES], work.added, counts[CHAIN] << 32, t1, end, step)
        _seek(work.ring, work.journal, counts, target)
        end = step[4]
    if shorter:
        _wake(work.journal[begun : counts[ENTRIES]], work.queue, work.waiting, counts)
    return gain if shorter else 0


@inline
def _settle(costs: Costs, near: Candidates, work: Descent, keep_journal: bool, halt: Array) -> int:
    """Improve around the queued nodes until none is left. Returns the gain."""
    total, counts = 0, work.counts
    while counts[QUEUED]:
        t1 = work.queue[counts[HEAD]]
        counts[HEAD] = counts[HEAD] + 1 if counts[HEAD] + 1 < len(work.queue) else 0
        counts[QUEUED] -= 1
        work.waiting[t1] = False
        counts[ENTRIES] *= keep_journal
        for back in range(0 if is_set(halt) or counts[ENTRIES] + 3 * counts[DEPTH] >= JOURNAL else 2):
            gain = _chain(costs, near, work, t1, neighbour(work.ring, t1, back))
            total += gain
            if gain > 0:
                break
    return total


@inline
def _plan_kick(costs: Costs, near: Candidates, work: Descent) -> tuple[int, int]:
    """A double bridge between four nearby edges. Returns its journal entries and what it adds to the tour."""
    ring, rng, cuts = work.ring, work.rng, work.journal[-1]
    node, found = int64(ring.nodes[random_below(rng, ring.counts[NODES])]), 0
    for _ in range(16):
        for _ in range(1 + random_below(rng, STRIDE)):
            other = int64(near.nodes[node, random_below(rng, near.nodes.shape[1])])
            node = other if ring.places[other, 1] >= 0 else node
        fresh = _saving(costs, work.counts, node, neighbour(ring, node, 0)) >= 0
        for k in range(found):
            fresh &= cuts[k] != node
        if not fresh:
            node = neighbour(ring, node, 0)
            continue
        spot = found
        while spot > 0 and key(ring, cuts[spot - 1]) > key(ring, node):
            cuts[spot] = cuts[spot - 1]
            spot -= 1
        cuts[spot], found = node, found + 1
        if found == 4:
            break
    if found < 4:
        return 0, 0
    nexts, change = work.journal[-2], 0
    for k in range(4):
        nexts[k] = neighbour(ring, cuts[k], 0)
    for k in range(4):
        change += cost(costs, cuts[k], nexts[k ^ 2]) - cost(costs, cuts[k], nexts[k])
    _plan(work.journal, 0, cuts[0], nexts[0], cuts[3], nexts[3])
    _plan(work.journal, 1, cuts[0], cuts[3], nexts[2], cuts[2])
    _plan(work.journal, 2, cuts[3], cuts[2], nexts[1], cuts[1])
    _plan(work.journal, 3, cuts[2], cuts[1], nexts[0], nexts[3])
    return 4, change


@cached_kernel
def improve(costs: Costs, near: Candidates, work: Descent, kicks: int, halt: Array) -> None:
    """Kick, descend, and keep the result unless it is worse. With no kicks, descend from every node."""
    ring, counts = work.ring, work.counts
    counts[HEAD], counts[QUEUED] = 0, 0 if kicks else ring.counts[NODES]
    for k in range(counts[QUEUED]):
        work.queue[k], work.waiting[ring.nodes[k]] = ring.nodes[k], True
    for _ in range(max(kicks, 1)):
        counts[ENTRIES] = loss = 0
        if kicks:
            entries, loss = _plan_kick(costs, near, work)
            _seek(ring, work.journal, counts, entries)
            _wake(work.journal[:entries], work.queue, work.waiting, counts)
        if _settle(costs, near, work, kicks > 0, halt) < loss:
            _seek(ring, work.journal, counts, 0)
        if is_set(halt):
            return
