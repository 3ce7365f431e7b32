"""Finds what would make a proof false: compiled code that disagrees with Python, or a bound that is none."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

import attrs
import numpy as np

from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._model.score import Score, brief
from meanopt._objective.lanes_model import LanesModel
from meanopt._objective.model import Model
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.interpreted import in_python
from meanopt._terms.part import Part

M = TypeVar("M", bound=Model | LanesModel)
ROUNDING = 1e-9  # Two sums that differ by less than this share are the same, added in another order.
BOUND_STEPS = 2000  # Items scored in Python to try a term's bound, before it ends a search.
STEP_CAUSES = (
    "Numba adds True + True to 2 where NumPy gives True, takes 2 ** -k between integers as 0, wraps integers at "
    "64 bits, and keeps the globals that a jitted helper first saw. Use float() on such values, and pass data in."
)


def _apart(exact: float, other: float) -> bool:
    if isinstance(exact, int) and abs(exact) < 2**53 and other % 1 == 0:
        return exact != other
    return not math.isclose(exact, other, rel_tol=ROUNDING)


def differ(score: Score, estimate: Score) -> bool:
    return _apart(score.cost, estimate.cost) or _apart(score.violation, estimate.violation)


def _shown(score: Score) -> str:
    return f"{score.cost:.15g}" + (f" with violation {score.violation:.15g}" if score.violation else "")


def _misread_term(model: Model, order: Array) -> str | None:
    size, cycle = len(order), model.layout.cycle
    for part in (Part(term) for term, *_ in model.summands if not isinstance(term, ClosedForm)):
        if (moves := part.term.moves(size, cycle)) is None:
            continue
        cost, violation = Evaluator([(part, moves)], size, cycle, lambda: False).call(total, order.copy())
        score, compiled = part.score(order, cycle), Score(violation, cost)
        if differ(score, compiled):
            name = getattr(part.step.step, "__name__", "step") if part.step else type(part.term).__name__
            remedy = (
                STEP_CAUSES if part.step else "Make the total of its Moves equal its cost; see meanopt.check."
            )
            return (
                f"The compiled and Python scores of {name} differ: the order {brief(order)} costs "
                f"{_shown(compiled)} compiled, and {_shown(score)} in Python, which is what counts. {remedy}"
            )
    return None


def misreading(model: Model | LanesModel, order: Array) -> str | None:
    """Says which term's compiled score is wrong on this order. If none is, an engine has only rounded."""
    if isinstance(model, Model):
        return _misread_term(model, order)
    pairs = zip(model.lanes, model.split(order), strict=True)
    reasons = (_misread_term(lane.model, lane.between_ends(items)) for lane, items in pairs if len(items))
    return next(filter(None, reasons), None)


def interpreted(model: M) -> M:
    """The same model, in which users' code is not compiled."""
    if isinstance(model, Model):
        return cast(M, attrs.evolve(model, objective=in_python(model.objective)))
    plans = cast(LanesModel, model)
    twins = {lane: attrs.evolve(lane, model=interpreted(lane.model)) for lane in plans.lane_types}
    return cast(M, attrs.evolve(plans, lanes=tuple(twins[lane] for lane in plans.lanes)))


def too_large(score: Score) -> str | None:
    if isinstance(score.cost, int) and abs(score.cost) >= 2**53:
        return (
            f"The cost {score.cost} is above 2**53, where compiled scores, being floats, differ from the exact "
            "ones. Scale the costs down, or forbid a step with inf."
        )
    return None


def neighbours(layout: Layout, order: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Allowed orders without end, each one swap or one move of an item away from this one."""
    while layout.hi - layout.lo > 1:
        other, (a, b) = order.copy(), np.sort(rng.integers(layout.lo, layout.hi, 2))
        if shift := rng.integers(-1, 2):
            other[a : b + 1] = np.roll(order[a : b + 1], shift)
        else:
            other[[a, b]] = order[[b, a]]
        yield layout.closest_allowed(other) if layout.broken_precedences(other) else other


def beaten_bound(
    model: Model | LanesModel, order: Array, score: Score, bound: float, over: Callable[[], bool]
) -> str | None:
    """An order has reached the bound. Says so if it, or one near it, is below a bound that users' code gave."""
    if not isinstance(model, Model) or model.closed_form:
        return None
    near = neighbours(model.layout, order, np.random.default_rng(0))
    near = itertools.takewhile(lambda _: not over(), itertools.islice(near, BOUND_STEPS // len(order)))
    for other, found in itertools.chain([(order, score)], ((other, model.score(other)) for other in near)):
        if not found.violation and found.cost < bound and _apart(found.cost, bound):
            return (
                f"The terms' bound is {bound:.15g}, but the order {brief(other)} costs {found.cost:.15g}. "
                "Make bound return a cost that no order can beat, or None."
            )
    return None
