"""What the walkers descend in place of the cost, where the shape of a step function offers something better.

The shape is read from a few random orders, so it is a guess. Every order is judged by the true cost before the run
sees it, and a guide that is caught out gives way to the plain cost.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from typing_extensions import override

from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._evaluation.max_plus import max_plus_moves
from meanopt._evaluation.max_plus_detection import detect_recurrences
from meanopt._evaluation.moves import Moves
from meanopt._evaluation.stepwise_moves import StepwiseMoves
from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._search.run.run import Run
from meanopt._terms.part import Part

Hooks = Sequence[tuple[Part, Moves | None]]
SAMPLES = 8  # Random orders from which a shape is read. More are surer, and delay the search.
BUSY = 0.3  # Where a step moves fewer of the clocks, copying heads and tails takes longer than walking.
LARGEST = (
    1_000_000  # Words in all the states of an order. With more, reading a shape would hold up the search.
)
TILT = 0.5  # How much more a cost counts in the first slot than in the last. More is steeper, and less true.
DEPTH = 0.1  # How far a loose level lies below the best order, against how far that is below a random one.
LEAN = 0.3  # The spread of the final state's share, against that of the cost.


def close(a: float | Array, b: float | Array) -> bool:
    return bool(np.all(np.abs(a - b) <= 1e-9 * np.maximum(np.abs(a), np.abs(b))))


class Guide:
    """The cost itself, by these moves.

    Attributes:
        goal: What a walker's order must cost for the guide to need aiming again.
        version: Changes whenever orders come to cost something else.
        flat: The share of moves that must change nothing, for its loose form to be worth a try.
    """

    goal, version, flat = -math.inf, 0, math.inf

    def __init__(self, hooks: Hooks) -> None:
        self.hooks = hooks

    def aim(self, best: Array, loose: bool) -> None:
        """Take note of the run's best order. A `loose` guide may be smoother, and less true."""

    def fit(self, memory: Array) -> None:
        """Bring a walker's memory of the last part in line with the aim."""

    def reached(self, best: Array) -> bool:
        """Called when a walker has met the goal, with the run's best order. Says whether the guide still holds."""
        return True

    def holds(self, guided: Score, true: Score) -> bool:
        """Whether the guide's score of an order fits the true one."""
        return True


class Clocks(Guide):
    """The same cost, by heads and tails."""

    @override
    def holds(self, guided: Score, true: Score) -> bool:
        return close(guided.cost, true.cost) and close(guided.violation, true.violation)


class Slope(Guide):
    """On a plateau, prefers to pay later, and to end in a smaller state."""

    flat = 0.15

    def __init__(self, hooks: Hooks, walk: StepwiseMoves, tilt: float, weights: Array) -> None:
        super().__init__(hooks)
        self._walk, self._tilt, self._weights, self._loose = walk, tilt, weights, False

    @override
    def aim(self, best: Array, loose: bool) -> None:
        self._loose = loose

    @override
    def fit(self, memory: Array) -> None:
        self._walk.set_tilt(memory, self._tilt * self._loose, self._weights * self._loose)


