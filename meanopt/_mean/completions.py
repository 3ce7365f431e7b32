"""Derives the mean and Ψ of any objective from its terms, and builds routes by the rule."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from meanopt._evaluation.evaluator import Evaluator
from meanopt._evaluation.python_moves import Halted
from meanopt._evaluation.random import new_rng_state
from meanopt._mean.sampling import add_all, add_samples
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial
from meanopt._objective.model import Model
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.part import Part, Tracker

ENUMERATED = 7  # Up to this many free items, by default.
SAMPLES = 16  # For each candidate, by default.


class _FromMeans:
    """Ψ of a user's term, by asking for its mean after each candidate."""

    def __init__(self, part: Part, over: Callable[[], bool]) -> None:
        self.part, self.over = part, over

    def psi(self, partial: Partial) -> Array:
        order, lo, hi, cycle = partial
        trial, means = order.copy(), np.empty(hi - lo)
        for slot in range(lo, hi):
            if self.over():
                raise Halted
            trial[[lo, slot]] = trial[[slot, lo]]
            means[slot - lo] = self.part.mean(Partial(trial, lo + 1, hi, cycle))
        return means

    def place(self, partial: Partial, item: int) -> None:
        pass


def _near_least(values: Array, scale: float) -> Array:
    """Ties are judged to within rounding, so that the lowest index wins them."""
    return values <= values.min() + 1e-13 * scale


