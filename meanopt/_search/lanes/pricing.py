"""Finds the place in one lane where an item does the least harm.

Harm is a change of *energy*. A lane's energy grows with its cost plus the penalty for its violation: by `slope`,
and by `surcharge` more above `target`. For a sum of costs those are 1 and 0.

Three guesses save time. Now and then a lane is priced without them, and each is dropped while it often fails.

- `ordered`: a larger state never helps.
- `bounded`: no place costs less than its detour in the table of pairs.
- `decisive`: the place with the least detour is the best.
"""

import math
from typing import Any, NamedTuple

from meanopt._evaluation.lane_loops import BULK, SCAN
from meanopt._evaluation.random import random_below
from meanopt._jit.decorators import inline, int64, subroutine
from meanopt._jit.intrinsics import call_hook, is_set
from meanopt._search.lanes.board import FIRST, Board
from meanopt._search.lanes.edits import appraise, trial_lane
from meanopt._search.lanes.nearness import alone, least_detour, lowest_floor

BLINK = 100  # One place in this many is passed over, so that the same removal can end differently.
TRIED = 40  # Places tried in a lane whose terms need the whole order. More are better and slower.
AUDIT, WARM_UP = 128, 100  # One pricing in this many tests the guesses, and so do all the first.
MISSES, MEMORY = 0.03, 200  # The share of audits that a guess may fail, and how many of them count.
SLACK = 1e-6  # The share of a lane's cost that rounding in the table may come to.


class Spot(NamedTuple):
    harm: float
    bulk: float
    lane: int
    place: int


@inline
def energy_of(state: Any, value: float) -> float:
    return state.slope * value + state.surcharge * max(0.0, value - state.target)


@inline
def lane_energy(state: Any, lane: Any) -> float:
    return energy_of(state, lane.cost + state.penalty * lane.violation)


@inline
def harm_of(state: Any, lane: Any, change: float) -> float:
    value = lane.cost + state.penalty * lane.violation
    return energy_of(state, value + change) - energy_of(state, value) if state.surcharge else change


@inline
def _room(state: Any, value: float, harm: float) -> float:
    """How much a lane's value may grow for this much harm."""
    if not state.surcharge:
        return harm
    goal = harm + energy_of(state, value)
    return (
        min(goal / state.slope, (goal + state.surcharge * state.target) / (state.slope + state.surcharge))
        - value
    )


@inline
def _span(board: Board, item: int, index: int) -> tuple[int, int]:
    """The first and last place that keep the precedences. They cross if none does."""
    kind, first, last = board.lanes[index].kind, 1, board.lanes[index].count + 1
    for link in board.links[board.starts[kind, item] : board.starts[kind, item + 1]]:
        other = board.items[link if link >= 0 else ~link]
        if other.lane == index and link >= 0:
            first = max(first, other.slot + 1)
        elif other.lane == index:
            last = min(last, other.slot)
    return first, last


@subroutine
def _by_trial(board: Board, item: int, index: int, first: int, last: int, limit: float) -> Spot:
    """Price places by scoring the whole lane for each."""
    lane, best = board.lanes[index], Spot(math.inf, 0.0, index, 0)
    trial, stride = trial_lane(board, lane.kind), 1 + (last - first) // TRIED
    for place in range(first + random_below(board.rng, stride), last + 1, stride):
        if board.floors[place] > min(limit, best.harm) or is_set(board.halt):
            continue
        for slot in range(1, lane.count + 1):
            board.stops[trial, slot + (slot >= place)] = board.stops[index, slot]
        board.stops[trial, place] = item
        appraise(board, trial, lane.count + 1, 0)
        new = board.lanes[trial]
        change = new.cost - lane.cost + board.state[0].penalty * (new.violation - lane.violation)
        if (change, new.bulk - lane.bulk) < (best.harm, best.bulk):
            best = Spot(change, new.bulk - lane.bulk, index, place)
    return best


