"""All that the rest of the core may ask of a term.

Users subclass `Term`, so its own hooks are private and cannot clash with their names. Only this package calls them.
"""

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple, Protocol

from meanopt._evaluation.program import Step
from meanopt._model.arrays import Array
from meanopt._model.layout import Names, Partial
from meanopt._model.score import Score

if TYPE_CHECKING:
    from meanopt._terms.term import Term


class Tracker(Protocol):
    """Keeps a term's exact mean as items are placed. It is told the state before each placement."""

    def psi(self, partial: Partial) -> Array:
        """For each free item, the mean with that item in slot `lo`, less a shared constant."""

    def place(self, partial: Partial, item: int) -> None:
        """Note that `item` takes slot `lo`."""


class Part(NamedTuple):
    """A term's share of the objective: its value counts as cost, or as violation.

    The methods answer for the term alone, without these factors.
    """

    term: "Term"
    cost: float = 1
    violation: float = 0
    offset: float = 0  # Added to the violation of every order.

    def fit(self, items: Array, cycle: bool) -> None:
        """Refuse orders of these items if the term's data does not cover them."""
        self.term._fit(items, cycle)

    def split(self) -> list["Part"]:
        """The same share as parts without an infinity: the costs first, then counts of violations."""
        return self.term._parts(self.cost)

    def score(self, order: Array, cycle: bool) -> Score:
        """The exact value, from the user's own data and code."""
        return self.term._score(order, cycle)

    def mean(self, partial: Partial) -> float | None:
        """The exact mean over the completions, if the term knows it."""
        return self.term._mean(partial)

    def tracker(self, partial: Partial) -> Tracker | None:
        """Keeps that mean as items are placed, if the term has a closed form."""
        return self.term._tracker(partial)

    @property
    def step(self) -> Step | None:
        """The step function, if the term is one."""
        return self.term._as_step()


def summands(objective: "Term") -> list[Part]:
    """The terms that a user added up, each with its factor."""
    return [Part(term, scale) for scale, term in objective._summands()]


def names_of(objective: "Term", labels: tuple[Hashable, ...] | None) -> Names:
    """How many items an objective has, with these labels or else those that came with its data."""
    return Names(objective._size(), objective._labels if labels is None else labels)
