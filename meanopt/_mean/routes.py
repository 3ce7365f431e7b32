"""One order by the paper's methods, from one start: built by the rule, and then improved segment by segment."""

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

# An order, after a (violation, cost) that ranks it among the orders of the same type of router.
RankedOrder = tuple[tuple[float, float], Array]

INTEGER_SUM_LIMIT = 2**60  # If n times the largest cost reaches this, the rule's sums could overflow 64 bits.
DENSE_LIMIT = 2**58  # `build_dense` needs n² times the largest cost to stay below this.


class Router(Protocol):
    """Builds orders by the rule. One thread uses a router at a time."""

    def route(self, start: int | None, passes: Array, wrap: bool) -> RankedOrder:
        """Build an order, and rebuild the segments that the `passes` list.

        `start` takes the first open slot, unless it is `None`. `wrap` lets segments run past the end of a cycle.
        """


class ArcRouter:
    """The compiled router, for a model that has only plain arc costs."""

    def __init__(self, model: Model, halt: Array) -> None:
        arcs = model.tour_costs[1]
        self._layout = model.layout
        self._halt = halt
        self._arcs = arcs
        self._costs = arcs.source
        in_integers = arcs.located is None and arcs.matrix.dtype.kind == "i"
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
            mates=arc_rule.mates_of(arcs.together, arcs.n),
            constrained=constrained,
        )

    def _build(self, layout: Layout) -> Array:
        """The rule's route, with both its ends written out."""
        head = layout.head or (arc_rule.FREE_END,)
        tail = head if layout.cycle else layout.tail or (arc_rule.FREE_END,)
        route = np.concatenate([head, layout.free, tail])
        if self._is_dense and layout.head:
            matrix, column_sums = self._arcs.matrix, self._arcs.columns
            filled = arc_rule.build_dense(matrix, column_sums, self._state.cost_sums, route, self._halt)
            if filled < len(route):
                route[filled:-1] = layout.free[~np.isin(layout.free, route[:filled])]
        else:
            arc_rule.build(self._costs, self._state, route, self._halt)
        return route

    def route(self, start: int | None, passes: Array, wrap: bool) -> RankedOrder:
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
    """The router for any objective. Its segments never wrap, as turning a cycle may change its cost."""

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
        return score[:2], order


def _segment_slots(layout: Layout, passes: Array) -> Iterator[tuple[int, int]]:
    """The range of slots between the ends of each segment that has something to reorder."""
    for stride, length, count in passes.tolist():
        for k in range(count):
            lo = layout.lo + k * stride
            hi = min(lo + length - 1, layout.hi)
            if hi - lo > 1:
                yield lo, hi
