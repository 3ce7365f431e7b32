"""Ways to take a plan apart, after Christiaens and Vanden Berghe's string removals."""

import math

from meanopt._evaluation.random import random_below, random_bits
from meanopt._jit.decorators import inline, int64, subroutine
from meanopt._search.lanes.board import OUT, PENDING, Board
from meanopt._search.lanes.edits import close_gaps, insert, new_pass, take
from meanopt._search.lanes.nearness import least_detour, lowest_floor

ANYWHERE = 0.05  # The share of removals that ignore nearness, which says little about some costs.
# The share in which each string makes room for the one before. Where lanes differ, that is what nearness means.
CHAINED, CHAINED_AMONG_KINDS = 0.1, 0.6
LEFT_OUT = 10  # The most items that a round brings back from outside the plan.


@inline
def uniform(board: Board) -> float:
    """A random number between 0 and 1, and never one of them."""
    return (random_bits(board.rng) + 0.5) / 2.0**31


@inline
def _take_string(board: Board, item: int, longest: int) -> None:
    """Take a string around an item. Half the time, a stretch in its middle stays."""
    rng, index, slot = board.rng, board.items[item].lane, board.items[item].slot
    count = board.lanes[index].count
    length, kept = 1 + random_below(rng, min(count, longest)), 0
    if 1 < length < count and random_bits(rng) & 1:
        kept = 1 + random_below(rng, count - length)
    lowest = max(1, slot - length - kept + 1)
    first = lowest + random_below(rng, min(slot, count - length - kept + 1) - lowest + 1)
    gap = first + 1 + random_below(rng, length - 1)
    for slot in range(first, first + length):
        take(board, board.stops[index, slot + kept * (slot >= gap)])


@inline
def _rival(board: Board, stamp: int, otherwise: int) -> int:
    """An item at the cheapest place, in a lane not yet touched, for one of the items last taken."""
    count = board.state[0].pending
    item, least, chosen = board.pending[count - 1 - random_below(board.rng, min(count, 3))], math.inf, -1
    for index in board.roster:
        lane = board.lanes[index]
        if (
            lane.count
            and lane.seen != stamp
            and board.allowed[lane.kind, item]
            and random_bits(board.rng) & 3
        ):
            detour = least_detour(board, item, index, False)
            least, chosen = (detour, index) if detour < least else (least, chosen)
    if chosen < 0:
        return otherwise
    least_detour(board, item, chosen, True)
    count = board.lanes[chosen].count
    return int64(
        board.stops[
            chosen, min(count, max(1, lowest_floor(board, 1, count + 1) - (random_bits(board.rng) & 1)))
        ]
    )


@subroutine
def force(board: Board) -> None:
    """Put a waiting item and its mates where greedy insertion seldom does: mostly into an unused lane."""
    rng = board.rng
    item, k = board.pending[random_below(rng, board.state[0].pending)], random_below(rng, len(board.kinds))
    kind = board.kinds[k]
    rank = kind.begin + (kind.used if random_below(rng, 3) else random_below(rng, kind.used))
    index = board.roster[min(rank, kind.end - 1)]
    while board.allowed[k, item] and board.items[item].lane == PENDING:
        insert(board, item, index, 1 + random_below(rng, board.lanes[index].count + 1))
        item = board.items[item].mate


@subroutine
def remove_strings(board: Board, seed: int, usual: float) -> None:
    """Take about `usual` items, in strings from different lanes: near the seed, anywhere, or in a chain."""
    rng, shared, state, used = board.rng, board.shared, board.state[0], 0
    for kind in board.kinds:
        used += kind.used
    longest = max(1, min(int(usual), round(len(shared) / max(used, 1))))
    strings = 1 + int(uniform(board) * (4 * usual / (1 + longest) - 1))
    outsiders = random_below(rng, LEFT_OUT + 1) if state.chooses else 0
    near, nearby = board.near[seed], uniform(board) > ANYWHERE
    chained = len(board.pairs) > 0 and uniform(board) < (
        CHAINED_AMONG_KINDS if len(board.kinds) > 1 else CHAINED
    )
    stamp, again = new_pass(board), used < strings
    for k in range(-1, len(near)):
        item = seed if k < 0 else int64(near[k]) if nearby else shared[random_below(rng, len(shared))]
        if chained and k >= 0 and strings and state.pending:
            item = _rival(board, stamp, item)
        index = board.items[item].lane
        if index == OUT and (outsiders > 0 or k < 0):
            take(board, item)
            outsiders -= 1
        elif index >= 0 and strings and (again or board.lanes[index].seen != stamp):
            _take_string(board, item, longest)
            board.lanes[index].seen, strings = stamp, strings - 1
        if not strings and outsiders <= 0:
            break
    close_gaps(board)
