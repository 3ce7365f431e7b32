"""A two-level list, kept in arrays: a tour that can reverse any of its paths in O(√n).

Nodes sit in an array that is cut into segments. Each segment has a reversal bit and a rank, and the tour visits the
segments by rank. A path within one segment is reversed in place. For a longer one, the segments at its two ends are
split, and whole segments are reversed. When there are too many segments, the list is rebuilt.
"""

import math
from typing import NamedTuple

import numpy as np

from meanopt._jit.decorators import cached_kernel, inline, int64, unsigned
from meanopt._model.arrays import Array

# Columns of `TwoLevelList.locations`.
INDEX = 0  # The node's index in `nodes`.
SEGMENT = 1  # The node's segment, or -1 outside the tour, as when a thread improves only one path.

# Columns of `TwoLevelList.segments`.
LO = 0  # The segment is nodes[LO:HI].
HI = 1  # The index after the segment's last node.
REVERSED = 2  # 1 if the tour runs through it from HI - 1 down to LO.
RANK = 3  # The segment's place along the tour, and so its index in `by_rank`.

# Indices into `TwoLevelList.counters`.
N_NODES = 0  # The number of nodes in the tour, which may be fewer than there is room for.
N_SEGMENTS = 1  # The number of segments in use.
SEGMENT_SIZE = 2  # The number of nodes that `load` puts in each segment.

FORWARD = 0  # A direction along the tour. The other is 1.
MIN_SEGMENT_SIZE = 48  # Larger segments are split less often, and take longer to reverse within.
SPARE_SEGMENTS = 48  # Splits add segments. There is room for three times the initial number, plus these.


class TwoLevelList(NamedTuple):
    """A tour as an undirected cycle: a 2-opt move may change which direction is forward."""

    nodes: Array  # The tour's nodes, each segment's together. Segments are not in tour order here.
    locations: Array  # For each node, its INDEX and SEGMENT.
    segments: Array  # For each segment, its LO, HI, REVERSED and RANK.
    by_rank: Array  # The segments, as the tour visits them.
    counters: Array  # N_NODES, N_SEGMENTS and SEGMENT_SIZE.
    scratch: Array  # Holds the tour during a rebuild.


