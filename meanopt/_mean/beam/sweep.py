"""The compiled beam: fills the open slots one by one, and keeps the partial orders with the least guide."""

import math
from typing import NamedTuple

import numpy as np

from meanopt._evaluation.batches import COST, VIOLATION, advance, copy_column, word_at
from meanopt._jit.decorators import cached_kernel, inline
from meanopt._jit.intrinsics import is_set
from meanopt._jit.simd import BATCH_SIZE, columns_below, lowest_bit, read_row, write_row
from meanopt._mean.beam.course import FIRST, FREE, LAST, Course, Track, walk_on, walk_to
from meanopt._mean.beam.guide import Prices, appraise, straying
from meanopt._mean.beam.nodes import (
    KEY,
    Front,
    Space,
    add_pairs,
    list_free,
    new_front,
    new_space,
    read_trail,
    ready_lanes,
    sum_free,
    toggle,
)
from meanopt._mean.beam.shortlist import grade, trim
from meanopt._model.arrays import Array
from meanopt._model.layout import Partial

LARGEST = 1e300  # The guide of a candidate whose state has no finite price.
SCOUTS = 4  # Blocks that try every item. With fewer, good candidates are skipped more often.
FEWEST_AWAKE = 24  # Thinning leaves about this many items to choose from, or more.
FAVOURED = 2  # For this many depths after some node took an item, thinning spares it.


class Scope(NamedTuple):
    """How much a sweep looks at."""

    width: int
    thinning: int  # Most items are tried at only one depth in this many.
    openers: Array  # For each item, whether it may take the first open slot.


@inline
def _wake(space: Space, depth: int, period: int) -> None:
    for item in range(len(space.awake)):
        its_turn = period == 1 or (space.salts[LAST, item] % 65536 + depth) % period == 0
        space.awake[item] = its_turn or depth - space.chosen[item] <= FAVOURED


@inline
def _note_rise(space: Space, item: int, parents: Array, lanes: int) -> None:
    lanes &= columns_below(read_row(space.guides, 0) - read_row(parents, 0), space.rises[item])
    while lanes:
        lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
        space.rises[item] = min(space.rises[item], space.guides[lane] - parents[lane])