def shuffles(partial: Partial) -> Iterator[Array]:
    """Random completions, the same ones every time. Each comes with its mirror image, to cut variance."""
    rng, order = np.random.default_rng(0), partial.order.copy()
    for _ in range(max(2, min(100, 10_000 // len(order)))):
        order[partial.lo : partial.hi] = rng.permutation(partial.free)
        yield order.copy()
        order[partial.lo : partial.hi] = order[partial.lo : partial.hi][::-1]
        yield order.copy()


class Completions:
    """The completions of partial orders. One thread uses it at a time."""

    def __init__(
        self,
        model: Model,
        over: Callable[[], bool] = lambda: False,
        halt: Array | None = None,
        samples: int | None = None,
    ) -> None:
        """`samples`, if given, caps the completions that are evaluated for each candidate."""
        self.model, self.over, self.samples = model, over, samples
        self.halt = np.zeros(1, np.int64) if halt is None else halt
        whole = model.partial(np.empty(0, np.int64))
        self.exact: list[Part] = []
        self.sampled: list[Part] = []
        for part in model.parts:
            known = isinstance(part.term, ClosedForm) or part.mean(whole) is not None
            (self.exact if known else self.sampled).append(part)

    @cached_property
    def evaluator(self) -> Evaluator:
        layout = self.model.layout
        return Evaluator(self.model.moves_of(self.sampled), layout.size, layout.cycle, self.over)

    def _enumerates(self, m: int) -> bool:
        return m <= ENUMERATED and (self.samples is None or math.factorial(m - 1) <= self.samples)

    def _sampled_means(self, partial: Partial, rng: Array) -> Array:
        """A row of (violation, cost) for each free item."""
        order, lo, hi, _ = partial
        sums = np.zeros((self.model.layout.names.n, 2))
        if self._enumerates(hi - lo):
            each = math.factorial(hi - lo - 1)
            self.evaluator.call(add_all, order.copy(), lo, hi, sums)
        else:
            each = self.samples or SAMPLES
            self.evaluator.call(add_samples, order.copy(), lo, hi, each, rng, sums, self.halt)
        return sums[partial.free] / each

    def mean(self, partial: Partial) -> float:
        """The mean cost. Sampling ends early, with what it has, once the run is over."""
        mean = 0.0
        for part in self.exact:
            if part.offset == 0:
                value = part.mean(partial) or 0.0
                mean += math.inf if part.violation and value > 0 else part.cost * value
        if not self.sampled:
            return mean
        if 5 < partial.hi - partial.lo <= ENUMERATED and self.model.compiled:
            violation, cost = self._sampled_means(partial, new_rng_state(np.random.default_rng(0))).mean(
                axis=0
            )
            if not violation:  # Otherwise only Python can tell whether a step was forbidden.
                return mean + float(cost)
        costs: list[float] = []
        for order in _every(partial) if partial.hi - partial.lo <= ENUMERATED else shuffles(partial):
            if costs and self.over():
                break
            scores = [(part.cost, part.score(order, partial.cycle)) for part in self.sampled]
            costs.append(sum(math.inf if score.forbidden else scale * score.cost for scale, score in scores))
        return mean + math.fsum(costs) / len(costs)

    def _trackers(self, partial: Partial) -> list[Tracker]:
        return [part.tracker(partial) or _FromMeans(part, self.over) for part in self.exact]

    def _exact_means(self, partial: Partial, trackers: list[Tracker]) -> list[Array]:
        """For each exact part, a row of (violation, cost) for each free item, less a shared constant."""
        return [
            np.outer(tracker.psi(partial), (part.violation, part.cost))
            for part, tracker in zip(self.exact, trackers, strict=True)
        ]

    def outlook(self, partial: Partial, rng: Array) -> tuple[Array, Array]:
        """Such rows for what each free item adds to the exact mean, and for the sampled mean after it."""
        nothing = np.zeros((partial.hi - partial.lo, 2))
        exact = sum(self._exact_means(partial, self._trackers(partial)), nothing)
        return exact - exact.mean(axis=0), self._sampled_means(partial, rng) if self.sampled else nothing

    def _psi(
        self, partial: Partial, trackers: list[Tracker], waiting: Array, rng: Array
    ) -> tuple[Array, Array]:
        """The candidates, as places among the free items, and their Ψ. Ties come out exactly equal."""
        means = np.zeros((partial.hi - partial.lo, 2))
        sizes = np.zeros(2)
        shares = self._exact_means(partial, trackers)
        for share in shares + ([self._sampled_means(partial, rng)] if self.sampled else []):
            means += share
            sizes += np.abs(share).max(axis=0)
        ready = np.flatnonzero(waiting[partial.free] == 0)
        violation, cost = means[ready].T
        psi = np.where(_near_least(violation, sizes[0]), cost, np.inf)
        psi[_near_least(psi, sizes[1])] = psi.min()
        return ready, psi

    def psi(self, partial: Partial) -> tuple[Array, Array]:
        """The items that may come next, and their Ψ."""
        waiting, rng = (
            self.model.layout.predecessor_counts(partial.free),
            new_rng_state(np.random.default_rng(0)),
        )
        ready, psi = self._psi(partial, self._trackers(partial), waiting, rng)
        return partial.free[ready], psi

    def route(self, partial: Partial, rng: Array) -> Array:
        """Fill the open slots by the rule. If the run ends first, the rest keep their given order."""
        layout, (given, lo, hi, cycle) = self.model.layout, partial
        order = given.copy()
        order[lo:hi].sort()
        try:
            if self.over():
                raise Halted
            trackers = self._trackers(Partial(order, lo, hi, cycle))
            waiting = layout.predecessor_counts(order[lo:hi])
            while lo < hi - 1:
                state = Partial(order, lo, hi, cycle)
                ready, psi = self._psi(state, trackers, waiting, rng)
                if self.over():
                    raise Halted
                slot = lo + int(ready[psi.argmin()])
                item = int(order[slot])
                for tracker in trackers:
                    tracker.place(state, item)
                order[lo + 1 : slot + 1], order[lo] = order[lo:slot].copy(), item
                waiting[layout.successors.get(item, [])] -= 1
                lo += 1
        except Halted:
            order[lo:hi] = layout.sort_topologically(given[np.isin(given, order[lo:hi])])
        return order


def _every(partial: Partial) -> Iterator[Array]:
    order, lo, hi, _ = partial
    for middle in itertools.permutations(partial.free.tolist()):
        yield np.concatenate([order[:lo], np.array(middle, np.int64), order[hi:]])
