"""Changes to the plan on a board. Each keeps the lanes' rows, costs and items' places up to date."""

import math
from typing import Any

from meanopt._evaluation.lane_loops import BULK, WALK
from meanopt._evaluation.moves import TOTAL
from meanopt._jit.decorators import cached_kernel, inline, int64, subroutine, unsigned
from meanopt._jit.intrinsics import call_hook
from meanopt._model.arrays import Array
from meanopt._search.lanes.board import FIRST, OUT, PENDING, Board


@inline
def new_pass(board: Board) -> int:
    board.state[0].passes += 1
    return board.state[0].passes


@subroutine
def _broken(board: Board, kind: int, stops: Array, stamp: int) -> int:
    """How many precedences a lane goes against."""
    broken = 0
    for slot in range(len(stops) - 2, 0, -1):
        item = stops[slot]
        for other in board.links[board.starts[kind, item] : board.starts[kind, item + 1]]:
            broken += other >= 0 and board.items[other].seen == stamp
        board.items[item].seen = stamp
    return broken


@subroutine
def _whole_terms(board: Board, kind: Any, stops: Array) -> tuple[float, float]:
    order, size = board.order, len(stops) - kind.skip_head - kind.skip_tail
    for slot in range(size):
        order[slot] = stops[kind.skip_head + slot]
    board.size[0], cost, violation = size, 0.0, 0.0
    for k in range(kind.first_whole, kind.end_whole):
        value, excess = call_hook(board.wholes[k][size - 1], TOTAL, (order[:size],))
        cost += board.scales[k, 0] * value
        violation += board.scales[k, 1] * value + excess
    return cost, violation


@subroutine
def appraise(board: Board, index: int, count: int, first: int) -> None:
    """Score a lane of `count` items, whose rows are right before slot `first`."""
    lane, stops = board.lanes[index], board.stops[index, : count + 2]
    kind, cost, violation, bulk = board.kinds[lane.kind], 0.0, 0.0, 0.0
    if count:
        stops[0], stops[-1] = kind.opening, stops[1] if kind.closing == FIRST else kind.closing
        board.state[0].lane, lane.count = index, count
        cost, violation = call_hook(board.loops[lane.kind], WALK, (stops, board.rows[index], int64(first)))
        bulk = board.rows[index, count + 3, BULK]
        if kind.end_whole > kind.first_whole:
            more, excess = _whole_terms(board, kind, stops)
            cost, violation = cost + more, violation + excess
        if kind.ruled:
            violation += _broken(board, lane.kind, stops, new_pass(board))
    lane.count, lane.cost, lane.violation, lane.bulk = count, cost, violation, bulk


@inline
def trial_lane(board: Board, kind: int) -> int:
    """The lane that is no part of the plan, made ready to be of this kind."""
    trial = len(board.lanes) - 1
    board.lanes[trial].kind = kind
    for k in range(board.rows.shape[2]):
        board.rows[trial, 0, k] = board.states[kind, k]
    return trial


@inline
def _enlist(board: Board, index: int, used: bool) -> None:
    """Move a lane across the border between its kind's used and unused lanes."""
    lane = board.lanes[index]
    kind = board.kinds[lane.kind]
    border = kind.begin + kind.used - (not used)
    other = board.roster[border]
    board.roster[lane.rank], board.roster[border] = other, index
    board.lanes[other].rank, lane.rank = lane.rank, border
    kind.used += 1 if used else -1


@inline
def _note_arcs(board: Board, index: int, first: int) -> None:
    lane, stops, arcs = board.lanes[index], board.stops[index], board.arcs[index]
    pairs, end = board.pairs[lane.kind], unsigned(len(board.items))
    prev = unsigned(stops[first - 1]) if first > 1 else end
    for slot in range(first, lane.count + 1):
        stop = unsigned(stops[slot])
        arcs[slot], prev = pairs[prev, stop], stop
    arcs[lane.count + 1] = pairs[prev, end]


