"""The cost of one item directly following another."""

import copy
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self, final

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import override

from meanopt._errors import InputError
from meanopt._evaluation.distances import Points, add_distances, fill_distances, fill_table, locate
from meanopt._evaluation.moves import Moves
from meanopt._model.arrays import (
    Array,
    checked,
    frame_labels,
    frozen,
    holds_integers,
    pair_costs,
    private_numeric,
)
from meanopt._model.layout import Names, Partial
from meanopt._model.score import Score
from meanopt._model.sharing import interned
from meanopt._terms.adjacent_moves import adjacent_moves
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.term import Constraint
from meanopt._terms.tracker import Tracker


@final
class Adjacent(ClosedForm):
    """Costs `matrix[i, j]` when item j directly follows item i.

    Args:
        matrix: A square matrix. `inf` forbids a step, and the diagonal is ignored. It may be condensed,
            as from `pdist`, or a SciPy sparse matrix or a networkx graph, where an absent entry is forbidden.
        weights: A factor for each step of the order, the return of a cycle last. A path or a subset
            takes fewer than `n` steps, and uses the first weights.
        together: Pairs of items that must be neighbours, either way round.

    Attributes:
        matrix (numpy.ndarray): The costs, read-only. For points it is built on first use.
        points (numpy.ndarray | None): The coordinates, if the term was made from points.
        metric (str | None): The name of their metric.
    """

    points: Array | None = None
    metric: str | None = None
    _located: Points | None = None
    _forbids: bool = False
    _DERIVED = (*ClosedForm._DERIVED, "_together_matrix")

    def __init__(
        self,
        matrix: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        together: Iterable[Sequence[Hashable]] = (),
    ) -> None:
        self.matrix, self._labels = pair_costs(matrix, " For coordinates, use from_points.")
        self.n = len(self.matrix)
        self._whole = holds_integers(self.matrix)
        self._largest = max(float(self.matrix.max()), -float(self.matrix.min()))
        self._forbids = self._largest == np.inf
        self._columns = interned(self.matrix.sum(axis=0))  # Kept, so that a route reads the matrix once.
        self._set_steps(weights, together)

    @classmethod
    def from_points(
        cls,
        points: ArrayLike,
        metric: str = "euclidean",
        weights: ArrayLike | None = None,
        *,
        together: Iterable[Sequence[Hashable]] = (),
    ) -> Self:
        """Make the term from one row of coordinates for each item. No matrix is stored.

        `metric` is `"euclidean"`, `"manhattan"`, `"great-circle"` (latitude and longitude in degrees,
        giving kilometres), or the name of one of TSPLIB's rounded metrics, such as `"EUC_2D"`.
        """
        term = cls.__new__(cls)
        term.points, term.metric, located = locate(points, metric)
        term._located = located._replace(xy=interned(located.xy))
        term._labels = frame_labels(points)
        term.n = len(term.points)
        term._whole = located.whole and bool(np.abs(term.points).max() < 1e15)
        term._set_steps(weights, together)
        return term

    def _set_steps(self, weights: ArrayLike | None, together: Iterable[Sequence[Hashable]]) -> None:
        self._weights = (
            None if weights is None else checked(private_numeric(weights, "weights", 1), "weights")
        )
        names = Names(self.n, self._labels)
        pairs = sorted({(min(pair), max(pair)) for pair in names.pairs(together, "together")})
        self._together = frozen(np.array(pairs, np.int64).reshape(-1, 2))
        if len(crowded := np.flatnonzero(np.bincount(self._together.ravel()) > 2)):
            raise InputError(
                f"together gives item {names.show(crowded[0])} over two neighbours; drop a pair."
            )
        if alone := [a for a, b in pairs if a == b]:
            raise InputError(f"together pairs item {names.show(alone[0])} with itself; drop that pair.")

    @property
    def together(self) -> tuple[tuple[int, int], ...]:
        """The pairs of indices that must be neighbours."""
        return tuple((a, b) for a, b in self._together.tolist())

    @cached_property
    def matrix(self) -> Array:  # type: ignore[override]
        assert self._located is not None
        table = np.empty((self.n, self.n), np.int64 if self._whole else np.float64)
        fill_table(self._located, table)
        return interned(table)

    def _arcs(self, tails: Any, heads: Any) -> Array:
        if self._located is None:
            return self.matrix[tails, heads]
        tails, heads = (np.array(side, np.int64, ndmin=1) for side in np.broadcast_arrays(tails, heads))
        lengths = np.empty(len(tails))
        fill_distances(self._located, tails, heads, lengths)
        return lengths

    def _sums(self, items: Array, halt: Array | None = None) -> tuple[Array, Array]:
        """Each item's costs to, and from, the other `items`."""
        rows, columns = np.zeros(self.n), np.zeros(self.n)
        if self._located is not None:
            add_distances(
                self._located, np.array(items), rows, np.zeros(1, np.int64) if halt is None else halt
            )
            return rows, rows.copy()
        for chunk in np.array_split(items, len(items) // 256 + 1):
            block = self.matrix[np.ix_(chunk, items)].astype(np.float64)
            rows[chunk] = block.sum(axis=1)
            columns[items] += block.sum(axis=0)
        return rows, columns

    def _step_weights(self, size: int, cycle: bool) -> Array:
        """Entry p weighs the step out of slot p. On a path the last is 0."""
        weights = np.zeros(size)
        steps = size - (not cycle)
        weights[:steps] = 1 if self._weights is None else self._weights[:steps]
        return weights

    @override
    def _fit(self, items: Array, cycle: bool) -> None:
        steps = len(items) - (not cycle)
        if self._weights is not None and not steps <= len(self._weights) <= self.n:
            raise InputError(f"There are {len(self._weights)} weights for {steps} steps; give one for each.")
        if len(absent := np.setdiff1d(self._together, items)):
            raise InputError(f"together names item {absent[0]}, which is not among the problem's items.")

    @override
    def _score(self, order: Array, cycle: bool) -> Score:
        tails, heads = (order, np.roll(order, -1)) if cycle else (order[:-1], order[1:])
        weights = None if self._weights is None else self._weights[: len(tails)]
        score = self._add_up(self._arcs(tails, heads), weights)
        if not len(self._together):
            return score
        after = np.full(self.n, -1)
        after[tails] = heads
        a, b = self._together.T
        apart = int(np.count_nonzero((after[a] != b) & (after[b] != a)))
        return score._replace(violation=score.violation + apart)

    def _counting(self, matrix: Array) -> Self:
        twin = self._with(matrix)
        vars(twin).update(_weights=None, _located=None, _together=self._together[:0])
        return twin

    @cached_property
    def _together_matrix(self) -> Array:
        """-1 for each step that joins a pair of `together`, which takes one off the count of pairs left apart."""
        matrix = np.zeros((self.n, self.n), np.int8)
        first, second = self._together.T
        matrix[first, second] = matrix[second, first] = -1
        return interned(matrix)

    @override
    def _split(self) -> tuple[Self, list[Constraint]]:
        # Only a matrix can forbid a step, and looking for an `inf` between points would build one.
        costs, constraints = super()._split() if self._forbids else (self, [])
        if not len(self._together):
            return costs, constraints
        costs = copy.copy(costs)
        vars(costs)["_together"] = self._together[:0]
        return costs, [*constraints, Constraint(self._counting(self._together_matrix), len(self._together))]

    @override
    def _mean(self, partial: Partial) -> float:
        order, lo, hi, cycle = partial
        size, m, free = len(order), hi - lo, partial.free
        weights = self._step_weights(size, cycle)
        tails = np.arange(size)
        heads = (tails + 1) % size
        open_tail, open_head = ((lo <= slots) & (slots < hi) for slots in (tails, heads))
        fixed = ~open_tail & ~open_head
        mean = weights[fixed] @ self._arcs(order[fixed], order[heads[fixed]])
        if m > 1:
            mean += weights[open_tail & open_head].sum() * self._sums(free)[0].sum() / (m * (m - 1))
        for slot in np.flatnonzero(~open_tail & open_head):
            mean += weights[slot] * self._arcs(order[slot], free).mean()
        for slot in np.flatnonzero(open_tail & ~open_head):
            mean += weights[slot] * self._arcs(free, order[heads[slot]]).mean()
        return float(mean)

    @override
    def _tracker(self, partial: Partial) -> Tracker:
        return _Tracker(self, partial)

    @override
    def moves(self, size: int, cycle: bool) -> Moves:
        return adjacent_moves(self.matrix, self._step_weights(size, cycle))


class Arcs:
    """What the engines read of an `Adjacent`, whose costs are a matrix or lie between points."""

    def __init__(self, term: Adjacent) -> None:
        self.term, self.n = term, term.n
        self.located = term._located
        self.whole = term._whole  # Whether every cost is an integer.
        self.forbids = term._forbids  # Whether any is inf.
        self.weights = term._weights
        self.together = term._together
        self.between = term._arcs  # The costs from some items to others, pair by pair.
        self.sums = term._sums
        self.step_weights = term._step_weights

    @property
    def matrix(self) -> Array:
        """For points, this builds all n² costs."""
        return self.term.matrix

    @property
    def source(self) -> Array | Points:
        """The costs as the kernel `arc` takes them."""
        return self.located or self.matrix

    @property
    def columns(self) -> Array:
        """The sums of a matrix's columns."""
        return self.term._columns

    @property
    def largest(self) -> float:
        """The largest size of a matrix's costs."""
        return self.term._largest


class _Tracker:
    """Running row and column sums over the free items."""

    def __init__(self, term: Adjacent, partial: Partial) -> None:
        self.arcs = term._arcs
        self.rows, self.columns = term._sums(partial.free)
        self.weights = term._step_weights(len(partial.order), partial.cycle)

    def psi(self, partial: Partial) -> Array:
        order, lo, hi, _ = partial
        free, r, weights = partial.free, hi - lo - 1, self.weights
        all_open = lo == 0 and hi == len(order)
        psi = np.zeros(len(free)) if all_open else weights[lo - 1] * self.arcs(order[lo - 1], free)
        if r == 0:
            return psi
        if all_open:  # A cycle returns to the very item being chosen.
            closing = -self.columns[free]
        else:
            closing = self.arcs(free, order[hi % len(order)])
        between = weights[lo + 1 : hi - 1].mean() if r > 1 else weights[lo]
        saved = weights[hi - 1] * closing + between * self.columns[free]
        return psi - (saved + (between - weights[lo]) * self.rows[free]) / r

    def place(self, partial: Partial, item: int) -> None:
        self.rows[partial.free] -= self.arcs(partial.free, item)
        self.columns[partial.free] -= self.arcs(item, partial.free)
