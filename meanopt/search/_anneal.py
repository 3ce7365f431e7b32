"""The compiled loop of the general search: annealing that steers its own temperature, penalty and moves.

No setting depends on the scale of the costs. The temperature follows a target for *activity*, the rate at
which worse orders are accepted. The penalty for violation keeps the walk feasible part of the time. Each
kind of move is drawn according to how much it has lately changed the cost.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from meanopt._arrays import Array
from meanopt._jit import inline, inner, lean
from meanopt._native import raised
from meanopt._random import below, bits
from meanopt.search._proposals import Tour, exchange, propose, remember
from meanopt.terms._evaluator import Bank, delta, insertions, total, update
from meanopt.terms._moves import write_runs

PERIOD = 32  # Moves between two adjustments of the temperature.
REVIEW = 8192  # Moves between two adjustments of the mix of moves.
WHEEL = 4096
# Quantiles of the exponential distribution. The bar that a move must pass is drawn before the move is
# evaluated, which lets the evaluation give up early.
BARS = -np.log((np.arange(4096) + 0.5) / 4096)

STATE = np.dtype(
    [
        (name, np.float64)
        for name in (
            "cost violation best_cost best_violation peak "  # `peak`: the largest violation since a recount.
            "temperature penalty target decay gain activity sweeps until_review reviews"
        ).split()
    ]
)


class Arms(NamedTuple):
    kinds: Array  # Rows of (kind, reach).
    tried: Array
    earned: Array
    wheel: Array  # Each arm appears as often as it should be drawn.


class Chain(NamedTuple):
    """All that one walk keeps between calls."""

    tour: Tour
    arms: Arms
    state: Array  # One STATE record.
    best: Array
    trial: Array
    changes: Array  # Two rows of scratch for insertions.
    later: Array  # The successors of item i are later[starts[i]:starts[i + 1]].
    starts: Array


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
                for edge in range(chain.starts[item], chain.starts[item + 1]):
                    if barred <= tour.slots[chain.later[edge]] < hi:
                        return False
    return True


@inner
def _note_best(chain: Chain) -> None:
    state: Any = chain.state[0]
    if state.violation < state.best_violation or (
        state.violation == state.best_violation and state.cost < state.best_cost
    ):
        state.best_cost, state.best_violation = state.cost, state.violation
        for slot, item in enumerate(chain.tour.order):
            chain.best[slot] = item


@inner
def _apply(bank: Bank, chain: Chain, lo: int, hi: int, count: int, cost: float, violation: float) -> None:
    tour = chain.tour
    state: Any = chain.state[0]
    write_runs(tour.order, lo, tour.runs[:count], chain.trial)
    for slot in range(lo, hi):
        tour.order[slot] = chain.trial[slot]
        tour.slots[chain.trial[slot]] = slot
    joint = lo
    for k in range(count):
        remember(tour, joint)
        joint += tour.runs[k, 1]
    remember(tour, hi)
    update(bank, tour.order, lo, hi)
    state.cost += cost
    state.violation += violation
    state.peak = max(state.peak, state.violation)
    if state.violation < 1e-11 * state.peak:
        state.violation = state.peak = 0.0
    _note_best(chain)


@lean
def recount(bank: Bank, chain: Chain) -> None:
    """Take up `tour.order` afresh, which also clears rounding errors."""
    tour = chain.tour
    state: Any = chain.state[0]
    for slot, item in enumerate(tour.order):
        tour.slots[item] = slot
    state.cost, state.violation = total(bank, tour.order)
    state.peak = state.violation
    update(bank, tour.order, 0, len(tour.order))
    _note_best(chain)


@inner
def _sweep(bank: Bank, chain: Chain) -> None:
    """Put one item back anywhere, each slot with its Boltzmann probability."""
    tour, changes, weights = chain.tour, chain.changes[0], chain.changes[1]
    state: Any = chain.state[0]
    slot = tour.lo + below(tour.rng, tour.hi - tour.lo)
    insertions(bank, tour.order, slot, changes, weights)
    least = 0.0
    for other in range(tour.lo, tour.hi):
        least = min(least, changes[other])
    mass = 0.0
    for other in range(tour.lo, tour.hi):
        if changes[other] - least < 12.0 * state.temperature:
            mass += math.exp((least - changes[other]) / state.temperature)
        weights[other] = mass
    draw, target = mass * bits(tour.rng) / 2.0**31, tour.lo
    while target < tour.hi - 1 and weights[target] <= draw:
        target += 1
    if target != slot:
        a, b, c = (slot, slot + 1, target + 1) if slot < target else (target, slot, slot + 1)
        exchange(tour.runs, a, b, c, False, False)
        state.activity += min(1.0, max(0.0, changes[target]) / state.temperature)
        _apply(bank, chain, a, c, 2, changes[target], 0.0)


@lean
def review(arms: Arms) -> None:
    """Share out the wheel. The square root keeps the mix broad, and no arm ever drops out."""
    quality = mass = 0.0
    for arm in range(len(arms.tried)):
        quality += math.sqrt(arms.earned[arm] / arms.tried[arm])
    floor = 0.2 / len(arms.tried)
    for arm in range(len(arms.tried)):
        mass += floor * 4 / max(arms.kinds[arm, 1], 4)
    spot, edge = 0, 0.0
    for arm in range(len(arms.tried)):
        share = math.sqrt(arms.earned[arm] / arms.tried[arm]) / quality + floor * 4 / max(arms.kinds[arm, 1], 4)
        edge += share / (1.0 + mass) * WHEEL
        for _ in range(max(1, round(edge) - spot)):
            arms.wheel[spot % WHEEL] = arm
            spot += 1
        if arms.earned[arm] > 2.0 or arms.tried[arm] > 2e5:
            arms.tried[arm] = 0.95 * arms.tried[arm] + 1.0
            arms.earned[arm] = 0.95 * arms.earned[arm] + 1e-4


@inline
def _steer(state: Any) -> None:
    state.temperature *= math.exp(max(-0.5, state.gain * (state.target * PERIOD - state.activity)))
    state.temperature = min(1e200, max(1e-200, state.temperature))
    push = min(0.05, state.gain * state.target * PERIOD + 1e-4)
    state.penalty = min(1e100, max(1e-100, state.penalty * (1.0 + push if state.violation > 0 else 1.0 - push)))
    state.target *= state.decay
    state.activity = 0.0


@lean
def anneal(bank: Bank, chain: Chain, periods: int, halt: Array) -> None:
    tour, arms = chain.tour, chain.arms
    state: Any = chain.state[0]
    for _ in range(periods):
        if state.sweeps > 0:
            for _ in range(int(state.sweeps)):
                _sweep(bank, chain)
        for _ in range(PERIOD - int(state.sweeps)):
            if raised(halt):
                return
            draw = bits(tour.rng)
            arm = arms.wheel[draw & (WHEEL - 1)]
            arms.tried[arm] += 1.0
            lo, hi, count = propose(tour, arms.kinds[arm, 0], arms.kinds[arm, 1])
            runs = tour.runs[:count]
            if count == 0 or (len(chain.later) and not _keeps_precedences(chain, runs, hi)):
                continue
            limit = state.temperature * BARS[draw >> 19]
            cost, violation = delta(bank, tour.order, lo, hi, runs, limit, state.penalty)
            change = cost + state.penalty * violation
            if change <= limit:
                size = min(1.0, abs(change) / state.temperature)
                arms.earned[arm] += size
                state.activity += size if change > 0 else 0.0
                _apply(bank, chain, lo, hi, count, cost, violation)
        _steer(state)
        state.until_review -= PERIOD
        if state.until_review <= 0:
            state.until_review, state.reviews = REVIEW, state.reviews + 1
            review(arms)
            if int(state.reviews) % 64 == 0:
                recount(bank, chain)
