"""The annealing engine for one order. Its chains minimise the cost or a surrogate of it (surrogates.py)."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._model.score import Score
from meanopt._search.annealing.chain import Rank, best_rank
from meanopt._search.annealing.engine import Crossover, Effort, Samples
from meanopt._search.annealing.tuning import Tuning
from meanopt._search.general.arc_costs import NO_ARC_COSTS, fit_arc_costs, measure_features
from meanopt._search.general.crossover import CROSSOVERS, inherit_choices
from meanopt._search.general.loop import PERIOD
from meanopt._search.general.precedences import direct_precedences
from meanopt._search.general.surrogate_detection import surrogate_for
from meanopt._search.general.surrogates import PartMoves, Surrogate
from meanopt._search.general.worker import Worker
from meanopt._search.run.run import Run

MOVES_PER_ITEM = 10  # Moves per free item in one of the user's `iterations`.
# Without any limit, a search has this many moves for each pair of a slot and an item, for up to about these seconds.
DEFAULT_MOVES_PER_PAIR, DEFAULT_SECONDS = 3000, 2.0
DETECTION_SHARE = 0.1  # The largest share of the time for choosing a surrogate, and for measuring arc costs.


def _effort(evaluator: Evaluator, layout: Layout) -> Effort:
    """The sizes of the work."""
    m = len(layout.free)
    pairs = m * len(layout.candidates.items)
    if evaluator.in_python:
        moves, periods_per_slice = min(150 * pairs, 100_000), 4
    else:
        affordable = int(1e9 * DEFAULT_SECONDS / evaluator.work("swap", m / 8, 1))
        moves = max(min(DEFAULT_MOVES_PER_PAIR * pairs, affordable), 500 * m)
        periods_per_slice = max(4, 200_000 // m)
    return Effort(pairs / PERIOD, MOVES_PER_ITEM * m / PERIOD, moves / PERIOD, periods_per_slice)


def _cross_free_items(
    crossover: Crossover, layout: Layout, one: Array, other: Array, rng: np.random.Generator
) -> Array:
    """Cross the parts of two orders between their fixed ends, and repair the child's precedences."""
    one, other, groups = one[layout.lo : layout.hi], other[layout.lo : layout.hi], layout.groups
    child = layout.sort_topologically(crossover(groups.leaders(one), groups.leaders(other), rng))
    return layout.between_ends(inherit_choices(child, one, other, groups) if groups else child)


