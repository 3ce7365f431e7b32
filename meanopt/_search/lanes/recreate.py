"""The second half of ruin and recreate: puts the removed items back one by one, each where it costs least.

An item first tries the lanes of its nearest neighbours. The *reach* is the number of those neighbours. *Mates*, the
items that `same_lane` ties together, are inserted as a group.
"""

import math

from meanopt._evaluation.random import random_below, random_bits
from meanopt._jit.decorators import inline, int64, subroutine, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._search.lanes.edits import close_gaps_in, insert, new_stamp
from meanopt._search.lanes.energy import energy_change, lane_energy
from meanopt._search.lanes.insertion import ROUNDING, Insertion, try_lane
from meanopt._search.lanes.proximity import ensure_neighbours, least_detour
from meanopt._search.lanes.workspace import LEFT_OUT, REMOVED, SORT_KEYS, ItemRecord, Workspace

GROUP_BLINK_ODDS = 20  # A group of mates skips one lane in this many, so that its choice varies.
FIRST_REACH = 20  # The initial reach.
LEAST_REACH = 4.0  # The reach never adapts to less.
# With a reach above this share of all items, listing the neighbours' lanes is slower than trying all lanes.
MOST_REACH_SHARE = 0.25
SURVEY_PERIOD = 32  # One insertion in this many is a *survey*: it tries all lanes, to adapt the reach.
FAR_WINS = 0.04  # The reach settles where lanes beyond it win about this share of the surveys.
GAIN_MEMORY = 0.999  # The decay of `largest_gain` at each insertion. Slower decay makes rounds give up later.


@inline
def _list_other_lanes(ws: Workspace, item: int, count: int) -> int:
    """Append the used lanes that may take an item, except those that `_list_lanes` found among its neighbours.

    They go into `lane_list` from index `count` on. Returns the list's new length.
    """
    for k, lane_type in enumerate(ws.types):
        if ws.allowed[k, item]:
            for index in ws.lanes_by_type[lane_type.first_lane : lane_type.first_lane + lane_type.used]:
                ws.lane_list[unsigned(count)] = index
                count += ws.lanes[unsigned(index)].seen != ws.search[0].list_stamp
    return count


@subroutine
def _list_lanes(ws: Workspace, item: int, reach: int, all_lanes: bool) -> int:
    """Fill `lane_list` with lanes that may take an item, and return its length.

    It gets an unused lane of each type, the lanes of `reach` neighbours, and with `all_lanes` all other used lanes.
    """
    lanes, listed, allowed, count = ws.lanes, ws.lane_list, ws.allowed, 0
    stamp = ws.search[0].list_stamp = new_stamp(ws)
    for k, lane_type in enumerate(ws.types):
        if lane_type.first_lane + lane_type.used < lane_type.stop_lane and allowed[k, item]:
            listed[count] = ws.lanes_by_type[lane_type.first_lane + lane_type.used]
            count += 1
    for other in ws.neighbours[item, :reach]:
        index = ws.items[unsigned(other)].lane
        if index >= 0 and lanes[index].seen != stamp and allowed[lanes[index].type, item]:
            lanes[index].seen, listed[count] = stamp, index
            count += 1
    return _list_other_lanes(ws, item, count) if all_lanes else count


@subroutine
def _try_listed(ws: Workspace, item: int, length: int, best: Insertion) -> Insertion:
    """Try the first `length` lanes of `lane_list`, by rising lower bound, until none can beat `best`."""
    search, listed, bounds = ws.search[0], ws.lane_list, ws.lane_bounds
    count = 0
    for index in listed[:length]:
        lane = ws.lanes[unsigned(index)]
        if search.bounded and lane.count:
            bound = energy_change(search, lane, least_detour(ws, item, unsigned(index), False) - ROUNDING)
            listed[unsigned(count)], bounds[unsigned(count)] = index, bound
            count += bound <= best.cost
        else:
            best = try_lane(ws, item, index, best)
    while count:
        top, least = 0, bounds[0]
        for k in range(1, count):
            top, least = (k, bounds[unsigned(k)]) if bounds[unsigned(k)] < least else (top, least)
        if least > best.cost:
            break
        best = try_lane(ws, item, listed[top], best)
        count -= 1
        listed[top], bounds[top] = listed[count], bounds[count]
    return best