@subroutine
def _price(board: Board, item: int, index: int, first: int, last: int, limit: float, ordered: int) -> Spot:
    """The best of some places whose floors are within the limit. Its harm is the change of the lane's value."""
    lane, state = board.lanes[index], board.state[0]
    kind = board.kinds[lane.kind]
    if kind.end_whole > kind.first_whole or first > last:
        return _by_trial(board, item, index, min(first, last), max(first, last), limit)
    closes = kind.closing == FIRST and first == 1  # A new first item changes the return too.
    state.lane, arrays = index, (board.stops[index, : lane.count + 2], board.rows[index], board.floors)
    change, place = call_hook(
        board.loops[lane.kind],
        SCAN,
        (*arrays, int64(item), first + closes, int64(last), limit, state.penalty, int64(ordered)),
    )
    if closes:
        front = _by_trial(board, item, index, first, first, limit)
        if front.harm < change:
            return front
    return Spot(change, board.threads[-1, BULK], index, int(place))


@subroutine
def _audit(board: Board, item: int, index: int, first: int, last: int) -> None:
    """Each guess must find the best place under a limit that barely admits it."""
    state, lane = board.state[0], board.lanes[index]
    board.floors[first : last + 1] = -math.inf
    best = _price(board, item, index, first, last, math.inf, 0)
    limit = best.harm + SLACK * (abs(best.harm) + abs(lane.cost))
    unordered = _price(board, item, index, first, last, limit, 1).harm > limit
    unbounded = undecided = True
    if len(board.pairs):
        least_detour(board, item, index, True)
        place = lowest_floor(board, first, last)
        unbounded, board.floors[place] = board.floors[best.place] > limit + SLACK, -math.inf
        undecided = _price(board, item, index, place, place, math.inf, 0).harm > limit
    state.audits = min(state.audits + 1, MEMORY)
    state.unordered += (unordered - state.unordered) / state.audits
    state.unbounded += (unbounded - state.unbounded) / state.audits
    state.ordered, state.bounded = state.unordered <= MISSES, state.unbounded <= MISSES
    if not (undecided and len(board.pairs)) or _breaks_nothing(board, item, index, best.place):
        state.undecided += (undecided - state.undecided) / state.audits
        state.decisive = state.undecided <= MISSES


@inline
def _breaks_nothing(board: Board, item: int, index: int, place: int) -> bool:
    """Whether the lane is feasible with the item here. Which infeasible place is best matters little."""
    board.floors[place] = -math.inf
    _by_trial(board, item, index, place, place, math.inf)
    return board.lanes[-1].violation == 0


@inline
def _best_place(board: Board, item: int, index: int, limit: float) -> Spot:
    state, lane = board.state[0], board.lanes[index]
    first, last = _span(board, item, index) if board.kinds[lane.kind].ruled else (1, lane.count + 1)
    state.scans += 1
    if first <= last and (state.scans <= WARM_UP or state.scans % AUDIT == 0):
        _audit(board, item, index, first, last)
    blink = first + random_below(board.rng, max(BLINK, last - first + 1)) if first < last else 0
    if first <= last and (state.bounded or state.decisive):
        least_detour(board, item, index, True)
        board.floors[blink if blink <= last else 0] = math.inf
        if state.decisive:
            first = last = lowest_floor(board, first, last)
    if first > last or not state.bounded or state.decisive:
        for place in range(min(first, last), max(first, last) + 1):
            board.floors[place] = math.inf if place == blink else -math.inf
    return _price(board, item, index, first, last, min(limit, 1e300), state.ordered)


@subroutine
def better_in(board: Board, item: int, index: int, best: Spot) -> Spot:
    """The best place in a lane, unless `best` is better."""
    state, lane = board.state[0], board.lanes[index]
    if lane.count:
        found = _best_place(
            board, item, index, _room(state, lane.cost + state.penalty * lane.violation, best.harm)
        )
    else:
        cost, violation, bulk = alone(board, lane.kind, item)
        found = Spot(cost + state.penalty * violation, bulk, index, 1)
    if found.harm == math.inf:
        return best
    harm = harm_of(state, lane, found.harm)
    if harm < best.harm or (harm == best.harm and (best.lane < 0 or found.bulk < best.bulk)):
        return Spot(harm, found.bulk, index, found.place)
    return best
