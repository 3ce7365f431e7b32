"""Precedence repair: turns a good tour that ignores the precedences into one that keeps them, in O(n) memory.

A precedence requires one item to come anywhere before another, and the *relaxed* tour is the one found without them.
A tour passes close to itself in many places. Reconnecting it there costs little and reorders whole blocks of items,
so the cheapest such moves repair most precedences. The *loss*, or added length, that a repairing move may cause is
raised until no precedence is broken. Iterated local search then goes on among the allowed orders, by *kicks* (random
perturbations). `precedence_moves` has the kernels.

The `Encoding` maps items to the *cities* of a symmetric TSP, each of which is one *node*, or two if costs are
asymmetric. The alternative to this module is the general engine, which anneals.
"""

import math

import numpy as np

from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._objective.model import Model
from meanopt._search.run.run import Run
from meanopt._search.tour.costs import tour_edge_costs
from meanopt._search.tour.encoding import Encoding
from meanopt._search.tour.precedence_moves import N_BROKEN, ArrayTour, improve, new_array_tour

MIN_ITEMS = 150  # With fewer items, annealing does as well.
MAX_CONSTRAINED_SHARE = 0.2  # If a larger share of the items has a precedence, annealing does better.
MAX_ANNEALED_ITEMS = 2000  # With more items, repair is chosen however many have a precedence.

# The relaxed tour's share of the budget falls from the maximum, by a fixed amount for each precedence, to the minimum.
MAX_RELAXED_SHARE = 0.9
MIN_RELAXED_SHARE = 0.3
SHARE_PER_PRECEDENCE = 0.01

FIRST_MAX_LOSS = 0.25  # The loss allowed at first, as a multiple of the tour's median edge.
MAX_LOSS_GROWTH = 2  # Slower growth repairs more cheaply, and takes longer.
STALLED_SHARE = 0.9  # The loss allowed grows if a round leaves over this share of its broken precedences.
ROUND_NODES = 3000  # A round of repair tries moves from this many random nodes.
# The largest share of the time left for those rounds, because the local search after them matters more.
REPAIR_SHARE = 0.4

KICKS_PER_ITERATION = 10
# The order is submitted to the run after each round of kicks. A round has one kick for each NODES_PER_ROUND_KICK nodes,
# and at least MIN_ROUND_KICKS.
MIN_ROUND_KICKS = 2000
NODES_PER_ROUND_KICK = 4


def _binding_precedences(layout: Layout) -> Array:
    """Rows of (earlier item, later item): the precedences that involve neither a fixed start nor a fixed end."""
    return layout.precedence_pairs[np.isin(layout.precedence_pairs, layout.free).all(axis=1)]


def has_few_precedences(model: Model) -> bool:
    """Whether the model is a tour but for its precedences, and repairing those should beat annealing."""
    layout = model.layout
    if not model.is_arcs or layout.size < MIN_ITEMS:
        return False
    if layout.size > MAX_ANNEALED_ITEMS:
        return True
    return len(np.unique(_binding_precedences(layout))) <= MAX_CONSTRAINED_SHARE * layout.size


def relaxed_share(model: Model) -> float:
    """The relaxed tour's share of the budget. With more precedences it is less, as less of that tour survives."""
    n_binding = len(_binding_precedences(model.layout))
    return max(MIN_RELAXED_SHARE, MAX_RELAXED_SHARE - SHARE_PER_PRECEDENCE * n_binding)


def _repair_in_laps(layout: Layout, order: Array) -> Array:
    """An allowed order: go along `order` in repeated laps, and take each item once all its predecessors are taken."""
    slot, lap = np.zeros((2, layout.names.n), np.int64)
    slot[order] = np.arange(len(order))
    topological = layout.closest_allowed(order)
    for item in topological[layout.has_precedence[topological]].tolist():
        if successors := layout.successors.get(item):
            already_passed = slot[successors] < slot[item]
            lap[successors] = np.maximum(lap[successors], lap[item] + already_passed)
    return layout.closest_allowed(order[np.argsort(lap[order], kind="stable")])


