"""Several lanes as the methods see them.

A *plan* is one integer array: how many items each lane has, and then those items, lane after lane, without ends.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from meanopt._errors import InputError
from meanopt._model.arrays import Array
from meanopt._model.layout import Names, listed
from meanopt._model.score import Score
from meanopt._objective.lane import Lane
from meanopt._objective.model import Model
from meanopt._result import LaneLine, Listing


def encode_plan(lanes: Sequence[Sequence[int] | Array]) -> Array:
    """The plan that gives each lane these items."""
    return np.concatenate([[len(items) for items in lanes], *lanes]).astype(np.int64)


def exact_sum(values: Sequence[float]) -> float:
    """An exact sum that does not depend on the order of the lanes."""
    return sum(values) if all(isinstance(value, int) for value in values) else math.fsum(values)


@attrs.frozen(eq=False, slots=False)
class LanesModel:
    names: Names
    lanes: tuple[Lane, ...]
    lane_names: tuple[Hashable, ...] | None
    minimises_max: bool  # Whether the lanes' costs combine by their maximum.
    optional: Mapping[int, float]
    same_lane: tuple[tuple[int, int], ...]

    @cached_property
    def lane_types(self) -> list[Lane]:
        """The lanes without repeats."""
        return list(dict.fromkeys(self.lanes))

    @cached_property
    def assignable(self) -> Array:
        """The items that some lane may take."""
        return np.flatnonzero(np.logical_or.reduce([lane.allowed for lane in self.lane_types]))

    @cached_property
    def required(self) -> Array:
        return np.setdiff1d(self.assignable, np.array(list(self.optional), np.int64))

    @cached_property
    def groups(self) -> list[list[int]]:
        """The sets of items that `same_lane` ties together."""
        group_of: dict[int, list[int]] = {}
        for pair in self.same_lane:
            small, large = sorted((group_of.setdefault(item, [item]) for item in pair), key=len)
            if small is not large:
                large += small
                group_of |= dict.fromkeys(small, large)
        return sorted({id(group): sorted(group) for group in group_of.values() if len(group) > 1}.values())

    @cached_property
    def single(self) -> Model | None:
        """The one order that this amounts to, if there is nothing to share out or leave."""
        if len(self.lanes) > 1 or self.optional or not len(self.assignable):
            return None
        return _OnlyLane(self.lanes[0].model.objective, self.lanes[0].model.layout, self)

    def show_lane(self, index: int) -> str:
        return f"lane {self.lane_names[index]!r}" if self.lane_names else f"lane {index}"

    def split(self, plan: Array) -> list[Array]:
        m = len(self.lanes)
        return np.split(plan[m:], np.cumsum(plan[: m - 1]))

    def skipped(self, plan: Array) -> list[int]:
        return sorted(self.optional.keys() - set(plan[len(self.lanes) :].tolist())) if self.optional else []

    def lane_of(self, plan: Array) -> Array:
        """Each item's lane, or -1."""
        m, where = len(self.lanes), np.full(self.names.n, -1)
        where[plan[m:]] = np.repeat(np.arange(m), plan[:m])
        return where

    def separated_pairs(self, plan: Array) -> int:
        """How many pairs of `same_lane` a plan breaks."""
        if not self.same_lane:
            return 0
        return int(np.count_nonzero(np.diff(self.lane_of(plan)[np.array(self.same_lane)])))

    def lane_scores(self, plan: Array) -> list[Score]:
        return [lane.score(items) for lane, items in zip(self.lanes, self.split(plan), strict=True)]

    def score(self, plan: Array) -> Score:
        violations, costs, forbidden = zip(*self.lane_scores(plan), strict=True)
        left_out = [self.optional[item] for item in self.skipped(plan)]
        cost = exact_sum([*([max(costs)] if self.minimises_max else costs), *left_out])
        return Score(exact_sum([*violations, self.separated_pairs(plan)]), cost, any(forbidden))

    @cached_property
    def type_of_lane(self) -> Array:
        """Each lane's place in `kinds`."""
        number = {lane: k for k, lane in enumerate(self.lane_types)}
        return np.array([number[lane] for lane in self.lanes], np.int64)

    def allowed(self, with_mates: bool) -> Array:
        """For each kind and item, whether it may take it: at all, or with all that share its lane."""
        allowed = np.array([lane.allowed for lane in self.lane_types])
        for group in self.groups if with_mates else ():
            allowed[:, group] = allowed[:, group].all(axis=1, keepdims=True)
        return allowed

    def assign_by_tickets(self, allowed: Array, items: Array, tickets: Array) -> list[Array]:
        """Each lane's share of the items. An item's ticket picks one of its lanes, counted round and round."""
        counts = np.bincount(self.type_of_lane)
        ends = np.cumsum(allowed[:, items] * counts[:, None], axis=0)
        tickets = tickets % ends[-1]
        kinds = np.argmax(ends > tickets, axis=0)
        ranks = np.cumsum(counts)[kinds] + tickets - ends[kinds, np.arange(len(items))]
        chosen = np.argsort(self.type_of_lane, kind="stable")[ranks]
        sizes = np.bincount(chosen, minlength=len(self.lanes))
        return np.split(items[np.argsort(chosen, kind="stable")], np.cumsum(sizes[:-1]))

    def completed(self, plan: Array) -> Array:
        """The plan with every item that may not be left out. They are dealt out, without any search."""
        needed = [group for group in self.groups if not all(item in self.optional for item in group)]
        wanted = np.union1d(self.required, np.array([item for group in needed for item in group], np.int64))
        lacking, tickets = np.setdiff1d(wanted, plan[len(self.lanes) :]), np.arange(self.names.n)
        for group in self.groups:
            tickets[group] = group[0]
        shares = zip(
            self.lanes,
            self.split(plan),
            self.assign_by_tickets(self.allowed(True), lacking, tickets[lacking]),
            strict=True,
        )
        return encode_plan(
            [
                lane.model.layout.sort_topologically(np.r_[old, new]) if len(new) else old
                for lane, old, new in shares
            ]
        )

    def empty(self) -> Array:
        return np.zeros(len(self.lanes), np.int64)

    def fallback(self) -> Array:
        return self.completed(self.empty())

    @property
    def unassignable_cost(self) -> float:
        """The cost of the optional items that no lane may take."""
        return exact_sum(
            [self.optional[item] for item in self.optional.keys() - set(self.assignable.tolist())]
        )

    def missing(self, plan: Array) -> Array:
        return np.setdiff1d(self.required, plan[len(self.lanes) :])

    def read(self, given: Any, role: str) -> Array:
        """Check a user's list of lanes. It may lack items."""
        rows = [listed(row, f"An entry of {role[0].lower()}{role[1:]}") for row in listed(given, role)]
        if len(rows) != len(self.lanes):
            raise InputError(
                f"{role} has {len(rows)} lanes, and the problem has {len(self.lanes)}; "
                "give a list for each, and [] for an unused one."
            )
        found = iter(self.names.read([item for row in rows for item in row], role))
        plan = encode_plan([self._inside(k, [next(found) for _ in row], role) for k, row in enumerate(rows)])
        if (counts := np.bincount(plan[len(rows) :], minlength=1)).max() > 1:
            raise InputError(f"{role} repeats item {self.names.show(int(counts.argmax()))}; list it once.")
        return plan

    def _inside(self, index: int, order: list[int], role: str) -> list[int]:
        """The items of one lane, between its ends."""
        lane, show, where = self.lanes[index], self.names.show, f"In {role[0].lower()}{role[1:]}, "
        head, tail = lane.model.layout.head, lane.model.layout.tail
        for verb, fixed, given in (("begin", head, order[:1]), ("end", tail, order[-1:])):
            if fixed and given and list(fixed) != given:
                raise InputError(
                    f"{where}{self.show_lane(index)} {verb}s with {show(given[0])}; "
                    f"it must {verb} with {show(fixed[0])}."
                )
        inside = order[len(head) : len(order) - len(tail)]
        for item in inside:
            if not lane.allowed[item]:
                raise InputError(
                    f"{where}{self.show_lane(index)} has item {show(item)}, which it may not take."
                )
        return inside

    def read_complete(self, given: Any, role: str) -> Array:
        """Check a user's list of lanes that must have every item that is not optional."""
        plan = self.read(given, role)
        if len(missing := self.missing(plan)):
            more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise InputError(
                f"{role} is missing item {self.names.show(missing[0])}{more}; give each item a lane."
            )
        return plan

    def canonical(self, plan: Array, score: Score) -> tuple[Array, Score]:
        """Among identical lanes, the used ones come first, in the order of their lowest items."""
        lanes = self.split(plan)
        queues: dict[Lane, list[Array]] = {lane: [] for lane in self.lane_types}
        for k in sorted(range(len(lanes)), key=lambda k: -lanes[k].min(initial=self.names.n)):
            queues[self.lanes[k]].append(lanes[k])
        return encode_plan([queues[lane].pop() for lane in self.lanes]), score

    def orders(self, plan: Array) -> list[list[int]]:
        return [
            lane.between_ends(items).tolist()
            for lane, items in zip(self.lanes, self.split(plan), strict=True)
        ]

    def listing(self, plan: Array) -> Listing:
        orders, skipped, name = (
            self.orders(plan),
            self.skipped(plan),
            self.names.labels or range(self.names.n),
        )
        titles = self.lane_names or [f"Lane {k}" for k in range(len(orders))]
        lines = [
            LaneLine(title, [name[item] for item in order], score.reported_cost, score.violation)
            for title, order, score in zip(titles, orders, self.lane_scores(plan), strict=True)
        ]
        order, left_out = plan[len(orders) :].tolist(), [name[item] for item in skipped]
        return Listing(order, orders, skipped, lines, left_out, self.separated_pairs(plan))


@attrs.frozen(eq=False, slots=False)
class _OnlyLane(Model):
    """One order, reported as a plan."""

    plans: LanesModel

    def listing(self, order: Array) -> Listing:
        return self.plans.listing(encode_plan([order[self.layout.lo : self.layout.hi]]))
