"""How the general search spends its budget.

Short rounds from the best order first find the temperature at which it gains most. A budget that is small for the
problem then goes to one long cooling, and a large one to a pool of orders that are crossed with each other.
"""

import math

import numpy as np

from meanopt._errors import InputError
from meanopt._model.arrays import Array
from meanopt._search.general.annealer import Annealer, Heat
from meanopt._search.general.loop import HIGHEST_RISE
from meanopt._search.general.pool import Pool
from meanopt._search.paper import Starts, build_routes
from meanopt._search.run.run import Run

RUNG = 2.5  # From one temperature that is tried to the next.
RUNGS, COLD_RUNGS = range(-4, 5), (-2, -4)  # Counted from the calibration's temperature.
TRIAL, LONGEST_TRIAL = 0.03, 40  # For trying one rung: a share of the budget, and the most sweeps.
# A hotter trial may end this many temperatures behind and still win, since too cold is the worse mistake.
ALLOWANCE = 3
LONGER = 1.6  # How much hotter a long round starts than the best short one.
POLISH = 0.07  # The share of the budget that long rounds leave for a cool one.
LEAST_FOR_POOL = 900  # Sweeps. With fewer, a pool's rounds would be too short to settle.
ROUND = 0.3  # A pool's round takes this times the root of its sweeps. More gives fewer, better children.
SIZE = 0.38  # Its members are this times the root of its rounds. More are surer, and slower to agree.
BRIEF = 0.3  # The share of a round for a child that stays cold.
SHORTEST = 1500  # Compiled periods in a round, below which Python's share of the time grows.


def _take_suggestions(run: Run, annealer: Annealer) -> None:
    for term, *_ in run.model.summands:
        for suggestion in term.suggest():
            order = np.asarray(suggestion)
            if not np.array_equal(np.sort(order), np.arange(term.n)):
                raise InputError(f"{type(term).__name__}.suggest must yield orders of all {term.n} items.")
            annealer.offer(run.model.layout.closest_allowed(order.astype(np.int64)))
            if run.over():
                return


def _start_by_rule(run: Run, annealer: Annealer, starts: Starts | None) -> None:
    """Build a mean route, with as many samples as a small part of the budget pays for."""
    layout, m = run.model.layout, len(run.model.layout.free)
    samples = annealer.budget.left / annealer.budget.sweep / 100
    if run.timed and not run.model.closed_form:
        order, began = layout.closest_allowed(layout.free), run.clock.elapsed
        annealer.score(order)
        samples = min(samples, 0.05 * run.remaining / (m * m * (run.clock.elapsed - began + 1e-9)))
    if starts or samples >= 1 or run.model.closed_form:
        with run.phase(0.5 if starts else 0.15):
            build_routes(run, "mean", starts or [None], int(min(4, max(1, samples))))


