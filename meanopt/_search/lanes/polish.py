"""Exchanges neighbouring stretches of a lane wherever the table of pairs says that this pays.

With asymmetric costs, such as setups, an item seldom fits into a lane as it stands, but does once the lane is
rearranged. The lane is taken as a ring through its ends, and a move needs a first new arc that already gains.
"""

from meanopt._jit.decorators import inline, subroutine, unsigned
from meanopt._model.arrays import Array
from meanopt._search.lanes.board import Board
from meanopt._search.lanes.edits import settle

LONGEST = 60  # Items in a lane. Each pass takes the square of their number.
LEAST_GAIN = 1e-5  # As a share of the arc given up. Less may be rounding.


@inline
def _best_cuts(pairs: Array, ring: Array, arcs: Array, size: int, i: int) -> tuple[int, int]:
    """Where else to cut the ring, after places j and k, if it is cut after place i. (0, 0) for nowhere."""
    most, cuts = LEAST_GAIN * abs(arcs[i]), (0, 0)
    out_of, after = pairs[unsigned(ring[i])], unsigned(ring[i + 1])
    for j in range(i + 1, i + size - 1):
        gain = arcs[unsigned(i)] - out_of[unsigned(ring[unsigned(j + 1)])]
        if gain > 0:
            onward, gain = pairs[unsigned(ring[unsigned(j)])], gain + arcs[unsigned(j)]
            for k in range(j + 1, i + size):
                total = gain - onward[unsigned(ring[unsigned(k + 1)])] + arcs[unsigned(k)]
                total -= pairs[unsigned(ring[unsigned(k)]), after]
                if total > most:
                    most, cuts = total, (j, k)
    return cuts


@inline
def _lay_ring(board: Board, index: int, pairs: Array) -> None:
    """Write the ring and its arcs twice over, so that no index has to wrap."""
    ring, arcs, size = board.ring, board.ring_arcs, board.lanes[index].count + 1
    ring[0] = ring[size] = len(board.items)
    for slot in range(1, size):
        ring[slot] = ring[size + slot] = board.stops[index, slot]
    for slot in range(size):
        arcs[slot] = arcs[size + slot] = pairs[ring[slot], ring[slot + 1]]


@subroutine
def polish(board: Board, index: int) -> None:
    lane, ring, stops = board.lanes[index], board.ring, board.stops[index]
    if not 1 < lane.count <= LONGEST or board.kinds[lane.kind].ruled:
        return
    pairs, size = board.pairs[lane.kind], lane.count + 1
    _lay_ring(board, index, pairs)
    i, idle, first, moves = 0, 0, size, 0
    while idle < size and moves < size:
        j, k = _best_cuts(pairs, ring, board.ring_arcs, size, i)
        if j:
            a, b, c = (i, j, k) if k < size else (k - size, i, j) if j < size else (j - size, k - size, i)
            for slot in range(a + 1, c + 1):
                stops[slot] = ring[slot + b - a if slot + b - a <= c else slot + b - c]
            _lay_ring(board, index, pairs)
            idle, first, moves = 0, min(first, a + 1), moves + 1
        i, idle = i + 1 if i + 1 < size else 0, idle + 1
    if moves:
        settle(board, index, lane.count, first)


@inline
def needs_polish(board: Board) -> bool:
    """Whether the table is asymmetric and tells the truth, and the lanes are short enough."""
    state, short = board.state[0], len(board.shared) < LONGEST * len(board.roster)
    return (
        state.decisive != 0 and state.bounded != 0 and board.pairs.shape[1] > board.pairs.shape[2] and short
    )


@inline
def polish_touched(board: Board) -> None:
    at = 0
    while at < board.state[0].written:
        polish(board, board.journal[at])
        at += 2 + board.journal[at + 1]
