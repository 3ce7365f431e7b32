"""The paper's rule for plain arc costs, compiled, in O(n) memory.

It compares r·Ψ(α) = r·a[j, α] − a[α, γ] − Σ a[u, α], so that ties between integers are exact. A route
here has both its ends written out, with -1 for an end that is free.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.distances import Points, arc
from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array


class Sums(NamedTuple):
    """Running column sums of costs and of violations, by place in the route."""

    cost: Array
    violation: Array
    mates: Array  # For each item, the two that must be its neighbours, or -1.
    constrained: bool


@inline
def _step(source: Array | Points, sums: Sums, i: int, j: int) -> tuple[Any, int]:
    """The cost and violation of one arc. Joining two mates takes one off the violation."""
    cost = arc(source, i, j)
    if not sums.constrained:
        return cost, 0
    joined = int(sums.mates[i, 0] == j or sums.mates[i, 1] == j)
    return (sums.cost.dtype.type(0), 1 - joined) if cost == math.inf else (cost, -joined)


@cached_kernel
def length(source: Array | Points, sums: Sums, route: Array) -> tuple[int, Any]:
    violation, cost = 0, sums.cost.dtype.type(0)
    for k in range(len(route) - 1):
        if route[k] >= 0 and route[k + 1] >= 0:
            price, excess = _step(source, sums, route[k], route[k + 1])
            violation, cost = violation + excess, cost + price
    return violation, cost


@subroutine
def _start_sums(source: Array | Points, sums: Sums, route: Array, halt: Array) -> None:
    end = len(route) - 1
    for k in range(1, end):
        sums.cost[k], sums.violation[k] = 0, 0
        if route[end] >= 0:
            sums.cost[k], sums.violation[k] = _step(source, sums, route[k], route[end])
    for row in route[1:end]:
        if is_set(halt):
            return
        for k in range(1, end):
            price, excess = _step(source, sums, row, route[k])
            sums.cost[k] += price
            sums.violation[k] += excess


@cached_kernel
def build(source: Array | Points, sums: Sums, route: Array, halt: Array) -> None:
    """Reorder the inside of a route by the rule."""
    _start_sums(source, sums, route, halt)
    end, zero = len(route) - 1, sums.cost.dtype.type(0)
    for slot in range(1, end - 1):
        if is_set(halt):
            return
        here, r, best, least = route[slot - 1], end - slot - 1, -1, (0, zero)
        for k in range(slot, end):
            price, excess = _step(source, sums, here, route[k]) if here >= 0 else (zero, 0)
            if slot > 1:
                sums.cost[k] -= price
                sums.violation[k] -= excess
            key = (r * excess - sums.violation[k], r * price - sums.cost[k])
            if best < 0 or key < least or (key == least and route[k] < route[best]):
                best, least = k, key
        route[slot], route[best] = route[best], route[slot]
        sums.cost[best], sums.violation[best] = sums.cost[slot], sums.violation[slot]


@cached_kernel
def improve(
    source: Array | Points, sums: Sums, route: Array, passes: Array, wrap: bool, piece: Array, halt: Array
) -> None:
    """Rebuild pieces by the rule, and keep each that is strictly better. With `wrap`, the route is a ring."""
    arcs = len(route) - 1
    ring = arcs if wrap else arcs + 1
    for step, size, count, last in passes:
        for first in range(0, step * count, step):
            span = min(last if first == step * (count - 1) else size, arcs if wrap else arcs - first)
            for k in range(span + 1):
                piece[k] = route[(first + k) % ring]
            before = length(source, sums, piece[: span + 1])
            build(source, sums, piece[: span + 1], halt)
            if length(source, sums, piece[: span + 1]) < before:
                for k in range(1, span):
                    route[(first + k) % ring] = piece[k]
            if is_set(halt):
                break
        if is_set(halt):
            break
    if wrap:
        route[arcs] = route[0]


@cached_kernel
def build_dense(matrix: Array, columns: Array, sums: Array, route: Array, halt: Array) -> int:
    """`build` for a route through a whole integer matrix from a fixed start, given its column sums.

    It reads whole rows in one pass that vectorises, which is faster than picking out the free items. The
    low bits of each key hold its item, and a placed item keeps a sum that can never win. That is exact
    while n² times the largest cost is below 2**58. Returns how many slots it filled.
    """
    n, end, placed, shift = len(matrix), route[-1], -(2**62), 0
    while 1 << shift < n:
        shift += 1
    for item in range(n):
        closing = matrix[item, end] - (matrix[end, item] if end != route[0] else 0) if end >= 0 else 0
        sums[item] = placed if item == end else ((columns[item] + closing) << shift) - item
    for slot in range(1, len(route) - 1):
        if is_set(halt):
            return slot
        row, r, least = matrix[route[slot - 1]], len(route) - slot - 2, 2**63 - 1
        sums[route[slot - 1]] = placed
        for item in range(n):
            cost = row[item] << shift
            sums[item] -= cost
            least = min(least, r * cost - sums[item])
        route[slot] = least & ((1 << shift) - 1)
    return len(route)


def mates_of(pairs: Array, n: int) -> Array:
    mates = np.full((n, 2), -1, np.int64)
    for a, b in [*pairs.tolist(), *pairs[:, ::-1].tolist()]:
        mates[a, int(mates[a, 0] >= 0)] = b
    return mates