class Search:
    """The general search of one run. It can be taken up again, and then goes on from the run's best order."""

    def __init__(self, run: Run) -> None:
        self.run, self.annealer = run, Annealer(run)
        self._budget = self.annealer.budget

    def start(self, starts: Starts | None, by_rule: bool = True) -> None:
        """Note the bound, and offer the terms' suggestions and a mean route. The run then has an order."""
        run = self.run
        run.prove(run.model.bound())
        with run.phase(0.9):
            _take_suggestions(run, self.annealer)
        if by_rule and not run.over():
            _start_by_rule(run, self.annealer, starts)
        if run.best is None:
            run.offer(run.model.fallback())

    def _reheat(self, order: Array, heat: Heat, share: float, length: float = math.inf) -> Array:
        with self._budget.share(share):
            if self._budget.left:
                order = min(
                    self.annealer.cool([order] * self.run.workers, length, heat), key=self.annealer.rank
                )
        return order

    def _try(self, order: Array, heat: Heat) -> Array:
        return self._reheat(order, heat, TRIAL, max(LONGEST_TRIAL * self._budget.sweep, SHORTEST))

    @property
    def _usual(self) -> float:
        return self.annealer.calibration.scales[-1].temperature

    @property
    def _may_slope(self) -> bool:
        return self.annealer.calibration.flat >= self.annealer.surrogate.smooth_from

    def _descend(self) -> None:
        """Take the quick gains, and read the calibration where they end."""
        self.annealer.survey(repair=False)
        self._reheat(self.annealer.best, Heat(self._usual / 30), 0.05, 3 * self._budget.sweep)
        if self._budget.left:
            self.annealer.survey(repair=True)

    def _cool_coarse_scales(self) -> None:
        """One long round at each larger scale where a short one still gains."""
        annealer = self.annealer
        for scale in annealer.calibration.scales[:-1]:
            heat, before = Heat(scale.temperature * RUNG, 10), annealer.rank(annealer.best)
            after = annealer.rank(self._try(annealer.best, heat))
            if annealer.repairing or before[1] - after[1] > scale.least / 2:
                self._reheat(annealer.best, heat, 0.4)

    def _fitting_heat(self) -> Heat:
        """Go up or down the rungs, each time from the same order, for as long as that ends better."""
        annealer, start, ends = self.annealer, self.annealer.best, dict[Heat, Array]()

        def merit(heat: Heat) -> tuple[float, float]:
            violation, cost = annealer.rank(ends[heat])
            warmth = min(heat.hot, RUNG * self._usual)  # Any more heat has to earn its place.
            return violation, cost - ALLOWANCE * warmth * (1 + heat.smooth) + heat.hot - warmth

        def better(*heats: Heat) -> Heat:
            ends.update({heat: self._try(start, heat) for heat in heats if heat not in ends})
            return min(heats, key=merit)

        frozen = annealer.calibration.scales[-1].least / HIGHEST_RISE  # Below this no move goes uphill.
        heats = {k: Heat(self._usual * RUNG**k) for k in RUNGS if k >= 0 or self._usual * RUNG**k > frozen}
        rung, step = (1, 1) if better(heats[1], heats[0]) == heats[1] else (0, -1)
        while rung + step in heats and better(heats[rung], heats[rung + step]) != heats[rung]:
            rung += step
        return better(heats[rung]._replace(smooth=self._may_slope), heats[rung])

    def _cool_at_length(self, heat: Heat) -> None:
        """A round that freezes starts again, and then cools only to just below the temperature of its last gain.

        The last round polishes the best order, in case the others have melted it for nothing.
        """
        annealer, hot, cold = self.annealer, heat.hot * LONGER, min(heat.hot, self._usual) / 4
        with self._budget.share(1 - POLISH):
            while self._budget.left and not annealer.repaired:
                self._reheat(annealer.best, Heat(hot, hot / cold, heat.smooth, wary=True), 1)
                if not annealer.frozen:
                    break
                hot = max(hot, min(RUNG * annealer.frozen, self._usual * RUNG**2))
                cold = min(annealer.frozen / 2, hot / 4)
        self._reheat(annealer.best, Heat(min(heat.hot, self._usual) / LONGER), 1)

    def _breed(self, heat: Heat, whole: float) -> None:
        """Children get any rung to just above the fitting one, or a larger scale. The hotter, the further they cool."""
        annealer, budget = self.annealer, self._budget
        length = max(
            ROUND * math.sqrt(whole * budget.sweep), 0 if annealer.in_python else min(SHORTEST, whole / 50)
        )
        size = round(max(3, SIZE * math.sqrt(whole * self.run.workers / length)))
        rungs = (self._usual * RUNG**rung for rung in range(-1, RUNGS.stop))
        hots = {heat.hot, *(hot for hot in rungs if hot < RUNG**1.5 * max(heat.hot, self._usual))}
        hots |= {scale.temperature * RUNG for scale in annealer.calibration.scales}
        heats = [
            (Heat(hot, max(3, min(20, 3 * hot / self._usual)), smooth), 1.0)
            for hot in sorted(hots)
            for smooth in {False, self._may_slope}
        ]
        heats += [(Heat(self._usual * RUNG**rung), BRIEF) for rung in COLD_RUNGS]
        melt = max(heat.hot, self._usual * RUNG)
        pool = Pool(
            annealer,
            size,
            length,
            Heat(melt, min(20, 3 * melt / min(heat.hot, self._usual)), heat.smooth),
            heats,
        )
        pool.add(annealer.best)
        counted, seconds = budget.counted, self.run.remaining
        while budget.left and not annealer.repaired:
            left = budget.counted / counted if counted < math.inf else self.run.remaining / seconds
            pool.advance(1 - left)

    def _proceed(self) -> None:
        """Use up the budget, unless a first feasible order turns up."""
        self.annealer.prepare()
        self._descend()
        if self._budget.left:
            self._cool_coarse_scales()
        heat = self._fitting_heat() if self._budget.left else None
        if heat and not self.annealer.repaired:
            if (left := self._budget.left) >= LEAST_FOR_POOL * self._budget.sweep:
                self._breed(heat, left)
            else:
                self._cool_at_length(heat)

    def advance(self, share: float = 1.0) -> None:
        """Search for this share of the time and of the moves that are left."""
        with self._budget.share(share):
            while self._budget.left:
                self._proceed()


def search(run: Run, starts: Starts | None) -> None:
    whole = Search(run)
    whole.start(starts)
    whole.advance()
