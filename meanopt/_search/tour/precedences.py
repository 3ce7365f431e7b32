"""Turns a good tour that ignores the precedences into one that keeps them, in O(n) memory.

A tour passes close to itself in many places. Reconnecting it there costs little and reorders whole stretches, so
the cheapest such moves mend most precedences. The price rises until all are mended.
"""

import math

import numpy as np

from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._objective.model import Model
from meanopt._search.run.run import Run
from meanopt._search.tour.costs import Encoding, edge_costs
from meanopt._search.tour.mending import BROKEN, Line, new_line, rework

FEWEST_ITEMS = 150  # Below this, annealing does as well.
MOST_TIED = 0.2  # The share of the items with a precedence, above which annealing does better...
MOST_ANNEALED = 2000  # ...up to this many items.
FIRST_PRICE, PRICE_GROWTH = 0.25, 2  # In typical edges. Slower growth mends more cheaply, and takes longer.
TRIED = 3000  # Nodes from which moves are tried at each price.
MENDING = 0.4  # The most of the time left that cheap mending takes. The descent after it matters more.
PROGRESS = 0.9  # A price stays while each round leaves no more than this share broken.
KICKS = 10  # In one iteration.


def _binding(layout: Layout) -> Array:
    """The precedences that the fixed ends do not keep anyway."""
    return layout.precedence_pairs[np.isin(layout.precedence_pairs, layout.free).all(axis=1)]


def _in_laps(layout: Layout, order: Array) -> Array:
    """Go along an order again and again, and each time take the items that wait for no other."""
    slot, lap = np.zeros((2, layout.names.n), np.int64)
    slot[order] = np.arange(len(order))
    ranked = layout.closest_allowed(order)
    for item in ranked[layout.has_precedence[ranked]].tolist():
        if later := layout.successors.get(item):
            lap[later] = np.maximum(lap[later], lap[item] + (slot[later] < slot[item]))
    return layout.closest_allowed(order[np.argsort(lap[order], kind="stable")])


def suits(model: Model) -> bool:
    """Whether the tour engine should take a model with precedences."""
    layout = model.layout
    if not model.is_arcs or layout.size < FEWEST_ITEMS:
        return False
    return layout.size > MOST_ANNEALED or len(np.unique(_binding(layout))) <= MOST_TIED * layout.size


def relaxed_share(model: Model) -> float:
    """The share of the budget for the tour without precedences. The more there are, the less of it survives."""
    return max(0.3, 0.9 - 0.01 * len(_binding(model.layout)))


class Mender:
    def __init__(self, run: Run, code: Encoding, near: Array) -> None:
        self.run, self.code, self.near, self.layout = run, code, near, code.layout
        self.stride, self.hubs = 1 + code.doubled, int(not code.layout.cycle)
        self.arcs = self.stride * code.node[_binding(self.layout)]

    def _line(self, order: Array) -> Line:
        code, layout, stride = self.code, self.layout, self.stride
        nodes = np.r_[np.full(self.hubs, code.size - 1), code.node[order]]
        nodes = np.add.outer(stride * nodes, np.arange(stride, dtype=np.int64)).ravel()
        cuts = stride * max(1, self.hubs + layout.lo), stride * (self.hubs + layout.hi)
        return new_line(nodes, self.arcs, self.near, cuts, stride, self.run.rng)

    def _order(self, line: Line) -> Array:
        return self.code.items[line.nodes[:: self.stride][self.hubs :] // self.stride]

    def _rework(self, line: Line, nodes: Array, price: float = 0, kicks: int = 0) -> None:
        self.run.call(rework, self.code.costs, line, nodes.astype(np.int64), int(price), kicks, self.run.halt)

    def mend(self, tour: Array) -> None:
        """Offer an order near this tour. What cheap moves leave broken is mended by putting items off."""
        run, code = self.run, self.code
        line = self._line(code.unmended(tour))
        lengths = edge_costs(code.costs, tour, np.roll(tour, -1))
        lengths = lengths[(lengths > 0) & (lengths < code.violation)]
        price = max(1.0, FIRST_PRICE * np.median(lengths)) if len(lengths) else 1.0
        with run.phase(MENDING):
            while line.counts[BROKEN] and price < code.violation / code.size and not run.over():
                before = line.counts[BROKEN]
                self._rework(line, run.rng.permutation(code.n)[:TRIED], price)
                price *= PRICE_GROWTH if line.counts[BROKEN] > PROGRESS * before else 1
        order = self._order(line)
        mended = self._line(
            min(self.layout.closest_allowed(order), _in_laps(self.layout, order), key=run.model.score)
        )
        self._rework(mended, np.arange(code.n))
        run.offer(self._order(mended))

    def kick(self, iterations: float) -> None:
        """Improve the run's best order."""
        run = self.run
        assert run.best is not None
        line, left = self._line(self.layout.closest_allowed(run.best.order)), iterations * KICKS
        self._rework(line, line.nodes)
        run.offer(self._order(line))
        while left > 0 and not run.over():
            kicks = math.ceil(min(left, max(2000, self.code.n // 4)))
            self._rework(line, line.nodes[:0], kicks=kicks)
            run.offer(self._order(line))
            left -= kicks
