"""Top-k selection with dominance: keeps the best of a stream of candidates, without sorting them.

A *candidate* is a prefix of an order that may enter the beam search's next layer. Its *guide* is its estimated total
cost, so lower is better. A candidate is *dominated* if another has the same items, the same last item and a lower
guide. The search appends candidates to a buffer. Whenever the buffer is full, `select_best` cuts it down to the beam's
width, and gives a cutoff that later candidates must beat to be appended at all.
"""

import math
from typing import NamedTuple

import numpy as np

from meanopt._jit.decorators import inline, subroutine, unsigned
from meanopt._jit.simd import BATCH_SIZE
from meanopt._model.arrays import Array

# The buffer holds this many times the beam's width. A larger one is cut less often, but learns the cutoff later.
BUFFER_FACTOR = 2
BUCKETS_PER_ENTRY = 4  # Enough for a hash table that is at most half full, and whose size is a power of two.
BYTES_PER_WIDTH = BUFFER_FACTOR * (3 * 8 + BUCKETS_PER_ENTRY * 4)  # Three 8-byte fields, and 4-byte buckets.


class Candidates(NamedTuple):
    """The buffer. The first three fields have an entry for each candidate, and the caller keeps their count."""

    guides: Array  # The key by which candidates are ranked.
    codes: Array  # The index of its parent node times the number of items, plus the item appended.
    hashes: Array  # Equal for candidates with the same items and the same last item.
    buckets: Array  # Room for a hash table, with linear probing, from hashes to indices in the buffer.


def new_candidates(width: int) -> Candidates:
    """An empty buffer for a beam of this width, with room for one more batch of candidates before each cut."""
    capacity = BUFFER_FACTOR * width + BATCH_SIZE
    codes, hashes = np.empty((2, capacity), np.int64)
    return Candidates(np.empty(capacity), codes, hashes, np.empty(BUCKETS_PER_ENTRY * capacity, np.int32))


@inline
def _swap(candidates: Candidates, i: int, j: int) -> None:
    a, b = unsigned(i), unsigned(j)
    guides, codes, hashes, _ = candidates
    guides[a], guides[b] = guides[b], guides[a]
    codes[a], codes[b] = codes[b], codes[a]
    hashes[a], hashes[b] = hashes[b], hashes[a]


@inline
def _partition(candidates: Candidates, lo: int, hi: int, pivot: float, with_ties: bool) -> int:
    """Move the guides below the pivot, or `with_ties` up to it, to the front of a range. Returns where they end."""
    # The loop always swaps, and adds a truth value to `lo`, so that there is no branch to mispredict.
    for k in range(lo, hi):
        guide = candidates.guides[unsigned(k)]
        _swap(candidates, k, lo)
        lo += (guide < pivot) | (with_ties & (guide == pivot))
    return lo


@subroutine
def _quickselect(candidates: Candidates, lo: int, hi: int, cut: int) -> None:
    """Arrange the range from `lo` up to `hi` so that no guide before `cut` is above one from `cut` on."""
    while lo < cut < hi:
        quarter = (hi - lo) // 4
        a = candidates.guides[lo + quarter]
        b = candidates.guides[(lo + hi) // 2]
        c = candidates.guides[hi - 1 - quarter]
        pivot = max(min(a, b), min(max(a, b), c))  # The median of the three.
        middle = _partition(candidates, lo, hi, pivot, False)
        if middle == lo:  # The pivot is the least guide, so only its ties can be set aside.
            lo = _partition(candidates, lo, hi, pivot, True)
        elif middle < cut:
            lo = middle
        else:
            hi = middle


@subroutine
def _move_dominated_last(candidates: Candidates, count: int) -> int:
    """Move the best candidate of each hash to the front, and return the number of these undominated candidates."""
    buckets = candidates.buckets
    bucket_count = 1
    while bucket_count < 2 * count:
        bucket_count *= 2
    buckets[:bucket_count] = -1
    undominated = 0
    for k in range(count):
        node_hash = candidates.hashes[k]
        bucket = node_hash & (bucket_count - 1)
        while buckets[bucket] >= 0 and candidates.hashes[buckets[bucket]] != node_hash:
            bucket = (bucket + 1) & (bucket_count - 1)
        incumbent = buckets[bucket]
        if incumbent < 0:
            buckets[bucket] = undominated
            _swap(candidates, k, undominated)
            undominated += 1
        elif candidates.guides[k] < candidates.guides[incumbent]:
            _swap(candidates, k, incumbent)
    return undominated


@subroutine
def select_best(candidates: Candidates, count: int, width: int) -> float:
    """Move the `width` best of `count` candidates to the front, and return the guide that a later one must beat.

    A dominated candidate may differ in its state, such as its machines' clocks, and so still lead to the better order.
    It therefore stays if there is room to spare, which makes a wide enough beam exact. The cutoff is then infinite.
    """
    undominated = _move_dominated_last(candidates, count)
    if undominated < width:
        _quickselect(candidates, undominated, count, width)
        return math.inf
    _quickselect(candidates, 0, undominated, width)
    cutoff = -math.inf
    for guide in candidates.guides[:width]:
        cutoff = max(cutoff, guide)
    return cutoff


@subroutine
def sort_roughly(candidates: Candidates, count: int) -> None:
    """Put the better half of the candidates first, then the better half of those, and so on down to `BATCH_SIZE`.

    The search then expands the best nodes first, and soon has a tight cutoff.
    """
    batch_count = -(-count // BATCH_SIZE)
    while batch_count > 1:
        batch_count //= 2
        _quickselect(candidates, 0, count, batch_count * BATCH_SIZE)
        count = batch_count * BATCH_SIZE
