"""All that the rest of the core may ask of a term.

Users subclass `Term`, so the hooks that the core needs are private there, and cannot clash with users' names. Only
this package calls them. Other packages go through `Part`.
"""

from collections.abc import Hashable
from typing import NamedTuple

from meanopt._evaluation.program import Step
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial
from meanopt._model.names import Names
from meanopt._model.score import Score
from meanopt._terms.term import Term
from meanopt._terms.tracker import Tracker

__all__ = ["Part", "Tracker", "names_of", "summands"]


class Part(NamedTuple):
    """A term's share of the objective: its value counts as cost, or as violation.

    The methods answer for the term alone, without these factors.
    """

    term: Term
    cost: float = 1  # The factor by which the term's value counts as cost.
    violation: float = 0  # The factor by which it counts as violation.
    offset: float = 0  # Added to the violation of every order.

    def fit(self, items: Array, cycle: bool) -> None:
        """Refuse orders of these items if the term's data does not cover them."""
        self.term._fit(items, cycle)

    def split(self) -> list["Part"]:
        """The same share as parts without an infinity: the costs first, then counts of violations."""
        costs, constraints = self.term._split()
        return [Part(costs, self.cost), *(Part(term, 0, 1, offset) for term, offset in constraints)]

    def score(self, order: Array, cycle: bool) -> Score:
        """The exact value, from the user's own data and code."""
        return self.term._score(order, cycle)

    def mean(self, partial: Partial) -> float | None:
        """The exact mean over all completions of a partial order, if the term knows it."""
        return self.term._mean(partial)

    def tracker(self, partial: Partial) -> Tracker | None:
        """What keeps that mean up to date as items are placed, if the term has a closed form."""
        return self.term._tracker(partial)

    @property
    def step(self) -> Step | None:
        """The step function, if the term is one."""
        return self.term._as_step()


def summands(objective: Term) -> list[Part]:
    """The terms that a user added up, each with its factor."""
    return [Part(term, factor) for factor, term in objective._summands()]


def names_of(objective: Term, labels: tuple[Hashable, ...] | None) -> Names:
    """How many items an objective has, with these labels or else those that came with its data."""
    return Names(objective._size(), objective._labels if labels is None else labels)
