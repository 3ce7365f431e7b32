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
from meanopt._search.general.calibration import Calibration, Scale, calibrate
from meanopt._search.general.precedences import direct_precedences
from meanopt._search.general.surrogate_detection import surrogate_for
from meanopt._search.general.surrogates import PartMoves, Surrogate
from meanopt._search.general.worker import Worker
from meanopt._search.run.run import Run

LEAVING = 0.15  # The share of a round before its best order counts, so that it can get away from its start.
FREEZING = 0.25  # The share for the frost at its end.
FROST = 30  # It ends this many times colder. More sets finer details, and leaves less time for coarse ones.
PATIENCE = 0.3  # A long round is frozen once its best order has stood for this share of its slow part.
SURVEY = 2048  # Moves that are priced to read the calibration.


class Heat(NamedTuple):
    hot: float
    fall: float = 3  # How many times colder the slow part ends.
    smooth: bool = False  # Whether that part follows the surrogate's smoother form.
    wary: bool = False  # Whether it ends early if it freezes.


class Annealer:
    def __init__(self, run: Run) -> None:
        self.run, self._hooks = run, run.model.moves_of(run.model.parts)
        self._judge = self._evaluator(self._hooks)
        self.in_python, self.budget = self._judge.in_python, Budget(run, self._judge)
        self.surrogate, self.calibration = Surrogate(self._hooks), Calibration([Scale(1.0, 0.0)], 1.0, 0.0)
        self.repairing = False  # Whether the calibration is that of the violation.
        self.frozen: float | None = None  # Where the last round made its last gain, if it then ended early.
        self._feasible = False  # Whether a worker has been, since the calibration was read.
        self._workers: list[Worker] = []
        self._offered = (math.inf, math.inf)

    def _evaluator(self, hooks: PartMoves) -> Evaluator:
        layout = self.run.model.layout
        return Evaluator(hooks, layout.size, layout.cycle, self.run.over)

    @property
    def best(self) -> Array:
        assert self.run.best is not None
        return self.run.best.order

    def prepare(self) -> None:
        """Choose a surrogate and set up the workers, unless that is done."""
        if not self._workers:
            surrogate = Surrogate(self._hooks)
            with self.run.phase(0.1):
                surrogate = surrogate_for(self.run, self._hooks)
            self._follow(surrogate)
            precedences, workers = (
                direct_precedences(self.run.model.layout, self.run.over),
                range(self.run.workers),
            )
            self._workers = [Worker(self.run, self._evaluator(surrogate.moves), precedences) for _ in workers]

    def _follow(self, surrogate: Surrogate) -> None:
        surrogate.version = self.surrogate.version + 1
        self.surrogate, self._ranker = surrogate, self._evaluator(surrogate.moves)
        for worker in self._workers:
            worker.use(self._evaluator(surrogate.moves))

    def score(self, order: Array) -> Score:
        cost, violation = self._judge.call(total, order)
        return Score(violation, cost)

    def offer(self, order: Array) -> None:
        self.run.offer(order, None if self.in_python or self.run.best is None else self.score(order))

    def rank(self, order: Array) -> tuple[float, float]:
        """Violation and cost as the surrogate sees them between rounds."""
        self.surrogate.apply(self._ranker.memories[-1])
        return self._ranker.call(total, order)[::-1]

    def _place(self, orders: Sequence[Array]) -> None:
        for worker, order in zip(self._workers, orders, strict=True):
            self.surrogate.apply(worker.evaluator.memories[-1])
            worker.restart(order)
            worker.record.goal = math.inf if self.repairing else self.surrogate.goal
        self._offered = (math.inf, math.inf)

    def survey(self, repair: bool) -> None:
        """Read the calibration around the run's best order. With `repair`, any violation then comes first."""
        self.surrogate.aim(self.best, False)
        self._place([self.best] * self.run.workers)
        worker = self._workers[0]
        costs, violations = worker.sample_moves(int(min(SURVEY, 64 + self.budget.left)))
        self.calibration = calibrate(costs, violations, worker.record.cost, worker.record.violation * repair)
        self._feasible = False
        self.repairing = repair and worker.record.violation > 0

    @property
    def repaired(self) -> bool:
        """Whether a feasible order has turned up, so that the calibration must be read again."""
        return self.repairing and self._feasible

    def _report(self) -> None:
        """Offer the workers' best order, and aim the surrogate again or drop it if that is due."""
        worker = min(self._workers, key=lambda worker: worker.best_score)
        if worker.best_score >= self._offered:
            return
        self._offered, surrogated = worker.best_score, Score(*worker.best_score)
        true = surrogated if self.in_python else self.score(worker.chain.best)
        self.run.offer(worker.chain.best, true)
        self._feasible |= not surrogated.violation
        holds = self.surrogate.agrees(surrogated, true)
        met = not surrogated.violation and surrogated.cost <= self.surrogate.goal
        if (met or not holds) and not self.run.over():
            orders = [other.chain.current.order for other in self._workers]
            if not (holds and self.surrogate.goal_met(self.best)):
                self._follow(Surrogate(self._hooks))
            self._place(orders)

    def _advance(self, periods: int) -> float:
        """Returns how many periods the workers took. They stop early at their goal."""
        began, before = self.run.clock.elapsed, self._workers[0].record.periods
        tasks = [functools.partial(worker.advance, periods) for worker in self._workers]
        try:
            self.run.gather(tasks, self.in_python or self.budget.is_brief(periods))
        finally:
            taken = max(1, self._workers[0].record.periods - before)
            self.budget.spend(taken, self.run.clock.elapsed - began)
            self._report()
        return taken

    def _ramp(self, length: float, share: float, start: float, end: float, patience: float = 1) -> float:
        """Cool geometrically for `length` periods, or for `share` of the budget if that is less.

        It gives up when the workers rest, and have gained nothing for `patience` of the way. Returns its periods.
        """
        gained = 0.0
        run, budget, done, progress = self.run, self.budget, 0.0, 0.0
        length = min(length, share * budget.counted)
        reserve = (1 - share) * run.remaining if run.timed else 0
        while progress < 1 and budget.counted > 0 and not run.over() and not self.repaired:
            ahead = max(1.0, min(length - done, budget.affordable(run.remaining - reserve)))
            periods = math.ceil(min(ahead, budget.slice))
            step = (1 - progress) * min(1, periods / ahead)
            for worker in self._workers:
                worker.record.temperature = start * (end / start) ** progress
                worker.record.cooling = (end / start) ** (step / periods)
                worker.record.penalty_gain = 0 if self.repairing else min(0.1, 300 / (done + ahead))
            before = self._offered, self.surrogate.version
            taken = self._advance(periods)
            done, progress = done + taken, 1 if taken >= ahead else progress + step * taken / periods
            if before != (self._offered, self.surrogate.version):
                gained = progress
            elif gained + patience < progress < 1 - patience / 2 and all(w.at_rest for w in self._workers):
                self.frozen = start * (end / start) ** gained
                break
        return done

    def cool(self, orders: Sequence[Array], length: float, heat: Heat) -> list[Array]:
        """One round on each worker, each from its own order. Returns where they came to rest."""
        self.surrogate.aim(self.best, heat.smooth)
        self._place(orders)
        for worker in self._workers:
            worker.record.penalty = self.calibration.penalty
        away, cold = heat.hot / heat.fall**LEAVING, heat.hot / heat.fall
        self._ramp(length * LEAVING, LEAVING, heat.hot, away)
        for worker in self._workers:
            worker.forget_best()
        self._offered = (math.inf, math.inf)
        slow = 1 - LEAVING - FREEZING
        self.frozen = None
        done = self._ramp(length * slow, slow / (1 - LEAVING), away, cold, PATIENCE if heat.wary else 1)
        self._freeze(done * FREEZING / 10 if self.frozen else length * FREEZING, cold)
        self.surrogate.aim(self.best, False)
        return [worker.chain.best.copy() for worker in self._workers]

    def _freeze(self, length: float, cold: float) -> None:
        """Settle each worker's best order by the surrogate's true form, and then at each finer scale."""
        self.surrogate.aim(self.best, False)
        self._place([worker.chain.best for worker in self._workers])
        starts = [cold, *(2 * usual for usual, _ in self.calibration.scales if usual * FROST < cold)]
        with contextlib.ExitStack() as stack:
            for worker in self._workers:
                stack.enter_context(worker.not_learning())
            for k, start in enumerate(starts):
                self._ramp(length / len(starts), 1 / (len(starts) - k), start, start / FROST)
