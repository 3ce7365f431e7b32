"""Builds one order from one start by the mean rule, and then improves the order segment by segment.

The mean rule is greedy: it always appends the unplaced item whose completions cost least on average. A segment is
improved by applying the same rule to the items between the segment's ends. A model's `layout` says which orders are
allowed: a fixed first item (`head`) and last item (`tail`), either of which may be absent, and the `free` items
between them.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from meanopt._evaluation.random import new_rng_state
from meanopt._mean import arc_rule
from meanopt._mean.completions import Completions
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout, Partial
from meanopt._objective.model import Model

# (rank, order). The rank is a (violation, cost), where the violation measures broken constraints. Lower is better,
# but only ranks from the same class of router can be compared.
RankedOrder = tuple[tuple[float, float], Array]

INTEGER_SUM_LIMIT = 2**60  # If n times the largest cost reaches this, the rule's sums could overflow 64 bits.
DENSE_LIMIT = 2**58  # `build_dense` needs n² times the largest cost to stay below this.


class Router(Protocol):
    """Builds orders by the rule. One thread uses a router at a time."""

    def route(self, start: int | None, passes: Array, wrap: bool) -> RankedOrder:
        """Build an order, and rebuild segments of it.

        Args:
            start: The item to put first among the free ones, or `None` to let the rule choose.
            passes: Rows of (stride, length, count): `count` segments of `length` arcs, which begin `stride` arcs
                apart.
            wrap: Whether segments may run past the end of a cycle.
        """


class ArcRouter:
    """The compiled router, for an objective that only sums the costs between consecutive items.

    Another thread may set the flag `halt`. The router then returns at once, with a valid but unfinished order.
    """

    def __init__(self, model: Model, halt: Array) -> None:
        _, arcs = model.tour_costs  # The positive factor on the arcs does not change the ranking.
        self._layout = model.layout
        self._halt = halt
        self._arcs = arcs
        self._costs = arcs.source  # A matrix, or the points (`arcs.points`) whose distances are the costs.
        in_integers = arcs.points is None and arcs.matrix.dtype.kind == "i"
        if in_integers and arcs.largest * arcs.n >= INTEGER_SUM_LIMIT:
            self._costs = arcs.matrix.astype(np.float64)
            in_integers = False
        constrained = arcs.forbids or len(arcs.together) > 0
        uses_all_items = model.layout.size == arcs.n
        self._is_dense = (
            in_integers and not constrained and uses_all_items and arcs.largest * arcs.n**2 < DENSE_LIMIT
        )
        longest_route = model.layout.size + 2
        self._state = arc_rule.RuleState(
            cost_sums=np.empty(longest_route, np.int64 if in_integers else np.float64),
            violation_sums=np.empty(longest_route, np.int64),
            partners=arc_rule.partners_of(arcs.together, arcs.n),
            constrained=constrained,
        )

    def _build(self, layout: Layout) -> Array:
        """The rule's order as a route: with `FREE_END` for each end that is not fixed, and a cycle's start twice."""
        head = layout.head or (arc_rule.FREE_END,)
        tail = head if layout.cycle else layout.tail or (arc_rule.FREE_END,)
        route = np.concatenate([head, layout.free, tail])
        if self._is_dense and layout.head:
            matrix, column_sums = self._arcs.matrix, self._arcs.column_sums
            filled = arc_rule.build_dense(matrix, column_sums, self._state.cost_sums, route, self._halt)
            if filled < len(route):  # It was halted, so the items that it had yet to place are filled in.
                route[filled:-1] = layout.free[~np.isin(layout.free, route[:filled])]
        else:
            arc_rule.build(self._costs, self._state, route, self._halt)
        return route

    def route(self, start: int | None, passes: Array, wrap: bool) -> RankedOrder:
        if start is None and self._layout.cycle and not self._layout.head:
            start = int(self._layout.free[0])  # A cycle has no free end, and every start has the same mean.
        layout = self._layout if start is None else self._layout.with_start(start)
        route = self._build(layout)
        first_item = route[0]
        if len(passes):
            arc_rule.improve(
                self._costs, self._state, route, passes, wrap and layout.cycle, route.copy(), self._halt
            )
        rank = arc_rule.route_score(self._costs, self._state, route)
        if not layout.cycle:
            return rank, route[route != arc_rule.FREE_END]
        order = route[:-1]
        if order[0] != first_item:  # A segment that wrapped has moved the start.
            order = np.roll(order, -np.argmax(order == first_item))
        return rank, order


class TermRouter:
    """The router for any objective. Its segments never wrap, because rotating a cycle may change the cost."""

    def __init__(self, completions: Completions, seed: int) -> None:
        self._completions = completions
        self._seed = seed

    def route(self, start: int | None, passes: Array, wrap: bool) -> RankedOrder:
        completions, model = self._completions, self._completions.model
        layout = model.layout if start is None else model.layout.with_start(start)
        rng = new_rng_state(np.random.default_rng([self._seed, start or 0]))
        root = Partial(layout.between_ends(layout.free), layout.lo, layout.hi, layout.cycle)
        order = completions.complete_by_rule(root, rng)
        if completions.over():  # The order may be unfinished, and scoring it slow.
            return (math.inf, math.inf), order
        score = model.score(order)
        for lo, hi in _segment_slots(layout, passes):
            if completions.over():
                break
            rebuilt = completions.complete_by_rule(Partial(order, lo, hi, layout.cycle), rng)
            if not np.array_equal(rebuilt, order) and (rebuilt_score := model.score(rebuilt)) < score:
                order, score = rebuilt, rebuilt_score
        return (score.violation, score.cost), order


def _segment_slots(layout: Layout, passes: Array) -> Iterator[tuple[int, int]]:
    """For each segment with two or more items between its ends, the slots (lo, hi) of those items, `hi` excluded."""
    for stride, length, count in passes.tolist():
        for k in range(count):
            lo = layout.lo + k * stride
            hi = min(lo + length - 1, layout.hi)
            if hi - lo > 1:
                yield lo, hi
