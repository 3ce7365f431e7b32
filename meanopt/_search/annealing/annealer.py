"""Runs an engine's chains on all threads, hands the run what they find, and rescues those that are trapped."""

import functools
import math
from collections.abc import Sequence
from typing import Any

from meanopt._model.arrays import Array
from meanopt._search.annealing.budget import Budget
from meanopt._search.annealing.calibration import GAP, Calibration, Scale, calibrate
from meanopt._search.annealing.chain import ChainRecord, Rank, best_rank
from meanopt._search.annealing.engine import Engine
from meanopt._search.run.run import Run

NO_RANK = (math.inf, math.inf)
FEWEST_SAMPLES = 64  # Moves sampled for a rough calibration, and for any other however small the budget.
# Added to the counted and the allowed uphill moves, which damps the noise of small counts.
ACTIVITY_PRIOR = 10
MOST_PENALTY_GAIN = 0.2  # The largest relative change of the penalty in one period. More is less steady.
# A restart keeps the penalty that a chain has learnt, as far as that is within this factor of the calibration's.
PENALTY_LEEWAY = 1000
# A chain is *trapped* if it has been infeasible for this many sweeps, while its penalty rose by this factor. Less
# cuts short the excursions that lead to better solutions.
TRAPPED_SWEEPS, TRAPPED_RISE = 3, 1e4
# From then on its penalty stays above this many times that of its last feasible period. Less takes more rescues.
TRAPPED_FLOOR = 4


class Annealer:
    """An engine's chains, with their budget and calibration.

    Attributes:
        repairing: Whether the calibration is that of the violation, as no feasible solution was known.
        may_smooth: Whether the engine has a smooth form of the cost that is fit for use.
        excess_activity: The uphill moves that the first chain accepted in the last slice, over the most it should.
        offered: The best rank that the chains have reported since they last forgot their best.
    """

    def __init__(self, run: Run[Any], engine: Engine) -> None:
        self.run, self.engine, self.budget = run, engine, Budget(run, engine.effort)
        self.calibration = Calibration([Scale(1.0, 0.0)], math.nan, 0.0)
        self.repairing = self.may_smooth = False
        self.excess_activity = 1.0
        self.offered: Rank = NO_RANK
        self._smooth = False  # Whether the chains are on the smooth form now.
        self._was_feasible = False  # Whether any chain has been feasible since the calibration.

    @property
    def best(self) -> Array:
        """The run's best solution."""
        return self.run.incumbent.order

    @property
    def repaired(self) -> bool:
        """Whether a first feasible solution has turned up, so that the calibration is out of date."""
        return self.repairing and self._was_feasible

    def restart(self, solutions: Sequence[Array], smooth: bool) -> None:
        """Give each chain a solution, and bring its penalty within reach of the calibration's."""
        records, usual = [chain.record for chain in self.engine.chains], self.calibration.penalty
        leeway = 1 if self.repairing else PENALTY_LEEWAY
        if not math.isnan(usual):  # It is NaN before the first calibration.
            for record in records:
                within_reach = min(max(record.penalty, usual / leeway), usual * leeway)
                record.penalty = max(within_reach, record.least_penalty)
        self.engine.restart(solutions, smooth, until_feasible=self.repairing)
        self.offered, self._smooth = NO_RANK, smooth
        for record in records:
            record.feasible_penalty = 0.0 if record.violation else record.penalty
            record.infeasible_periods = 0

    def forget_best(self) -> None:
        """Make each chain's current solution its best."""
        for chain in self.engine.chains:
            chain.forget_best()
        self.offered = NO_RANK

    def _sampled(self, count: int, smooth: bool, may_repair: bool) -> Calibration:
        self.restart([self.best] * self.run.workers, smooth)
        samples = self.engine.sample_moves(int(min(count, FEWEST_SAMPLES + self.budget.left)))
        self.repairing, self._was_feasible = may_repair and samples.rank[0] > 0, False
        return calibrate(samples, self.repairing)

    def calibrate_roughly(self) -> None:
        """Sample a few moves at the run's best solution, enough for a descent."""
        self.calibration = self._sampled(FEWEST_SAMPLES, smooth=False, may_repair=False)

    def calibrate(self) -> None:
        """Sample moves at the run's best solution. A violation there then comes before any cost."""
        count = self.engine.tuning.samples
        self.calibration = plain = self._sampled(count, smooth=False, may_repair=True)
        self.may_smooth = self.engine.has_smooth_form(plain.flat_share)
        # The smooth form's weights come from random solutions, and may swamp the cost of a good one.
        if self.may_smooth:
            smooth = self._sampled(count, smooth=True, may_repair=True)
            self.may_smooth = smooth.scales[-1].temperature < GAP * plain.scales[-1].temperature

    def set_schedule(self, temperature: float, cooling: float, length: float) -> None:
        """Each period will multiply the temperature by `cooling`. The penalty adapts at a pace for `length` periods."""
        gain = 0.0 if self.repairing else min(MOST_PENALTY_GAIN, self.engine.tuning.penalty_swing / length)
        progress = self.budget.progress
        for chain in self.engine.chains:
            record = chain.record
            record.temperature, record.cooling = temperature, cooling
            record.penalty_gain, record.progress = gain, progress

    def _report(self) -> None:
        """Offer the run the chains' best solution, if it beats the last one offered."""
        ranks = [best_rank(chain) for chain in self.engine.chains]
        if (best := min(ranks)) < self.offered:
            self._was_feasible |= not best[0]
            self.offered = NO_RANK if self.engine.offer(ranks.index(best)) else best

    def _is_trapped(self, record: ChainRecord) -> bool:
        is_long = record.infeasible_periods > TRAPPED_SWEEPS * self.engine.effort.sweep
        return is_long and 0 < TRAPPED_RISE * record.feasible_penalty < record.penalty

    def _rescue_trapped_chains(self) -> None:
        """Raise each trapped chain's least penalty, and then restart all chains from their best feasible solutions.

        This is for violations that are easy to fall into, and that no penalty leads out of again.
        """
        chains = self.engine.chains
        if trapped := [chain.record for chain in chains if self._is_trapped(chain.record)]:
            for record in trapped:
                record.penalty = record.least_penalty = TRAPPED_FLOOR * record.feasible_penalty
            feasible = [self.best if chain.record.best_violation else chain.best for chain in chains]
            self.restart(feasible, self._smooth)

    def advance(self, periods: int) -> int:
        """One slice on each thread, and a report. Returns how many periods the first chain took."""
        run, began, taken = self.run, self.run.clock.elapsed, 1
        tasks = [functools.partial(chain.advance, periods) for chain in self.engine.chains]
        watched = self.engine.chains[0].record
        uphill, refused = watched.uphill, watched.refused
        try:
            taken = max(1, run.gather(tasks, self.engine.in_python or self.budget.is_brief(periods))[0])
        finally:
            ended = run.clock.elapsed
            self._report()
            self.budget.spend(taken, ended - began, run.clock.elapsed - ended)
        most = self.engine.tuning.most_activity * (watched.refused - refused)
        self.excess_activity = (watched.uphill - uphill + ACTIVITY_PRIOR) / (most + ACTIVITY_PRIOR)
        self._rescue_trapped_chains()
        return taken
