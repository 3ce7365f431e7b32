"""Checks on the arrays that the bundled problems take. Errors name the job."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meanopt import InputError, Position

Array = NDArray[Any]
Labels = Iterable[Hashable] | None
Pairs = Iterable[Sequence[Hashable]]


def labels_of(values: Any) -> tuple[Hashable, ...] | None:
    """The row labels of a pandas object, unless they only count from 0."""
    labels = tuple(values.index.tolist()) if hasattr(values, "iloc") else ()
    return None if labels == tuple(range(len(labels))) else labels


class Jobs:
    """The items of a problem, against which its other arrays are checked."""

    def __init__(self, first: Any, name: str, labels: Labels, noun: str = "job") -> None:
        if not hasattr(first, "__len__") or isinstance(first, str) or not len(first):
            raise InputError(f"{name} is {first!r}; give a value for each {noun}, and at least one {noun}.")
        self.n, self.noun = len(first), noun
        self.index = labels_of(first)
        self.labels = self.index if labels is None else tuple(labels)

    def name(self, item: int) -> str:
        return (
            f"{self.noun} {self.labels[item]!r}"
            if self.labels and item < len(self.labels)
            else f"{self.noun} {item}"
        )

    def aligned(self, values: Any, name: str, square: bool = False) -> Any:
        """A labelled pandas object in the items' own order."""
        own, wanted = labels_of(values), self.index or self.labels
        if own is None or wanted is None or own == wanted:
            return values
        if missing := [
            label for label in wanted if label not in values.index or (square and label not in values)
        ]:
            raise InputError(f"{name} has no entry for {self.noun} {missing[0]!r}; label all the data alike.")
        return values.loc[list(wanted), list(wanted)] if square else values.loc[list(wanted)]

    def column(self, values: Any, name: str, *, signed: bool = False, open_ended: bool = False) -> Array:
        """One number for each item, as a read-only copy. `open_ended` allows `inf`."""
        values = self.aligned(values, name)
        array = np.array(values, dtype=object)
        if array.ndim != 1 or len(array) != self.n:
            given = f"{len(array)} values" if array.ndim == 1 else f"shape {array.shape}"
            raise InputError(f"{name} has {given} for {self.n} {self.noun}s; give one number for each.")
        for item, value in enumerate(array.tolist()):
            if not isinstance(value, int | float | np.number):
                fault = "give a number"
            elif not (-1e100 < value < 1e100 or (open_ended and value == np.inf)):
                fault = "give a finite number"
            elif value < 0 and not signed:
                fault = "it must not be negative"
            else:
                continue
            raise InputError(f"{name} is {value!r} for {self.name(item)}; {fault}.")
        return Position(np.array(array.tolist())[:, None]).matrix[:, 0]

    def refuse_negative(self, matrix: Array, name: str) -> None:
        if matrix.min() < 0:
            i, j = np.argwhere(matrix < 0)[0]
            raise InputError(
                f"{name} is {matrix[i, j]} from {self.name(i)} to {self.name(j)}; it must not be negative."
            )


def choose(value: str, choices: Mapping[str, Iterable[str]]) -> str:
    """The objective that a name or one of its other spellings stands for."""
    spelled = (
        str(value)
        .lower()
        .replace("_", "-")
        .replace(" ", "-")
        .removeprefix("total-")
        .removeprefix("weighted-")
    )
    for name, others in choices.items():
        if spelled in (name, *others):
            return name
    raise InputError(f"The objective {value!r} is unknown; choose one of {', '.join(choices)}.")


def as_floats(*columns: Array) -> Array:
    return np.column_stack(columns).astype(np.float64)