def new_list(n_nodes: int) -> TwoLevelList:
    """An empty list with room for `n_nodes`."""
    segment_size = max(MIN_SEGMENT_SIZE, int(1.5 * math.sqrt(n_nodes)))
    max_segments = 3 * (n_nodes // segment_size) + SPARE_SEGMENTS
    counters = np.zeros(16, np.int64)  # Padded, so that two threads' counters never share a cache line.
    counters[SEGMENT_SIZE] = segment_size
    return TwoLevelList(
        nodes=np.zeros(n_nodes, np.uint32),
        locations=np.zeros((n_nodes, 2), np.int32),
        segments=np.zeros((max_segments, 4), np.int32),
        by_rank=np.zeros(max_segments, np.uint32),
        counters=counters,
        scratch=np.zeros(n_nodes, np.int64),
    )


@cached_kernel
def load(tour: TwoLevelList, nodes: Array) -> None:
    """Make the list the tour through `nodes`, in segments of equal size."""
    n_nodes, segment_size = len(nodes), tour.counters[SEGMENT_SIZE]
    tour.counters[N_NODES] = n_nodes
    tour.counters[N_SEGMENTS] = (n_nodes + segment_size - 1) // segment_size
    for segment in range(tour.counters[N_SEGMENTS]):
        row = tour.segments[segment]
        row[LO] = segment * segment_size
        row[HI] = min(n_nodes, (segment + 1) * segment_size)
        row[REVERSED] = 0
        row[RANK] = segment
        tour.by_rank[segment] = segment
        for index in range(row[LO], row[HI]):
            node = nodes[index]
            tour.nodes[index] = node
            tour.locations[node, INDEX] = index
            tour.locations[node, SEGMENT] = segment


@cached_kernel
def store(tour: TwoLevelList, nodes: Array) -> None:
    """Write the tour out into `nodes`."""
    slot = 0
    for segment in tour.by_rank[: tour.counters[N_SEGMENTS]]:
        lo, hi = tour.segments[segment, LO], tour.segments[segment, HI]
        is_reversed = tour.segments[segment, REVERSED]
        for k in range(hi - lo):
            nodes[slot + k] = tour.nodes[hi - 1 - k if is_reversed else lo + k]
        slot += hi - lo


@inline
def neighbour(tour: TwoLevelList, node: int, direction: int) -> int:
    """The node next to `node` in a `direction`, FORWARD or 1 for backward.

    `1 - 2 * bit` turns a bit into a step of +1 or -1 without a branch.
    """
    segment = unsigned(tour.locations[node, SEGMENT])
    index = tour.locations[node, INDEX] + 1 - 2 * (tour.segments[segment, REVERSED] ^ direction)
    if not tour.segments[segment, LO] <= index < tour.segments[segment, HI]:
        rank = tour.segments[segment, RANK] + 1 - 2 * direction
        n_segments = tour.counters[N_SEGMENTS]
        row = tour.segments[tour.by_rank[0 if rank == n_segments else n_segments - 1 if rank < 0 else rank]]
        index = row[HI] - 1 if row[REVERSED] ^ direction else row[LO]
    return int(int64(tour.nodes[unsigned(index)]))


@inline
def sequence_number(tour: TwoLevelList, node: int) -> int:
    """A number that grows along the tour, from the first node of the segment of rank 0. Only comparisons mean anything.

    It is the segment's rank times 2**32, plus the node's index, or minus the index in a reversed segment.
    """
    segment = unsigned(tour.locations[node, SEGMENT])
    sign = 1 - 2 * tour.segments[segment, REVERSED]
    return (int64(tour.segments[segment, RANK]) << 32) + tour.locations[node, INDEX] * sign


@inline
def between(first: int, middle: int, last: int) -> bool:
    """Whether `middle` lies on the way round the tour from `first` to `last`, inclusive. All are sequence numbers."""
    return first <= middle <= last if first <= last else middle >= first or middle <= last


@inline
def _split_before(tour: TwoLevelList, node: int) -> None:
    """Split a segment so that the tour enters a segment at `node`.

    The smaller half becomes the new segment, because each node of the new segment must be updated.
    """
    new_segment = tour.counters[N_SEGMENTS]
    old, new = tour.segments[tour.locations[node, SEGMENT]], tour.segments[new_segment]
    cut = tour.locations[node, INDEX] + old[REVERSED]
    if cut == old[LO] or cut == old[HI]:
        return
    new_is_upper = old[HI] - cut < cut - old[LO]
    if new_is_upper:
        new[LO], new[HI] = cut, old[HI]
        old[HI] = cut
    else:
        new[LO], new[HI] = old[LO], cut
        old[LO] = cut
    for index in range(new[LO], new[HI]):
        tour.locations[tour.nodes[index], SEGMENT] = new_segment
    rank = old[RANK] + (int(new_is_upper) ^ old[REVERSED])
    for later in range(new_segment, rank, -1):
        tour.by_rank[later] = tour.by_rank[later - 1]
        tour.segments[tour.by_rank[later], RANK] = later
    tour.by_rank[rank] = new_segment
    new[RANK] = rank
    new[REVERSED] = old[REVERSED]
    tour.counters[N_SEGMENTS] += 1


@inline
def _reverse_segments(tour: TwoLevelList, first: int, last: int) -> None:
    """Reverse the path from the node `first` to the node `last`, by making it a run of whole segments."""
    if tour.counters[N_SEGMENTS] + 2 > len(tour.by_rank):  # No room for two splits, so rebuild.
        store(tour, tour.scratch)
        load(tour, tour.scratch[: tour.counters[N_NODES]])
    for node in (first, neighbour(tour, last, FORWARD)):
        _split_before(tour, node)
    n_segments = tour.counters[N_SEGMENTS]
    left = int64(tour.segments[tour.locations[first, SEGMENT], RANK])
    right = int64(tour.segments[tour.locations[last, SEGMENT], RANK])
    count = (right - left) % n_segments + 1
    if 2 * count > n_segments:  # Reversing the rest gives the same cycle.
        left, right = (right + 1) % n_segments, (left - 1) % n_segments
        count = n_segments - count
    for _ in range((count + 1) // 2):
        a, b = tour.by_rank[left], tour.by_rank[right]
        tour.by_rank[left], tour.by_rank[right] = b, a
        tour.segments[a, RANK], tour.segments[b, RANK] = right, left
        tour.segments[a, REVERSED] ^= 1
        tour.segments[b, REVERSED] ^= int(a != b)  # The middle one is reversed only once.
        left = left + 1 if left + 1 < n_segments else 0
        right = right - 1 if right > 0 else n_segments - 1


@inline
def _reverse_within_segment(tour: TwoLevelList, first: int, last: int) -> bool:
    """Reverse the path from `first` to `last` if it lies within one segment. Returns whether it does."""
    locations = tour.locations
    if locations[first, SEGMENT] != locations[last, SEGMENT]:
        return False
    if sequence_number(tour, first) > sequence_number(tour, last):
        return False
    left = min(locations[first, INDEX], locations[last, INDEX])
    right = max(locations[first, INDEX], locations[last, INDEX])
    for k in range((right - left + 1) // 2):
        a, b = tour.nodes[unsigned(left + k)], tour.nodes[unsigned(right - k)]
        tour.nodes[unsigned(left + k)], tour.nodes[unsigned(right - k)] = b, a
        locations[a, INDEX], locations[b, INDEX] = right - k, left + k
    return True


@inline
def flip(tour: TwoLevelList, a: int, b: int, c: int, d: int) -> None:
    """A 2-opt move: replace the edges a-b and c-d, which point the same way, with a-c and b-d."""
    if neighbour(tour, a, FORWARD) != b:
        a, b, c, d = d, c, b, a
    # Reversing either b...c or the rest of the tour, d...a, gives the same cycle, so a path within one segment is
    # preferred. If a is d, the move changes nothing.
    if not (a == d or _reverse_within_segment(tour, b, c) or _reverse_within_segment(tour, d, a)):
        _reverse_segments(tour, b, c)
