"""The general search: rounds of annealing from the best order, sized to the budget."""

import functools
import math
from typing import Any

import numpy as np

from meanopt._arrays import Array
from meanopt._errors import InputError
from meanopt._layout import Layout
from meanopt._random import stream
from meanopt.search._anneal import PERIOD, STATE, WHEEL, Arms, Chain, anneal, recount, review
from meanopt.search._paper import Starts, build_routes
from meanopt.search._proposals import REMEMBERED, Tour, arms_for
from meanopt.search._run import Run
from meanopt.terms._evaluator import Evaluator, total
from meanopt.terms._term import Score

HOT, COLD = 0.03, 0.001
FIRST, GROWTH, LONGEST = 30, 4, 3000
SWEEPS = 24
STEER = 60
MOVES_PER_ITEM = 10  # In one iteration.


def _successor_lists(layout: Layout) -> tuple[Array, Array]:
    """The precedences that do not follow from others, grouped by first item."""
    reachable: dict[int, int] = {}
    direct: list[list[int]] = [[] for _ in range(layout.names.n)]
    order = layout.following(layout.free).tolist()
    rank = {item: k for k, item in enumerate(order)}
    for item in reversed(order if layout.precedences else []):
        reachable[item] = 0
        for later in sorted(layout.successors.get(item, ()), key=rank.__getitem__):
            if not reachable[item] >> later & 1:
                direct[item].append(later)
                reachable[item] |= reachable[later] | 1 << later
    return np.array([later for row in direct for later in row], np.int64), np.cumsum([0, *map(len, direct)])


class _Walker:
    """One worker's chain and evaluator."""

    def __init__(self, run: Run, evaluator: Evaluator, successors: tuple[Array, Array]) -> None:
        layout, self.evaluator, self.halt = run.model.layout, evaluator, run.halt
        order, n = layout.around(layout.free), layout.names.n
        followers = run.rng.choice(order, (n, REMEMBERED))
        runs = np.zeros((16, 3), np.int64)
        tour = Tour(order, np.zeros(n, np.int64), followers, runs, stream(run.rng), layout.lo, layout.hi)
        kinds = arms_for(len(layout.free))
        arms = Arms(kinds, kinds[:, 1] * 4.0, np.ones(len(kinds)), np.zeros(WHEEL, np.int16))
        review(arms)
        state = np.zeros(4, STATE).view(np.recarray)
        scratch = np.zeros((2, len(order)))
        self.chain = Chain(tour, arms, state, order.copy(), order.copy(), scratch, *successors)
        self.state: Any = state[0]
        self.state.sweeps = SWEEPS if evaluator.has_insertions and not layout.precedences else 0

    def restart(self, order: Array) -> None:
        self.chain.tour.order[:] = order
        self.state.best_violation = math.inf
        self.evaluator.call(recount, self.chain)

    def advance(self, periods: int) -> None:
        self.evaluator.call(anneal, self.chain, periods, self.halt)

    @property
    def best(self) -> tuple[float, float]:
        return self.state.best_violation, self.state.best_cost


