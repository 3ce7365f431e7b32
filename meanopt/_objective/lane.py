"""One lane of a plan: a machine or a vehicle, whose items the solver chooses."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._objective.model import Model
from meanopt._terms.adjacent import Adjacent, Arcs, count_pairs_apart


@attrs.frozen(eq=False, slots=False)
class Lane:
    """A lane type: identical lanes share one of these.

    Its methods take the items that a plan gives the lane, in order and without the lane's ends.
    """

    model: Model  # The lane's own problem. Its layout has all the items that the lane could get.
    allowed: Array  # For each item, whether this lane may take it.

    def between_ends(self, items: Sequence[int] | Array) -> Array:
        """The items with the lane's ends, or nothing if it is unused."""
        return self.model.layout.between_ends(items) if len(items) else np.empty(0, np.int64)

    @cached_property
    def together(self) -> Array:
        """The pairs of items that must be neighbours, one to a row.

        A pair applies to a plan only if one of its items is among those that the plan gives this lane.
        """
        pairs = [Arcs(term).together for term, *_ in self.model.summands if isinstance(term, Adjacent)]
        return np.concatenate([np.empty((0, 2), np.int64), *pairs])

    def idle_pairs(self, items: Array) -> int:
        """How many pairs of `together` the terms count as violations, though they do not apply to these items."""
        if not len(self.together):
            return 0
        applies = np.isin(self.together, items).any(axis=1)
        order = self.between_ends(items)
        return count_pairs_apart(self.together[~applies], order, self.model.layout.cycle, len(self.allowed))

    def score(self, items: Array) -> Score:
        """The lane's exact score. An unused lane costs nothing."""
        if not len(items):
            return Score(0, 0)
        score = self.model.score(self.between_ends(items))
        return score._replace(violation=score.violation - self.idle_pairs(items))
