"""One lane of a plan: a problem whose items the solver chooses."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._objective.model import Model
from meanopt._terms.adjacent import Adjacent, Arcs


@attrs.frozen(eq=False, slots=False)
class Lane:
    """Identical lanes share one of these."""

    model: Model
    allowed: Array  # For each item, whether this lane may take it.

    def between_ends(self, items: Sequence[int] | Array) -> Array:
        """The items with the lane's ends, or nothing if it is unused."""
        return self.model.layout.between_ends(items) if len(items) else np.empty(0, np.int64)

    @cached_property
    def together(self) -> Array:
        """The pairs that must be neighbours. A pair binds where the lane holds a shared-out item of it."""
        pairs = [Arcs(term).together for term, *_ in self.model.summands if isinstance(term, Adjacent)]
        return np.concatenate([np.empty((0, 2), np.int64), *pairs])

    def idle_pairs(self, items: Array) -> int:
        """How many of those pairs the terms count as apart, though they do not bind."""
        if not len(self.together):
            return 0
        order, steps = self.between_ends(items), slice(None if self.model.layout.cycle else -1)
        after = np.full(len(self.allowed), -1)
        after[order[steps]] = np.roll(order, -1)[steps]
        a, b = self.together[~np.isin(self.together, items).any(axis=1)].T
        return int(np.count_nonzero((after[a] != b) & (after[b] != a)))

    def score(self, items: Array) -> Score:
        if not len(items):
            return Score(0, 0)
        score = self.model.score(self.between_ends(items))
        return score._replace(violation=score.violation - self.idle_pairs(items))
