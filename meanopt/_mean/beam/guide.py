"""The guide of a partial order: its cost so far, and what prices say that the rest will cost."""

from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.batches import COST, VIOLATION
from meanopt._jit.decorators import inline
from meanopt._jit.simd import BATCH_SIZE, read_row, where
from meanopt._model.arrays import Array


class Bend(NamedTuple):
    """A charge for straying from the states at which the prices were measured. It may cover no rows.

    A word's *outlook* is its value plus the changes that the free items have yet to make. The charge is a
    weighted variance, over the words, of how far their outlooks are from the usual ones.
    """

    changes: Array  # For each item and word.
    usual: Array  # This and the weights are for each stage and word.
    square_weights: Array
    mean_weights: Array


def no_bend(n: int, stages: int) -> Bend:
    return Bend(np.zeros((n, 0)), *np.zeros((3, stages, 0)))


class Prices(NamedTuple):
    """The mean cost of the rest, as a linear function. Depths that lie close share a *stage*."""

    stages: Array  # The stage of each depth.
    penalty: float  # The price of violation.
    rows: Array  # The rows of a block that have a price.
    state: Array  # For each stage, their prices.
    items: Array  # For each stage, the price of each item that is still free.
    bend: Bend


@inline
def appraise(prices: Prices, stage: int, block: Array) -> Any:
    """A row with each lane's cost, and with its violation and its state at their prices."""
    values = read_row(block, COST) + prices.penalty * read_row(block, VIOLATION)
    for k in range(len(prices.rows)):
        values += prices.state[stage, k] * read_row(block, prices.rows[k])
    return values


@inline
def straying(prices: Prices, stage: int, block: Array, ahead: Array, item: int) -> Any:
    """A row with the bend of lanes that have just taken an item. `ahead` still includes its changes."""
    bend = prices.bend
    squares = means = where(0, 0.0)
    for k in range(len(ahead) // BATCH_SIZE):
        gap = (
            read_row(block, prices.rows[k])
            + read_row(ahead, k)
            - (bend.usual[stage, k] + bend.changes[item, k])
        )
        squares += bend.square_weights[stage, k] * gap * gap
        means += bend.mean_weights[stage, k] * gap
    return squares - means * means
