"""The assignment relaxation of an asymmetric TSP: the cheapest successor for each city, with subtours allowed.

Its cost is a lower bound, and often so close that patching its subtours together gives a very good tour. The
`Encoding` holds the TSP with integer costs. It marks an asymmetric one as `doubled`, because its other solvers see
each city as two *nodes*, an entry and an exit.
"""

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.run.clock import import_paused
from meanopt._search.run.run import Run
from meanopt._search.tour.encoding import Encoding

SECONDS_PER_CUBE = 3e-10  # SciPy takes about this long, times the cube of the number of cities.
# SciPy cannot be halted, so it runs only if it should take less than both of these.
MAX_SECONDS = 0.4
MAX_TIME_SHARE = 0.05  # Of the time left.
EXACT_BITS = 52  # SciPy sums in floats, which are exact for integers of this many bits.


def _subtour_from(successors: Array, first: int) -> Array:
    """The cities of the subtour that contains `first`, beginning there."""
    subtour, following = [first], successors.tolist()
    while following[subtour[-1]] != first:
        subtour.append(following[subtour[-1]])
    return np.array(subtour, np.int64)


def _patch_subtours(matrix: Array, successors: Array) -> Array:
    """Karp's patching: city 0's subtour takes in one other at a time, by the cheapest exchange of successors.

    Returns the tour of the cities, and changes `successors` to match.
    """
    while len(inside := _subtour_from(successors, 0)) < len(successors):
        outside = np.setdiff1d(np.arange(len(successors)), inside)
        added = matrix[np.ix_(inside, successors[outside])] + matrix[np.ix_(outside, successors[inside])].T
        removed = matrix[inside, successors[inside]][:, None] + matrix[outside, successors[outside]]
        row, column = np.unravel_index((added - removed).argmin(), added.shape)
        a, b = inside[row], outside[column]
        successors[a], successors[b] = successors[b], successors[a]
    return inside


def solve_assignment(run: Run, encoding: Encoding) -> tuple[Array, int | None]:
    """A tour of the nodes, and a lower bound on the length of all tours.

    For symmetric costs, or too many cities, nothing is solved. The result is then the tour 0, 1, 2, ..., which is good
    because the nodes are numbered along a good order, and `None` for the bound.
    """
    n_cities, matrix = encoding.n_cities, encoding.costs.matrix
    allowed_seconds = min(MAX_SECONDS, MAX_TIME_SHARE * run.remaining)
    if not encoding.doubled or SECONDS_PER_CUBE * n_cities**3 > allowed_seconds:
        return np.arange(encoding.n_nodes, dtype=np.int64), None
    # Low bits are dropped so that floats stay exact. That rounds costs down, so the bound remains valid.
    dropped_bits = max(0, (-encoding.fixed * n_cities).bit_length() - EXACT_BITS)
    coarse = (matrix >> dropped_bits).astype(np.float64)
    np.fill_diagonal(coarse, np.inf)
    cities, successors = import_paused("scipy.optimize").linear_sum_assignment(coarse)
    chosen = matrix[cities, successors]
    # A tour's length leaves out the fixed edges, whose huge negative cost only forces them into every tour.
    bound = int((chosen[chosen != encoding.fixed] >> dropped_bits << dropped_bits).sum())
    return encoding.nodes_along(_patch_subtours(coarse, successors)), bound
