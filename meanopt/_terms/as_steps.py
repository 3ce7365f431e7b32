"""Terms as step functions, for the engines that add a cost up as they go: the beam and the lanes."""

import numpy as np

from meanopt._evaluation.distances import Points, distance
from meanopt._evaluation.program import Step
from meanopt._model.arrays import Array
from meanopt._model.sharing import interned
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.part import Part
from meanopt._terms.position import Position


def _arc(state: Array, prev: int, item: int, matrix: Array) -> float:
    return matrix[prev, item] if prev >= 0 else 0


def _leg(state: Array, prev: int, item: int, xy: Array, code: int) -> float:
    return distance(Points(xy, code), prev, item) if prev >= 0 else 0.0


def _weighted_arc(state: Array, prev: int, item: int, matrix: Array, weights: Array) -> float:
    """The state counts the stops."""
    state[0] += 1
    return weights[int(state[0]) - 2] * matrix[prev, item] if prev >= 0 else 0.0


def _slot(state: Array, prev: int, item: int, matrix: Array) -> float:
    """The state is the count of stops, and the first one, to which a cycle returns for nothing."""
    if prev < 0:
        state[1] = item
    elif item == state[1]:
        return 0
    state[0] += 1
    return matrix[item, int(state[0]) - 1]


def step_of(part: Part, tabulate: bool = False) -> Step | None:
    """`tabulate` looks the distances between points up in a matrix, which is faster and takes n² memory."""
    term = part.term
    if isinstance(term, Position):
        return Step(_slot, None, np.zeros(2), (np.ascontiguousarray(term.matrix),))
    if not isinstance(term, Adjacent):
        return part.step
    arcs = Arcs(term)
    if arcs.weights is not None:
        return Step(
            _weighted_arc, None, np.zeros(1), (arcs.matrix, interned(arcs.weights.astype(np.float64)))
        )
    if arcs.located and not tabulate:
        return Step(_leg, None, np.empty(0), tuple(arcs.located))
    return Step(_arc, None, np.empty(0), (arcs.matrix,))
