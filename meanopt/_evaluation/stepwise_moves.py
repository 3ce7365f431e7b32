"""Move evaluation for `Stepwise`: one small kernel, with the user's step compiled into it.

A move is walked from the stored state before its first changed slot. The walk can end early in three ways.

- Past the move, the state equals the stored one. The rest then costs what it did, exactly.
- The cost so far is over the limit, and no step gives anything back.
- Past the move, the cost is too far behind, no part of the state is smaller, and a larger state never helps.

The last two rest on guesses about the user's function. They only ever reject a move. Every eighth walk
goes to the end to test them, and one counter-example, such as a negative cost, retires a guess for good.

A search may have the walk price something smoother than the cost: see `set_tilt` and `excess_over_level`.
"""

import math
from typing import Any

import attrs
import numpy as np
from numba import types

from meanopt._evaluation.moves import DELTA, SIGNATURES, Moves, hook_row
from meanopt._evaluation.program import Program, Step, StepFunctions
from meanopt._jit.decorators import cached_kernel, inline
from meanopt._jit.intrinsics import call_hook, on_stack
from meanopt._model.arrays import Array

# Row p of the memory holds the cost, the violation and the state before slot p. After those come a row
# of weights for the final state, a row of totals, and a row of notes in these columns.
COST, VIOLATION, STATE = 0, 1, 2
CYCLE, WALKS, REFUNDS, UNORDERED, TILT, LEANING, PREV, ITEM = range(8)
WARM_UP, AUDIT = 2000, 8
IDLE = -2.0  # As the item: user code is not running. It is -1 in `finish`.
STORE = -1.0  # As the penalty, it makes the walk store what it passes.


def _holding(pieces: StepFunctions, word: int) -> tuple[Any, Any]:
    """A step that costs what it raises one word by, and puts that word back; and a finish that costs nothing."""
    step, finish, value = pieces.step, pieces.finish, pieces.value

    def held_step(state: Array, prev: int, item: int, data: Any) -> tuple[float, float]:
        kept, level = state[word], value(state, word)
        violation = step(state, prev, item, data)[1]
        rise = max(0.0, value(state, word) - level)
        state[word] = kept
        return rise, violation

    return inline(held_step), inline(lambda state, data: (0.0, finish(state, data)[1]))


def _make_walk(pieces: StepFunctions, held: int | None) -> Any:
    width, allocate, unpack = pieces.width, pieces.allocate, pieces.unpack
    compare, value = pieces.compare, pieces.value
    skipped = 3 if width <= 8 else 7 if width <= 24 else 15  # Slots between two comparisons of the state.
    step, finish = (pieces.step, pieces.finish) if held is None else _holding(pieces, held)

    def walk(
        table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
    ) -> tuple[float, float]:
        data, state, size = unpack(table), allocate(), len(order)
        totals, notes = memory[-2], memory[-1]
        for k in range(width):
            state[k] = memory[lo, STATE + k]
        cost, violation = memory[lo, COST], memory[lo, VIOLATION]
        notes[WALKS] += 1.0
        storing = penalty == STORE
        trusting = not storing and notes[WALKS] > WARM_UP and int(notes[WALKS]) % AUDIT != 0
        ceiling = totals[COST] + penalty * totals[VIOLATION] + limit
        if not trusting or notes[REFUNDS]:
            ceiling = math.inf
        prev = order[lo - 1] if lo > 0 else -1
        first = order[runs[0, 0] if lo == 0 else 0]
        comparable = size + 1 if notes[CYCLE] and lo == 0 and (storing or first != order[0]) else hi
        tilt = notes[TILT]
        weight = 1.0 + tilt * (size - lo)
        run = source = stride = 0
        boundary, doomed = lo, False
        for slot in range(lo, size + int(notes[CYCLE])):
            if slot == boundary:
                if slot < hi:
                    source, stride, boundary = runs[run, 0], runs[run, 2], slot + runs[run, 1]
                    run += 1
                else:
                    source, stride = slot, 1
            item = order[source] if slot < size else first
            source += stride
            notes[PREV], notes[ITEM] = prev, item
            price, excess = step(state, prev, item, data)
            if price < 0.0:
                notes[REFUNDS] = 1.0
            cost, violation, prev, weight = cost + weight * price, violation + excess, item, weight - tilt
            row = memory[slot + 1]
            if storing:
                if slot >= comparable and row[COST] == cost and row[VIOLATION] == violation:
                    if compare(state, row[STATE:])[0]:
                        notes[ITEM] = IDLE
                        return 0.0, 0.0
                row[COST], row[VIOLATION] = cost, violation
                broken = False
                for k in range(width):
                    broken |= math.isnan(value(state, k))
                    row[STATE + k] = state[k]
                if broken:
                    raise ValueError("it put NaN in the state")
            elif cost + penalty * violation > ceiling:
                notes[ITEM] = IDLE
                return math.inf, 0.0
            elif slot >= comparable and (slot - hi) & skipped == 0:
                notes[ITEM] = IDLE
                same, later = compare(state, row[STATE:])
                if same:
                    return cost - row[COST], violation - row[VIOLATION]
                if later and cost - row[COST] + penalty * (violation - row[VIOLATION]) > limit:
                    if trusting and not notes[UNORDERED]:
                        return math.inf, 0.0
                    doomed = True
        notes[ITEM] = prev
        broken = False
        for k in range(width):
            broken |= math.isnan(value(state, k))
        if broken:
            raise ValueError("it put NaN in the state")
        for k in range(width if notes[LEANING] else 0):
            if memory[-3, k]:
                cost += memory[-3, k] * value(state, k)
        notes[ITEM] = -1.0
        price, excess = finish(state, data)
        if price < 0.0:
            notes[REFUNDS] = 1.0
        cost, violation, notes[ITEM] = cost + price, violation + excess, IDLE
        if storing:
            totals[COST], totals[VIOLATION] = cost, violation
        cost, violation = cost - totals[COST], violation - totals[VIOLATION]
        if doomed and cost + penalty * violation <= limit:
            notes[UNORDERED] = 1.0
        return cost, violation

    return walk