@subroutine
def _cheapest_insertion(ws: Workspace, item: int, limit: float) -> Insertion:
    """The cheapest place for an item that costs no more than a limit.

    Among many items it tries the lanes of the item's neighbours first. It goes on to the others only if the best of
    those costs more than a detour to the farthest neighbour would. How many neighbours are enough is learnt.
    """
    search, best = ws.search[0], Insertion(limit, 0.0, -1, 0)
    search.last_item = item
    search.insertions += 1
    survey = search.insertions % SURVEY_PERIOD == 0 and search.reach > 0
    neighbour_count = ws.neighbours.shape[1]
    reach = search.reach
    if not reach and ws.items[item].has_neighbours and not len(ws.arc_costs):
        reach = FIRST_REACH
    if not (survey or 0 < reach <= min(neighbour_count, MOST_REACH_SHARE * len(ws.assignable))):
        return _try_listed(ws, item, _list_lanes(ws, item, 0, True), best)
    ensure_neighbours(ws, item)
    count = min(int(reach), neighbour_count)
    best = _try_listed(ws, item, _list_lanes(ws, item, count, False), best)
    # The energy of going to the farthest neighbour that was tried, and back.
    enough = 2 * search.slope * ws.neighbour_distances[item, count - 1]
    if not search.reach:  # The first plan takes any near place without a violation.
        enough = min(enough, search.penalty / 2)
    good_enough = best.cost <= enough and (best.lane >= 0 or limit < math.inf)
    if survey or not good_enough:
        nearby, best = best, _try_listed(ws, item, _list_other_lanes(ws, item, 0), best)
        if survey:
            step = 1.0 if good_enough and best.cost < nearby.cost else -FAR_WINS
            # With a reach beyond `neighbour_count`, all lanes are tried.
            widest = neighbour_count + LEAST_REACH if len(ws.arc_costs) else neighbour_count
            search.reach = min(max(LEAST_REACH, search.reach + step), widest)
    return best


@subroutine
def _try_group_in(ws: Workspace, item: int, index: int, limit: float) -> float:
    """What an item and its mates cost in a lane, inserted one by one. It is inf if that would exceed the limit.

    Each notes its slot as `tried_slot`. The lane is then put back as it was.
    """
    search, member, cost = ws.search[0], item, 0.0
    before = lane_energy(ws, ws.lanes[index])
    while cost < math.inf:
        search.last_item = member
        is_last = ws.items[member].mate == item
        most = limit - cost + (0.0 if is_last else search.largest_gain)
        best = try_lane(ws, member, index, Insertion(most, 0.0, -1, 0))
        if best.lane < 0 and most < math.inf:
            cost = math.inf
            break
        ws.items[member].tried_slot = max(1, best.slot)
        if is_last and best.lane >= 0:
            search.largest_gain = max(search.largest_gain, -best.cost)
            cost += best.cost
            break
        insert(ws, member, index, ws.items[member].tried_slot)
        cost = lane_energy(ws, ws.lanes[index]) - before
        if is_last:
            break
        member = ws.items[member].mate
    member = item
    while ws.items[member].lane != REMOVED:
        ws.items[member].lane, member = REMOVED, ws.items[member].mate
    close_gaps_in(ws, index)
    return cost


