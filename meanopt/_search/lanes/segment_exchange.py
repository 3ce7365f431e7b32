"""Local search within a lane: exchanges two neighbouring segments wherever the arc costs say that this pays.

This is the one 3-opt move that reverses nothing. With asymmetric costs, such as setups, an item seldom fits into a
lane as it stands, but does once the lane is rearranged. The lane is taken as a ring through its ends.

Only exchanges that cut an arc that is new in this round are tried, much as with Bentley's don't-look bits.
"""

from meanopt._jit.decorators import inline, subroutine, unsigned
from meanopt._model.arrays import Array
from meanopt._search.lanes.edits import read_journal, refresh_lane
from meanopt._search.lanes.workspace import Workspace

LONGEST_LANE = 60  # Lanes with more items are skipped, as each new arc takes quadratic time.
# A new arc is charged the square of its lane's size over this, in steps. That is about half its true time, so that
# exchanges are drawn more often than their gains alone would earn.
CUT_PAIRS_PER_STEP = 8
LEAST_GAIN = 1e-5  # As a share of the first arc that is cut. A smaller gain may be rounding error.


@inline
def _arc(arc_costs: Array, end_arcs: Array, tail: int, head: int) -> float:
    """The cost of an arc of the ring, on which -1 stands for the lane's ends."""
    if tail < 0 or head < 0:
        return end_arcs[0, unsigned(head)] if tail < 0 else end_arcs[1, unsigned(tail)]
    return arc_costs[unsigned(tail), unsigned(head)]


@inline
def _best_cuts(
    arc_costs: Array, end_arcs: Array, ring: Array, arcs: Array, size: int, i: int
) -> tuple[int, int]:
    """If the ring is cut after place i, the places j and k after which to cut it too, or (0, 0) if nothing gains."""
    most, cuts = LEAST_GAIN * abs(arcs[i]), (0, 0)
    tail_i, head_i = ring[unsigned(i)], ring[unsigned(i + 1)]
    for j in range(i + 1, i + size - 1):
        tail_j, head_j = ring[unsigned(j)], ring[unsigned(j + 1)]
        gain = arcs[unsigned(i)] + arcs[unsigned(j)] - _arc(arc_costs, end_arcs, tail_i, head_j)
        for k in range(j + 1, i + size):
            total = gain + arcs[unsigned(k)] - _arc(arc_costs, end_arcs, tail_j, ring[unsigned(k + 1)])
            total -= _arc(arc_costs, end_arcs, ring[unsigned(k)], head_i)
            if total > most:
                most, cuts = total, (j, k)
    return cuts


@inline
def _write_ring(ws: Workspace, index: int, arc_costs: Array, end_arcs: Array) -> None:
    """Write a lane's ring and its arcs twice over, so that no index has to wrap."""
    ring, arcs, size = ws.ring, ws.ring_arcs, ws.lanes[index].count + 1
    ring[0] = ring[size] = -1
    for slot in range(1, size):
        ring[slot] = ring[size + slot] = ws.stops[index, slot]
    for slot in range(size):
        arcs[slot] = arcs[size + slot] = _arc(arc_costs, end_arcs, ring[slot], ring[slot + 1])


@inline
def _note_old_arcs(ws: Workspace, size: int, saved: Array) -> None:
    """Set `old_successor` by the items that the lane had before this round. A newcomer gets itself."""
    ring, successor = ws.ring, ws.old_successor
    for place in range(size):
        successor[ring[place]] = ring[place]
    tail = -1
    for head in saved:
        successor[tail], tail = head, head
    successor[tail] = -1


@subroutine
def _improve_lane(ws: Workspace, index: int, saved: Array) -> None:
    """Go round the ring, and make the best exchange at each new arc, until a whole turn finds none."""
    lane, ring, stops = ws.lanes[index], ws.ring, ws.stops[index]
    if not 1 < lane.count <= LONGEST_LANE or ws.types[lane.type].has_precedences:
        return
    arc_costs, end_arcs, size = (
        ws.arc_costs[ws.types[lane.type].table],
        ws.end_arcs[lane.type],
        lane.count + 1,
    )
    _write_ring(ws, index, arc_costs, end_arcs)
    _note_old_arcs(ws, size, saved)
    i = places_without_gain = exchanges = 0
    first_changed = size
    while places_without_gain < size and exchanges < size:
        j = k = 0
        if ws.old_successor[ring[i]] != ring[i + 1]:
            ws.old_successor[ring[i]] = ring[i + 1]
            ws.search[0].work += size * size // CUT_PAIRS_PER_STEP
            j, k = _best_cuts(arc_costs, end_arcs, ring, ws.ring_arcs, size, i)
        if j:
            a, b, c = (i, j, k) if k < size else (k - size, i, j) if j < size else (j - size, k - size, i)
            for slot in range(a + 1, c + 1):
                stops[slot] = ring[slot + b - a if slot + b - a <= c else slot + b - c]
            _write_ring(ws, index, arc_costs, end_arcs)
            first_changed = min(first_changed, a + 1)
            places_without_gain = 0
            exchanges += 1
        i = i + 1 if i + 1 < size else 0
        places_without_gain += 1
    if exchanges:
        refresh_lane(ws, index, lane.count, first_changed)


@inline
def improve_changed_lanes(ws: Workspace) -> None:
    """Improve each lane that this round has changed."""
    at = 0
    while at < ws.search[0].journal_length:
        index, old_items, at = read_journal(ws, at)
        _improve_lane(ws, index, old_items)
