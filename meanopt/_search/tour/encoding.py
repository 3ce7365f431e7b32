"""Recasts a routing problem as a symmetric TSP with integer costs, and reads that TSP's tours and bounds back.

- The *cities* are the user's items. A path gets one more city, a *dummy* at cost 0 from every item, which closes it
  into a cycle. The dummy has *fixed edges*, which every tour must use, to the ends that the user has set.
- Each city is one *node* of the TSP. If costs are asymmetric, each city is *doubled* into an entry and an exit node,
  joined by a fixed edge.
- Costs are shifted to start at 0, scaled up, and rounded down to integers, which is called the *grid*. So all sums
  are exact, and lower bounds stay valid. A tour's *length* is in grid units.
- Constraints become big-M costs. One *violation* outweighs the cost of any tour, and a fixed edge's negative cost
  outweighs all violations. A forbidden edge costs one violation. An edge between two items that must be neighbours
  (`together`) has one violation subtracted.
- Precedences are relaxed, so lower bounds still hold. `decode` restores them.
"""

import math

import numpy as np

from meanopt._evaluation.distances import Points
from meanopt._evaluation.python_moves import Halted
from meanopt._mean.arc_rule import partners_of
from meanopt._model.arrays import Array
from meanopt._search.run.run import Run
from meanopt._search.tour.big_m import gap_narrowing_shifts, scale_down
from meanopt._search.tour.costs import (
    CONSTRAINED_POINTS,
    DOUBLED_MATRIX,
    MATRIX,
    POINTS,
    TO_DUMMY,
    Costs,
    tour_edge_costs,
)

MAX_POINTS_IN_MATRIX = 700  # For more points, computing distances is faster than reading a matrix.
SAMPLED_ROWS = 50  # This many rows of the costs are sampled to find the cost of a typical short arc.
CHUNK_ENTRIES = 500_000  # Costs that are converted at a time, between two looks at the clock.
MAX_FIXED_COST = 2**55  # The largest magnitude of a fixed edge's cost. A hundred such fit in an int64.
MAX_SCALE_EXPONENT = 1000  # Keeps the scale of tiny costs a finite float.
# The largest scale for costs that are integers already. It is above 1 so that the node penalties of the Held-Karp bound
# can be fractions of the user's unit.
INTEGER_SCALE = 1024.0


def check_time(run: Run) -> None:
    """Abandon the preparation of a search, by raising `Halted`, if the run is over."""
    if run.over():
        raise Halted


