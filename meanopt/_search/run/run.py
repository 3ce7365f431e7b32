"""`Run`, the record of one solve in progress: its best solution, and what is proved about that solution.

Engines (solvers) *offer* their solutions and bounds to the run, and only the run decides what a result claims. An
engine's own score of a solution comes from compiled code, and is called an *estimate*. The *exact* score comes from
Python and the user's own data. The run *cross-checks* some estimates against exact scores (cross_check.py). After a
*mismatch* it claims no proof and no bound, and goes on to search with the user's code running as Python.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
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
from meanopt._search.run.cross_check import Scorer
from meanopt._search.run.limits import Limits

M = TypeVar("M", bound=Model | LanesModel, default=Model)

# The 1st, 4th, 16th and so on of the new best estimates are cross-checked. A smaller factor notices a mismatch sooner,
# and costs more time.
CHECK_GROWTH = 4
# The largest share of the time limit that one cross-check may take, or all those before a search together.
CHECK_SHARE = 0.01
# The exact scores that the result of a cycle without a fixed start may take: as found, rotated and reversed.
FREE_CYCLE_SCORES = 3
# After a mismatch, compiled code still gets this share of the time left, because it is fast and often nearly right.
MISMATCH_SHARE = 0.3
# After a mismatch, the search in Python gets at most this many iterations, as each takes about a hundred times as
# long.
PYTHON_ITERATIONS = 100


class Best(NamedTuple):
    """A solution with its score."""

    order: Array
    score: Score
    exact: bool  # Whether the score is from the user's data, not from an engine's floats.


class Run(Limits, Generic[M]):
    """The model, the limits and the best solution of one solve. Every method works on a run.

    An `order` here is whatever the model scores. If the items are shared among lanes (vehicles or machines), it is a
    whole plan. A `Score` begins with (violation, cost), so `score[:2]` ranks by the violation of constraints first.

    Attributes:
        best: The best solution that was offered, or `None` before the first.
        bound: A proved lower bound on the cost of the model's feasible solutions, or `None`.
        bound_outside_model: A lower bound on the cost of solutions that the user's problem allows but the model
            omits. It is inf if the model omits none, and -inf if nothing is known of their cost.
        mean: The expected cost of a random solution, which the result reports.
        doubt: A message that says why no proof or bound may be claimed, or `None` if they may.
        history: The (elapsed seconds, cost) of each new best solution.
    """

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
        self.bound_outside_model = math.inf
        self.mean: float | None = None
        self.doubt: str | None = None
        self.history: list[tuple[float, float]] = []
        self._callback = callback
        self._best_exact: Best | None = None  # The best among those with an exact score.
        self._mismatch = False  # Whether the engines' scores are known to be wrong.
        self._estimates = 0  # How many new best solutions have come with an estimate.
        self._next_check = 1  # The value of `_estimates` at which the next cross-check is due.
        self._seconds_per_score: float | None = None  # The shortest time that an exact score has taken.

    @contextlib.contextmanager
    def active(self, warn: bool = True) -> Iterator[None]:
        """Wrap the body of a solve, which Ctrl-C or `Halted` ends without an exception.

        Afterwards the best solution gets its exact score, and with `warn` the user is warned of any `doubt`.
        """
        with self._guarded():
            yield
        self._score_best_exactly()
        if self.doubt and warn:
            warnings.warn(f"{self.doubt} No proof or bound is claimed.", stacklevel=4)

    def attempt(self, engine: Callable[[], object]) -> None:
        """Call an engine. If its estimates prove wrong, call it again with a `model` that runs as Python."""
        with contextlib.suppress(Halted):
            engine()
        self._score_best_exactly()
        self._cutoff = math.inf
        if self._mismatch and not self.stopped:
            self.model = cross_check.without_compiled_user_code(self.model)
            self._mismatch, self.halt[0] = False, 0
            self.iterations = self.iterations and min(self.iterations, PYTHON_ITERATIONS)
            if not self.over():
                engine()

    @property
    def incumbent(self) -> Best:
        """The best solution, once there is one."""
        assert self.best is not None
        return self.best

    def score(self, order: Array) -> Score:
        """The exact score of an order. This also reserves time for scoring the final result."""
        began = self.clock.elapsed
        score = self.model.score(order)
        self._seconds_per_score = min(self.clock.elapsed - began, self._seconds_per_score or math.inf)
        is_free_cycle = isinstance(self.model, Model) and self.model.free_cycle
        self._final_scoring = self._seconds_per_score * (FREE_CYCLE_SCORES if is_free_cycle else 1)
        return score

    @property
    def affords_checks(self) -> bool:
        """Whether an exact score is quick enough, next to the time limit, to be spent on a mere cross-check."""
        return (self._seconds_per_score or 0) <= CHECK_SHARE * self.time_limit

    def _cross_check(self, order: Array, estimate: Score) -> Score:
        """Return an order's exact score, and record a mismatch if compiled code gave it a wrong `estimate`.

        The first mismatch shortens the engine's time, withdraws all claims, and restarts the `history`, whose costs
        may have been wrong.
        """
        score = self.score(order)
        if not self._mismatch and cross_check.differ(score, estimate):
            if reason := cross_check.explain_difference(self.model, order):
                self._mismatch = True
                self._cutoff = self.clock.elapsed + MISMATCH_SHARE * (self.time_limit - self.clock.elapsed)
                self.distrust(reason)
                self._score_best_exactly()
                self.history = [(self.clock.elapsed, self.best.score.reported_cost)] if self.best else []
        return score

    def check_before_search(self, compiled_score: Scorer) -> None:
        """Cross-check an engine's scores on a few random solutions, if there is time."""
        with self.phase(CHECK_SHARE):
            for order in cross_check.samples_before_search(self.model):
                if self.doubt or self.over() or not self.affords_checks:
                    break
                self._cross_check(order, compiled_score(order))

    def distrust(self, reason: str) -> None:
        """Withdraw any bound or proof, and accept none from now on. `reason` becomes the warning to the user."""
        self.doubt, self.bound = self.doubt or reason, None
        if self.stopped in ("optimal", "infeasible"):
            self.stopped = "done"

    def _must_check(self, estimate: Score) -> bool:
        """Count the estimate of a new best solution, and return whether the solution needs its exact score now.

        It does when a periodic cross-check is due, after a mismatch, if a callback will see the solution, or if the
        estimate is infeasible or meets the lower bound.
        """
        self._estimates += 1
        if self._estimates == self._next_check:
            self._next_check *= CHECK_GROWTH
            if self.affords_checks:
                return True
        return bool(self._mismatch or self._callback or estimate.violation or self._meets_bound(estimate))

    def offer(self, order: Array, estimate: Score | None = None) -> None:
        """Keep a copy of an order if it is the best so far. An `estimate` usually spares the slow exact score."""
        if estimate is None:
            self._keep(Best(order.copy(), self.score(order), True))
        elif self._mismatch or self.best is None or estimate[:2] < self.best.score[:2]:
            if self._must_check(estimate):
                self._keep(Best(order.copy(), self._cross_check(order, estimate), True))
                return
            # Estimates are floats. Where exact costs are integers, a whole estimate is stored as an integer too.
            if self._best_exact and isinstance(self._best_exact.score.cost, int) and estimate.cost % 1 == 0:
                estimate = estimate._replace(cost=int(estimate.cost))
            self._keep(Best(order.copy(), estimate, False))

    def _keep(self, best: Best) -> None:
        """Make a solution the best if it is strictly better. Then test the bound, and tell the callback."""
        if self.best is not None and best.score[:2] >= self.best.score[:2]:
            return
        self.history.append((self.clock.elapsed, best.score.reported_cost))
        self.best = best
        if best.exact:
            self._best_exact = best
        self.prove(self.bound)
        if self._callback and self.stopped != "callback" and self._callback(self.result()):
            self.stop("callback")

    @contextlib.contextmanager
    def no_worse_than_fallback(self) -> Iterator[None]:
        """Ensure that a search which the time limit cuts short ends no worse than one with no time at all.

        With no time, the result is the model's *fallback*, a trivial allowed solution. The fallback is scored before
        the `with` block, while there is time, but offered only after it, so that no search starts from it.
        """
        fallback = self.model.fallback()
        scored_fallback = Best(fallback, self.score(fallback), True)
        try:
            yield
        finally:
            if self.stopped == "time_limit":
                self._score_best_exactly()
                self._keep(scored_fallback)

    def _score_best_exactly(self) -> None:
        """Replace the best solution's estimate by its exact score. An earlier solution may then turn out better."""
        if (best := self.best) and not best.exact:
            self.best = self._best_exact
            score = self._cross_check(best.order, best.score)
            if self.best is None or score[:2] <= self.best.score[:2]:
                self.best = self._best_exact = Best(best.order, score, True)
                self.history = self.history or [(self.clock.elapsed, score.reported_cost)]

    def _meets_bound(self, score: Score) -> bool:
        """Whether a score is feasible and reaches the lower bound, allowing for rounding if its cost is a float."""
        if self.bound is None or score.violation:
            return False
        slack = 0 if isinstance(score.cost, int) else 1e-12 * abs(self.bound)
        return score.cost <= self.bound + slack

    def prove(self, bound: float | None) -> None:
        """Record a lower bound on the cost, and stop as optimal if the best solution meets it.

        `None` does nothing, and neither do -inf and NaN, which a user's term may give.
        """
        if bound is None or not bound > -math.inf or self.doubt:
            return
        self.bound = bound if self.bound is None else max(bound, self.bound)
        if self.best and self._meets_bound(self.best.score):
            self._score_best_exactly()
        if self.best and self._meets_bound(self.best.score):  # Tested again, now with the exact score.
            rounded = cross_check.too_large(self.best.score) if isinstance(self.bound, float) else None
            if reason := rounded or cross_check.beaten_bound(
                self.model, self.best.order, self.best.score, self.bound, self.over
            ):
                self.distrust(reason)
            else:
                self.stop("optimal")

    def prove_infeasible(self) -> None:
        """Stop with the claim that no solution is feasible, unless there is a `doubt`."""
        if not self.doubt:
            self.bound = None
            self.stop("infeasible")

    def prove_best(self, compiled_score: Scorer | None = None, rounded: bool = True) -> None:
        """Claim that the best solution is optimal, or that none is feasible, after an engine has ranked all solutions.

        Args:
            compiled_score: The function by which the engine ranked, if it might be wrong. It is cross-checked on
                samples first, and nothing is claimed if it fails or the time runs out.
            rounded: Whether the engine ranked by floats, which cannot prove an integer cost of 2**53 or more.
        """
        self._score_best_exactly()
        if self.best is None:
            return
        if compiled_score:
            for order in cross_check.samples_before_proof(self.model, self.best.order):
                if self.over() or self._mismatch:
                    return
                score = self._cross_check(order, compiled_score(order))
                # Some sampled plans lack items, and so are not solutions.
                if not (isinstance(self.model, LanesModel) and len(self.model.missing(order))):
                    self._keep(Best(order.copy(), score, True))
            rounded = rounded and not cross_check.samples_are_all(self.model)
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
        """The `Result` for the best solution so far, which the user gets at the end or in a callback."""
        self._score_best_exactly()
        order = self.best.order if self.best else self.model.fallback()
        order, score = self.model.canonical(order, self.best.score if self.best else self.score(order))
        optimal, bound, stopped = self._claims(score)
        if bound is not None and isinstance(score.cost, int) and bound % 1 == 0:
            bound = int(bound)
        labels, listing = self.model.names.labels, self.model.listing(order)
        found_at = self.history[-1][0] if self.history else self.clock.elapsed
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
            history=[*self.history[:-1], (found_at, score.reported_cost)],
        )
