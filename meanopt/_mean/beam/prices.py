"""Prices for the open slots of an order. They begin with random orders, and then learn from good ones."""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.batches import COST, PREV, VIOLATION, new_batches
from meanopt._jit.simd import BATCH_SIZE
from meanopt._mean.beam.course import Course
from meanopt._mean.beam.guide import Prices, no_bend
from meanopt._mean.beam.item_prices import item_prices
from meanopt._mean.beam.probes import trace, try_items
from meanopt._mean.beam.state_prices import StatePrices, graded
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial

STAGES = 32  # More follow the depth more closely, and take longer to fit.
TABLE = 2**20  # There are fewer if the reduced costs would number more than this.
SAMPLES = 4  # Random orders to begin with.
PRIOR = 5  # Together they count as this many good ones.
MEMORY = 60  # Averages reach back over about this many orders. Fewer make the prices swing.
DOUBT = 4  # After this many orders, the differences between slopes are half believed.
STRICTER, LAXER = 3.0, 1.5  # What the price of violation changes by after an infeasible and a feasible order.


class Style(NamedTuple):
    """How measurements become prices. No one style suits all costs."""

    beta: float = 3.0  # 0 is the plain mean. More leans to the best completions.
    shrink: float = 0.2  # How far the prices of state move towards their average.
    bend: float = 0.15  # The charge for straying from the usual states.
    strictness: float = 1.0  # How much dearer a violation is than the mere prospect of one.


def _typical(sizes: Array) -> float:
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0


class Pricing:
    """Any number of threads may ask for prices at once, but none while it learns.

    Attributes:
        settings: Those of a `Style` that make a difference here.
    """

    @np.errstate(all="ignore")
    def __init__(self, course: Course, partial: Partial, rng: np.random.Generator, halt: Array) -> None:
        self._course, self._partial, self._halt = course, partial, halt
        edges = graded(len(partial.free), 1 + min(STAGES, max(4, TABLE // (BATCH_SIZE * len(partial.free)))))
        self._sizes, self._depths = np.diff(edges), (edges[:-1] + edges[1:] - 1) // 2
        self._contexts = new_batches(len(self._sizes), course.rows)
        self._seen = self._oldest = 0
        samples = [partial.order.copy() for _ in range(SAMPLES)]
        for order in samples:
            order[partial.lo : partial.hi] = course.layout.sort_topologically(rng.permutation(partial.free))
        self._state = StatePrices(course, partial, self._depths, samples)
        for k, order in enumerate(samples):
            self._state.learn(order, 1 / (k + 1), halt)
            self._lanes[..., k::SAMPLES] = self._states(order)[..., None]
        spent = trace(course, samples[0], np.arange(partial.lo, partial.hi + 1), np.array([COST, VIOLATION]))
        costs, violations = np.abs(np.diff(spent, axis=0)).T
        self._penalty = _typical(costs) / _typical(violations)
        self.settings = ["beta"]
        self.settings += ["shrink", "bend"] if len(self._state.rows) > 1 else []
        self.settings += ["strictness"] if violations.any() else []

    @property
    def _lanes(self) -> Array:
        return self._contexts.reshape(len(self._sizes), -1, BATCH_SIZE)

    def _states(self, order: Array) -> Array:
        """An order's context at each stage, with nothing spent yet."""
        states = trace(self._course, order, self._partial.lo + self._depths, np.arange(self._course.rows))
        states[:, [COST, VIOLATION]] = 0
        return states

    @np.errstate(all="ignore")
    def learn(self, order: Array, feasible: bool) -> None:
        """Take in a good order. It replaces the oldest among the contexts."""
        self._penalty = min(
            1e100, max(1e-100, self._penalty / LAXER if feasible else self._penalty * STRICTER)
        )
        self._state.learn(order, 1 / min(MEMORY, self._seen + PRIOR + 1), self._halt)
        copies = max(1, BATCH_SIZE // (2 * self._seen + 2))  # The first few crowd the random orders out.
        self._lanes[..., (self._oldest + np.arange(copies)) % BATCH_SIZE] = self._states(order)[..., None]
        self._oldest, self._seen = self._oldest + copies, self._seen + 1

    @np.errstate(all="ignore")
    def prices(self, style: Style) -> Prices:
        n, free, count = self._course.layout.names.n, self._partial.free, len(self._sizes)
        trust = (self._seen + 1) / (self._seen + 1 + DOUBT)
        state = self._state.prices(self._penalty, 1 - trust * (1 - style.shrink))
        stages, items, rows = np.repeat(np.arange(count), self._sizes), np.zeros((count, n)), self._state.rows
        bend = self._state.bend(state, style.bend) if style.bend and len(rows) > 1 else no_bend(n, count)
        prices = Prices(stages, self._penalty, rows, state, items, bend)
        table = try_items(self._course, prices, self._contexts, free, self._halt)
        np.copyto(table, np.nan, where=self._lanes[:, PREV, None] == free[:, None])  # No item follows itself.
        items[:, free] = item_prices(table, self._sizes, style.beta)
        return prices._replace(penalty=style.strictness * self._penalty)
