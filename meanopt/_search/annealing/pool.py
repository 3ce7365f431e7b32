"""A memetic algorithm: a small, diverse population of solutions, whose children are each annealed briefly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.annealing.bandit import Bandit
from meanopt._search.annealing.cooling import Annealer, Schedule
from meanopt._search.annealing.engine import Rank


class Member(NamedTuple):
    rank: Rank
    solution: Array
    traits: Array  # For measuring distances.


class Pool:
    """The population. It learns which crossovers and schedules give children that are admitted."""

    def __init__(
        self,
        annealer: Annealer,
        size: int,
        length: float,
        melt: Schedule,
        schedules: Sequence[tuple[Schedule, float]],
    ) -> None:
        """The pool has up to `size` members, and a full cooling takes `length` periods.

        The run's best solution is melted into new members on hotter forms of the schedule `melt`. A child is annealed
        on one of the `schedules`, each of which comes with its share of `length`.
        """
        self._annealer, self._engine, self._run = annealer, annealer.engine, annealer.run
        self._size, self._length, self._melt = size, length, melt
        self._members: list[Member] = []  # Best first.
        self._schedules = Bandit(schedules, self._run.rng)
        self._crossovers = Bandit(self._engine.crossovers, self._run.rng)
        self._version = self._engine.version
        self._mean_distance = 0.0  # Between members, when the pool was filled.
        self._vacancies = size  # New members still to be made before breeding begins.
        self._stalled = 0.0  # The work since a child last got in, in full coolings.

    def _member(self, solution: Array) -> Member:
        return Member(self._engine.rank(solution), solution, self._engine.traits(solution))

    def _distances(self, member: Member) -> Array:
        return self._engine.distances(member.traits, np.array([other.traits for other in self._members]))

    def add(self, solution: Array, least_distance: float = 0.0) -> bool:
        """Offer a solution to the pool, and return whether it was admitted.

        It replaces all the members near it if it beats them. If none is near and the pool is full, the worst is
        dropped. Near is within `least_distance` times the mean distance. A solution with a member's rank is refused.
        """
        if self._version != self._engine.version:
            self._version = self._engine.version
            self._members = [self._member(member.solution) for member in self._members]
            self._members.sort(key=lambda member: member.rank)
        new = self._member(solution)
        near = (
            self._distances(new) <= least_distance * self._mean_distance
            if self._members
            else np.zeros(0, bool)
        )
        for member, is_near in zip(self._members, near, strict=True):
            if member.rank == new.rank or (is_near and member.rank < new.rank):
                return False
        kept = [member for member, is_near in zip(self._members, near, strict=True) if not is_near]
        self._members = sorted([*kept, new], key=lambda member: member.rank)[: self._size]
        return any(member is new for member in self._members)

    def _fill(self) -> None:
        """Make one new member on each thread, by melting the run's best solution or settling a random one."""
        threads, heats = self._run.workers, self._engine.tuning.fill_heats
        if heat := heats[self._vacancies // threads % len(heats)]:
            starts = [self._annealer.best] * threads
            schedule = self._melt._replace(hot=heat * self._melt.hot, ratio=heat * self._melt.ratio)
        else:
            starts = [self._engine.random_solution() for _ in range(threads)]
            schedule = Schedule(self._annealer.calibration.base / self._engine.tuning.rung)
        for solution in self._annealer.cool(starts, self._length, schedule):
            self.add(solution)
        self._vacancies -= threads
        self._mean_distance = float(np.mean([self._distances(member) for member in self._members]))

    def _breed(self, least_distance: float) -> None:
        """Make and anneal one child on each thread, and reward the crossover and the schedule by the outcome."""
        rng, crossover = self._run.rng, self._crossovers.draw()
        parents = [
            [self._members[k] for k in rng.permutation(len(self._members))[:2]]
            for _ in range(self._run.workers)
        ]
        children = [crossover(one.solution, other.solution, rng) for one, other in parents]
        schedule, share = self._schedules.draw()
        children = self._annealer.cool(children, share * self._length, schedule)
        rank = self._engine.rank  # The cooling may have changed how it ranks, so the parents are ranked anew.
        beat_first_parent = [
            rank(child) < rank(one.solution) for child, (one, _) in zip(children, parents, strict=True)
        ]
        successes = [
            (1.0 if beat else 0.5) if self.add(child, least_distance) else 0.0
            for child, beat in zip(children, beat_first_parent, strict=True)
        ]
        success = float(np.mean(successes))
        self._schedules.reward(success / share**0.5)
        self._crossovers.reward(success)
        self._stalled = 0 if success else self._stalled + share

    def advance(self, progress: float) -> None:
        """One cooling on each thread. `progress` is the share of the pool's budget that is spent."""
        tuning = self._engine.tuning
        if self._stalled > tuning.stall * self._size:
            self._members, self._vacancies, self._stalled = self._members[:1], self._size - 1, 0
        if self._vacancies > 0 or len(self._members) < 2:
            self._fill()
        else:
            self._breed(tuning.least_distance * max(0.0, 1 - progress / tuning.merged_at))
