"""Measures routes with the `Adjacent` term that holds their distances."""

from collections.abc import Sequence

import numpy as np

from meanopt import Adjacent

_LEGS_AT_ONCE = 100  # Each batch of legs between points takes a square matrix of this size.


def is_on_earth(distance: Adjacent) -> bool:
    """Whether the term's points are latitudes and longitudes, so that its distances are kilometres."""
    return distance.metric in ("great-circle", "GEO")


def route_length(distance: Adjacent, stops: Sequence[int]) -> float:
    """The length of a route. A round trip lists its first stop again at the end."""
    cost = distance.cost(np.array(stops), False)
    return cost[0] if isinstance(cost, tuple) else cost


def leg_lengths(distance: Adjacent, stops: Sequence[int]) -> list[float]:
    """The distance from each stop to the next. For points, the matrix of all distances is never built."""
    route = np.array(stops, np.int64)
    if distance.points is None:
        return distance.matrix[route[:-1], route[1:]].tolist()
    lengths: list[float] = []
    for first in range(0, len(route) - 1, _LEGS_AT_ONCE):
        points = distance.points[route[first : first + _LEGS_AT_ONCE + 1]]
        lengths += Adjacent.from_points(points, str(distance.metric)).matrix.diagonal(1).tolist()
    return lengths
