"""`Lanes`, the public description of a problem with several machines or vehicles, or with optional items.

Each machine or vehicle is a *lane*, and identical lanes form a *lane type*. A lane's *ends* are its fixed first and
last item, such as a depot. `Lanes` checks the user's arguments, and holds them as a `LanesModel`, the form that the
solvers use.
"""

import copy
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import attrs
from numpy.typing import ArrayLike

from meanopt._errors import InputError
from meanopt._mean.plans import plan_mean
from meanopt._model.names import listed
from meanopt._model.write_once import WriteOnce
from meanopt._objective.lanes_input import make_lanes_model
from meanopt._problem import Problem, bound_after_plus, check_added_term
from meanopt._terms.term import Term
from meanopt._terms.trace import trace

Plan = Iterable[Iterable[Hashable]]


def _checked_problems(lanes: Any) -> tuple[Problem, ...]:
    """Check the argument `lanes`."""
    if isinstance(lanes, Problem):
        raise InputError("lanes is one Problem; give a list, such as [problem] * 3.")
    if not (problems := tuple(listed(lanes, "lanes"))):
        raise InputError("lanes is empty; give at least one Problem.")
    for k, lane in enumerate(problems):
        if not isinstance(lane, Problem):
            raise InputError(f"Lane {k} is a {type(lane).__name__}; give a Problem, such as Problem(term).")
    return problems


