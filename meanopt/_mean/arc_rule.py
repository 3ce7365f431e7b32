"""The mean rule for an objective that only sums arc costs a[i, j] between consecutive items, in O(n) memory.

The rule builds a route greedily. It always appends the *free* (unplaced) item that gives the least mean cost over all
ways to finish the route. Ψ is that mean, less what all free items share. After the item j, on the way to the end γ,
with r + 1 items free, the rule takes the free item α with the least

    r·Ψ(α) = r·a[j, α] − a[α, γ] − Σ a[u, α],

where u runs over the free items. The factor r spares a division, so that ties between integers are exact. A tie goes
to the lowest item. The *violation*, a count of broken constraints, has a Ψ of the same form, which is compared first.
Two items are *partners* if the user requires them to be neighbours.

A *route* here has both its ends written out, with `FREE_END` for an end that any item may take. `arcs` is a cost
matrix, or points whose distances are computed on demand. `halt` is a flag that another thread sets to stop a kernel.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.distances import Points, arc
from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array

FREE_END = -1
NEVER_CHOSEN = -(2**62)  # A column sum that keeps an item from being chosen in `build_dense`.


class RuleState(NamedTuple):
    """The running sums that the rule keeps, and the constraints on arcs."""

    cost_sums: Array  # For the free item α in each slot of the route: a[α, γ] + Σ a[u, α].
    violation_sums: Array  # The same for violations.
    partners: Array  # For each item, the two that must be its neighbours, or -1.
    constrained: bool  # Whether any arc is forbidden, or any item has a partner.


@inline
def _arc_score(arcs: Array | Points, state: RuleState, i: int, j: int) -> tuple[Any, int]:
    """The (cost, violation) of the arc from i to j.

    A forbidden arc has cost 0 and violation 1. An arc between partners has its violation lowered by 1, as a reward.
    """
    cost = arc(arcs, i, j)
    if not state.constrained:
        return cost, 0
    joins_partners = int(state.partners[i, 0] == j or state.partners[i, 1] == j)
    if cost == math.inf:
        return state.cost_sums.dtype.type(0), 1 - joins_partners
    return cost, -joins_partners


@cached_kernel
def route_score(arcs: Array | Points, state: RuleState, route: Array) -> tuple[int, Any]:
    """The (violation, cost) of a route.

    Because arcs between partners count -1, the violation is the true one less the number of pairs of partners.
    """
    total_violation, total_cost = 0, state.cost_sums.dtype.type(0)
    for slot in range(len(route) - 1):
        if route[slot] >= 0 and route[slot + 1] >= 0:
            cost, violation = _arc_score(arcs, state, route[slot], route[slot + 1])
            total_violation += violation
            total_cost += cost
    return total_violation, total_cost


@subroutine
def _initialise_sums(arcs: Array | Points, state: RuleState, route: Array, halt: Array) -> None:
    """Set the running sums for a route whose inner items are all free."""
    end = len(route) - 1
    for k in range(1, end):
        state.cost_sums[k], state.violation_sums[k] = 0, 0
        if route[end] >= 0:
            state.cost_sums[k], state.violation_sums[k] = _arc_score(arcs, state, route[k], route[end])
    for origin in route[1:end]:
        if is_set(halt):
            return
        for k in range(1, end):
            cost, violation = _arc_score(arcs, state, origin, route[k])
            state.cost_sums[k] += cost
            state.violation_sums[k] += violation


@cached_kernel
def build(arcs: Array | Points, state: RuleState, route: Array, halt: Array) -> None:
    """Reorder the items between a route's ends by the rule, in place. A halt leaves a valid but unfinished route."""
    _initialise_sums(arcs, state, route, halt)
    end = len(route) - 1
    zero = state.cost_sums.dtype.type(0)
    for slot in range(1, end - 1):
        if is_set(halt):
            return
        previous = route[slot - 1]
        r = end - slot - 1
        best, best_psi = -1, (0, zero)
        for k in range(slot, end):
            cost, violation = _arc_score(arcs, state, previous, route[k]) if previous >= 0 else (zero, 0)
            if slot > 1:  # The previous item was free until now, so its arcs leave the sums.
                state.cost_sums[k] -= cost
                state.violation_sums[k] -= violation
            psi = (r * violation - state.violation_sums[k], r * cost - state.cost_sums[k])
            if best < 0 or psi < best_psi or (psi == best_psi and route[k] < route[best]):
                best, best_psi = k, psi
        route[slot], route[best] = route[best], route[slot]
        state.cost_sums[best] = state.cost_sums[slot]
        state.violation_sums[best] = state.violation_sums[slot]


