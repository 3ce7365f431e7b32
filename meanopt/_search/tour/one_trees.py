"""Held and Karp's 1-trees: a lower bound for the symmetric TSP, and Helsgaun's alpha, which ranks edges by promise.

A 1-tree is a spanning tree of all nodes but the last, plus two edges to the last node. Every tour is a 1-tree, so
the least 1-tree gives a lower bound. An edge's *weight* is its cost plus a *penalty* for each of its ends. Penalties
add the same amount to all tours, but not to all 1-trees, so raising the penalties of nodes with more than two edges
lifts the bound. An edge's *alpha* is how much heavier the least 1-tree becomes if it must contain that edge.

`halt` is a flag that another thread sets to stop a kernel.
"""

from typing import NamedTuple

import numpy as np

from meanopt._jit.decorators import cached_kernel, inline, int64, subroutine, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.tour.costs import INFINITE, Costs, cost

DIRECTION_UNIT = 1024  # The ascent's direction is in fixed point, in which this number stands for 1.
MAX_SUBGRADIENT = 3  # A node's degree less 2 is capped at this.


class Graph(NamedTuple):
    """A sparse graph in compressed rows, with each edge listed at both its ends."""

    starts: Array  # Node a's edges are those from starts[a] up to starts[a + 1].
    heads: Array  # For each edge, its other end.
    costs: Array  # For each edge, its cost without penalties.


class OneTree(NamedTuple):
    """A 1-tree, with the scratch space of Prim's algorithm.

    Node 0 is the root and needs no parent, so its `parents` and `weights` hold the last node's second edge.
    """

    penalties: Array  # The penalty of each node.
    parents: Array  # For each node, the other end of its edge towards the root.
    weights: Array  # For each node, the weight of that edge.
    heap: Array  # The nodes that the tree can reach next, as a binary heap by weight.
    heap_indices: Array  # Where each node is in the heap, or -1 once it is in the tree.


def new_tree(n_nodes: int) -> OneTree:
    """Room for a 1-tree, with all penalties at zero."""
    return OneTree(*np.zeros((5, n_nodes), np.int64))


@inline
def _sift_up(tree: OneTree, node: int, index: int) -> None:
    """Put a node into the heap at `index`, or as far above it as its weight demands."""
    while index > 0 and tree.weights[tree.heap[(index - 1) >> 1]] > tree.weights[node]:
        tree.heap[index] = tree.heap[(index - 1) >> 1]
        tree.heap_indices[tree.heap[index]] = index
        index = (index - 1) >> 1
    tree.heap[index] = node
    tree.heap_indices[node] = index


@inline
def _pop_lightest(tree: OneTree, size: int) -> int:
    """Remove and return the lightest node of the heap. `size` is the number of entries that are left afterwards.

    The hole at the top sinks to a leaf. The heap's last entry is put there, and sifted up.
    """
    heap, weights = tree.heap, tree.weights
    top = heap[0]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        # The lighter child, chosen without a branch.
        child += int(weights[heap[child + 1]] < weights[heap[child]]) * (child + 1 < size)
        heap[hole] = heap[child]
        tree.heap_indices[heap[hole]] = hole
        hole = child
    _sift_up(tree, heap[size], hole)
    tree.heap_indices[top] = -1
    return top


@inline
def _offer_edge_to_last(tree: OneTree, node: int, weight: int) -> None:
    """Keep the edge from a node to the last node, if it is one of the two lightest so far.

    The lightest is stored in the last entry of `parents` and `weights`, and the second lightest in entry 0.
    """
    if weight < tree.weights[-1]:
        tree.parents[0], tree.weights[0] = tree.parents[-1], tree.weights[-1]
        tree.parents[-1], tree.weights[-1] = node, weight
    elif weight < tree.weights[0]:
        tree.parents[0], tree.weights[0] = node, weight


@cached_kernel
def sparse_tree(graph: Graph, tree: OneTree) -> None:
    """Make `tree` the least 1-tree within the graph, by Prim's algorithm with a heap."""
    last = len(tree.penalties) - 1
    for node in range(last + 1):
        tree.weights[node] = INFINITE
        tree.heap_indices[node] = 0
    tree.heap_indices[last] = -1
    tree.heap[0] = 0
    size = 1
    while size:
        node = _pop_lightest(tree, size - 1)
        size -= 1
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            other = graph.heads[edge]
            weight = graph.costs[edge] + tree.penalties[node] + tree.penalties[other]
            if tree.heap_indices[other] >= 0 and weight < tree.weights[other]:
                if tree.weights[other] == INFINITE:
                    tree.heap_indices[other] = size
                    size += 1
                tree.parents[other], tree.weights[other] = node, weight
                _sift_up(tree, other, tree.heap_indices[other])
    for edge in range(graph.starts[last], graph.starts[last + 1]):
        other = graph.heads[edge]
        _offer_edge_to_last(tree, other, graph.costs[edge] + tree.penalties[last] + tree.penalties[other])


