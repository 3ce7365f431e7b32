"""Held and Karp's 1-trees: a lower bound, and a measure of how promising an edge is.

A 1-tree spans all nodes but the last, which it joins by its two cheapest edges. Every tour is one. A
*price* on each node changes all tours alike but not all 1-trees, so raising the prices of nodes with too
many edges lifts the bound. An edge's *alpha* is what the least 1-tree loses by having to include it.
"""

from typing import NamedTuple

import numpy as np

from meanopt._jit.decorators import cached_kernel, inline, int64, subroutine, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.tour.costs import Costs, cost

FAR = 2**62


class Graph(NamedTuple):
    """Node a's edges are the entries from starts[a] up to starts[a + 1]."""

    starts: Array
    heads: Array
    costs: Array


class Tree(NamedTuple):
    """Node 0 is the root. Its entries hold the last node's second edge."""

    prices: Array
    parents: Array
    weights: Array  # Of the edge to the parent, prices included.
    heap: Array
    spots: Array  # Where a node is in the heap, or -1 once it is in the tree.


def new_tree(n: int) -> Tree:
    return Tree(*np.zeros((5, n), np.int64))


@inline
def _lift(tree: Tree, node: int, spot: int) -> None:
    while spot > 0 and tree.weights[tree.heap[(spot - 1) >> 1]] > tree.weights[node]:
        tree.heap[spot] = tree.heap[(spot - 1) >> 1]
        tree.spots[tree.heap[spot]] = spot
        spot = (spot - 1) >> 1
    tree.heap[spot], tree.spots[node] = node, spot


@inline
def _pop(tree: Tree, size: int) -> int:
    """Take the top off a heap that has `size` entries afterwards."""
    top, spot = tree.heap[0], 0
    while 2 * spot + 1 < size:
        child = 2 * spot + 1
        child += int(tree.weights[tree.heap[child + 1]] < tree.weights[tree.heap[child]]) * (child + 1 < size)
        tree.heap[spot] = tree.heap[child]
        tree.spots[tree.heap[spot]] = spot
        spot = child
    _lift(tree, tree.heap[size], spot)
    tree.spots[top] = -1
    return top


@inline
def _offer_last(tree: Tree, node: int, weight: int) -> None:
    if weight < tree.weights[-1]:
        tree.parents[0], tree.weights[0] = tree.parents[-1], tree.weights[-1]
        tree.parents[-1], tree.weights[-1] = node, weight
    elif weight < tree.weights[0]:
        tree.parents[0], tree.weights[0] = node, weight


@cached_kernel
def sparse_tree(graph: Graph, tree: Tree) -> None:
    last, size = len(tree.prices) - 1, 1
    for node in range(last + 1):
        tree.weights[node], tree.spots[node] = FAR, 0
    tree.heap[0], tree.spots[last] = 0, -1
    while size:
        node = _pop(tree, size - 1)
        size -= 1
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[edge]
            weight = graph.costs[edge] + tree.prices[node] + tree.prices[other]
            if tree.spots[other] >= 0 and weight < tree.weights[other]:
                if tree.weights[other] == FAR:
                    tree.spots[other], size = size, size + 1
                tree.parents[other], tree.weights[other] = node, weight
                _lift(tree, other, tree.spots[other])
    for edge in range(graph.starts[last], graph.starts[last + 1]):
        other = graph.heads[edge]
        _offer_last(tree, other, graph.costs[edge] + tree.prices[last] + tree.prices[other])


@cached_kernel
def dense_tree(costs: Costs, tree: Tree, halt: Array) -> bool:
    """The least 1-tree over all edges, which alone gives a valid bound. Returns False if halted first."""
    last, node = len(tree.prices) - 1, 0
    for other in range(last + 1):
        tree.weights[other], tree.heap[other] = FAR, other + 1
    for outside in range(last - 1, 0, -1):
        if is_set(halt):
            return False
        nearest, least = 0, FAR
        for k in range(outside):
            other = unsigned(tree.heap[k])
            weight = cost(costs, node, int64(other)) + tree.prices[node] + tree.prices[other]
            if weight < tree.weights[other]:
                tree.parents[other], tree.weights[other] = node, weight
            if tree.weights[other] < least:
                nearest, least = k, tree.weights[other]
        node, tree.heap[nearest] = tree.heap[nearest], tree.heap[outside - 1]
    for other in range(last):
        _offer_last(tree, other, cost(costs, last, other) + tree.prices[last] + tree.prices[other])
    return True


