"""Checks the arguments that give a value for each item. Errors name the job or stop at fault."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from meanopt import Function, InputError, Position, Problem
from meanopt.problems._inputs import LARGEST, Array, IndexPairs, Labels, Pairs, is_integer, safe_to_add


def labels_of(values: Any) -> tuple[Hashable, ...] | None:
    """The row labels of a pandas object, unless they only count from 0."""
    labels = tuple(values.index.tolist()) if hasattr(values, "iloc") else ()
    return None if labels == tuple(range(len(labels))) else labels


def _refuse_reordering(labels: Sequence[Hashable], rows: Sequence[Hashable], name: str) -> None:
    """Labels replace the names of the rows in turn, which nobody means who gives the same names in another order."""
    if rows and set(labels) == set(rows):
        for label, own in zip(labels, rows, strict=False):
            if isinstance(label, str) and label != own:
                raise InputError(
                    f"labels has {label!r} where {name} has the row {own!r}; leave labels out, or reorder the rows."
                )


class Items:
    """The items of a problem (jobs, operations or stops), against which its other arguments are checked.

    In the methods, `name` is what an error calls the argument.

    Args:
        first: The argument that sets the number of items, such as the durations.
        name: What an error calls that argument.
        labels: The user's names for the items. By default the row labels of `first`.
        noun: What an error calls an item.
        index: The row labels by which other pandas objects are aligned. By default those of `first`.
    """

    def __init__(self, first: Any, name: str, labels: Labels, noun: str = "job", index: Any = None) -> None:
        if not hasattr(first, "__len__") or isinstance(first, str) or not len(first):
            raise InputError(f"{name} is {first!r}; give a value for each {noun}, and at least one {noun}.")
        self.n = len(first)
        self.noun = noun
        self.index = index or labels_of(first)
        self.labels = self.index if labels is None else tuple(labels)
        _refuse_reordering(self.labels or (), self.index or (), name)

    def name(self, item: int) -> str:
        """An item for a message, such as `job 'gear'` or `job 3`."""
        if self.labels and item < len(self.labels):
            return f"{self.noun} {self.labels[item]!r}"
        return f"{self.noun} {item}"

    @cached_property
    def _item_by_label(self) -> dict[Hashable, int]:
        return {label: item for item, label in enumerate(self.labels or ())}

    def find(self, item: Any, subject: str = "The item") -> int:
        """The index of an item. A whole number that could be an index or a label is an index."""
        if is_integer(item) and 0 <= item < self.n:
            return int(item)
        if isinstance(item, Hashable) and item in self._item_by_label:
            return self._item_by_label[item]
        or_label = f", or a label such as {self.labels[0]!r}" if self.labels else ""
        raise InputError(
            f"{subject} is {item!r}, which is no {self.noun}; give an index from 0 to {self.n - 1}{or_label}."
        )

    def precedences(self, pairs: Pairs) -> IndexPairs:
        """The pairs by index. A `Problem` with a dummy objective checks them, so the errors are the core's."""
        return Problem(Function(len, self.n), precedences=pairs, labels=self.labels).precedences

    def pairs_by_name(self, pairs: Pairs) -> IndexPairs:
        """Pairs of items that are known by their labels, even where those are numbers."""
        indices = []
        for pair in pairs:
            if len(pair) != 2 or not all(
                isinstance(name, Hashable) and name in self._item_by_label for name in pair
            ):
                raise InputError(f"precedences has {pair!r}; give pairs of the names of {self.noun}s.")
            indices.append((self._item_by_label[pair[0]], self._item_by_label[pair[1]]))
        return tuple(indices)

    def pieces(self, quantities: Any) -> Array:
        """Check the argument `quantities`. Without it, each item is one piece."""
        given = self.listed(quantities, "quantities", default=1)
        return np.ones(self.n, np.int64) if given is None else self.column(given, "The quantity")

    def for_pieces(self, times: Array, pieces: Array) -> Array:
        """Each item's time for all its pieces, from that for one. Whole results are integers."""
        if (pieces == 1).all():
            return times
        products = np.array([float(f"{product:.15g}") for product in times * pieces.astype(np.float64)])
        is_whole = not (products % 1).any() and products.sum() < 2**53
        return self.column(products.astype(np.int64) if is_whole else products, "The duration")

    def required(self, among: Array, optional: Any) -> list[int]:
        """The items in the mask `among` that the user's `optional` does not name, which `Lanes` checks later."""
        keys = list(optional.keys()) if hasattr(optional, "keys") else []
        if isinstance(optional, list | tuple | np.ndarray) and np.ndim(optional) == 1:
            keys = [item for item, price in enumerate(optional) if price not in (None, np.inf)]
        by_index = all(isinstance(key, int | np.integer) and 0 <= key < self.n for key in keys)
        optional_items = {key if by_index else self._item_by_label.get(key, key) for key in keys}
        return [item for item in np.flatnonzero(among).tolist() if item not in optional_items]

    def listed(self, values: Any, name: str, default: Any = None) -> Any:
        """A dict by item as a list, with a default for the items that it lacks. All else stays as it is."""
        if not isinstance(values, Mapping):
            return values
        by_item = [default] * self.n
        for key, value in values.items():
            is_label = key in self._item_by_label
            by_item[self._item_by_label[key] if is_label else self.find(key, f"A key of {name}")] = value
        return by_item

    def entries(self, values: Any, name: str) -> list[Any]:
        """One value of any type for each item, from a list, a dict or a pandas series."""
        values = self.aligned(self.listed(values, name), name)
        if not isinstance(values, Iterable) or isinstance(values, str):
            raise InputError(f"{name} is {values!r}; give a list with an entry for each {self.noun}.")
        entries = values.tolist() if hasattr(values, "tolist") else list(values)
        if len(entries) != self.n:
            raise InputError(
                f"{name} has {len(entries)} entries for {self.n} {self.noun}s; give one for each."
            )
        return entries

    def aligned(self, values: Any, name: str, square: bool = False) -> Any:
        """A labelled pandas object with its rows in the items' order, and if `square` its columns too.

        All else stays as it is.
        """
        row_labels, item_labels = labels_of(values), self.index or self.labels
        if row_labels is None or item_labels is None or row_labels == item_labels:
            return values
        for label in item_labels:
            if label not in values.index or (square and label not in values):
                raise InputError(f"{name} has no entry for {self.noun} {label!r}; label all the data alike.")
        return values.loc[list(item_labels), list(item_labels)] if square else values.loc[list(item_labels)]

    def column(self, values: Any, name: str, *, signed: bool = False, open_ended: bool = False) -> Array:
        """One number for each item, as a read-only copy. `signed` allows negative ones, and `open_ended` `inf`."""
        array = np.array(self.aligned(values, name), dtype=object)
        if array.ndim != 1 or len(array) != self.n:
            size = f"{len(array)} values" if array.ndim == 1 else f"shape {array.shape}"
            raise InputError(f"{name} has {size} for {self.n} {self.noun}s; give one number for each.")
        # NumPy's narrow types would overflow in the comparisons below.
        numbers = [value.item() if isinstance(value, np.number) else value for value in array.tolist()]
        for item, value in enumerate(numbers):
            if not isinstance(value, int | float | np.number):
                remedy = "give a number"
            elif not (-LARGEST < value < LARGEST or (open_ended and value == np.inf)):
                remedy = "give a finite number"
            elif value < 0 and not signed:
                remedy = "it must not be negative"
            else:
                continue
            raise InputError(f"{name} is {value!r} for {self.name(item)}; {remedy}.")
        # `Position` is used only for the read-only copy that it makes, in 64-bit integers or floats.
        return Position(safe_to_add(np.array(numbers))[:, None]).matrix[:, 0]

    def refuse_negative(self, matrix: Array, name: str) -> None:
        """Raise an error for the first negative entry of a matrix from item to item."""
        if matrix.min() < 0:
            i, j = np.argwhere(matrix < 0)[0]
            raise InputError(
                f"{name} is {matrix[i, j]} from {self.name(i)} to {self.name(j)}; it must not be negative."
            )
