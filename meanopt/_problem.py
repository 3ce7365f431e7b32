"""`Problem`, the public description of one order to find.

It checks the user's arguments, and holds them as a `Model`, the form that the solvers use. That has the objective,
and a `Layout` that says which orders are allowed. θ, γ, S and Ψ are the symbols of the paper on the *mean rule*,
which always places next the item that gives the lowest mean cost over all ways to complete the order.
"""

import copy
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

from meanopt._errors import InputError
from meanopt._mean.completions import Completions
from meanopt._model.layout_input import make_layout
from meanopt._model.names import Names, listed
from meanopt._model.write_once import WriteOnce
from meanopt._objective.model import Model
from meanopt._terms.part import names_of
from meanopt._terms.term import Term
from meanopt._terms.trace import trace


def check_added_term(term: Any, names: Names) -> None:
    """Check the argument of `plus`, for a problem with these items."""
    if not isinstance(term, Term):
        raise InputError(
            f"plus was given a {type(term).__name__}; wrap it in a term, such as Stepwise or Function."
        )
    own = names_of(term, None)
    if own.n != names.n:
        raise InputError(
            f"The term has {own.n} items, and the problem has {names.n}; give the term the same items."
        )
    if own.labels and names.labels and own.labels != names.labels and set(own.labels) == set(names.labels):
        raise InputError(
            "The term has the problem's labels in another order; put its rows in that of problem.labels."
        )


def bound_after_plus(bound_outside_model: float) -> float:
    """`_bound_outside_model` after `plus`: inf if the model omits no solutions, and else unknown, which is -inf."""
    return math.inf if bound_outside_model == math.inf else -math.inf


