"""Finds the lane in which an item does the least harm, and inserts the items that wait."""

import math
from typing import Any

from meanopt._evaluation.random import random_below, random_bits
from meanopt._jit.decorators import inline, int64, subroutine, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._search.lanes.board import KEYS, OUT, PENDING, Board
from meanopt._search.lanes.edits import close_gap, insert, new_pass
from meanopt._search.lanes.nearness import know_neighbours, least_detour
from meanopt._search.lanes.pricing import SLACK, Spot, better_in, harm_of, lane_energy

GROUP_BLINK = 20  # Mates pass over one lane in this many, or they would always choose alike.
FIRST_REACH = 20  # Neighbours whose lanes are tried first, until the search knows better.
LEAST_REACH = 4.0  # The fewest that it may learn.
REFUND_MEMORY = 0.999  # How slowly the largest gain from an insertion is forgotten. It delays giving up.
NARROW = 4  # Listing the lanes of near items pays if those are under this part of all items.
SURVEY, FAR_WINS = 32, 0.04  # One insertion in this many tries all lanes. Far ones may win this share.


@inline
def _list_rest(board: Board, item: int, count: int) -> int:
    """Add to the list the used lanes that it has not had. Returns its length."""
    for k, kind in enumerate(board.kinds):
        for index in board.roster[kind.begin : kind.begin + kind.used * board.allowed[k, item]]:
            board.listed[unsigned(count)] = index
            count += board.lanes[unsigned(index)].seen != board.state[0].listing
    return count


@subroutine
def _list_near(board: Board, item: int, reach: int, everywhere: bool) -> int:
    """List an empty lane of each kind, and the lanes of an item's neighbours. Returns how many."""
    lanes, listed, allowed, count = board.lanes, board.listed, board.allowed, 0
    stamp = board.state[0].listing = new_pass(board)
    for k, kind in enumerate(board.kinds):
        if kind.begin + kind.used < kind.end and allowed[k, item]:
            listed[count] = board.roster[kind.begin + kind.used]
            count += 1
    for other in board.near[item, :reach]:
        index = board.items[unsigned(other)].lane
        if index >= 0 and lanes[index].seen != stamp and allowed[lanes[index].kind, item]:
            lanes[index].seen, listed[count] = stamp, index
            count += 1
    return _list_rest(board, item, count) if everywhere else count


@subroutine
def _best_of(board: Board, item: int, length: int, best: Spot) -> Spot:
    """Try the listed lanes, the most promising first, until none can win."""
    state, listed, bounds = board.state[0], board.listed, board.bounds
    count = 0
    for index in listed[:length]:
        lane = board.lanes[unsigned(index)]
        if state.bounded and lane.count:
            bound = harm_of(state, lane, least_detour(board, item, unsigned(index), False) - SLACK)
            listed[unsigned(count)], bounds[unsigned(count)] = index, bound
            count += bound <= best.harm
        else:
            best = better_in(board, item, index, best)
    while count:
        top, least = 0, bounds[0]
        for k in range(1, count):
            top, least = (k, bounds[unsigned(k)]) if bounds[unsigned(k)] < least else (top, least)
        if least > best.harm:
            break
        best, count = better_in(board, item, listed[top], best), count - 1
        listed[top], bounds[top] = listed[count], bounds[count]
    return best


@subroutine
def best_spot(board: Board, item: int, limit: float) -> Spot:
    """The least harm within a limit.

    Among many items it tries the lanes of the nearest, and the others only if it must go further than those are.
    How many are enough is learnt on the way.
    """
    state, best = board.state[0], Spot(limit, 0.0, -1, 0)
    state.placing, state.insertions = item, state.insertions + 1
    survey = state.insertions % SURVEY == 0 and state.reach > 0
    reach = state.reach or FIRST_REACH * (board.items[item].probed and not len(board.pairs))
    if not (survey or 0 < reach <= min(board.near.shape[1], len(board.shared) / NARROW)):
        return _best_of(board, item, _list_near(board, item, 0, True), best)
    know_neighbours(board, item)
    count = min(int(reach), board.near.shape[1])
    best = _best_of(board, item, _list_near(board, item, count, False), best)
    enough = min(
        2 * state.slope * board.distances[item, count - 1], math.inf if state.reach else state.penalty / 2
    )
    content = best.harm <= enough and (best.lane >= 0 or limit < math.inf)
    if survey or not content:
        nearby, best = best, _best_of(board, item, _list_rest(board, item, 0), best)
        if survey:
            step = 1.0 if content and best.harm < nearby.harm else -FAR_WINS
            state.reach = min(
                max(LEAST_REACH, state.reach + step),
                board.near.shape[1] + LEAST_REACH * (len(board.pairs) > 0),
            )
    return best