@cached_kernel
def improve(
    arcs: Array | Points,
    state: RuleState,
    route: Array,
    passes: Array,
    wrap: bool,
    scratch: Array,
    halt: Array,
) -> None:
    """Rebuild segments of the route by the rule, in place, and keep each new segment that is strictly better.

    Each row of `passes` is (stride, length, count): `count` segments of `length` arcs, which begin `stride` arcs
    apart. With `wrap`, the route is a cycle and segments run on past its end. Otherwise they are clipped there.
    `scratch` is as long as the route.
    """
    arc_count = len(route) - 1
    period = arc_count if wrap else arc_count + 1
    for stride, length, count in passes:
        for first in range(0, stride * count, stride):
            span = min(length, arc_count if wrap else arc_count - first)
            segment = scratch[: span + 1]
            for k in range(span + 1):
                segment[k] = route[(first + k) % period]
            old_score = route_score(arcs, state, segment)
            build(arcs, state, segment, halt)
            if route_score(arcs, state, segment) < old_score:
                for k in range(1, span):
                    route[(first + k) % period] = segment[k]
            if is_set(halt):
                break
        if is_set(halt):
            break
    if wrap:
        route[arc_count] = route[0]


@cached_kernel
def build_dense(matrix: Array, column_sums: Array, sums: Array, route: Array, halt: Array) -> int:
    """A faster `build`, for a route from a fixed start through all items of an integer matrix, without constraints.

    It scans whole rows of the matrix, because that loop vectorises and so is faster than picking out the free items.
    So the scratch array `sums` is indexed by item, and a placed item gets a sum with which it can never win. Each Ψ
    is shifted left and has its item in the low bits, so that one minimum gives both the least Ψ and its item. That
    is exact while n² times the largest cost is below 2**58. `column_sums` has the sum of each column of the matrix.

    Returns the first slot that a halt left unfilled, or else the length of the route.
    """
    n = len(matrix)
    start, end = route[0], route[-1]
    item_bits = 0
    while 1 << item_bits < n:
        item_bits += 1
    for item in range(n):
        # The column sums include the arcs out of the start and the end, which are not free. The end's arc is taken
        # out here, and the start's by the loop below, when it fills slot 1.
        correction = 0
        if end >= 0:
            correction = matrix[item, end] - (matrix[end, item] if end != start else 0)
        sums[item] = NEVER_CHOSEN if item == end else ((column_sums[item] + correction) << item_bits) - item
    for slot in range(1, len(route) - 1):
        if is_set(halt):
            return slot
        previous = route[slot - 1]
        costs = matrix[previous]
        r = len(route) - slot - 2
        sums[previous] = NEVER_CHOSEN
        best_psi = 2**63 - 1
        for item in range(n):
            cost = costs[item] << item_bits
            sums[item] -= cost
            best_psi = min(best_psi, r * cost - sums[item])
        route[slot] = best_psi & ((1 << item_bits) - 1)
    return len(route)


def partners_of(pairs: Array, n: int) -> Array:
    """Shape (n, 2): each item's partners, padded with -1. Each row of `pairs` is two items that are partners."""
    partners = np.full((n, 2), -1, np.int64)
    for item, partner in [*pairs.tolist(), *pairs[:, ::-1].tolist()]:
        side = 0 if partners[item, 0] < 0 else 1
        partners[item, side] = partner
    return partners
