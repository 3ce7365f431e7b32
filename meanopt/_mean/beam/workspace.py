"""The scratch arrays of a sweep (one pass of beam search), and the beam width that a given memory allows.

A *node* is a prefix of an order, and a *layer* holds the nodes of one depth. A *candidate* for the next layer is a
node with one more item. It is known by its *code*: its parent's index in the layer times the number of items, plus
the item appended. A *guide* is the estimated total cost by which nodes are ranked, and a *batch* is an array of
`BATCH_SIZE` nodes, one to a column.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.batches import new_batches
from meanopt._jit.decorators import subroutine
from meanopt._jit.simd import BATCH_SIZE
from meanopt._mean.beam.beam_model import BeamModel
from meanopt._mean.beam.layers import bytes_per_node
from meanopt._mean.beam.top_k import BYTES_PER_WIDTH, Candidates, new_candidates
from meanopt._model.arrays import Array


class Workspace(NamedTuple):
    """One sweep's arrays, which its kernels cannot allocate themselves."""

    candidates: Candidates  # The best candidates for the next layer so far.
    back_pointers: Array  # [depth, node]: the code of the candidate that became this node.
    zobrist_keys: Array  # [role, item]: the random keys that hash a node, from the `BeamModel`.
    min_increase: Array  # For each item, the least that appending it has added to a guide at this depth.
    last_selected: Array  # For each item, the last depth at which a node of the beam took it.
    active: Array  # For each item, whether it is tried at this depth.
    free_items: Array  # Room for the items that some node of a batch has yet to place.
    first_items: Array  # For each column of a batch, the item that its cycle returns to.
    children: Array  # A batch of nodes with one more item appended.
    child_guides: Array  # The guide of each column of `children`.


def new_workspace(model: BeamModel, width: int, open_slots: int) -> Workspace:
    n = model.n
    return Workspace(
        candidates=new_candidates(width),
        back_pointers=np.empty((open_slots, width), np.int32),
        zobrist_keys=model.zobrist_keys,
        min_increase=np.empty(n),
        last_selected=np.full(n, -n),  # Long ago, so that no item counts as recently taken.
        active=np.ones(n, bool),
        free_items=np.empty(n + 1, np.int64),
        first_items=np.empty(BATCH_SIZE, np.int64),
        children=new_batches(1, model.row_count)[0],
        child_guides=new_batches(1, 1)[0],
    )


def max_priced_width(model: BeamModel, memory: int) -> int:
    """The greatest width whose sweep fits into `memory` bytes, and whose codes fit into 32-bit back pointers."""
    back_pointer_bytes = 4 * len(model.layout.free)
    # A sweep holds two layers at a time: the current one and the next.
    bytes_per_width = 2 * bytes_per_node(model) + back_pointer_bytes + BYTES_PER_WIDTH
    return max(1, min(memory // bytes_per_width, (2**31 - 1) // model.n))


@subroutine
def backtrack(work: Workspace, node: int, items: Array) -> None:
    """Write a node's items into `items`, by following the back pointers from the depth `len(items)`."""
    n = len(work.active)
    for depth in range(len(items) - 1, -1, -1):
        node, items[depth] = divmod(work.back_pointers[depth, node], n)
