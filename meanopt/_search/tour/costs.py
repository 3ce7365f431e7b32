"""The integer edge costs of a symmetric TSP, as kernels read them. `encoding` builds them from the user's problem.

The user's items are *cities*, and the TSP's vertices are *nodes*. A city is one node or, if the user's costs are
asymmetric, is *doubled* into two. A path is closed into a cycle by a *dummy* city. Two cities are *partners* if they
must be neighbours.

Constraints are big-M costs, `violation` and `fixed`. `encoding` has already written them into `matrix` and the
TO_DUMMY column, so `cost` applies them only to points that are partners, and to two entry or two exit nodes.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.distances import Points, distance
from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._model.arrays import Array

# The modes of `Costs`.
MATRIX = 0  # A symmetric matrix.
DOUBLED_MATRIX = 1  # An asymmetric matrix. City c is entered at node 2c, and left at node 2c + 1.
POINTS = 2  # Distances, computed on demand.
CONSTRAINED_POINTS = 3  # The same, with a dummy city or with pairs that must be adjacent.

# The column of `Costs.partners` with a node's cost to the dummy: `fixed` at a fixed end, and else 0.
TO_DUMMY = 2
INFINITE = 2**62  # Above every cost and every length.


class Costs(NamedTuple):
    """One type for all modes, so that each kernel is compiled once. Fields that a mode lacks hold placeholders."""

    mode: int  # One of the four above.
    matrix: Array  # The costs between cities, in the matrix modes. Its diagonal holds `fixed`.
    points: Points  # The cities' coordinates, in the point modes.
    scale: float  # A distance times this, rounded down, is its integer cost.
    # [node, 3], in the point modes: its two partners, padded with -1, then its cost to the dummy.
    partners: Array
    dummy: int  # The node that closes a path of points into a cycle, or -1. It is the highest node.
    violation: int  # The cost of a forbidden edge. It is also subtracted from an edge between partners.
    fixed: int  # The cost of an edge that every tour must have. It is negative.


@subroutine
def _constrained_cost(costs: Costs, a: int, b: int) -> int:
    """The cost of an edge between points that may be partners, or of one to the dummy."""
    if max(a, b) == costs.dummy:
        return costs.partners[min(a, b), TO_DUMMY]
    are_partners = costs.partners[a, 0] == b or costs.partners[a, 1] == b
    return int(distance(costs.points, a, b) * costs.scale) - are_partners * costs.violation


@inline
def cost(costs: Costs, a: int, b: int) -> int:
    """The cost of the edge between two nodes."""
    if costs.mode == MATRIX:
        return costs.matrix[a, b]
    if costs.mode == POINTS or (
        costs.mode == CONSTRAINED_POINTS and costs.partners[a, 0] < 0 and max(a, b) != costs.dummy
    ):
        return int(distance(costs.points, a, b) * costs.scale)
    if costs.mode == CONSTRAINED_POINTS:
        return _constrained_cost(costs, a, b)
    if (a ^ b) & 1 == 0:  # Two entries, or two exits. No tour may join them, so the cost is huge.
        return -costs.fixed
    # The arc runs from the city of the exit node, which is odd, to the city of the entry node. The two nodes of one
    # city read the diagonal, so a fixed edge joins them.
    return costs.matrix[a >> 1, b >> 1] if a & 1 else costs.matrix[b >> 1, a >> 1]


@cached_kernel
def _fill_costs(costs: Costs, tails: Array, heads: Array, out: Array) -> None:
    for edge in range(len(out)):
        out[edge] = cost(costs, tails[edge], heads[edge])


def edge_costs(costs: Costs, tails: Array, heads: Array) -> Array:
    """`cost` for Python callers: the cost of each edge from a node in `tails` to the matching node in `heads`."""
    out = np.empty(tails.shape, np.int64)
    _fill_costs(costs, np.array(tails, np.int64).ravel(), np.array(heads, np.int64).ravel(), out.reshape(-1))
    return out


def tour_edge_costs(costs: Costs, tour: Array) -> Array:
    """The cost from each node of a tour to the next."""
    return edge_costs(costs, tour, np.roll(tour, -1))
