"""The description of a problem with several machines or vehicles, or with optional items."""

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
from meanopt._model.frozen import WriteOnce
from meanopt._model.layout import Names, listed
from meanopt._objective.lane import Lane
from meanopt._objective.lanes_model import LanesModel
from meanopt._problem import Problem
from meanopt._terms.trace import trace

Plan = Iterable[Iterable[Hashable]]


def _problems(lanes: Any) -> tuple[Problem, ...]:
    if isinstance(lanes, Problem):
        raise InputError("lanes is one Problem; give a list, such as [problem] * 3.")
    if not (problems := tuple(listed(lanes, "lanes"))):
        raise InputError("lanes is empty; give at least one Problem.")
    for k, lane in enumerate(problems):
        if not isinstance(lane, Problem):
            raise InputError(f"Lane {k} is a {type(lane).__name__}; give a Problem, such as Problem(term).")
    return problems


def _lane_names(names: Any, count: int) -> tuple[Hashable, ...] | None:
    if names is None:
        return None
    if len(found := listed(names, "names")) != count:
        raise InputError(f"There are {len(found)} names for {count} lanes; give one for each.")
    first: dict[Hashable, int] = {}
    for k, name in enumerate(found):
        if not isinstance(name, Hashable):
            raise InputError(f"The name {name!r} of lane {k} is not hashable; use text.")
        if first.setdefault(name, k) != k:
            raise InputError(f"Lanes {first[name]} and {k} share the name {name!r}; rename one.")
    return tuple(found)


def _common_names(problems: Sequence[Problem], titles: Sequence[Hashable]) -> Names:
    model = next((k for k, lane in enumerate(problems) if lane.labels), 0)
    names = problems[model]._model.layout.names
    for title, lane in zip(titles, problems, strict=True):
        pair = f"Lane {title!r} and lane {titles[model]!r}"
        if lane.n != names.n:
            raise InputError(
                f"{pair} know {lane.n} and {names.n} items; give all lanes the same items, and say with "
                "items= which of them each may take."
            )
        if lane.labels and names.labels and lane.labels is not names.labels and lane.labels != names.labels:
            item = next(k for k in range(names.n) if lane.labels[k] != names.labels[k])
            raise InputError(
                f"{pair} call item {item} {lane.labels[item]!r} and {names.show(item)}; give them the same labels."
            )
    return names


def _prices(optional: Any, names: Names) -> dict[int, float]:
    if not hasattr(optional, "items"):
        raise InputError(
            f"optional is a {type(optional).__name__}; give a dict from each item to the cost of leaving it out."
        )
    pairs, prices = list(optional.items()), {}
    for item, (_, price) in zip(names.indices([key for key, _ in pairs], "optional"), pairs, strict=True):
        if not isinstance(price, numbers.Real) or not math.fabs(price) <= LARGEST:
            raise InputError(
                f"optional gives item {names.show(item)} the cost {price!r}; give a finite number, or leave "
                "the item out of optional if it must be done."
            )
        prices[item] = operator.index(price) if isinstance(price, numbers.Integral) else float(price)
    return prices


