"""A layer of the beam search, which holds all its nodes of one depth, and kernels on their sets of unplaced items.

A *node* is a prefix of an order, and the items that it has yet to place are *free*. Nodes are stored in *batches*,
so that SIMD instructions can work on `BATCH_SIZE` of them at once. A batch is a flat array with a column for each
node and a row for each field, which `word_at(row, column)` indexes. Node k lies in column `k % BATCH_SIZE` of batch
`k // BATCH_SIZE`. A set of columns is an integer mask with a bit for each column.
"""

from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.batches import new_batches, word_at
from meanopt._jit.decorators import inline, subroutine
from meanopt._jit.simd import BATCH_SIZE, columns_with, lowest_bit, read_row, where, write_row
from meanopt._mean.beam.beam_model import BeamModel, ModelArrays
from meanopt._model.arrays import Array

# The rows of a batch of `Layer.free_sets`.
HASH_ROW = 0  # The Zobrist hash of the items that are already placed.
FIRST_BITSET_ROW = 1  # From here on a bit set, 64 items to a row, whose bit i is set while item i is free.

ALL_COLUMNS = -1  # The mask with every bit set.


class Layer(NamedTuple):
    """The nodes of one depth, sorted roughly with the best first. Each field is an array of batches."""

    nodes: Array  # Rows: the cost so far, the violation of constraints, the last item, then the state.
    free_sets: Array  # The items that the node has yet to place, in the rows described above.
    # A row for each state variable that `guide.DeviationPenalty` covers: the least that the node's free items will
    # still add to that variable.
    pending_changes: Array
    guides: Array  # One row: the cost so far plus an estimate of the cost to go. Lower is better.


def _free_set_rows(model: BeamModel) -> int:
    return FIRST_BITSET_ROW + -(-model.n // 64)


def new_layer(model: BeamModel, width: int, penalised_variables: int) -> Layer:
    """Room for `width` nodes. `penalised_variables` is the number of rows of `pending_changes`."""
    batch_count = -(-width // BATCH_SIZE)
    return Layer(
        nodes=new_batches(batch_count, model.row_count),
        free_sets=new_batches(batch_count, _free_set_rows(model), np.int64),
        pending_changes=new_batches(batch_count, penalised_variables),
        guides=new_batches(batch_count, 1),
    )


def bytes_per_node(model: BeamModel) -> int:
    """The most memory that one node takes in the four fields of a `Layer`, whose entries have 8 bytes each."""
    max_pending_rows = len(model.float_rows)  # Only the floats of the state can be penalised.
    guide_rows = 1
    return 8 * (model.row_count + _free_set_rows(model) + max_pending_rows + guide_rows)


@inline
def _free_columns(free_sets: Array, item: int) -> int:
    """The columns of a batch in which the item is free."""
    return columns_with(free_sets, FIRST_BITSET_ROW + (item >> 6), 1 << (item & 63))


@inline
def toggle_free(free_sets: Array, column: int, item: int) -> None:
    """Add an item to the free set of one column, or remove it if it is there."""
    free_sets[word_at(FIRST_BITSET_ROW + (item >> 6), column)] ^= 1 << (item & 63)


@inline
def eligible_columns(arrays: ModelArrays, free_sets: Array, item: int) -> int:
    """The columns in which the item may come next: the item is free, and all that must precede it are placed."""
    columns = _free_columns(free_sets, item)
    for k in range(arrays.predecessor_starts[item], arrays.predecessor_starts[item + 1]):
        columns &= ~_free_columns(free_sets, arrays.predecessors[k])
        if not columns:
            break
    return columns


@subroutine
def list_free_items(free_sets: Array, items: Array) -> int:
    """Write the items that are free in any column of a batch into `items`, and return their number."""
    count = 0
    for word in range(len(free_sets) // BATCH_SIZE - FIRST_BITSET_ROW):
        union = 0
        for column in range(BATCH_SIZE):
            union |= free_sets[word_at(FIRST_BITSET_ROW + word, column)]
        while union:
            items[count] = 64 * word + lowest_bit(union)
            union &= union - 1
            count += 1
    return count


@inline
def sum_over_free(free_sets: Array, items: Array, values: Array, columns: int) -> Any:
    """A SIMD vector with, in each column, the sum of `values[item]` over those `items` that are free in that column.

    Columns outside the mask `columns` get 0.
    """
    sums = where(0, 0.0)  # A vector of zeros.
    for item in items:
        sums += where(columns & _free_columns(free_sets, item), values[item])
    return sums


@inline
def add_before_costs(
    arrays: ModelArrays, free_sets: Array, free_items: Array, item: int, batch: Array, columns: int
) -> None:
    """Add to a batch of nodes, in the mask `columns`, what the term `Before` charges for placing `item` next.

    `Before` charges c[i, j] if i comes anywhere before j. Placing `item` settles its pair with every item that is
    still free. So each such pair adds the change in its expected cost over random completions of the node.
    `free_items` must list every item that is free in any of the columns.
    """
    # Matrix 0 has the costs and matrix 1, if any, the violations. Rows 0 and 1 of a batch hold the same two things.
    for row in range(len(arrays.before_costs)):
        changes = sum_over_free(free_sets, free_items, arrays.before_costs[row, item], columns)
        write_row(batch, row, read_row(batch, row) + changes)
