"""Edge assembly crossover, after Nagata and Kobayashi.

The edges that only one of two tours A and B has form *cycles* that alternate between them. A child is A
with one cycle's A-edges swapped for its B-edges. That may leave subtours, which are then joined.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.random import new_rng_state, random_below, random_bits
from meanopt._jit.decorators import inline, int64
from meanopt._model.arrays import Array
from meanopt._search.tour.costs import Costs, cost
from meanopt._search.tour.descent import Candidates

# Entries of `counts`. A child may fall behind its parent by SLACK before its repair is given up.
CHANGES, STAMP, LOGGED, SLACK = range(4)
CHILDREN = 20


class Parent(NamedTuple):
    links: Array  # Each node's two neighbours.
    order: Array
    places: Array


class Bench(NamedTuple):
    """One worker's scratch space."""

    cycles: Array  # The nodes of all cycles. Each begins with an A-edge.
    bounds: Array  # Cycle k lies from bounds[k] up to bounds[k + 1].
    path: Array
    seen: Array  # For each node and parity, where it is on the path.
    taken: Array  # For each node, a stamp, and bits for its four edges that are used up.
    changes: Array  # Rows of (node, old neighbour, new neighbour).
    kept: Array  # The changes of the best child.
    cuts: Array  # The places after which A is cut. They part it into pieces.
    groups: Array  # For each piece, the subtour that it is in, and that subtour's size.
    marks: Array
    log: Array  # The changes that were kept, for the population's edge counts.
    counts: Array
    rng: Array


def new_bench(n: int, slack: int, rng: np.random.Generator) -> Bench:
    def ints(*shape: int) -> Array:
        return np.zeros(shape, np.int32)

    return Bench(
        cycles=ints(2 * n + 2),
        bounds=ints(CHILDREN + 1),
        path=ints(2 * n + 2),
        seen=ints(n, 2),
        taken=np.zeros(n, np.int64),
        changes=ints(6 * n, 3),
        kept=ints(6 * n, 3),
        cuts=ints(n),
        groups=ints(n, 2),
        marks=np.zeros(n, np.int64),
        log=ints(12 * n + 20_000, 3),
        counts=np.array([0, 0, 0, slack] + [0] * 12),
        rng=new_rng_state(rng),
    )


@inline
def _open_edges(bench: Bench, a: Array, b: Array, node: int, stamp: int) -> int:
    """Bits 0 and 1 for a node's unused edges that only A has, bits 2 and 3 for those of B."""
    a0, a1, b0, b1 = a[node, 0], a[node, 1], b[node, 0], b[node, 1]
    own = ((a0 != b0) & (a0 != b1)) | ((a1 != b0) & (a1 != b1)) << 1
    own |= ((b0 != a0) & (b0 != a1)) << 2 | ((b1 != a0) & (b1 != a1)) << 3
    return own & ~bench.taken[node] if bench.taken[node] >> 4 == stamp else own


@inline
def _take(bench: Bench, node: int, bit: int, stamp: int) -> None:
    bench.taken[node] = (bench.taken[node] if bench.taken[node] >> 4 == stamp else stamp << 4) | 1 << bit


@inline
def find_cycles(bench: Bench, a: Array, b: Array) -> int:
    """Walk at random along edges of A and B in turn, and cut out each loop. Returns how many it found."""
    n, found, depth = len(a), 0, 0
    bench.counts[STAMP] += 1
    stamp = bench.counts[STAMP]
    while found < CHILDREN:
        if depth == 0:
            node, tried = random_below(bench.rng, n), 0
            while tried < n and not _open_edges(bench, a, b, node, stamp):
                node, tried = node + 1 if node + 1 < n else 0, tried + 1
            if tried == n:
                break
            bench.path[0], bench.seen[node, 0] = node, 0
        node, parity = int64(bench.path[depth]), depth & 1
        links, choices = b if parity else a, _open_edges(bench, a, b, node, stamp) >> 2 * parity & 3
        side = random_bits(bench.rng) & 1 if choices == 3 else choices >> 1
        other = int64(links[node, side])
        _take(bench, node, 2 * parity + side, stamp)
        _take(bench, other, 2 * parity + int(links[other, 1] == node), stamp)
        depth += 1
        bench.path[depth], earlier = other, bench.seen[other, 1 - parity]
        if earlier < depth and (earlier ^ depth) & 1 == 0 and bench.path[earlier] == other:
            for k in range(depth - earlier):
                bench.cycles[bench.bounds[found] + k] = bench.path[earlier + (earlier & 1) + k]
            bench.bounds[found + 1] = bench.bounds[found] + depth - earlier
            found, depth = found + 1, int64(earlier)
        else:
            bench.seen[other, 1 - parity] = depth
    return found


@inline
def relink(links: Array, node: int, old: int, new: int) -> None:
    links[node, int(links[node, 0] != old)] = new


@inline
def _change(bench: Bench, links: Array, node: int, old: int, new: int) -> None:
    relink(links, node, old, new)
    row = bench.changes[bench.counts[CHANGES]]
    row[0], row[1], row[2] = node, old, new
    bench.counts[CHANGES] += 1


