"""The guide, by which the beam search ranks its nodes: the cost so far, plus an estimate of the cost to go.

A *node* is a prefix of an order, its *depth* is the number of items that the search has placed in it, and the items
that it has yet to place are *free*. The estimate is a sum of *prices*: on the node's violation of constraints, on
each variable of its state (such as a machine's clock), and on each free item. `pricing` fits those prices to *known
orders*, which are random at first and later come from the search.

The kernels work on a *batch*, a flat array with a column for each of `BATCH_SIZE` nodes and a row for each field.
They return a SIMD vector with one value for each column.
"""

from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.batches import COST, VIOLATION
from meanopt._jit.decorators import inline
from meanopt._jit.simd import BATCH_SIZE, read_row, where
from meanopt._model.arrays import Array


class DeviationPenalty(NamedTuple):
    """A quadratic penalty on nodes that leave the states at which the prices were measured.

    The *projection* of a state variable is its value plus the least change that each free item will make to it. The
    variable's *deviation* is its projection less the mean projection of the known orders. The penalty is a weighted
    variance of the deviations over the variables, so it charges for imbalance, as when one machine falls behind the
    others. A *band* is a run of neighbouring depths.
    """

    min_changes: Array  # [item, variable]: the least that appending the item has been seen to add.
    targets: Array  # [band, variable]: the mean projection of the known orders.
    square_weights: Array  # [band, variable]: the weights of the squared deviations.
    mean_weights: Array  # [band, variable]: the weights of the mean deviation, whose square is subtracted.


def no_deviation_penalty(n: int, band_count: int) -> DeviationPenalty:
    """A penalty over no variables, which is always zero."""
    return DeviationPenalty(np.zeros((n, 0)), *np.zeros((3, band_count, 0)))


class Prices(NamedTuple):
    """An estimate of a node's cost to go, from its violation, its state and its free items."""

    band_of_depth: Array  # For each depth, its band. A band is a run of depths that share prices.
    violation: float  # The price of a unit of violation.
    state_rows: Array  # The row of a batch that holds each priced state variable.
    state: Array  # [band, variable]: the shadow price, or slope of the cost to go in the variable.
    items: Array  # [band, item]: the price of an item that is still free.
    deviation: DeviationPenalty  # Over all the priced variables, or over none.


@inline
def priced_costs(prices: Prices, band: int, batch: Array) -> Any:
    """For each column of a batch: its cost so far, plus its violation and its state at their prices.

    The prices of the free items and the deviation penalty are left for the caller to add.
    """
    costs = read_row(batch, COST) + prices.violation * read_row(batch, VIOLATION)
    for variable in range(len(prices.state_rows)):
        costs += prices.state[band, variable] * read_row(batch, prices.state_rows[variable])
    return costs


@inline
def deviation_penalties(prices: Prices, band: int, children: Array, pending_changes: Array, item: int) -> Any:
    """The deviation penalty of each column of `children`, a batch of nodes to which `item` was just appended.

    `pending_changes` is a batch with a row for each penalised variable. It holds the sums of `min_changes` over the
    free items of the parent nodes. Those still include `item`, so the share of `item` is subtracted here.
    """
    penalty = prices.deviation
    squares = means = where(0, 0.0)  # A vector of zeros.
    for variable in range(len(pending_changes) // BATCH_SIZE):
        deviations = (
            read_row(children, prices.state_rows[variable])
            + read_row(pending_changes, variable)
            - (penalty.targets[band, variable] + penalty.min_changes[item, variable])
        )
        squares += penalty.square_weights[band, variable] * deviations * deviations
        means += penalty.mean_weights[band, variable] * deviations
    return squares - means * means
