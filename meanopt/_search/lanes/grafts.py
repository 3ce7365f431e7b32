"""Moves of long stretches, which removing a few items cannot make: reversing, crossing and splitting lanes."""

from meanopt._evaluation.random import random_below, random_bits
from meanopt._jit.decorators import inline, subroutine
from meanopt._search.lanes.board import Board
from meanopt._search.lanes.edits import save, settle, trial_lane

SPLITS = 32  # One graft in this many splits a lane.
NEAREST = 16  # The others join an item to one of this many neighbours, mostly to a close one.


@inline
def _reverse(board: Board, index: int, first: int, last: int) -> None:
    stops = board.stops[index]
    for k in range((last - first + 1) // 2):
        stops[first + k], stops[last - k] = stops[last - k], stops[first + k]


@inline
def _may_take(board: Board, index: int, source: int, first: int, stop: int) -> bool:
    kind = board.lanes[index].kind
    for item in board.stops[source, first : stop if kind != board.lanes[source].kind else first]:
        if not board.allowed[kind, item]:
            return False
    return True


@inline
def _copy(board: Board, index: int, slot: int, source: int, first: int, stop: int) -> int:
    """Copy stops of another lane to a slot. Returns the slot after them."""
    for k in range(stop - first):
        board.stops[index, slot + k] = board.stops[source, first + k]
    return slot + stop - first


@inline
def _join(board: Board, item: int, other: int) -> bool:
    """Make one item follow another: reverse what lies between them, or cross their lanes there."""
    a, b, i, j = (
        board.items[item].lane,
        board.items[other].lane,
        board.items[item].slot,
        board.items[other].slot,
    )
    if a < 0 or b < 0 or (a == b and abs(i - j) == 1) or (a != b and board.state[0].tied):
        return False
    end_a, end_b, turn = board.lanes[a].count + 1, board.lanes[b].count + 1, random_bits(board.rng) & 1
    save(board, a)
    if a == b:
        _reverse(board, a, min(i, j) + turn, max(i, j) + turn - 1)
        settle(board, a, end_a - 1, min(i, j) + turn)
        return True
    first, stop = (1, j + 1) if turn else (j, end_b)  # What lane a gets of lane b.
    if not (_may_take(board, b, a, i + 1, end_a) and _may_take(board, a, b, first, stop)):
        return False
    save(board, b)
    spare = trial_lane(board, board.lanes[b].kind)
    _copy(board, spare, 1, b, 1, end_b)
    moved = _copy(board, b, first, a, i + 1, end_a)
    count_b = _copy(board, b, moved, spare, stop, end_b) - 1
    count_a = _copy(board, a, i + 1, spare, first, stop) - 1
    if turn:
        _reverse(board, a, i + 1, count_a)
        _reverse(board, b, 1, moved - 1)
    settle(board, a, count_a, i + 1)
    settle(board, b, count_b, first)
    return True


@inline
def _split(board: Board, item: int) -> bool:
    """Move what follows an item to an unused lane of the same kind."""
    index, slot = board.items[item].lane, board.items[item].slot
    if index < 0 or slot == board.lanes[index].count or board.state[0].tied:
        return False
    kind = board.kinds[board.lanes[index].kind]
    if kind.begin + kind.used == kind.end:
        return False
    fresh = board.roster[kind.begin + kind.used]
    save(board, index)
    save(board, fresh)
    settle(board, fresh, _copy(board, fresh, 1, index, slot + 1, board.lanes[index].count + 1) - 1, 1)
    settle(board, index, slot, slot + 1)
    return True


@subroutine
def graft(board: Board, item: int) -> bool:
    """Make one such move at an item. Returns False if the one drawn cannot be made."""
    near = board.near[item, :NEAREST]
    if not len(near) or random_below(board.rng, SPLITS) == 0:
        return _split(board, item)
    return _join(board, item, near[random_below(board.rng, 1 + random_below(board.rng, len(near)))])
