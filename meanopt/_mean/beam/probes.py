"""Measures what prices are fitted to. A step that fails here gives NaN, and never an error."""

import numpy as np

from meanopt._evaluation.batches import COST, VIOLATION, advance, new_batches, word_at
from meanopt._jit.decorators import cached_kernel
from meanopt._jit.intrinsics import is_set
from meanopt._jit.simd import BATCH_SIZE, write_row
from meanopt._mean.beam.course import Course, Track, walk_on, walk_to
from meanopt._mean.beam.guide import Prices, appraise
from meanopt._model.arrays import Array

VECTOR = 8  # Lanes are walked in multiples of this, since a whole vector is quicker than a part of one.


@cached_kernel
def _trace(track: Track, order: Array, slots: Array, rows: Array, block: Array, words: Array) -> None:
    walk_to(track, order, slots[0], block, 0)
    for k in range(len(slots)):
        for item in order[slots[max(k - 1, 0)] : slots[k]]:
            advance(track.stepper, block, block, item, 0, 1)
        for column, row in enumerate(rows):
            words[k, column] = block[word_at(row, 0)]


def trace(course: Course, order: Array, slots: Array, rows: Array) -> Array:
    """Some rows of an order's parts before each of the ascending slots."""
    words = np.empty((len(slots), len(rows)))
    _trace(course.track, order, slots, rows, new_batches(1, course.rows)[0], words)
    return words


@cached_kernel
def _complete(
    track: Track, order: Array, slots: Array, blocks: Array, count: int, firsts: Array, halt: Array
) -> None:
    for k in range(len(slots)):
        if not is_set(halt):
            walk_on(track, blocks[k], blocks[-1], count, order[slots[k] :], firsts)


def nudged_totals(
    course: Course, order: Array, slots: Array, rows: Array, nudges: Array, halt: Array
) -> Array:
    """The order's cost and violation, for each slot and each nudge that is added to some rows before it."""
    states = trace(course, order, slots, np.arange(course.rows))
    blocks, totals = new_batches(len(slots) + 1, course.rows), []
    lanes = blocks[:-1].reshape(len(slots), course.rows, BATCH_SIZE)
    for first in range(0, len(nudges), BATCH_SIZE):
        some = nudges[first : first + BATCH_SIZE]
        lanes[:] = states[..., None]
        lanes[:, rows, : len(some)] += some.T
        count = -(-len(some) // VECTOR) * VECTOR if len(some) > VECTOR // 2 else len(some)
        _complete(course.track, order, slots, blocks, count, np.full(BATCH_SIZE, order[0]), halt)
        totals.append(lanes[:, [COST, VIOLATION], : len(some)])
    return np.concatenate(totals, axis=2).transpose(1, 0, 2)


@cached_kernel
def _try_items(
    track: Track, prices: Prices, blocks: Array, trial: Array, items: Array, values: Array, halt: Array
) -> None:
    for stage in range(len(values)):
        for k, item in enumerate(items[: 0 if is_set(halt) else len(items)]):
            advance(track.stepper, blocks[stage], trial, item, 0, BATCH_SIZE)
            write_row(values[stage, k], 0, appraise(prices, stage, trial))


def try_items(course: Course, prices: Prices, contexts: Array, items: Array, halt: Array) -> Array:
    """Append each item to each lane of each stage's block, and appraise the result."""
    values = np.zeros((len(contexts), len(items), BATCH_SIZE))
    _try_items(course.track, prices, contexts, new_batches(1, course.rows)[0], items.copy(), values, halt)
    return values
