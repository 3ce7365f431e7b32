"""A choice among a few options that learns from their results."""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

T = TypeVar("T")
MEMORY = (
    0.97  # What is left of an option's record after one more try. More is steadier, and slower to change.
)
EVEN_SHARE = 0.25  # Of the draws, which ignore the records so that no option drops out.


class Bandit(Generic[T]):
    """Draws each option by the square of its recent rate of success."""

    def __init__(self, options: Sequence[T], rng: np.random.Generator) -> None:
        self._options, self._rng = options, rng
        self._wins, self._tries = np.full(len(options), 0.5), np.ones(len(options))
        self._drawn = 0

    def draw(self) -> T:
        rates = (self._wins / self._tries) ** 2
        edges = np.cumsum((1 - EVEN_SHARE) * rates / rates.sum() + EVEN_SHARE / len(rates))
        self._drawn = int(np.searchsorted(edges[:-1], self._rng.random()))
        return self._options[self._drawn]

    def reward(self, success: float) -> None:
        """Note how well the option last drawn did, from 0 to about 1."""
        self._wins[self._drawn] = MEMORY * self._wins[self._drawn] + success + 1e-3
        self._tries[self._drawn] = MEMORY * self._tries[self._drawn] + 1
