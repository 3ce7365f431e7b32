"""Rollouts for the beam search: evaluates given sequences of items, to finish its orders and to fit its prices.

The objective's *step*, which `advance` calls, appends one item to a prefix of an order. A *node* is what is known of
such a prefix: its cost, its violation of constraints, its last item and its state. A *batch* is a flat array with a
column for each of `BATCH_SIZE` nodes and a row for each of those fields. A *slot* is an index in an order.

Fitting calls the step on states that no real order may reach. So a step that fails gives a cost of NaN here, never
an error.
"""

import numpy as np

from meanopt._evaluation.batches import (
    COST,
    VIOLATION,
    advance,
    copy_column,
    finish_column,
    new_batches,
    word_at,
)
from meanopt._jit.decorators import cached_kernel, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._jit.simd import BATCH_SIZE, write_row
from meanopt._mean.beam.beam_model import BeamModel, ModelArrays
from meanopt._mean.beam.guide import Prices, priced_costs
from meanopt._model.arrays import Array

# The number of columns to roll out is rounded up to a multiple of this, because the step's loop is quicker on a whole
# SIMD vector than on a part of one.
VECTOR_SIZE = 8


@subroutine
def load_prefix(arrays: ModelArrays, order: Array, slot: int, batch: Array, column: int) -> None:
    """Put the node that `order[:slot]` leads to into one column of a batch."""
    copy_column(arrays.root, 0, batch, column)
    for item in order[:slot]:
        advance(arrays.stepper, batch, batch, item, column, column + 1)


@subroutine
def roll_out(
    arrays: ModelArrays, batch: Array, scratch: Array, columns: int, suffix: Array, first_items: Array
) -> None:
    """Append the `suffix` to the first `columns` columns of a batch, and add what it costs to end their orders.

    On a cycle, each column then returns to its entry of `first_items`. The batch is left with the final costs and
    violations. Its other rows, and the batch `scratch`, are overwritten.
    """
    source, target = batch, scratch
    for item in suffix:
        advance(arrays.stepper, source, target, item, 0, columns)
        source, target = target, source
    for column in range(columns):
        if arrays.cycle:
            advance(arrays.stepper, source, source, first_items[column], column, column + 1)
        finish_column(arrays.stepper, source, column)
        batch[word_at(COST, column)] = source[word_at(COST, column)]
        batch[word_at(VIOLATION, column)] = source[word_at(VIOLATION, column)]


@cached_kernel
def _fill_trajectory(
    arrays: ModelArrays, order: Array, slots: Array, rows: Array, batch: Array, values: Array
) -> None:
    """The kernel of `trajectory`. It fills `values`, and works in column 0 of the scratch `batch`."""
    load_prefix(arrays, order, slots[0], batch, 0)
    for k in range(len(slots)):
        for item in order[slots[max(k - 1, 0)] : slots[k]]:  # Empty for k = 0, whose prefix is loaded.
            advance(arrays.stepper, batch, batch, item, 0, 1)
        for index, row in enumerate(rows):
            values[k, index] = batch[word_at(row, 0)]


def trajectory(model: BeamModel, order: Array, slots: Array, rows: Array) -> Array:
    """[slot, row]: some `rows` of the node that `order[:slot]` leads to, for each of the ascending `slots`."""
    values = np.empty((len(slots), len(rows)))
    _fill_trajectory(model.arrays, order, slots, rows, new_batches(1, model.row_count)[0], values)
    return values


@cached_kernel
def _roll_out_from_slots(
    arrays: ModelArrays,
    order: Array,
    slots: Array,
    batches: Array,
    columns: int,
    first_items: Array,
    halt: Array,
) -> None:
    """Finish batch k with `order[slots[k]:]`. One more batch, the last, is scratch space."""
    for k in range(len(slots)):
        if not is_set(halt):
            roll_out(arrays, batches[k], batches[-1], columns, order[slots[k] :], first_items)


def perturbed_totals(
    model: BeamModel, order: Array, slots: Array, rows: Array, perturbations: Array, halt: Array
) -> Array:
    """[COST or VIOLATION, slot, perturbation]: the order's total if its state is perturbed just before that slot.

    `perturbations` has shape (perturbations, len(rows)), and holds the amount to add to each of the node's `rows`.
    """
    states = trajectory(model, order, slots, np.arange(model.row_count))
    batches = new_batches(len(slots) + 1, model.row_count)
    nodes = batches[:-1].reshape(len(slots), model.row_count, BATCH_SIZE)  # A view of the same memory.
    first_items = np.full(BATCH_SIZE, order[0])
    totals = []
    for offset in range(0, len(perturbations), BATCH_SIZE):
        chunk = perturbations[offset : offset + BATCH_SIZE]
        nodes[:] = states[..., None]
        nodes[:, rows, : len(chunk)] += chunk.T
        columns = len(chunk)
        if columns > VECTOR_SIZE // 2:
            columns = -(-columns // VECTOR_SIZE) * VECTOR_SIZE
        _roll_out_from_slots(model.arrays, order, slots, batches, columns, first_items, halt)
        totals.append(nodes[:, [COST, VIOLATION], : len(chunk)])
    return np.concatenate(totals, axis=2).transpose(1, 0, 2)


@cached_kernel
def _fill_priced_steps(
    arrays: ModelArrays,
    prices: Prices,
    references: Array,
    children: Array,
    items: Array,
    costs: Array,
    halt: Array,
) -> None:
    for band in range(len(costs)):
        if is_set(halt):
            return
        for k, item in enumerate(items):
            advance(arrays.stepper, references[band], children, item, 0, BATCH_SIZE)
            write_row(costs[band, k], 0, priced_costs(prices, band, children))


def priced_steps(model: BeamModel, prices: Prices, references: Array, items: Array, halt: Array) -> Array:
    """[band, item, column]: the cost, with the state at its prices, of a reference node with the item appended.

    `references` has one batch of nodes for each *band*, a run of depths that share their prices. The result is the
    item's reduced cost (the cost of its step plus the priced change of state), plus the price of the reference
    node's own state, which is the same for all items.
    """
    costs = np.zeros((len(references), len(items), BATCH_SIZE))
    children = new_batches(1, model.row_count)[0]
    _fill_priced_steps(model.arrays, prices, references, children, items.copy(), costs, halt)
    return costs
