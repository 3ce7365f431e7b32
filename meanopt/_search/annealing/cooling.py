"""Runs one cooling on all threads, and hands the run what they find.

A cooling has three geometric *ramps*. The first lets the chains get away from their start. The second cools slowly
over a narrow range, where the work is done. The third, the *quench*, settles the best solution that the second met.
"""

import contextlib
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.annealing.budget import Budget
from meanopt._search.annealing.calibration import Calibration, Scale, calibrate
from meanopt._search.annealing.engine import Engine, Rank
from meanopt._search.run.run import Run

NO_RANK = (math.inf, math.inf)
# A chain is *at rest* if its cost is within this many temperatures of its best. A hot chain lies further above.
RESTING_EXCESS = 2
MOST_PENALTY_GAIN = 0.1  # The largest relative change of the penalty in one period.
FEWEST_SAMPLES = 64  # Moves sampled for a calibration, however small the budget.
PILOT_SLICES = 20  # The pilot adjusts the temperature at least this many times.
# The pilot adds this to both the wanted and the counted uphill moves, which damps the noise of small counts.
PILOT_PRIOR = 10
# The factor on the pilot's temperature after a slice of melting. Less reacts sooner, and overshoots.
MELTING_FACTOR = 0.77


class Schedule(NamedTuple):
    """The temperatures of one cooling."""

    hot: float  # The starting temperature.
    ratio: float = 3  # The slow ramp ends at `hot / ratio`.
    smooth: bool = False  # Whether the ramps before the quench use the engine's smoothed cost.
    ends_if_frozen: bool = False  # Whether the slow ramp ends early once the chains stop improving.


