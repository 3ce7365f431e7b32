"""Move evaluation for a `Stepwise` term: one small compiled loop, with the user's step function inside.

The *step* prices one more item of an order. It updates a *state*, such as a clock, and returns a cost and a
*violation*, which says how far a constraint is broken. The *finish* prices the final state. A state is a row of
8-byte *words*, typed as floats although some may hold integers. `Moves` defines the hooks made here (`total`, `delta`
and `update`) and their arguments.

The state before each slot (position) of the current order is stored. A move is priced by a *walk*, which applies the
step along the changed order, from the first slot that differs. The walk can end early in three ways.

- Past the changed slots, the state equals the stored one. The rest of the order then costs exactly what it did.
- The cost so far already exceeds the old total by more than `limit`. This assumes that no step has a negative cost.
- Past the changed slots, the stored order *dominates*: up to here it is cheaper by more than `limit`, and no word of
  its state is larger. This assumes that the step is *monotone*, so that a larger state never lowers a later cost.

A wrong assumption can only reject a good move, and never misprices an accepted one. Every eighth walk is an *audit*,
which uses neither assumption and so tests them. After one counter-example, an assumption is never used again.

A search may have the walk price a *surrogate*, a smoother stand-in for a cost on which many orders tie: see
`set_tilt` and `excess_over_level`.
"""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numba import types

from meanopt._evaluation.moves import DELTA, SIGNATURES, Moves, SubstitutingMoves, hook_row
from meanopt._evaluation.program import Program, Step, StepFunctions
from meanopt._jit.decorators import cached_kernel, step_wrapper
from meanopt._jit.intrinsics import call_hook, on_stack
from meanopt._model.arrays import Array

# Row p of the memory holds the cost and the violation of the slots before p, and from column STATE on, the state
# there.
COST, VIOLATION, STATE = range(3)

# For n slots there are n + 2 such rows, the last for the state after a cycle's return. Then come three more.
WEIGHTS_ROW = -3  # The weight of each word of the final state, for `set_tilt`.
TOTALS_ROW = -2  # The cost and the violation of the whole order.
WEIGHTED_STATE = STATE  # In that row: the part of the cost that is due to the weights.
STATUS_ROW = -1

# The columns of the status row.
CYCLE = 0  # 1 if the order returns to its first item.
WALKS = 1  # How many walks there have been.
NEGATIVE_COSTS = 2  # 1 once a negative cost has been seen.
NOT_MONOTONE = 3  # 1 once a larger state has been seen to help.
TILT = 4  # The `tilt` of `set_tilt`, or 0 for the true cost.
FORESIGHT = 5  # The `foresight` of `set_tilt`.
PREV = 6  # With ITEM, the arguments of the running step, for the message if it raises.
ITEM = 7

FINISHING = -1.0  # In the column ITEM: the user's finish is running.
IDLE = -2.0  # In the column ITEM: none of the user's code is running.
STORE = -1.0  # Passed as `penalty`: the walk prices no move, but stores the states of a new current order.

STEP_ERRORS = (ArithmeticError, AssertionError, LookupError, ValueError)  # What a compiled step may raise.

WARM_UP = 2000  # This many walks at the start are all audits.
AUDIT_PERIOD = 8  # After those, one walk in this many is an audit.


def _excess_over_level(functions: StepFunctions, word: int) -> tuple[Any, Any]:
    """The step and the finish for `StepwiseMoves.excess_over_level`. Violations stay as they are."""
    step, finish, value = functions.step, functions.finish, functions.value

    def excess_step(state: Array, prev: int, item: int, data: Any) -> tuple[float, float]:
        level_bits, level = state[word], value(state, word)
        violation = step(state, prev, item, data)[1]
        rise = max(0.0, value(state, word) - level)
        state[word] = level_bits
        return rise, violation

    return step_wrapper(excess_step), step_wrapper(lambda state, data: (0.0, finish(state, data)[1]))


