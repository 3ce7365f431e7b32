"""Where the compiled beam keeps its *nodes*, the partial orders, and which items they have left."""

from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.batches import new_batches, word_at
from meanopt._jit.decorators import inline, subroutine
from meanopt._jit.simd import BATCH_SIZE, columns_with, lowest_bit, read_row, where, write_row
from meanopt._mean.beam.course import Course, Track
from meanopt._mean.beam.shortlist import BYTES, Shortlist, new_shortlist
from meanopt._model.arrays import Array

KEY, SET = range(2)  # The rows of a block of sets: a hash of the free items, and then a bit for each.


class Front(NamedTuple):
    """The nodes of one depth, in blocks, the most promising first."""

    nodes: Array
    sets: Array
    ahead: Array  # The changes of state that their free items have yet to make.
    guides: Array


class Space(NamedTuple):
    """What one sweep works in. A candidate's *code* is its parent times n, plus its item."""

    entries: Shortlist
    trail: Array  # The code of each node at each depth.
    salts: Array
    rises: Array  # For each item, the least that it has raised a guide at this depth.
    chosen: Array  # The last depth at which some node took it.
    awake: Array  # Whether it is tried at this depth.
    items: Array  # Room for those that are free in some node of a block.
    firsts: Array  # For each lane, the item that a cycle returns to.
    trial: Array  # A block of candidates.
    guides: Array  # Theirs.


def _set_rows(course: Course) -> int:
    return SET + -(-course.layout.names.n // 64)


def new_front(course: Course, width: int, ahead: int) -> Front:
    blocks = -(-width // BATCH_SIZE)
    sets = new_batches(blocks, _set_rows(course), np.int64)
    return Front(new_batches(blocks, course.rows), sets, new_batches(blocks, ahead), new_batches(blocks, 1))


def new_space(course: Course, width: int, m: int) -> Space:
    n = course.layout.names.n
    return Space(
        entries=new_shortlist(width),
        trail=np.empty((m, width), np.int32),
        salts=course.salts,
        rises=np.empty(n),
        chosen=np.full(n, -n),
        awake=np.ones(n, bool),
        items=np.empty(n + 1, np.int64),
        firsts=np.empty(BATCH_SIZE, np.int64),
        trial=new_batches(1, course.rows)[0],
        guides=new_batches(1, 1)[0],
    )


def most_nodes(course: Course, memory: int) -> int:
    """The greatest width whose sweep fits into this many bytes, and whose codes fit into the trail."""
    front = 8 * (course.rows + _set_rows(course) + len(course.floats) + 1)
    each = 2 * front + 4 * len(course.layout.free) + BYTES
    return max(1, min(memory // each, (2**31 - 1) // course.layout.names.n))


@inline
def _free_lanes(sets: Array, item: int) -> int:
    return columns_with(sets, SET + (item >> 6), 1 << (item & 63))


@inline
def toggle(sets: Array, lane: int, item: int) -> None:
    sets[word_at(SET + (item >> 6), lane)] ^= 1 << (item & 63)


@inline
def ready_lanes(track: Track, sets: Array, item: int) -> int:
    """A bit for each lane in which the item is free, and nothing that must come before it."""
    lanes = _free_lanes(sets, item)
    for k in range(track.first[item], track.first[item + 1]):
        lanes &= ~_free_lanes(sets, track.earlier[k])
        if not lanes:
            break
    return lanes


@subroutine
def list_free(sets: Array, items: Array) -> int:
    """Write down the items that are free in any lane, and return how many."""
    found = 0
    for word in range(len(sets) // BATCH_SIZE - SET):
        union = 0
        for lane in range(BATCH_SIZE):
            union |= sets[word_at(SET + word, lane)]
        while union:
            items[found], union = 64 * word + lowest_bit(union), union & (union - 1)
            found += 1
    return found


@inline
def sum_free(sets: Array, items: Array, values: Array, lanes: int) -> Any:
    """A row with the sum of the values of each lane's free items, and 0 outside these lanes."""
    sums = where(0, 0.0)
    for item in items:
        sums += where(lanes & _free_lanes(sets, item), values[item])
    return sums


@inline
def add_pairs(track: Track, sets: Array, items: Array, item: int, block: Array, lanes: int) -> None:
    """Costs between pairs count by what placing an item does to their exact mean."""
    for row in range(len(track.pairs)):
        write_row(block, row, read_row(block, row) + sum_free(sets, items, track.pairs[row, item], lanes))


@subroutine
def read_trail(space: Space, node: int, items: Array) -> None:
    """Write down the items of a node whose depth is their number."""
    for depth in range(len(items) - 1, -1, -1):
        node, items[depth] = divmod(space.trail[depth, node], len(space.rises))
