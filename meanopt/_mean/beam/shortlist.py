"""Keeps the best of a stream of candidates, without sorting them."""

import math
from typing import NamedTuple

import numpy as np

from meanopt._jit.decorators import inline, subroutine, unsigned
from meanopt._jit.simd import BATCH_SIZE
from meanopt._model.arrays import Array

SLACK = 2  # Room for this many times the width. More trims less often, but learns the cutoff later.
BYTES = SLACK * (3 * 8 + 4 * 4)  # For each unit of width.


class Shortlist(NamedTuple):
    guides: Array
    codes: Array  # Which candidate it is.
    keys: Array  # Equal for rivals: candidates that leave the same choices open.
    table: Array  # A hash table from keys to places.


def new_shortlist(width: int) -> Shortlist:
    room = SLACK * width + BATCH_SIZE
    codes, keys = np.empty((2, room), np.int64)
    return Shortlist(np.empty(room), codes, keys, np.empty(4 * room, np.int32))


@inline
def _swap(entries: Shortlist, i: int, j: int) -> None:
    a, b = unsigned(i), unsigned(j)
    guides, codes, keys, _ = entries
    guides[a], guides[b] = guides[b], guides[a]
    codes[a], codes[b] = codes[b], codes[a]
    keys[a], keys[b] = keys[b], keys[a]


@inline
def _move_ahead(entries: Shortlist, lo: int, hi: int, pivot: float, ties: bool) -> int:
    """Put guides below the pivot first, and return where they end. It has no branch to mispredict."""
    for k in range(lo, hi):
        guide = entries.guides[unsigned(k)]
        _swap(entries, k, lo)
        lo += (guide < pivot) | (ties & (guide == pivot))
    return lo


@subroutine
def split(entries: Shortlist, lo: int, hi: int, cut: int) -> None:
    """Arrange a stretch so that no guide before `cut` is above one from `cut` on."""
    while lo < cut < hi:
        quarter = (hi - lo) // 4
        a, b, c = (
            entries.guides[lo + quarter],
            entries.guides[(lo + hi) // 2],
            entries.guides[hi - 1 - quarter],
        )
        pivot = max(min(a, b), min(max(a, b), c))
        middle = _move_ahead(entries, lo, hi, pivot, False)
        if middle == lo:
            lo = _move_ahead(entries, lo, hi, pivot, True)
        elif middle < cut:
            lo = middle
        else:
            hi = middle


@subroutine
def _rivals_last(entries: Shortlist, size: int) -> int:
    """Put the best candidate of each key first, and return how many those are."""
    slots = 1
    while slots < 2 * size:
        slots *= 2
    entries.table[:slots] = -1
    kept = 0
    for k in range(size):
        key = entries.keys[k]
        slot = key & (slots - 1)
        while entries.table[slot] >= 0 and entries.keys[entries.table[slot]] != key:
            slot = (slot + 1) & (slots - 1)
        rival = entries.table[slot]
        if rival < 0:
            entries.table[slot] = kept
            _swap(entries, k, kept)
            kept += 1
        elif entries.guides[k] < entries.guides[rival]:
            _swap(entries, k, rival)
    return kept


@subroutine
def trim(entries: Shortlist, size: int, width: int) -> float:
    """Put the `width` best first, and return the guide that a later candidate must beat.

    A candidate with a better rival stays only if there is room to spare.
    """
    distinct = _rivals_last(entries, size)
    if distinct < width:
        split(entries, distinct, size, width)
        return math.inf
    split(entries, 0, distinct, width)
    cutoff = -math.inf
    for guide in entries.guides[:width]:
        cutoff = max(cutoff, guide)
    return cutoff


@subroutine
def grade(entries: Shortlist, size: int) -> None:
    """Sort roughly: halve the list, and its better half again, down to one block."""
    blocks = -(-size // BATCH_SIZE)
    while blocks > 1:
        blocks //= 2
        split(entries, 0, size, blocks * BATCH_SIZE)
        size = blocks * BATCH_SIZE