def _walk_template(functions: StepFunctions, level_word: int | None) -> Any:
    """The template of the walk, which is the `delta` hook. `level_word` is the word of `excess_over_level`, if any."""
    width, allocate, unpack = functions.width, functions.allocate, functions.unpack
    compare, value = functions.compare, functions.value
    # States are compared only at every 4th, 8th or 16th slot, because a comparison takes longer the wider they are.
    compare_mask = 3 if width <= 8 else 7 if width <= 24 else 15
    # Only decoders use foresight. A narrower state is not a decoder's, and compiles sooner without.
    may_foresee = width > 3
    step, finish = functions.step, functions.finish
    if level_word is not None:
        step, finish = _excess_over_level(functions, level_word)

    def walk(
        table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
    ) -> tuple[float, float]:
        data, state = unpack(table), allocate()
        size = len(order)
        row, weights = memory[lo], memory[WEIGHTS_ROW]
        totals, status = memory[TOTALS_ROW], memory[STATUS_ROW]
        for k in range(width):
            state[k] = row[STATE + k]
        cost, violation = row[COST], row[VIOLATION]
        status[WALKS] += 1.0
        storing = penalty == STORE
        pruning = not storing and status[WALKS] > WARM_UP and int(status[WALKS]) % AUDIT_PERIOD != 0
        # The move is rejected once the penalised cost so far passes this.
        cutoff = totals[COST] + penalty * totals[VIOLATION] + limit
        if not pruning or status[NEGATIVE_COSTS]:
            cutoff = math.inf
        prev = order[lo - 1] if lo > 0 else -1  # A step gets -1 before the first item.
        first = order[runs[0, 0] if lo == 0 else 0]  # The first item after the move.
        # States are compared with the stored ones from this slot on. On a cycle whose first item may have changed
        # they never are, because the return to that item changes too, and so an equal state would not mean an equal
        # rest.
        first_comparable = size + 1 if status[CYCLE] and lo == 0 and (storing or first != order[0]) else hi
        tilt = status[TILT]
        weight = 1.0 + tilt * (size - lo)  # The factor of the next step's cost.
        run = source = stride = 0  # The next row of `runs`, the next old slot to read, and the direction.
        run_end = lo  # The new slot at which the present run ends.
        dominated = False  # Whether the stored order dominated at some slot, and the walk went on anyway.
        for slot in range(lo, size + int(status[CYCLE])):
            if slot == run_end:
                if slot < hi:
                    source, stride = runs[run, 0], runs[run, 2]
                    run_end = slot + runs[run, 1]
                    run += 1
                else:  # Past the move, the items keep their slots.
                    source, stride = slot, 1
            item = order[source] if slot < size else first
            source += stride
            status[PREV], status[ITEM] = prev, item
            step_cost, step_violation = step(state, prev, item, data)
            if step_cost < 0.0:
                status[NEGATIVE_COSTS] = 1.0
            cost += weight * step_cost
            violation += step_violation
            prev = item
            weight -= tilt
            row = memory[slot + 1]
            stored = row[STATE:]
            if storing:
                if slot >= first_comparable and row[COST] == cost and row[VIOLATION] == violation:
                    if compare(state, stored)[0]:  # All later rows are still right.
                        status[ITEM] = IDLE
                        return 0.0, 0.0
                row[COST], row[VIOLATION] = cost, violation
                has_nan = False
                for k in range(width):
                    has_nan |= math.isnan(value(state, k))
                    stored[k] = state[k]
                if has_nan:
                    raise ValueError("it put NaN in the state")
            elif cost + penalty * violation > cutoff:
                status[ITEM] = IDLE
                return math.inf, 0.0
            elif slot >= first_comparable and (slot - hi) & compare_mask == 0:
                status[ITEM] = IDLE
                equal, no_smaller = compare(state, stored)
                if equal:
                    return cost - row[COST], violation - row[VIOLATION]
                change = cost - row[COST] + penalty * (violation - row[VIOLATION])
                if no_smaller and change > limit:
                    if pruning and not status[NOT_MONOTONE]:
                        return math.inf, 0.0
                    dominated = True
                if may_foresee and pruning and status[FORESIGHT]:
                    behind = 0.0
                    for k in range(width):
                        if weights[k]:
                            behind += weights[k] * (value(state, k) - value(stored, k))
                    if change + status[FORESIGHT] * behind > limit:
                        return math.inf, 0.0
        status[ITEM] = prev  # A NaN in the final state is blamed on the last step.
        has_nan, weighted_state = False, 0.0
        for k in range(width):
            word = value(state, k)
            has_nan |= math.isnan(word)
            if weights[k]:
                weighted_state += weights[k] * word
        if has_nan:
            raise ValueError("it put NaN in the state")
        status[ITEM] = FINISHING
        step_cost, step_violation = finish(state, data)
        if step_cost < 0.0:
            status[NEGATIVE_COSTS] = 1.0
        cost += weighted_state + step_cost
        violation += step_violation
        status[ITEM] = IDLE
        if storing:
            totals[COST], totals[VIOLATION], totals[WEIGHTED_STATE] = cost, violation, weighted_state
        cost, violation = cost - totals[COST], violation - totals[VIOLATION]
        if dominated and cost + penalty * violation <= limit:  # Pruning would have lost a good move.
            status[NOT_MONOTONE] = 1.0
        return cost, violation

    return walk