class Problem(WriteOnce):
    """What to minimise, and over which orders. It is immutable.

    Items are indices from 0, or labels. A whole number that could be either is an index, unless its list makes sense
    only as labels. An order lists each item once, its ends included, and a cycle does not repeat its first item.

    Args:
        objective: A term, such as `Adjacent(matrix)`, or a sum of terms.
        cycle: Whether the order returns to its first item.
        start: θ, the first item. `None` leaves it free.
        end: γ, the last item. `None` leaves it free, and `start == end` means a cycle.
        items: S, the items between the ends. By default all the others.
        precedences: Pairs `(a, b)`: a comes somewhere before b.
        one_of: Disjoint groups of alternatives. An order has exactly one item of each group. A precedence that names
            an item applies to its whole group.
        prefix: Items that must come first, after any `start`, in this order, such as work that has already begun.
        labels: A name for each item. By default those of a pandas frame in the objective.
    """

    # A subclass may model the user's real problem by orders that cannot express all its solutions. It then sets this
    # to a lower bound on the cost of the solutions left out, or to -inf if it knows none. `solve` takes that into
    # account before it reports a bound or claims that an order is optimal.
    _bound_outside_model: float = math.inf
    _known_bound: float | None = None  # A lower bound that a subclass knows, where its terms cannot give one.
    # Whether the prefix may visit the start again. It is for a subclass that is a lane with a repeatable start.
    _prefix_revisits_start = False
    _before_plus: Term | None = None  # The objective as it was before any `plus`.

    def __init__(
        self,
        objective: Term,
        *,
        cycle: bool = False,
        start: Hashable | None = None,
        end: Hashable | None = None,
        items: Iterable[Hashable] | None = None,
        precedences: Iterable[Sequence[Hashable]] = (),
        one_of: Iterable[Iterable[Hashable]] = (),
        prefix: Iterable[Hashable] = (),
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        if not isinstance(objective, Term):
            type_name = type(objective).__name__
            raise InputError(
                f"The objective is a {type_name}; wrap it in a term, such as Adjacent or Function."
            )
        names = names_of(objective, None if labels is None else tuple(listed(labels, "labels")))
        layout = make_layout(
            names, cycle, start, end, items, precedences, one_of, prefix, self._prefix_revisits_start
        )
        self._model = Model(objective, layout)

    @property
    def objective(self) -> Term:
        """The term that is minimised."""
        return self._model.objective

    @property
    def n(self) -> int:
        """The number of items in the objective's data. An order is shorter if `items` chooses only some of them."""
        return self._model.layout.names.n

    @property
    def cycle(self) -> bool:
        """Whether an order returns to its first item."""
        return self._model.layout.cycle

    @property
    def start(self) -> int | None:
        """The index of the first item, if it is fixed."""
        return self._model.layout.start

    @property
    def end(self) -> int | None:
        """The index of the last item, if it is fixed. A cycle ends at its start."""
        return self.start if self.cycle else next(iter(self._model.layout.tail), None)

    @property
    def items(self) -> tuple[int, ...]:
        """The indices of the items to order, without the fixed ends and the prefix."""
        return tuple(self._model.layout.candidates.items.tolist())

    @property
    def precedences(self) -> tuple[tuple[int, int], ...]:
        """The pairs of indices `(a, b)` in which a must come somewhere before b."""
        return self._model.layout.precedences

    @property
    def one_of(self) -> tuple[tuple[int, ...], ...]:
        """The groups of two or more alternatives, as indices. An order has one item of each group."""
        return self._model.layout.groups.members

    @property
    def prefix(self) -> tuple[int, ...]:
        """The indices of the items that must come first, after any fixed start."""
        return self._model.layout.prefix

    @property
    def labels(self) -> tuple[Hashable, ...] | None:
        """The items' names by index, if they have any."""
        return self._model.layout.names.labels

    def indices(self, order: Iterable[Hashable]) -> list[int]:
        """Check an order, given by indices or labels, and return it as indices."""
        return self._model.layout.check_order(order, "The order").tolist()

    def cost(self, order: Iterable[Hashable]) -> float:
        """The cost of an order: an `int` for integer data, and `inf` if it takes a forbidden step."""
        return self._model.score(self._model.layout.check_order(order, "The order")).reported_cost

    def violation(self, order: Iterable[Hashable]) -> float:
        """How far an order is from feasible, or 0 if it is feasible.

        It is the sum of the violations that the terms return, plus 1 for each step with a cost of `inf` and for each
        broken precedence.
        """
        return self._model.score(self._model.layout.check_order(order, "The order")).violation

    def trace(self, order: Iterable[Hashable]) -> list[dict[str, Any]]:
        """An order step by step: a dict for each item, and on a cycle one more for the return.

        Each has the `item`, its `label` (the index, without labels), the step's `cost` and `violation`, and
        every entry of a `Stepwise`'s state after the step. A state that is a list or an array is called `state`, and
        a name that is taken gets `_2`, `_3` and so on. The costs and violations add up to those of the order. The
        last step includes any `finish`, and any term that only scores whole orders, such as a `Function`.
        """
        return trace(self.objective, self._model.layout, self._model.layout.check_order(order, "The order"))

    def mean(self, prefix: Iterable[Hashable] = ()) -> float:
        """The mean cost of all the orders that begin with `prefix`, whether feasible or not.

        Unless it is empty, `prefix` must include any fixed start. The mean is `inf` if any of those orders takes a
        forbidden step. A term without an exact mean is enumerated if up to 7 items are left to place, and sampled
        beyond that. Each group of `one_of` is represented by a random one of its items.
        """
        partial = self._model.partial(self._model.layout.check_prefix(prefix, "The prefix"))
        return Completions(self._model).mean(partial)

    def psi(self, prefix: Iterable[Hashable] = ()) -> dict[int, float]:
        """Ψ for each index that may follow `prefix`: the mean cost after choosing it, less a shared constant.

        The mean rule chooses the item with the least Ψ. It compares mean violations before mean costs, so an item
        whose mean violation is above the lowest gets `inf`.
        """
        partial = self._model.partial(self._model.layout.check_prefix(prefix, "The prefix"))
        if partial.lo == partial.hi:
            return {}
        items, psi = Completions(self._model).psi(partial)
        return dict(zip(items.tolist(), psi.tolist(), strict=True))

    def with_ends(self, start: Hashable | None = None, end: Hashable | None = None) -> Self:
        """A copy of the problem with its start or end fixed. An end that is already fixed cannot be changed."""
        layout = self._model.layout
        ends: list[Any] = []
        for role, old, new in (("start", self.start, start), ("end", self.end, end)):
            if None not in (old, new) and layout.names.index(new, role) != old:
                raise InputError(f"The {role} cannot be {new!r}: this problem fixes it. Leave it out.")
            ends.append(old if new is None else new)
        grouped = {item for group in self.one_of for item in group}
        items = sorted({*self.items, *grouped})
        new_layout = make_layout(
            layout.names,
            self.cycle,
            ends[0],
            ends[1],
            items,
            layout.precedences,
            self.one_of,
            self.prefix,
            self._prefix_revisits_start,
        )
        problem = copy.copy(self)
        vars(problem)["_model"] = Model(self.objective, new_layout)  # Plain assignment would be refused.
        return problem

    def plus(self, term: Term) -> Self:
        """A copy of the problem, of the same class, with a term added to its objective."""
        check_added_term(term, self._model.names)
        problem = copy.copy(self)
        vars(problem).update(
            _model=Model(self.objective + term, self._model.layout),
            _before_plus=self._before_plus or self.objective,
            _known_bound=None,
            _bound_outside_model=bound_after_plus(self._bound_outside_model),
        )
        return problem

    def __repr__(self) -> str:
        shape = "cycle" if self.cycle else "path"
        return f"<{type(self).__name__}: a {shape} through {self._model.layout.size} items>"
