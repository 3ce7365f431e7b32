"""Writes terms as step functions, for the solvers that add up a cost item by item.

Those are the beam search, and the search over several lanes (machines or vehicles). A *step* `step(state, prev, item,
*data)` returns the cost of appending `item` after `prev`, and may update the float array `state`. `prev` is -1 for
the first item. On a cycle, the step is called once more for the return to the first item.
"""

import numpy as np

from meanopt._evaluation.distances import Points, distance
from meanopt._evaluation.program import Step
from meanopt._model.arrays import Array
from meanopt._model.sharing import interned
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.part import Part
from meanopt._terms.position import Position


def _matrix_step(state: Array, prev: int, item: int, matrix: Array) -> float:
    """`Adjacent` with a matrix."""
    return matrix[prev, item] if prev >= 0 else 0


def _points_step(state: Array, prev: int, item: int, xy: Array, code: int) -> float:
    """`Adjacent` between points. `xy` and `code` are the fields of `Points`."""
    return distance(Points(xy, code), prev, item) if prev >= 0 else 0.0


def _weighted_step(state: Array, prev: int, item: int, matrix: Array, weights: Array) -> float:
    """`Adjacent` with weights. The state counts the items so far."""
    state[0] += 1
    # The first arc leads to the second item, when the count is 2, and it takes `weights[0]`.
    return weights[int(state[0]) - 2] * matrix[prev, item] if prev >= 0 else 0.0


def _position_step(state: Array, prev: int, item: int, matrix: Array) -> float:
    """`Position`. The state is the count of items so far, and the first item, to which a cycle returns for free."""
    if prev < 0:
        state[1] = item
    elif item == state[1]:  # The first item comes again only as a cycle's return, which fills no slot.
        return 0
    state[0] += 1
    return matrix[item, int(state[0]) - 1]


def step_of(part: Part, tabulate: bool = False) -> Step | None:
    """The term of `part` (one summand of an objective) as a `Step`, or `None` if it cannot be written as one.

    The part's factors are not applied. With `tabulate`, distances between points are looked up in a matrix, which is
    faster and takes n² memory.
    """
    term = part.term
    if isinstance(term, Position):
        return Step(_position_step, None, np.zeros(2), (np.ascontiguousarray(term.matrix),))
    if not isinstance(term, Adjacent):
        return part.step
    arcs = Arcs(term)
    if arcs.weights is not None:
        return Step(
            _weighted_step, None, np.zeros(1), (arcs.matrix, interned(arcs.weights.astype(np.float64)))
        )
    if arcs.points and not tabulate:
        return Step(_points_step, None, np.empty(0), tuple(arcs.points))
    return Step(_matrix_step, None, np.empty(0), (arcs.matrix,))