@attrs.frozen(eq=False, kw_only=True)
class StepwiseMoves(Moves):
    """Moves whose table points at a program's data, and whose memory tells where user code failed."""

    program: Program

    def excess_over_level(self, word: int) -> "StepwiseMoves":
        """A walk whose cost is the sum of what each step would raise one word by, above its first value."""
        return attrs.evolve(self, delta=self.program.compile(_make_walk, SIGNATURES["delta"], word))

    def numbers(self, words: Array) -> Array:
        """What the words of states stand for. A word of bools comes out as some whole number."""
        return np.where(self.program.floats, words, np.ascontiguousarray(words).view(np.int64))

    def set_initial(self, memory: Array, word: int, number: float) -> None:
        """Change one word of the first state, in one search's memory."""
        row = memory[0] if self.program.floats[word] else memory[0].view(np.int64)
        row[STATE + word] = number

    def set_tilt(self, memory: Array, tilt: float, weights: Array) -> None:
        """Count a step's cost more by `tilt` for each slot after it, and add the weighted final state."""
        memory[-1, TILT], memory[-1, LEANING], memory[-3, : len(weights)] = tilt, weights.any(), weights

    def states(self, memory: Array) -> Array:
        """The numbers in the state before each step of the order last walked, and after the last."""
        return self.numbers(
            memory[: len(memory) - 4 + int(memory[-1, CYCLE]), STATE:][:, : len(self.program.state)]
        )

    def _table_for(self, memory: Array) -> Array:
        """The table with a second row, through which `total` and `update` call the walk."""
        row = hook_row(self.table, memory, {"delta": self.delta})
        table = np.zeros((2, max(len(row), self.table.size)), np.int64)
        table[0, : self.table.size], table[1, : len(row)] = self.table.view(np.int64), row
        return table.view(np.float64)

    def _explain(self, error: Exception, memory: Array) -> str | None:
        if memory[-1, ITEM] == IDLE:
            return None
        prev, item = int(memory[-1, PREV]), int(memory[-1, ITEM])
        where = f"At item {item} (prev={prev}), step" if item >= 0 else "After the last item, finish"
        return f"{where} failed with {type(error).__name__}: {error}."


def stepwise_moves(step: Step, size: int, cycle: bool) -> Moves:
    program = Program([(step, 1, 0)])
    walk, state = program.compile(_make_walk, SIGNATURES["delta"], None), program.state
    memory = np.zeros((size + 5, max(STATE + len(state), ITEM + 1)))
    memory[0, STATE : STATE + len(state)] = state
    memory[-1, CYCLE], memory[-1, ITEM] = cycle, IDLE

    def work(move: str, span: float, block: float) -> float:
        return (span + size / 4) * (2 + len(state))

    return StepwiseMoves(
        table=program.table,
        memory=memory,
        total=_total,
        delta=walk,
        update=rewalk,
        work=work,
        program=program,
    )


_one_run = on_stack(types.int64, 1, 3)


@cached_kernel
def rewalk(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    runs = _one_run()
    runs[0, 0], runs[0, 1], runs[0, 2] = lo, hi - lo, 1
    call_hook(table[1].view(np.int64), DELTA, (order, lo, hi, runs, 0.0, STORE))


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    rewalk(table, memory, order, 0, len(order))
    return memory[-2, COST], memory[-2, VIOLATION]
