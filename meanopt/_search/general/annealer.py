"""Runs rounds of annealing on all workers, and hands the run what they find.

A round cools slowly over a narrow range, where it does its work. Then it freezes the best order that it met.
"""

import contextlib
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._search.general.budget import Budget
from meanopt._search.general.calibration import Scale, Terrain, terrain_of
from meanopt._search.general.surrogates import Guide, Hooks, guide_for
from meanopt._search.general.walker import Walker, links_of
from meanopt._search.run.run import Run

LEAVING = 0.15  # The share of a round before its best order counts, so that it can get away from its start.
FREEZING = 0.25  # The share for the frost at its end.
FROST = 30  # It ends this many times colder. More sets finer details, and leaves less time for coarse ones.
PATIENCE = 0.3  # A long round is frozen once its best order has stood for this share of its slow part.
SURVEY = 2048  # Moves that are priced to read the terrain.


class Heat(NamedTuple):
    hot: float
    fall: float = 3  # How many times colder the slow part ends.
    loose: bool = False  # Whether that part follows the guide's smoother form.
    wary: bool = False  # Whether it ends early if it freezes.


class Annealer:
    def __init__(self, run: Run) -> None:
        self.run, self._hooks = run, run.model.moves_of(run.model.parts)
        self._judge = self._evaluator(self._hooks)
        self.in_python, self.budget = self._judge.in_python, Budget(run, self._judge)
        self.guide, self.terrain = Guide(self._hooks), Terrain([Scale(1.0, 0.0)], 1.0, 0.0)
        self.repairing = False  # Whether the terrain is that of the violation.
        self.frozen: float | None = None  # Where the last round made its last gain, if it then ended early.
        self._feasible = False  # Whether a walker has been, since the terrain was read.
        self._walkers: list[Walker] = []
        self._offered = (math.inf, math.inf)

    def _evaluator(self, hooks: Hooks) -> Evaluator:
        layout = self.run.model.layout
        return Evaluator(hooks, layout.size, layout.cycle, self.run.over)

    @property
    def best(self) -> Array:
        assert self.run.best is not None
        return self.run.best.order

    def prepare(self) -> None:
        """Choose a guide and set up the walkers, unless that is done."""
        if not self._walkers:
            guide = Guide(self._hooks)
            with self.run.phase(0.1):
                guide = guide_for(self.run, self._hooks)
            self._follow(guide)
            links, workers = links_of(self.run.model.layout, self.run.over), range(self.run.workers)
            self._walkers = [Walker(self.run, self._evaluator(guide.hooks), links) for _ in workers]

    def _follow(self, guide: Guide) -> None:
        guide.version = self.guide.version + 1
        self.guide, self._ranker = guide, self._evaluator(guide.hooks)
        for walker in self._walkers:
            walker.follow(self._evaluator(guide.hooks))

    def score(self, order: Array) -> Score:
        cost, violation = self._judge.call(total, order)
        return Score(violation, cost)

    def offer(self, order: Array) -> None:
        self.run.offer(order, None if self.in_python or self.run.best is None else self.score(order))

    def rank(self, order: Array) -> tuple[float, float]:
        """Violation and cost as the guide sees them between rounds."""
        self.guide.fit(self._ranker.memories[-1])
        return self._ranker.call(total, order)[::-1]

    def _place(self, orders: Sequence[Array]) -> None:
        for walker, order in zip(self._walkers, orders, strict=True):
            self.guide.fit(walker.evaluator.memories[-1])
            walker.restart(order)
            walker.state.goal = math.inf if self.repairing else self.guide.goal
        self._offered = (math.inf, math.inf)

    def survey(self, repair: bool) -> None:
        """Read the terrain around the run's best order. With `repair`, any violation then comes first."""
        self.guide.aim(self.best, False)
        self._place([self.best] * self.run.workers)
        walker = self._walkers[0]
        costs, violations = walker.survey(int(min(SURVEY, 64 + self.budget.left)))
        self.terrain = terrain_of(costs, violations, walker.state.cost, walker.state.violation * repair)
        self._feasible = False
        self.repairing = repair and walker.state.violation > 0

    @property
    def repaired(self) -> bool:
        """Whether a feasible order has turned up, so that the terrain must be read again."""
        return self.repairing and self._feasible

    def _report(self) -> None:
        """Offer the walkers' best order, and aim the guide again or drop it if that is due."""
        walker = min(self._walkers, key=lambda walker: walker.best)
        if walker.best >= self._offered:
            return
        self._offered, guided = walker.best, Score(*walker.best)
        true = guided if self.in_python else self.score(walker.chain.best)
        self.run.offer(walker.chain.best, true)
        self._feasible |= not guided.violation
        holds = self.guide.holds(guided, true)
        met = not guided.violation and guided.cost <= self.guide.goal
        if (met or not holds) and not self.run.over():
            orders = [other.chain.tour.order for other in self._walkers]
            if not (holds and self.guide.reached(self.best)):
                self._follow(Guide(self._hooks))
            self._place(orders)

    def _advance(self, periods: int) -> float:
        """Returns how many periods the walkers took. They stop early at their goal."""
        began, before = self.run.clock.elapsed, self._walkers[0].state.periods
        tasks = [functools.partial(walker.advance, periods) for walker in self._walkers]
        try:
            self.run.gather(tasks, self.in_python or self.budget.is_brief(periods))
        finally:
            taken = max(1, self._walkers[0].state.periods - before)
            self.budget.spend(taken, self.run.clock.elapsed - began)
            self._report()
        return taken

    def _ramp(self, length: float, share: float, start: float, end: float, patience: float = 1) -> float:
        """Cool geometrically for `length` periods, or for `share` of the budget if that is less.

        It gives up when the walkers rest, and have gained nothing for `patience` of the way. Returns its periods.
        """
        gained = 0.0
        run, budget, done, progress = self.run, self.budget, 0.0, 0.0
        length = min(length, share * budget.counted)
        reserve = (1 - share) * run.remaining if run.timed else 0
        while progress < 1 and budget.counted > 0 and not run.over() and not self.repaired:
            ahead = max(1.0, min(length - done, budget.affordable(run.remaining - reserve)))
            periods = math.ceil(min(ahead, budget.slice))
            step = (1 - progress) * min(1, periods / ahead)
            for walker in self._walkers:
                walker.state.temperature = start * (end / start) ** progress
                walker.state.decay = (end / start) ** (step / periods)
                walker.state.gain = 0 if self.repairing else min(0.1, 300 / (done + ahead))
            before = self._offered, self.guide.version
            taken = self._advance(periods)
            done, progress = done + taken, 1 if taken >= ahead else progress + step * taken / periods
            if before != (self._offered, self.guide.version):
                gained = progress
            elif gained + patience < progress < 1 - patience / 2 and all(w.at_rest for w in self._walkers):
                self.frozen = start * (end / start) ** gained
                break
        return done

    def cool(self, orders: Sequence[Array], length: float, heat: Heat) -> list[Array]:
        """One round on each worker, each from its own order. Returns where they came to rest."""
        self.guide.aim(self.best, heat.loose)
        self._place(orders)
        for walker in self._walkers:
            walker.state.penalty = self.terrain.penalty
        away, cold = heat.hot / heat.fall**LEAVING, heat.hot / heat.fall
        self._ramp(length * LEAVING, LEAVING, heat.hot, away)
        for walker in self._walkers:
            walker.forget_best()
        self._offered = (math.inf, math.inf)
        slow = 1 - LEAVING - FREEZING
        self.frozen = None
        done = self._ramp(length * slow, slow / (1 - LEAVING), away, cold, PATIENCE if heat.wary else 1)
        self._freeze(done * FREEZING / 10 if self.frozen else length * FREEZING, cold)
        self.guide.aim(self.best, False)
        return [walker.chain.best.copy() for walker in self._walkers]

    def _freeze(self, length: float, cold: float) -> None:
        """Settle each walker's best order by the guide's true form, and then at each finer scale."""
        self.guide.aim(self.best, False)
        self._place([walker.chain.best for walker in self._walkers])
        starts = [cold, *(2 * usual for usual, _ in self.terrain.scales if usual * FROST < cold)]
        with contextlib.ExitStack() as stack:
            for walker in self._walkers:
                stack.enter_context(walker.unheeding())
            for k, start in enumerate(starts):
                self._ramp(length / len(starts), 1 / (len(starts) - k), start, start / FROST)
