"""Move evaluation for a step that only adds to clocks and takes their maxima, as schedules for the makespan do.

Such a step is linear in the algebra of max and plus, so it can be run backwards too. Head p is the state before
slot p. Tail p says how long the rest takes after each clock. The cost is the largest sum of a head and its tail, so
a move is priced from its own slots alone. Heads and tails are refreshed only as far as a move needs them.

Row i of the table is item i's *recipe*: its length, and then its lines. A line sets a running time to the later of
itself plus a delay and a clock plus another, and writes that to a clock. No line reads a clock after one wrote it.
The last clock always stands at 0, for times that are fixed.
"""

import math

import numpy as np

from meanopt._evaluation.moves import Moves, Scan
from meanopt._jit.decorators import cached_kernel, inline, unsigned
from meanopt._model.arrays import Array

LINE = 4  # Columns to a line.
CARRIED, SOURCE, ADDED, TARGET = range(LINE)
# The memory has the heads, the tails, two rows of scratch, and a row of notes in these columns: the last head and
# the first tail that are fresh, and the cost or NaN.
HEADS, TAILS, NOW = range(3)


def max_plus_moves(recipes: Array, first: Array, counted: Array, size: int) -> Moves:
    """`first` is the first state, and the cost is the latest of the `counted` clocks."""
    memory = np.zeros((2 * (size + 1) + 3, max(len(first) + 1, NOW + 1)))
    memory[0, : len(first)] = first
    memory[2 * size + 1] = -math.inf
    memory[2 * size + 1, np.flatnonzero(counted)] = 0.0
    step, row = 3 + recipes[:, 0].mean(), 3 + len(first) / 8

    def work(move: str, span: float, block: float) -> float:
        if move == "insertions":
            return span * (step * (1 + block) + row * (block > 1))
        return span * (step + row / 4) + 2 * len(first)

    return Moves(
        table=recipes,
        memory=memory,
        total=_total,
        delta=_delta,
        update=_update,
        insertions=_insertions,
        work=work,
    )


@inline
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inline
def _forward(recipe: Array, head: Array) -> None:
    time = -math.inf
    for k in range(unsigned(recipe[0])):
        line = recipe[1 + LINE * k :]
        time = max(time + line[CARRIED], head[unsigned(line[SOURCE])] + line[ADDED])
        head[unsigned(line[TARGET])] = time


@inline
def _backward(recipe: Array, tail: Array) -> None:
    need = -math.inf
    for k in range(int(recipe[0]) - 1, -1, -1):
        line = recipe[unsigned(1 + LINE * k) :]
        source, target = unsigned(line[SOURCE]), unsigned(line[TARGET])
        need = max(need, tail[target])
        tail[target] = -math.inf
        tail[source] = max(tail[source], need + line[ADDED])
        need += line[CARRIED]


@inline
def _through(recipe: Array, head: Array, tail: Array) -> float:
    """The longest path through an item between a head and a tail."""
    time = span = -math.inf
    for k in range(unsigned(recipe[0])):
        line = recipe[1 + LINE * k :]
        time = max(time + line[CARRIED], head[unsigned(line[SOURCE])] + line[ADDED])
        span = max(span, time + tail[unsigned(line[TARGET])])
    return span


@inline
def _meet(head: Array, tail: Array) -> float:
    span = -math.inf
    for k in range(len(head)):
        span = max(span, head[k] + tail[k])
    return span


@cached_kernel
def _refresh(table: Array, memory: Array, order: Array, slot: int) -> float:
    """Make the heads up to this slot fresh, and the tails from it on. Returns the cost."""
    notes, tails = memory[-1], memory[len(order) + 1 :]
    for p in range(int(notes[HEADS]), slot):
        _copy(memory[p], memory[p + 1])
        _forward(table[order[p]], memory[p + 1])
    for p in range(int(notes[TAILS]) - 1, slot - 1, -1):
        _copy(tails[p + 1], tails[p])
        _backward(table[order[p]], tails[p])
    notes[HEADS], notes[TAILS] = max(notes[HEADS], slot), min(notes[TAILS], slot)
    if math.isnan(notes[NOW]):
        notes[NOW] = _meet(memory[slot], tails[slot])
    return notes[NOW]


@cached_kernel
def _update(table: Array, memory: Array, order: Array, lo: int, hi: int) -> None:
    notes = memory[-1]
    notes[HEADS], notes[TAILS], notes[NOW] = min(notes[HEADS], lo), max(notes[TAILS], hi), math.nan


@cached_kernel
def _total(table: Array, memory: Array, order: Array) -> tuple[float, float]:
    memory[-1, HEADS], memory[-1, TAILS], memory[-1, NOW] = 0.0, len(order), math.nan
    return _refresh(table, memory, order, len(order)), 0.0


@cached_kernel
def _delta(
    table: Array, memory: Array, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> tuple[float, float]:
    now, head = _refresh(table, memory, order, lo), memory[-2]
    _copy(memory[lo], head)
    for k in range(len(runs)):
        for offset in range(runs[k, 1]):
            _forward(table[order[runs[k, 0] + offset * runs[k, 2]]], head)
    return _meet(head, memory[len(order) + 1 + hi]) - now, 0.0


@cached_kernel
def _insertions(table: Array, memory: Array, order: Array, lo: int, hi: int, scan: Scan) -> None:
    """No clock goes back, so the cost is that of the paths through the block, or else that without the block."""
    now, tails = _refresh(table, memory, order, lo), memory[len(order) + 1 :]
    without, moving, last = _meet(memory[lo], tails[hi]), memory[-2], table[order[hi - 1]]
    for step, stop in ((1, scan.last + 1), (-1, scan.first - 1)):
        _copy(memory[lo] if step > 0 else tails[hi], moving)
        for q in range(lo + step, stop, step):
            if step > 0:
                _forward(table[order[q + hi - lo - 1]], moving)
                head, tail = moving, tails[q + hi - lo]
            else:
                _backward(table[order[q]], moving)
                head, tail = memory[q], moving
            span = without
            if hi - lo > 1:
                _copy(head, memory[-3])
                head = memory[-3]
                for item in order[lo : hi - 1]:
                    _forward(table[item], head)
                span = _meet(head, tail)
            scan.out[q] = max(span, _through(last, head, tail)) - now