@cached_kernel
def measure(tree: Tree, pinned: int, excess: Array) -> int:
    """The 1-tree's bound, without pinned edges. `excess` gets each node's degree less 2."""
    last, bound = len(excess) - 1, 0
    for node in range(last + 1):
        excess[node] = -2
    for node in range(last + 1):
        a, b = node if node else last, tree.parents[node]
        excess[a] += 1
        excess[b] += 1
        plain = tree.weights[node] - tree.prices[a] - tree.prices[b]
        bound += plain if plain != pinned else 0
    for node in range(last + 1):
        bound += excess[node] * tree.prices[node]
    return bound


@cached_kernel
def ascend(graph: Graph, tree: Tree, pinned: int, steps: Array, scratch: Array, halt: Array) -> None:
    """Subgradient ascent, with a little momentum. It leaves the best prices that it met."""
    excess, drift, kept, best = scratch[0], scratch[1], scratch[2], -FAR
    for step in steps:
        sparse_tree(graph, tree)
        bound, off = measure(tree, pinned, excess), 0
        for node in range(len(excess)):
            if bound > best:
                kept[node] = tree.prices[node]
            off += abs(excess[node])
            drift[node] = (drift[node] + 1024 * min(excess[node], 3)) // 2
            tree.prices[node] += int(step * drift[node] / 1024)
        best = max(best, bound)
        if off == 0 or is_set(halt):
            break
    for node in range(len(excess)):
        tree.prices[node] = kept[node]


@subroutine
def _root(above: Array, node: int) -> int:
    while above[node] != node:
        node = above[node]
    return node


@cached_kernel
def fill_alphas(graph: Graph, tree: Tree, by_weight: Array, scratch: Array, alphas: Array) -> None:
    """Joining the tree's edges from lightest to heaviest, smaller set under larger, gives a shallow forest.

    The heaviest edge on the tree's path between two nodes is the last join on their path in that forest.
    """
    above, joined, sizes, last = scratch[0], scratch[1], scratch[2], len(tree.prices) - 1
    for node in range(last + 1):
        above[node], joined[node], sizes[node] = node, FAR, 1
    for rank, node in enumerate(by_weight):
        a, b = _root(above, node), _root(above, tree.parents[node])
        a, b = (a, b) if sizes[a] < sizes[b] else (b, a)
        above[a], joined[a], sizes[b] = b, rank, sizes[a] + sizes[b]
    for node in range(last + 1):
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            a, b, heaviest = node, int64(graph.heads[edge]), tree.weights[0]
            weight = graph.costs[edge] + tree.prices[a] + tree.prices[b]
            while a != b and max(a, b) != last:
                a, b = (a, b) if joined[a] < joined[b] else (b, a)
                a, heaviest = above[a], tree.weights[by_weight[joined[a]]]
            alphas[edge] = max(0, weight - heaviest)


@cached_kernel
def pick_least(graph: Graph, alphas: Array, picked: Array) -> None:
    """Give each node its edges of least (alpha, cost), in that order. Spare places stay -1."""
    width = picked.shape[1]
    for node in range(len(picked)):
        count = 0
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            spot, rank = count, (alphas[edge], graph.costs[edge])
            while spot > 0 and rank < (alphas[picked[node, spot - 1]], graph.costs[picked[node, spot - 1]]):
                if spot < width:
                    picked[node, spot] = picked[node, spot - 1]
                spot -= 1
            if spot < width:
                picked[node, spot] = edge
            count = min(count + 1, width)
