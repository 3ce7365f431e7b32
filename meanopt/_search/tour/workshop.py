"""The best tour so far, and the ways to improve one tour on its own."""

import functools
import math

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.run.run import Run
from meanopt._search.tour.costs import Encoding
from meanopt._search.tour.descent import DEPTH, PIN_A, PIN_B, Candidates, Descent, improve, new_descent
from meanopt._search.tour.greedy import greedy
from meanopt._search.tour.ring import load, store

DEEP = 20  # The most 3-opt steps in one chain.
LEAST_PART = 500  # Nodes for each worker, below which splitting the tour does not pay.


class Workshop:
    def __init__(self, run: Run, code: Encoding, near: Candidates) -> None:
        self.run, self.code, self.near, self.n = run, code, near, code.n
        self.works = [new_descent(self.n, run.rng) for _ in range(run.workers)]
        self.iterations = math.inf if run.iterations is None else run.iterations  # That are left.
        self.tour = np.arange(self.n)
        self.length = code.length(self.tour)
        self._unreported, self._report_at = False, 0.0

    @property
    def busy(self) -> bool:
        return self.iterations > 0 and not self.run.over()

    def keep(self, tour: Array, length: int) -> None:
        if length < self.length:
            self.tour, self.length, self._unreported = tour.astype(np.int64), length, True
        if not self.run.timed or self.run.clock.elapsed >= self._report_at:
            self.report()

    def report(self) -> None:
        """Scoring an order for the user takes O(n) in Python, so under a limit it gets 2% of the time."""
        if self._unreported:
            began, self._unreported = self.run.clock.elapsed, False
            self.run.offer(self.code.decode(self.tour))
            self._report_at = began + 50 * (self.run.clock.elapsed - began)

    def _improved(self, work: Descent, tour: Array, depth: int, kicks: int) -> Array:
        work.counts[DEPTH] = depth
        load(work.ring, tour)
        improve(self.code.costs, self.near, work, kicks, self.run.halt)
        result = np.empty(len(tour), np.int64)
        store(work.ring, result)
        return result

    def descended(self, work: Descent, tour: Array, depth: int = DEEP) -> tuple[Array, int]:
        tour = self._improved(work, tour, depth, 0)
        return tour, self.code.length(tour)

    def fresh(self, work: Descent, noise: int, depth: int = DEEP) -> tuple[Array, int]:
        """A new local optimum."""
        tour = np.random.default_rng(work.rng[0]).permutation(self.n)
        greedy(self.code.costs, self.near, work.rng, noise, tour, np.empty((self.n, 5), np.int64))
        return self.descended(work, tour, depth)

    def _kick_part(self, work: Descent, part: Array, kicks: int) -> Array:
        """Improve a path of the tour as a ring of its own, whose closing edge is pinned."""
        work.ring.places[:, 1] = -1
        work.counts[[PIN_A, PIN_B]] = sorted(part[[0, -1]])
        ring = self._improved(work, part, DEEP, kicks)
        work.counts[[PIN_A, PIN_B]] = -1
        ring = np.roll(ring, -int(np.argmax(ring == part[0])))
        return ring if ring[-1] == part[-1] else np.roll(ring[::-1], 1)

    def kick(self, total: float) -> None:
        """Kick the best tour. Workers each take a stretch of it, cut afresh every round."""
        run, works = self.run, self.works[: max(1, self.n // LEAST_PART)]
        while total > 0 and self.busy:
            kicks = math.ceil(min(max(200, self.n // 30), min(total, self.iterations) / len(works)))
            if len(works) == 1:
                tour = run.call(self._improved, works[0], self.tour, DEEP, kicks)
            else:
                parts = np.array_split(np.roll(self.tour, run.rng.integers(self.n)), len(works))
                tasks = [
                    functools.partial(self._kick_part, *pair, kicks)
                    for pair in zip(works, parts, strict=True)
                ]
                tour = np.concatenate(run.gather(tasks))
            total, self.iterations = total - kicks * len(works), self.iterations - kicks * len(works)
            if (length := self.code.length(tour)) == self.length:
                self.tour = tour  # Drifting along a plateau helps.
            self.keep(tour, length)
