"""Which orders a problem allows: its ends, its free items and its precedences."""

import graphlib
import heapq
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from meanopt._errors import InputError
from meanopt._model.arrays import Array, frozen, is_whole


def listed(values: Any, name: str) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} is {values!r}; give a list.")
    return values.tolist() if isinstance(values, np.ndarray) else list(values)


@attrs.frozen(slots=False)
class Names:
    """Translates users' items, indices or labels, to indices and back."""

    n: int
    labels: tuple[Hashable, ...] | None = None

    def __attrs_post_init__(self) -> None:
        if self.labels is None:
            return
        if len(self.labels) != self.n:
            raise InputError(f"There are {len(self.labels)} labels for {self.n} items; give one for each.")
        for index, label in enumerate(self.labels):
            if not isinstance(label, Hashable):
                raise InputError(f"The label {label!r} of item {index} is not hashable; use text.")
        for index, label in enumerate(self.labels):
            if (other := self._indices[label]) != index:
                raise InputError(f"Items {index} and {other} share the label {label!r}; rename one.")

    @cached_property
    def _indices(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.labels or ())}

    def _is_index(self, item: Any) -> bool:
        return (type(item) is int or is_whole(item)) and 0 <= item < self.n

    def _is_label(self, item: Any) -> bool:
        return isinstance(item, Hashable) and item in self._indices

    def index(self, item: Any, role: str) -> int:
        if self._is_index(item):
            return int(item)
        if self._is_label(item):
            return self._indices[item]
        labels = f", or a label such as {self.labels[0]!r}" if self.labels else ""
        raise InputError(
            f"{role} is {item!r}, which is no item; give an index from 0 to {self.n - 1}{labels}."
        )

    def read(self, items: list[Any], role: str) -> list[int]:
        """A list that makes sense only as labels is read as labels, even where they are numbers."""
        if all(map(self._is_index, items)):
            return [int(item) for item in items]
        if all(map(self._is_label, items)):
            return [self._indices[item] for item in items]
        return [self.index(item, f"An entry of {role}") for item in items]

    def indices(self, items: Any, role: str) -> list[int]:
        """A list of different items."""
        found = self.read(listed(items, role), role)
        if len(set(found)) < len(found):
            repeated = int(np.argmax(np.bincount(found) > 1))
            raise InputError(f"{role} repeats item {self.show(repeated)}; list each item once.")
        return found

    def pairs(self, pairs: Any, role: str) -> tuple[tuple[int, int], ...]:
        found = []
        for pair in listed(pairs, role):
            if len(two := listed(pair, f"An entry of {role}")) != 2:
                raise InputError(f"{role} has the entry {pair!r}; give pairs of items.")
            found.append((self.index(two[0], f"An item of {role}"), self.index(two[1], f"An item of {role}")))
        return tuple(dict.fromkeys(found))

    def show(self, index: int) -> str:
        return repr(self.labels[index]) if self.labels else str(index)


class Partial(NamedTuple):
    """An order whose slots from `lo` up to `hi` are still open. They hold the free items."""

    order: Array
    lo: int
    hi: int
    cycle: bool

    @property
    def free(self) -> Array:
        return self.order[self.lo : self.hi]


