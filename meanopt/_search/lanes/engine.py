"""The annealing engine for lanes, and `search`, which runs it. A period of the driver is one round of loop.py."""

import functools
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager

import numpy as np

from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._objective.lanes_model import LanesModel
from meanopt._search.annealing.chain import Rank, best_rank
from meanopt._search.annealing.engine import Effort, Samples
from meanopt._search.annealing.strategy import Driver
from meanopt._search.annealing.tuning import Tuning
from meanopt._search.lanes.absences import AbsenceSearch
from meanopt._search.lanes.arc_costs import find_neighbours_among_points, measure_arc_costs
from meanopt._search.lanes.crossover import adjacent_items, broken_pairs, exchange_lanes, exchange_tails
from meanopt._search.lanes.lane_types import LaneType
from meanopt._search.lanes.loop import FORGET_BEST
from meanopt._search.lanes.operators import USUAL
from meanopt._search.lanes.recreate import FIRST_REACH
from meanopt._search.lanes.worker import NO_ARC_TABLES, Worker
from meanopt._search.run.run import Run

ROUNDS_PER_ITERATION = 10
SWEEP = 10  # A sweep is this many rounds per item.
FIRST_PENALTY = 10  # The initial penalty is this many times the first plan's cost per item.
# The penalty changes by at most this over the number of items in a round, since a larger plan takes longer to follow
# it. Faster swings melt the plan. Slower ones leave it infeasible for longer.
PENALTY_PACE = 0.3
# The weight of the prizes starts at FIRST_PRIZE_WEIGHT, and falls to 1 over WEIGHTED_SHARE of the budget. The first
# item of a lane bears costs that later ones would share, so the search drops a lane more easily than it builds one.
# Higher values build more lanes, and leave less time for the true cost.
FIRST_PRIZE_WEIGHT, WEIGHTED_SHARE = 2.0, 0.5
# The factor on the penalty while costs are sampled. More forbids smaller violations, and rounds the costs more.
STRICTNESS = 1e4
TIE_BREAK = 0.01  # Under "max", the weight of the lanes' mean cost in a plan's rank.

# A round is some ten greedy insertions. So there are far fewer rounds than moves on one order, each reaches further,
# and the lanes as a whole are rearranged only at a temperature that melts their details.
TUNING = Tuning(
    least_melted=0.25, long_heat=3.5, long_cold=4.5, mobility=0.6, most_reheating=9, child_lengths=(0.2, 0.3)
)


