"""One solve in progress: its best order, and what is proved about it.

The reported score comes from Python, and engines rank by a compiled one. Numba reads some Python differently,
so the run compares the two. Once they differ it claims no proof and no bound, and searches on in Python.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NamedTuple

import numpy as np
from typing_extensions import TypeVar

from meanopt._evaluation.python_moves import Halted
from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._objective.lanes_model import LanesModel
from meanopt._objective.model import Model
from meanopt._result import Result, result_of
from meanopt._search.run import cross_check
from meanopt._search.run.clock import Clock
from meanopt._search.run.limits import TICK, Limits

M = TypeVar("M", bound=Model | LanesModel, default=Model)
RECOUNT_GROWTH = 4  # Estimates number 1, 4, 16 and so on are recounted. Less notices sooner, and costs more.
CHECK_SHARE = 0.01  # Of the time limit: the most that such a recount may take.
LAST_SCORES = 1.2  # Time kept back for the result, in scores. They vary a little.
MISREAD_SHARE = 0.3  # Of the time left, for compiled code that is wrong but fast, and often nearly right.
PYTHON_ITERATIONS = 100  # The most that follow in Python, where each takes a hundred times as long.


class Best(NamedTuple):
    order: Array
    score: Score
    exact: bool  # Whether the score is from the user's data, not from an engine's floats.


class Run(Limits, Generic[M]):
    """An order here is whatever its model scores: for lanes, a plan."""

    def __init__(
        self,
        model: M,
        time_limit: float | None,
        iterations: int | None,
        seed: int,
        workers: int,
        callback: Callable[[Result], object] | None,
        clock: Clock | None = None,
    ) -> None:
        """With the `clock` of an outer run, the time limit counts from that run's start."""
        super().__init__(time_limit, workers, clock)
        self.model, self.iterations, self.seed = model, iterations, seed
        self.rng = np.random.default_rng(seed)
        self.best: Best | None = None
        self.bound: float | None = None
        self.bound_outside_model = math.inf  # No solution that the model leaves out costs less.
        self.mean: float | None = None
        self.doubt: str | None = None  # Why nothing may be claimed.
        self.history: list[tuple[float, float]] = []
        self._callback = callback
        self._checked: Best | None = None
        self._misread = False  # Whether the engines' scores are known to be wrong.
        self._estimates, self._next_recount = 0, 1
        self._scoring: float | None = None  # The least seconds that Python has taken for a score.

    @contextlib.contextmanager
    def active(self, warn: bool = True) -> Iterator[None]:
        """The body of a solve. Ctrl-C and `Halted` end it quietly."""
        with self._guarded():
            yield
        self._settle()
        if self.doubt and warn:
            warnings.warn(f"{self.doubt} No proof or bound is claimed.", stacklevel=4)

    def attempt(self, engine: Callable[[], object]) -> None:
        """Call an engine. If its scores prove wrong, call it again, with a `model` that runs as Python."""
        with contextlib.suppress(Halted):
            engine()
        self._settle()
        self._cutoff = math.inf
        if self._misread and not self.stopped:
            self.model, self._misread, self.halt[0] = cross_check.interpreted(self.model), False, 0
            self.iterations = self.iterations and min(self.iterations, PYTHON_ITERATIONS)
            if not self.over():
                engine()

    def score(self, order: Array) -> Score:
        """The score that counts. Where it is slow, the search ends early enough for the last ones."""
        began = self.clock.elapsed
        score = self.model.score(order)
        self._scoring = min(self.clock.elapsed - began, self._scoring or math.inf)
        self._reserve = LAST_SCORES * self._scoring if self._scoring > TICK else 0.0
        return score

    @property
    def affords_checks(self) -> bool:
        """Whether the time limit leaves room for scores in Python that only look for a difference."""
        return (self._scoring or 0) <= CHECK_SHARE * self.time_limit

    def cross_check(self, order: Array, estimate: Score) -> Score:
        """Score an order in Python, and note if compiled code was wrong to give it the estimate."""
        score = self.score(order)
        if not self._misread and cross_check.differ(score, estimate):
            if reason := cross_check.misreading(self.model, order):
                self._misread = True
                self._cutoff = self.clock.elapsed + MISREAD_SHARE * (self.time_limit - self.clock.elapsed)
                self.distrust(reason)
                self._settle()
                self.history = [(self.clock.elapsed, self.best.score.reported_cost)] if self.best else []
        return score

    def distrust(self, reason: str) -> None:
        """Withdraw every claim, and accept no more."""
        self.doubt, self.bound = self.doubt or reason, None
        if self.stopped in ("optimal", "infeasible"):
            self.stopped = "done"

    def _recounts(self, estimate: Score) -> bool:
        self._estimates += 1
        if self._estimates == self._next_recount:
            self._next_recount *= RECOUNT_GROWTH
            if self.affords_checks:
                return True
        return bool(self._misread or self._callback or estimate.violation or self._meets_bound(estimate))

    def offer(self, order: Array, estimate: Score | None = None) -> None:
        """Keep an order if it is the best so far. An engine's own score spares a slow recount."""
        if estimate is None:
            self._keep(Best(order.copy(), self.score(order), True))
        elif self._misread or self.best is None or estimate[:2] < self.best.score[:2]:
            if self._recounts(estimate):
                self._keep(Best(order.copy(), self.cross_check(order, estimate), True))
                return
            whole = self._checked and isinstance(self._checked.score.cost, int) and estimate.cost % 1 == 0
            self._keep(
                Best(order.copy(), estimate._replace(cost=int(estimate.cost)) if whole else estimate, False)
            )

    def _keep(self, best: Best) -> None:
        if self.best is not None and best.score[:2] >= self.best.score[:2]:
            return
        self.history.append((self.clock.elapsed, best.score.reported_cost))
        self.best, self._checked = best, best if best.exact else self._checked
        self.prove(self.bound)
        if self._callback and self.stopped != "callback" and self._callback(self.result()):
            self.stop("callback")

    def _settle(self) -> None:
        """Give the best order its exact score. It may then lose to an earlier one."""
        if (best := self.best) and not best.exact:
            self.best = self._checked
            score = self.cross_check(best.order, best.score)
            if self.best is None or score[:2] <= self.best.score[:2]:
                self.best = self._checked = Best(best.order, score, True)
                self.history = self.history or [(self.clock.elapsed, score.reported_cost)]

    def _meets_bound(self, score: Score) -> bool:
        if self.bound is None or score.violation:
            return False
        slack = 0 if isinstance(score.cost, int) else 1e-12 * abs(self.bound)
        return score.cost <= self.bound + slack

    def prove(self, bound: float | None) -> None:
        """Note a lower bound, and stop if the best order meets it."""
        if bound is None or self.doubt:
            return
        self.bound = bound if self.bound is None else max(bound, self.bound)
        if self.best and self._meets_bound(self.best.score):
            self._settle()
        if self.best and self._meets_bound(self.best.score):
            if reason := cross_check.beaten_bound(
                self.model, self.best.order, self.best.score, self.bound, self.over
            ):
                self.distrust(reason)
            else:
                self.stop("optimal")

    def prove_infeasible(self) -> None:
        if not self.doubt:
            self.bound = None
            self.stop("infeasible")

    def prove_best(self, witnesses: Iterable[tuple[Array, Score]] = (), rounded: bool = True) -> None:
        """An engine has ranked all orders, and offered its winner: claim that it is optimal, or none feasible.

        The two scores may agree on the winner and differ on the true optimum. So an engine that ran users' code
        gives `witnesses`: other orders, good and bad, with its scores. `rounded` says that it ranked by floats.
        """
        self._settle()
        for order, estimate in witnesses:
            if self.over() or self._misread:
                return
            self._keep(Best(order.copy(), self.cross_check(order, estimate), True))
        if self.best is None:
            return
        if self.best.score.violation:
            self.prove_infeasible()
        elif rounded and (reason := cross_check.too_large(self.best.score)):
            self.distrust(reason)
        elif not self.doubt:
            self.bound = self.best.score.cost
            self.stop("optimal")

    def _claims(self, score: Score) -> tuple[bool, float | None, str]:
        """A result's `optimal`, `bound` and `stopped`, which must hold for the user's problem, not only the model."""
        stopped, outside = self.stopped or "running", self.bound_outside_model
        if self._meets_bound(score) and score.cost <= outside:
            return True, score.cost, stopped
        if outside < math.inf and stopped in ("optimal", "infeasible"):
            stopped = "done"
        bound = None if self.bound is None or outside == -math.inf else min(self.bound, outside)
        return False, bound, stopped

    def result(self) -> Result:
        self._settle()
        order = self.best.order if self.best else self.model.fallback()
        order, score = self.model.canonical(order, self.best.score if self.best else self.score(order))
        optimal, bound, stopped = self._claims(score)
        if bound is not None and isinstance(score.cost, int) and bound % 1 == 0:
            bound = int(bound)
        labels, listing = self.model.names.labels, self.model.listing(order)
        found = self.history[-1][0] if self.history else self.clock.elapsed
        return result_of(
            listing,
            labels=[labels[item] for item in listing.order] if labels else None,
            cost=score.reported_cost,
            feasible=not score.violation,
            optimal=optimal,
            bound=bound,
            mean=self.mean,
            stopped=stopped,
            runtime=self.clock.elapsed,
            compile_time=self.clock.compile_time,
            history=[*self.history[:-1], (found, score.reported_cost)],
        )
