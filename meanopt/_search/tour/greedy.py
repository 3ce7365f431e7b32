"""Randomised greedy tours of a symmetric TSP, for local search to start from.

First, candidate edges (a few promising edges at each node) are added greedily to form *fragments*, which are
disjoint paths. Then the fragments are joined into a tour by the nearest-neighbour rule.
"""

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

# Pass k of `_form_fragments` tries each node's k-th candidate. Two special passes with negative numbers come first.
# They look only at each node's first two candidates, which is where the edges that a tour must have are ranked.
FIXED_PASS = -2  # Takes the fixed edges, which the encoding of the problem needs in every tour.
PARTNERS_PASS = -1  # Takes the edges between items that must be adjacent, whose costs are negative.

SEARCH_WINDOW = 100  # The nearest end is sought among this many on each side, in the circular list of ends.


def greedy_tour(costs: Costs, candidates: Candidates, rng: Array, noise: int, tour: Array) -> None:
    """Overwrite `tour` with a greedy tour.

    On entry `tour` must be a random permutation, which sets the order in which nodes are tried. Each candidate edge
    is skipped at random with a probability of `noise` percent, so that tours differ.
    """
    _build(costs, candidates, rng, noise, tour, np.empty((len(tour), NEXT + 1), np.int64))


@inline
def _add_edge(links: Array, a: int, b: int) -> None:
    """Join two nodes, if they are ends of different fragments."""
    # A node's first neighbour goes in column 0, so the node is an end while its column 1 is -1.
    if links[a, 1] < 0 and links[b, 1] < 0 and links[a, OTHER_END] != b:
        links[a, int(links[a, 0] >= 0)], links[b, int(links[b, 0] >= 0)] = b, a
        first, last = links[a, OTHER_END], links[b, OTHER_END]
        links[first, OTHER_END], links[last, OTHER_END] = last, first


@inline
def _unlist(links: Array, node: int) -> None:
    """Take a node off the circular list of ends. Its own PREVIOUS and NEXT stay, and still lead into the list."""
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
            for k in range(max(rank, 0), 2 if rank <= PARTNERS_PASS else rank + 1):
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
            # Go on to the neighbour that is not `previous`.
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
    """The kernel of `greedy_tour`. `links` is scratch space, in which each node begins as a fragment of its own."""
    n = len(tour)
    for node in range(n):
        links[node, 0] = links[node, 1] = -1
        links[node, OTHER_END] = node
        links[node, PREVIOUS] = (node + n - 1) % n
        links[node, NEXT] = (node + 1) % n
    _form_fragments(costs, candidates, rng, noise, tour, links)
    _join_fragments(costs, tour, links)
