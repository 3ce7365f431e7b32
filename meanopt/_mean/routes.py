"""One route of the paper from one start: built by the rule, then improved piece by piece."""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from meanopt._evaluation.random import new_rng_state
from meanopt._mean import arc_rule
from meanopt._mean.completions import Completions
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout, Partial
from meanopt._objective.model import Model


class Router(Protocol):
    """One thread uses a router at a time."""

    def route(self, start: int | None, passes: Array, wrap: bool) -> tuple[tuple[float, float], Array]:
        """An order, after a key that sorts orders from best to worst."""


class ArcRouter:
    """The compiled router, for a tour."""

    def __init__(self, model: Model, halt: Array) -> None:
        self.layout, self.halt, self.arcs = model.layout, halt, model.tour_costs[1]
        arcs, size = self.arcs, model.layout.size + 2
        self.source = arcs.source
        exact = arcs.located is None and arcs.matrix.dtype.kind == "i"
        if exact and arcs.largest * arcs.n >= 2**60:
            self.source, exact = arcs.matrix.astype(np.float64), False
        constrained = arcs.forbids or len(arcs.together) > 0
        self.dense = (
            exact and not constrained and self.layout.size == arcs.n and arcs.largest * arcs.n**2 < 2**58
        )
        cost = np.empty(size, np.int64 if exact else np.float64)
        mates = arc_rule.mates_of(arcs.together, arcs.n)
        self.sums = arc_rule.Sums(cost, np.empty(size, np.int64), mates, constrained)

    def route(self, start: int | None, passes: Array, wrap: bool) -> tuple[tuple[float, float], Array]:
        layout = self.layout if start is None else self.layout.with_start(start)
        first = layout.head or (-1,)
        route = np.concatenate([first, layout.free, first if layout.cycle else layout.tail or (-1,)])
        if self.dense and layout.head:
            arcs = self.arcs
            filled = arc_rule.build_dense(arcs.matrix, arcs.columns, self.sums.cost, route, self.halt)
            if filled < len(route):
                route[filled:-1] = layout.free[~np.isin(layout.free, route[:filled])]
        else:
            arc_rule.build(self.source, self.sums, route, self.halt)
        if len(passes):
            ring = wrap and layout.cycle
            arc_rule.improve(self.source, self.sums, route, passes, ring, route.copy(), self.halt)
        key = arc_rule.length(self.source, self.sums, route)
        if layout.cycle:
            return key, route[:-1] if route[0] == first[0] else np.roll(
                route[:-1], -np.argmax(route == first[0])
            )
        return key, route[route >= 0]


class TermRouter:
    """The router for any objective. Its windows never wrap, as turning a cycle may change its cost."""

    def __init__(self, completions: Completions, seed: int) -> None:
        self.completions, self.model, self.seed = completions, completions.model, seed

    def route(self, start: int | None, passes: Array, wrap: bool) -> tuple[tuple[float, float], Array]:
        layout = self.model.layout if start is None else self.model.layout.with_start(start)
        rng = new_rng_state(np.random.default_rng([self.seed, start or 0]))
        order = self.completions.route(
            Partial(layout.between_ends(layout.free), layout.lo, layout.hi, layout.cycle), rng
        )
        if self.completions.over():  # The route may be unfinished, and scoring it slow.
            return (math.inf, math.inf), order
        score = self.model.score(order)
        for lo, hi in _pieces(layout, passes, self.completions.over):
            trial = self.completions.route(Partial(order, lo, hi, layout.cycle), rng)
            if not np.array_equal(trial, order) and (better := self.model.score(trial)) < score:
                order, score = trial, better
        return score[:2], order


def _pieces(layout: Layout, passes: Array, over: Callable[[], bool]) -> Iterator[tuple[int, int]]:
    for step, size, count, last in passes.tolist():
        for k in range(count):
            lo = layout.lo + k * step
            hi = min(lo + (last if k == count - 1 else size) - 1, layout.hi)
            if over():
                return
            if hi - lo > 1:
                yield lo, hi
