"""`Lanes`, the public description of a problem with several machines or vehicles, or with optional items.

Each machine or vehicle is a *lane*, and identical lanes form a *lane type*. A lane's *ends* are its fixed first and
last item, such as a depot. `Lanes` checks the user's arguments, and holds them as a `LanesModel`, the form that the
solvers use.
"""

import math
import numbers
import operator
from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import attrs
import numpy as np

from meanopt._errors import InputError
from meanopt._mean.plans import plan_mean
from meanopt._model.arrays import LARGEST, frozen
from meanopt._model.names import Names, listed
from meanopt._model.write_once import WriteOnce
from meanopt._objective.lane import Lane
from meanopt._objective.lanes_model import LanesModel
from meanopt._objective.model import Model
from meanopt._problem import Problem
from meanopt._terms.identity import objective_key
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


def _checked_lane_names(names: Any, count: int) -> tuple[Hashable, ...] | None:
    """Check the argument `names`, for `count` lanes."""
    if names is None:
        return None
    if len(lane_names := listed(names, "names")) != count:
        raise InputError(f"There are {len(lane_names)} names for {count} lanes; give one for each.")
    first_lane_with: dict[Hashable, int] = {}
    for k, name in enumerate(lane_names):
        if not isinstance(name, Hashable):
            raise InputError(f"The name {name!r} of lane {k} is not hashable; use text.")
        if first_lane_with.setdefault(name, k) != k:
            raise InputError(f"Lanes {first_lane_with[name]} and {k} share the name {name!r}; rename one.")
    return tuple(lane_names)


def _common_names(problems: Sequence[Problem], titles: Sequence[Hashable]) -> Names:
    """Check that all lanes have the same number of items and the same labels, and return those.

    A lane without labels takes those of the others. `titles` are what error messages call the lanes.
    """
    reference = next((k for k, lane in enumerate(problems) if lane.labels), 0)
    names = problems[reference]._model.layout.names
    for title, lane in zip(titles, problems, strict=True):
        both_lanes = f"Lane {title!r} and lane {titles[reference]!r}"
        if lane.n != names.n:
            raise InputError(
                f"{both_lanes} know {lane.n} and {names.n} items; give all lanes the same items, and say with "
                "items= which of them each may take."
            )
        if lane.labels and names.labels and lane.labels is not names.labels and lane.labels != names.labels:
            item = next(k for k in range(names.n) if lane.labels[k] != names.labels[k])
            raise InputError(
                f"{both_lanes} call item {item} {lane.labels[item]!r} and {names.show(item)}; "
                "give them the same labels."
            )
    return names


def _skip_costs(optional: Any, names: Names) -> dict[int, float]:
    """Check the argument `optional`, and return the cost of leaving out each of its items, by index."""
    if not hasattr(optional, "items"):
        raise InputError(
            f"optional is a {type(optional).__name__}; give a dict from each item to the cost of leaving it out."
        )
    pairs = list(optional.items())
    items = names.indices([key for key, _ in pairs], "optional")
    costs = {}
    for item, (_, cost) in zip(items, pairs, strict=True):
        if not isinstance(cost, numbers.Real) or not math.fabs(cost) <= LARGEST:
            raise InputError(
                f"optional gives item {names.show(item)} the cost {cost!r}; give a finite number, or leave "
                "the item out of optional if it must be done."
            )
        costs[item] = operator.index(cost) if isinstance(cost, numbers.Integral) else float(cost)
    return costs


def _first_equal_models(problems: Sequence[Problem]) -> dict[Model, Model]:
    """For each lane's model, the first one that allows the same orders at the same costs."""
    first_with_key: dict[Hashable, Model] = {}
    first_equal = {}
    for model in dict.fromkeys(problem._model for problem in problems):
        layout = model.layout
        orders = layout.cycle, layout.head, layout.free.tobytes(), layout.tail, layout.precedences
        first_equal[model] = first_with_key.setdefault((objective_key(model.objective), orders), model)
    return first_equal


def _lane_type(model: Model, ends: set[int]) -> Lane:
    """The `Lane` for one problem's model. It may take the problem's items, except `ends`, the ends of all lanes."""
    allowed = np.zeros(model.names.n, bool)
    allowed[model.layout.free] = True
    allowed[list(ends)] = False
    return Lane(model, frozen(allowed))