class _Search:
    def __init__(self, run: Run) -> None:
        model, layout = run.model, run.model.layout
        hooks, successors = model.hooks(model.parts), _successor_lists(layout)
        self.run, self.m = run, len(layout.free)
        self.judge, *others = (Evaluator(hooks, layout.size, layout.cycle, run.over) for _ in range(run.workers + 1))
        self.walkers = [_Walker(run, evaluator, successors) for evaluator in others]
        self.offered = (math.inf, math.inf)
        self.rate = 0.0  # Periods a second.
        self.left = self._budget() / PERIOD

    def _budget(self) -> float:
        run, m = self.run, self.m
        if run.iterations is not None:
            return run.iterations * MOVES_PER_ITEM * m / run.workers
        if run.timed:
            return math.inf
        if self.judge.in_python:
            return min(150 * m * m, 100_000)
        moves = max(min(2000 * m * m, 1e9 / m), 200 * m)
        return moves / (1 + m / 8) if self.walkers[0].state.sweeps else moves

    def _score(self, order: Array) -> Score:
        cost, violation = self.judge.call(total, order)
        return Score(violation, cost)

    def take_suggestions(self) -> None:
        run, layout = self.run, self.run.model.layout
        for _, term in run.model.objective._summands():
            for suggestion in term.suggest():
                order = np.asarray(suggestion)
                if not np.array_equal(np.sort(order), np.arange(term.n)):
                    raise InputError(f"{type(term).__name__}.suggest must yield orders of all {term.n} items.")
                order = layout.following(order.astype(np.int64))
                run.offer(order, self._score(order) if run.best and not self.judge.in_python else None)
                if run.over():
                    return

    def start_by_rule(self, starts: Starts | None) -> None:
        """Build a mean route with as many samples as a twentieth of the budget pays for."""
        run, m = self.run, self.m
        evaluations = self.left * PERIOD / 20
        if run.timed:
            began, order = run.clock.elapsed, self.walkers[0].chain.tour.order
            self._score(run.model.layout.following(order))
            evaluations = min(evaluations, run.remaining / 20 / (run.clock.elapsed - began + 1e-9) * 4)
        samples = int(min(16, evaluations / (m * m)))
        if starts or samples or run.model.closed_form:
            with run.share(0.5 if starts else 0.15):
                build_routes(run, "mean", starts or [None], max(samples, 1))

    def set_scales(self, order: Array) -> None:
        """A first temperature and penalty, from a few exchanges of neighbours. Steering does the rest."""
        layout, base = self.run.model.layout, self._score(order)
        changes = []
        with self.run.share(0.05):
            for slot in self.run.rng.integers(layout.lo, layout.hi - 1, 16):
                trial = order.copy()
                trial[slot : slot + 2] = layout.arrange(order[slot : slot + 2][::-1])
                changes.append(np.subtract(self._score(trial)[:2], base[:2]))
        violation, cost = (
            np.median(column[column > 0]) if column.any() else abs(whole) / self.m or 1.0
            for column, whole in zip(np.abs(changes).reshape(-1, 2).T, base[:2], strict=True)
        )
        for walker in self.walkers:
            walker.state.temperature, walker.state.penalty = cost / 100, cost / violation

    def _advance(self, periods: int) -> None:
        run, began = self.run, self.run.clock.elapsed
        try:
            run.gather([functools.partial(w.advance, periods) for w in self.walkers], self.judge.in_python)
        finally:
            best = min(self.walkers, key=lambda walker: walker.best)
            if best.best < self.offered:
                self.offered, order = best.best, best.chain.best
                run.offer(order, Score(*best.best) if self.judge.in_python else self._score(order))
        self.left -= periods
        rate = periods / max(run.clock.elapsed - began, 1e-6)
        self.rate = 0.7 * self.rate + 0.3 * rate if self.rate else rate

    def _slice(self) -> float:
        """Periods between two looks at the clock. It must not depend on the clock unless the result may."""
        if self.run.timed and self.run.iterations is None:
            return max(self.rate * min(0.02, self.run.time_limit / 50), 1)
        return 4 if self.judge.in_python else max(4, 100_000 // self.m)

    def _affordable(self) -> float:
        return min(self.left, self.rate * self.run.remaining if self.run.timed and self.rate else math.inf)

    def cool(self, order: Array, length: float, hot: float, cold: float) -> None:
        """One round of `length` periods, or of all that are left, from activity `hot` down to `cold`."""
        run, done = self.run, 0.0
        run.gather([functools.partial(w.restart, order) for w in self.walkers], self.judge.in_python)
        progress = 0.0
        while progress < 1 and self.left > 0 and not run.over():
            ahead = max(1.0, min(length - done, self._affordable()))
            periods = math.ceil(min(ahead, self._slice()))
            target = hot * (cold / hot) ** progress
            for walker in self.walkers:
                state = walker.state
                state.target, state.decay = target, (cold / target) ** (1 / ahead)
                state.gain = min(0.3, STEER / ((done + ahead) * PERIOD * target))
            self._advance(periods)
            done += periods
            progress = 1 if done >= length else progress + (1 - progress) * min(periods / ahead, 0.9)

    def solve(self) -> None:
        run, unit = self.run, self.m * self.m / PERIOD
        if run.best is None:
            run.offer(run.model.layout.following(run.model.layout.free))
        assert run.best is not None
        self.set_scales(run.best.order)
        self.cool(run.best.order, min(unit, 50, self.left / 10), COLD, COLD)
        length = FIRST * unit
        while self.left > 0 and not run.over():
            planned = length if self._affordable() > 2 * length else math.inf
            self.cool(run.best.order, planned, HOT, COLD)
            length = min(length * GROWTH, LONGEST * unit)


def search(run: Run, starts: Starts | None) -> None:
    search = _Search(run)
    run.prove(run.model.bound())
    with run.share(0.5):
        search.take_suggestions()
    if not run.over():
        search.start_by_rule(starts)
    if not run.over():
        search.solve()
