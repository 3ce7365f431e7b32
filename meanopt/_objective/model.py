"""`Model`: the problem of finding one order, as the solvers see it, with the tests by which a method is chosen.

Its objective is a sum of *terms*. An `Adjacent` term prices *arcs*, the pairs of consecutive items, and a `Position`
term prices each item's *slot*, its position in the order. A `Part` is a term with the factors by which it counts as
cost and as *violation*, the measure of broken constraints. The *ends* are a fixed first and last item, and the items
between them are *free*.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from meanopt._evaluation.moves import Moves
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout, Partial
from meanopt._model.names import Names
from meanopt._model.score import Score
from meanopt._result import Listing
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.part import Part, summands
from meanopt._terms.position import Position
from meanopt._terms.term import Sum, Term


def _prices_only_ends(term: Position, size: int) -> bool:
    """Whether a `Position` has no `inf`, and has costs only in the first and the last of `size` slots."""
    return not term.matrix[:, 1 : size - 1].any() and term.matrix.max() < np.inf


def _scores_equal(candidate: Score, score: Score) -> bool:
    """Whether two scores are equal: exactly for an integer cost, and up to rounding for a float."""
    if candidate.violation != score.violation:
        return False
    if isinstance(score.cost, float):
        return math.isclose(candidate.cost, score.cost, rel_tol=1e-14)
    return candidate.cost == score.cost


@attrs.frozen(eq=False, slots=False)
class Model:
    """An objective to minimise over the orders that a layout allows. It is what a `Problem` holds."""

    objective: Term  # One term, or a sum of them.
    layout: Layout  # The ends, the free items and the precedences.

    def __attrs_post_init__(self) -> None:
        for part in self.summands:
            part.fit(self.layout.all_items, self.layout.size, self.layout.cycle)

    def __getstate__(self) -> dict[str, object]:
        """Pickle only the fields. The cached properties may hold matrices, which are quicker to remake than to send."""
        return attrs.asdict(self, recurse=False)

    @cached_property
    def summands(self) -> list[Part]:
        """The terms as the user added them up. Unlike `parts`, they may hold infinities."""
        return summands(self.objective)

    @cached_property
    def parts(self) -> list[Part]:
        """The objective as compiled code takes it: each `inf` is split off into a part that counts violations.

        The matrix terms (`ClosedForm`) come first. They are cheap, and the costly terms should come last because only
        the last part can stop early when it prices a bad move.
        """
        parts = [part for summand in self.summands for part in summand.split()]
        return sorted(parts, key=lambda part: not isinstance(part.term, ClosedForm))

    @cached_property
    def is_arcs(self) -> bool:
        """Whether every term is an `Adjacent` without weights."""
        return all(isinstance(term, Adjacent) and Arcs(term).weights is None for term, *_ in self.summands)

    @cached_property
    def is_tour(self) -> bool:
        """Whether this is a plain TSP or its path version, with only arcs, and no more than its ends fixed."""
        layout = self.layout
        return self.is_arcs and not (layout.precedences or layout.candidates.has_choice or layout.lo > 1)

    @cached_property
    def via_depot(self) -> "Model | None":
        """The same problem as a TSP tour through an added depot, item `n`, or `None` if it cannot be written so.

        It can if it is a path without fixed ends or precedences, whose terms are unweighted arcs and `Position` costs
        for being first or last. Those costs become the arcs from and to the depot.
        """
        layout, n = self.layout, self.layout.names.n
        positions = [(factor, term) for term, factor, *_ in self.summands if isinstance(term, Position)]
        others = tuple((factor, term) for term, factor, *_ in self.summands if not isinstance(term, Position))
        if not (positions and others) or layout.cycle or layout.size > len(layout.free):
            return None
        path = Model(Sum(others), layout)
        if not path.is_tour or not all(_prices_only_ends(term, layout.size) for _, term in positions):
            return None
        scale, arcs = path.tour_costs
        from_depot = sum(factor * term.matrix[:, 0] for factor, term in positions)
        to_depot = sum(factor * term.matrix[:, layout.size - 1] for factor, term in positions)
        matrix = np.block([[scale * arcs.matrix, np.c_[to_depot]], [from_depot, 0]])
        tour = Layout(Names(n + 1), cycle=True, head=(n,), free=layout.free, tail=(), precedences=())
        return Model(Adjacent(matrix, together=arcs.together.tolist()), tour)

    @cached_property
    def tour_costs(self) -> tuple[float, Arcs]:
        """`(factor, arcs)`: the objective as a positive factor times one `Adjacent`. It is valid only if `is_arcs`.

        Several terms, or one whose factor is not positive, are merged into a new matrix.
        """
        terms = [(factor, term) for term, factor, *_ in self.summands if isinstance(term, Adjacent)]
        if len(terms) == 1 and terms[0][0] > 0:
            factor, term = terms[0]
            return factor, Arcs(term)
        forbidden = np.logical_or.reduce([np.isinf(term.matrix) for _, term in terms])
        matrix = sum(float(factor) * np.where(forbidden, 0, term.matrix) for factor, term in terms)
        together = [pair for _, term in terms for pair in term.together]
        return 1, Arcs(Adjacent(np.where(forbidden, np.inf, matrix), together=together))

    @property
    def closed_form(self) -> bool:
        """Whether every term has a formula for its mean cost over all completions of a prefix."""
        return all(isinstance(term, ClosedForm) for term, *_ in self.summands)

    @property
    def compiled(self) -> bool:
        """Whether the search can evaluate every term without Python. Finding out compiles users' step functions."""
        others = [Part(term) for term, *_ in self.summands if not isinstance(term, ClosedForm)]
        return all(moves is not None for _, moves in self.moves_of(others))

    @property
    def free_cycle(self) -> bool:
        """Whether the order is a cycle without a fixed start."""
        return self.layout.cycle and not self.layout.head

    def anchored(self) -> Layout:
        """The layout, with a start fixed for a TSP cycle that has none, because all its rotations cost the same."""
        if self.free_cycle and self.is_tour:
            return self.layout.with_start(int(self.layout.free[0]))
        return self.layout

    def partial(self, prefix: Array) -> Partial:
        """The `Partial` whose first slots hold `prefix`, and whose remaining free items are still to be placed.

        `prefix` comes from `Layout.check_prefix`, so it agrees with the layout's head as far as it goes.
        """
        layout = self.layout
        fixed = prefix[layout.lo : layout.hi]
        still_free = layout.free[~np.isin(layout.free, layout.groups.leaders(fixed))]
        order = layout.between_ends(np.concatenate([fixed, still_free]))
        return Partial(order, layout.lo + len(fixed), layout.hi, layout.cycle)

    def root(self) -> Partial:
        """The `Partial` in which all the free items are still to be placed."""
        return self.partial(np.empty(0, np.int64))

    def moves_of(self, parts: Sequence[Part]) -> list[tuple[Part, Moves | None]]:
        """Each part with its compiled move evaluation, or with `None` if it must run as Python."""
        return [(part, part.term.moves(self.layout.size, self.layout.cycle)) for part in parts]

    def score(self, order: Array) -> Score:
        """An order's exact score. Each broken precedence adds 1 to the violation."""
        score = Part(self.objective).score(order, self.layout.cycle)
        return score._replace(violation=score.violation + self.layout.broken_precedences(order))

    def bound(self) -> float | None:
        """The sum of the terms' own lower bounds, if they all have one. A term's bound holds for one set of items."""
        if self.layout.candidates.has_choice:
            return None
        items = self.layout.between_ends(self.layout.free)
        total = 0.0
        for term, factor, *_ in self.summands:
            if factor < 0 or (bound := term.bound(items)) is None:
                return None
            total += factor * bound
        return total

    @cached_property
    def negative_integers(self) -> float:
        """A bound on how much the negative entries of integer matrices take off the cost of any order."""
        return sum(part.negative_integers(self.layout.size) for part in self.summands)

    @property
    def names(self) -> Names:
        return self.layout.names

    def fallback(self) -> Array:
        """An order that keeps the ends and the precedences, whatever it costs, for a solve that has found none."""
        return self.layout.closest_allowed(self.layout.free)

    def listing(self, order: Array) -> Listing:
        """An order in the form that a `Result` is made from."""
        return Listing(order.tolist(), lanes=[order.tolist()], skipped=[])

    def canonical(self, order: Array, score: Score) -> tuple[Array, Score]:
        """The standard form in which an order is reported, and the score of that form.

        Only a cycle without a fixed start has several forms. It is rotated to begin at its lowest item, and reversed
        if that puts the lower of this item's neighbours second. Each change is made only if it keeps the score.
        """
        if not self.free_cycle:
            return order, score
        rotated = np.roll(order, -int(order.argmin()))
        mirrored = np.roll(rotated[::-1], 1)
        candidates = [mirrored, rotated] if rotated[-1] < mirrored[-1] else [rotated]
        for candidate in candidates:
            candidate_score = score if np.array_equal(candidate, order) else self.score(candidate)
            if _scores_equal(candidate_score, score):
                return candidate, candidate_score
        return order, score
