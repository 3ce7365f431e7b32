"""Iterated beam search, whose heuristic learns from the orders that it finds.

A *sweep* is one pass of beam search. It ranks prefixes of orders by a heuristic whose coefficients are called
*prices*. In each *round*, every thread makes one sweep, and the prices are then refitted to the orders that came
out. A sweep appends an item to a *batch* of `BATCH_SIZE` prefixes at a time, so widths are mostly whole batches. If
time is short, it uses *partial expansion*: most items are tried at only one depth in each *expansion period*.

Work is measured in seconds. Those come from the clock or, where the result must depend on the seed alone, from an
estimate of what the work should take.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from meanopt._jit.simd import BATCH_SIZE
from meanopt._mean.beam.beam_model import BeamModel
from meanopt._mean.beam.pricing import Pricing, PricingParameters
from meanopt._mean.beam.sweep import SweepOptions, sweep
from meanopt._mean.beam.workspace import max_priced_width
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial
from meanopt._model.score import Score
from meanopt._search.beam.tuning import ParameterTuner
from meanopt._search.paper import Starts
from meanopt._search.run.cross_check import compiled_scorer
from meanopt._search.run.run import Run

MEMORY_LIMIT = 2**28  # In bytes, for the sweeps of all workers together.
# A round may take this share of the time of all rounds before it. The beam widens slowly so that the prices keep up.
GROWTH_RATE = 0.09
# If the budget does not pay for this many rounds at a width of one batch, the sweeps use partial expansion.
TARGET_ROUNDS = 400

# Rough estimates of the work, in seconds. The *free* items are those that are not a fixed start or end.
FIT_SECONDS = 1e-3  # To fit the prices.
FIT_SECONDS_PER_ITEM = 2e-5  # Added to that for each free item.
STEP_SECONDS = 1e-7  # To append an item to a batch.
STEP_SECONDS_PER_ROW = 1e-8  # Added to that for each field (row) of the batch.
STEP_SECONDS_PER_PAIR = 2e-9  # Added for each pair of items that a `Before` term charges for.
SKIP_SECONDS = 5e-9  # To pass over an item that partial expansion does not try.


class Progress(NamedTuple):
    """Where the beam stands after a round."""

    seconds: float  # The time that all its rounds have taken.
    best: Score  # The best score of any of its sweeps.


def min_round_seconds(free_count: int) -> float:
    """The estimated time of a round without the appending of items. Partial expansion cannot reduce it."""
    return FIT_SECONDS + FIT_SECONDS_PER_ITEM * free_count + SKIP_SECONDS * free_count * free_count / 2


def _full_batch_seconds(model: BeamModel) -> float:
    """The estimated time spent appending items in a sweep that is one batch wide, without partial expansion."""
    free_count = len(model.layout.free)
    pairs = len(model.arrays.before_costs) * free_count
    step_seconds = STEP_SECONDS + STEP_SECONDS_PER_ROW * model.row_count + STEP_SECONDS_PER_PAIR * pairs
    return step_seconds * free_count**2 / 2


def exhaustive_width(free_count: int) -> int:
    """The width at which the beam drops no prefix. It is capped at 20!, which is beyond any memory."""
    return math.factorial(min(free_count, 20))


def allowed_first_items(run: Run, starts: Starts | None) -> Array:
    """For each item, whether a sweep may place it first: those in `starts`, or all if there are no `starts`."""
    items = np.arange(run.model.names.n)
    return np.isin(items, np.array(starts) if starts else items)


class IteratedBeam:
    """Compiles the beam for a run's model, and runs rounds of sweeps, whose orders it submits to the run.

    Attributes:
        score: A function that scores an order by compiled code.
        tuner: Chooses the pricing parameters of each sweep.
        max_width: The width that memory allows, or that holds every order.
        seconds_spent: The time that its rounds have taken.
        history: Its progress after each round.

    Raises:
        Uncompilable: If a user's step function runs only as Python.
    """

    def __init__(self, run: Run, starts: Starts | None, budget: float, by_clock: bool) -> None:
        """Compile the model, and fit the first prices to random orders.

        `budget`, in seconds, only sizes the sweeps; the caller must enforce it. With `by_clock`, seconds are
        measured, and otherwise estimated.
        """
        model, layout = run.model, run.model.layout
        self._run = run
        self._by_clock = by_clock
        self._free_count = len(layout.free)
        self._beam_model = BeamModel(model)
        self.score = compiled_scorer(model, run.over)
        self._root = Partial(model.fallback(), layout.lo, layout.hi, layout.cycle)
        self._allowed_first = allowed_first_items(run, starts)
        self._pricing = run.call(Pricing, self._beam_model, self._root, run.rng, run.halt)

        self._full_batch_seconds = _full_batch_seconds(self._beam_model)
        # The expansion period of a sweep that is one batch wide.
        self._base_period = max(1, math.ceil(TARGET_ROUNDS * self._full_batch_seconds / max(budget, 1e-3)))
        self._seconds_per_batch = self._full_batch_seconds / self._base_period  # As of the last round.

        self.tuner = ParameterTuner(self._pricing.relevant_parameters)
        self.max_width = min(
            max_priced_width(self._beam_model, MEMORY_LIMIT // run.workers),
            exhaustive_width(self._free_count),
        )
        self.seconds_spent = 0.0
        self.history: list[Progress] = []

    def next_width(self, seconds_left: float) -> int:
        """The width for the next round, in whole batches: what `GROWTH_RATE` and the time left allow."""
        batch_count = min(GROWTH_RATE * self.seconds_spent, seconds_left) / self._seconds_per_batch
        return min(self.max_width, BATCH_SIZE * max(1, int(batch_count)))

    def learn(self, order: Array) -> None:
        """Let the prices learn from a good order that was found elsewhere."""
        self._pricing.learn(order, feasible=not self.score(order).violation)

    def _sweep(self, parameters: PricingParameters, options: SweepOptions) -> Array:
        return sweep(self._beam_model, self._pricing.prices(parameters), self._root, options, self._run.halt)

    def run_round(self, width: int) -> None:
        """Make one sweep of this width on every thread, submit the orders to the run, and learn from them."""
        run = self._run
        began = run.clock.elapsed
        batch_count = -(-width // BATCH_SIZE)
        period = math.ceil(self._base_period / math.sqrt(batch_count))  # A wider beam also tries more items.
        options = SweepOptions(width, period, self._allowed_first)
        proposals = [self.tuner.propose() for _ in range(run.workers)]
        orders = run.gather([functools.partial(self._sweep, parameters, options) for parameters in proposals])
        if self._by_clock:
            sweep_seconds = run.clock.elapsed - began
        else:
            sweep_seconds = batch_count * self._full_batch_seconds / period
        self._seconds_per_batch = sweep_seconds / batch_count

        scores = [self.history[-1].best] if self.history else []
        for parameters, order in zip(proposals, orders, strict=True):
            score = self.score(order)
            scores.append(score)
            run.offer(order, score)
            if not run.over() and self.tuner.record(parameters, score):
                self._pricing.learn(order, feasible=not score.violation)

        if self._by_clock:
            self.seconds_spent += run.clock.elapsed - began
        else:
            self.seconds_spent += sweep_seconds + min_round_seconds(self._free_count)
        self.history.append(Progress(self.seconds_spent, min(scores)))