class Lanes(WriteOnce):
    """Shares items out among machines or vehicles, and orders each one's share. It is immutable.

    A *plan* is a list with each lane's order as its own `Problem` would list it, ends included, or `[]` if the
    lane is unused. It costs the sum or the largest of the lanes' costs, plus the costs of what is left out. An
    unused lane costs nothing.

    Args:
        lanes: A `Problem` for each lane, all over the same `n` items. Its `items` are those that the lane may take,
            and a precedence applies if the lane has both items. An item that starts or ends any lane, or is in a
            `prefix`, is fixed there and is not shared out. A lane with a `prefix` always counts as used.
        combine: `"sum"` adds up the lanes' costs, and `"max"` takes the largest.
        optional: A dict from each item that may be left out to what that costs. Or an array with a cost for every
            item, where `inf` marks those that must be done. Entries for items that are not shared out are ignored.
        same_lane: Pairs of items that share a lane, or are both left out.
        one_of: Disjoint groups of alternatives. A plan has exactly one item of each group. A precedence, a pair of
            `same_lane` or a cost in `optional` that names an item applies to its whole group.
        repeatable: Items such as a depot or a charger. A lane that has one among its items or ends may visit it any
            number of times, but not twice in a row. A lane that would visit nothing else stays unused.
        names: A name for each lane.
    """

    # A subclass whose plans cannot express all solutions of the user's problem sets this to a lower bound on the cost
    # of the others, as for `Problem`.
    _bound_outside_model: float = math.inf
    _known_bound: float | None = None  # A lower bound on every plan's cost that a subclass knows.

    def __init__(
        self,
        lanes: Iterable[Problem],
        *,
        combine: str = "sum",
        optional: Mapping[Any, float] | ArrayLike | None = None,
        same_lane: Iterable[Sequence[Hashable]] = (),
        one_of: Iterable[Iterable[Hashable]] = (),
        repeatable: Iterable[Hashable] = (),
        names: Iterable[Hashable] | None = None,
    ) -> None:
        self._lanes = _checked_problems(lanes)
        self._lanes_model = make_lanes_model(
            [lane._model for lane in self._lanes],
            combine=combine,
            optional=optional,
            same_lane=same_lane,
            one_of=one_of,
            repeatable=repeatable,
            lane_names=names,
        )

    @property
    def lanes(self) -> tuple[Problem, ...]:
        """Each lane's problem."""
        return self._lanes

    @property
    def combine(self) -> str:
        """How the lanes' costs combine: `"sum"` or `"max"`."""
        return "max" if self._lanes_model.minimises_max else "sum"

    @property
    def optional(self) -> Mapping[int, float]:
        """The cost of leaving out each optional item, by index."""
        return MappingProxyType(self._lanes_model.optional)

    @property
    def same_lane(self) -> tuple[tuple[int, int], ...]:
        """The pairs of indices that share a lane."""
        return self._lanes_model.same_lane

    @property
    def one_of(self) -> tuple[tuple[int, ...], ...]:
        """The groups of two or more alternatives, as indices. A plan has one item of each group."""
        return self._lanes_model.groups.members

    @property
    def repeatable(self) -> tuple[int, ...]:
        """The indices that a lane may visit any number of times."""
        return self._lanes_model.repeatable

    @property
    def names(self) -> tuple[Hashable, ...] | None:
        """The lanes' names, if they have any."""
        return self._lanes_model.lane_names

    @property
    def n(self) -> int:
        """The number of items in the lanes' data, the lanes' ends included."""
        return self._lanes_model.names.n

    @property
    def labels(self) -> tuple[Hashable, ...] | None:
        """The items' names by index, if they have any."""
        return self._lanes_model.names.labels

    def indices(self, plan: Plan) -> list[list[int]]:
        """Check a plan, given by indices or labels, and return it as indices."""
        return self._lanes_model.orders(self._lanes_model.read_complete(plan, "The plan"))

    def cost(self, plan: Plan) -> float:
        """The cost of a plan: an `int` for integer data, and `inf` if it takes a forbidden step."""
        return self._lanes_model.score(self._lanes_model.read_complete(plan, "The plan")).reported_cost

    def violation(self, plan: Plan) -> float:
        """0 for a feasible plan. Each broken pair of `same_lane` adds 1 to the lanes' own violations."""
        return self._lanes_model.score(self._lanes_model.read_complete(plan, "The plan")).violation

    def trace(self, plan: Plan) -> list[dict[str, Any]]:
        """A plan step by step: the rows of [`Problem.trace`][meanopt.Problem.trace], lane after lane.

        Each row also has its `lane`: the name, or the index if the lanes have none.
        """
        lanes_model = self._lanes_model
        rows = []
        shares = lanes_model.split(lanes_model.read_complete(plan, "The plan"))
        lane_names = self.names or range(len(shares))
        for name, lane, items in zip(lane_names, lanes_model.lanes, shares, strict=True):
            if lane.is_used(items):
                layout = attrs.evolve(lane.model.layout, names=lanes_model.names)
                rows += trace(lane.model.objective, layout, lane.between_ends(items), lane=name)
                # The last row has counted every pair of `together` that is apart, even those that are on other lanes.
                rows[-1]["violation"] -= lane.idle_pairs(items)
        return rows

    def mean(self) -> float:
        """The mean cost of plans that give each item to one of its lanes at random, in random order.

        It is exact for up to 6 items in a few lanes, and sampled beyond that. Each group of `one_of` is represented
        by a random one of its items, and these plans make no visits to repeatable items.
        """
        return plan_mean(self._lanes_model)

    def plus(self, term: Term) -> Self:
        """A copy of the problem, of the same class, with a term added to every lane's objective."""
        check_added_term(term, self._lanes_model.names)
        distinct = {id(lane): lane for lane in self._lanes}
        extended = {key: lane.plus(term) for key, lane in distinct.items()}
        lanes = tuple(extended[id(lane)] for lane in self._lanes)
        lanes_model = make_lanes_model(
            [lane._model for lane in lanes],
            combine=self.combine,
            optional=self.optional,
            same_lane=self.same_lane,
            one_of=self.one_of,
            repeatable=self.repeatable,
            lane_names=self.names,
        )
        problem = copy.copy(self)
        vars(problem).update(  # Plain assignment would be refused.
            _lanes=lanes,
            _lanes_model=lanes_model,
            _known_bound=None,
            _bound_outside_model=bound_after_plus(self._bound_outside_model),
        )
        return problem

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self._lanes_model.assignable)} items for {len(self._lanes)} lane(s)>"
