"""The general search: rounds of annealing from the best order, sized to the budget."""

import functools
import math
from typing import Any

import numpy as np

from meanopt._arrays import Array
from meanopt._errors import InputError
from meanopt._layout import Layout
from meanopt._random import stream
from meanopt.search._anneal import PERIOD, STATE, STREAK, WHEEL, Arms, Chain, Links, anneal, recount, review
from meanopt.search._paper import Starts, build_routes
from meanopt.search._proposals import REMEMBERED, SCAN_ITEM, Tour, arms_for, typical
from meanopt.search._run import Run
from meanopt.terms._evaluator import Evaluator, total
from meanopt.terms._term import Score

P = dict(hot=0.25, cold=0.015, tail=0.25, drop=30, pool=6, len=10, init=1, stall=5, warm=0.03, crowd=0, mode=0, wlo=0.2, whi=0.8, vary=2, scan=4, power=0.5, floor=0.1, beta=1, link=2, pen=1, gain=300)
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
                direct[later].append(item)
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
        kinds = arms_for(len(layout.free), evaluator.scans)
        shapes = [typical(*arm, len(layout.free)) for arm in kinds.tolist()]
        work, worth = np.array([evaluator.work(*shape) for shape in shapes]), np.array([min(s[1], k[1] / 2 + 4) for s, k in zip(shapes, kinds)]) ** P["beta"]
        worth[(kinds[:, 0] >= 7) & (kinds[:, 0] < 10)] *= P["link"]
        worth[kinds[:, 0] >= 10] *= P["scan"]
        work[kinds[:, 0] < SCAN_ITEM] *= STREAK
        ones = np.ones(len(kinds))
        arms = Arms(kinds, work, worth, 4 * ones, ones, ones.copy(), np.zeros(WHEEL, np.int16))
        review(arms, P["power"], P["floor"])
        state = np.zeros(4, STATE).view(np.recarray)
        scratch = np.zeros((2, len(order)))
        self.chain = Chain(tour, arms, state, order.copy(), order.copy(), scratch, Links(*successors))
        self.state: Any = state[0]
        self.state.power, self.state.floor = P["power"], P["floor"]
        self.state.cycle = layout.cycle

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
        return moves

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

    def sample(self) -> None:
        layout, scores = self.run.model.layout, []
        for _ in range(8):
            scores.append(self._score(layout.following(self.run.rng.permutation(layout.free)))[:2])
        self.random = np.mean(scores, axis=0)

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

    def ramp(self, length: float, share: float, start: float, end: float) -> None:
        run, done, progress = self.run, 0.0, 0.0
        reserve = (1 - share) * self.left if self.left < math.inf else 0
        until = (1 - share) * run.remaining if run.timed else 0
        while progress < 1 and self.left > 0 and not run.over():
            timed = self.rate * (run.remaining - until) if run.timed and self.rate else math.inf
            ahead = max(1.0, min(length - done, self.left - reserve, timed))
            periods = math.ceil(min(ahead, self._slice()))
            after = 1 if periods >= ahead else progress + (1 - progress) * periods / ahead
            for walker in self.walkers:
                state = walker.state
                state.temperature = start * (end / start) ** progress
                state.decay = (end / start) ** ((after - progress) / periods)
                state.gain = min(0.1, P["gain"] / (done + ahead))
            self._advance(periods)
            done, progress = done + periods, after

    def cool(self, orders, length: float, hot: float, cold: float):
        run = self.run
        for w, order in zip(self.walkers, orders):
            w.restart(order)
        unit = abs(self.random[1] - run.best.score.cost) / self.m or 1.0
        for walker in self.walkers:
            walker.state.penalty = unit * self.m / (self.random[0] or 1) * P["pen"]
        self.ramp(length * (1 - P["tail"]), 1 - P["tail"], unit * hot, unit * cold)
        for w in self.walkers:
            w.restart(w.chain.tour.order)
        self.ramp(length * P["tail"], 1, unit * cold, unit * cold / P["drop"])
        return [(w.best, w.chain.best.copy()) for w in self.walkers]

    def cross(self, a, b):
        layout, rng = self.run.model.layout, self.run.rng
        width = int(self.m * rng.uniform(P["wlo"], P["whi"]))
        lo = layout.lo + rng.integers(-width // 2, self.m - width // 2)
        lo, hi = max(lo, layout.lo), min(lo + width, layout.hi)
        child = a.copy()
        inside = np.zeros(layout.names.n, bool)
        if P["mode"] == 0:
            inside[a[lo:hi]] = True
            child[lo:hi] = b[inside[b]]
        else:
            inside[b[lo:hi]] = True
            rest = a[~inside[a]]
            child = layout.following(np.concatenate([rest[:lo], b[lo:hi], rest[lo:]]))
        return child

    def solve(self) -> None:
        run, unit = self.run, self.m * self.m / PERIOD
        if run.best is None:
            run.offer(run.model.layout.following(run.model.layout.free))
        assert run.best is not None
        self.sample()
        self.cool([run.best.order], min(4 * unit, 500, self.left / 10), 0.01, 0.001)
        if not P["pool"]:
            self.cool([run.best.order], math.inf, P["hot"], P["cold"])
        length = P["len"] * unit
        while self.left > 0 and not run.over():
            pool = []
            while len(pool) < P["pool"] and not run.over():
                pool += self.cool([run.best.order], length * P["init"], P["hot"], P["cold"])
            stall = 0
            while stall < P["stall"] * P["pool"] and not run.over():
                i, j = run.rng.choice(len(pool), 2, replace=False) if len(pool) > 1 else (0, 0)
                warm = P["warm"] * P["vary"] ** run.rng.uniform(-1, 1)
                (child,) = self.cool([self.cross(pool[i][1], pool[j][1])], length, warm, min(warm / 2, P["cold"]))
                k = i if P["crowd"] else max(range(len(pool)), key=lambda k: pool[k][0])
                stall += 1
                if child[0] < pool[k][0] and all(child[0] != p[0] for p in pool):
                    pool[k], stall = child, 0


def search(run: Run, starts: Starts | None) -> None:
    search = _Search(run)
    run.prove(run.model.bound())
    with run.share(0.5):
        search.take_suggestions()
    if not run.over():
        search.start_by_rule(starts)
    if not run.over():
        search.solve()
