"""A layer of the beam, which holds the nodes of one depth, and the kernels that read their sets of free items.

Node k lies in column `k % BATCH_SIZE` of batch `k // BATCH_SIZE`. A set of columns is an integer with a bit for each.
"""

from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.batches import new_batches, word_at
from meanopt._jit.decorators import inline, subroutine
from meanopt._jit.simd import BATCH_SIZE, columns_with, lowest_bit, read_row, where, write_row
from meanopt._mean.beam.beam_model import BeamModel, Transitions
from meanopt._model.arrays import Array

# The rows of a batch of free sets: the Zobrist hash of the placed items, then a bit set with 64 items to a row.
HASH, FIRST_BITS = range(2)
ALL_COLUMNS = -1


class Layer(NamedTuple):
    """The nodes of one depth, roughly from the least guide up. Each field is an array of batches."""

    nodes: Array  # Each node's cost, violation, last item and state.
    free_sets: Array  # The items that it has yet to place.
    pending_changes: Array  # The sum, over those items, of the deviation penalty's `min_changes`.
    guides: Array  # Its guide.


def _free_set_rows(model: BeamModel) -> int:
    return FIRST_BITS + -(-model.n // 64)


def new_layer(model: BeamModel, width: int, penalised_variables: int) -> Layer:
    """Room for `width` nodes, whose deviation penalty covers this many state variables."""
    batch_count = -(-width // BATCH_SIZE)
    return Layer(
        nodes=new_batches(batch_count, model.row_count),
        free_sets=new_batches(batch_count, _free_set_rows(model), np.int64),
        pending_changes=new_batches(batch_count, penalised_variables),
        guides=new_batches(batch_count, 1),
    )


def bytes_per_node(model: BeamModel) -> int:
    """The most that a node of a layer can take."""
    return 8 * (model.row_count + _free_set_rows(model) + len(model.float_rows) + 1)


@inline
def _free_columns(free_sets: Array, item: int) -> int:
    """The columns of a batch in which the item is free."""
    return columns_with(free_sets, FIRST_BITS + (item >> 6), 1 << (item & 63))


@inline
def toggle_free(free_sets: Array, column: int, item: int) -> None:
    """Add an item to the free set of one column, or remove it if it is there."""
    free_sets[word_at(FIRST_BITS + (item >> 6), column)] ^= 1 << (item & 63)


@inline
def eligible_columns(transitions: Transitions, free_sets: Array, item: int) -> int:
    """The columns in which the item may come next: it is free, and none of its predecessors is."""
    columns = _free_columns(free_sets, item)
    for k in range(transitions.predecessor_starts[item], transitions.predecessor_starts[item + 1]):
        columns &= ~_free_columns(free_sets, transitions.predecessors[k])
        if not columns:
            break
    return columns


@subroutine
def list_free_items(free_sets: Array, items: Array) -> int:
    """Write the items that are free in any column of a batch into `items`, and return their number."""
    count = 0
    for word in range(len(free_sets) // BATCH_SIZE - FIRST_BITS):
        union = 0
        for column in range(BATCH_SIZE):
            union |= free_sets[word_at(FIRST_BITS + word, column)]
        while union:
            items[count] = 64 * word + lowest_bit(union)
            union &= union - 1
            count += 1
    return count


@inline
def sum_over_free(free_sets: Array, items: Array, values: Array, columns: int) -> Any:
    """For each of the `columns`, the sum of `values` over those `items` that are free in it. The others get 0."""
    sums = where(0, 0.0)
    for item in items:
        sums += where(columns & _free_columns(free_sets, item), values[item])
    return sums


@inline
def add_before_costs(
    transitions: Transitions, free_sets: Array, free_items: Array, item: int, batch: Array, columns: int
) -> None:
    """Charge some columns of a batch for the change in the mean of `Before`, as `item` precedes their free items."""
    for row in range(len(transitions.before_costs)):  # These are the rows COST and VIOLATION.
        changes = sum_over_free(free_sets, free_items, transitions.before_costs[row, item], columns)
        write_row(batch, row, read_row(batch, row) + changes)
