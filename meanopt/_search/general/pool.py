"""A few good orders that are kept apart, whose children are each annealed briefly."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.general.annealer import Annealer, Heat
from meanopt._search.general.crossover import CROSSOVERS

T = TypeVar("T")
APART = 0.4  # The least distance between members at the start, against the usual one.
MERGED = 0.8  # The share of its life by which that has fallen to 0. Later explores more, and refines less.
MEMORY = 0.97  # What is left of an option's record after one more try.
FLOOR = 0.25  # The share of draws that ignores the records.
HOTTER = (2.5, 6, 1)  # New members begin this much hotter in turn, as coarse features may melt late.
WIDEST = 100  # The most that the round for a new member may cool by.
PATIENCE = 8  # Rounds for each member in which none is replaced, before the pool counts as frozen.


class Options(Generic[T]):
    """Draws more often what has lately succeeded."""

    def __init__(self, options: Sequence[T], rng: np.random.Generator) -> None:
        self._options, self._rng = options, rng
        self._wins, self._tries = np.full(len(options), 0.5), np.ones(len(options))
        self._drawn = 0

    def draw(self) -> T:
        rates = (self._wins / self._tries) ** 2
        edges = np.cumsum((1 - FLOOR) * rates / rates.sum() + FLOOR / len(rates))
        self._drawn = int(np.searchsorted(edges[:-1], self._rng.random()))
        return self._options[self._drawn]

    def reward(self, success: float) -> None:
        self._wins[self._drawn] = MEMORY * self._wins[self._drawn] + success + 1e-3
        self._tries[self._drawn] = MEMORY * self._tries[self._drawn] + 1


class Member(NamedTuple):
    rank: tuple[float, float]
    order: Array
    slots: Array


class Pool:
    def __init__(
        self, annealer: Annealer, size: int, length: float, melt: Heat, heats: Sequence[tuple[Heat, float]]
    ) -> None:
        """A round takes `length` periods. New members come from `melt`, and a child gets one of the `heats`,
        each of which comes with its share of that length.
        """
        self.annealer, self.run = annealer, annealer.run
        self.size, self.length, self.melt = size, length, melt
        self.members: list[Member] = []
        self._heats, self._crossovers = Options(heats, self.run.rng), Options(CROSSOVERS, self.run.rng)
        self._version, self._usual, self._wanted, self._stalled = annealer.surrogate.version, 0.0, size, 0.0

    def _member(self, order: Array) -> Member:
        return Member(self.annealer.rank(order), order, np.argsort(order))

    def _distances(self, member: Member) -> Array:
        """How far items lie from their slots in each member. The root keeps a few far ones from ruling."""
        return np.sqrt(np.abs(np.array([other.slots for other in self.members]) - member.slots)).sum(axis=1)

    def add(self, order: Array, apart: float = 0.0) -> bool:
        """An order takes the place of all that are near it if it beats them, or else of the worst."""
        if self._version != self.annealer.surrogate.version:
            self._version = self.annealer.surrogate.version
            self.members = [self._member(member.order) for member in self.members]
        new = self._member(order)
        near = self._distances(new) <= apart * self._usual if self.members else np.zeros(0, bool)
        if any(
            m.rank == new.rank or (close and m.rank < new.rank)
            for m, close in zip(self.members, near, strict=True)
        ):
            return False
        kept = [m for m, close in zip(self.members, near, strict=True) if not close]
        self.members = sorted([*kept, new], key=lambda member: member.rank)[: self.size]
        return any(member is new for member in self.members)

    def _recruit(self) -> None:
        orders = [self.annealer.best] * self.run.workers
        more = HOTTER[self._wanted // len(orders) % len(HOTTER)]
        melt = self.melt._replace(hot=more * self.melt.hot, fall=more * self.melt.fall)
        for order in self.annealer.cool(orders, self.length, melt):
            if np.array_equal(order, orders[0]) and self.melt.fall < WIDEST:  # It may never have melted.
                self.melt = self.melt._replace(hot=2 * self.melt.hot, fall=2 * self.melt.fall)
            self.add(order)
        self._wanted -= len(orders)
        self._usual = float(np.mean([self._distances(member) for member in self.members]))

    def _breed(self, apart: float) -> None:
        rng, layout, cross = self.run.rng, self.run.model.layout, self._crossovers.draw()
        pairs = [
            [self.members[k] for k in rng.permutation(len(self.members))[:2]] for _ in range(self.run.workers)
        ]
        free = slice(layout.lo, layout.hi)
        children = [
            layout.between_ends(layout.sort_topologically(cross(a.order[free], b.order[free], rng)))
            for a, b in pairs
        ]
        heat, share = self._heats.draw()
        rested = self.annealer.cool(children, share * self.length, heat)
        gains = [self.annealer.rank(order) < a.rank for order, (a, _) in zip(rested, pairs, strict=True)]
        success = np.mean(
            [self.add(order, apart) * (1 + gain) / 2 for order, gain in zip(rested, gains, strict=True)]
        )
        self._heats.reward(success / share**0.5)
        self._crossovers.reward(success)
        self._stalled = 0 if success else self._stalled + share

    def advance(self, progress: float) -> None:
        """One round on each worker. `progress` is how much of the pool's life has passed."""
        if self._stalled > PATIENCE * self.size:
            self.members, self._wanted, self._stalled = self.members[:1], self.size - 1, 0
        if self._wanted > 0 or len(self.members) < 2:
            self._recruit()
        else:
            self._breed(APART * max(0.0, 1 - progress / MERGED))