class Peak(Guide):
    """For a cost that is a running maximum: the sum of each step's excess over a level below the best order's.

    The level drops faster while the walkers keep meeting it, and draws near the best when they do not.
    """

    flat = 0.0

    def __init__(
        self, hooks: Hooks, walk: StepwiseMoves, word: int, peak: Callable[[Array], float], peaks: Array
    ) -> None:
        super().__init__(hooks)
        self._walk, self._word, self._peak, self._usual = walk, word, peak, peaks.mean()
        self._grain = grain = 1.0 if np.all(peaks % 1 == 0) else 1e-6 * np.ptp(peaks)
        self._margin, self._best, self._level = grain, math.inf, math.inf
        self.goal = 1e-3 * grain * hooks[-1][0].cost

    @override
    def aim(self, best: Array, loose: bool) -> None:
        depth = DEPTH * (self._usual - self._peak(best)) * loose
        self._margin = self._grain * max(1, depth // self._grain)
        self._lower(best)

    def _lower(self, best: Array) -> None:
        self._best = self._peak(best)
        self.version += self._level != self._best - self._margin
        self._level = self._best - self._margin

    @override
    def fit(self, memory: Array) -> None:
        self._walk.set_initial(memory, self._word, self._level)

    @override
    def reached(self, best: Array) -> bool:
        before, self._margin = self._best, 2 * self._margin
        self._lower(best)
        return self._best != before


class _Reader:
    """Walks orders with the last part alone, to see its states."""

    def __init__(self, run: Run, hooks: Hooks, walk: StepwiseMoves) -> None:
        layout = run.model.layout
        self.run, self.hooks, self.walk = run, hooks, walk
        self.orders = [layout.closest_allowed(run.rng.permutation(layout.free)) for _ in range(SAMPLES)]
        self._own = self._alone(walk)
        self.costs, self.violations = np.transpose([self._own.call(total, order) for order in self.orders])
        self.finals = np.array([self.states(order)[-1] for order in self.orders])

    def _alone(self, moves: Moves) -> Evaluator:
        layout = self.run.model.layout
        return Evaluator([(Part(self.hooks[-1][0].term), moves)], layout.size, layout.cycle, self.run.over)

    def states(self, order: Array) -> Array:
        self._own.call(total, order)
        return self.walk.states(self._own.memories[0])

    def _with(self, moves: Moves) -> Hooks:
        return [*self.hooks[:-1], (self.hooks[-1][0], moves)]

    def _score_word(self) -> int | None:
        """A word of the final state that the cost rises with, on a straight line."""
        rises, gains = self.finals - self.finals[0], self.costs - self.costs[0]
        far = np.abs(gains).argmax()
        for word in np.flatnonzero(rises[far] * gains[far] > 0):
            if np.allclose(rises[:, word] * gains[far] / rises[far, word], gains, 0, 1e-9 * abs(gains[far])):
                return int(word)
        return None

    def peak(self) -> Guide | None:
        """Start the word higher. A running maximum then never shows less, and nothing else changes."""
        if any(part.cost for part, _ in self.hooks[:-1]) or (word := self._score_word()) is None:
            return None
        raised = self._alone(self.walk)
        for order in self.orders:
            states = self.states(order)
            level = np.floor((states[1, word] + states[-1, word]) / 2)
            self.walk.set_initial(raised.memories[0], word, level)
            try:
                raised.call(total, order)
            except ValueError:  # A step need not take such a state.
                return None
            found = self.walk.states(raised.memories[0])
            for walked in (found, states):
                walked[:, word] = np.maximum(walked[:, word], level)
            if not np.array_equal(found, states):
                return None
        held = self.walk.excess_over_level(word)
        return Peak(
            self._with(held), held, word, lambda order: self.states(order)[-1, word], self.finals[:, word]
        )

    def clocks(self) -> Guide | None:
        layout, states = self.run.model.layout, self.states(self.orders[0])
        counted = np.all(self.finals <= self.costs[:, None] + 1e-9 * np.abs(self.costs[:, None]), axis=0)
        if layout.cycle or self.violations.any() or not counted.any() or np.any(states[1:] < states[:-1]):
            return None
        if np.mean(states[1:] != states[:-1]) < BUSY or not close(
            self.finals[:, counted].max(axis=1), self.costs
        ):
            return None
        recipes = self.run.call(
            detect_recurrences, self.walk, self.orders[0], np.abs(states).max(), self.run.halt
        )
        if recipes is None:
            return None
        moves = max_plus_moves(recipes, states[0], counted, layout.size)
        trial = self._alone(moves)
        costs = np.array([trial.call(total, order)[0] for order in self.orders])
        return Clocks(self._with(moves)) if close(costs, self.costs) else None

    def slope(self) -> Guide:
        spreads = self.finals.std(axis=0)
        varied = (spreads > 1e-9 * np.abs(self.finals).max(axis=0)) & (spreads < 2**40)
        weights = np.where(varied, LEAN * self.costs.std() / np.where(varied, spreads, 1), 0)
        return Slope(self.hooks, self.walk, TILT / len(self.orders[0]), weights / max(1, varied.sum()) ** 0.5)


def guide_for(run: Run, hooks: Hooks) -> Guide:
    part, walk = hooks[-1]
    if not isinstance(walk, StepwiseMoves) or part.cost <= 0 or walk.memory.size > LARGEST:
        return Guide(hooks)
    reader = _Reader(run, hooks, walk)
    return reader.peak() or reader.clocks() or reader.slope()
