"""Chooses the few edges at each node that the search looks at, and finds lower bounds on the way."""

import contextlib

import numpy as np

from meanopt._evaluation.python_moves import Halted
from meanopt._model.arrays import Array
from meanopt._search.run.clock import import_paused
from meanopt._search.run.run import Run
from meanopt._search.tour import trees
from meanopt._search.tour.costs import DOUBLED, TABLE, Encoding, edge_costs
from meanopt._search.tour.descent import Candidates

NEAREST = 8  # Edges at each node from which the choice is made, besides bridges.
BEST, BRIDGES, WIDTH = 5, 2, 9  # Candidates at each node: by alpha, long ones, and in all.


class Planner:
    def __init__(self, run: Run, code: Encoding) -> None:
        self.run, self.code, self.n = run, code, code.n
        self.tabled = code.costs.mode in (TABLE, DOUBLED)
        self.tree = trees.new_tree(self.n)
        self.scratch = np.zeros((3, self.n), np.int64)
        self.keys = np.empty(0, np.int64)  # Each edge as tail * n + head, both ways round, sorted.

    def _affords(self, seconds: float, share: float) -> bool:
        """Without a time limit, steps are measured against a nominal one that grows with the size."""
        return seconds <= share * (self.run.remaining if self.run.timed else 1 + self.n / 2000)

    def _check(self) -> None:
        if self.run.over():
            raise Halted

    def _add(self, edges: list[tuple[Array, Array]]) -> None:
        n, keys = self.n, [self.keys]
        for pair in edges:
            tails, heads = (side.astype(np.int64).ravel() for side in np.broadcast_arrays(*pair))
            keep = tails != heads
            keys += [tails[keep] * n + heads[keep], heads[keep] * n + tails[keep]]
        self._check()
        ranked = np.sort(np.concatenate(keys))
        self.keys = ranked[np.r_[True, ranked[1:] != ranked[:-1]]]
        self._check()
        tails, heads = np.divmod(self.keys, n)
        starts = np.searchsorted(tails, np.arange(n + 1))
        self.graph = trees.Graph(starts, heads.astype(np.uint32), edge_costs(self.code.costs, tails, heads))

    def _nearest_in_table(self) -> list[tuple[Array, Array]]:
        """By cost plus price. Ties fall at random, or all nodes would pick the same few."""
        table, size, edges = self.code.costs.table, self.code.size, []
        count, rows = min(NEAREST + 3, size - 1), max(1, 250_000 // size)
        sides = [(table.T, 0, 1), (table, 1, 0)] if self.code.doubled else [(table, 0, 0)]
        stride = len(sides)
        for matrix, own, other in sides:
            for first in range(0, size, rows):
                self._check()
                shuffled = self.run.rng.permutation(size)
                block = (matrix[first : first + rows] + self.tree.prices[other::stride])[:, shuffled]
                nearest = shuffled[np.argpartition(block, count, axis=1)[:, : count + 1]]
                edges.append(
                    (np.arange(first, first + len(block))[:, None] * stride + own, nearest * stride + other)
                )
        return edges

    def _nearest_points(self) -> list[tuple[Array, Array]]:
        assert self.code.points is not None
        xy, norm = self.code.points.embedding()
        tree, edges = import_paused("scipy.spatial").KDTree(xy, balanced_tree=False), []
        for rows in np.array_split(np.arange(len(xy)), len(xy) // 4000 + 1):
            self._check()
            edges.append((rows[:, None], tree.query(xy[rows], NEAREST + 1, p=norm)[1]))
        return edges

    def _bridges_in_table(self) -> list[tuple[Array, Array]]:
        """Edges in all directions: again and again, the nearest node that no chosen neighbour is nearer to."""
        size, edges = len(self.code.items), []
        table = self.code.costs.table[:size, :size]
        for rows in np.array_split(np.arange(size), size * size // 100_000 + 1):
            self._check()
            left = np.where(table[rows] > 0, table[rows], trees.FAR)
            for _ in range(5):
                edges.append((rows, nearest := left.argmin(axis=1)))
                left[table[nearest] <= left] = trees.FAR
        return edges

    def _bridges(self) -> list[tuple[Array, Array]]:
        """Delaunay's edges link clusters that nearest neighbours leave apart."""
        points = self.code.arcs.term.points
        if self.tabled:
            return (
                self._bridges_in_table()
                if not self.code.doubled and self._affords(3e-8 * self.n**2, 0.1)
                else []
            )
        if points is None or points.shape[1] != 2 or not self._affords(5e-6 * self.n, 0.2):
            return []
        spatial, xy = import_paused("scipy.spatial"), points[self.code.items]
        size = np.ptp(xy, axis=0).max() or 1.0
        xy = (xy - xy.min(axis=0)) / size + self.run.rng.normal(0, 1e-8, xy.shape)  # Grids make Qhull slow.
        with contextlib.suppress(spatial.QhullError):
            corners = spatial.Delaunay(xy).simplices.astype(np.int64)
            return [(corners, np.roll(corners, 1, axis=1))]
        return []

    def _first_edges(self, known: Array) -> None:
        nodes, code = np.arange(self.n), self.code
        edges = [(known, np.roll(known, 1))]  # A known tour keeps the graph connected.
        if not self.tabled:
            edges.append((code.together[:, 0], code.together[:, 1]))
        if not code.layout.cycle:
            hubs = [(nodes[1::2], -2), (nodes[::2], -1)] if code.doubled else [(nodes, -1)]
            edges += [(others, nodes[hub]) for others, hub in hubs]
        self._add(
            edges + (self._nearest_in_table() if self.tabled else self._nearest_points()) + self._bridges()
        )

    def _dense_bound(self) -> int | None:
        """A valid bound for the current prices. The edges that its tree needs join the graph."""
        if not trees.dense_tree(self.code.costs, self.tree, self.run.halt):
            return None
        self._add(
            [
                (np.r_[self.n - 1, 1 : self.n], self.tree.parents),
                *(self._nearest_in_table() if self.tabled else []),
            ]
        )
        return trees.measure(self.tree, self.code.pinned, self.scratch[0])

    def _ascend(self, rounds: int, first_step: float) -> None:
        trees.sparse_tree(self.graph, self.tree)
        nodes = np.arange(1, self.n - 1)
        lengths = edge_costs(self.code.costs, nodes, self.tree.parents[nodes])
        lengths = lengths[(lengths >= 0) & (lengths < self.code.violation // self.code.size)]
        typical = max(lengths.mean() if len(lengths) else 0.0, 256.0)
        steps = typical * np.geomspace(first_step, 0.5 / rounds, rounds)
        self.scratch[:] = 0
        trees.ascend(self.graph, self.tree, self.code.pinned, steps, self.scratch, self.run.halt)

    def plan(self, known: Array) -> tuple[Candidates, int | None]:
        """The candidates, and a lower bound if there was time for one."""
        n, bounds = self.n, []
        self._first_edges(known)
        per_pass, per_round = (1.2e-8 if self.tabled else 2e-9) * n * n, 1.5e-7 * n
        if self.tabled and self._affords(per_pass, 0.05):
            bounds.append(self._dense_bound())
        rounds = next((k for k in (400, 200, 100, 50, 25) if self._affords(k * per_round, 0.03)), 0)
        for first_step in (
            (1.0, 0.05)[: 1 + (rounds == 400 and self._affords(per_pass, 0.01))] if rounds else ()
        ):
            self._ascend(rounds, first_step)
            if self._affords(per_pass, 0.05):
                bounds.append(self._dense_bound())
        self._check()
        return self._pick(), max((bound for bound in bounds if bound is not None), default=None)

    def _alphas(self, tree: trees.Tree) -> Array:
        alphas = np.empty(len(self.keys), np.int64)
        trees.sparse_tree(self.graph, tree)
        trees.fill_alphas(
            self.graph, tree, 1 + np.argsort(tree.weights[1:-1], kind="stable"), self.scratch, alphas
        )
        self._check()
        return alphas

    def _pick(self) -> Candidates:
        graph, tree, alphas = self.graph, self.tree, self._alphas(self.tree)
        if tree.prices.any():  # Prices settle slowly on clustered points, so they count for half.
            alphas += self._alphas(trees.new_tree(self.n))
        picked = np.full((self.n, WIDTH), -1)
        trees.pick_least(graph, alphas, picked)
        picked = np.where(picked < 0, picked[:, :1], picked)
        breadths = np.full(self.n, BEST + self.code.doubled)
        # Alpha undervalues all but the cheapest link between two clusters, so some long edges get a place.
        long = graph.costs > 2 * np.repeat(graph.costs[picked[:, :BEST]].max(axis=1), np.diff(graph.starts))
        long &= graph.costs < self.code.violation
        bridges = np.full((self.n, BRIDGES), -1)
        trees.pick_least(graph, np.where(long, alphas, trees.FAR), bridges)
        for column in bridges.T:
            rows = np.flatnonzero((column >= 0) & long[column])
            picked[rows, breadths[rows]] = column[rows]
            breadths[rows] += 1
        return Candidates(graph.heads[picked], graph.costs[picked], breadths, tree.prices // 2)
