"""Proved optima: the programme of Bellman, Held and Karp where it applies, and enumeration elsewhere."""

import math
from typing import NamedTuple

import numpy as np

from meanopt._errors import InputError
from meanopt._evaluation.evaluator import Evaluator, TermTable, total
from meanopt._evaluation.python_moves import Halted
from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._mean.sampling import next_permutation
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._objective.model import Model
from meanopt._search.paper import build_routes, possible_starts
from meanopt._search.run.cross_check import too_large
from meanopt._search.run.run import Run
from meanopt._search.run.samples import are_all, runs_compiled_code, witnesses
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.before import Before
from meanopt._terms.position import Position

UNREACHED = 2**14


class Reach(NamedTuple):
    """How many free items a method takes: at most, and so quickly that `auto` prefers it."""

    most: int
    quick: int


def _has_programme(model: Model) -> bool:
    """Whether the cost of placing an item depends only on the set placed, and on the last of them."""
    return all(isinstance(part.term, Adjacent | Position | Before) for part in model.summands)


def reach(model: Model) -> Reach:
    if not _has_programme(model):
        return Reach(11, 8) if model.compiled else Reach(9, 6)
    return Reach(18, 12) if model.free_cycle and not model.is_tour else Reach(22, 14)


def size_of(model: Model) -> int:
    return len(model.anchored().free)


def refuse_if_large(model: Model) -> None:
    if size_of(model) > (most := reach(model).most):
        raise InputError(
            f'method="exact" takes up to {most} free items on this problem, which has {size_of(model)}; '
            'use method="auto".'
        )


class Stages(NamedTuple):
    """Costs among m free items. The last axis is (violation, cost)."""

    step: Array  # [k, j, i]: j is placed as number k, right after i. All i are alike for the first.
    before: Array  # [j, i]: i is placed at any time before j.
    needs: Array  # For each item, the set that must precede it.


def _stages(model: Model, layout: Layout) -> Stages:
    free, lo, hi, m = layout.free, layout.lo, layout.hi, len(layout.free)
    order = layout.between_ends(free)
    step, before = np.zeros((m, m, m, 2), object), np.zeros((m, m, 2), object)
    for term, cost, violation, _ in model.parts:
        scales = np.array([violation, cost], object)
        if isinstance(term, Adjacent):
            weights = np.array(
                [
                    int(w) if w % 1 == 0 else w
                    for w in Arcs(term).step_weights(len(order), layout.cycle).tolist()
                ],
                object,
            )
            arcs = Arcs(term).between(np.tile(free, m), np.repeat(free, m)).reshape(m, m).astype(object)
            step[1:] += np.multiply.outer(np.multiply.outer(weights[lo : hi - 1], arcs), scales)
            entering = weights[lo - 1] * Arcs(term).between(order[lo - 1], free).astype(object)
            leaving = weights[hi - 1] * Arcs(term).between(free, order[hi % len(order)]).astype(object)
            step[0] += np.multiply.outer(entering, scales)[:, None] if lo else 0
            step[-1] += np.multiply.outer(leaving, scales)[:, None]
        elif isinstance(term, Position):
            step += np.multiply.outer(term.matrix[free, lo:hi].T.astype(object), scales)[:, :, None]
        elif isinstance(term, Before):
            before += np.multiply.outer(term.matrix[np.ix_(free, free)].T.astype(object), scales)
    bit = {item: 1 << k for k, item in enumerate(free.tolist())}
    needs = [sum(bit.get(first, 0) for first, second in layout.precedences if second == item) for item in bit]
    # Floats count exactly up to 2**53. Larger integers need, and mostly fit, int64.
    largest = m * abs(step).max() + m * m * abs(before).max()
    whole = 2**53 <= largest < 2**63 and not (step % 1).any() and not (before % 1).any()
    kind = np.int64 if whole else np.float64
    return Stages(step.astype(kind), before.astype(kind), np.array(needs, np.int64))


@inline
def _best_last(stages: Stages, costs: Array, violations: Array, placed: int, count: int, item: int) -> int:
    """The last of the set `placed` that `item` best follows, or -1 if the set cannot be reached."""
    best, least = -1, (stages.step[0, 0, 0, 0], costs[0, 0])
    for last in range(len(stages.needs)):
        if violations[placed, last] < UNREACHED:
            step = stages.step[count, item, last]
            key = (violations[placed, last] + step[0], costs[placed, last] + step[1])
            if best < 0 or key < least:
                best, least = last, key
    return best


