"""Spends the budget of a tour search: on a population where it allows one, and on kicks otherwise."""

import functools
import math

import numpy as np

from meanopt._arrays import Array
from meanopt.search._paper import Starts
from meanopt.search._run import Run
from meanopt.search._tour import _descent, _population, _ring
from meanopt.search._tour._assembly import LOGGED, new_bench
from meanopt.search._tour._candidates import Planner, assignment_bound
from meanopt.search._tour._costs import Encoding
from meanopt.search._tour._descent import BREADTH, DEPTH, PIN_A, PIN_B, STRIDE, Descent
from meanopt.search._tour._start import first_order

P = dict(pop=0, children=30, noise=10, depth=10, breadth=5, pdepth=3, stride=10, pkicks=0, stall=10, log=0, once=0)


class _Engine:
    def __init__(self, run: Run, code: Encoding, near: _descent.Candidates) -> None:
        self.run, self.code, self.near, self.n = run, code, near, code.n
        self.works = [_descent.new_descent(self.n, run.rng) for _ in range(run.workers)]
        self.left = math.inf if run.iterations is None else run.iterations
        self.tour = np.arange(self.n)
        self.length = code.length(self.tour)
        self.unreported = False
        self.report_at = 0.0

    def keep(self, tour: Array, length: int) -> None:
        if length < self.length:
            self.tour, self.length, self.unreported = tour.astype(np.int64), length, True
            if self.run.clock.elapsed >= self.report_at:
                self.report()

    def report(self) -> None:
        """Scoring an order for the user takes O(n) in Python, so it gets a small share of the time."""
        if self.unreported:
            began, self.unreported = self.run.clock.elapsed, False
            self.run.offer(self.code.decode(self.tour))
            self.report_at = began + 50 * (self.run.clock.elapsed - began)

    def _improved(self, work: Descent, tour: Array, depth: int, descend: bool, kicks: int) -> Array:
        work.counts[[DEPTH, BREADTH, STRIDE]] = depth, P["breadth"] + self.code.doubled, P["stride"]
        _ring.load(work.ring, tour)
        _descent.improve(self.code.costs, self.near, work, descend, kicks, self.run.halt)
        result = np.empty(len(tour), np.int64)
        _ring.store(work.ring, result)
        return result

    def _fresh(self, work: Descent, noise: int, depth: int) -> tuple[Array, int]:
        tour = np.empty(self.n, np.int64)
        _descent.wander(self.code.costs, self.near, work, noise, tour, np.empty((self.n, 2), np.int64))
        tour = self._improved(work, tour, depth, True, int(P["pkicks"] * self.n))
        return tour, self.code.length(tour)

    def _kick_part(self, work: Descent, part: Array, kicks: int) -> Array:
        """Improve a path of the tour as a ring of its own, whose closing edge is pinned."""
        work.ring.places[:, 1] = -1
        work.counts[[PIN_A, PIN_B]] = sorted(part[[0, -1]])
        ring = self._improved(work, part, P["depth"], False, kicks)
        work.counts[[PIN_A, PIN_B]] = -1
        ring = np.roll(ring, -int(np.argmax(ring == part[0])))
        return ring if ring[-1] == part[-1] else np.roll(ring[::-1], 1)

    def kick(self, total: float) -> None:
        run, batch = self.run, max(200, self.n // 20)
        while total > 0 and self.left > 0 and not run.over():
            kicks = int(min(batch, total, self.left))
            works = self.works[: max(1, self.n // 500)]
            if len(works) == 1:
                tour = run.call(self._improved, works[0], self.tour, P["depth"], False, kicks)
            else:
                parts = np.array_split(np.roll(self.tour, run.rng.integers(self.n)), len(works))
                tasks = [functools.partial(self._kick_part, *pair, kicks) for pair in zip(works, parts, strict=True)]
                tour = np.concatenate(run.gather(tasks))
            total, self.left = total - kicks * len(works), self.left - kicks * len(works)
            self.tour = tour if (length := self.code.length(tour)) == self.length else self.tour
            self.keep(tour, length)

    def evolve(self, size: int) -> None:
        run, n = self.run, self.n
        population = _population.new_population(size, n)

        def fill(work: Descent, members: Array) -> None:
            for member in members:
                if not run.halt[0]:
                    _population.enter(population, member, *self._fresh(work, P["noise"], P["pdepth"]))

        run.gather([functools.partial(fill, *pair) for pair in zip(self.works, np.array_split(np.arange(size), run.workers), strict=True)])
        if run.over():
            return
        if P["log"]: print("filled", run.clock.elapsed, population.lengths.mean() / self.code.scale)
        for links in population.links:
            _population.tally_tour(population.edges, links, 1)
        benches = [new_bench(n, run.rng) for _ in self.works]
        members, stalled, bold, generation = np.arange(size), 0, False, 0
        while self.left > 0 and not run.over():
            shares = np.array_split(run.rng.permutation(members), min(run.workers, len(members)))
            before = population.lengths[members].sum()
            tasks = [
                functools.partial(_population.breed, self.code.costs, self.near, population, bench, share,
                    population.links[following[0]].copy(), P["children"], bold, run.halt)
                for bench, share, following in zip(benches, shares, shares[1:] + shares[:1], strict=False)
            ]
            run.gather(tasks)
            for bench in benches:
                _population.tally_changes(population.edges, bench.log[: bench.counts[LOGGED]])
                bench.counts[LOGGED] = 0
            self.left -= len(members)
            lengths = population.lengths[members]
            best = members[lengths.argmin()]
            self.keep(population.orders[best], int(lengths.min()))
            stalled = stalled + 1 if lengths.sum() == before else 0
            generation += 1
            if P["log"] and generation % P["log"] == 0: print(generation, round(run.clock.elapsed, 2), bold, lengths.min() / self.code.scale, lengths.mean() / self.code.scale)
            if lengths.min() == lengths.max() or (stalled >= P["stall"] and bold):
                break
            if stalled >= 2 and not bold:
                bold, stalled = True, 0

    def solve(self) -> None:
        run = self.run
        if P["log"]: print("planned", run.clock.elapsed, run.bound)
        self.keep(*run.call(self._fresh, self.works[0], 0, P["depth"]))
        if P["log"]: print("first", run.clock.elapsed, self.length / self.code.scale)
        if P["pop"]:
            self.evolve(P["pop"])
            if P["once"]: return
        self.kick(math.inf if run.timed else self.n)


def search(run: Run, starts: Starts | None) -> None:
    order = first_order(run, starts)
    code = run.call(Encoding, run, order)
    near, bound = run.call(Planner(run, code).plan)
    for found in (bound, run.call(assignment_bound, run, code)):
        if found is not None:
            code.prove(found)
    engine = _Engine(run, code, near)
    try:
        engine.solve()
    finally:
        engine.report()