@attrs.frozen(eq=False, kw_only=True)
class StepwiseMoves(SubstitutingMoves):
    """The hooks of a step function, with methods that switch a search's copy of the memory to a surrogate."""

    program: Program  # The step that is compiled into the walk, with its data.

    def excess_over_level(self, word: int) -> "StepwiseMoves":
        """Hooks for a surrogate of a cost that is a running maximum, such as the largest lateness.

        `word` is the index in the state of that maximum. It is held at a fixed *level*, which the caller sets with
        `set_initial`, and each step costs the amount by which it would exceed the level. So every step above the
        level counts, and not only the worst.
        """
        return attrs.evolve(self, delta=self.program.compile(_walk_template, SIGNATURES["delta"], word))

    def numbers(self, words: Array) -> Array:
        """Convert states, given along the last axis of `words`, to floats with the values that the words stand for.

        A word that packs bools comes out as the integer with those bits.
        """
        return np.where(self.program.floats, words, np.ascontiguousarray(words).view(np.int64))

    def set_initial(self, memory: Array, word: int, number: float) -> None:
        """Set word number `word` of the state before the first item to `number`, in one search's memory."""
        row = memory[0] if self.program.floats[word] else memory[0].view(np.int64)
        row[STATE + word] = number

    def set_tilt(self, memory: Array, tilt: float, weights: Array, foresight: float = 0.0) -> None:
        """Make the walk price a surrogate that breaks ties, for the search that owns `memory`.

        A step's cost is multiplied by `1 + tilt * k`, where k counts the slots from the step's own to the end. The
        final state's words, each times its entry in `weights`, are added to the cost. All zeros restore the true
        cost.

        With `foresight`, a walk that is not an audit may give up on a forecast. It takes the weighted difference
        between its state and the stored one, and expects `foresight` times that to be added to the final cost.
        """
        memory[STATUS_ROW, TILT] = tilt
        memory[STATUS_ROW, FORESIGHT] = foresight
        memory[WEIGHTS_ROW, : len(weights)] = weights

    def states(self, memory: Array) -> Array:
        """The stored states of the current order as floats: a row for the state before each step, and the final one."""
        rows = memory[:WEIGHTS_ROW] if memory[STATUS_ROW, CYCLE] else memory[: WEIGHTS_ROW - 1]
        return self.numbers(rows[:, STATE : STATE + len(self.program.state)])

    @property
    def words_per_step(self) -> int:
        """The length of a row of `next_steps`."""
        return STATE + len(self.program.state)

    def next_steps(self) -> Callable[[Array, Array], Array]:
        """A function of a prefix and some items, which tells what each item would add if it came next.

        Its result has a row for each item: the changes of the cost, of the violation and of each word of the state.
        """
        memory, is_float = self.memory.copy(), np.r_[True, True, self.program.floats]
        table = self._table_for(memory)

        def changes(prefix: Array, items: Array) -> Array:
            rows = np.empty((len(items), len(is_float)))
            _try_next(table, memory, np.append(prefix, 0), np.array(items), is_float, rows)
            return rows

        return changes

    def _table_for(self, memory: Array) -> Array:
        """The table of data, with a second row that holds the addresses of the walk and of `memory`.

        `total` and `update` call the walk through that row, so that they need not be compiled for each model.
        """
        row = hook_row(self.table, memory, {"delta": self.delta})
        table = np.zeros((2, max(len(row), self.table.size)), np.int64)
        table[0, : self.table.size] = self.table.view(np.int64)
        table[1, : len(row)] = row
        return table.view(np.float64)

    def _explain(self, error: Exception, memory: Array) -> str | None:
        if memory[STATUS_ROW, ITEM] == IDLE:
            return None
        prev, item = int(memory[STATUS_ROW, PREV]), int(memory[STATUS_ROW, ITEM])
        where = f"At item {item} (prev={prev}), step" if item >= 0 else "After the last item, finish"
        return f"{where} failed with {type(error).__name__}: {error}."


def stepwise_moves(step: Step, size: int, cycle: bool) -> Moves:
    """Compile a step into hooks for orders of `size` slots. It raises `Uncompilable` if Numba cannot."""
    program = Program([(step, 1, 0)])
    walk = program.compile(_walk_template, SIGNATURES["delta"], None)
    state = program.state
    state_rows = size + 2
    memory = np.zeros((state_rows + 3, max(STATE + len(state), ITEM + 1)))
    memory[0, STATE : STATE + len(state)] = state
    memory[STATUS_ROW, CYCLE] = cycle
    memory[STATUS_ROW, ITEM] = IDLE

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


_one_run = on_stack(types.int64, 1, 3)  # Allocates `runs` with one row, on the stack.


@cached_kernel
def rewalk(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    """The `update` hook: store the states again, after the slots from `lo` up to `hi` have changed."""
    runs = _one_run()
    runs[0, 0], runs[0, 1], runs[0, 2] = lo, hi - lo, 1  # The move that changes nothing.
    call_hook(table[1].view(np.int64), DELTA, (order, lo, hi, runs, 0.0, STORE))


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    rewalk(table, memory, order, 0, len(order))
    return memory[TOTALS_ROW, COST], memory[TOTALS_ROW, VIOLATION]


@cached_kernel
def _try_next(table: Array, memory: Array, order: Array, items: Array, is_float: Array, rows: Array) -> None:
    """The loop of `StepwiseMoves.next_steps`. Each item is tried in the last slot of `order`."""
    before, after = memory[len(order) - 1], memory[len(order)]
    for index, item in enumerate(items):
        order[-1] = item
        rewalk(table, memory, order, len(order) - 1 if index else 0, len(order))
        for k in range(len(is_float)):
            as_integer = after.view(np.int64)[k] - before.view(np.int64)[k]
            rows[index, k] = after[k] - before[k] if is_float[k] else as_integer
