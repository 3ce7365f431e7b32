"""Any tour problem as one symmetric cycle over integer costs.

- A path gets a *hub*, at cost 0 from every item, with pinned edges to the ends that are fixed.
- Asymmetric costs get two nodes for each item, one to enter and one to leave, pinned together.
- Costs are shifted to start at 0 and rounded down on a fine grid, so all sums are exact.
- Precedences are left out, so bounds still hold. `decode` restores them.
- An integer holds (violation, cost) in its high and low digits: one violation outweighs any tour's cost,
  and a pinned edge outweighs them all.
"""

import math
from typing import NamedTuple

import numpy as np

from meanopt._evaluation.distances import Points, distance
from meanopt._evaluation.python_moves import Halted
from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._mean.arc_rule import mates_of
from meanopt._model.arrays import Array
from meanopt._search.run.run import Run
from meanopt._search.tour.squeeze import shifts_for, squeezed

TABLE, DOUBLED, POINTS, SPECIAL_POINTS = range(4)
TABLE_UP_TO = 700  # Points beyond this many get no table. It would be slower than the sums, too.
SAMPLED_ROWS = 50  # They tell how long a short arc is.
ROOM = 2**55  # Leaves headroom for sums of a hundred pinned edges.


class Costs(NamedTuple):
    mode: int
    table: Array
    points: Points
    scale: float
    mates: Array  # For points: each node's two mates or -1, then its cost to the hub.
    hub: int
    violation: int
    pinned: int  # The cost of a pinned edge. It is negative.


@subroutine
def _special(costs: Costs, a: int, b: int) -> int:
    if max(a, b) == costs.hub:
        return costs.mates[min(a, b), 2]
    joined = costs.mates[a, 0] == b or costs.mates[a, 1] == b
    return int(distance(costs.points, a, b) * costs.scale) - joined * costs.violation


@inline
def cost(costs: Costs, a: int, b: int) -> int:
    if costs.mode == TABLE:
        return costs.table[a, b]
    if costs.mode == POINTS or (
        costs.mode == SPECIAL_POINTS and costs.mates[a, 0] < 0 and max(a, b) != costs.hub
    ):
        return int(distance(costs.points, a, b) * costs.scale)
    if costs.mode == SPECIAL_POINTS:
        return _special(costs, a, b)
    if (a ^ b) & 1 == 0:
        return -costs.pinned
    return costs.table[a >> 1, b >> 1] if a & 1 else costs.table[b >> 1, a >> 1]


@cached_kernel
def fill_costs(costs: Costs, tails: Array, heads: Array, out: Array) -> None:
    for k in range(len(out)):
        out[k] = cost(costs, tails[k], heads[k])


def edge_costs(costs: Costs, tails: Array, heads: Array) -> Array:
    out = np.empty(tails.shape, np.int64)
    fill_costs(costs, np.array(tails, np.int64).ravel(), np.array(heads, np.int64).ravel(), out.reshape(-1))
    return out


