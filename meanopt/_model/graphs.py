"""Dense square matrices from SciPy's sparse matrices, networkx's graphs and condensed distances.

Sparse matrices and graphs are recognised by their methods, so that neither library is imported. Throughout,
`name` is what an error message calls the argument, and `absent` is the value for a missing entry: 0, or `inf` to
forbid it.
"""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meanopt._errors import InputError

MOST_NODES = 10_000  # With more, the dense matrix could fill gigabytes, however few the edges.


def is_sparse(values: Any) -> bool:
    return hasattr(values, "tocoo") and hasattr(values, "nnz")


def is_graph(values: Any) -> bool:
    return hasattr(values, "is_directed") and hasattr(values, "is_multigraph")


def _absent_matrix(n: int, name: str, absent: float, dtype: Any) -> NDArray[Any]:
    """An n x n matrix full of `absent`, in a type that also holds entries of `dtype`."""
    if n > MOST_NODES:
        raise InputError(f"{name} has {n:,} nodes, and the limit is {MOST_NODES:,}; give points instead.")
    return np.full((n, n), absent, np.result_type(dtype, np.float64 if absent else np.int64))


def from_sparse(values: Any, name: str, absent: float) -> NDArray[Any]:
    """The dense form of a sparse matrix. A stored 0 is a real cost. Repeated entries add up, as they do in SciPy."""
    if len(values.shape) != 2 or values.shape[0] != values.shape[1]:
        raise InputError(f"{name} has shape {values.shape}; it must be square.")
    matrix = _absent_matrix(values.shape[0], name, absent, values.dtype)
    entries = values.tocoo()
    matrix[entries.row, entries.col] = 0
    np.add.at(matrix, (entries.row, entries.col), entries.data)
    return matrix


def _edge_weights(edges: list[tuple[Any, Any, dict[str, Any]]], name: str) -> list[Any]:
    """Each edge's attribute `weight`. If no edge has any numeric attribute, the graph is unweighted, and all are 1."""
    if not any(isinstance(value, numbers.Real) for *_, attributes in edges for value in attributes.values()):
        return [1] * len(edges)
    for tail, head, attributes in edges:
        if not isinstance(attributes.get("weight"), numbers.Real):
            raise InputError(
                f"{name} has an edge from {tail!r} to {head!r} with {attributes!r}; "
                "give each edge a number as its 'weight'."
            )
    return [attributes["weight"] for *_, attributes in edges]


def from_graph(graph: Any, name: str, absent: float) -> tuple[NDArray[Any], tuple[Any, ...] | None]:
    """A graph's matrix of weights, and its nodes as labels. The labels are None if the nodes are 0 to n - 1.

    Of parallel edges, the cheapest counts if `absent` is `inf`, as for a route's distances. If it is 0, as for the
    flows of a quadratic assignment, they add up.
    """
    nodes = tuple(graph.nodes)
    nodes_are_indices = set(nodes) == set(range(len(nodes)))
    index = {node: int(node) if nodes_are_indices else k for k, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    weights = np.array(_edge_weights(edges, name))
    tails, heads = (np.array([index[edge[end]] for edge in edges], np.int64) for end in (0, 1))
    matrix = _absent_matrix(len(nodes), name, absent, weights.dtype)
    merge = np.minimum if absent else np.add
    merge.at(matrix, (tails, heads), weights)
    if not graph.is_directed():
        not_loop = tails != heads
        merge.at(matrix, (heads[not_loop], tails[not_loop]), weights[not_loop])
    return matrix, None if nodes_are_indices else nodes


def from_condensed(values: NDArray[Any], name: str) -> NDArray[Any]:
    """The symmetric matrix from its upper triangle row by row, as `scipy.spatial.distance.pdist` gives it."""
    n = (1 + math.isqrt(1 + 8 * len(values))) // 2  # Solves n(n - 1)/2 = len(values).
    if n < 2 or n * (n - 1) // 2 != len(values):
        raise InputError(
            f"{name} has shape {values.shape}; give a square array of 2 dimension(s), or the n(n-1)/2 "
            "condensed distances of pdist."
        )
    matrix = np.zeros((n, n), values.dtype)
    upper = ~np.tri(n, dtype=bool)
    matrix[upper] = matrix.T[upper] = values
    return matrix