@subroutine
def _insert_group(ws: Workspace, item: int, limit: float) -> float:
    """Insert an item and its mates into the lane that suits them all. Returns the cost, or inf beyond the limit."""
    size, member = 1, ws.items[item].mate
    while member != item:
        size, member = size + 1, ws.items[member].mate
    least, chosen = limit, -1
    near_first = FIRST_REACH if ws.items[item].has_neighbours else 0
    for index in ws.lane_list[: _list_lanes(ws, item, near_first, True)]:
        may_blink = ws.search[0].reach and least < math.inf  # Without a limit, the group must get a lane.
        if may_blink and random_below(ws.rng, GROUP_BLINK_ODDS) == 0:
            continue
        cost = _try_group_in(ws, item, index, least)
        if cost <= least and cost < math.inf:
            least, chosen = cost, index
            for _ in range(size):
                ws.items[member].best_slot, member = ws.items[member].tried_slot, ws.items[member].mate
    if chosen < 0:
        return math.inf
    for _ in range(size):
        insert(ws, member, chosen, ws.items[member].best_slot)
        member = ws.items[member].mate
    return least


@inline
def _goes_sooner(one: ItemRecord, other: ItemRecord) -> bool:
    return (one.prize == math.inf, one.sort_key) > (other.prize == math.inf, other.sort_key)


@subroutine
def _sort_removed(ws: Workspace) -> None:
    """Draw the order of reinsertion. Items that cannot be left out go before the others.

    Of twelve draws, one puts the items that cost least alone first, and two those that cost most. Four go by a
    random word of the state that an item leaves, such as its load, or by its prize, largest first. Five are random.
    """
    removed = ws.removed[: ws.search[0].removed_count]
    draw = random_below(ws.rng, 12)
    column = 0 if draw < 3 else 1 + random_below(ws.rng, SORT_KEYS - 1)
    for item in removed:
        record, key = ws.items[item], ws.sort_keys[item, column]
        record.sort_key = random_bits(ws.rng) if draw > 6 or math.isnan(key) else -key if draw == 0 else key
        if record.prize < math.inf and 3 <= draw <= 6:
            record.sort_key = record.prize * (1 + random_bits(ws.rng) / 2.0**32)
    gap = len(removed)
    while gap > 1:  # Shell's sort, as the first round has all the items.
        gap = gap // 3 if gap > 12 else 1
        for k in range(gap, len(removed)):
            item, rank = removed[k], k
            while rank >= gap and _goes_sooner(ws.items[item], ws.items[removed[rank - gap]]):
                removed[rank] = removed[rank - gap]
                rank -= gap
            removed[rank] = item


@inline
def _prize_of_group(ws: Workspace, item: int) -> float:
    """The sum of the prizes of an item and its mates. It is inf if any of them is required."""
    prize, member = ws.items[item].prize, ws.items[item].mate
    while member != item:
        prize, member = prize + ws.items[member].prize, ws.items[member].mate
    return prize


@subroutine
def reinsert(ws: Workspace, allowance: float, prize_factor: float) -> bool:
    """Insert the removed items, but leave out those that would cost more than `prize_factor` times their prize.

    Gives up, and returns False, once the energy is likely to rise by more than the `allowance`.
    """
    search = ws.search[0]
    _sort_removed(ws)
    for done, item in enumerate(ws.removed[: search.removed_count]):
        if ws.items[item].lane != REMOVED:
            continue
        true_prize = _prize_of_group(ws, item)
        prize = search.prize_weight * true_prize
        most = allowance + search.largest_gain * (search.removed_count - done - 1)
        if ws.items[item].mate != item:
            cost = _insert_group(ws, item, min(prize_factor * prize, most))
        else:
            best = _cheapest_insertion(ws, item, min(prize_factor * prize, most))
            cost = best.cost if best.lane >= 0 else math.inf
            if best.lane >= 0:
                insert(ws, item, best.lane, best.slot)
        if cost == math.inf:
            cost, member = prize, int64(item)
            while ws.items[member].lane == REMOVED:
                ws.items[member].lane, member = LEFT_OUT, ws.items[member].mate
            search.lost_prizes += true_prize
        if cost > most or cost == math.inf or is_set(ws.halt):
            return False
        allowance -= cost
        search.largest_gain = max(GAIN_MEMORY * search.largest_gain, -cost)
    return True