@subroutine
def _try_group(board: Board, item: int, index: int) -> float:
    """Insert an item and its mates into a lane. Returns the harm."""
    state, member = board.state[0], item
    before = lane_energy(state, board.lanes[index])
    while board.items[member].lane == PENDING:
        state.placing = member
        spot = better_in(board, member, index, Spot(math.inf, 0.0, -1, 0))
        insert(board, member, index, max(1, spot.place))
        board.items[member].place, member = max(1, spot.place), board.items[member].mate
    return lane_energy(state, board.lanes[index]) - before


@subroutine
def _insert_group(board: Board, item: int, limit: float) -> float:
    """Try each lane on all the mates at once. Returns the harm, or inf if none is within the limit."""
    least, chosen, size, member = limit, -1, 1, board.items[item].mate
    while member != item:
        size, member = size + 1, board.items[member].mate
    for index in board.listed[: _list_near(board, item, 0, True)]:
        if board.state[0].reach and random_below(board.rng, GROUP_BLINK) == 0:
            continue
        harm = _try_group(board, item, index)
        for _ in range(size):
            entry = board.items[member]
            entry.chosen = entry.place if harm <= least else entry.chosen
            entry.lane, member = PENDING, entry.mate
        close_gap(board, index)
        least, chosen = (harm, index) if harm <= least else (least, chosen)
    for _ in range(size if chosen >= 0 else 0):
        insert(board, member, chosen, board.items[member].chosen)
        member = board.items[member].mate
    return least if chosen >= 0 else math.inf


@subroutine
def _sort_pending(board: Board) -> None:
    """At random, or by one of the keys, mostly with the largest first. What must be done goes first."""
    pending = board.pending[: board.state[0].pending]
    draw = random_below(
        board.rng, 12
    )  # Of twelve: 1 smallest cost, 2 largest cost, 4 state or price, 5 random.
    column = 0 if draw < 3 else 1 + random_below(board.rng, KEYS - 1)
    for item in pending:
        entry, key = board.items[item], board.keys[item, column]
        entry.key = random_bits(board.rng) if draw > 6 or key != key else -key if draw == 0 else key
        if entry.price < math.inf and 3 <= draw <= 6:
            entry.key = entry.price * (1 + random_bits(board.rng) / 2.0**32)
    gap = len(pending)
    while gap > 1:  # Shell's sort, as the first round has all the items.
        gap = gap // 3 if gap > 12 else 1
        for k in range(gap, len(pending)):
            item, spot = pending[k], k
            while spot >= gap and _sooner(board.items[item], board.items[pending[spot - gap]]):
                pending[spot], spot = pending[spot - gap], spot - gap
            pending[spot] = item


@inline
def _sooner(one: Any, other: Any) -> bool:
    return (one.price == math.inf, one.key) > (other.price == math.inf, other.key)


@inline
def _price_of_group(board: Board, item: int) -> float:
    price, member = board.items[item].price, board.items[item].mate
    while member != item:
        price, member = price + board.items[member].price, board.items[member].mate
    return price


@subroutine
def reinsert(board: Board, room: float, eagerness: float) -> bool:
    """Insert what waits, unless that does more harm than `eagerness` times its price.

    Gives up, and returns False, once the harm in all must exceed `room`.
    """
    state = board.state[0]
    _sort_pending(board)
    for done, item in enumerate(board.pending[: state.pending]):
        if board.items[item].lane != PENDING:
            continue
        price, most = _price_of_group(board, item), room + state.refund * (state.pending - done - 1)
        if board.items[item].mate != item:
            harm = _insert_group(board, item, eagerness * price)
        else:
            spot = best_spot(board, item, min(eagerness * price, most))
            harm = spot.harm if spot.lane >= 0 else math.inf
            if spot.lane >= 0:
                insert(board, item, spot.lane, spot.place)
        if harm == math.inf:
            harm, member = price, int64(item)
            while board.items[member].lane == PENDING:
                board.items[member].lane, member = OUT, board.items[member].mate
            state.left_out += price
        if harm > most or harm == math.inf or is_set(board.halt):
            return False
        room, state.refund = room - harm, max(REFUND_MEMORY * state.refund, -harm)
    return True