@cached_kernel
def dense_tree(costs: Costs, tree: OneTree, halt: Array) -> bool:
    """Make `tree` the least 1-tree over all edges, by Prim's algorithm in O(n²). Returns False if halted first.

    Only this tree gives a valid bound, because a sparse graph may lack edges of the least 1-tree.
    """
    last = len(tree.penalties) - 1
    outside = tree.heap  # Here a plain list of the nodes that are not yet in the tree.
    for other in range(last + 1):
        tree.weights[other] = INFINITE
        outside[other] = other + 1
    node = 0
    for n_outside in range(last - 1, 0, -1):
        if is_set(halt):
            return False
        nearest, least = 0, INFINITE
        for index in range(n_outside):
            other = unsigned(outside[index])
            weight = cost(costs, node, int64(other)) + tree.penalties[node] + tree.penalties[other]
            if weight < tree.weights[other]:
                tree.parents[other], tree.weights[other] = node, weight
            if tree.weights[other] < least:
                nearest, least = index, tree.weights[other]
        node = outside[nearest]
        outside[nearest] = outside[n_outside - 1]
    for other in range(last):
        weight = cost(costs, last, other) + tree.penalties[last] + tree.penalties[other]
        _offer_edge_to_last(tree, other, weight)
    return True


@cached_kernel
def tree_bound(tree: OneTree, fixed: int, subgradient: Array) -> int:
    """The 1-tree's Lagrangian bound on the length of a tour. Also fills `subgradient` with each node's degree less 2.

    Edges that cost `fixed` are left out, as they are from a tour's length. That cost is a big-M, which only forces
    them into every tour.
    """
    last = len(subgradient) - 1
    bound = 0
    for node in range(last + 1):
        subgradient[node] = -2
    for node in range(last + 1):
        a = node if node else last  # Entry 0 holds the last node's second edge.
        b = tree.parents[node]
        subgradient[a] += 1
        subgradient[b] += 1
        edge_cost = tree.weights[node] - tree.penalties[a] - tree.penalties[b]
        bound += edge_cost if edge_cost != fixed else 0
    for node in range(last + 1):
        bound += subgradient[node] * tree.penalties[node]
    return bound


@cached_kernel
def ascend(graph: Graph, tree: OneTree, fixed: int, step_sizes: Array, scratch: Array, halt: Array) -> None:
    """Subgradient ascent with momentum, one round for each step size. It leaves the best penalties that it met.

    `fixed` is as in `tree_bound`. `scratch` must be zeros, of shape (3, nodes).
    """
    subgradient, direction, best_penalties = scratch[0], scratch[1], scratch[2]
    best_bound = -INFINITE
    for step_size in step_sizes:
        sparse_tree(graph, tree)
        bound = tree_bound(tree, fixed, subgradient)
        norm = 0  # The subgradient's 1-norm. If it is 0, every degree is 2 and the 1-tree is a tour.
        for node in range(len(subgradient)):
            if bound > best_bound:
                best_penalties[node] = tree.penalties[node]
            norm += abs(subgradient[node])
            direction[node] = (
                direction[node] + DIRECTION_UNIT * min(subgradient[node], MAX_SUBGRADIENT)
            ) // 2
            tree.penalties[node] += int(step_size * direction[node] / DIRECTION_UNIT)
        best_bound = max(best_bound, bound)
        if norm == 0 or is_set(halt):
            break
    for node in range(len(subgradient)):
        tree.penalties[node] = best_penalties[node]


@subroutine
def _find_root(above: Array, node: int) -> int:
    """The root of a node in a union-find forest, in which `above` holds each node's parent."""
    while above[node] != node:
        node = above[node]
    return node


@cached_kernel
def fill_alphas(graph: Graph, tree: OneTree, by_weight: Array, scratch: Array, alphas: Array) -> None:
    """Give each edge of the graph its alpha: its weight less that of the heaviest tree edge that it could replace.

    That is the heaviest edge on the tree's path between the edge's ends. To find it quickly, the tree's edges are
    united from the lightest up in a union-find forest, which stays shallow because smaller sets go under larger
    ones. Without path compression, the heaviest edge between two nodes is the latest union on their path in that
    forest.

    `by_weight` lists all nodes but the first and the last, sorted by the weight of the edge to their parent.
    `scratch` has shape (3, nodes).
    """
    above, united_at, sizes = scratch[0], scratch[1], scratch[2]
    last = len(tree.penalties) - 1
    for node in range(last + 1):
        above[node] = node
        united_at[node] = INFINITE
        sizes[node] = 1
    for rank, node in enumerate(by_weight):
        a, b = _find_root(above, node), _find_root(above, tree.parents[node])
        smaller, larger = (a, b) if sizes[a] < sizes[b] else (b, a)
        above[smaller] = larger
        united_at[smaller] = rank
        sizes[larger] += sizes[smaller]
    for node in range(last + 1):
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            a, b = node, int64(graph.heads[edge])
            weight = graph.costs[edge] + tree.penalties[a] + tree.penalties[b]
            heaviest = tree.weights[0]  # What an edge at the last node would replace.
            while a != b and max(a, b) != last:
                a, b = (a, b) if united_at[a] < united_at[b] else (b, a)
                heaviest = tree.weights[by_weight[united_at[a]]]
                a = above[a]
            alphas[edge] = max(0, weight - heaviest)


@cached_kernel
def pick_least(graph: Graph, alphas: Array, picked: Array) -> None:
    """Fill each node's row of `picked` with the indices of its edges of least (alpha, cost), best first.

    If a node has too few edges to fill its row, the rest of the row is left as it was.
    """
    width = picked.shape[1]
    for node in range(len(picked)):
        count = 0
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            key = (alphas[edge], graph.costs[edge])
            rank = count
            while rank > 0 and key < (alphas[picked[node, rank - 1]], graph.costs[picked[node, rank - 1]]):
                if rank < width:
                    picked[node, rank] = picked[node, rank - 1]
                rank -= 1
            if rank < width:
                picked[node, rank] = edge
            count = min(count + 1, width)