class OrderEngine:
    """An `Engine` for any objective of one order."""

    tuning = Tuning()

    def __init__(self, run: Run) -> None:
        layout = run.model.layout
        self._run, self._moves = run, run.model.moves_of(run.model.parts)
        self._true_cost = self._evaluator(self._moves)
        self.in_python, self.effort = self._true_cost.in_python, _effort(self._true_cost, layout)
        self.crossovers = [
            functools.partial(_cross_free_items, crossover, layout) for crossover in CROSSOVERS
        ]
        self.chains: list[Worker] = []
        self.surrogate = Surrogate(self._moves)
        self._goal_is_feasibility = False
        self._arcs = NO_ARC_COSTS

    def _evaluator(self, moves: PartMoves) -> Evaluator:
        layout = self._run.model.layout
        return Evaluator(moves, layout.size, layout.cycle, self._run.over)

    def _use(self, surrogate: Surrogate) -> None:
        """Switch the ranking and all chains to this surrogate."""
        surrogate.version = self.surrogate.version + 1
        self.surrogate, self._ranker = surrogate, self._evaluator(surrogate.moves)
        for chain in self.chains:
            chain.use(self._evaluator(surrogate.moves), surrogate.clocks, self._arcs)

    @property
    def _best(self) -> Array:
        return self._run.incumbent.order

    @property
    def version(self) -> int:
        return self.surrogate.version

    def score(self, order: Array) -> Score:
        """An order's true cost and violation, by the compiled evaluator."""
        cost, violation = self._true_cost.call(total, order)
        return Score(violation, cost)

    @functools.cached_property
    def _arc_features(self) -> Array:
        with self._run.phase(DETECTION_SHARE):
            return measure_features(self._run, self._moves)
        return np.zeros((0, 0, 0))  # The phase was halted.

    def _seek_arc_costs(self) -> None:
        """Give the chains moves by arc costs, if they have none and any such costs explain the run's best order."""
        if self._arcs is NO_ARC_COSTS and (
            arcs := fit_arc_costs(self._run.model.layout, self._arc_features, self._best)
        ):
            self._arcs = arcs
            del self._arc_features  # They are large, and no longer needed.
            self._use(self.surrogate)

    def prepare(self) -> None:
        """The first call sets up the chains. Later ones, which come at better orders, seek arc costs."""
        if self.chains:
            # A decoder's cost hardly depends on which items are adjacent.
            if not len(self.surrogate.clocks.words):
                self._seek_arc_costs()
            return
        run, surrogate = self._run, Surrogate(self._moves)
        with run.phase(DETECTION_SHARE):
            surrogate = surrogate_for(run, self._moves)
        self._use(surrogate)
        precedences = direct_precedences(run.model.layout, run.over)
        self.chains = [
            Worker(run, self._evaluator(surrogate.moves), surrogate.clocks, precedences)
            for _ in range(run.workers)
        ]

    def has_smooth_form(self, flat_share: float) -> bool:
        return flat_share >= self.surrogate.smooth_from

    def _restart_chains(self, orders: Sequence[Array]) -> None:
        for chain, order in zip(self.chains, orders, strict=True):
            self.surrogate.apply(chain.evaluator.memories[-1])
            chain.record.decoder_factor = self._moves[-1][0].cost if len(self.surrogate.clocks.words) else 0
            chain.restart(order)
            chain.record.goal = math.inf if self._goal_is_feasibility else self.surrogate.goal

    def restart(self, solutions: Sequence[Array], smooth: bool, until_feasible: bool) -> None:
        self._goal_is_feasibility = until_feasible
        self.surrogate.aim(self._best, smooth)
        self._restart_chains(solutions)

    def sample_moves(self, count: int) -> Samples:
        return self.chains[0].sample_moves(count)

    def offer(self, index: int) -> bool:
        """As `Engine.offer`. It also sets a new goal once the surrogate's is met, and drops a wrong surrogate."""
        order, own = self.chains[index].best, Score(*best_rank(self.chains[index]))
        if self.surrogate.is_plain and self._run.best and own[:2] >= self._run.best.score[:2]:
            return False
        true = own if self.in_python and self.surrogate.is_plain else self.score(order)
        self._run.offer(order, true)
        agrees = self.surrogate.agrees(own, true)
        goal_met = not own.violation and own.cost <= self.surrogate.goal
        if (agrees and not goal_met) or self._run.over():
            return False
        if not (agrees and self.surrogate.goal_met(self._best)):
            self._use(Surrogate(self._moves))
        self._restart_chains([chain.current_order for chain in self.chains])
        return True

    def rank(self, solution: Array) -> Rank:
        self.surrogate.aim(self._best, smooth=False)
        self.surrogate.apply(self._ranker.memories[-1])
        cost, violation = self._ranker.call(total, solution)
        return violation, cost

    def random_solution(self) -> Array:
        return self._run.model.layout.random_order(self._run.rng)

    def traits(self, solution: Array) -> Array:
        """Each item's slot. With groups it is each group's, and a second row has the group's item."""
        groups = self._run.model.layout.groups
        slots = np.argsort(groups.leaders(solution))
        return np.array([slots, solution[slots]]) if groups else slots

    def distances(self, traits: Array, others: Array) -> Array:
        """For each other order, the sum of the items' displacements: Spearman's footrule.

        Another choice in a group counts as the displacement that an item has in a random order.
        """
        if traits.ndim == 1:
            return np.abs(others - traits).sum(axis=1)
        other_choices = (others[:, 1] != traits[1]).sum(axis=1)
        return np.abs(others[:, 0] - traits[0]).sum(axis=1) + other_choices * traits.shape[1] / 3
