"""The two loops of the lanes' search that have a lane's step functions compiled into them.

A lane's `stops` are its start, its items and its end, with -1 for an end that is free. (In a lane that is under way,
the last item of its prefix serves as the start.)

Row s + 1 of a lane's `prefixes` holds the cost, the violation and the state after stop s. Row 0 has those before the
first stop, and the row after the last has the lane's totals.

`walk` brings those rows up to date after a change. `scan` prices inserting an item into many slots in one pass. Each
slot starts a *candidate*: the lane with the item there, which is then stepped along beside the other candidates. A
candidate ends when its state meets the lane's stored one, since the rest then costs what it did, or when another
candidate dominates it.
"""

import math
from collections.abc import Sequence
from typing import Any

from numba import types

from meanopt._evaluation.program import Program, Step, StepFunctions
from meanopt._jit.decorators import JIT_ENABLED, inline, int64
from meanopt._jit.intrinsics import MEMORY, PAIR, TABLE, code_address, to_words
from meanopt._model.arrays import Array

WALK, SCAN = range(2)  # The loops' numbers, for `call_hook`.
COST, VIOLATION, STATE = range(3)  # Columns of the prefixes.
STATE_SUM = STATE  # In the row of totals: the sum of the final state.
CHANGE, SLOT = range(2)  # Columns of a candidate: its change of the penalised cost so far, and its slot.
# When a scan may drop a candidate whose change is over the limit: never; if no word of its state is smaller than the
# lane's, on the guess that a larger state never helps; or at once, on the guess that an item never helps later stops.
NO_PRUNING, BY_STATE, BY_CHANGE = range(3)
# The most candidates alive at one time. More miss fewer good slots where states have many words, and take longer.
MOST_CANDIDATES = 24

_INT, _FLOAT = types.int64, types.float64
_LANE = (TABLE, MEMORY, types.int32[::1], MEMORY)
_SIGNATURES = PAIR(*_LANE, _INT, _INT), PAIR(*_LANE, _FLOAT[::1], *[_INT] * 5, _FLOAT, _FLOAT, _INT)


def _make_walk(functions: StepFunctions) -> Any:
    """The function `walk` for these step functions, ready to be compiled."""
    width, allocate, unpack, step, finish, _, value = functions

    def walk(
        table: Array, candidates: Array, stops: Array, prefixes: Array, first: int, prev: int
    ) -> tuple[float, float]:
        """Refresh the prefixes from stop `first` on, which follows `prev`. Returns the lane's cost and violation."""
        data, state = unpack(table), allocate()
        for k in range(width):
            state[k] = prefixes[first, STATE + k]
        cost, violation = prefixes[first, COST], prefixes[first, VIOLATION]
        for slot in range(first, len(stops)):
            stop, row = int64(stops[slot]), prefixes[slot + 1]
            if stop >= 0:
                price, excess = step(state, prev, stop, data)
                cost, violation = cost + price, violation + excess
            row[COST], row[VIOLATION], prev = cost, violation, stop
            for k in range(width):
                row[STATE + k] = state[k]
        totals, state_sum = prefixes[len(stops) + 1], 0.0
        for k in range(width):
            state_sum += value(state, k)
        price, excess = finish(state, data)
        totals[COST], totals[VIOLATION], totals[STATE_SUM] = cost + price, violation + excess, state_sum
        return totals[COST], totals[VIOLATION]

    return walk


@inline
def stored_step(prefixes: Array, slot: int, penalty: float) -> float:
    """The penalised cost of the lane's present step into a slot."""
    before, after = prefixes[slot], prefixes[slot + 1]
    return after[COST] - before[COST] + penalty * (after[VIOLATION] - before[VIOLATION])


@inline
def _drop(candidates: Array, count: int, index: int, width: int) -> int:
    """Overwrite one of `count` candidates with the last. Returns the new count."""
    for k in range(STATE + width):
        candidates[index, k] = candidates[count - 1, k]
    return count - 1


@inline
def _dearest(candidates: Array, slot: int) -> int:
    """The index of the costliest candidate. Ties rotate with the slot, so that no end of the lane is favoured."""
    dearest = slot * 7 % MOST_CANDIDATES
    for index in range(MOST_CANDIDATES):
        if candidates[index, CHANGE] > candidates[dearest, CHANGE]:
            dearest = index
    return dearest


def _make_drop_dominated(width: int, compare: Any) -> Any:
    """The dominance test of `scan`, for states of `width` words.

    A candidate dominates another if it costs no more and has the same state, or with `monotone` one that is no larger
    in any word.
    """

    @inline
    def dominates(one: Array, other: Array, monotone: bool) -> bool:
        same, no_smaller = compare(other[STATE : STATE + width], one[STATE:])
        return (one[CHANGE] <= other[CHANGE]) & (same | (monotone & no_smaller))

    @inline
    def drop_dominated(candidates: Array, count: int, slot: int, monotone: bool) -> int:
        """Drop the candidate of this slot if another dominates it, and else all that it dominates."""
        new = count - 1
        while candidates[new, SLOT] != slot:
            new -= 1
        for index in range(count - 1, -1, -1):
            if index != new and dominates(candidates[index], candidates[new], monotone):
                return _drop(candidates, count, new, width)
            if index != new and dominates(candidates[new], candidates[index], monotone):
                new = index if new == count - 1 else new
                count = _drop(candidates, count, index, width)
        return count

    return drop_dominated


