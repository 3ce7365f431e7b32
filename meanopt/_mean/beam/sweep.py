"""One compiled pass of beam search: builds orders item by item, and keeps the best `width` prefixes at each depth.

A *node* is a prefix of an order, the items that it has yet to place are *free*, and a *layer* holds the nodes of one
depth. Appending a free item to a node gives a *candidate* for the next layer. Candidates are ranked by their
*guide*: the cost so far plus an estimate of the cost to go, from `Prices` that are constant within a *band* of
depths. Nodes lie in *batches* of `BATCH_SIZE` columns, and `advance` appends one item to a whole batch. A set of
columns is a bit mask. Another thread sets the flag `halt` to stop the search.

Two heuristics spare most calls of `advance`. *Pruning* skips an item in a batch where it is unlikely to beat the
*cutoff*, the guide that a candidate must be below to be kept. *Partial expansion*, for when time is short, tries
only the *active* items at each depth.
"""

import math
from typing import NamedTuple

import numpy as np

from meanopt._evaluation.batches import COST, VIOLATION, advance, copy_column, word_at
from meanopt._jit.decorators import cached_kernel, inline
from meanopt._jit.intrinsics import is_set
from meanopt._jit.simd import BATCH_SIZE, columns_below, lowest_bit, read_row, write_row
from meanopt._mean.beam.beam_model import FIRST, LAST, PLACED, BeamModel, ModelArrays
from meanopt._mean.beam.guide import Prices, deviation_penalties, priced_costs
from meanopt._mean.beam.layers import (
    ALL_COLUMNS,
    HASH_ROW,
    Layer,
    add_before_costs,
    eligible_columns,
    list_free_items,
    new_layer,
    sum_over_free,
    toggle_free,
)
from meanopt._mean.beam.rollouts import load_prefix, roll_out
from meanopt._mean.beam.top_k import select_best, sort_roughly
from meanopt._mean.beam.workspace import Workspace, backtrack, new_workspace
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial

WORST_GUIDE = 1e300  # The guide of a candidate whose state has no finite price.
# A layer's first batches try every active item. With fewer, more good candidates are missed.
UNPRUNED_BATCHES = 4
MIN_ACTIVE_ITEMS = 24  # Partial expansion leaves about this many items to choose from, or more.
RECENT_DEPTHS = 2  # An item stays active for this many depths after some node took it.


class SweepOptions(NamedTuple):
    """How much of the search tree a sweep looks at."""

    width: int  # The most nodes in a layer.
    expansion_period: int  # Most items are tried at only one depth in this many. 1 tries all at every depth.
    allowed_first: Array  # For each item, whether it may be the first that the sweep places.


@inline
def _choose_active_items(work: Workspace, depth: int, period: int) -> None:
    """Activate the items that some node took lately, and those whose turn it is. A turn comes every `period` depths."""
    for item in range(len(work.active)):
        # The low bits of a Zobrist key serve as the item's random phase.
        has_turn = period == 1 or (work.zobrist_keys[LAST, item] % 65536 + depth) % period == 0
        work.active[item] = has_turn or depth - work.last_selected[item] <= RECENT_DEPTHS


@inline
def _update_min_increase(work: Workspace, item: int, parent_guides: Array, columns: int) -> None:
    """Lower `work.min_increase[item]` to the least rise from a parent's guide to its child's, among the `columns`."""
    increases = read_row(work.child_guides, 0) - read_row(parent_guides, 0)
    columns &= columns_below(increases, work.min_increase[item])
    while columns:
        column = lowest_bit(columns)
        columns &= columns - 1
        increase = work.child_guides[column] - parent_guides[column]
        work.min_increase[item] = min(work.min_increase[item], increase)


