"""The compiled loop of the general search: annealing that steers its own penalty and mix of moves.

The penalty for violation rises and falls so that the walk is feasible half the time. It only guides the
walk: the best order is always judged by violation first. Each kind of move is drawn according to how much
it has lately changed the cost, for the work that it takes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from meanopt._evaluation.evaluator import TermTable, delta, scan_targets, total, update
from meanopt._evaluation.moves import Scan, write_runs
from meanopt._evaluation.random import random_below, random_bits
from meanopt._jit.decorators import cached_kernel, inline, int64, subroutine, unsigned
from meanopt._jit.intrinsics import is_set
from meanopt._model.arrays import Array
from meanopt._search.general.proposals import (
    JITTER,
    SCAN_BLOCK,
    SCAN_ITEM,
    SCAN_LONG,
    SCAN_SWAPS,
    Tour,
    exchange,
    propose,
    remember,
    short,
    spot,
    swap,
)

PERIOD = 32  # Moves between two adjustments of the temperature and the penalty.
STREAK = 8  # Moves of one kind in a row, which the processor predicts better.
REVIEW = 256  # Periods between two adjustments of the mix of moves.
WHEEL = 4096
RECENT = 4096  # Moves that are remembered, to tell a new one from one that is made again.
NEAR = 4  # A move over this many slots earns twice what one over none would.
NEUTRAL, STALE = 1e-4, 0.02  # What a move earns that changes no cost, and the share left to one made again.
DRAWING = 15.0  # Nanoseconds for a move that is drawn, and dropped before it is priced.
SCANNING = 6  # What a scan costs to set up, in places.
# Quantiles of the exponential distribution. The bar that a move must pass is drawn before the move is
# evaluated, which lets the evaluation give up early.
BARS = -np.log((np.arange(4096) + 0.5) / 4096)
COOLEST = 9.0  # A move that costs more than this many temperatures is never drawn in a scan.
CHANCES = np.exp(-np.linspace(0, COOLEST, 512))

STATE = np.dtype(
    [
        (name, np.float64)
        for name in (
            "cost violation best_cost best_violation peak "  # `peak`: the largest violation since a recount.
            "temperature penalty decay gain credit cycle periods "
            "learning "  # Whether the mix of moves adapts.
            "goal "  # A feasible order that costs no more than this ends the call.
            "noted"  # How many moves a survey has noted.
        ).split()
    ]
)


class Arms(NamedTuple):
    kinds: Array  # Rows of (kind, reach).
    work: Array  # The nanoseconds for pricing one move, or for each place of a scan.
    worth: Array
    tried: Array
    spent: Array
    earned: Array
    shares: Array
    recent: Array  # Hashes of moves.
    wheel: Array  # Each arm appears as often as it should be drawn.


class Links(NamedTuple):
    """The items that must come directly before or after item i are others[starts[i]:starts[i + 1]]."""

    others: Array
    starts: Array


class Chain(NamedTuple):
    """All that one walk keeps between calls."""

    tour: Tour
    arms: Arms
    state: Array  # One STATE record.
    best: Array
    trial: Array
    changes: Array  # Two rows of scratch for insertions.
    links: Links
    notes: Array  # With rows for (arm, cost, violation), the walk only surveys moves, and makes none.


@inline
def _keeps_precedences(chain: Chain, runs: Array, hi: int) -> bool:
    """No item may end up behind one of its successors. Only runs that were further left can do that."""
    tour = chain.tour
    for k in range(len(runs)):
        count, flipped = runs[k, 1], runs[k, 2] < 0
        left = runs[k, 0] - count + 1 if flipped else runs[k, 0]
        if k > 0 or flipped:
            barred = left if flipped else left + count
            for item in tour.order[left : left + count]:
                for edge in range(chain.links.starts[item], chain.links.starts[item + 1]):
                    if max(barred, tour.slots[item]) <= tour.slots[chain.links.others[edge]] < hi:
                        return False
    return True


@cached_kernel
def note_best(chain: Chain) -> None:
    state: Any = chain.state[0]
    if state.violation < state.best_violation or (
        state.violation == state.best_violation and state.cost < state.best_cost
    ):
        state.best_cost, state.best_violation = state.cost, state.violation
        for slot, item in enumerate(chain.tour.order):
            chain.best[slot] = item


@inline
def _reward(chain: Chain, arm: int, span: int, mark: int, change: float) -> None:
    """A move earns by how much it changes the cost and how far it goes, unless it only flickers to and fro."""
    state: Any = chain.state[0]
    earned = max(NEUTRAL, min(1.0, abs(change) / state.temperature))
    if earned > NEUTRAL:
        if chain.arms.recent[mark % RECENT] == mark:
            earned *= STALE
        chain.arms.recent[mark % RECENT] = mark
    chain.arms.earned[arm] += earned * (1 + span / NEAR)


@subroutine
def _apply(
    terms: TermTable, chain: Chain, arm: int, lo: int, hi: int, count: int, cost: float, violation: float
) -> None:
    tour = chain.tour
    state: Any = chain.state[0]
    write_runs(tour.order, lo, tour.runs[:count], chain.trial)
    for slot in range(lo, hi):
        tour.order[slot] = chain.trial[slot]
        tour.slots[chain.trial[slot]] = slot
    joint, mark = lo, tour.order[hi - 1]
    for k in range(count):
        remember(tour, joint)
        mark = (mark * 40503 + tour.order[joint]) % 2147483647
        joint += tour.runs[k, 1]
    remember(tour, hi)
    _reward(chain, arm, hi - lo, mark, cost + state.penalty * violation)
    update(terms, tour.order, lo, hi)
    state.cost += cost
    state.violation += violation
    state.peak = max(state.peak, state.violation)
    if state.violation < 1e-11 * state.peak:
        state.violation = state.peak = 0.0
    note_best(chain)


@cached_kernel
def recount(terms: TermTable, chain: Chain) -> None:
    """Take up `tour.order` afresh, which also clears rounding errors."""
    tour = chain.tour
    state: Any = chain.state[0]
    for slot, item in enumerate(tour.order):
        tour.slots[item] = slot
    state.cost, state.violation = total(terms, tour.order)
    state.peak = state.violation
    update(terms, tour.order, 0, len(tour.order))
    note_best(chain)


@inline
def _room(chain: Chain, lo: int, hi: int, first: int, stop: int) -> tuple[int, int]:
    """Narrow the slots that a block may range over to those that its precedences allow."""
    tour, links = chain.tour, chain.links
    for item in tour.order[lo:hi]:
        for edge in range(links.starts[item], links.starts[item + 1]):
            slot = tour.slots[links.others[edge]]
            if slot < lo:
                first = max(first, slot + 1)
            elif slot >= hi:
                stop = min(stop, slot)
    return first, stop


@inline
def _draw(changes: Array, weights: Array, temperature: float, rng: Array) -> int:
    """An index, each with its Boltzmann probability."""
    least = mass = 0.0
    for change in changes:
        least = min(least, change)
    for k, change in enumerate(changes):
        if change - least < COOLEST * temperature:
            mass += CHANCES[unsigned((change - least) / temperature * (len(CHANCES) - 1) / COOLEST)]
        weights[k] = mass
    draw, index = mass * random_bits(rng) / 2.0**31, 0
    while index < len(changes) - 1 and weights[index] <= draw:
        index += 1
    return index


@subroutine
def _scan(terms: TermTable, chain: Chain, arm: int) -> int:
    """Price all places for a block, or all partners for a swap, and draw one. Returns how many it priced."""
    tour, kind, reach = chain.tour, chain.arms.kinds[arm, 0], chain.arms.kinds[arm, 1]
    state: Any = chain.state[0]
    start = max(tour.lo, int(state.cycle))
    length = 1 + (
        short(tour.rng) if kind == SCAN_BLOCK else random_below(tour.rng, reach) if kind == SCAN_LONG else 0
    )
    lo = spot(tour)
    if lo < start or lo + length > tour.hi:
        return 1
    first, stop = _room(chain, lo, lo + length, max(start, lo - reach), min(tour.hi, lo + length + reach))
    if stop - first == length:
        return 1
    chain.arms.spent[arm] += (stop - length - first + SCANNING) * chain.arms.work[arm]
    scan = Scan(first, stop - length, COOLEST * state.temperature, chain.changes[0])
    scan_targets(
        terms,
        tour.order,
        lo,
        -1 if kind == SCAN_SWAPS else lo + length,
        scan,
        chain.changes[1],
        state.penalty,
    )
    q = first + _draw(scan.out[first : scan.last + 1], chain.changes[1], state.temperature, tour.rng)
    if q != lo:
        a, c = min(lo, q), max(lo, q) + length
        if kind == SCAN_SWAPS:
            count = swap(tour.runs, a, a + 1, c - 1, c)[2]
        else:
            count = exchange(tour.runs, a, lo + length if lo < q else lo, c, False, False)[2]
        if kind != SCAN_SWAPS or _keeps_precedences(chain, tour.runs[:count], c):
            cost, violation = scan.out[q], 0.0
            if len(terms.scales) > 1:
                cost, violation = delta(terms, tour.order, a, c, tour.runs[:count], math.inf, state.penalty)
            _apply(terms, chain, arm, a, c, count, cost, violation)
    return stop - length - first


@cached_kernel
def review(arms: Arms) -> None:
    """Share out the time, and so the wheel. No arm drops out."""
    count, quality, mass = len(arms.tried), 0.0, 0.0
    for arm in range(count):
        arms.shares[arm] = arms.worth[arm] * arms.earned[arm] / arms.spent[arm]
        quality += arms.shares[arm]
    for arm in range(count):
        arms.shares[arm] = (arms.shares[arm] / quality + 0.1 / count) * arms.tried[arm] / arms.spent[arm]
        mass += arms.shares[arm]
    spot, edge = 0, 0.0
    for arm in range(count):
        edge += arms.shares[arm] / mass * (WHEEL - count) + 1
        while spot < min(WHEEL, round(edge)):
            arms.wheel[spot] = arm
            spot += 1
        if arms.earned[arm] > 40.0:
            arms.tried[arm] *= 0.9
            arms.spent[arm] *= 0.9
            arms.earned[arm] *= 0.9


@inline
def _attempt(terms: TermTable, chain: Chain, arm: int) -> None:
    tour, arms = chain.tour, chain.arms
    state: Any = chain.state[0]
    lo, hi, count = propose(tour, arms.kinds[arm, 0], arms.kinds[arm, 1])
    runs = tour.runs[:count]
    if count == 0:
        return
    if len(chain.links.others):
        arms.spent[arm] += hi - lo
        if not _keeps_precedences(chain, runs, hi):
            return
    arms.spent[arm] += arms.work[arm]
    limit = math.inf if len(chain.notes) else state.temperature * BARS[random_bits(tour.rng) >> 19]
    cost, violation = delta(terms, tour.order, lo, hi, runs, limit, state.penalty)
    change = cost + state.penalty * violation
    if len(chain.notes):
        note = chain.notes[int(state.noted) % len(chain.notes)]
        note[0], note[1], note[2] = arm, cost, violation
        state.noted += 1
        tour.focus[0] = tour.lo + random_below(tour.rng, tour.hi - tour.lo + JITTER - 1)
    elif change <= limit:
        _apply(terms, chain, arm, lo, hi, count, cost, violation)


@cached_kernel
def anneal(terms: TermTable, chain: Chain, periods: int, halt: Array) -> None:
    tour = chain.tour
    state: Any = chain.state[0]
    for _ in range(periods):
        state.credit += PERIOD
        while state.credit > 0:
            arm = int64(chain.arms.wheel[random_bits(tour.rng) & (WHEEL - 1)])
            tour.focus[0] = tour.focus[0] + 1 if tour.focus[0] < tour.hi + JITTER - 2 else tour.lo
            chain.arms.tried[arm] += 1
            chain.arms.spent[arm] += DRAWING
            if chain.arms.kinds[arm, 0] >= SCAN_ITEM:
                state.credit -= _scan(terms, chain, arm)
            else:
                state.credit -= STREAK
                chain.arms.spent[arm] += DRAWING * STREAK
                for _ in range(STREAK):
                    _attempt(terms, chain, arm)
            if is_set(halt):
                return
        state.temperature *= state.decay
        state.penalty *= 1.0 + state.gain if state.violation > 0 else 1.0 - state.gain
        state.penalty = min(1e100, max(1e-100, state.penalty))
        state.periods += 1
        if int(state.periods) % REVIEW == 0 and state.learning:
            review(chain.arms)
        if int(state.periods) % (64 * REVIEW) == 0:
            recount(terms, chain)
        if state.best_cost <= state.goal and state.best_violation == 0:
            return