def _check_items(plans: LanesModel, ends: set[int]) -> None:
    show, shared = plans.names.show, set(plans.assignable.tolist())
    tied = [item for pair in plans.same_lane for item in pair]
    for role, items in (("optional", plans.optional), ("same_lane", tied)):
        if named := ends.intersection(items):
            raise InputError(
                f"{role} has item {show(min(named))}, an end of a lane, which is not shared out."
            )
    one_subset = all(np.array_equal(lane.allowed, plans.lane_types[0].allowed) for lane in plans.lane_types)
    if stray := set(tied if one_subset else range(plans.names.n)) - shared - ends - plans.optional.keys():
        raise InputError(
            f"No lane can take item {show(min(stray))}; add it to the items of one, or make it optional."
        )
    for group in plans.groups:
        if not plans.optional.keys() >= set(group) and not any(
            k.allowed[group].all() for k in plans.lane_types
        ):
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
            and its precedences hold where it has both items. An end of any lane is not shared out. Repeat one
            object for identical lanes, which is quicker.
        combine: `"sum"` or `"max"`.
        optional: For each item that may be left out, what that costs.
        same_lane: Pairs of items that share a lane, or are both left out.
        names: A name for each lane.
    """

    _bound_outside_model: float = math.inf  # As for `Problem`.

    def __init__(
        self,
        lanes: Iterable[Problem],
        *,
        combine: str = "sum",
        optional: Mapping[Any, float] | None = None,
        same_lane: Iterable[Sequence[Hashable]] = (),
        names: Iterable[Hashable] | None = None,
    ) -> None:
        self._lanes = problems = _problems(lanes)
        if not isinstance(combine, str) or combine not in ("sum", "max"):
            raise InputError(f'combine is {combine!r}; give "sum" or "max".')
        titles = _lane_names(names, len(problems))
        items = _common_names(problems, titles or range(len(problems)))
        models = dict.fromkeys(lane._model for lane in problems)
        ends = {end for model in models for end in model.layout.head + model.layout.tail}
        kinds = {}
        for model in models:
            allowed = np.zeros(items.n, bool)
            allowed[model.layout.free] = True
            allowed[list(ends)] = False
            kinds[model] = Lane(model, frozen(allowed))
        self._plans = LanesModel(
            items,
            tuple(kinds[lane._model] for lane in problems),
            titles,
            combine == "max",
            {} if optional is None else _prices(optional, items),
            items.pairs(same_lane, "same_lane"),
        )
        _check_items(self._plans, ends)

    @property
    def lanes(self) -> tuple[Problem, ...]:
        """Each lane's problem."""
        return self._lanes

    @property
    def combine(self) -> str:
        """How the lanes' costs combine."""
        return "max" if self._plans.minimises_max else "sum"

    @property
    def optional(self) -> Mapping[int, float]:
        """The cost of leaving out each optional item, by index."""
        return MappingProxyType(self._plans.optional)

    @property
    def same_lane(self) -> tuple[tuple[int, int], ...]:
        """The pairs of indices that share a lane."""
        return self._plans.same_lane

    @property
    def names(self) -> tuple[Hashable, ...] | None:
        """The lanes' names, if they have any."""
        return self._plans.lane_names

    @property
    def n(self) -> int:
        """The number of items that the lanes know, their ends included."""
        return self._plans.names.n

    @property
    def labels(self) -> tuple[Hashable, ...] | None:
        """The items' names by index, if they have any."""
        return self._plans.names.labels

    def indices(self, plan: Plan) -> list[list[int]]:
        """Check a plan, given by indices or labels, and return it as indices."""
        return self._plans.orders(self._plans.read_complete(plan, "The plan"))

    def cost(self, plan: Plan) -> float:
        """The cost of a plan: an `int` for integer data, and `inf` if it takes a forbidden step."""
        return self._plans.score(self._plans.read_complete(plan, "The plan")).reported_cost

    def violation(self, plan: Plan) -> float:
        """0 for a feasible plan. Each broken pair of `same_lane` adds 1 to the lanes' own violations."""
        return self._plans.score(self._plans.read_complete(plan, "The plan")).violation

    def trace(self, plan: Plan) -> list[dict[str, Any]]:
        """A plan step by step: the rows of [`Problem.trace`][meanopt.Problem.trace], lane after lane.

        Each row also has its `lane`: the name, or the index if the lanes have none.
        """
        plans, rows = self._plans, []
        shares = plans.split(plans.read_complete(plan, "The plan"))
        for name, lane, items in zip(self.names or range(len(shares)), plans.lanes, shares, strict=True):
            if len(items):
                layout = attrs.evolve(lane.model.layout, names=plans.names)
                rows += trace(lane.model.objective, layout, lane.between_ends(items), lane=name)
                rows[-1]["violation"] -= lane.idle_pairs(items)
        return rows

    def mean(self) -> float:
        """The mean cost of plans that give each item to one of its lanes at random, in random order.

        It is enumerated for up to 6 items in a few lanes, and sampled beyond that.
        """
        return plan_mean(self._plans)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self._plans.assignable)} items for {len(self._lanes)} lane(s)>"
