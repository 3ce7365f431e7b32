"""Moves of long segments, which removing a few items cannot make: 2-opt, 2-opt* and the split of a lane."""

from meanopt._evaluation.random import random_below, random_bits
from meanopt._jit.decorators import inline, subroutine
from meanopt._search.lanes.edits import refresh_lane, save_lane, trial_lane
from meanopt._search.lanes.workspace import Workspace

SPLIT_ODDS = 32  # One move in this many splits a lane.
NEAREST = 16  # The others join an item to one of this many neighbours, mostly to a close one.


@inline
def _reverse(ws: Workspace, index: int, first: int, last: int) -> None:
    stops = ws.stops[index]
    for k in range((last - first + 1) // 2):
        stops[first + k], stops[last - k] = stops[last - k], stops[first + k]


@inline
def _may_take(ws: Workspace, index: int, source: int, first: int, stop: int) -> bool:
    """Whether a lane may take the items in some slots of the lane `source`."""
    lane_type = ws.lanes[index].type
    if lane_type != ws.lanes[source].type:
        for item in ws.stops[source, first:stop]:
            if not ws.allowed[lane_type, item]:
                return False
    return True


@inline
def _copy(ws: Workspace, index: int, slot: int, source: int, first: int, stop: int) -> int:
    """Copy the items in some slots of the lane `source` to a lane, from `slot` on. Returns the slot after them."""
    for k in range(stop - first):
        ws.stops[index, slot + k] = ws.stops[source, first + k]
    return slot + stop - first


@inline
def _two_opt(ws: Workspace, index: int, i: int, j: int, shift: int) -> None:
    """Join the items in slots i < j: reverse the slots from i to j - 1, or with `shift` 1 from i + 1 to j."""
    _reverse(ws, index, i + shift, j + shift - 1)
    refresh_lane(ws, index, ws.lanes[index].count, i + shift)


@inline
def _two_opt_star(ws: Workspace, a: int, i: int, b: int, j: int, reverse: int) -> bool:
    """Let the item in slot j of lane b follow that in slot i of lane a. Returns whether the lanes allow it.

    Lane a gives its tail to lane b. It gets the tail of b, or with `reverse` the head of b backwards.
    """
    end_a, end_b = ws.lanes[a].count + 1, ws.lanes[b].count + 1
    first, stop = (1, j + 1) if reverse else (j, end_b)
    if not (_may_take(ws, b, a, i + 1, end_a) and _may_take(ws, a, b, first, stop)):
        return False
    save_lane(ws, b)
    old_b = trial_lane(ws, ws.lanes[b].type)
    _copy(ws, old_b, 1, b, 1, end_b)
    after_tail = _copy(ws, b, first, a, i + 1, end_a)
    count_b = _copy(ws, b, after_tail, old_b, stop, end_b) - 1
    count_a = _copy(ws, a, i + 1, old_b, first, stop) - 1
    if reverse:
        _reverse(ws, a, i + 1, count_a)
        _reverse(ws, b, 1, after_tail - 1)
    refresh_lane(ws, a, count_a, i + 1)
    refresh_lane(ws, b, count_b, first)
    return True


@inline
def _join(ws: Workspace, item: int, other: int) -> bool:
    """Make two items neighbours: by 2-opt if they share a lane, and else by 2-opt*, which would part mates."""
    a, i = ws.items[item].lane, ws.items[item].slot
    b, j = ws.items[other].lane, ws.items[other].slot
    if a < 0 or b < 0 or (a == b and abs(i - j) == 1) or (a != b and ws.search[0].has_mates):
        return False
    variant = random_bits(ws.rng) & 1
    save_lane(ws, a)
    if a != b:
        return _two_opt_star(ws, a, i, b, j, variant)
    _two_opt(ws, a, min(i, j), max(i, j), variant)
    return True


@inline
def _split(ws: Workspace, item: int) -> bool:
    """Move what follows an item to an unused lane of the same type."""
    index, slot = ws.items[item].lane, ws.items[item].slot
    if index < 0 or slot == ws.lanes[index].count or ws.search[0].has_mates:
        return False
    lane_type = ws.types[ws.lanes[index].type]
    if lane_type.first_lane + lane_type.used == lane_type.stop_lane:
        return False
    unused = ws.lanes_by_type[lane_type.first_lane + lane_type.used]
    save_lane(ws, index)
    save_lane(ws, unused)
    moved = _copy(ws, unused, 1, index, slot + 1, ws.lanes[index].count + 1) - 1
    refresh_lane(ws, unused, moved, 1)
    refresh_lane(ws, index, slot, slot + 1)
    return True


@subroutine
def random_two_opt(ws: Workspace, item: int) -> bool:
    """Make one of these moves at an item. Returns False if the one that was drawn cannot be made."""
    near = ws.neighbours[item, :NEAREST]
    if not len(near) or random_below(ws.rng, SPLIT_ODDS) == 0:
        return _split(ws, item)
    return _join(ws, item, near[random_below(ws.rng, 1 + random_below(ws.rng, len(near)))])