@inline
def _shortlist(
    track: Track, prices: Prices, space: Space, front: Front, count: int, stage: int, halt: Array
) -> int:
    """List the best children of a front, and return how many.

    An item is not tried in a block where even its least rise so far would miss the cutoff. If a step fails, its
    candidate is the only one, so that the order that comes out shows the fault.
    """
    entries, width, n = space.entries, space.trail.shape[1], len(space.rises)
    size, cutoff = 0, math.inf
    space.rises[:] = math.inf
    for block in range(-(-count // BATCH_SIZE)):
        if is_set(halt):
            return 0
        sets, parents, lanes = (
            front.sets[block],
            front.guides[block],
            min(BATCH_SIZE, count - block * BATCH_SIZE),
        )
        items, best = space.items[: list_free(sets, space.items)], parents[0]
        for lane in range(lanes):
            best = min(best, parents[lane])
        held = sum_free(sets, items, prices.items[stage], -1)
        for item in items:
            if not space.awake[item] or (block >= SCOUTS and cutoff < best + space.rises[item] < math.inf):
                continue
            ready = ready_lanes(track, sets, item)
            if ready == 0:
                continue
            advance(track.stepper, front.nodes[block], space.trial, item, 0, lanes)
            add_pairs(track, sets, items, item, space.trial, ready)
            guides = appraise(prices, stage, space.trial) + (held - prices.items[stage, item])
            guides += straying(prices, stage, space.trial, front.ahead[block], item)
            write_row(space.guides, 0, guides)
            _note_rise(space, item, parents, ready)
            hits = ready & columns_below(guides, cutoff)
            while hits:
                lane, hits = lowest_bit(hits), hits & (hits - 1)
                guide, code = space.guides[lane], (block * BATCH_SIZE + lane) * n + item
                if math.isnan(space.trial[word_at(COST, lane)]):
                    entries.codes[0] = code
                    return 1
                entries.guides[size], entries.codes[size] = guide if abs(guide) < LARGEST else LARGEST, code
                entries.keys[size] = (
                    sets[word_at(KEY, lane)] ^ space.salts[FREE, item] ^ space.salts[LAST, item]
                )
                size += 1
            if size > len(entries.codes) - BATCH_SIZE:
                cutoff, size = trim(entries, size, width), width
    if size > width:
        trim(entries, size, width)
    grade(entries, min(size, width))
    return min(size, width)


@inline
def _grow(
    track: Track, changes: Array, space: Space, front: Front, after: Front, count: int, depth: int, role: int
) -> None:
    """Turn the listed candidates into nodes."""
    after.sets[(count - 1) // BATCH_SIZE] = 0
    for node in range(count):
        space.trail[depth, node] = code = space.entries.codes[node]
        parent, item = divmod(code, len(space.rises))
        (source, place), (block, lane) = divmod(parent, BATCH_SIZE), divmod(node, BATCH_SIZE)
        nodes, sets, ahead = after.nodes[block], after.sets[block], after.ahead[block]
        copy_column(front.nodes[source], place, nodes, lane)
        copy_column(front.sets[source], place, sets, lane)
        for k, change in enumerate(changes[item]):
            ahead[word_at(k, lane)] = front.ahead[source, word_at(k, place)] - change
        toggle(sets, lane, item)
        sets[word_at(KEY, lane)] ^= space.salts[role, item]
        after.guides[block, lane], space.chosen[item] = space.entries.guides[node], depth
        advance(track.stepper, nodes, nodes, item, lane, lane + 1)
        if len(track.pairs):
            add_pairs(track, sets, space.items[: list_free(sets, space.items)], item, nodes, 1 << lane)


@inline
def _best_ending(track: Track, space: Space, front: Front, count: int, partial: Partial) -> int:
    """The node whose whole order is best, or one whose last steps fail."""
    order, lo, hi, cycle = partial
    best, least = 0, (math.inf, math.inf)
    for block in range(-(-count // BATCH_SIZE)):
        nodes, lanes = front.nodes[block], min(BATCH_SIZE, count - block * BATCH_SIZE)
        for lane in range(lanes):
            if cycle and lo == 0:
                read_trail(space, block * BATCH_SIZE + lane, order[:hi])
            space.firsts[lane] = order[0]
        walk_on(track, nodes, space.trial, lanes, order[hi:], space.firsts)
        for lane in range(lanes):
            score = nodes[word_at(VIOLATION, lane)], nodes[word_at(COST, lane)]
            if math.isnan(score[1]):
                return block * BATCH_SIZE + lane
            if score[0] < least[0] or (score[0] == least[0] and score[1] < least[1]):
                best, least = block * BATCH_SIZE + lane, score
    return best


@cached_kernel
def _sweep(
    track: Track,
    prices: Prices,
    space: Space,
    front: Front,
    after: Front,
    partial: Partial,
    thinning: int,
    halt: Array,
) -> int:
    """Fill the open slots of the order. Returns how many were filled before a halt."""
    order, lo, hi, cycle = partial
    walk_to(track, order, lo, front.nodes[0], 0)
    for item in order[lo:hi]:
        toggle(front.sets[0], 0, item)
    count, depth = 1, 0
    while depth < hi - lo:
        listed = _shortlist(track, prices, space, front, count, prices.stages[depth], halt)
        if listed:
            role = FIRST if cycle and lo + depth == 0 else FREE
            _grow(track, prices.bend.changes, space, front, after, listed, depth, role)
            front, after, count, depth = after, front, listed, depth + 1
        elif is_set(halt):
            read_trail(space, 0, order[lo : lo + depth])
            return depth
        # If precedences left nothing to choose from, the same depth comes again with every item awake.
        _wake(space, depth, max(1, min(thinning, (hi - lo - depth) // FEWEST_AWAKE)) if listed else 1)
    read_trail(space, _best_ending(track, space, front, count, partial), order[lo:hi])
    return depth


def sweep(course: Course, prices: Prices, partial: Partial, scope: Scope, halt: Array) -> Array:
    """The best order that a beam finds. After a halt, the slots that are left keep their given order."""
    (given, lo, hi, cycle), changes = partial, prices.bend.changes
    front, after = (new_front(course, scope.width, changes.shape[1]) for _ in range(2))
    front.ahead[0, ::BATCH_SIZE] = changes[partial.free].sum(axis=0)
    space, order = new_space(course, scope.width, hi - lo), given.copy()
    space.awake[:] = scope.openers
    slot = lo + _sweep(
        course.track, prices, space, front, after, Partial(order, lo, hi, cycle), scope.thinning, halt
    )
    if slot < hi:
        order[slot:hi] = partial.free[~np.isin(partial.free, order[lo:slot])]
    return order
