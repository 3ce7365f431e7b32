"""The two loops of the lanes' search that have a lane's steps compiled into them.

A lane's `stops` are its start, its items and its end, with -1 for an end that is free. Row s + 1 of its `rows`
holds the sums and the state after stop s, row 0 those before the first, and the row after the last the totals.

`scan` prices many places for an item in one pass. Each place starts a *thread*, which is then stepped along the
lane beside the others. A thread ends when it meets the stored state, or another thread's. Under the guess that
the lane is `ordered`, so that a larger state never helps, it also ends once it is behind in both cost and state.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types

from meanopt._evaluation.program import Program, Step, StepFunctions
from meanopt._jit.decorators import JIT_ENABLED, inline
from meanopt._jit.intrinsics import MEMORY, PAIR, TABLE, code_address, to_words
from meanopt._model.arrays import Array

WALK, SCAN = range(2)
COST, VIOLATION, STATE = range(3)  # Columns of a lane's rows.
BULK = STATE  # In the totals: the sum of the final state, which breaks ties.
CHANGE, PLACE = range(2)  # Columns of a thread. Its state follows at STATE.
THREADS = 24  # More miss fewer good places where states have many parts, and take longer.

_INT, _FLOAT = types.int64, types.float64
_LANE = (TABLE, MEMORY, types.int32[::1], MEMORY)
_SIGNATURES = PAIR(*_LANE, _INT), PAIR(*_LANE, _FLOAT[::1], _INT, _INT, _INT, _FLOAT, _FLOAT, _INT)


def _make_walk(pieces: StepFunctions) -> Any:
    width, allocate, unpack, step, finish, _, value, *_ = pieces

    def walk(table: Array, threads: Array, stops: Array, rows: Array, first: int) -> tuple[float, float]:
        """Refresh the rows from stop `first` on. Returns the lane's cost and violation."""
        data, state = unpack(table), allocate()
        for k in range(width):
            state[k] = rows[first, STATE + k]
        cost, violation = rows[first, COST], rows[first, VIOLATION]
        prev = np.int64(stops[first - 1]) if first else -1
        for slot in range(first, len(stops)):
            stop, row = np.int64(stops[slot]), rows[slot + 1]
            if stop >= 0:
                price, excess = step(state, prev, stop, data)
                cost, violation = cost + price, violation + excess
            row[COST], row[VIOLATION], prev = cost, violation, stop
            for k in range(width):
                row[STATE + k] = state[k]
        totals, bulk = rows[len(stops) + 1], 0.0
        for k in range(width):
            bulk += value(state, k)
        price, excess = finish(state, data)
        totals[COST], totals[VIOLATION], totals[BULK] = cost + price, violation + excess, bulk
        return totals[COST], totals[VIOLATION]

    return walk


@inline
def _between(rows: Array, slot: int, penalty: float) -> float:
    """What the stored step into a stop counts for."""
    before, after = rows[slot], rows[slot + 1]
    return after[COST] - before[COST] + penalty * (after[VIOLATION] - before[VIOLATION])


@inline
def _drop(threads: Array, count: int, index: int, width: int) -> int:
    for k in range(STATE + width):
        threads[index, k] = threads[count - 1, k]
    return count - 1


def _thinner(width: int, compare: Any) -> Any:
    @inline
    def beats(one: Array, other: Array, ordered: bool) -> bool:
        same, later = compare(other[STATE : STATE + width], one[STATE:])
        return (one[CHANGE] <= other[CHANGE]) & (same | (ordered & later))

    @inline
    def thin(threads: Array, count: int, slot: int, ordered: bool) -> int:
        """Drop the thread that began at this slot if another beats it, and else all that it beats."""
        new = count - 1
        while threads[new, PLACE] != slot:
            new -= 1
        for index in range(count - 1, -1, -1):
            if index != new and beats(threads[index], threads[new], ordered):
                return _drop(threads, count, new, width)
            if index != new and beats(threads[new], threads[index], ordered):
                new = index if new == count - 1 else new
                count = _drop(threads, count, index, width)
        return count

    return thin