def _make_scan(functions: StepFunctions, with_visits: bool = False) -> Any:
    """The function `scan` for these step functions, ready to be compiled. It ignores visits unless `with_visits`."""
    width, allocate, unpack, step, finish, compare, value = functions
    drop_dominated = _make_drop_dominated(width, compare)

    def scan(
        table: Array,
        candidates: Array,
        stops: Array,
        prefixes: Array,
        lower_bounds: Array,
        before: int,
        item: int,
        after: int,
        first: int,
        last: int,
        limit: float,
        penalty: float,
        pruning: int,
    ) -> tuple[float, float]:
        """The least change of the penalised cost by an item in a slot from `first` to `last`, and that slot.

        `before` and `after` are visits to repeatable items that come along with the item, or -1.

        A slot is passed over if its lower bound is above the limit. The change is inf if none is within the limit.
        `pruning` says when a candidate that is over the limit may be dropped. The change of the final state's sum
        is left in `candidates[-1, STATE_SUM]`.
        """
        data, state = unpack(table), allocate()
        least, best_slot, best_growth, count = math.inf, 0.0, 0.0, 0
        last_new = after if with_visits and after >= 0 else item
        for slot in range(first, len(stops)):
            starts_here = slot <= last and lower_bounds[slot] <= limit
            if not (count or starts_here):
                if slot > last:
                    break
                continue
            prev, stop = int64(stops[slot - 1]), int64(stops[slot])
            stored = stored_step(prefixes, slot, penalty)
            if starts_here:
                for k in range(width):
                    candidates[count, STATE + k] = prefixes[slot, STATE + k]
                change, behind = 0.0, prev
                for k in range(3 if with_visits else 1):
                    new = (before, item, after)[k] if with_visits else item
                    if new >= 0:
                        price, excess = step(candidates[count, STATE : STATE + width], behind, new, data)
                        change, behind = change + price + penalty * excess, new
                candidates[count, CHANGE], candidates[count, SLOT] = change, slot
                count += 1
            for index in range(count - 1, -1, -1):
                candidate = candidates[index]
                its_state, change = candidate[STATE : STATE + width], candidate[CHANGE] - stored
                if stop >= 0:
                    price, excess = step(its_state, last_new if candidate[SLOT] == slot else prev, stop, data)
                    change += price + penalty * excess
                candidate[CHANGE] = change
                same, no_smaller = compare(its_state, prefixes[slot + 1, STATE:])
                if same and change <= limit and change < least:
                    least, limit, best_slot = change, change, candidate[SLOT]
                if same or (
                    change > limit and (pruning == BY_CHANGE or (pruning == BY_STATE and no_smaller))
                ):
                    starts_here &= candidate[SLOT] != slot
                    count = _drop(candidates, count, index, width)
            if starts_here and count > 1:
                count = drop_dominated(candidates, count, slot, pruning != NO_PRUNING)
            if count == MOST_CANDIDATES:
                count = _drop(candidates, count, _dearest(candidates, slot), width)
        for candidate in candidates[:count]:
            growth = -prefixes[len(stops) + 1, STATE_SUM]
            for k in range(width):
                state[k] = candidate[STATE + k]
                growth += value(state, k)
            price, excess = finish(state, data)
            change = candidate[CHANGE] + price + penalty * excess - stored_step(prefixes, len(stops), penalty)
            if change <= limit and (change < least or (change == least and growth < best_growth)):
                least, best_slot, best_growth = change, candidate[SLOT], growth
        candidates[-1, STATE_SUM] = best_growth
        return least, best_slot

    return scan


class LaneLoops:
    """The two loops for one type of lane, from its steps and their factors. It keeps their data alive.

    Attributes:
        state: The words of state before the first step.

    Raises:
        Uncompilable: If one of the steps cannot be compiled.
    """

    def __init__(self, steps: Sequence[tuple[Step, float, float]], with_visits: bool = False) -> None:
        self._program = program = Program(steps)
        self.state = program.state
        self._loops: list[Any]
        if JIT_ENABLED:
            walk = program.compile(_make_walk, _SIGNATURES[WALK])
            scan = program.compile(_make_scan, _SIGNATURES[SCAN], with_visits)
            self._loops = [code_address(walk, _SIGNATURES[WALK]), code_address(scan, _SIGNATURES[SCAN])]
        else:
            self._loops = [_make_walk(_NO_STEPS), _make_scan(_NO_STEPS)]

    def hook_row(self, candidates: Array) -> list[Any]:
        """The row through which `call_hook` reaches the loops, with one thread's scratch for the candidates."""
        arrays = [self._program.table, candidates]
        return (to_words(arrays) if JIT_ENABLED else arrays) + self._loops


def _no_cost(*_: Any) -> tuple[float, float]:
    return 0.0, 0.0


# Without the compiler, all steps run as whole-order terms, and the loops get these.
_NO_STEPS = StepFunctions(0, tuple, len, _no_cost, _no_cost, lambda *_: (True, True), None)
