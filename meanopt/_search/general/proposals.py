"""Random moves for the general search.

Every move rearranges three neighbouring blocks A, B, C as C, B, A, where B may be empty and one block may
be reversed; or it reverses one block. An *arm* is a kind of move together with how far it may reach.
"""

from typing import NamedTuple

import numpy as np

from meanopt._evaluation.random import random_below, random_bits
from meanopt._jit.decorators import inline
from meanopt._model.arrays import Array

SHIFT, BLOCK, FLIPPED, SWAP, BLOCKS, REVERSE, EXCHANGE, LINK, LINK_TWICE, LINK_BACK = range(10)
SCAN_ITEM, SCAN_BLOCK, SCAN_LONG, SCAN_SWAPS = range(10, 14)  # These try every place within reach.
REMEMBERED = 8
JITTER = 8  # Moves begin in this many slots around the focus.


class Tour(NamedTuple):
    """The current order, and what is needed to propose changes to it."""

    order: Array
    slots: Array  # Where each item is.
    followers: Array  # For each item, some that have lately followed it. The LINK moves restore one.
    runs: Array
    rng: Array
    focus: Array  # Sweeps over the slots. A term then has little to refresh between two moves.
    lo: int
    hi: int


def arms_for(m: int, scans: list[str]) -> Array:
    """Rows of (kind, reach), for m free items and the scans that the objective offers."""
    reaches = [reach for reach in (4, 12, 36, 108, 324) if 1.5 * reach < m] + [m]
    arms = [(kind, reach) for kind in range(LINK) for reach in reaches]
    arms += [(kind, m) for kind in (LINK, LINK_TWICE, LINK_BACK)]
    kinds = [SCAN_ITEM, SCAN_BLOCK, SCAN_LONG] * ("insertions" in scans) + [SCAN_SWAPS] * ("swaps" in scans)
    return np.array(arms + [(kind, reach) for kind in kinds for reach in reaches[1:] or reaches], np.int64)


def typical(kind: int, reach: int, m: int) -> tuple[str, float, float]:
    """An arm's usual move, as `Moves.work` takes it."""
    if kind >= SCAN_ITEM:
        block = {SCAN_BLOCK: 5, SCAN_LONG: reach / 2}.get(kind, 1)
        return "swaps" if kind == SCAN_SWAPS else "insertions", min(2 * reach, m), block
    span = reach / 3 if kind >= LINK else reach if kind == EXCHANGE else reach / 2 + 2
    block = 1 if kind in (SHIFT, SWAP) else 5 if kind in (BLOCK, FLIPPED, BLOCKS) else span / 3
    return "swap" if kind == SWAP else "other", span + block, block


@inline
def set_run(runs: Array, k: int, first: int, stop: int, flip: bool) -> None:
    runs[k, 0], runs[k, 1], runs[k, 2] = (stop - 1 if flip else first), stop - first, (-1 if flip else 1)


@inline
def exchange(runs: Array, a: int, b: int, c: int, flip_left: bool, flip_right: bool) -> tuple[int, int, int]:
    """Exchange the blocks from a to b and from b to c. Returns the move's (lo, hi, number of runs)."""
    set_run(runs, 0, b, c, flip_right)
    set_run(runs, 1, a, b, flip_left)
    return a, c, 2


@inline
def swap(runs: Array, a: int, b: int, c: int, d: int) -> tuple[int, int, int]:
    """Exchange the blocks from a to b and from c to d."""
    if b == c:
        return exchange(runs, a, b, d, False, False)
    set_run(runs, 0, c, d, False)
    set_run(runs, 1, b, c, False)
    set_run(runs, 2, a, b, False)
    return a, d, 3


@inline
def short(rng: Array) -> int:
    """A block length: mostly 1 to 3, and seldom up to 16."""
    draw = random_bits(rng)
    return 1 + ((draw >> 4) & ((2 << (draw & 3)) - 1))


@inline
def spot(tour: Tour) -> int:
    """A slot near the focus. It may lie outside the free ones."""
    return tour.focus[0] - (random_bits(tour.rng) & (JITTER - 1))


@inline
def _follower(tour: Tour, slot: int) -> int:
    """The slot of an item that has lately followed the one in `slot`."""
    return tour.slots[tour.followers[tour.order[slot], random_bits(tour.rng) & (REMEMBERED - 1)]]


@inline
def _link(tour: Tour, kind: int) -> tuple[int, int, int]:
    lo, hi, runs, rng = tour.lo, tour.hi, tour.runs, tour.rng
    a = spot(tour)
    if a < max(lo, 1) or a >= hi:
        return 0, 0, 0
    b = _follower(tour, a - 1)
    if b < lo or b >= hi or b == a or b == a - 1:
        return 0, 0, 0
    if kind == LINK_BACK:
        a, c = (a, b + 1) if b > a else (b, a - 1)
        set_run(runs, 0, a, c, True)
        return a, c, int(c - a > 1)
    if kind == LINK_TWICE:
        c = _follower(tour, b - 1) if b > 0 else a
    elif random_bits(rng) & 1:
        c = b + short(rng)
    else:
        c = a - short(rng)
    if a < b < c <= hi:
        return exchange(runs, a, b, c, False, False)
    if b < c < a:
        return exchange(runs, b, c, a, False, False)
    if lo <= c < a < b:
        return exchange(runs, c, a, b, False, False)
    return 0, 0, 0


@inline
def propose(tour: Tour, kind: int, reach: int) -> tuple[int, int, int]:
    """Write a move into `tour.runs`. Returns (lo, hi, number of runs), with no runs for a failed draw."""
    if kind >= LINK:
        return _link(tour, kind)
    runs, rng = tour.runs, tour.rng
    left = 1 if kind == SHIFT or kind == SWAP else short(rng) + int(kind != BLOCKS)
    right = short(rng) if kind == BLOCKS else int(kind == SWAP)
    if kind == REVERSE or kind == EXCHANGE:
        left = 1 + random_below(rng, reach) if kind == EXCHANGE else 1
    span = left + right + 1 + random_below(rng, reach)
    a = spot(tour)
    c = a + span
    if a < tour.lo or c > tour.hi:
        return 0, 0, 0
    if kind == REVERSE:
        set_run(runs, 0, a, c, True)
        return a, c, 1
    if right:
        return swap(runs, a, a + left, c - right, c)
    if random_bits(rng) & 1:
        return exchange(runs, a, a + left, c, kind == FLIPPED, False)
    return exchange(runs, a, c - left, c, False, kind == FLIPPED)


@inline
def remember(tour: Tour, slot: int) -> None:
    """Note the step into `slot`."""
    if 0 < slot < len(tour.order):
        followers, item = tour.followers[tour.order[slot - 1]], tour.order[slot]
        known = False
        for k in range(REMEMBERED):
            known |= followers[k] == item
        if not known:
            followers[random_bits(tour.rng) & (REMEMBERED - 1)] = item
