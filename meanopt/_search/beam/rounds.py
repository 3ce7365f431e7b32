"""The priced beam as a search. Each round sweeps once on every worker, and refits the prices to what it found."""

import functools
import math

import numpy as np

from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._jit.simd import BATCH_SIZE
from meanopt._mean.beam.course import Course
from meanopt._mean.beam.nodes import most_nodes
from meanopt._mean.beam.prices import Pricing, Style
from meanopt._mean.beam.sweep import Scope, sweep
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial
from meanopt._model.score import Score
from meanopt._search.beam.styles import Styles
from meanopt._search.paper import Starts
from meanopt._search.run.run import Run

MEMORY = 2**28  # Bytes for the sweeps of all workers together.
GROWTH = 0.09  # A round may take this share of all before it. Prices must follow as the beam widens.
FEWEST_ROUNDS = 400  # A beam is thinned if the budget would not pay for so many at its narrowest.

# Seconds, roughly. Where the result must not depend on the clock, these stand in for it.
FIT, FIT_PER_ITEM = 1e-3, 2e-5  # To fit prices.
CALL, CALL_PER_ROW, CALL_PER_PAIR = 1e-7, 1e-8, 2e-9  # To try an item in a block.
GLANCE = 5e-9  # To pass over it.


def shortest_round(m: int) -> float:
    """The seconds that a round takes, however thin."""
    return FIT + FIT_PER_ITEM * m + GLANCE * m * m / 2


def every_order(m: int) -> int:
    """The width that holds all orders, or one beyond any memory."""
    return math.factorial(min(m, 20))


def openers_of(run: Run, starts: Starts | None) -> Array:
    items = np.arange(run.model.names.n)
    return np.isin(items, np.array(starts) if starts else items)


class Rounds:
    """Compiles the beam for a model that has a course.

    Attributes:
        styles: Chooses the style of each sweep's prices.
        widest: The width that memory allows, or that holds every order.
        spent: The seconds that it has used.
        records: Those seconds, and its best score, after each round.
    """

    def __init__(self, run: Run, starts: Starts | None, budget: float, by_clock: bool) -> None:
        """The budget is in seconds: those of the clock, or else those that the work should take."""
        model, layout = run.model, run.model.layout
        self._run, self._by_clock, self._course = run, by_clock, Course(model)
        self._judge = Evaluator(model.moves_of(model.parts), layout.size, layout.cycle, run.over)
        self._whole = Partial(model.fallback(), layout.lo, layout.hi, layout.cycle)
        self._openers, self._m = openers_of(run, starts), len(layout.free)
        self._pricing = run.call(Pricing, self._course, self._whole, run.rng, run.halt)
        self.styles = Styles(self._pricing.settings)
        pairs = len(self._course.track.pairs) * self._m
        call = CALL + CALL_PER_ROW * self._course.rows + CALL_PER_PAIR * pairs
        self._block = call * self._m**2 / 2  # Seconds for each block of width, unthinned.
        self._thinning = max(1, math.ceil(FEWEST_ROUNDS * self._block / max(budget, 1e-3)))
        self._pace = self._block / self._thinning  # The same in the last round.
        self.widest = min(most_nodes(self._course, MEMORY // run.workers), every_order(self._m))
        self.spent = 0.0
        self.records: list[tuple[float, Score]] = []

    def next_width(self, left: float) -> int:
        """As wide as the rounds so far have earned, and as these seconds allow."""
        blocks = min(GROWTH * self.spent, left) / self._pace
        return min(self.widest, BATCH_SIZE * max(1, int(blocks)))

    def score(self, order: Array) -> Score:
        cost, violation = self._judge.call(total, order)
        return Score(violation, cost)

    def learn(self, order: Array) -> None:
        self._pricing.learn(order, feasible=not self.score(order).violation)

    def _sweep(self, style: Style, scope: Scope) -> Array:
        return sweep(self._course, self._pricing.prices(style), self._whole, scope, self._run.halt)

    def play(self, width: int) -> None:
        run, began, blocks = self._run, self._run.clock.elapsed, -(-width // BATCH_SIZE)
        thinning = math.ceil(self._thinning / math.sqrt(blocks))  # More time goes to both width and choice.
        scope = Scope(width, thinning, self._openers)
        styles = [self.styles.draw() for _ in range(run.workers)]
        orders = run.gather([functools.partial(self._sweep, style, scope) for style in styles])
        seconds = run.clock.elapsed - began if self._by_clock else blocks * self._block / thinning
        self._pace = seconds / blocks
        scores = [score for _, score in self.records[-1:]]
        for style, order in zip(styles, orders, strict=True):
            scores.append(score := self.score(order))
            run.offer(order, score)
            if not run.over() and self.styles.note(style, score):
                self._pricing.learn(order, feasible=not score.violation)
        self.spent += run.clock.elapsed - began if self._by_clock else seconds + shortest_round(self._m)
        self.records.append((self.spent, min(scores)))
