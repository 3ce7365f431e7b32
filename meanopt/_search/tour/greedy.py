"""Random, greedy tours to start from: candidate edges form fragments, which are then joined."""

from meanopt._evaluation.random import random_below
from meanopt._jit.decorators import cached_kernel, inline, int64
from meanopt._model.arrays import Array
from meanopt._search.tour.costs import Costs, cost
from meanopt._search.tour.descent import Candidates

# Columns of the scratch: two neighbours, a fragment's other end, and a list of the ends that are left.
FAR_END, LEFT, RIGHT = 2, 3, 4
WINDOW = 100


@inline
def _join(links: Array, a: int, b: int) -> None:
    if links[a, 1] < 0 and links[b, 1] < 0 and links[a, FAR_END] != b:
        links[a, int(links[a, 0] >= 0)], links[b, int(links[b, 0] >= 0)] = b, a
        first, last = links[a, FAR_END], links[b, FAR_END]
        links[first, FAR_END], links[last, FAR_END] = last, first


@inline
def _strike(links: Array, node: int) -> None:
    links[links[node, LEFT], RIGHT], links[links[node, RIGHT], LEFT] = links[node, RIGHT], links[node, LEFT]


@cached_kernel
def greedy(costs: Costs, near: Candidates, rng: Array, noise: int, tour: Array, links: Array) -> None:
    """Turn `tour`, a random order of the nodes, into a good one. `noise` percent of the edges are passed over.

    Nodes are numbered along a known tour, so the nearest loose end is sought among the closest numbers.
    """
    n = len(tour)
    for node in range(n):
        links[node, 0], links[node, 1], links[node, FAR_END] = -1, -1, node
        links[node, LEFT], links[node, RIGHT] = (node + n - 1) % n, (node + 1) % n
    for rank in range(-2, near.nodes.shape[1]):  # First the pinned edges, then the wanted ones.
        for node in tour:
            for k in range(max(rank, 0), 2 if rank < 0 else rank + 1):
                forced = near.costs[node, k] <= (costs.pinned if rank == -2 else -1)
                allowed = (
                    rank >= 0 and near.costs[node, k] < costs.violation and random_below(rng, 100) >= noise
                )
                if (forced or allowed) and links[node, 0] != near.nodes[node, k]:
                    _join(links, node, int64(near.nodes[node, k]))
    for node in tour:
        if links[node, 1] >= 0:
            _strike(links, node)
        else:
            first = node
    node, slot = first, 0
    while slot < n:
        _strike(links, node)
        last, end = -1, links[node, FAR_END]
        while node >= 0:
            tour[slot], slot = node, slot + 1
            node, last = links[node, int(links[node, 0] == last)], node
        if end != first:
            _strike(links, end)
        left, right, least = links[end, LEFT], links[end, RIGHT], 2**62
        for _ in range(min(WINDOW, n - slot)):
            for other in (left, right):
                length = cost(costs, end, other)
                if length < least:
                    node, least = other, length
            left, right = links[left, LEFT], links[right, RIGHT]
        first = node
