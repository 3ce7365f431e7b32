"""`LanesModel`: a problem with several *lanes* (machines or vehicles), as the solvers see it.

A *plan* shares the items out among the lanes, and orders each lane's share. Here a plan is one integer array: how
many items each lane has, and then those items, lane after lane. So `[2, 1, 5, 3, 4]` gives the items 5 and 3 to the
first of two lanes, and 4 to the second. A lane's *ends*, its fixed first and last item, are left out. With this
encoding, a solve can store and compare plans just as it does single orders.

A *lane type* is a set of identical lanes. A plan's *violation* says how far it breaks the constraints.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from meanopt._errors import InputError
from meanopt._model.arrays import Array
from meanopt._model.names import Names
from meanopt._model.score import Score
from meanopt._objective.lane import Lane
from meanopt._objective.model import Model
from meanopt._objective.plan_input import read_lanes
from meanopt._result import LaneLine, Listing


def encode_plan(lanes: Sequence[Sequence[int] | Array]) -> Array:
    """The plan, as one array, that gives lane k the items `lanes[k]`."""
    return np.concatenate([[len(items) for items in lanes], *lanes]).astype(np.int64)


def exact_sum(values: Sequence[float]) -> float:
    """A sum that does not depend on the order of `values`, so swapping two lanes cannot change it. Ints stay ints."""
    return sum(values) if all(isinstance(value, int) for value in values) else math.fsum(values)


@attrs.frozen(eq=False, slots=False)
class LanesModel:
    """Which plans are allowed, and what they cost. It is what `Lanes` holds."""

    names: Names  # The number and labels of the items, which are the same for all lanes.
    lanes: tuple[Lane, ...]  # Identical lanes are the same object.
    lane_names: tuple[Hashable, ...] | None  # The user's name for each lane, if they have names.
    minimises_max: bool  # Whether the lanes' costs combine by their maximum, and not by their sum.
    optional: Mapping[int, float]  # For each item that may be left out, what that costs.
    same_lane: tuple[tuple[int, int], ...]  # Pairs of items that share a lane, or are both left out.

    @cached_property
    def lane_types(self) -> list[Lane]:
        """One lane of each set of identical ones."""
        return list(dict.fromkeys(self.lanes))

    @cached_property
    def assignable(self) -> Array:
        """The items that some lane may take."""
        return np.flatnonzero(np.logical_or.reduce([lane.allowed for lane in self.lane_types]))

    @cached_property
    def required(self) -> Array:
        """The assignable items that may not be left out."""
        return np.setdiff1d(self.assignable, np.array(list(self.optional), np.int64))

    @cached_property
    def groups(self) -> list[list[int]]:
        """The connected components of `same_lane`, each sorted: items that must share a lane, or all be left out."""
        group_of: dict[int, list[int]] = {}
        for pair in self.same_lane:
            smaller, larger = sorted((group_of.setdefault(item, [item]) for item in pair), key=len)
            if smaller is not larger:
                larger += smaller
                group_of |= dict.fromkeys(smaller, larger)
        return sorted({id(group): sorted(group) for group in group_of.values() if len(group) > 1}.values())

    @cached_property
    def single(self) -> Model | None:
        """The equivalent problem of one order if there is one lane and it must take every item, and else None."""
        if len(self.lanes) > 1 or self.optional or not len(self.assignable):
            return None
        return _OnlyLane(self.lanes[0].model.objective, self.lanes[0].model.layout, self)

    def show_lane(self, index: int) -> str:
        """A lane as text for a message, such as "lane 'van'" or "lane 2"."""
        return f"lane {self.lane_names[index]!r}" if self.lane_names else f"lane {index}"

    def split(self, plan: Array) -> list[Array]:
        """Each lane's items, without its ends."""
        lane_count = len(self.lanes)
        return np.split(plan[lane_count:], np.cumsum(plan[: lane_count - 1]))

    def _assigned_items(self, plan: Array) -> Array:
        """The items of all lanes, lane after lane."""
        return plan[len(self.lanes) :]

    def skipped(self, plan: Array) -> list[int]:
        """The optional items that a plan leaves out."""
        if not self.optional:
            return []
        return sorted(self.optional.keys() - set(self._assigned_items(plan).tolist()))

    def lane_of(self, plan: Array) -> Array:
        """Each item's lane, or -1 if the plan gives it none."""
        lane_count = len(self.lanes)
        lane_of_item = np.full(self.names.n, -1)
        lane_of_item[self._assigned_items(plan)] = np.repeat(np.arange(lane_count), plan[:lane_count])
        return lane_of_item

    def separated_pairs(self, plan: Array) -> int:
        """How many pairs of `same_lane` a plan breaks."""
        if not self.same_lane:
            return 0
        return int(np.count_nonzero(np.diff(self.lane_of(plan)[np.array(self.same_lane)])))

    def lane_scores(self, plan: Array) -> list[Score]:
        return [lane.score(items) for lane, items in zip(self.lanes, self.split(plan), strict=True)]

    def score(self, plan: Array) -> Score:
        """A plan's exact score: that of its lanes, the cost of what it leaves out, and its separated pairs."""
        violations, costs, forbidden = zip(*self.lane_scores(plan), strict=True)
        lane_costs = [max(costs)] if self.minimises_max else costs
        skip_costs = [self.optional[item] for item in self.skipped(plan)]
        violation = exact_sum([*violations, self.separated_pairs(plan)])
        return Score(violation, exact_sum([*lane_costs, *skip_costs]), any(forbidden))

    @cached_property
    def type_of_lane(self) -> Array:
        """Each lane's index in `lane_types`."""
        index_of_type = {lane: k for k, lane in enumerate(self.lane_types)}
        return np.array([index_of_type[lane] for lane in self.lanes], np.int64)

    def allowed(self, with_mates: bool) -> Array:
        """A mask of shape (lane types, items): whether the type may take the item.

        With `with_mates`, the type must also be allowed to take the item's *mates*, the rest of its group.
        """
        allowed = np.array([lane.allowed for lane in self.lane_types])
        if with_mates:
            for group in self.groups:
                allowed[:, group] = allowed[:, group].all(axis=1, keepdims=True)
        return allowed

    def assign_by_tickets(self, allowed: Array, items: Array, tickets: Array) -> list[Array]:
        """Share `items` out among the lanes, and return each lane's share in the order of `items`.

        `allowed` is a mask from the method of that name. `tickets[j]` is any whole number, which chooses the lane of
        `items[j]`: of the k lanes that may take the item, ranked by type and then by index, it goes to the one whose
        rank is the ticket modulo k. So random tickets give a random plan, and consecutive ones deal items out in
        turn.
        """
        lanes_per_type = np.bincount(self.type_of_lane)
        lanes_by_type = np.argsort(self.type_of_lane, kind="stable")
        # For each type and item, how many lanes of the types up to that one may take the item.
        cumulative_choices = np.cumsum(allowed[:, items] * lanes_per_type[:, None], axis=0)
        ranks = tickets % cumulative_choices[-1]
        types = np.argmax(cumulative_choices > ranks, axis=0)
        # The chosen lane lies this many places before the end of its type's stretch of `lanes_by_type`.
        from_type_end = cumulative_choices[types, np.arange(len(items))] - ranks
        chosen_lanes = lanes_by_type[np.cumsum(lanes_per_type)[types] - from_type_end]
        sizes = np.bincount(chosen_lanes, minlength=len(self.lanes))
        return np.split(items[np.argsort(chosen_lanes, kind="stable")], np.cumsum(sizes[:-1]))

    def completed(self, plan: Array) -> Array:
        """`plan` with the missing items added that are required, or that share a group with a required item.

        The items are dealt out to lanes that may take them, with no regard to cost.
        """
        tied_to_required = [
            item for group in self.groups if not self.optional.keys() >= set(group) for item in group
        ]
        needed = np.union1d(self.required, np.array(tied_to_required, np.int64))
        lacking = np.setdiff1d(needed, self._assigned_items(plan))
        tickets = np.arange(self.names.n)
        for group in self.groups:
            tickets[group] = group[0]  # Equal tickets send a group to one lane.
        additions = self.assign_by_tickets(self.allowed(with_mates=True), lacking, tickets[lacking])
        shares = [
            lane.model.layout.sort_topologically(np.r_[items, added]) if len(added) else items
            for lane, items, added in zip(self.lanes, self.split(plan), additions, strict=True)
        ]
        return encode_plan(shares)

    def empty(self) -> Array:
        """The plan in which every lane is unused."""
        return np.zeros(len(self.lanes), np.int64)

    def fallback(self) -> Array:
        """A plan with all required items, for a solve that has found none. It may be infeasible."""
        return self.completed(self.empty())

    @property
    def unassignable_cost(self) -> float:
        """The cost of the optional items that no lane may take."""
        return exact_sum(
            [self.optional[item] for item in self.optional.keys() - set(self.assignable.tolist())]
        )

    def missing(self, plan: Array) -> Array:
        """The required items that a plan lacks."""
        return np.setdiff1d(self.required, self._assigned_items(plan))

    def read(self, orders: Any, role: str) -> Array:
        """A user's list of lanes as a checked plan, which may lack items. Error messages call it `role`."""
        titles = [self.show_lane(index) for index in range(len(self.lanes))]
        return encode_plan(read_lanes(orders, role, self.names, self.lanes, titles))

    def read_complete(self, orders: Any, role: str) -> Array:
        """Like `read`, for a plan that must have every required item."""
        plan = self.read(orders, role)
        if len(missing := self.missing(plan)):
            raise InputError(
                f"{role} is missing item {self.names.show_first(missing)}; give each item a lane."
            )
        return plan

    def canonical(self, plan: Array, score: Score) -> tuple[Array, Score]:
        """The standard form of a plan among those that only exchange identical lanes, and its unchanged score.

        Among identical lanes, the used ones come first, sorted by their lowest items.
        """
        shares = self.split(plan)
        # Each type's shares are pushed in reverse, the empty ones first, so that they pop in the order wanted.
        stacks: dict[Lane, list[Array]] = {lane: [] for lane in self.lane_types}
        for index in sorted(range(len(shares)), key=lambda index: -shares[index].min(initial=self.names.n)):
            stacks[self.lanes[index]].append(shares[index])
        return encode_plan([stacks[lane].pop() for lane in self.lanes]), score

    def orders(self, plan: Array) -> list[list[int]]:
        """A plan as users write it: each lane's order with its ends, or `[]` if it is unused."""
        return [
            lane.between_ends(items).tolist()
            for lane, items in zip(self.lanes, self.split(plan), strict=True)
        ]

    def listing(self, plan: Array) -> Listing:
        """A plan in the form that a `Result` and its report are made from."""
        orders = self.orders(plan)
        skipped = self.skipped(plan)
        labels = self.names.labels or range(self.names.n)
        titles = self.lane_names or [f"Lane {index}" for index in range(len(orders))]
        lines = [
            LaneLine(title, [labels[item] for item in order], score.reported_cost, score.violation)
            for title, order, score in zip(titles, orders, self.lane_scores(plan), strict=True)
        ]
        return Listing(
            order=self._assigned_items(plan).tolist(),
            lanes=orders,
            skipped=skipped,
            lines=lines,
            left_out=[labels[item] for item in skipped],
            apart=self.separated_pairs(plan),
        )


@attrs.frozen(eq=False, slots=False)
class _OnlyLane(Model):
    """The only lane of a `LanesModel`. It is solved as one order, and reported as a plan."""

    lanes_model: LanesModel

    def listing(self, order: Array) -> Listing:
        return self.lanes_model.listing(encode_plan([order[self.layout.lo : self.layout.hi]]))
