"""A problem as the methods see it: indices only, with the shape of its objective worked out."""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from meanopt._evaluation.moves import Moves
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout, Names, Partial
from meanopt._model.score import Score
from meanopt._result import Listing
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.part import Part, summands
from meanopt._terms.position import Position
from meanopt._terms.term import Sum, Term


@attrs.frozen(eq=False, slots=False)
class Model:
    objective: Term
    layout: Layout

    def __attrs_post_init__(self) -> None:
        for part in self.summands:
            part.fit(self.layout.between_ends(self.layout.free), self.layout.cycle)

    def __getstate__(self) -> dict[str, object]:
        """What is cached may hold further matrices, and is quicker to make again than to send."""
        return attrs.asdict(self, recurse=False)

    @cached_property
    def summands(self) -> list[Part]:
        return summands(self.objective)

    @cached_property
    def parts(self) -> list[Part]:
        """Closed forms first: they are cheap, and only the last part can end a move's evaluation early."""
        parts = [part for whole in self.summands for part in whole.split()]
        return sorted(parts, key=lambda part: not isinstance(part.term, ClosedForm))

    @cached_property
    def is_arcs(self) -> bool:
        """Whether the objective is plain `Adjacent` and nothing else."""
        return all(isinstance(term, Adjacent) and Arcs(term).weights is None for term, *_ in self.summands)

    @cached_property
    def is_tour(self) -> bool:
        """Plain arcs without precedences, which have engines of their own."""
        return self.is_arcs and not self.layout.precedences

    @cached_property
    def via_depot(self) -> "Model | None":
        """A free path whose only other costs are for being first or last, as a cycle through a depot."""
        layout, n = self.layout, self.layout.names.n
        ends = [(scale, term) for term, scale, *_ in self.summands if isinstance(term, Position)]
        rest = tuple((scale, term) for term, scale, *_ in self.summands if not isinstance(term, Position))
        if not (ends and rest) or layout.cycle or layout.size > len(layout.free):
            return None
        arcs = Model(Sum(rest), layout)
        if not arcs.is_tour or any(
            t.matrix[:, 1 : layout.size - 1].any() or t.matrix.max() == np.inf for _, t in ends
        ):
            return None
        scale, term = arcs.tour_costs
        first, last = (sum(weight * t.matrix[:, slot] for weight, t in ends) for slot in (0, layout.size - 1))
        matrix = np.block([[scale * term.matrix, np.c_[last]], [first, 0]])
        cycle = Layout(Names(n + 1), True, (n,), layout.free, (), ())
        return Model(Adjacent(matrix, together=term.together.tolist()), cycle)

    @cached_property
    def tour_costs(self) -> tuple[float, Arcs]:
        """A tour's objective as a positive factor times one term."""
        terms = [(scale, term) for term, scale, *_ in self.summands if isinstance(term, Adjacent)]
        if len(terms) == 1 and terms[0][0] > 0:
            return terms[0][0], Arcs(terms[0][1])
        banned = np.logical_or.reduce([np.isinf(term.matrix) for _, term in terms])
        matrix = sum(float(scale) * np.where(banned, 0, term.matrix) for scale, term in terms)
        together = [pair for _, term in terms for pair in term.together]
        return 1, Arcs(Adjacent(np.where(banned, np.inf, matrix), together=together))

    @property
    def closed_form(self) -> bool:
        return all(isinstance(term, ClosedForm) for term, *_ in self.summands)

    @property
    def compiled(self) -> bool:
        """Whether the engines can evaluate every term without Python."""
        others = [Part(term) for term, *_ in self.summands if not isinstance(term, ClosedForm)]
        return all(moves is not None for _, moves in self.moves_of(others))

    @property
    def free_cycle(self) -> bool:
        return self.layout.cycle and not self.layout.head

    def anchored(self) -> Layout:
        """The layout, with a start chosen where every start is as good as any other."""
        return (
            self.layout.with_start(int(self.layout.free[0]))
            if self.free_cycle and self.is_tour
            else self.layout
        )

    def partial(self, prefix: Array) -> Partial:
        """The open state after a checked prefix. An empty one stands for the fixed start."""
        layout = self.layout
        fixed = prefix[layout.lo : layout.hi]
        order = layout.between_ends(np.concatenate([fixed, layout.free[~np.isin(layout.free, fixed)]]))
        return Partial(order, layout.lo + len(fixed), layout.hi, layout.cycle)

    def moves_of(self, parts: Sequence[Part]) -> list[tuple[Part, Moves | None]]:
        return [(part, part.term.moves(self.layout.size, self.layout.cycle)) for part in parts]

    def score(self, order: Array) -> Score:
        score = Part(self.objective).score(order, self.layout.cycle)
        return score._replace(violation=score.violation + self.layout.broken_precedences(order))

    def bound(self) -> float | None:
        """The sum of the terms' own lower bounds, if they all have one."""
        items, total = self.layout.between_ends(self.layout.free), 0.0
        for term, scale, *_ in self.summands:
            if scale < 0 or (bound := term.bound(items)) is None:
                return None
            total += scale * bound
        return total

    @property
    def names(self) -> Names:
        return self.layout.names

    def fallback(self) -> Array:
        """An allowed order, for a run that has found none."""
        return self.layout.closest_allowed(self.layout.free)

    def listing(self, order: Array) -> Listing:
        return Listing(order.tolist(), [order.tolist()], [])

    def canonical(self, order: Array, score: Score) -> tuple[Array, Score]:
        """A free cycle from its lowest item, and towards the lower neighbour, where that costs the same."""
        if not self.free_cycle:
            return order, score
        turned = np.roll(order, -int(order.argmin()))
        mirrored = np.roll(turned[::-1], 1)
        for candidate in (mirrored, turned) if turned[-1] < mirrored[-1] else (turned,):
            other = score if np.array_equal(candidate, order) else self.score(candidate)
            if other.violation == score.violation and math.isclose(other.cost, score.cost, rel_tol=1e-14):
                if other.cost == score.cost or isinstance(score.cost, float):
                    return candidate, other
        return order, score