def _make_scan(pieces: StepFunctions) -> Any:
    width, allocate, unpack, step, finish, compare, value, *_ = pieces
    thin = _thinner(width, compare)

    def scan(
        table: Array,
        threads: Array,
        stops: Array,
        rows: Array,
        floors: Array,
        item: int,
        first: int,
        last: int,
        limit: float,
        penalty: float,
        ordered: int,
    ) -> tuple[float, float]:
        """The least change that inserting before a stop from `first` to `last` makes, and that stop.

        A place is passed over if its floor is above the limit. The change is inf if none is within it.
        The change of bulk is left in `threads[-1, BULK]`.
        """
        data, state = unpack(table), allocate()
        least, place, growth, count = math.inf, 0.0, 0.0, 0
        for slot in range(first, len(stops)):
            fresh = slot <= last and floors[slot] <= limit
            if not (count or fresh):
                if slot > last:
                    break
                continue
            prev, stop, before = (
                np.int64(stops[slot - 1]),
                np.int64(stops[slot]),
                _between(rows, slot, penalty),
            )
            if fresh:
                for k in range(width):
                    threads[count, STATE + k] = rows[slot, STATE + k]
                price, excess = step(threads[count, STATE : STATE + width], prev, item, data)
                threads[count, CHANGE], threads[count, PLACE] = price + penalty * excess, slot
                count += 1
            for index in range(count - 1, -1, -1):
                thread = threads[index]
                own, change = thread[STATE : STATE + width], thread[CHANGE] - before
                if stop >= 0:
                    price, excess = step(own, item if thread[PLACE] == slot else prev, stop, data)
                    change += price + penalty * excess
                thread[CHANGE] = change
                same, later = compare(own, rows[slot + 1, STATE:])
                if same and change <= limit and change < least:
                    least, limit, place = change, change, thread[PLACE]
                if same or (ordered and later and change > limit):
                    fresh &= thread[PLACE] != slot
                    count = _drop(threads, count, index, width)
            if fresh and count > 1:
                count = thin(threads, count, slot, ordered != 0)
            if count == THREADS:
                count = _drop(threads, count, _worst(threads, slot), width)
        for thread in threads[:count]:
            bulk = -rows[len(stops) + 1, BULK]
            for k in range(width):
                state[k] = thread[STATE + k]
                bulk += value(state, k)
            price, excess = finish(state, data)
            change = thread[CHANGE] + price + penalty * excess - _between(rows, len(stops), penalty)
            if change <= limit and (change < least or (change == least and bulk < growth)):
                least, place, growth = change, thread[PLACE], bulk
        threads[-1, BULK] = growth
        return least, place

    return scan


@inline
def _worst(threads: Array, slot: int) -> int:
    """Among equals, the choice turns with the slot, so that no end of the lane is favoured."""
    worst = slot * 7 % THREADS
    for index in range(THREADS):
        if threads[index, CHANGE] > threads[worst, CHANGE]:
            worst = index
    return worst


class LaneLoops:
    """The loops of one kind of lane. It keeps their data alive.

    Raises:
        Uncompilable: If one of the steps cannot be compiled.
    """

    def __init__(self, steps: Sequence[tuple[Step, float, float]]) -> None:
        self._program = program = Program(steps)
        self.state = program.state
        self._loops = [
            code_address(program.compile(template, signature), signature)
            if JIT_ENABLED
            else template(_NO_STEPS)
            for template, signature in zip((_make_walk, _make_scan), _SIGNATURES, strict=True)
        ]

    def row(self, threads: Array) -> list[Any]:
        """What `ask` calls, with one search's scratch for threads."""
        arrays = [self._program.table, threads]
        return (to_words(arrays) if JIT_ENABLED else arrays) + self._loops


def _free(*_: Any) -> tuple[float, float]:
    return 0.0, 0.0


# Without the compiler, all steps run as whole terms.
_NO_STEPS = StepFunctions(0, tuple, len, _free, _free, lambda *_: (True, True), None)
