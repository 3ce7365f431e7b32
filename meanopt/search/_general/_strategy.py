"""How the general search spends its budget.

Some problems reward one long, slow cooling. Others reward many short ones from crossings of good orders.
Where the budget allows, the two run a short race, and the winner gets the rest.
"""

import math

import numpy as np

from meanopt._arrays import Array
from meanopt._errors import InputError
from meanopt.search._general._annealer import Annealer, Found
from meanopt.search._paper import Starts, build_routes
from meanopt.search._run import Run

HOT = 0.25  # This temperature melts an order.
WARM, FINE = (0.03, 0.2), (0.0003, 0.03)  # These loosen a child, or only its details.
FINE_SHARE = 0.3
SHORTEST = 40_000  # Compiled moves in a round, below which Python's share of the time grows.
RACE, LONGEST_RACE, LEAST_FOR_RACE = 0.12, 3000, 500  # A share of the budget, and numbers of sweeps.
POOL, PATIENCE = 5, 25  # Orders kept, and children without a gain before all start afresh.


def _take_suggestions(run: Run, annealer: Annealer) -> None:
    for _, term in run.model.objective._summands():
        for suggestion in term.suggest():
            order = np.asarray(suggestion)
            if not np.array_equal(np.sort(order), np.arange(term.n)):
                raise InputError(f"{type(term).__name__}.suggest must yield orders of all {term.n} items.")
            annealer.offer(run.model.layout.following(order.astype(np.int64)))
            if run.over():
                return


def _start_by_rule(run: Run, annealer: Annealer, starts: Starts | None) -> None:
    """Build a mean route, with as many samples as a small part of the budget pays for."""
    layout, m = run.model.layout, annealer.m
    samples = annealer.budget / 100
    if run.timed and not run.model.closed_form:
        order, began = layout.following(layout.free), run.clock.elapsed
        annealer.score(order)
        samples = min(samples, 0.05 * run.remaining / (m * m * (run.clock.elapsed - began + 1e-9)))
    if starts or samples >= 1 or run.model.closed_form:
        with run.share(0.5 if starts else 0.15):
            build_routes(run, "mean", starts or [None], int(min(4, max(1, samples))))


class _Pool:
    """A few good orders, which breed."""

    def __init__(self, run: Run, annealer: Annealer) -> None:
        self.run, self.annealer = run, annealer
        self.members: list[Found] = []
        self.best = (math.inf, math.inf)
        self.stalled = 0

    def add(self, found: list[Found]) -> None:
        for child in found:
            self.best, self.stalled = min(self.best, child.score), self.stalled + 1
            if all(child.score != member.score for member in self.members):
                self.members = sorted([*self.members, child], key=lambda member: member.score)[:POOL]
                self.stalled *= all(member is not child for member in self.members)

    def _child(self) -> Array:
        """One parent, with a window of it in the other's order. That keeps every precedence."""
        layout, rng, m = self.run.model.layout, self.run.rng, self.annealer.m
        child, other = (self.members[k].order.copy() for k in rng.choice(len(self.members), 2, replace=False))
        width = int(m * rng.uniform(0.2, 0.8))
        lo = layout.lo + rng.integers(-width // 2, m - width // 2)
        window = child[max(lo, layout.lo) : min(lo + width, layout.hi)]
        inside = np.zeros(layout.names.n, bool)
        inside[window] = True
        window[:] = other[inside[other]]
        return child

    def breed(self, sweeps: float, each: float) -> None:
        run, fresh = self.run, POOL - len(self.members)
        for _ in range(math.ceil(sweeps / each)):
            if not self.annealer.budget:
                return
            if self.stalled > PATIENCE:
                self.members, self.stalled, fresh = [], 0, POOL
            if fresh > 0 or len(self.members) < 2:
                self.add(_anneal(run, self.annealer, each, HOT))
                fresh -= run.workers
            else:
                children = [self._child() for _ in range(run.workers)]
                fine = run.rng.random() < FINE_SHARE
                heat = math.exp(run.rng.uniform(*np.log(FINE if fine else WARM)))
                self.add(self.annealer.cool(children, each / (1 + fine), heat))


def _anneal(run: Run, annealer: Annealer, sweeps: float, hot: float) -> list[Found]:
    assert run.best is not None
    return annealer.cool([run.best.order] * run.workers, sweeps, hot)


def _race(run: Run, annealer: Annealer) -> None:
    budget, pool = annealer.budget, _Pool(run, annealer)
    trial = min(RACE * budget, LONGEST_RACE)
    each = max(
        10, math.sqrt(trial / RACE) / 5, 0 if annealer.in_python else min(trial / 8, SHORTEST / annealer.m**2)
    )
    pool.breed(trial, each)
    slow = _anneal(run, annealer, trial, HOT)
    if min(found.score for found in slow) < pool.best and annealer.budget:
        slow += _anneal(run, annealer, min(0.85 * annealer.budget, 6 * trial), HOT)
        pool.add(slow)
        pool.breed(2 * trial, each)
    else:
        pool.add(slow)
        pool.breed(9 * trial, each)


def search(run: Run, starts: Starts | None) -> None:
    layout, annealer = run.model.layout, Annealer(run)
    run.prove(run.model.bound())
    with run.share(0.9):
        _take_suggestions(run, annealer)
    if not run.over():
        _start_by_rule(run, annealer, starts)
    if run.best is None:
        run.offer(layout.following(layout.free))
    if not annealer.budget:
        return
    annealer.sample_random_orders()
    _anneal(run, annealer, min(4, 20_000 / annealer.m**2, annealer.budget / 10), 0.005)  # Quick gains first.
    if annealer.budget:
        assert run.best is not None
        annealer.discount_outliers(run.best.order)
    while budget := annealer.budget:
        if budget >= LEAST_FOR_RACE:
            _race(run, annealer)
        else:  # With too few moves to cool from the melt, it is better not to melt.
            _anneal(run, annealer, math.inf, HOT * min(1, budget / 10))