class Annealer:
    """Cools an engine's chains within a budget.

    Attributes:
        repairing: Whether the calibration is that of the violation, as no feasible solution was known.
        frozen_at: If the last cooling froze and ended early, the temperature of its last gain.
    """

    def __init__(self, run: Run[Any], engine: Engine) -> None:
        self.run, self.engine, self.budget = run, engine, Budget(run, engine.effort)
        self.calibration = Calibration([Scale(1.0, 0.0)], 1.0, 0.0)
        self.repairing = False
        self.frozen_at: float | None = None
        self._was_feasible = False  # Whether any chain has been feasible since the calibration.
        self._offered: Rank = NO_RANK  # The best that the chains have reported since they last forgot theirs.

    @property
    def best(self) -> Array:
        """The run's best solution."""
        assert self.run.best is not None
        return self.run.best.order

    @property
    def repaired(self) -> bool:
        """Whether a first feasible solution has turned up, so that the calibration is out of date."""
        return self.repairing and self._was_feasible

    def _restart(self, solutions: Sequence[Array], smooth: bool) -> None:
        self.engine.restart(solutions, smooth, until_feasible=self.repairing)
        self._offered = NO_RANK

    def calibrate(self, may_repair: bool) -> None:
        """Sample moves at the run's best solution. With `may_repair`, a violation there then comes before any cost."""
        tuning = self.engine.tuning
        self._restart([self.best] * self.run.workers, smooth=False)
        samples = self.engine.sample_moves(int(min(tuning.samples, FEWEST_SAMPLES + self.budget.left)))
        self.repairing, self._was_feasible = may_repair and samples.rank[0] > 0, False
        self.calibration = calibrate(samples, tuning.uphill_share, self.repairing)

    def _report(self) -> None:
        """Offer the run the chains' best solution, if it beats the last one offered."""
        ranks = [chain.best_rank for chain in self.engine.chains]
        if (best := min(ranks)) < self._offered:
            self._was_feasible |= not best[0]
            self._offered = NO_RANK if self.engine.offer(ranks.index(best)) else best

    def _advance(self, periods: int) -> int:
        """One slice on each thread, and a report. Returns how many periods the first chain took."""
        run, began, taken = self.run, self.run.clock.elapsed, 1
        tasks = [functools.partial(chain.advance, periods) for chain in self.engine.chains]
        try:
            taken = max(1, run.gather(tasks, self.engine.in_python or self.budget.is_brief(periods))[0])
        finally:
            ended = run.clock.elapsed
            self._report()
            self.budget.spend(taken, ended - began, run.clock.elapsed - ended)
        return taken

    def _ramp(self, length: float, share: float, start: float, end: float, patience: float = 1) -> float:
        """Cool geometrically from `start` to `end`, and return the periods that this took.

        The ramp lasts `length` periods, or `share` of the budget if that is less. It ends early, and sets `frozen_at`,
        once the chains are at rest and have not improved for the share `patience` of the ramp, unless its end
        is near.
        """
        run, budget, engine = self.run, self.budget, self.engine
        length = min(length, share * budget.counted)
        seconds_kept = (1 - share) * run.remaining if run.timed else 0
        done = progress = last_gain = 0.0
        while progress < 1 and budget.counted > 0 and not run.over() and not self.repaired:
            periods_left = max(1.0, min(length - done, budget.affordable(run.remaining - seconds_kept)))
            periods = math.ceil(min(periods_left, budget.slice))
            stride = (1 - progress) * min(1, periods / periods_left)
            penalty_gain = (
                0
                if self.repairing
                else min(MOST_PENALTY_GAIN, engine.tuning.penalty_swing / (done + periods_left))
            )
            for chain in engine.chains:
                chain.set_schedule(
                    start * (end / start) ** progress,
                    (end / start) ** (stride / periods),
                    penalty_gain,
                    budget.progress,
                )
            before = self._offered, engine.version
            taken = self._advance(periods)
            done += taken
            progress = 1 if taken >= periods_left else progress + stride * taken / periods
            if before != (self._offered, engine.version):
                last_gain = progress
            elif last_gain + patience < progress < 1 - patience / 2:
                resting = RESTING_EXCESS * start * (end / start) ** progress
                if all(chain.cost - chain.best_rank[1] <= resting for chain in engine.chains):
                    self.frozen_at = start * (end / start) ** last_gain
                    break
        return done

    def pilot(self, schedule: Schedule, most_activity: float, length: float) -> float:
        """Find a temperature, no higher than the schedule's first, that neither boils nor melts the best solution.

        It anneals for `length` periods, and adjusts the temperature after each slice. A chain *boils* if it accepts
        over `most_activity` uphill moves for each that it refuses. Where few moves are feasible that is never so, but
        the solution may still *melt*: the chain drifts above it for good.
        """
        chains, budget, temperature = self.engine.chains, self.budget, schedule.hot
        self._restart([self.best] * len(chains), schedule.smooth)
        length = min(length, budget.left)
        longest_slice, watched, first_cost = max(length / PILOT_SLICES, 1), chains[0], chains[0].cost
        while length > 0 and not self.run.over():
            for chain in chains:
                chain.set_schedule(temperature, 1.0, MOST_PENALTY_GAIN, budget.progress)
            last_moves, last_cost = watched.uphill_moves, watched.cost
            length -= self._advance(math.ceil(min(budget.slice, longest_slice)))
            accepted, refused = np.subtract(watched.uphill_moves, last_moves)
            factor = math.sqrt((most_activity * refused + PILOT_PRIOR) / (accepted + PILOT_PRIOR))
            if watched.cost > first_cost + RESTING_EXCESS * temperature:
                factor = min(factor, MELTING_FACTOR if watched.cost > last_cost else 1.0)
            temperature = min(schedule.hot, temperature * factor)
        return temperature

    def _quench(self, length: float, cold: float) -> None:
        """Settle each chain's best solution by the true cost, and then again at each finer scale."""
        ratio = self.engine.tuning.quench_ratio
        self._restart([chain.best for chain in self.engine.chains], smooth=False)
        finer = [
            2 * scale.temperature for scale in self.calibration.scales if scale.temperature * ratio < cold
        ]
        starts = [cold, *finer]
        with contextlib.ExitStack() as stack:
            for chain in self.engine.chains:
                stack.enter_context(chain.not_learning())
            for k, start in enumerate(starts):
                self._ramp(length / len(starts), 1 / (len(starts) - k), start, start / ratio)

    def cool(self, solutions: Sequence[Array], length: float, schedule: Schedule) -> list[Array]:
        """One cooling of `length` periods on each thread, each from its own solution.

        Returns each chain's best since the first ramp ended, which may be worse than its start.
        """
        engine, tuning = self.engine, self.engine.tuning
        escape, quench = tuning.escape_share, tuning.quench_share
        slow = 1 - escape - quench
        escaped, cold = schedule.hot / schedule.ratio**escape, schedule.hot / schedule.ratio
        self._restart(solutions, schedule.smooth)
        engine.set_penalty(self.calibration.penalty)
        self._ramp(length * escape, escape, schedule.hot, escaped)
        for chain in engine.chains:
            chain.forget_best()
        self._offered, self.frozen_at = NO_RANK, None
        patience = tuning.patience if schedule.ends_if_frozen else 1
        done = self._ramp(length * slow, slow / (1 - escape), escaped, cold, patience)
        # Frozen chains need only a short quench.
        self._quench(done * quench / 10 if self.frozen_at else length * quench, cold)
        return [chain.best for chain in engine.chains]