@inline
def _select_children(
    arrays: ModelArrays,
    prices: Prices,
    work: Workspace,
    layer: Layer,
    node_count: int,
    band: int,
    halt: Array,
) -> int:
    """Expand a layer, leave its best children at the front of `work.candidates`, and return their number.

    The number is 0 after a halt, or if no active item may come next. If the user's step fails on a candidate, which
    leaves a cost of NaN, only that candidate is returned. The sweep's order then contains the failing step, so that
    scoring the order reports the error to the user.
    """
    candidates, keys = work.candidates, work.zobrist_keys
    width = work.back_pointers.shape[1]
    n = len(work.active)
    count = 0
    cutoff = math.inf
    work.min_increase[:] = math.inf
    for batch in range(-(-node_count // BATCH_SIZE)):
        if is_set(halt):
            return 0
        free_sets = layer.free_sets[batch]
        parent_guides = layer.guides[batch]
        column_count = min(BATCH_SIZE, node_count - batch * BATCH_SIZE)
        free_items = work.free_items[: list_free_items(free_sets, work.free_items)]
        best_guide = parent_guides[0]
        for column in range(column_count):
            best_guide = min(best_guide, parent_guides[column])
        free_prices = sum_over_free(free_sets, free_items, prices.items[band], ALL_COLUMNS)

        for item in free_items:
            if not work.active[item]:
                continue
            # Prune the item if even its least increase so far, on the batch's best node, would miss the cutoff.
            if batch >= UNPRUNED_BATCHES and cutoff < best_guide + work.min_increase[item] < math.inf:
                continue
            eligible = eligible_columns(arrays, free_sets, item)
            if eligible == 0:
                continue

            advance(arrays.stepper, layer.nodes[batch], work.children, item, 0, column_count)
            add_before_costs(arrays, free_sets, free_items, item, work.children, eligible)
            guides = priced_costs(prices, band, work.children) + (free_prices - prices.items[band, item])
            guides += deviation_penalties(prices, band, work.children, layer.pending_changes[batch], item)
            write_row(work.child_guides, 0, guides)
            _update_min_increase(work, item, parent_guides, eligible)

            # Without a cutoff even an infinite guide is accepted, because a layer may have no other candidates. NaN
            # counts as below any cutoff, so a failed step is seen.
            accepted = eligible if cutoff == math.inf else eligible & columns_below(guides, cutoff)
            while accepted:
                column = lowest_bit(accepted)
                accepted &= accepted - 1
                guide = work.child_guides[column]
                code = (batch * BATCH_SIZE + column) * n + item
                if math.isnan(work.children[word_at(COST, column)]):
                    candidates.codes[0] = code
                    return 1
                candidates.guides[count] = guide if abs(guide) < WORST_GUIDE else WORST_GUIDE
                candidates.codes[count] = code
                parent_hash = free_sets[word_at(HASH_ROW, column)]
                candidates.hashes[count] = parent_hash ^ keys[PLACED, item] ^ keys[LAST, item]
                count += 1
            if count > len(candidates.codes) - BATCH_SIZE:  # The next item's candidates might not fit.
                cutoff = select_best(candidates, count, width)
                count = width

    if count > width:
        select_best(candidates, count, width)
        count = width
    sort_roughly(candidates, count)
    return count


@inline
def _build_layer(
    arrays: ModelArrays,
    min_changes: Array,
    work: Workspace,
    layer: Layer,
    next_layer: Layer,
    node_count: int,
    depth: int,
    role: int,
) -> None:
    """Make the first `node_count` candidates the nodes of `next_layer`. Their parents are in `layer`.

    A candidate records only its parent and its item, so the item is appended again here to get the node's state.
    `min_changes` is that of the `DeviationPenalty`. `role` picks the item's hash key: PLACED, or FIRST for the item
    to which a cycle must return.
    """
    n = len(work.active)
    # Clear the last batch, so that its unused columns have no free items and are never expanded.
    next_layer.free_sets[(node_count - 1) // BATCH_SIZE] = 0
    for node in range(node_count):
        code = work.candidates.codes[node]
        parent, item = divmod(code, n)
        parent_batch, parent_column = divmod(parent, BATCH_SIZE)
        batch, column = divmod(node, BATCH_SIZE)
        work.back_pointers[depth, node] = code
        work.last_selected[item] = depth
        next_layer.guides[batch, column] = work.candidates.guides[node]

        free_sets = next_layer.free_sets[batch]
        copy_column(layer.free_sets[parent_batch], parent_column, free_sets, column)
        toggle_free(free_sets, column, item)
        free_sets[word_at(HASH_ROW, column)] ^= work.zobrist_keys[role, item]

        pending_changes = next_layer.pending_changes[batch]
        for variable, change in enumerate(min_changes[item]):
            parent_pending = layer.pending_changes[parent_batch, word_at(variable, parent_column)]
            pending_changes[word_at(variable, column)] = parent_pending - change

        nodes = next_layer.nodes[batch]
        copy_column(layer.nodes[parent_batch], parent_column, nodes, column)
        advance(arrays.stepper, nodes, nodes, item, column, column + 1)
        if len(arrays.before_costs):
            free_items = work.free_items[: list_free_items(free_sets, work.free_items)]
            add_before_costs(arrays, free_sets, free_items, item, nodes, 1 << column)


@inline
def _best_leaf(arrays: ModelArrays, work: Workspace, layer: Layer, node_count: int, partial: Partial) -> int:
    """Finish the last layer's orders with the fixed suffix, and return the node with the least (violation, cost).

    A node on which the user's step fails is returned at once, so that scoring its order reports the error.
    """
    order, lo, hi, cycle = partial
    best_node = 0
    best_violation = best_cost = math.inf
    for batch in range(-(-node_count // BATCH_SIZE)):
        nodes = layer.nodes[batch]
        column_count = min(BATCH_SIZE, node_count - batch * BATCH_SIZE)
        for column in range(column_count):
            if cycle and lo == 0:  # Each node has chosen its own first item.
                backtrack(work, batch * BATCH_SIZE + column, order[:hi])
            work.first_items[column] = order[0]
        roll_out(arrays, nodes, work.children, column_count, order[hi:], work.first_items)
        for column in range(column_count):
            violation, cost = nodes[word_at(VIOLATION, column)], nodes[word_at(COST, column)]
            if math.isnan(cost):
                return batch * BATCH_SIZE + column
            if violation < best_violation or (violation == best_violation and cost < best_cost):
                best_node = batch * BATCH_SIZE + column
                best_violation, best_cost = violation, cost
    return best_node


@cached_kernel
def _sweep(
    arrays: ModelArrays,
    prices: Prices,
    work: Workspace,
    layer: Layer,
    next_layer: Layer,
    partial: Partial,
    expansion_period: int,
    halt: Array,
) -> int:
    """Fill `order[lo:hi]` of `partial` in place. Returns how many slots it filled: all, unless it was halted."""
    order, lo, hi, cycle = partial
    load_prefix(arrays, order, lo, layer.nodes[0], 0)
    for item in order[lo:hi]:
        toggle_free(layer.free_sets[0], 0, item)
    node_count = 1
    depth = 0
    while depth < hi - lo:
        band = prices.band_of_depth[depth]
        child_count = _select_children(arrays, prices, work, layer, node_count, band, halt)
        if child_count:
            role = FIRST if cycle and lo + depth == 0 else PLACED
            min_changes = prices.deviation.min_changes
            _build_layer(arrays, min_changes, work, layer, next_layer, child_count, depth, role)
            layer, next_layer = next_layer, layer
            node_count = child_count
            depth += 1
            period = max(1, min(expansion_period, (hi - lo - depth) // MIN_ACTIVE_ITEMS))
        elif is_set(halt):
            backtrack(work, 0, order[lo : lo + depth])
            return depth
        else:  # Precedences block every active item, so the same depth comes again with all items active.
            period = 1
        _choose_active_items(work, depth, period)
    backtrack(work, _best_leaf(arrays, work, layer, node_count, partial), order[lo:hi])
    return depth


def sweep(model: BeamModel, prices: Prices, partial: Partial, options: SweepOptions, halt: Array) -> Array:
    """Arrange the free items of `partial` by beam search, and return the best whole order.

    After a halt, the order begins with a node of the layer that was reached, and the other items keep their given
    order.
    """
    _, lo, hi, cycle = partial
    min_changes = prices.deviation.min_changes
    layer, next_layer = (new_layer(model, options.width, min_changes.shape[1]) for _ in range(2))
    layer.pending_changes[0, ::BATCH_SIZE] = min_changes[partial.free].sum(axis=0)  # The root's column.
    work = new_workspace(model, options.width, hi - lo)
    work.active[:] = options.allowed_first

    order = partial.order.copy()
    result = Partial(order, lo, hi, cycle)
    filled = _sweep(model.arrays, prices, work, layer, next_layer, result, options.expansion_period, halt)
    if lo + filled < hi:
        order[lo + filled : hi] = partial.free[~np.isin(partial.free, order[lo : lo + filled])]
    return order
