"""Fits the prices from which the beam search estimates the cost of completing a prefix of an order.

There are three types of price: of a unit of violation of the constraints, of each variable of the prefix's state
(its *shadow price*), and of each item that is still unplaced. They vary with the *depth*, the number of items that
the search has placed. A *band* is a run of neighbouring depths that share their prices.

The fit begins with a few random orders, and then learns from each good order that it is shown.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.batches import COST, PREV, VIOLATION, new_batches
from meanopt._jit.simd import BATCH_SIZE
from meanopt._mean.beam.beam_model import BeamModel
from meanopt._mean.beam.guide import Prices, no_deviation_penalty
from meanopt._mean.beam.item_prices import item_prices
from meanopt._mean.beam.rollouts import priced_steps, trajectory
from meanopt._mean.beam.state_prices import StatePrices, chebyshev_depths
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial

MIN_BANDS, MAX_BANDS = 4, 32  # More bands follow the depth more closely, and take longer to fit.
MAX_REDUCED_COSTS = 2**20  # There are fewer bands if the table of reduced costs would be larger than this.
RANDOM_ORDERS = 4  # The first prices are fitted to this many random orders.
PRIOR_WEIGHT = 5  # Together, the random orders count as this many good ones.
AVERAGING_WINDOW = 60  # Averages reach back over about this many orders. Fewer make the prices swing.
HALF_TRUST_ORDERS = 4  # After about this many orders, shadow prices keep half of their measured differences.
VIOLATION_PRICE_RISE = 3.0  # The price of violation is multiplied by this after an infeasible order,
VIOLATION_PRICE_FALL = 1.5  # and divided by this after a feasible one.
MIN_VIOLATION_PRICE, MAX_VIOLATION_PRICE = 1e-100, 1e100


class PricingParameters(NamedTuple):
    """How measurements become prices. No one choice suits all objectives, so the search tunes them."""

    beta: float = 3.0  # For item prices: 0 is the plain mean, and more leans towards the best completions.
    shrinkage: float = 0.2  # From 0 to 1: how far the shadow prices move towards their common mean.
    deviation_weight: float = 0.15  # The strength of `DeviationPenalty`, which charges for unusual states.
    # A violation that a prefix has already incurred costs this many times one that the prices only foresee.
    violation_factor: float = 1.0


def _median_of_positive(values: Array) -> float:
    """The median of the positive values, or 1 if there are none."""
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else 1.0


def _band_edges(open_slots: int) -> Array:
    """The first depth of each band, and then the number of depths."""
    affordable = MAX_REDUCED_COSTS // (BATCH_SIZE * open_slots)
    return chebyshev_depths(open_slots, 1 + min(MAX_BANDS, max(MIN_BANDS, affordable)))


def _random_completion(model: BeamModel, partial: Partial, rng: np.random.Generator) -> Array:
    order = partial.order.copy()
    order[partial.lo : partial.hi] = model.layout.sort_topologically(rng.permutation(partial.free))
    return order


class Pricing:
    """Learns the prices for filling the open slots of `partial`, an order of which only the ends are settled.

    An item's price comes from its *reduced cost*: the cost of appending the item, plus the change of state at the
    shadow prices. That is measured from `BATCH_SIZE` *reference states* in each band, which are stored as the columns
    of a batch. Each column holds the states that one known order has at the middle depths of the bands.

    Any number of threads may call `prices` at once, but none during a call of `learn`.

    Attributes:
        relevant_parameters: The fields of `PricingParameters` that make a difference to this model.
    """

    @np.errstate(all="ignore")
    def __init__(self, model: BeamModel, partial: Partial, rng: np.random.Generator, halt: Array) -> None:
        self._model = model
        self._partial = partial
        self._halt = halt
        edges = _band_edges(len(partial.free))
        self._band_sizes = np.diff(edges)
        self._middle_depths = (edges[:-1] + edges[1:] - 1) // 2
        self._reference_batches = new_batches(len(self._band_sizes), model.row_count)
        # The same memory, as [band, row, column].
        self._references = self._reference_batches.reshape(len(self._band_sizes), -1, BATCH_SIZE)
        self._next_column = 0  # Modulo BATCH_SIZE, the column with the oldest reference states.
        self._orders_learnt = 0

        random_orders = [_random_completion(model, partial, rng) for _ in range(RANDOM_ORDERS)]
        self._state_prices = StatePrices(model, partial, self._middle_depths, random_orders)
        for k, order in enumerate(random_orders):
            # The weight 1 / (k + 1) gives a plain mean. The random orders take the columns in turn.
            self._state_prices.learn(order, 1 / (k + 1), halt)
            self._references[..., k::RANDOM_ORDERS] = self._reference_states(order)[..., None]

        # At first, a typical step's violation is worth a typical step's cost.
        slots = np.arange(partial.lo, partial.hi + 1)
        running_totals = trajectory(model, random_orders[0], slots, np.array([COST, VIOLATION]))
        step_costs, step_violations = np.abs(np.diff(running_totals, axis=0)).T
        self._violation_price = _median_of_positive(step_costs) / _median_of_positive(step_violations)

        self.relevant_parameters = ["beta"]
        if len(self._state_prices.rows) > 1:
            self.relevant_parameters += ["shrinkage", "deviation_weight"]
        if step_violations.any():
            self.relevant_parameters.append("violation_factor")

    def _reference_states(self, order: Array) -> Array:
        """[band, row]: the order's prefix at the middle depth of each band, with its cost and violation set to 0."""
        slots = self._partial.lo + self._middle_depths
        states = trajectory(self._model, order, slots, np.arange(self._model.row_count))
        states[:, [COST, VIOLATION]] = 0
        return states

    @np.errstate(all="ignore")
    def learn(self, order: Array, feasible: bool) -> None:
        """Move the prices towards what a good order shows. Its states replace the oldest reference states."""
        if feasible:
            violation_price = self._violation_price / VIOLATION_PRICE_FALL
        else:
            violation_price = self._violation_price * VIOLATION_PRICE_RISE
        self._violation_price = min(MAX_VIOLATION_PRICE, max(MIN_VIOLATION_PRICE, violation_price))

        self._orders_learnt += 1
        weight = 1 / min(AVERAGING_WINDOW, self._orders_learnt + PRIOR_WEIGHT)
        self._state_prices.learn(order, weight, self._halt)

        # The first few orders take several columns each, to crowd the random ones out.
        copies = max(1, BATCH_SIZE // (2 * self._orders_learnt))
        columns = (self._next_column + np.arange(copies)) % BATCH_SIZE
        self._references[..., columns] = self._reference_states(order)[..., None]
        self._next_column += copies

    @np.errstate(all="ignore")
    def prices(self, parameters: PricingParameters) -> Prices:
        """The prices for a sweep, from all that has been learnt so far."""
        n, free = self._model.n, self._partial.free
        band_count = len(self._band_sizes)
        state_rows = self._state_prices.rows

        # Slopes from few orders are noisy, so they are shrunk by more than the parameters ask.
        trust = (self._orders_learnt + 1) / (self._orders_learnt + 1 + HALF_TRUST_ORDERS)
        shrinkage = 1 - trust * (1 - parameters.shrinkage)
        shadow_prices = self._state_prices.shadow_prices(self._violation_price, shrinkage)
        if parameters.deviation_weight and len(state_rows) > 1:
            deviation = self._state_prices.deviation_penalty(shadow_prices, parameters.deviation_weight)
        else:
            deviation = no_deviation_penalty(n, band_count)
        prices = Prices(
            band_of_depth=np.repeat(np.arange(band_count), self._band_sizes),
            violation=self._violation_price,
            state_rows=state_rows,
            state=shadow_prices,
            items=np.zeros((band_count, n)),  # They are measured at the other prices, below.
            deviation=deviation,
        )

        reduced_costs = priced_steps(self._model, prices, self._reference_batches, free, self._halt)
        # An item cannot follow itself, so its cost from a state in which it is the last item counts as unknown.
        follows_itself = self._references[:, PREV, None] == free[:, None]
        np.copyto(reduced_costs, np.nan, where=follows_itself)
        prices.items[:, free] = item_prices(reduced_costs, self._band_sizes, parameters.beta)
        return prices._replace(violation=parameters.violation_factor * self._violation_price)