@attrs.frozen(eq=False, slots=False)
class Layout:
    """An order is `head`, then the `free` items in any order, then `tail`."""

    names: Names
    cycle: bool
    head: tuple[int, ...]
    free: Array
    tail: tuple[int, ...]
    precedences: tuple[tuple[int, int], ...]

    @property
    def lo(self) -> int:
        return len(self.head)

    @property
    def hi(self) -> int:
        return len(self.head) + len(self.free)

    @property
    def size(self) -> int:
        return self.hi + len(self.tail)

    def between_ends(self, middle: Sequence[int] | Array) -> Array:
        """The order that has the free items as in `middle`."""
        return np.concatenate([np.asarray(part, np.int64) for part in (self.head, middle, self.tail)])

    def with_start(self, item: int) -> "Layout":
        """The same with one free item moved to the head."""
        return attrs.evolve(self, head=(*self.head, item), free=self.free[self.free != item])

    @cached_property
    def precedence_pairs(self) -> Array:
        """The precedences, one row each."""
        return np.array(self.precedences, np.int64).reshape(-1, 2)

    @cached_property
    def successors(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for first, second in self.precedences:
            found.setdefault(first, []).append(second)
        return found

    def predecessor_counts(self, items: Array) -> Array:
        """For each item, how many of `items` must come before it."""
        return np.bincount(
            self.precedence_pairs[np.isin(self.precedence_pairs[:, 0], items), 1], minlength=self.names.n
        )

    def broken_precedences(self, order: Array) -> int:
        """How many precedences an order goes against, among the items that it has."""
        if not self.precedences:
            return 0
        slot = np.full(self.names.n, np.nan)
        slot[order] = np.arange(len(order))
        return int(np.count_nonzero(slot[self.precedence_pairs[:, 0]] > slot[self.precedence_pairs[:, 1]]))

    def _untangled(self, items: Array) -> list[int]:
        """Places in `items`: again and again the first whose item waits for no other."""
        waiting = self.predecessor_counts(items).tolist()
        rank = {item: k for k, item in enumerate(items.tolist())}
        ready = [k for item, k in rank.items() if not waiting[item]]
        taken = []
        while ready:
            taken.append(heapq.heappop(ready))
            for later in self.successors.get(int(items[taken[-1]]), ()):
                waiting[later] -= 1
                if not waiting[later] and later in rank:
                    heapq.heappush(ready, rank[later])
        return taken

    @cached_property
    def has_precedence(self) -> Array:
        """For each item, whether it has a precedence."""
        return np.bincount(self.precedence_pairs.ravel(), minlength=self.names.n) > 0

    def sort_topologically(self, items: Array) -> Array:
        """The items as close to their given order as the precedences among them allow."""
        if not self.broken_precedences(items):
            return items
        places = np.flatnonzero(self.has_precedence[items])
        taken, due, items = places[self._untangled(items[places])], np.arange(len(items)), items.copy()
        items[places], due[places] = items[taken], np.maximum.accumulate(taken)
        return items[np.argsort(due, kind="stable")]

    def _best_turn(self, order: Array) -> Array:
        """A cycle from the start that breaks the fewest precedences: those that it lies between."""
        slot = np.empty(self.names.n, np.int64)
        slot[order] = np.arange(len(order))
        firsts, seconds = (np.bincount(slot[side], minlength=len(order)) for side in self.precedence_pairs.T)
        return np.roll(order, -1 - int(np.cumsum(firsts - seconds).argmin()))

    def best_orientation(self, order: Array, mirror: bool) -> Array:
        """The same cycle or path, turned and with `mirror` perhaps reversed, to break the fewest precedences."""
        if not self.broken_precedences(order):
            return order
        readings = [order]
        if mirror and (self.cycle or self.size == len(self.free)):
            readings.append(self.between_ends(order[self.lo :][::-1]))
        return min(
            map(self._best_turn, readings) if self.cycle and not self.head else readings,
            key=self.broken_precedences,
        )

    def closest_allowed(self, priority: Array) -> Array:
        """The allowed order that stays closest to a list of at least the free items."""
        return self.between_ends(self.sort_topologically(priority[np.isin(priority, self.free)]))

    def check_prefix(self, items: Any, role: str) -> Array:
        """Check the beginning of an order."""
        found = np.array(self.names.indices(items, role), np.int64)
        show = self.names.show
        if len(strangers := found[~np.isin(found, self.between_ends(self.free))]):
            raise InputError(f"{role} has item {show(strangers[0])}, which is not among the problem's items.")
        if self.head and len(found) and found[0] != self.head[0]:
            raise InputError(f"{role} begins with {show(found[0])}; it must begin with {show(self.head[0])}.")
        if self.tail and self.tail[0] in found[: self.size - 1]:
            raise InputError(f"{role} has the end, {show(self.tail[0])}, too early; it must come last.")
        return found

    def check_order(self, items: Any, role: str) -> Array:
        """Check a whole order."""
        found = self.names.indices(items, role)
        if len(missing := np.setdiff1d(self.between_ends(self.free), found)):
            more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise InputError(
                f"{role} is missing item {self.names.show(missing[0])}{more}; list each item once."
            )
        return self.check_prefix(found, role)


def _check_precedences(layout: Layout) -> None:
    show = layout.names.show
    present = set(layout.between_ends(layout.free).tolist())
    graph: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for first, second in layout.precedences:
        graph.add(second, first)
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        circle = " -> ".join(map(show, error.args[1]))
        raise InputError(f"The precedences form a circle: {circle}. Remove one of them.") from None
    for first, second in layout.precedences:
        if first not in present or second not in present:
            cause = "names an item that is not among the problem's items"
        elif second in layout.head or first in layout.tail:
            cause = "puts an item before the start or after the end"
        else:
            continue
        raise InputError(f"The precedence {show(first)} before {show(second)} {cause}; remove it.")


def make_layout(names: Names, cycle: bool, start: Any, end: Any, items: Any, precedences: Any) -> Layout:
    """Check a user's description of the allowed orders."""
    head = () if start is None else (names.index(start, "start"),)
    tail = () if end is None else (names.index(end, "end"),)
    if head and head == tail:
        cycle, tail = True, ()
    if cycle and tail:
        if head:
            raise InputError(
                f"A cycle ends at its start, {start!r}, not at {end!r}; drop end, or use a path."
            )
        head, tail = tail, ()
    chosen = (
        np.arange(names.n, dtype=np.int64)
        if items is None
        else np.sort(np.array(names.indices(items, "items"), np.int64))
    )
    free = frozen(chosen[~np.isin(chosen, head + tail)])
    layout = Layout(names, bool(cycle), head, free, tail, names.pairs(precedences, "precedences"))
    if layout.size == 0:
        raise InputError("items is empty; a problem needs at least one item.")
    if layout.precedences:
        _check_precedences(layout)
    return layout
