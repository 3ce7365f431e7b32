"""What an item costs alone, and what it costs next to another. Both are probed on the trial lane.

The table of *pairs* is the cost of a lane with two items, less half the costs of lanes with each alone. Index n
stands for a lane's ends, with the other half. Where a cost is a sum over arcs, however it is written, a lane's
entries add up to it. Elsewhere they still say which items are near each other. Unless it is symmetric, its
transpose follows it.
"""

import math

import numpy as np

from meanopt._evaluation.lane_loops import STATE
from meanopt._evaluation.random import random_below
from meanopt._jit.decorators import cached_kernel, inline, subroutine, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.lanes.board import KEYS, Board
from meanopt._search.lanes.edits import appraise, trial_lane

FAINT = 1e-9  # The weight of the state beside the cost. It orders the items that the cost cannot tell apart.


@subroutine
def _probe(board: Board, kind: int, first: int, second: int) -> tuple[float, float, float]:
    trial = trial_lane(board, kind)
    board.stops[trial, 1], board.stops[trial, 2] = first, second
    appraise(board, trial, 1 + (second >= 0), 0)
    lane = board.lanes[trial]
    return lane.cost, lane.violation, lane.bulk


@inline
def alone(board: Board, kind: int, item: int) -> tuple[float, float, float]:
    """The cost, violation and bulk of a lane with only this item."""
    known = board.alone[kind, item]
    if known[0] != known[0]:
        known[0], known[1], known[2] = _probe(board, kind, item, -1)
        board.keys[item, 0], after = known[0], board.rows[-1, 2]
        for k in range(1, KEYS):
            board.keys[item, k] = after[STATE + (k - 1) % (len(after) - STATE)]
    return known[0], known[1], known[2]


@subroutine
def _half(board: Board, kind: int, item: int) -> float:
    cost, _, bulk = alone(board, kind, item)
    return (cost + FAINT * bulk) / 2


@subroutine
def _pair(board: Board, kind: int, first: int, second: int) -> float:
    cost, _, bulk = _probe(board, kind, first, second)
    return cost + FAINT * bulk - _half(board, kind, first) - _half(board, kind, second)


@cached_kernel
def fill_pairs(board: Board, pairs: Array) -> None:
    for kind in range(len(pairs)):
        for first in board.shared:
            if is_set(board.halt):
                return
            if board.allowed[kind, first]:
                pairs[kind, first, -1] = pairs[kind, -1, first] = _half(board, kind, first)
                for second in board.shared:
                    if board.allowed[kind, second] and second != first:
                        pairs[kind, first, second] = _pair(board, kind, first, second)


@subroutine
def _find_neighbours(board: Board, item: int) -> None:
    shared, near, distances, found = board.shared, board.near[item], board.distances[item], 0
    kind, offset = random_below(board.rng, len(board.kinds)), random_below(board.rng, len(shared))
    for k in range(len(shared)):
        other, tried = shared[(k + offset) % len(shared)], 0
        while tried < len(board.kinds) and not (board.allowed[kind, item] and board.allowed[kind, other]):
            kind, tried = (kind + 1) % len(board.kinds), tried + 1
        if other == item:
            continue
        if tried == len(board.kinds):
            distance = math.inf
        elif len(board.pairs):
            distance = min(board.pairs[kind, item, other], board.pairs[kind, other, item])
        else:
            distance = min(_pair(board, kind, item, other), _pair(board, kind, other, item))
        spot, found = found, min(found + 1, len(near))
        while spot > 0 and distances[spot - 1] > distance:
            if spot < len(near):
                near[spot], distances[spot] = near[spot - 1], distances[spot - 1]
            spot -= 1
        if spot < len(near):
            near[spot], distances[spot] = other, distance
    board.items[item].probed = 1


@inline
def know_neighbours(board: Board, item: int) -> None:
    """Make sure of `board.near[item]`."""
    if not board.items[item].probed:
        _find_neighbours(board, item)


@inline
def least_detour(board: Board, item: int, index: int, keep: bool) -> float:
    """The least that the table charges for an item in a lane. `keep` leaves each place's in `floors`."""
    lane, stops, arcs, end = board.lanes[index], board.stops[index], board.arcs[index], len(board.items)
    pairs, count = board.pairs[unsigned(lane.kind)], unsigned(lane.count)
    out_of, into = pairs[unsigned(item)], pairs[unsigned(len(pairs) - end - 1 + item)]
    entering, least = into[unsigned(end)], np.float32(math.inf)
    for slot in range(count):
        stop = unsigned(stops[unsigned(slot + 1)])
        detour = entering + out_of[stop] - arcs[unsigned(slot + 1)]
        if keep:
            board.floors[unsigned(slot + 1)] = detour
        entering, least = into[stop], detour if detour < least else least
    detour = entering + out_of[unsigned(end)] - arcs[unsigned(count + 1)]
    if keep:
        board.floors[unsigned(count + 1)] = detour
    return float(min(least, detour))


@inline
def lowest_floor(board: Board, first: int, last: int) -> int:
    place, least = first, math.inf
    for slot in range(first, last + 1):
        if board.floors[slot] < least:
            place, least = slot, board.floors[slot]
    return place
