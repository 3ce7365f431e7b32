"""How annealing spends its budget.

After a descent, short coolings from the best solution, the *trials*, find the starting temperature that improves it
most. The candidates form a geometric *ladder*, whose steps are its *rungs*. A budget that is small for the problem then
goes to one long cooling, and a large one to a population of solutions (pool.py).
"""

import math
from typing import Any

from meanopt._model.arrays import Array
from meanopt._search.annealing.cooling import Annealer, Schedule
from meanopt._search.annealing.engine import Engine
from meanopt._search.annealing.pool import Pool
from meanopt._search.annealing.tuning import Tuning
from meanopt._search.run.run import Run

# Limits on `Schedule.ratio` in the pool. The hotter a cooling starts, the larger its ratio.
NARROWEST, WIDEST = 3, 20
COLD_RUNGS = (-2, -4)  # The starting rungs for the pool's children that get only a brief descent.


class Driver:
    """Anneals one run with one engine. Each call of `advance` goes on from the run's best solution."""

    def __init__(self, run: Run[Any], engine: Engine) -> None:
        self._run, self._engine = run, engine
        self._annealer = Annealer(run, engine)
        self.budget = self._annealer.budget

    @property
    def _tuning(self) -> Tuning:
        return self._engine.tuning

    @property
    def _base(self) -> float:
        return self._annealer.calibration.base

    def _rung(self, number: int) -> float:
        """A temperature on the ladder that has the base temperature as rung 0."""
        return self._base * self._tuning.rung**number

    @property
    def _may_smooth(self) -> bool:
        return self._engine.has_smooth_form(self._annealer.calibration.flat_share)

    def _reheat(self, solution: Array, schedule: Schedule, share: float, length: float = math.inf) -> Array:
        """Cool from a solution on all threads, and return the best result.

        It takes `share` of the budget, or `length` periods if that is less.
        """
        with self.budget.phase(share):
            if self.budget.left:
                ends = self._annealer.cool([solution] * self._run.workers, length, schedule)
                solution = min(ends, key=self._engine.rank)
        return solution

    @property
    def _trial_length(self) -> float:
        return max(self._tuning.trial_sweeps * self._engine.effort.sweep, self._tuning.shortest_cooling)

    def _trial(self, solution: Array, schedule: Schedule) -> Array:
        return self._reheat(solution, schedule, self._tuning.trial_share, self._trial_length)

    def _descend(self) -> None:
        """Descend at a low temperature, and calibrate again at the solution that this reaches."""
        annealer, tuning = self._annealer, self._tuning
        annealer.calibrate(may_repair=False)
        cold, length = self._base / tuning.quench_ratio, tuning.descent_sweeps * self._engine.effort.sweep
        self._reheat(annealer.best, Schedule(cold), tuning.descent_share, length)
        if self.budget.left:
            annealer.calibrate(may_repair=True)

    def _cool_coarse_scales(self) -> None:
        """One long cooling at each larger scale of costs where a trial still gains."""
        annealer, rank = self._annealer, self._engine.rank
        for scale in annealer.calibration.scales[:-1]:
            schedule, before = Schedule(scale.temperature * self._tuning.rung, 10), rank(annealer.best)
            after = rank(self._trial(annealer.best, schedule))
            if annealer.repairing or before[1] - after[1] > scale.least_rise / 2:
                self._reheat(annealer.best, schedule, self._tuning.coarse_share)

    def _schedule_by_trials(self) -> Schedule:
        """Go up or down the ladder, each trial from the same solution, for as long as the results improve."""
        start, tuning = self._annealer.best, self._tuning
        ends: dict[Schedule, Array] = {}

        def merit(schedule: Schedule) -> tuple[float, float]:
            violation, cost = self._engine.rank(ends[schedule])
            favoured = min(schedule.hot, self._rung(1))  # Heat is favoured up to rung 1, and penalised above.
            allowance = tuning.allowance * favoured * (2 if schedule.smooth else 1)
            return violation, cost - allowance + schedule.hot - favoured

        def better(*schedules: Schedule) -> Schedule:
            ends.update(
                {schedule: self._trial(start, schedule) for schedule in schedules if schedule not in ends}
            )
            return min(schedules, key=merit)

        ladder = {k: Schedule(self._rung(k)) for k in range(-tuning.rungs, tuning.rungs + 1)}
        at, step = (1, 1) if better(ladder[1], ladder[0]) == ladder[1] else (0, -1)
        while at + step in ladder and better(ladder[at], ladder[at + step]) != ladder[at]:
            at += step
        return better(ladder[at]._replace(smooth=self._may_smooth), ladder[at])

    def _choose_schedule(self) -> Schedule:
        """The best schedule for a short cooling.

        Trials find it, unless the engine sets `most_activity`. Then it starts at rung 1, after a pilot run has
        lowered the whole ladder as far as it sees need.
        """
        annealer, tuning = self._annealer, self._tuning
        if tuning.most_activity is None:
            return self._schedule_by_trials()
        schedule = Schedule(self._rung(1), smooth=self._may_smooth)
        with self.budget.phase(tuning.pilot_share):
            hot = annealer.pilot(schedule, tuning.most_activity, self._trial_length)
        annealer.calibration = annealer.calibration.with_base(hot / tuning.rung)
        return schedule._replace(hot=hot)

    def _cool_at_length(self, best_trial: Schedule) -> None:
        """Spend the rest of the budget on one long cooling, and then a short, cool one from the best solution.

        A long cooling that freezes starts again, and then ends below the temperature of its last improvement.
        """
        annealer, tuning = self._annealer, self._tuning
        mild = min(best_trial.hot, self._base)
        hot, cold = best_trial.hot * tuning.long_heat, mild / tuning.long_cold
        with self.budget.phase(1 - tuning.polish_share):
            while self.budget.left and not annealer.repaired:
                self._reheat(
                    annealer.best, Schedule(hot, hot / cold, best_trial.smooth, ends_if_frozen=True), 1
                )
                if not annealer.frozen_at:
                    break
                hot = max(hot, min(tuning.rung * annealer.frozen_at, self._rung(2)))
                cold = min(annealer.frozen_at / 2, hot / tuning.long_cold)
        self._reheat(annealer.best, Schedule(mild / tuning.long_heat), 1)

    def _child_schedules(self, best_trial: Schedule) -> list[tuple[Schedule, float]]:
        """The schedules for the pool's children, each with its share of a full cooling's length.

        They start at the best trial's temperature, at each rung from -1 to one above that trial or the base, and a
        rung above each scale of costs. Two more are cold and brief.
        """
        rung, rungs = self._tuning.rung, map(self._rung, range(-1, self._tuning.rungs + 1))
        top = max(best_trial.hot, self._annealer.calibration.scales[-1].temperature)
        starts = {best_trial.hot, *(hot for hot in rungs if hot < rung**1.5 * top)}
        starts |= {scale.temperature * rung for scale in self._annealer.calibration.scales}
        schedules = [
            (Schedule(hot, max(NARROWEST, min(WIDEST, NARROWEST * hot / self._base)), smooth), 1.0)
            for hot in sorted(starts)
            for smooth in {False, self._may_smooth}
        ]
        return schedules + [(Schedule(self._rung(k)), self._tuning.cold_child_share) for k in COLD_RUNGS]

    def _breed(self, best_trial: Schedule, periods: float) -> None:
        """Spend the rest of the budget, which is about `periods`, on a pool."""
        annealer, budget, tuning = self._annealer, self.budget, self._tuning
        length = tuning.cooling_length * math.sqrt(periods * self._engine.effort.sweep)
        if not self._engine.in_python:
            length = max(length, min(tuning.shortest_cooling, periods / 50))
        size = round(max(3, tuning.pool_size * math.sqrt(periods * self._run.workers / length)))
        hot = max(best_trial.hot, self._rung(1), annealer.calibration.scales[-1].temperature)
        melt = Schedule(
            hot, min(WIDEST, NARROWEST * hot / min(best_trial.hot, self._base)), best_trial.smooth
        )
        pool = Pool(annealer, size, length, melt, self._child_schedules(best_trial))
        pool.add(annealer.best)
        counted, seconds = budget.counted, self._run.remaining
        while budget.left and not annealer.repaired:
            left = budget.counted / counted if counted < math.inf else self._run.remaining / seconds
            pool.advance(1 - left)

    def _spend_budget(self) -> None:
        """Descend, choose the temperatures, and run the long cooling or the pool.

        It returns early if a first feasible solution turns up, as the temperatures must then be chosen anew.
        """
        self._engine.prepare()
        self._descend()
        if self.budget.left:
            self._cool_coarse_scales()
        best_trial = self._choose_schedule() if self.budget.left else None
        if best_trial and not self._annealer.repaired:
            if (left := self.budget.left) >= self._tuning.pool_sweeps * self._engine.effort.sweep:
                self._breed(best_trial, left)
            else:
                self._cool_at_length(best_trial)

    def advance(self, share: float = 1.0) -> None:
        """Search for this share of the time and of the periods that are left. The run must have a solution."""
        with self.budget.phase(share):
            while self.budget.left:
                self._spend_budget()