class Encoding:
    """The cycle's nodes are numbered along a given order, so that neighbours are near in memory too."""

    def __init__(self, run: Run, order: Array) -> None:
        model = run.model.via_depot or run.model
        self.depots = int(model is not run.model)
        order = model.layout.between_ends(order) if self.depots else order
        self.run, self.layout, self.items = run, model.layout, order
        self.factor, self.arcs = model.tour_costs
        self.size = len(order) + (not self.layout.cycle)
        self.node = np.empty(self.arcs.n, np.int64)
        self.node[order] = np.arange(len(order))
        self.together = self.node[self.arcs.together]
        self.ends = [0] * len(self.layout.head) + [len(order) - 1] * len(self.layout.tail)
        self.points = self.arcs.located and Points(self.arcs.located.xy[order], self.arcs.located.code)
        self.doubled = False
        self.understates = True  # Whether no cost here is above the user's, as a bound needs.
        self.costs = (
            self._from_points(self.points) if self.points and len(order) > TABLE_UP_TO else self._from_table()
        )
        self.n = self.size * (1 + self.doubled)

    def _set_grid(self, low: float, high: float) -> None:
        constrained = self.arcs.forbids or len(self.together) > 0
        levels = ROOM // (self.size * (2 * self.size if constrained else 2))
        self.low, self.scale = (
            low,
            2.0 ** min(1000, math.floor(math.log2(levels) - math.log2(high - low or 1))),
        )
        if self.arcs.whole:
            self.scale = min(self.scale, 1024.0)
        self.violation = (int((high - low) * self.scale) + 1) * self.size
        self.pinned = -self.violation * (2 * self.size if constrained else 2)

    def _from_points(self, points: Points) -> Costs:
        reach = float(self.arcs.between(self.items[0], self.items).max())
        self._set_grid(0, 2 * reach + 2 * self.arcs.whole)  # By the triangle inequality.
        hub = -1 if self.layout.cycle else self.size - 1
        mates = np.column_stack([mates_of(self.together, self.size), np.zeros(self.size, np.int64)])
        mates[self.ends, 2] = self.pinned
        mode = SPECIAL_POINTS if len(self.together) or hub >= 0 else POINTS
        return Costs(
            mode, np.zeros((1, 1), np.int64), points, self.scale, mates, hub, self.violation, self.pinned
        )

    def _blocks(self) -> list[slice]:
        rows = max(1, 500_000 // self.size)
        return [slice(k, min(k + rows, len(self.items))) for k in range(0, len(self.items), rows)]

    def _rows(self, block: slice) -> Array:
        if self.run.over():
            raise Halted
        rows, items = self.items[block], self.items
        if self.points:
            return self.arcs.between(np.repeat(rows, len(items)), np.tile(items, len(rows))).reshape(
                len(rows), -1
            )
        return self.arcs.matrix[rows].take(items, axis=1)

    def _fit_grid(self) -> tuple[float, float, Array | None]:
        """Returns the least cost, the cost at which to clip, and how to squeeze what lies between."""
        m, low, high = len(self.items), math.inf, -math.inf
        for rows in map(self._rows, self._blocks()):
            low, high = (
                min(low, rows.min().item()),
                max(high, rows.max(where=rows < np.inf, initial=0).item()),
            )
        if self.run.best and not self.run.best.score.violation:
            # No better tour has a dearer arc than this, so a user's huge stand-in cannot blur the grid.
            high = min(high, math.ceil(2 * (self.run.best.score.cost / self.factor - m * low)) + low or high)
        self._set_grid(low, high)
        sample = self._rows(slice(None, None, max(1, m // SAMPLED_ROWS)))
        blocks = (np.minimum(self._rows(block), high) for block in self._blocks())
        shifts = (
            None if self.arcs.whole and self.scale >= 1024 else shifts_for(sample, blocks, 1 / self.scale, m)
        )
        if shifts is not None:
            self._set_grid(*squeezed(np.array([low, high], np.float64), shifts).tolist())
            self.understates = self.low == low
        return low, high, shifts

    def _from_table(self) -> Costs:
        m, (low, high, shifts) = len(self.items), self._fit_grid()
        table = np.zeros((self.size, self.size), np.int64)
        for block in self._blocks():
            rows = self._rows(block)
            table[block, :m] = np.where(rows == np.inf, self.violation, 0)
            finite = squeezed(np.where(rows == np.inf, low, rows.clip(max=high)), shifts)
            table[block, :m] += ((finite - self.low) * self.scale).astype(np.int64)
        for block in self._blocks():
            self.doubled = self.doubled or not np.array_equal(table[block], table[:, block].T)
            if self.run.over():
                raise Halted
        for a, b in self.together:
            table[[a, b], [b, a]] -= self.violation
        for end in () if self.layout.cycle else self.ends:
            table[(m, 0) if end == 0 else (end, m)] = self.pinned
            if not self.doubled:
                table[m, end] = table[end, m] = self.pinned
        np.fill_diagonal(table, self.pinned)
        nowhere = Points(np.zeros((1, 2)), 0)
        return Costs(
            DOUBLED if self.doubled else TABLE,
            table,
            nowhere,
            1.0,
            table[:1],
            -1,
            self.violation,
            self.pinned,
        )

    def length(self, tour: Array) -> int:
        """The tour's cost without its pinned edges."""
        lengths = edge_costs(self.costs, tour, np.roll(tour, -1))
        return int(lengths[lengths != self.pinned].sum())

    def unmended(self, tour: Array) -> Array:
        """The user's order for a cycle of nodes, read so that it breaks the fewest precedences."""
        layout, last = self.layout, len(self.items) - 1
        if self.doubled:
            tour = np.roll(tour, -int(tour.argmin()))
            tour = (tour if tour[1] == 1 else np.roll(tour[::-1], 1))[::2] >> 1
        if layout.cycle:
            order = self.items[np.roll(tour, -int(tour.argmin()))[self.depots :]]
        else:
            tour = np.roll(tour, -int(tour.argmax()))[1:]
            backwards = (layout.head and tour[0] != 0) or (layout.tail and tour[-1] != last)
            order = self.items[tour[::-1] if backwards and not self.doubled else tour]
            order = layout.between_ends(order[np.isin(order, layout.free)])
        return layout.best_orientation(order, mirror=not self.doubled)

    def decode(self, tour: Array) -> Array:
        order = self.unmended(tour)
        return self.layout.closest_allowed(order) if self.layout.broken_precedences(order) else order

    def prove(self, length: int) -> None:
        """Pass a lower bound on `length` to the run, in the user's units."""
        length += len(self.together) * self.violation
        if length >= self.violation:
            self.run.prove_infeasible()
            return
        if not self.understates:
            return
        steps = len(self.items) - (not self.layout.cycle)
        if self.arcs.whole and self.scale >= 1:
            self.run.prove(self.factor * (-(-length // int(self.scale)) + steps * int(self.low)))
        else:
            self.run.prove(self.factor * (length / self.scale + steps * self.low))
