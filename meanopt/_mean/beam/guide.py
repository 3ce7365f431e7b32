"""The prices that a sweep is given, and the kernels that apply them to a batch of nodes to get their guides."""

from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.batches import COST, VIOLATION
from meanopt._jit.decorators import inline
from meanopt._jit.simd import BATCH_SIZE, read_row, where
from meanopt._model.arrays import Array


class DeviationPenalty(NamedTuple):
    """A quadratic penalty on nodes that leave the states at which the prices were measured.

    The *projection* of a state variable is its value plus the least change that each free item will make to it. Its
    deviation is how far that lies from the known orders' projection. The penalty is a weighted variance of the
    deviations over the variables, so it charges for imbalance, as when one machine falls behind the others.
    """

    min_changes: Array  # [item, variable]: the least change that the item has been seen to make.
    targets: Array  # [band, variable]: the mean projection of the known orders.
    square_weights: Array  # [band, variable]: the weights of the squared deviations.
    mean_weights: Array  # [band, variable]: the weights of the mean deviation, whose square is subtracted.


def no_deviation_penalty(n: int, band_count: int) -> DeviationPenalty:
    """A penalty over no variables, which is always zero."""
    return DeviationPenalty(np.zeros((n, 0)), *np.zeros((3, band_count, 0)))


class Prices(NamedTuple):
    """An estimate of a node's cost to go, from its violation, its state and its free items."""

    band_of_depth: Array  # Neighbouring depths form a band, and share their prices.
    violation: float  # The price of a unit of violation.
    state_rows: Array  # The row of a batch that holds each priced state variable.
    state: Array  # [band, variable]: the shadow prices.
    items: Array  # [band, item]: the price of an item that is still free.
    deviation: DeviationPenalty  # Over all the priced variables, or over none.


@inline
def priced_costs(prices: Prices, band: int, batch: Array) -> Any:
    """For each column of a batch: its cost so far, plus its violation and its state at their prices."""
    costs = read_row(batch, COST) + prices.violation * read_row(batch, VIOLATION)
    for variable in range(len(prices.state_rows)):
        costs += prices.state[band, variable] * read_row(batch, prices.state_rows[variable])
    return costs


@inline
def deviation_penalties(prices: Prices, band: int, children: Array, pending_changes: Array, item: int) -> Any:
    """The deviation penalty of each column of `children`, a batch of nodes to which `item` was just appended.

    `pending_changes` is the parents' sum of `min_changes` over their free items, so it still counts `item`.
    """
    penalty = prices.deviation
    squares = means = where(0, 0.0)
    for variable in range(len(pending_changes) // BATCH_SIZE):
        deviations = (
            read_row(children, prices.state_rows[variable])
            + read_row(pending_changes, variable)
            - (penalty.targets[band, variable] + penalty.min_changes[item, variable])
        )
        squares += penalty.square_weights[band, variable] * deviations * deviations
        means += penalty.mean_weights[band, variable] * deviations
    return squares - means * means