class Encoding:
    """The symmetric TSP of a run's model.

    Cities are numbered along `order`, a good order of the items, so that cities that are near each other are also
    near in memory, and 0, 1, 2, ... is a tour of the nodes. The dummy is the last city.
    """

    scale: float  # Grid units to one unit of the user's costs.
    offset: float  # The user's cost that lies at 0 on the grid.
    violation: int  # The cost of a forbidden edge, in grid units.
    fixed: int  # The cost of a fixed edge, in grid units. It is negative.

    def __init__(self, run: Run, order: Array) -> None:
        self.run = run
        model = run.model.via_depot or run.model
        # The depot is an added item whose arcs carry the user's costs for being first or last on a path.
        self._has_depot = model is not run.model
        self.layout = model.layout
        self._factor, self.arcs = model.tour_costs  # The objective is this factor times the arcs' costs.

        self.items = self.layout.between_ends(order) if self._has_depot else order  # The item of each city.
        self.city_of = np.empty(self.arcs.n, np.int64)
        self.city_of[self.items] = np.arange(len(self.items))
        self.n_cities = len(self.items) if self.layout.cycle else len(self.items) + 1
        self.together = self.city_of[self.arcs.together]  # Pairs of cities that must be adjacent.
        # The cities of the fixed start (`head`) and end (`tail`), where the problem has them.
        self._fixed_ends = [0] * len(self.layout.head) + [len(self.items) - 1] * len(self.layout.tail)
        points = self.arcs.points  # The points, or `None` if the costs came as a matrix.
        self.points = Points(points.xy[self.items], points.code) if points else None

        self.doubled = False
        self._bounds_hold = True  # Whether no cost on the grid exceeds the user's, as a lower bound needs.
        if self.points and len(self.items) > MAX_POINTS_IN_MATRIX:
            self.costs = self._point_costs(self.points)
        else:
            self.costs = self._matrix_costs()
        self.nodes_per_city = 2 if self.doubled else 1
        self.n_nodes = self.n_cities * self.nodes_per_city

    def _set_grid(self, low: float, high: float) -> None:
        """Choose the finest grid for costs from `low` to `high` on which the big-M costs cannot overflow."""
        constrained = self.arcs.forbids or len(self.together) > 0
        violations_per_fixed = 2 * self.n_cities if constrained else 2
        # How many grid units the range of costs may span.
        levels = MAX_FIXED_COST // (self.n_cities * violations_per_fixed)
        exponent = math.floor(math.log2(levels) - math.log2(high - low or 1))
        self.offset = low
        self.scale = 2.0 ** min(MAX_SCALE_EXPONENT, exponent)
        if self.arcs.integral:  # Every cost is an integer.
            self.scale = min(self.scale, INTEGER_SCALE)
        self.violation = (int((high - low) * self.scale) + 1) * self.n_cities
        self.fixed = -self.violation * violations_per_fixed

    def _point_costs(self, points: Points) -> Costs:
        """Costs that are computed on demand, in O(n) memory."""
        radius = float(self.arcs.between(self.items[0], self.items).max())
        rounding = 2 if self.arcs.integral else 0  # Allows for distances that are rounded to integers.
        self._set_grid(0, 2 * radius + rounding)  # By the triangle inequality, no distance is longer.
        dummy = -1 if self.layout.cycle else self.n_cities - 1
        partners = np.column_stack(
            [partners_of(self.together, self.n_cities), np.zeros(self.n_cities, np.int64)]
        )
        partners[self._fixed_ends, TO_DUMMY] = self.fixed
        return Costs(
            mode=CONSTRAINED_POINTS if len(self.together) or dummy >= 0 else POINTS,
            matrix=np.zeros((1, 1), np.int64),
            points=points,
            scale=self.scale,
            partners=partners,
            dummy=dummy,
            violation=self.violation,
            fixed=self.fixed,
        )

    def _row_chunks(self) -> list[slice]:
        """Slices that cut the rows of the cost matrix into chunks of about `CHUNK_ENTRIES` entries."""
        n_items = len(self.items)
        height = max(1, CHUNK_ENTRIES // self.n_cities)
        return [slice(first, min(first + height, n_items)) for first in range(0, n_items, height)]

    def _user_costs(self, chunk: slice) -> Array:
        """The user's costs from the cities in `chunk` (rows) to all cities but the dummy (columns)."""
        check_time(self.run)
        tails, heads = self.items[chunk], self.items
        if self.points:
            distances = self.arcs.between(np.repeat(tails, len(heads)), np.tile(heads, len(tails)))
            return distances.reshape(len(tails), -1)
        return self.arcs.matrix[tails].take(heads, axis=1)

    def _cost_range(self) -> tuple[float, float]:
        """The least of the user's costs, and the cost at which larger ones can be clipped."""
        low, high = math.inf, -math.inf
        for rows in map(self._user_costs, self._row_chunks()):
            low = min(low, rows.min().item())
            high = max(high, rows.max(where=rows < np.inf, initial=0).item())
        if (best := self.run.best) and not best.score.violation:
            # An arc that exceeds `low` by more than `excess` is in no better tour than the best known one. So costs
            # are clipped at twice that, which keeps a user's huge cost for "never" from making the grid coarse.
            excess = best.score.cost / self._factor - len(self.items) * low
            high = min(high, (math.ceil(2 * excess) + low) or high)
        return low, high

    def _fit_grid(self, low: float, high: float) -> Array | None:
        """Set the grid for a matrix whose costs lie from `low` to `high`.

        Returns the shifts with which `scale_down` must first shrink the user's huge costs, or `None` if the grid is
        fine enough without that.
        """
        n_items = len(self.items)
        self._set_grid(low, high)
        if self.arcs.integral and self.scale >= INTEGER_SCALE:
            return None
        sample = self._user_costs(slice(None, None, max(1, n_items // SAMPLED_ROWS)))
        chunks = (np.minimum(self._user_costs(chunk), high) for chunk in self._row_chunks())
        shifts = gap_narrowing_shifts(sample, chunks, 1 / self.scale, n_items)
        if shifts is not None:
            self._set_grid(*scale_down(np.array([low, high], np.float64), shifts).tolist())
            self._bounds_hold = self.offset == low  # Scaling a negative cost down raises it.
        return shifts

    def _matrix_on_grid(self) -> Array:
        """The integer costs between cities, forbidden arcs included."""
        n_items = len(self.items)
        low, high = self._cost_range()
        shifts = self._fit_grid(low, high)
        matrix = np.zeros((self.n_cities, self.n_cities), np.int64)
        for chunk in self._row_chunks():
            rows = self._user_costs(chunk)
            forbidden = rows == np.inf
            finite = scale_down(np.where(forbidden, low, rows.clip(max=high)), shifts)
            matrix[chunk, :n_items] = np.where(forbidden, self.violation, 0)
            matrix[chunk, :n_items] += ((finite - self.offset) * self.scale).astype(np.int64)
        return matrix

    def _is_symmetric(self, matrix: Array) -> bool:
        for chunk in self._row_chunks():
            check_time(self.run)
            if not np.array_equal(matrix[chunk], matrix[:, chunk].T):
                return False
        return True

    def _matrix_costs(self) -> Costs:
        """Costs that are read from a matrix. This also decides whether the cities are doubled."""
        matrix = self._matrix_on_grid()
        self.doubled = not self._is_symmetric(matrix)
        for a, b in self.together:
            matrix[[a, b], [b, a]] -= self.violation
        if not self.layout.cycle:
            dummy = self.n_cities - 1
            # If costs are asymmetric, only the arc from the dummy to the start, or from the end to the dummy, is
            # fixed.
            for end in self._fixed_ends:
                if end == 0 or not self.doubled:
                    matrix[dummy, end] = self.fixed
                if end != 0 or not self.doubled:
                    matrix[end, dummy] = self.fixed
        np.fill_diagonal(matrix, self.fixed)  # The edge between a doubled city's two nodes.
        return Costs(
            mode=DOUBLED_MATRIX if self.doubled else MATRIX,
            matrix=matrix,
            points=Points(np.zeros((1, 2)), 0),
            scale=1.0,
            partners=matrix[:1],  # A placeholder, like `points`, `scale` and `dummy`.
            dummy=-1,
            violation=self.violation,
            fixed=self.fixed,
        )

    def length(self, tour: Array) -> int:
        """The tour's cost without its fixed edges."""
        lengths = tour_edge_costs(self.costs, tour)
        return int(lengths[lengths != self.fixed].sum())

    def nodes_along(self, cities: Array) -> Array:
        """The tour of nodes that visits these cities in turn."""
        offsets = np.arange(self.nodes_per_city, dtype=np.int64)
        return np.add.outer(self.nodes_per_city * cities, offsets).ravel()

    def _cities_along(self, tour: Array) -> Array:
        """The cities of a tour of nodes, in the direction of travel.

        Doubled city c has the entry node 2c and the exit node 2c + 1, so in that direction node 1 follows node 0.
        """
        if not self.doubled:
            return tour
        tour = np.roll(tour, -int(tour.argmin()))
        if tour[1] != 1:
            tour = np.roll(tour[::-1], 1)
        return tour[::2] >> 1

    def relaxed_order(self, tour: Array) -> Array:
        """The order of the user's items for a tour, which may still break precedences.

        Where the start or the direction is open to choice, it is chosen to break the fewest.
        """
        layout, cities = self.layout, self._cities_along(tour)
        if layout.cycle:
            cities = np.roll(cities, -int(cities.argmin()))
            order = self.items[cities[1:] if self._has_depot else cities]
        else:
            path = np.roll(cities, -int(cities.argmax()))[1:]  # Cut at the dummy, the highest city.
            backwards = (layout.head and path[0] != 0) or (layout.tail and path[-1] != len(self.items) - 1)
            order = self.items[path[::-1] if backwards and not self.doubled else path]
            order = layout.between_ends(order[np.isin(order, layout.free)])
        return layout.best_orientation(order, mirror=not self.doubled)

    def decode(self, tour: Array) -> Array:
        """An allowed order for a tour: an item that comes before one of its predecessors is moved to after them."""
        order = self.relaxed_order(tour)
        return self.layout.closest_allowed(order) if self.layout.broken_precedences(order) else order

    def report_bound(self, length: int) -> None:
        """Turn a lower bound on the length of all tours into a bound on the user's cost, and give that to the run.

        A bound of one violation or more proves instead that no order is feasible.
        """
        # Undo what a feasible tour's `together` edges subtract.
        length += len(self.together) * self.violation
        if length >= self.violation:
            self.run.prove_infeasible()
            return
        if not self._bounds_hold:
            return
        n_arcs = len(self.items) if self.layout.cycle else len(self.items) - 1
        if self.arcs.integral and self.scale >= 1:
            rounded_up = -(-length // int(self.scale))
            self.run.prove(self._factor * (rounded_up + n_arcs * int(self.offset)))
        else:
            self.run.prove(self._factor * (length / self.scale + n_arcs * self.offset))
