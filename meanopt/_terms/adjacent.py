"""The cost of one item directly following another, as in a route or a sequence with changeovers.

An *arc* is an ordered pair of items, from its *tail* to its *head*.

A *slot* is a position in an order, and a *step* goes from one slot to the next. A `Partial` is an order whose slots
from `lo` up to `hi` are still *open*. The *free* items are to fill them, and the term's *mean* is its average cost
over all the ways to do so. A *violation* counts the constraints that an order breaks.
"""

import copy
import math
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
from meanopt._model.groups import Candidates
from meanopt._model.layout import Partial, visited_items
from meanopt._model.names import Names
from meanopt._model.score import Score
from meanopt._model.sharing import interned
from meanopt._terms.adjacent_moves import adjacent_moves
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.term import Constraint
from meanopt._terms.tracker import Tracker

# Larger coordinates could give distances beyond 2**53, where floats no longer hold every integer.
MAX_INTEGRAL_COORDINATE = 1e15
ROWS_AT_ONCE = 256  # A matrix is summed in chunks of about this many rows, so that it is never copied whole.


def _arcs_of(order: Array, cycle: bool) -> tuple[Array, Array]:
    """The tails and the heads of an order's arcs."""
    return (order, np.roll(order, -1)) if cycle else (order[:-1], order[1:])


