"""How annealing spends its budget.

After a descent, sampled moves give a guess of the temperature, which a pilot run lowers to the *working temperature*.
A budget that is small for the problem then goes to one long cooling, and a large one to a pool of solutions. Whenever
the solution has changed so much that the guess is out of date, all this starts again.
"""

from typing import Any

from meanopt._search.annealing.annealer import Annealer
from meanopt._search.annealing.calibration import Scale
from meanopt._search.annealing.cooling import cool_best, quench
from meanopt._search.annealing.engine import Engine
from meanopt._search.annealing.pilot import working_temperature
from meanopt._search.annealing.pool import Pool
from meanopt._search.annealing.tuning import Tuning
from meanopt._search.run.run import Run

COARSE_PILOT_SHARE = 0.2  # The pilot's share of the budget for one cooling at a coarse scale.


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
    def _may_go_on(self) -> bool:
        """Whether there is budget left, and no first feasible solution has made the temperatures out of date."""
        return self.budget.left > 0 and not self._annealer.repaired

    @property
    def _best_cost(self) -> float:
        return self._run.incumbent.score.cost

    def _descend(self) -> None:
        """Descend at a low temperature, and calibrate at the solution that this reaches."""
        annealer, tuning = self._annealer, self._tuning
        self._engine.prepare()
        annealer.calibrate_roughly()
        cold = annealer.calibration.scales[-1].temperature / tuning.quench_ratio
        with self.budget.phase(tuning.setup_share):
            starts = [annealer.best] * self._run.workers
            quench(annealer, starts, tuning.descent_sweeps * self._engine.effort.sweep, cold)
        if self.budget.left:
            self._engine.prepare()
            annealer.calibrate()

    def _pilot(self, scale: Scale, share: float, smooth: bool) -> float:
        with self.budget.phase(share):
            return working_temperature(self._annealer, scale.temperature, smooth)
        return scale.temperature  # The phase was halted inside a term that runs as Python.

    def _cool_coarse_scale(self, scale: Scale) -> None:
        """Ever longer coolings at a larger scale of costs while they gain, or at that of a violation while it lasts."""
        for share in self._tuning.coarse_shares:
            if not self._may_go_on:
                return
            before = self._best_cost
            with self.budget.phase(share):
                working = self._pilot(scale, COARSE_PILOT_SHARE, smooth=False)
                cool_best(self._annealer, working, smooth=False)
            if not self._annealer.repairing and before - self._best_cost <= scale.least_rise / 2:
                return

    def _spend_budget(self) -> None:
        """Descend, find the working temperature, and run the long cooling or the pool. It may return early."""
        annealer, tuning = self._annealer, self._tuning
        self._descend()
        calibrated_cost = self._best_cost
        *coarse, finest = annealer.calibration.scales
        for scale in coarse:
            self._cool_coarse_scale(scale)
        if not self._may_go_on:
            return
        working = self._pilot(finest, tuning.setup_share, annealer.may_smooth)
        # The moves of a far cheaper solution are at another scale.
        if abs(self._best_cost) < abs(calibrated_cost) / 2:
            return
        if self.budget.left >= tuning.pool_sweeps * self._engine.effort.sweep:
            Pool(annealer, working).evolve()
        else:
            cool_best(annealer, working, annealer.may_smooth)

    def advance(self, share: float = 1.0) -> None:
        """Search for this share of the time and of the periods that are left. The run must have a solution."""
        with self.budget.phase(share):
            while self.budget.left:
                self._spend_budget()
