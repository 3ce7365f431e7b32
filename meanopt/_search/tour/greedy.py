"""Randomised greedy tours to start from: candidate edges form fragments, which nearest neighbours then join."""

import numpy as np

from meanopt._evaluation.random import random_below
from meanopt._jit.decorators import cached_kernel, inline, int64
from meanopt._model.arrays import Array
from meanopt._search.tour.candidates import Candidates
from meanopt._search.tour.costs import INFINITE, Costs, cost

# Columns of `links`, which has a row for each node. Columns 0 and 1 are its neighbours in its fragment, or -1.
OTHER_END = 2  # For the end of a fragment, its other end.
PREVIOUS = 3  # The ends that the tour has yet to visit form a circular list, by node number.
NEXT = 4

# Two passes come before the one for each rank of candidates. Both look at the first two candidates only.
FIXED_PASS = -2  # It takes the fixed edges.
MATES_PASS = -1  # It takes the edges between items that must be adjacent, whose costs are negative.

SEARCH_WINDOW = 100  # Ends on each side in that list, among which the nearest is sought.


def greedy_tour(costs: Costs, candidates: Candidates, rng: Array, noise: int, tour: Array) -> None:
    """Turn `tour`, a random permutation of the nodes, into a good tour that passes over `noise` percent of edges."""
    _build(costs, candidates, rng, noise, tour, np.empty((len(tour), NEXT + 1), np.int64))


@inline
def _add_edge(links: Array, a: int, b: int) -> None:
    """Join two nodes, if they are ends of different fragments."""
    if links[a, 1] < 0 and links[b, 1] < 0 and links[a, OTHER_END] != b:
        links[a, int(links[a, 0] >= 0)], links[b, int(links[b, 0] >= 0)] = b, a
        first, last = links[a, OTHER_END], links[b, OTHER_END]
        links[first, OTHER_END], links[last, OTHER_END] = last, first


@inline
def _unlist(links: Array, node: int) -> None:
    """Take a node off the list of ends. Its own row still leads back into the list."""
    previous, following = links[node, PREVIOUS], links[node, NEXT]
    links[previous, NEXT] = following
    links[following, PREVIOUS] = previous


@inline
def _form_fragments(
    costs: Costs, candidates: Candidates, rng: Array, noise: int, nodes: Array, links: Array
) -> None:
    """Add each node's first candidate edge where it fits, then each node's second, and so on."""
    for rank in range(FIXED_PASS, candidates.nodes.shape[1]):
        for node in nodes:
            for k in range(max(rank, 0), 2 if rank <= MATES_PASS else rank + 1):
                edge_cost = candidates.costs[node, k]
                required = edge_cost <= (costs.fixed if rank == FIXED_PASS else -1)
                drawn = rank >= 0 and edge_cost < costs.violation and random_below(rng, 100) >= noise
                if (required or drawn) and links[node, 0] != candidates.nodes[node, k]:
                    _add_edge(links, node, int64(candidates.nodes[node, k]))


@inline
def _join_fragments(costs: Costs, tour: Array, links: Array) -> None:
    """Write the fragments into `tour`, going on from the end of each to the nearest end of another.

    Nodes are numbered along a good tour, so the nearest end is sought only among the closest numbers.
    """
    n = len(tour)
    for node in tour:
        if links[node, 1] >= 0:
            _unlist(links, node)
        else:
            first = node
    node = first
    slot = 0
    while slot < n:
        _unlist(links, node)
        last = links[node, OTHER_END]
        previous = -1
        while node >= 0:
            tour[slot] = node
            slot += 1
            node, previous = links[node, int(links[node, 0] == previous)], node
        if last != first:
            _unlist(links, last)
        lower, higher = links[last, PREVIOUS], links[last, NEXT]
        least = INFINITE
        for _ in range(min(SEARCH_WINDOW, n - slot)):
            for other in (lower, higher):
                edge_cost = cost(costs, last, other)
                if edge_cost < least:
                    node, least = other, edge_cost
            lower, higher = links[lower, PREVIOUS], links[higher, NEXT]
        first = node


@cached_kernel
def _build(costs: Costs, candidates: Candidates, rng: Array, noise: int, tour: Array, links: Array) -> None:
    n = len(tour)
    for node in range(n):
        links[node, 0] = links[node, 1] = -1
        links[node, OTHER_END] = node
        links[node, PREVIOUS] = (node + n - 1) % n
        links[node, NEXT] = (node + 1) % n
    _form_fragments(costs, candidates, rng, noise, tour, links)
    _join_fragments(costs, tour, links)
