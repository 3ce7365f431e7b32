"""`Lane`: a machine or a vehicle in a problem that has several, with the items that it may take and what they cost.

A *plan* gives each lane its items in order. A lane's *ends* are its fixed first and last item, such as a depot.
"""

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
    """One type of lane. Identical lanes share one of these objects.

    Its methods take the `items` that a plan gives the lane, in order and without the lane's ends.
    """

    model: Model  # The lane's own problem. Its layout has all the items that the lane could get.
    allowed: Array  # For each item, whether this lane may take it.

    def between_ends(self, items: Sequence[int] | Array) -> Array:
        """The lane's whole order: `items` between its ends. An unused lane, which has no items, has an empty order."""
        return self.model.layout.between_ends(items) if len(items) else np.empty(0, np.int64)

    @cached_property
    def together(self) -> Array:
        """The pairs of items that the lane's `Adjacent` terms require to be neighbours, with shape (count, 2).

        A pair applies only if the plan gives this lane at least one of its two items.
        """
        pairs = [Arcs(term).together for term, *_ in self.model.summands if isinstance(term, Adjacent)]
        return np.concatenate([np.empty((0, 2), np.int64), *pairs])

    def idle_pairs(self, items: Array) -> int:
        """How many pairs of `together` the terms wrongly count as broken, which the caller must subtract.

        A term counts every pair that is not adjacent in the order. That includes the *idle* pairs, of which this lane
        has neither item, and which therefore do not apply.
        """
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