@subroutine
def _extend(stages: Stages, costs: Array, violations: Array, placed: int, count: int, item: int) -> None:
    last = _best_last(stages, costs, violations, placed, count, item) if placed else 0
    if last < 0:
        return
    violation, cost = stages.step[count, item, last, 0], stages.step[count, item, last, 1]
    if placed:
        violation, cost = violation + violations[placed, last], cost + costs[placed, last]
    for other in range(len(stages.needs)):
        inside = placed >> other & 1
        violation += inside * stages.before[item, other, 0]
        cost += inside * stages.before[item, other, 1]
    violations[placed | 1 << item, item], costs[placed | 1 << item, item] = violation, cost


@cached_kernel
def _programme(stages: Stages, costs: Array, violations: Array, path: Array, halt: Array) -> bool:
    """Fill `path` with a best order of the free items. Returns False if halted first."""
    m = len(path)
    for placed in range(1 << m):
        if is_set(halt):
            return False
        count = 0
        for item in range(m):
            count += placed >> item & 1
        for item in range(m):
            if not placed >> item & 1:
                violations[placed | 1 << item, item] = UNREACHED
                violations[placed, item] = UNREACHED
        for item in range(m):
            if not placed >> item & 1 and stages.needs[item] & ~placed == 0:
                _extend(stages, costs, violations, placed, count, item)
    placed, last = (1 << m) - 1, 0
    for item in range(m):
        if (violations[placed, item], costs[placed, item]) < (violations[placed, last], costs[placed, last]):
            last = item
    for count in range(m - 1, -1, -1):
        path[count], placed = last, placed ^ 1 << last
        last = _best_last(stages, costs, violations, placed, count, last)
    return True


def _by_programme(run: Run, layout: Layout) -> str | None:
    """Returns the kind of number that it counted in, "i" or "f", or `None` if it was halted."""
    m = len(layout.free)
    if m < 2:
        run.offer(layout.between_ends(layout.free))
        return "i"
    stages, path = _stages(run.model, layout), np.empty(m, np.int64)
    tables = np.empty((1 << m, m), stages.step.dtype), np.empty((1 << m, m), np.int16)
    if not run.call(_programme, stages, *tables, path, run.halt):
        return None
    run.offer(layout.between_ends(layout.free[path]))
    return stages.step.dtype.kind


@cached_kernel
def _enumerate(
    terms: TermTable, order: Array, lo: int, hi: int, arcs: Array, slots: Array, best: Array, halt: Array
) -> bool:
    """Leave in `best` a best order that keeps the precedences `arcs`. Returns False if halted first."""
    least, more = (math.inf, math.inf), True
    while more and not is_set(halt):
        for slot, item in enumerate(order):
            slots[item] = slot
        kept = 0
        while kept < len(arcs) and slots[arcs[kept, 0]] < slots[arcs[kept, 1]]:
            kept += 1
        if kept == len(arcs):
            cost, violation = total(terms, order)
            if (violation, cost) < least:
                least = (violation, cost)
                for slot, item in enumerate(order):
                    best[slot] = item
        more = next_permutation(order[lo:hi])
    return not more


def _by_enumeration(run: Run) -> bool:
    model, layout = run.model, run.model.layout
    evaluator = Evaluator(model.moves_of(model.parts), layout.size, layout.cycle, run.over)
    best, slots = layout.closest_allowed(layout.free), np.empty(layout.names.n, np.int64)
    args = (
        layout.between_ends(layout.free),
        layout.lo,
        layout.hi,
        layout.precedence_pairs,
        slots,
        best,
        run.halt,
    )
    try:
        finished = run.gather([lambda: evaluator.call(_enumerate, *args)], evaluator.in_python)[0]
    except Halted:
        finished = False
    run.offer(best)
    return finished


def solve_exactly(run: Run) -> None:
    model, layout = run.model, run.model.anchored()
    if (
        size_of(model) > reach(model).quick and model.closed_form
    ):  # Something good to show if it is cut short.
        build_routes(run, "mean", [None if layout is model.layout else layout.head[0]])
    if not _has_programme(model):
        finished, rounded = _by_enumeration(run), True
    else:
        turning = layout.cycle and not layout.head
        layouts = [layout.with_start(start) for start in possible_starts(model)] if turning else [layout]
        kinds = [_by_programme(run, each) for each in layouts if each is layouts[0] or not run.over()]
        finished, rounded = len(kinds) == len(layouts) and None not in kinds, "f" in kinds
    if finished and run.best:
        doubtful = runs_compiled_code(run) or (rounded and too_large(run.best.score))
        others = witnesses(run, run.best.order) if doubtful else ()
        run.prove_best(others, rounded and not are_all(model.layout))