@subroutine
def settle(board: Board, index: int, count: int, first: int) -> None:
    """Take up a lane whose stops were rewritten from slot `first` on."""
    had = board.lanes[index].count
    if (had > 0) != (count > 0):
        _enlist(board, index, count > 0)
    for slot in range(first, count + 1):
        item = board.items[board.stops[index, slot]]
        item.lane, item.slot = index, slot
    appraise(board, index, count, first if had else 0)
    if len(board.pairs):
        _note_arcs(board, index, first)


@subroutine
def save(board: Board, index: int) -> None:
    """Note a lane in the journal before this round first changes it."""
    state, lane = board.state[0], board.lanes[index]
    if lane.saved != state.turn:
        lane.saved, entry = state.turn, board.journal[state.written :]
        entry[0], entry[1] = index, lane.count
        for slot in range(lane.count):
            entry[2 + slot] = board.stops[index, 1 + slot]
        state.written += 2 + lane.count


@inline
def rewrite(board: Board, index: int, items: Array) -> None:
    stops, had, first = board.stops[index], board.lanes[index].count, 1
    while first <= min(had, len(items)) and stops[first] == items[first - 1]:
        first += 1
    if first <= max(had, len(items)):
        for slot in range(first, len(items) + 1):
            stops[slot] = items[slot - 1]
        settle(board, index, len(items), first)


@inline
def undo(board: Board) -> None:
    """Go back to the plan at the start of the round."""
    state, at = board.state[0], 0
    for item in board.pending[: state.pending]:
        board.items[item].lane = OUT
    while at < state.written:
        index, count = board.journal[at], board.journal[at + 1]
        items = board.journal[at + 2 : at + 2 + count]
        rewrite(board, index, items)
        for slot, item in enumerate(items):
            board.items[item].lane, board.items[item].slot = index, slot + 1
        at += 2 + count


@inline
def begin_round(board: Board) -> None:
    state = board.state[0]
    state.turn += 1
    state.pending = state.written = 0


@subroutine
def insert(board: Board, item: int, index: int, place: int) -> None:
    save(board, index)
    stops, count = board.stops[index], board.lanes[index].count
    for slot in range(count, place - 1, -1):
        stops[slot + 1] = stops[slot]
    stops[place] = item
    settle(board, index, count + 1, place)


@subroutine
def take(board: Board, item: int) -> None:
    """Make an item and its mates wait for insertion. `close_gaps` then takes them out of their lanes."""
    state = board.state[0]
    while board.items[item].lane != PENDING:
        entry = board.items[item]
        if entry.lane != OUT:
            save(board, entry.lane)
        elif entry.price < math.inf:
            state.left_out -= entry.price
        board.pending[state.pending], entry.lane, item = item, PENDING, int64(entry.mate)
        state.pending += 1


@subroutine
def close_gap(board: Board, index: int) -> None:
    stops, count, first = board.stops[index], 0, 0
    for slot in range(1, board.lanes[index].count + 1):
        if board.items[stops[slot]].lane != PENDING:
            count += 1
            stops[count] = stops[slot]
        elif not first:
            first = slot
    if first:
        settle(board, index, count, first)


@subroutine
def close_gaps(board: Board) -> None:
    at = 0
    while at < board.state[0].written:
        close_gap(board, board.journal[at])
        at += 2 + board.journal[at + 1]


@inline
def count_left_out(board: Board) -> None:
    total = 0.0
    for item in board.shared:
        if board.items[item].lane == OUT and board.items[item].price < math.inf:
            total += board.items[item].price
    board.state[0].left_out = total


@cached_kernel
def load(board: Board, plan: Array) -> None:
    """Stand at a plan, which may lack items."""
    m = at = len(board.lanes) - 1
    for item in board.shared:
        board.items[item].lane = OUT
    for index in range(m):
        for slot in range(plan[index]):
            board.stops[index, slot + 1] = plan[at + slot]
        settle(board, index, plan[index], 1)
        at += plan[index]
    count_left_out(board)


@inline
def write_plan(board: Board, plan: Array) -> None:
    m = at = len(board.lanes) - 1
    for index in range(m):
        plan[index] = board.lanes[index].count
        for item in board.stops[index, 1 : plan[index] + 1]:
            plan[at] = item
            at += 1
