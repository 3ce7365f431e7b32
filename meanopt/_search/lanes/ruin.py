"""The first half of ruin and recreate: removes strings of consecutive items, after Christiaens and Vanden Berghe."""

import math

from meanopt._evaluation.random import random_below, random_bits
from meanopt._jit.decorators import inline, int64, subroutine
from meanopt._search.lanes.edits import close_gaps, insert, new_stamp, remove
from meanopt._search.lanes.proximity import least_detour, slot_of_least_bound
from meanopt._search.lanes.workspace import LEFT_OUT, REMOVED, Workspace

ANYWHERE = 0.05  # The share of removals that ignore nearness, which says little about some costs.
# The share in which each string makes room for the one before, as in an ejection chain. Where lanes differ, that is
# what nearness means.
CHAINED, CHAINED_AMONG_TYPES = 0.1, 0.6
MOST_RETRIED = 10  # Items that are left out, and get another chance in one round.


@inline
def uniform(ws: Workspace) -> float:
    """A random number between 0 and 1, and never one of them."""
    return (random_bits(ws.rng) + 0.5) / 2.0**31


@inline
def _remove_string(ws: Workspace, item: int, longest: int) -> None:
    """Remove up to `longest` items around this one. Half the time, a segment in their middle stays."""
    rng, index, slot = ws.rng, ws.items[item].lane, ws.items[item].slot
    count = ws.lanes[index].count
    length, kept = 1 + random_below(rng, min(count, longest)), 0
    if 1 < length < count and random_bits(rng) & 1:
        kept = 1 + random_below(rng, count - length)
    lowest = max(1, slot - length - kept + 1)
    first = lowest + random_below(rng, min(slot, count - length - kept + 1) - lowest + 1)
    first_kept = first + 1 + random_below(rng, length - 1)
    for slot in range(first, first + length):
        remove(ws, ws.stops[index, slot + kept if slot >= first_kept else slot])


@inline
def _item_in_the_way(ws: Workspace, stamp: int, otherwise: int) -> int:
    """The item that stands where one of those last removed would best go, in a lane without this stamp."""
    count = ws.search[0].removed_count
    item = ws.removed[count - 1 - random_below(ws.rng, min(count, 3))]
    least, chosen = math.inf, -1
    for index in ws.lanes_by_type:
        lane = ws.lanes[index]
        if lane.count and lane.seen != stamp and ws.allowed[lane.type, item] and random_bits(ws.rng) & 3:
            detour = least_detour(ws, item, index, False)
            least, chosen = (detour, index) if detour < least else (least, chosen)
    if chosen < 0:
        return otherwise
    least_detour(ws, item, chosen, True)
    count = ws.lanes[chosen].count
    slot = slot_of_least_bound(ws, 1, count + 1) - (random_bits(ws.rng) & 1)
    return int64(ws.stops[chosen, min(count, max(1, slot))])


@subroutine
def insert_at_random(ws: Workspace) -> None:
    """Put a removed item and its mates where greedy insertion seldom does: mostly into an unused lane."""
    rng = ws.rng
    item, k = ws.removed[random_below(rng, ws.search[0].removed_count)], random_below(rng, len(ws.types))
    lane_type = ws.types[k]
    rank = lane_type.first_lane + (
        lane_type.used if random_below(rng, 3) else random_below(rng, lane_type.used)
    )
    index = ws.lanes_by_type[min(rank, lane_type.stop_lane - 1)]
    while ws.allowed[k, item] and ws.items[item].lane == REMOVED:
        insert(ws, item, index, 1 + random_below(rng, ws.lanes[index].count + 1))
        item = ws.items[item].mate


@subroutine
def remove_strings(ws: Workspace, seed: int, mean_removed: float) -> None:
    """Remove strings from different lanes: near the item `seed`, anywhere, or in a chain."""
    rng, items, search, used = ws.rng, ws.assignable, ws.search[0], 0
    for lane_type in ws.types:
        used += lane_type.used
    longest = max(1, min(int(mean_removed), round(len(items) / max(used, 1))))
    strings = 1 + int(uniform(ws) * (4 * mean_removed / (1 + longest) - 1))
    retries = random_below(rng, MOST_RETRIED + 1) if search.has_optional else 0
    near, nearby = ws.neighbours[seed], uniform(ws) > ANYWHERE
    chained = len(ws.arc_costs) > 0 and uniform(ws) < (CHAINED_AMONG_TYPES if len(ws.types) > 1 else CHAINED)
    stamp, lanes_may_repeat = new_stamp(ws), used < strings
    for k in range(-1, len(near)):
        item = seed if k < 0 else int64(near[k]) if nearby else items[random_below(rng, len(items))]
        if chained and k >= 0 and strings and search.removed_count:
            item = _item_in_the_way(ws, stamp, item)
        index = ws.items[item].lane
        if index == LEFT_OUT and (retries > 0 or k < 0):
            remove(ws, item)
            retries -= 1
        elif index >= 0 and strings and (lanes_may_repeat or ws.lanes[index].seen != stamp):
            _remove_string(ws, item, longest)
            ws.lanes[index].seen = stamp
            strings -= 1
        if not strings and retries <= 0:
            break
    close_gaps(ws)
