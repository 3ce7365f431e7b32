"""Runs the compiled step along given items: for the two ends of a sweep, and to measure what prices are fitted to.

Measurements call the step on states that no order may reach. So a step that fails gives NaN here, never an error.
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
from meanopt._mean.beam.beam_model import BeamModel, Transitions
from meanopt._mean.beam.guide import Prices, priced_costs
from meanopt._model.arrays import Array

# Columns are rolled out in multiples of this, since a whole vector is quicker than a part of one.
VECTOR_SIZE = 8


@subroutine
def load_prefix(transitions: Transitions, order: Array, slot: int, batch: Array, column: int) -> None:
    """Put the node that `order[:slot]` leads to into one column of a batch."""
    copy_column(transitions.root, 0, batch, column)
    for item in order[:slot]:
        advance(transitions.stepper, batch, batch, item, column, column + 1)


@subroutine
def roll_out(
    transitions: Transitions, batch: Array, scratch: Array, columns: int, suffix: Array, first_items: Array
) -> None:
    """Append the `suffix` to the first so many `columns` of a batch, and finish their orders.

    A cycle returns to its column's entry of `first_items`. The batch is left with the final costs and violations;
    its other rows, and the batch `scratch`, are overwritten.
    """
    source, target = batch, scratch
    for item in suffix:
        advance(transitions.stepper, source, target, item, 0, columns)
        source, target = target, source
    for column in range(columns):
        if transitions.cycle:
            advance(transitions.stepper, source, source, first_items[column], column, column + 1)
        finish_column(transitions.stepper, source, column)
        batch[word_at(COST, column)] = source[word_at(COST, column)]
        batch[word_at(VIOLATION, column)] = source[word_at(VIOLATION, column)]


@cached_kernel
def _fill_trajectory(
    transitions: Transitions, order: Array, slots: Array, rows: Array, batch: Array, values: Array
) -> None:
    load_prefix(transitions, order, slots[0], batch, 0)
    for k in range(len(slots)):
        for item in order[slots[max(k - 1, 0)] : slots[k]]:
            advance(transitions.stepper, batch, batch, item, 0, 1)
        for index, row in enumerate(rows):
            values[k, index] = batch[word_at(row, 0)]


def trajectory(model: BeamModel, order: Array, slots: Array, rows: Array) -> Array:
    """[slot, row]: some `rows` of the node that `order[:slot]` leads to, for each of the ascending `slots`."""
    values = np.empty((len(slots), len(rows)))
    _fill_trajectory(model.transitions, order, slots, rows, new_batches(1, model.row_count)[0], values)
    return values


@cached_kernel
def _roll_out_from_slots(
    transitions: Transitions,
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
            roll_out(transitions, batches[k], batches[-1], columns, order[slots[k] :], first_items)


def perturbed_totals(
    model: BeamModel, order: Array, slots: Array, rows: Array, perturbations: Array, halt: Array
) -> Array:
    """[COST or VIOLATION, slot, perturbation]: the order's total if its state is perturbed just before that slot.

    Each perturbation has an amount to add to each of the `rows`.
    """
    states = trajectory(model, order, slots, np.arange(model.row_count))
    batches = new_batches(len(slots) + 1, model.row_count)
    nodes = batches[:-1].reshape(len(slots), model.row_count, BATCH_SIZE)
    first_items = np.full(BATCH_SIZE, order[0])
    totals = []
    for offset in range(0, len(perturbations), BATCH_SIZE):
        chunk = perturbations[offset : offset + BATCH_SIZE]
        nodes[:] = states[..., None]
        nodes[:, rows, : len(chunk)] += chunk.T
        columns = len(chunk)
        if columns > VECTOR_SIZE // 2:
            columns = -(-columns // VECTOR_SIZE) * VECTOR_SIZE
        _roll_out_from_slots(model.transitions, order, slots, batches, columns, first_items, halt)
        totals.append(nodes[:, [COST, VIOLATION], : len(chunk)])
    return np.concatenate(totals, axis=2).transpose(1, 0, 2)


@cached_kernel
def _fill_priced_steps(
    transitions: Transitions,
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
            advance(transitions.stepper, references[band], children, item, 0, BATCH_SIZE)
            write_row(costs[band, k], 0, priced_costs(prices, band, children))


def priced_steps(model: BeamModel, prices: Prices, references: Array, items: Array, halt: Array) -> Array:
    """[band, item, column]: the priced cost of each reference state once the item is appended to it.

    `references` has a batch for each band. The result is the item's reduced cost, plus the price of the reference
    state itself, which is the same for all items.
    """
    costs = np.zeros((len(references), len(items), BATCH_SIZE))
    children = new_batches(1, model.row_count)[0]
    _fill_priced_steps(model.transitions, prices, references, children, items.copy(), costs, halt)
    return costs
