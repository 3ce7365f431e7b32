"""Good orders where machines are interchangeable, by a search over lists of operations.

Each operation of a list in turn takes the option that ends it first, so one small change can rearrange all the
machines after it. The search is late acceptance hill climbing (Burke and Bykov): a list passes if it is no worse than
the current one, or than that of some moves ago.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meanopt import kernel
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.shop.model import ShopModel
from meanopt.problems._scheduling.shop.step import ShopData, final_cost, run_operation, times_of

BATCH_WORK = 1e6  # How many options are timed before the search yields, so that it can be stopped.
# The search runs in *rounds*. Each remembers the costs of more moves than the last, so it cools more slowly.
FIRST_MEMORY, GROWTH = 10, 4
FIRST_RISE = 0.02  # The share by which a round may at first let the cost rise.
# A round ends after this many moves without a fall, for each operation and each cost remembered.
PATIENCE = 20
IDLE_ROUNDS = 2  # The search ends after so many rounds in a row without a gain.


class Lists(NamedTuple):
    """The operations, and the state of the search."""

    first_option: Array
    successors: Array  # Those of operation k lie from `first_successor[k]` up to `first_successor[k + 1]`.
    first_successor: Array
    current: Array
    trial: Array
    position: Array  # Each operation's, in `trial`.
    states: Array  # Rows for the first state, the one before the slot that moves begin at, and a trial's.
    best_order: Array  # It lists options, where `current` and `trial` list operations.


@kernel
def _append(state: Array, shop: ShopData, lists: Lists, operation: int) -> tuple[int, float]:
    """Run the feasible option that ends the operation first. Returns that, and the cost that it adds, or else `inf`."""
    best, least = lists.first_option[operation], np.inf
    for option in range(lists.first_option[operation], lists.first_option[operation + 1]):
        times = times_of(state, option, shop)
        if times.end < least and not times.violation:
            best, least = option, times.end
    cost, violation = run_operation(state, -1, best, shop)
    return best, np.inf if violation else cost


@kernel
def _copy(source: Array, target: Array) -> None:
    for index, value in enumerate(source):
        target[index] = value


@kernel
def _propose(lists: Lists, lo: int, hi: int, direction: int) -> bool:
    """Write a trial, and return whether it keeps the precedences.

    In direction 1 the operation in slot `lo` goes to `hi`, in direction -1 the other way, and with 0 the two swap.
    """
    current, trial = lists.current, lists.trial
    for slot in range(lo, hi + 1):
        trial[slot] = current[min(max(slot + direction, lo), hi)]
    if direction >= 0:
        trial[hi] = current[lo]
    if direction <= 0:
        trial[lo] = current[hi]
    for slot in range(lo, hi + 1):
        lists.position[trial[slot]] = slot
    for item in trial[lo : hi + 1]:
        for after in lists.successors[lists.first_successor[item] : lists.first_successor[item + 1]]:
            if lists.position[after] < lists.position[item]:
                return False
    return True


@kernel
def _sweep(
    shop: ShopData, lists: Lists, randoms: Array, history: Array, moves: int, cost: float, best: float
) -> tuple[int, float, float]:
    """Try a move from each slot, for each row of `randoms`. Returns the new `moves`, `cost` and `best`."""
    current, trial, n = lists.current, lists.trial, len(lists.current)
    before, state = lists.states[1], lists.states[2]
    for row in randoms:
        _copy(lists.states[0], before)
        paid = 0.0
        for lo in range(n - 1):
            hi, direction = lo + int((n - lo) ** row[lo]), int(row[lo] * 3e6) % 3 - 1  # Mostly near.
            if _propose(lists, lo, hi, direction):
                _copy(before, state)
                new_cost = paid
                for item in trial[lo:]:
                    new_cost += _append(state, shop, lists, item)[1]
                new_cost += final_cost(state, shop)
                moves += 1
                if new_cost < np.inf and new_cost <= max(cost, history[moves % len(history)]):
                    cost = new_cost
                    _copy(trial[lo : hi + 1], current[lo : hi + 1])
                history[moves % len(history)] = min(cost, history[moves % len(history)])
            for slot in range(lo, hi + 1):
                trial[slot], lists.position[current[slot]] = current[slot], slot
            if cost < best:
                best = cost
                _copy(lists.states[0], state)
                for slot, item in enumerate(current):
                    lists.best_order[slot] = _append(state, shop, lists, item)[0]
            paid += _append(before, shop, lists, current[lo])[1]
    return moves, cost, best


def has_interchangeable_machines(shop: ShopModel) -> bool:
    """Whether there is a choice, on which no duration or changeover depends, and no start is fixed."""
    data, first = shop.data, shop.first_option[shop.operation]
    are_alike = (data.duration == data.duration[first]).all() and not len(data.changeover)
    return len(shop.operation) > shop.network.n and are_alike and not data.is_fixed.any()


def improved_lists(shop: ShopModel, order: Array, best: float) -> Iterator[Array]:
    """Yields the best order so far, beginning with one that costs `best`."""
    n, rng, current = len(order), np.random.default_rng(0), shop.operation[order]
    lists = Lists(
        shop.first_option,
        *shop.network.flat_successors,
        current,
        current.copy(),
        np.argsort(current),
        np.tile(shop.initial[0], (3, 1)),
        order.copy(),
    )
    sweeps = int(min(BATCH_WORK / (n * len(shop.operation)), n)) + 1
    memory, idle_rounds, ceiling = FIRST_MEMORY, 0, best + FIRST_RISE * abs(best)
    while idle_rounds < IDLE_ROUNDS:
        history, best_before = np.full(memory, ceiling), best
        cost, level, moves, last_fall = np.inf, np.inf, 0, 0
        while moves - last_fall < PATIENCE * (n + memory):
            made, cost, best = _sweep(shop.data, lists, rng.random((sweeps, n)), history, moves, cost, best)
            moves = max(made, moves + n)  # The precedences may allow no move at all.
            if history.max() < level:
                level, last_fall = history.max(), moves
            yield lists.best_order
        memory, idle_rounds = GROWTH * memory, 0 if best < best_before else idle_rounds + 1
