"""Local search within a lane: exchanges two neighbouring segments wherever the arc costs say that this pays.

This is the one 3-opt move that reverses nothing. With asymmetric costs, such as setups, an item seldom fits into a
lane as it stands, but does once the lane is rearranged. The lane is taken as a ring through its ends.
"""

from meanopt._jit.decorators import inline, subroutine, unsigned
from meanopt._model.arrays import Array
from meanopt._search.lanes.edits import read_journal, refresh_lane
from meanopt._search.lanes.workspace import Workspace

LONGEST_LANE = 60  # Items. Each pass takes the square of their number.
LEAST_GAIN = 1e-5  # As a share of the arc given up. Less may be rounding.


@inline
def _best_cuts(arc_costs: Array, ring: Array, arcs: Array, size: int, i: int) -> tuple[int, int]:
    """If the ring is cut after place i, the places j and k after which to cut it too, or (0, 0) if nothing gains.

    As in Lin and Kernighan's search, the first new arc must already gain.
    """
    most, cuts = LEAST_GAIN * abs(arcs[i]), (0, 0)
    out_of_i, after_i = arc_costs[unsigned(ring[i])], unsigned(ring[i + 1])
    for j in range(i + 1, i + size - 1):
        gain = arcs[unsigned(i)] - out_of_i[unsigned(ring[unsigned(j + 1)])]
        if gain > 0:
            out_of_j, gain = arc_costs[unsigned(ring[unsigned(j)])], gain + arcs[unsigned(j)]
            for k in range(j + 1, i + size):
                total = gain - out_of_j[unsigned(ring[unsigned(k + 1)])] + arcs[unsigned(k)]
                total -= arc_costs[unsigned(ring[unsigned(k)]), after_i]
                if total > most:
                    most, cuts = total, (j, k)
    return cuts


@inline
def _write_ring(ws: Workspace, index: int, arc_costs: Array) -> None:
    """Write a lane's ring and its arcs twice over, so that no index has to wrap."""
    ring, arcs, size = ws.ring, ws.ring_arcs, ws.lanes[index].count + 1
    ring[0] = ring[size] = len(ws.items)
    for slot in range(1, size):
        ring[slot] = ring[size + slot] = ws.stops[index, slot]
    for slot in range(size):
        arcs[slot] = arcs[size + slot] = arc_costs[ring[slot], ring[slot + 1]]


@subroutine
def _improve_lane(ws: Workspace, index: int) -> None:
    """Go round the ring, and make the best exchange at each place, until a whole turn finds none."""
    lane, ring, stops = ws.lanes[index], ws.ring, ws.stops[index]
    if not 1 < lane.count <= LONGEST_LANE or ws.types[lane.type].has_precedences:
        return
    arc_costs, size = ws.arc_costs[lane.type], lane.count + 1
    _write_ring(ws, index, arc_costs)
    i = places_without_gain = exchanges = 0
    first_changed = size
    while places_without_gain < size and exchanges < size:
        j, k = _best_cuts(arc_costs, ring, ws.ring_arcs, size, i)
        if j:
            a, b, c = (i, j, k) if k < size else (k - size, i, j) if j < size else (j - size, k - size, i)
            for slot in range(a + 1, c + 1):
                stops[slot] = ring[slot + b - a if slot + b - a <= c else slot + b - c]
            _write_ring(ws, index, arc_costs)
            first_changed = min(first_changed, a + 1)
            places_without_gain = 0
            exchanges += 1
        i = i + 1 if i + 1 < size else 0
        places_without_gain += 1
    if exchanges:
        refresh_lane(ws, index, lane.count, first_changed)


@inline
def exchanges_pay(ws: Workspace) -> bool:
    """Whether the arc costs are asymmetric and predict insertions, and the lanes are short enough."""
    search, asymmetric = ws.search[0], ws.arc_costs.shape[1] > ws.arc_costs.shape[2]
    short = len(ws.assignable) < LONGEST_LANE * len(ws.lanes_by_type)
    return search.decisive != 0 and search.bounded != 0 and asymmetric and short


@inline
def improve_changed_lanes(ws: Workspace) -> None:
    """Improve each lane that this round has changed."""
    at = 0
    while at < ws.search[0].journal_length:
        index, at = read_journal(ws, at)
        _improve_lane(ws, index)