def count_pairs_apart(pairs: Array, order: Array, cycle: bool, n: int) -> int:
    """How many of `pairs`, shape (k, 2), are not neighbours in `order`, which may hold only some of the `n` items."""
    tails, heads = _arcs_of(order, cycle)
    edges = np.minimum(tails, heads) * n + np.maximum(tails, heads)
    return int(np.count_nonzero(~np.isin(pairs.min(axis=1) * n + pairs.max(axis=1), edges)))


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
    _kernel_points: Points | None = None  # The points in the form that kernels read.
    _lowest: float = 0.0  # The least entry. For points it is known without building the matrix.
    _forbids: bool = False  # Whether the matrix has an `inf`.
    _DERIVED = (*ClosedForm._DERIVED, "_together_matrix")  # Cached, and left out of pickles.

    def __init__(
        self,
        matrix: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        together: Iterable[Sequence[Hashable]] = (),
    ) -> None:
        self.matrix, self._labels = pair_costs(matrix, " For coordinates, use from_points.")
        self.n = len(self.matrix)
        self._integral = holds_integers(self.matrix)
        self._lowest = float(self.matrix.min())
        self._largest = max(float(self.matrix.max()), -self._lowest)  # In absolute value.
        self._forbids = self._largest == np.inf
        # The column sums are kept, so that each route over this matrix need not read all of it again.
        self._column_sums = interned(self.matrix.sum(axis=0))
        self._set_options(weights, together)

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
        term.points, term.metric, kernel_points = locate(points, metric)
        term._kernel_points = kernel_points._replace(xy=interned(kernel_points.xy))
        term._labels = frame_labels(points)
        term.n = len(term.points)
        term._integral = kernel_points.whole and bool(np.abs(term.points).max() < MAX_INTEGRAL_COORDINATE)
        term._set_options(weights, together)
        return term

    def _set_options(self, weights: ArrayLike | None, together: Iterable[Sequence[Hashable]]) -> None:
        """Check and store the arguments that both constructors take."""
        self._weights = (
            None if weights is None else checked(private_numeric(weights, "weights", 1), "weights")
        )
        if self._weights is not None:
            self._most_slots = len(self._weights) + 1
        names = Names(self.n, self._labels)
        pairs = sorted({(min(pair), max(pair)) for pair in names.pairs(together, "together")})
        self._together = frozen(np.array(pairs, np.int64).reshape(-1, 2))
        neighbour_counts = np.bincount(self._together.ravel())
        if len(crowded := np.flatnonzero(neighbour_counts > 2)):
            raise InputError(
                f"together gives item {names.show(crowded[0])} over two neighbours; drop a pair."
            )
        if self_paired := [first for first, second in pairs if first == second]:
            raise InputError(f"together pairs item {names.show(self_paired[0])} with itself; drop that pair.")

    @property
    def together(self) -> tuple[tuple[int, int], ...]:
        """The pairs of indices that must be neighbours."""
        return tuple((a, b) for a, b in self._together.tolist())

    @cached_property
    def matrix(self) -> Array:  # type: ignore[override]
        """For a term made from points, all n² distances. `__init__` sets the attribute itself, which hides this."""
        assert self._kernel_points is not None
        table = np.empty((self.n, self.n), np.int64 if self._integral else np.float64)
        fill_table(self._kernel_points, table)
        return interned(table)

    def _arc_costs(self, tails: Any, heads: Any) -> Array:
        """The cost of the arc from each tail to its head. Either side may be one item, or an array of them."""
        if self._kernel_points is None:
            return self.matrix[tails, heads]
        tails, heads = (np.array(side, np.int64, ndmin=1) for side in np.broadcast_arrays(tails, heads))
        lengths = np.empty(len(tails))
        fill_distances(self._kernel_points, tails, heads, lengths)
        return lengths

    def _row_and_column_sums(self, items: Array, halt: Array | None = None) -> tuple[Array, Array]:
        """For each of `items`, the sum of the arcs from it to the other `items`, and the sum of the arcs into it.

        Both arrays have length `n` and are indexed by item. `halt` is a one-element flag array. If another thread
        sets it while distances between points are being added, the sums are returned incomplete.
        """
        rows = np.zeros(self.n)
        if self._kernel_points is not None:
            if halt is None:
                halt = np.zeros(1, np.int64)
            add_distances(self._kernel_points, np.array(items), rows, halt)
            return rows, rows.copy()  # Distances are symmetric.
        columns = np.zeros(self.n)
        for chunk in np.array_split(items, len(items) // ROWS_AT_ONCE + 1):
            costs = self.matrix[np.ix_(chunk, items)].astype(np.float64)
            rows[chunk] = costs.sum(axis=1)
            columns[items] += costs.sum(axis=0)
        return rows, columns

    def _weighted_sums(self, candidates: Candidates) -> tuple[Array, Array]:
        """As `_row_and_column_sums`, but only between groups, and each arc times the chance of its other item."""
        items, weights, groups, _ = candidates
        if not candidates.has_choice:
            return self._row_and_column_sums(items)
        rows, columns = np.zeros((2, self.n))
        for item, weight, group in zip(items, weights, groups, strict=True):
            costs = np.where(groups == group, 0.0, self._arc_costs(item, items))
            rows[item] = costs @ weights
            columns[items] += weight * costs
        return rows, columns

    def _step_weights(self, size: int, cycle: bool) -> Array:
        """For each slot of an order of `size` items, the weight of the step out of it. On a path the last is 0."""
        weights = np.zeros(size)
        steps = size if cycle else size - 1
        weights[:steps] = 1 if self._weights is None else self._weights[:steps]
        return weights

    @override
    def _lowest_entry(self) -> float:
        return self._lowest

    @override
    def _multipliers(self, size: int) -> Array:
        return super()._multipliers(size) if self._weights is None else self._weights[:size]

    @override
    def _fit(self, items: Array, size: int, cycle: bool) -> None:
        steps = size if cycle else size - 1
        if self._weights is not None and not steps <= len(self._weights) <= self.n:
            raise InputError(f"There are {len(self._weights)} weights for {steps} steps; give one for each.")
        if len(absent := np.setdiff1d(self._together, items)):
            raise InputError(f"together names item {absent[0]}, which is not among the problem's items.")

    @override
    def _score(self, order: Array, cycle: bool) -> Score:
        score = None if self._weights is None else self._too_long(visited_items(order, cycle))
        if score is None:
            tails, heads = _arcs_of(order, cycle)
            weights = None if self._weights is None else self._weights[: len(tails)]
            score = self._exact_score(self._arc_costs(tails, heads), weights)
        if not len(self._together):
            return score
        apart = count_pairs_apart(self._together, order, cycle, self.n)
        return score._replace(violation=score.violation + apart)

    @override
    def _as_violation_counter(self, matrix: Array) -> Self:
        counter = self._with_matrix(matrix)
        vars(counter).update(
            _weights=None, _most_slots=math.inf, _kernel_points=None, _together=self._together[:0]
        )
        return counter

    @cached_property
    def _together_matrix(self) -> Array:
        """A matrix with -1 on both arcs of each pair in `together`, and 0 elsewhere.

        The number of pairs that an order leaves apart is then the number of pairs plus the order's cost in this
        matrix.
        """
        matrix = np.zeros((self.n, self.n), np.int8)
        first, second = self._together.T
        matrix[first, second] = matrix[second, first] = -1
        return interned(matrix)

    @override
    def _split(self) -> tuple[Self, list[Constraint]]:
        # The base class looks for an `inf` in `matrix`. That is skipped unless there is one, because for points it
        # would build the matrix.
        costs, constraints = super()._split() if self._forbids else (self, [])
        if not len(self._together):
            return costs, constraints
        costs = copy.copy(costs)
        vars(costs)["_together"] = self._together[:0]
        return costs, [
            *constraints,
            Constraint(self._as_violation_counter(self._together_matrix), len(self._together)),
        ]

    @override
    def _mean(self, partial: Partial, candidates: Candidates) -> float:
        """Sum, over the steps, the mean of the arcs that could fill each, given which of its two slots are open."""
        order, lo, hi, cycle = partial
        size, (items, chances, _, m) = len(order), candidates
        weights = self._step_weights(size, cycle)
        tail_slots = np.arange(size)
        head_slots = (tail_slots + 1) % size
        tail_is_open = (lo <= tail_slots) & (tail_slots < hi)
        head_is_open = (lo <= head_slots) & (head_slots < hi)
        fixed = ~tail_is_open & ~head_is_open
        mean = weights[fixed] @ self._arc_costs(order[fixed], order[head_slots[fixed]])
        if m > 1:
            row_sums, _ = self._weighted_sums(candidates)
            mean += weights[tail_is_open & head_is_open].sum() * (row_sums[items] @ chances) / (m * (m - 1))
        for slot in np.flatnonzero(~tail_is_open & head_is_open):
            mean += weights[slot] * (self._arc_costs(order[slot], items) @ chances) / m
        for slot in np.flatnonzero(tail_is_open & ~head_is_open):
            mean += weights[slot] * (self._arc_costs(items, order[head_slots[slot]]) @ chances) / m
        return float(mean)

    @override
    def _tracker(self, partial: Partial, candidates: Candidates) -> Tracker:
        return _Tracker(self, partial, candidates)

    @override
    def moves(self, size: int, cycle: bool) -> Moves:
        return adjacent_moves(self.matrix, self._step_weights(size, cycle))


class Arcs:
    """How other packages read an `Adjacent`. That class is public, so it keeps these attributes private."""

    def __init__(self, term: Adjacent) -> None:
        self.term = term
        self.n = term.n
        self.points = term._kernel_points  # The points, or None if the costs came as a matrix.
        self.integral = term._integral  # Whether every cost is an integer.
        self.forbids = term._forbids  # Whether any is inf.
        self.weights = term._weights  # A factor for each step, or None.
        self.together = term._together  # A row for each pair of items that must be neighbours.
        self.between = term._arc_costs  # (tails, heads) -> the costs of those arcs.
        self.sums = term._row_and_column_sums  # (items, halt) -> the sums of arcs out of, and into, each.
        self.step_weights = term._step_weights  # (size, cycle) -> the weight of the step out of each slot.

    @property
    def matrix(self) -> Array:
        """The matrix of costs. For points, this builds all n² of them."""
        return self.term.matrix

    @property
    def source(self) -> Array | Points:
        """The points if there are any, and else the matrix: the first argument of the compiled `distances.arc`."""
        return self.points or self.matrix

    @property
    def column_sums(self) -> Array:
        """The sum of each column. Only a term that was made from a matrix has it."""
        return self.term._column_sums

    @property
    def largest(self) -> float:
        """The largest absolute cost. Only a term that was made from a matrix has it."""
        return self.term._largest


class _Tracker:
    """The `Tracker` of an `Adjacent`, which updates the mean as the open slots are filled from left to right.

    It keeps, by item, the weighted sum of the arcs to the other groups' candidates (`row_sums`), and of those from them
    (`column_sums`).
    """

    def __init__(self, term: Adjacent, partial: Partial, candidates: Candidates) -> None:
        self.arc_costs = term._arc_costs
        self.row_sums, self.column_sums = term._weighted_sums(candidates)
        self.weights = term._step_weights(len(partial.order), partial.cycle)

    def psi(self, partial: Partial, candidates: Candidates) -> Array:
        """For each candidate, the mean if it takes slot `lo`, less a constant that all the candidates share.

        It pays for the arc into it, and for the mean of the arcs out of it. In return, its group's arcs no longer
        count in the means of the later steps.
        """
        order, lo, hi, _ = partial
        items, group_means, weights = candidates.items, candidates.group_means, self.weights
        others = hi - lo - 1  # The slots that stay open after the choice.
        all_open = lo == 0 and hi == len(order)
        psi = np.zeros(len(items)) if all_open else weights[lo - 1] * self.arc_costs(order[lo - 1], items)
        if others == 0:
            return psi if all_open else psi + weights[lo] * self.arc_costs(items, order[hi % len(order)])
        rows, columns = self.row_sums[items], self.column_sums[items]
        # `closing` is what choosing the candidate takes out of the sum of arcs that could leave the last open slot.
        # Where all slots are open, a cycle returns to the candidate itself, so the arcs into it are added instead.
        closing = -columns if all_open else group_means(self.arc_costs(items, order[hi % len(order)]))
        # The mean weight of the steps between the slots that stay open. With one such slot, any value cancels out.
        inner_weight = weights[lo + 1 : hi - 1].mean() if others > 1 else weights[lo]
        saved = weights[hi - 1] * closing + inner_weight * group_means(columns)
        return psi - (saved + (inner_weight * group_means(rows) - weights[lo] * rows)) / others

    def place(self, partial: Partial, candidates: Candidates, item: int) -> None:
        items, group = candidates.items, candidates.group_of(item)
        for member in group:
            self.row_sums[items] -= self.arc_costs(items, member) / len(group)
            self.column_sums[items] -= self.arc_costs(member, items) / len(group)
