"""Recovers arc costs and nearest neighbours from any cost, by scoring lanes of one item and of two.

The *arc cost* from i to j is the cost of a lane with those two items, less half the costs of the lanes with each
alone. Index n stands for a lane's ends, and the arcs to and from it have the other half. Where a cost is a sum over
arcs, however it is written, a lane's arc costs add up to it. Elsewhere they still say which items are near each
other. Unless a type's table is symmetric, its transpose follows it, so that the arcs into an item are a row too.
"""

import math

import numpy as np

from meanopt._evaluation.lane_loops import STATE
from meanopt._evaluation.random import random_below
from meanopt._jit.decorators import cached_kernel, inline, subroutine, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.lanes.edits import score_lane, trial_lane
from meanopt._search.lanes.workspace import SORT_KEYS, Workspace

STATE_WEIGHT = (
    1e-9  # Of the final state, beside the cost. It orders the items that the cost cannot tell apart.
)


@subroutine
def _score_short_lane(ws: Workspace, lane_type: int, first: int, second: int) -> tuple[float, float, float]:
    """The cost, violation and state sum of a lane with two items, or with one if `second` is -1."""
    trial = trial_lane(ws, lane_type)
    ws.stops[trial, 1], ws.stops[trial, 2] = first, second
    score_lane(ws, trial, 2 if second >= 0 else 1, 0)
    lane = ws.lanes[trial]
    return lane.cost, lane.violation, lane.state_sum


@inline
def singleton(ws: Workspace, lane_type: int, item: int) -> tuple[float, float, float]:
    """The cost, violation and state sum of a lane with only this item. The first call also notes its sort keys."""
    known = ws.singletons[lane_type, item]
    if math.isnan(known[0]):
        known[0], known[1], known[2] = _score_short_lane(ws, lane_type, item, -1)
        after_item = ws.prefixes[-1, 2]
        ws.sort_keys[item, 0] = known[0]
        for k in range(1, SORT_KEYS):
            ws.sort_keys[item, k] = after_item[STATE + (k - 1) % (len(after_item) - STATE)]
    return known[0], known[1], known[2]


@subroutine
def _end_arc_cost(ws: Workspace, lane_type: int, item: int) -> float:
    cost, _, state_sum = singleton(ws, lane_type, item)
    return (cost + STATE_WEIGHT * state_sum) / 2


@subroutine
def _arc_cost(ws: Workspace, lane_type: int, first: int, second: int) -> float:
    cost, _, state_sum = _score_short_lane(ws, lane_type, first, second)
    both = cost + STATE_WEIGHT * state_sum
    return both - _end_arc_cost(ws, lane_type, first) - _end_arc_cost(ws, lane_type, second)


@cached_kernel
def fill_arc_costs(ws: Workspace, arc_costs: Array) -> None:
    """Measure a square table for each lane type, unless the run is halted first."""
    for lane_type in range(len(arc_costs)):
        table, allowed = arc_costs[lane_type], ws.allowed[lane_type]
        for first in ws.assignable:
            if is_set(ws.halt):
                return
            if allowed[first]:
                table[first, -1] = table[-1, first] = _end_arc_cost(ws, lane_type, first)
                for second in ws.assignable:
                    if allowed[second] and second != first:
                        table[first, second] = _arc_cost(ws, lane_type, first, second)


@subroutine
def _find_neighbours(ws: Workspace, item: int) -> None:
    """Keep the nearest items by insertion sort. A random lane type measures them, and ties fall at random."""
    items, near, distances = ws.assignable, ws.neighbours[item], ws.neighbour_distances[item]
    types, kept = len(ws.types), 0
    lane_type, offset = random_below(ws.rng, types), random_below(ws.rng, len(items))
    for k in range(len(items)):
        other, tried = items[(k + offset) % len(items)], 0
        while tried < types and not (ws.allowed[lane_type, item] and ws.allowed[lane_type, other]):
            lane_type, tried = (lane_type + 1) % types, tried + 1
        if other == item:
            continue
        if tried == types:  # No lane may take both.
            distance = math.inf
        elif len(ws.arc_costs):
            distance = min(ws.arc_costs[lane_type, item, other], ws.arc_costs[lane_type, other, item])
        else:
            distance = min(_arc_cost(ws, lane_type, item, other), _arc_cost(ws, lane_type, other, item))
        rank, kept = kept, min(kept + 1, len(near))
        while rank > 0 and distances[rank - 1] > distance:
            if rank < len(near):
                near[rank], distances[rank] = near[rank - 1], distances[rank - 1]
            rank -= 1
        if rank < len(near):
            near[rank], distances[rank] = other, distance
    ws.items[item].has_neighbours = 1


@inline
def ensure_neighbours(ws: Workspace, item: int) -> None:
    """Fill `ws.neighbours[item]`, unless that is done."""
    if not ws.items[item].has_neighbours:
        _find_neighbours(ws, item)


@inline
def least_detour(ws: Workspace, item: int, index: int, keep: bool) -> float:
    """The least that an item adds to a lane's arc costs. With `keep`, each slot's detour goes to `slot_bounds`."""
    lane, stops, arcs = ws.lanes[index], ws.stops[index], ws.lane_arcs[index]
    table, count, ends = ws.arc_costs[unsigned(lane.type)], unsigned(lane.count), len(ws.items)
    out_of, into = table[unsigned(item)], table[unsigned(len(table) - ends - 1 + item)]
    entering, least = into[unsigned(ends)], np.float32(math.inf)
    for slot in range(count):
        stop = unsigned(stops[unsigned(slot + 1)])
        detour = entering + out_of[stop] - arcs[unsigned(slot + 1)]
        if keep:
            ws.slot_bounds[unsigned(slot + 1)] = detour
        entering, least = into[stop], detour if detour < least else least
    detour = entering + out_of[unsigned(ends)] - arcs[unsigned(count + 1)]
    if keep:
        ws.slot_bounds[unsigned(count + 1)] = detour
    return float(min(least, detour))


@inline
def slot_of_least_bound(ws: Workspace, first: int, last: int) -> int:
    best, least = first, math.inf
    for slot in range(first, last + 1):
        if ws.slot_bounds[slot] < least:
            best, least = slot, ws.slot_bounds[slot]
    return best