def _effort(items: int, types: list[LaneType], in_python: bool) -> Effort:
    """The sizes of the work. The default takes up to a few seconds, with fewer rounds for whole-order terms."""
    rounds = min(2000 * items, max(200_000, 50 * items))
    if any(lane_type.whole_terms for lane_type in types):
        rounds = min(rounds, max(100, (20_000 if in_python else 1_000_000) // items))
    return Effort(SWEEP * items, ROUNDS_PER_ITERATION, rounds, slice=10 if in_python else 1000)


class _Chain:
    """A worker as a `Chain` of the driver."""

    def __init__(self, worker: Worker) -> None:
        self.worker, self.record = worker, worker.search

    def advance(self, periods: int) -> int:
        record, items = self.record, len(self.worker.model.to_place)
        record.prize_weight = FIRST_PRIZE_WEIGHT ** max(0.0, 1 - record.progress / WEIGHTED_SHARE)
        record.penalty_gain = min(record.penalty_gain, PENALTY_PACE / items)
        return self.worker.anneal(periods)

    def forget_best(self) -> None:
        self.worker.anneal(FORGET_BEST)

    def not_learning(self) -> AbstractContextManager[None]:
        return self.worker.not_learning()

    def sample_moves(self, count: int) -> Samples:
        """Sample rounds of plain ruin and recreate.

        Violations are sampled at the present penalty. Costs are sampled at one that forbids violations, since a round
        that may break constraints keeps them only where that is cheap.
        """
        record, penalty, samples = self.record, self.record.penalty, np.zeros((count + 2, 2))
        for_costs, for_violations = np.array_split(samples, 2)
        record.temperature, record.cooling, record.penalty_gain = 1.0, 1.0, 0.0
        with self.not_learning():
            for rows, factor in ((for_costs, STRICTNESS), (for_violations, 1.0)):
                record.penalty = factor * penalty
                self.worker.anneal(len(rows), self.worker.plain_operators(USUAL), rows)
        for_violations[:, 0] = for_costs[np.abs(for_costs[:, 0]) > record.largest_trade, 0] = 0.0
        return Samples(samples[:, 0], samples[:, 1], best_rank(self))

    @property
    def best(self) -> Array:
        return self.worker.best_plan


class LanesEngine:
    """An `Engine` for any lanes."""

    tuning = TUNING
    version = 0

    def __init__(self, run: Run[LanesModel], types: list[LaneType]) -> None:
        arc_costs = measure_arc_costs(run, types)
        workers = [Worker(run, types, arc_costs or NO_ARC_TABLES) for _ in range(run.workers)]
        if arc_costs is None:
            find_neighbours_among_points(run.model, workers)
        self._run, self._model, self.scorer = run, run.model, Worker(run, types)
        self.chains, self.in_python = [_Chain(worker) for worker in workers], self.scorer.in_python
        self.effort = _effort(len(run.model.to_place), types, self.in_python)
        self.crossovers = [
            functools.partial(exchange_lanes, run.model, workers[0].ws.neighbours),
            functools.partial(exchange_tails, run.model),
        ]

    def offer_first_plan(self) -> None:
        """Build a plan by cheapest insertion, or complete the run's best, and set the first penalty by its costs."""
        run, worker = self._run, self.chains[0].worker
        run.offer(worker.complete(run, run.best.order if run.best else self._model.empty()))
        costs = float(np.abs(worker.ws.lanes["cost"][:-1]).sum() + abs(worker.search.lost_prizes))
        for chain in self.chains:
            chain.worker.search.penalty = FIRST_PENALTY * (costs / len(self._model.to_place) or 1.0)
            chain.worker.search.reach = FIRST_REACH

    def prepare(self) -> None:
        """Nothing to do: the constructor has made the chains."""

    def has_smooth_form(self, flat_share: float) -> bool:
        return False

    def restart(self, solutions: Sequence[Array], smooth: bool, until_feasible: bool) -> None:
        pairs = zip(self.chains, solutions, strict=True)
        self._run.gather(
            [functools.partial(chain.worker.restart, plan) for chain, plan in pairs], self.in_python
        )

    def sample_moves(self, count: int) -> Samples:
        return self._run.gather([functools.partial(self.chains[0].sample_moves, count)], self.in_python)[0]

    def offer(self, index: int) -> bool:
        plan, (violation, cost) = self.chains[index].best, best_rank(self.chains[index])
        if not len(self._model.missing(plan)):  # A restart may have been cut short.
            self._run.offer(plan, Score(violation, cost + self._model.unassignable_cost))
        return False

    def rank(self, solution: Array) -> Rank:
        if self._run.over() and self.in_python:
            return math.inf, math.inf
        violation, cost, _ = self.scorer.score(solution)
        if self._model.minimises_max:
            cost += TIE_BREAK * float(self.scorer.ws.lanes["cost"][:-1].mean())
        return violation, cost

    def random_solution(self) -> Array:
        """The empty plan, which a restart fills in a random order."""
        return self._model.empty()

    def traits(self, solution: Array) -> Array:
        return adjacent_items(self._model, solution)

    def distances(self, traits: Array, others: Array) -> Array:
        return broken_pairs(traits, others)


def search(run: Run[LanesModel], types: list[LaneType]) -> None:
    """Build a first plan, make it feasible and close the lanes that it can spare, and anneal it."""
    engine = LanesEngine(run, types)
    if any(lane_type.runs_user_code for lane_type in types):
        run.check_before_search(engine.scorer.score)
    engine.offer_first_plan()
    driver = Driver(run, engine)
    absences = AbsenceSearch(run, driver.budget, [chain.worker for chain in engine.chains])
    absences.repair()
    absences.close_lanes()
    driver.advance()
