"""Tests a problem's terms against their own definitions, on small cases."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from meanopt._errors import InputError
from meanopt._evaluation.evaluator import Evaluator, TermTable, delta, scan_targets, total, update
from meanopt._evaluation.moves import Moves, Scan
from meanopt._evaluation.stepwise_moves import StepwiseMoves
from meanopt._jit.decorators import cached_kernel
from meanopt._lanes import Lanes
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout, Partial
from meanopt._model.score import brief
from meanopt._objective.model import Model
from meanopt._problem import Problem
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.part import Part
from meanopt._terms.term import Term

CASES = 40


def _differ(first: Any, second: Any, scale: float = 0.0) -> bool:
    size = max(scale, float(np.abs(first).max()))
    return not np.allclose(first, second, rtol=0, atol=1e-9 * size)


class _Examiner:
    """Each test yields what it finds wrong with one part of the objective."""

    def __init__(self, term: Term, layout: Layout, seed: int) -> None:
        self.term, self.layout, self.rng = term, layout, np.random.default_rng(seed)

    def orders(self, count: int = CASES) -> list[Array]:
        return [self.layout.between_ends(self.rng.permutation(self.layout.free)) for _ in range(count)]

    def value(self, order: Array) -> tuple[float, float]:
        score = Part(self.term).score(order, self.layout.cycle)
        return float(score.cost), float(score.violation)

    def repeats(self) -> Iterator[str]:
        orders = self.orders(8)
        for order, first in [(order, self.value(order)) for order in orders]:
            if (second := self.value(order)) != first:
                yield f"the order {brief(order)} cost {first[0]}, and then {second[0]}. It must not keep state"

    def means(self) -> Iterator[str]:
        layout = self.layout
        for case, order in enumerate(self.orders(18)):
            width = min(case % 6, len(layout.free))
            lo = (layout.lo, layout.hi - width, int(self.rng.integers(layout.lo, layout.hi - width + 1)))[
                case // 6
            ]
            if (mean := Part(self.term).mean(Partial(order, lo, lo + width, layout.cycle))) is None:
                return
            head, free, tail = np.split(order, [lo, lo + width])
            costs = [
                self.value(np.r_[head, free[list(p)], tail])[0] for p in itertools.permutations(range(width))
            ]
            if _differ(mean, np.mean(costs), max(map(abs, costs))):
                yield (
                    f"mean gives {mean:.10g} for prefix {brief(head)}, free {brief(free)} and suffix "
                    f"{brief(tail)}, but enumeration gives {np.mean(costs):.10g}"
                )

    def bounds(self) -> Iterator[str]:
        bound = self.term.bound(self.layout.between_ends(self.layout.free))
        for order in self.orders() if bound is not None else ():
            if bound is not None and (cost := self.value(order)[0]) < bound and _differ(cost, bound):
                yield f"bound gives {bound}, but the order {brief(order)} costs {cost}"

    def _move(self) -> tuple[int, int, Array]:
        layout, rng = self.layout, self.rng
        count = min(int(rng.integers(1, 4)), len(layout.free))
        cuts = np.sort(rng.choice(np.arange(layout.lo, layout.hi + 1), count + 1, replace=False)).tolist()
        if count == 3 and rng.random() < 0.5:
            cuts[1:3] = cuts[0] + 1, cuts[3] - 1
        runs = [(a, b - a, 1) for a, b in itertools.pairwise(cuts)][::-1]
        if count == 1 or (count == 2 and rng.random() < 0.5):
            first, length, _ = runs[k := int(rng.integers(count))]
            runs[k] = (first + length - 1, length, -1)
        return cuts[0], cuts[-1], np.array(runs, np.int64)

    def moves(self) -> Iterator[str]:
        moves = self.term.moves(self.layout.size, self.layout.cycle)
        if moves is None or not len(self.layout.free):
            return
        call, order = _caller(self.term, moves, self.layout), self.orders(1)[0]
        now = self.value(order)
        if _differ(now, found := call("total", order)):
            yield f"total gives {found} for the order {brief(order)}, but cost gives {now}"
        call("update", order, 0, len(order))
        for _ in range(CASES):
            lo, hi, runs = self._move()
            after = np.r_[order[:lo], *(order[a + np.arange(k) * step] for a, k, step in runs), order[hi:]]
            then = self.value(after)
            change, scale = np.subtract(then, now), float(np.abs([now, then]).max())
            move = f"the move from {brief(order)} to {brief(after)}"
            for limit in (change.sum() + 1e-6 * scale, math.inf):
                if _differ(change, found := call("delta", order, lo, hi, runs, limit, 1.0), scale):
                    yield f"delta gives {found} for {move}, but cost gives {tuple(change.tolist())}"
            order, now = after, then
            call("update", order, lo, hi)
            yield from self._scans(moves, call, order, scale)

    def _scans(self, moves: Moves, call: Callable[..., Any], order: Array, scale: float) -> Iterator[str]:
        start, size, now = int(self.layout.cycle), len(order), self.value(order)[0]
        for name in ("insertions", "swaps") if size - start > 1 else ():
            if not getattr(moves, name):
                continue
            length = 1 if name == "swaps" else int(self.rng.integers(1, size - start))
            lo, q = self.rng.choice(np.arange(start, size - length + 1), 2, replace=False).tolist()
            after = np.insert(np.delete(order, np.s_[lo : lo + length]), q, order[lo : lo + length])
            if name == "swaps":
                after = order.copy()
                after[[lo, q]] = order[[q, lo]]
            change = self.value(after)[0] - now
            scan = Scan(start, size - length, change + 1e-6 * scale, np.zeros(size))
            call(name, order, *((lo,) if name == "swaps" else (lo, lo + length)), scan)
            if _differ(change, scan.out[q], scale):
                yield f"{name} gives {scan.out[q]} from {brief(order)} to {brief(after)}, but cost gives {change}"


@cached_kernel
def _delta(
    terms: TermTable, order: Array, lo: int, hi: int, runs: Array, limit: float, penalty: float
) -> Any:
    return delta(terms, order, lo, hi, runs, limit, penalty)


@cached_kernel
def _update(terms: TermTable, order: Array, lo: int, hi: int) -> None:
    update(terms, order, lo, hi)


@cached_kernel
def _scan(terms: TermTable, order: Array, lo: int, hi: int, scan: Scan) -> None:
    scan_targets(terms, order, lo, hi, scan, scan.out, 1.0)


def _swaps(terms: TermTable, order: Array, slot: int, scan: Scan) -> None:
    _scan(terms, order, slot, -1, scan)


def _caller(term: Term, moves: Moves, layout: Layout) -> Callable[..., Any]:
    """Calls hooks by name. Users' own run as Python, where a bad index is an error and not a crash."""
    evaluator = Evaluator([(Part(term), moves)], layout.size, layout.cycle, lambda: False)
    if isinstance(term, ClosedForm) or isinstance(moves, StepwiseMoves):
        probes: dict[str, Any] = {
            "total": total,
            "delta": _delta,
            "update": _update,
            "insertions": _scan,
            "swaps": _swaps,
        }
        return lambda name, *args: evaluator.call(probes[name], *args)
    memory = moves.memory.copy()

    def call(name: str, *args: Any) -> Any:
        hook = getattr(moves, name)
        return hook and getattr(hook, "py_func", hook)(moves.table, memory, *args)

    return call


