"""Runs the compiled rounds on all workers, within the budget and at the scale of the costs.

It first finds the temperature at which a set share of the worse plans is accepted. All others are fractions of
that one, so the scale of the costs does not matter.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._objective.lanes_model import LanesModel
from meanopt._search.lanes.construction import (
    complete_by_insertion,
    find_neighbours_among_points,
    measure_arc_costs,
)
from meanopt._search.lanes.lane_types import LaneType
from meanopt._search.lanes.loop import anneal
from meanopt._search.lanes.recreate import FIRST_REACH
from meanopt._search.lanes.worker import Worker
from meanopt._search.run.run import Run

ROUNDS_PER_ITERATION = 10
ACCEPTED = 0.3  # The share of worse plans accepted at the first temperature. More forgets the start sooner.
DROP = 35  # The first temperature over the last.
WARM_GAIN, GAIN = 0.03, 0.003  # How fast the penalty adapts while the temperature is sought, and afterwards.
STAGES = 30  # Temperatures in one cooling, at least.
# Rounds without limits: for each item, and at least and at most. Slower terms get these over the count of items.
ROUNDS_PER_ITEM, FEWEST_PER_ITEM, MOST_ROUNDS = 2000, 50, 200_000
WHOLE_EFFORT, PYTHON_EFFORT = 1_000_000, 20_000


class Found(NamedTuple):
    score: tuple[float, float]
    plan: Array


class Annealer:
    """Its *progress* runs from 0 to 1 with the rounds or the time, whichever is further."""

    def __init__(self, run: Run[LanesModel], types: list[LaneType]) -> None:
        pairs = measure_arc_costs(run, types)
        self.run, self.workers = run, [Worker(run, types, pairs) for _ in range(run.workers)]
        if pairs is None:
            find_neighbours_among_points(run.model, self.workers)
        self.in_python, self.size = self.workers[0].in_python, len(run.model.assignable)
        self.budget = self._rounds(any(lane_type.whole_terms for lane_type in types))
        self.done, self._speed, self._hot = 0, 0.0, 1.0
        self._began, self._seconds = run.clock.elapsed, run.remaining
        self._offered, self._offer_at = (math.inf, math.inf), 0.0

    def _rounds(self, whole_terms: bool) -> float:
        run, size = self.run, self.size
        if run.iterations is not None:
            return run.iterations * ROUNDS_PER_ITERATION / run.workers
        if run.timed:
            return math.inf
        if self.in_python:
            return max(100, PYTHON_EFFORT // size)
        usual = min(ROUNDS_PER_ITEM * size, max(MOST_ROUNDS, FEWEST_PER_ITEM * size))
        return min(usual, max(100, WHOLE_EFFORT // size)) if whole_terms else usual

    @property
    def progress(self) -> float:
        run = self.run
        by_time = (run.clock.elapsed - self._began) / self._seconds if run.timed and self._seconds else 0.0
        return 1.0 if run.over() or not self.budget else max(self.done / self.budget, by_time)

    def start(self, plan: Array) -> None:
        """Offer the plan with all that it lacks, and take a first guess at the scale from it."""
        self.run.offer(plan := complete_by_insertion(self.run, self.workers[0], plan))
        lanes, state = self.workers[0].ws.lanes, self.workers[0].search
        scale = float(np.abs(lanes["cost"][:-1]).sum() + abs(state.lost_prizes)) / self.size or 1.0
        for worker in self.workers[1:]:
            complete_by_insertion(self.run, worker, plan)
        for state in (worker.search for worker in self.workers):
            state.temperature, state.penalty, state.reach = 0.1 * scale, 10 * scale, FIRST_REACH
            state.floor, state.ceiling = 1e-20 * scale, 1e20 * scale

    def report(self) -> None:
        """Scoring a plan for the user takes O(n) in Python, so under a limit it gets 2% of the time."""
        run, began = self.run, self.run.clock.elapsed
        worker = min(self.workers, key=lambda worker: worker.best_score)
        if worker.best_score < self._offered and not len(run.model.missing(worker.best_plan)):
            violation, cost = self._offered = worker.best_score
            run.offer(worker.best_plan, Score(violation, cost + run.model.unassignable_cost))
            self._offer_at = began + 50 * (run.clock.elapsed - began)

    def _slice(self, length: float) -> int:
        """Rounds between two looks at the clock. It must not depend on the clock unless the result may."""
        if self.run.timed and self.run.iterations is None:
            return max(1, int(self._speed * min(0.02, length * self._seconds / STAGES)))
        return math.ceil(min(length * self.budget / STAGES, 2000, self.budget - self.done))

    def _advance(self, rounds: int) -> None:
        run, began = self.run, self.run.clock.elapsed
        brief = 0 < rounds < 0.03 * self._speed  # Then a hand-over to a thread would not pay.
        run.gather([functools.partial(w.call, anneal, rounds) for w in self.workers], self.in_python or brief)
        self.done += rounds
        self._speed = rounds / max(run.clock.elapsed - began, 1e-6) or self._speed
        if not run.timed or run.clock.elapsed >= self._offer_at:
            self.report()

    def warm(self, until: float) -> None:
        for state in (worker.search for worker in self.workers):
            state.wanted_acceptance, state.penalty_gain = ACCEPTED, WARM_GAIN
        while self.progress < until:
            self._advance(self._slice(until))
        self._hot = math.prod(worker.search.temperature ** (1 / len(self.workers)) for worker in self.workers)
        for state in (worker.search for worker in self.workers):
            state.wanted_acceptance, state.penalty_gain = 0, GAIN

    def stand_at(self, plans: Sequence[Array]) -> None:
        """Give each worker a plan, which may lack items."""
        for worker, plan in zip(self.workers, plans, strict=True):
            worker.ws.best_plan[: len(plan)] = plan
        self._advance(0)

    def cool(self, length: float, heat: float) -> list[Found]:
        """Go on for this much progress, from this share of the first temperature down to the last."""
        first = self.progress
        last = 1.0 if first + 1.5 * length > 1 else first + length
        while (progress := self.progress) < last:
            share = heat * (heat * DROP) ** ((first - progress) / (last - first))
            for worker in self.workers:
                worker.search.temperature = self._hot * share
            self._advance(self._slice(last - first))
        self.report()
        return [Found(worker.best_score, worker.best_plan) for worker in self.workers]