def _check_items(lanes_model: LanesModel, ends: set[int]) -> None:
    """Refuse an end of a lane in `optional` or `same_lane`, and a required item or group that no lane can take."""
    show, lane_types = lanes_model.names.show, lanes_model.lane_types
    optional = set(lanes_model.optional)
    tied = {item for pair in lanes_model.same_lane for item in pair}
    for role, items in (("optional", optional), ("same_lane", tied)):
        if named_ends := ends & items:
            raise InputError(
                f"{role} has item {show(min(named_ends))}, an end of a lane, which is not shared out."
            )
    # If all lanes have the same `items`, the user has chosen a subset on purpose, as in a `Problem`. An item that no
    # lane can take is then an error only if `same_lane` names it.
    same_items = all(np.array_equal(lane.allowed, lane_types[0].allowed) for lane in lane_types)
    expected = tied if same_items else set(range(lanes_model.names.n))
    if unassignable := expected - set(lanes_model.assignable.tolist()) - ends - optional:
        raise InputError(
            f"No lane can take item {show(min(unassignable))}; add it to the items of one, or make it optional."
        )
    for group in lanes_model.groups:
        if not optional.issuperset(group) and not any(lane.allowed[group].all() for lane in lane_types):
            raise InputError(
                f"same_lane ties the items {', '.join(map(show, group))} together, but no lane can take them "
                "all; add them to the items of one, or drop a pair."
            )


class Lanes(WriteOnce):
    """Shares items out among machines or vehicles, and orders each one's share. It is immutable.

    A *plan* is a list with each lane's order as its own `Problem` would list it, ends included, or `[]` if the
    lane is unused. It costs the sum or the largest of the lanes' costs, plus the costs of what is left out. An
    unused lane costs nothing.

    Args:
        lanes: A `Problem` for each lane, all over the same `n` items. Its `items` are those that it may take,
            and its precedences hold where it has both items. An end of any lane is not shared out.
        combine: `"sum"` or `"max"`.
        optional: For each item that may be left out, what that costs.
        same_lane: Pairs of items that share a lane, or are both left out.
        names: A name for each lane.
    """

    # A subclass whose plans cannot express all solutions of the user's problem sets this to a lower bound on the cost
    # of the others, as for `Problem`.
    _bound_outside_model: float = math.inf

    def __init__(
        self,
        lanes: Iterable[Problem],
        *,
        combine: str = "sum",
        optional: Mapping[Any, float] | None = None,
        same_lane: Iterable[Sequence[Hashable]] = (),
        names: Iterable[Hashable] | None = None,
    ) -> None:
        self._lanes = problems = _checked_problems(lanes)
        if not isinstance(combine, str) or combine not in ("sum", "max"):
            raise InputError(f'combine is {combine!r}; give "sum" or "max".')
        lane_names = _checked_lane_names(names, len(problems))
        item_names = _common_names(problems, lane_names or range(len(problems)))
        first_equal = _first_equal_models(problems)
        models = dict.fromkeys(first_equal.values())
        ends = {end for model in models for end in model.layout.head + model.layout.tail}
        lane_types = {model: _lane_type(model, ends) for model in models}
        self._lanes_model = LanesModel(
            names=item_names,
            lanes=tuple(lane_types[first_equal[problem._model]] for problem in problems),
            lane_names=lane_names,
            minimises_max=combine == "max",
            optional={} if optional is None else _skip_costs(optional, item_names),
            same_lane=item_names.pairs(same_lane, "same_lane"),
        )
        _check_items(self._lanes_model, ends)

    @property
    def lanes(self) -> tuple[Problem, ...]:
        """Each lane's problem."""
        return self._lanes

    @property
    def combine(self) -> str:
        """How the lanes' costs combine."""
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
            if len(items):
                layout = attrs.evolve(lane.model.layout, names=lanes_model.names)
                rows += trace(lane.model.objective, layout, lane.between_ends(items), lane=name)
                # The last row has counted every pair of `together` that is apart, even those that are on other lanes.
                rows[-1]["violation"] -= lane.idle_pairs(items)
        return rows

    def mean(self) -> float:
        """The mean cost of plans that give each item to one of its lanes at random, in random order.

        It is enumerated for up to 6 items in a few lanes, and sampled beyond that.
        """
        return plan_mean(self._lanes_model)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self._lanes_model.assignable)} items for {len(self._lanes)} lane(s)>"