def _faults(model: Model, seed: int) -> Iterator[str]:
    for part in model.parts:
        examiner = _Examiner(part.term, model.layout, seed)
        for test in (examiner.repeats, examiner.means, examiner.bounds, examiner.moves):
            try:
                fault = next(test(), None)
            except IndexError as error:
                fault = f"its {test.__name__} raised IndexError: {error}"
            if fault:
                yield f"{type(part.term).__name__}: {fault}."


def check(problem: Problem | Lanes, *, seed: int = 0) -> None:
    """Test each term of a problem, or of each lane, on small cases, and raise an error that says what disagrees.

    It checks that an order costs the same twice, that a mean agrees with enumeration, that a bound holds,
    and that fast moves agree with the cost. It returns quietly if all is well.

    Raises:
        InputError: With the first disagreement of each kind, and the case that shows it.
    """
    if isinstance(problem, Lanes):
        plans = problem._plans
        faults = [
            f"In {plans.show_lane(plans.lanes.index(lane))}, {fault}"
            for lane in plans.lane_types
            for fault in _faults(lane.model, seed)
        ]
    elif isinstance(problem, Problem):
        faults = list(_faults(problem._model, seed))
    else:
        raise InputError(
            f"check was given a {type(problem).__name__}; give a Problem, such as Problem(term)."
        )
    if faults:
        raise InputError("\n".join(faults))