@inline
def revert(bench: Bench, links: Array) -> None:
    for k in range(bench.counts[CHANGES] - 1, -1, -1):
        relink(links, bench.changes[k, 0], bench.changes[k, 2], bench.changes[k, 1])
    bench.counts[CHANGES] = 0


@inline
def cycle_gain(costs: Costs, bench: Bench, cycle: int) -> int:
    nodes, gain = bench.cycles[bench.bounds[cycle] : bench.bounds[cycle + 1]], 0
    for k in range(0, len(nodes), 2):
        node = int64(nodes[k])
        gain += cost(costs, node, int64(nodes[k + 1])) - cost(costs, node, int64(nodes[k - 1]))
    return gain


@inline
def swap_cycle(bench: Bench, links: Array, cycle: int) -> None:
    nodes = bench.cycles[bench.bounds[cycle] : bench.bounds[cycle + 1]]
    for k in range(0, len(nodes), 2):
        _change(bench, links, nodes[k], nodes[k + 1], nodes[k - 1])
        _change(bench, links, nodes[k + 1], nodes[k], nodes[k + 2 - len(nodes)])


@inline
def _subtour(bench: Bench, count: int, place: int) -> int:
    """Piece k ends at cut k. Piece 0 wraps around."""
    lo, hi = 0, count
    while lo < hi:
        middle = (lo + hi) >> 1
        lo, hi = (middle + 1, hi) if bench.cuts[middle] < place else (lo, middle)
    return _root(bench, lo if lo < count else 0)


@inline
def _root(bench: Bench, piece: int) -> int:
    while bench.groups[piece, 0] != piece:
        bench.groups[piece, 0] = bench.groups[bench.groups[piece, 0], 0]
        piece = int64(bench.groups[piece, 0])
    return piece


@inline
def _unite(bench: Bench, first: int, second: int) -> int:
    if first == second:
        return 0
    bench.groups[first, 0] = second
    bench.groups[second, 1] += bench.groups[first, 1]
    return 1


@inline
def _find_subtours(bench: Bench, parent: Parent) -> tuple[int, int]:
    """The numbers of pieces and of subtours after the changes so far."""
    n, count, cuts = len(parent.order), 0, bench.cuts
    for k in range(0, bench.counts[CHANGES], 2):
        p, q = parent.places[bench.changes[k, 0]], parent.places[bench.changes[k, 1]]
        cut, spot = min(p, q) if abs(p - q) == 1 else n - 1, count
        while spot > 0 and cuts[spot - 1] > cut:
            cuts[spot] = cuts[spot - 1]
            spot -= 1
        cuts[spot], count = cut, count + 1
    for piece in range(count):
        bench.groups[piece, 0] = piece
        bench.groups[piece, 1] = cuts[piece] - (cuts[piece - 1] if piece else cuts[count - 1] - n)
    subtours = count
    for k in range(0, bench.counts[CHANGES], 2):
        first = _subtour(bench, count, parent.places[bench.changes[k, 0]])
        subtours -= _unite(bench, first, _subtour(bench, count, parent.places[bench.changes[k, 2]]))
    return count, subtours


@inline
def _gather_smallest(bench: Bench, parent: Parent, count: int) -> tuple[int, int]:
    """List the smallest subtour's nodes in `path` and mark them. Returns the subtour and its size."""
    smallest, size = -1, 0
    for piece in range(count):
        if bench.groups[piece, 0] == piece and (
            smallest < 0 or bench.groups[piece, 1] < bench.groups[smallest, 1]
        ):
            smallest = piece
    bench.counts[STAMP] += 1
    for piece in range(count):
        if _root(bench, piece) == smallest:
            before = bench.cuts[piece - 1] if piece else bench.cuts[count - 1] - len(parent.order)
            for place in range(before + 1, bench.cuts[piece] + 1):
                bench.path[size], bench.marks[parent.order[place]] = parent.order[place], bench.counts[STAMP]
                size += 1
    return smallest, size


@inline
def repair(costs: Costs, near: Candidates, bench: Bench, parent: Parent, gain: int) -> int:
    """Join subtours, smallest first, by the cheapest exchange of two edges. Gives up when no gain is left."""
    links = parent.links
    count, subtours = _find_subtours(bench, parent)
    for _ in range(subtours - 1):
        smallest, size = _gather_smallest(bench, parent, count)
        best, move, stamp = -gain - bench.counts[SLACK], (-1, -1, -1, -1), bench.counts[STAMP]
        for slot in range(size):
            u = int64(bench.path[slot])
            for k in range(near.nodes.shape[1]):
                if bench.marks[near.nodes[u, k]] == stamp:
                    continue
                v = int64(near.nodes[u, k])
                for pick in range(4):
                    u2, v2 = int64(links[u, pick & 1]), int64(links[v, pick >> 1])
                    saving = cost(costs, u, u2) + cost(costs, v, v2) - near.costs[u, k] - cost(costs, u2, v2)
                    if saving > best:
                        best, move = saving, (u, u2, v, v2)
        u, u2, v, v2 = move
        if u < 0:
            return 0
        for node, old, new in ((u, u2, v), (v, v2, u), (u2, u, v2), (v2, v, u2)):
            _change(bench, links, node, old, new)
        _unite(bench, smallest, _subtour(bench, count, parent.places[v]))
        gain += best
    return gain
