"""A tour that reverses any part of itself in O(√n).

Nodes sit in an array that is cut into segments. Each segment has a direction and a rank, and the tour
visits the segments by rank. A long reversal cuts at its two ends and turns whole segments around. When
there are too many, the array is written out afresh.
"""

import math
from typing import NamedTuple

import numpy as np

from meanopt._jit.decorators import cached_kernel, inline, int64, unsigned
from meanopt._model.arrays import Array

LO, HI, FLIPPED, RANK = range(4)  # Columns of `segments`.
NODES, SEGMENTS, WIDTH = range(3)  # Entries of `counts`.


class Ring(NamedTuple):
    nodes: Array
    places: Array  # For each node: its index in `nodes`, and its segment, which is -1 outside the tour.
    segments: Array
    ranked: Array
    counts: Array
    spare: Array


def new_ring(n: int) -> Ring:
    width = max(48, int(1.5 * math.sqrt(n)))
    most = 3 * (n // width) + 48
    nodes, places = np.zeros(n, np.uint32), np.zeros((n, 2), np.int32)
    counts = np.array([0, 0, width] + [0] * 13)
    return Ring(
        nodes, places, np.zeros((most, 4), np.int32), np.zeros(most, np.uint32), counts, np.zeros(n, np.int64)
    )


@cached_kernel
def load(ring: Ring, tour: Array) -> None:
    size, width = len(tour), ring.counts[WIDTH]
    ring.counts[NODES], ring.counts[SEGMENTS] = size, (size + width - 1) // width
    for segment in range(ring.counts[SEGMENTS]):
        row = ring.segments[segment]
        row[LO], row[HI], row[FLIPPED], row[RANK] = (
            segment * width,
            min(size, (segment + 1) * width),
            0,
            segment,
        )
        ring.ranked[segment] = segment
        for place in range(row[LO], row[HI]):
            node = tour[place]
            ring.nodes[place], ring.places[node, 0], ring.places[node, 1] = node, place, segment


@cached_kernel
def store(ring: Ring, tour: Array) -> None:
    at = 0
    for segment in ring.ranked[: ring.counts[SEGMENTS]]:
        lo, hi, flipped = (
            ring.segments[segment, LO],
            ring.segments[segment, HI],
            ring.segments[segment, FLIPPED],
        )
        for k in range(hi - lo):
            tour[at + k] = ring.nodes[hi - 1 - k if flipped else lo + k]
        at += hi - lo


@inline
def neighbour(ring: Ring, node: int, back: int) -> int:
    """The next node, or with `back` = 1 the one before."""
    segment = unsigned(ring.places[node, 1])
    place = ring.places[node, 0] + 1 - 2 * (ring.segments[segment, FLIPPED] ^ back)
    if not ring.segments[segment, LO] <= place < ring.segments[segment, HI]:
        rank = ring.segments[segment, RANK] + 1 - 2 * back
        total = ring.counts[SEGMENTS]
        row = ring.segments[ring.ranked[0 if rank == total else total - 1 if rank < 0 else rank]]
        place = row[HI] - 1 if row[FLIPPED] ^ back else row[LO]
    return int(int64(ring.nodes[unsigned(place)]))


@inline
def key(ring: Ring, node: int) -> int:
    """A number that grows along the tour."""
    segment = unsigned(ring.places[node, 1])
    return (int64(ring.segments[segment, RANK]) << 32) + ring.places[node, 0] * (
        1 - 2 * ring.segments[segment, FLIPPED]
    )


@inline
def between(first: int, middle: int, last: int) -> bool:
    """Whether, by their keys, `middle` lies on the way from `first` to `last`, both included."""
    return first <= middle <= last if first <= last else middle >= first or middle <= last


@inline
def _cut_before(ring: Ring, node: int) -> None:
    """Make `node` the first of a segment. The smaller part gets the new number."""
    row, new = ring.segments[ring.places[node, 1]], ring.counts[SEGMENTS]
    cut, part = ring.places[node, 0] + row[FLIPPED], ring.segments[new]
    if cut == row[LO] or cut == row[HI]:
        return
    upper = row[HI] - cut < cut - row[LO]
    if upper:
        part[LO], part[HI], row[HI] = cut, row[HI], cut
    else:
        part[LO], part[HI], row[LO] = row[LO], cut, cut
    for place in range(part[LO], part[HI]):
        ring.places[ring.nodes[place], 1] = new
    rank = row[RANK] + (int(upper) ^ row[FLIPPED])
    for later in range(new, rank, -1):
        ring.ranked[later] = ring.ranked[later - 1]
        ring.segments[ring.ranked[later], RANK] = later
    ring.ranked[rank], part[RANK], part[FLIPPED] = new, rank, row[FLIPPED]
    ring.counts[SEGMENTS] += 1


@inline
def _turn_segments(ring: Ring, first: int, last: int) -> None:
    if ring.counts[SEGMENTS] + 2 > len(ring.ranked):
        store(ring, ring.spare)
        load(ring, ring.spare[: ring.counts[NODES]])
    for node in (first, neighbour(ring, last, 0)):
        _cut_before(ring, node)
    total = ring.counts[SEGMENTS]
    left = int64(ring.segments[ring.places[first, 1], RANK])
    right = int64(ring.segments[ring.places[last, 1], RANK])
    count = (right - left) % total + 1
    if 2 * count > total:  # Turning the rest gives the same cycle.
        left, right, count = (right + 1) % total, (left - 1) % total, total - count
    for _ in range((count + 1) // 2):
        a, b = ring.ranked[left], ring.ranked[right]
        ring.ranked[left], ring.ranked[right] = b, a
        ring.segments[a, RANK], ring.segments[b, RANK] = right, left
        ring.segments[a, FLIPPED] ^= 1
        ring.segments[b, FLIPPED] ^= int(a != b)
        left, right = left + 1 if left + 1 < total else 0, right - 1 if right > 0 else total - 1


@inline
def _inside(ring: Ring, first: int, last: int) -> bool:
    """Reverse from `first` to `last` if both lie in one segment, in that order."""
    if ring.places[first, 1] != ring.places[last, 1] or key(ring, first) > key(ring, last):
        return False
    left, right = (
        min(ring.places[first, 0], ring.places[last, 0]),
        max(ring.places[first, 0], ring.places[last, 0]),
    )
    for k in range((right - left + 1) // 2):
        a, b = ring.nodes[unsigned(left + k)], ring.nodes[unsigned(right - k)]
        ring.nodes[unsigned(left + k)], ring.nodes[unsigned(right - k)] = b, a
        ring.places[a, 0], ring.places[b, 0] = right - k, left + k
    return True


@inline
def exchange(ring: Ring, a: int, b: int, c: int, d: int) -> None:
    """Replace the edges a-b and c-d, which point the same way, with a-c and b-d."""
    if neighbour(ring, a, 0) != b:
        a, b, c, d = d, c, b, a
    if not (a == d or _inside(ring, b, c) or _inside(ring, d, a)):
        _turn_segments(ring, b, c)