class PrecedenceSearch:
    """Repairs and improves orders under precedences, on one thread, and offers them to the run."""

    def __init__(self, run: Run, encoding: Encoding, candidate_nodes: Array) -> None:
        self.run = run
        self.encoding = encoding
        self.layout = encoding.layout
        self._candidate_nodes = candidate_nodes
        self._n_dummies = 0 if self.layout.cycle else 1  # A path is closed by a dummy city, in slot 0.
        self._precedences = encoding.nodes_per_city * encoding.city_of[_binding_precedences(self.layout)]

    def _encode(self, order: Array) -> ArrayTour:
        """The kernels' form of an order, in which moves cannot displace the dummy or the fixed start and end."""
        encoding, stride = self.encoding, self.encoding.nodes_per_city
        cities = np.r_[np.full(self._n_dummies, encoding.n_cities - 1), encoding.city_of[order]]
        return new_array_tour(
            nodes=encoding.nodes_along(cities),
            precedences=self._precedences,
            candidates=self._candidate_nodes,
            first_cut=stride * max(1, self._n_dummies + self.layout.lo),
            last_cut=stride * (self._n_dummies + self.layout.hi),
            nodes_per_city=stride,
            rng=self.run.rng,
        )

    def _decode(self, tour: ArrayTour) -> Array:
        cities = tour.nodes[:: tour.nodes_per_city] // tour.nodes_per_city
        return self.encoding.items[cities[self._n_dummies :]]

    def _improve(self, tour: ArrayTour, nodes: Array, max_loss: float = 0, kicks: int = 0) -> None:
        run = self.run
        run.call(improve, self.encoding.costs, tour, nodes.astype(np.int64), int(max_loss), kicks, run.halt)

    def _repair_by_moves(self, relaxed_tour: Array) -> Array:
        """The tour's order after rounds of ever dearer repairing moves. It may still break precedences."""
        run, encoding = self.run, self.encoding
        tour = self._encode(encoding.relaxed_order(relaxed_tour))
        lengths = tour_edge_costs(encoding.costs, relaxed_tour)
        ordinary = lengths[(lengths > 0) & (lengths < encoding.violation)]
        max_loss = max(1.0, FIRST_MAX_LOSS * np.median(ordinary)) if len(ordinary) else 1.0
        # A violation outweighs a whole tour, so no ordinary edge costs more than this.
        dearest_edge = encoding.violation / encoding.n_cities
        with run.phase(REPAIR_SHARE):
            while tour.counters[N_BROKEN] and max_loss < dearest_edge and not run.over():
                broken_before = tour.counters[N_BROKEN]
                self._improve(tour, run.rng.permutation(encoding.n_nodes)[:ROUND_NODES], max_loss)
                if tour.counters[N_BROKEN] > STALLED_SHARE * broken_before:
                    max_loss *= MAX_LOSS_GROWTH
        return self._decode(tour)

    def repair(self, relaxed_tour: Array) -> None:
        """Submit an allowed order near this tour to the run.

        If the moves leave precedences broken, the items that come too early are postponed, in the better of two
        ways.
        """
        order = self._repair_by_moves(relaxed_tour)
        allowed_orders = self.layout.closest_allowed(order), _repair_in_laps(self.layout, order)
        tour = self._encode(min(allowed_orders, key=self.run.model.score))
        self._improve(tour, np.arange(self.encoding.n_nodes))
        self.run.offer(self._decode(tour))

    def kick(self, iterations: float) -> None:
        """Improve the run's best order by iterated local search, for this many iterations or until the run ends."""
        run = self.run
        assert run.best is not None
        tour = self._encode(self.layout.closest_allowed(run.best.order))
        self._improve(tour, tour.nodes)
        run.offer(self._decode(tour))
        kicks_left = iterations * KICKS_PER_ITERATION
        full_round = max(MIN_ROUND_KICKS, self.encoding.n_nodes // NODES_PER_ROUND_KICK)
        while kicks_left > 0 and not run.over():
            kicks = math.ceil(min(kicks_left, full_round))
            self._improve(tour, np.empty(0, np.int64), kicks=kicks)
            run.offer(self._decode(tour))
            kicks_left -= kicks
