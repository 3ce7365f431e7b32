"""Finds what would make a proof false: compiled code that disagrees with Python, or a bound that is none.

The reported score comes from Python, and engines rank by a compiled one. Numba reads some Python differently, so the
run compares the two: on random samples before a search, on some of its best solutions, and on more samples before a
proof. This module chooses those samples and judges the differences. A *solution* is an order, or for lanes a plan.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

import attrs
import numpy as np

from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._mean.plans import random_plans
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._model.score import Score, brief
from meanopt._objective.lanes_model import LanesModel, encode_plan
from meanopt._objective.model import Model
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.interpreted import in_python
from meanopt._terms.part import Part

M = TypeVar("M", bound=Model | LanesModel)
Scorer = Callable[[Array], Score]  # Gives a solution the score that compiled code has for it.

ROUNDING = 1e-9  # Two sums that differ by less than this share are the same, added in another order.
# More of each of these finds rarer differences, and takes longer.
STEPS_BEFORE_SEARCH = 2000  # Items scored in Python, over all the samples.
SAMPLES_BEFORE_PROOF = 720  # All the orders of six free items.
STEPS_NEAR_BOUND = 2000  # Items scored in Python to try a term's bound, before it ends a search.

STEP_CAUSES = (
    "Numba adds True + True to 2 where NumPy gives True, takes 2 ** -k between integers as 0, wraps integers at "
    "64 bits, and keeps the globals that a jitted helper first saw. Use float() on such values, and pass data in."
)


def runs_user_code(model: Model) -> bool:
    """Whether the engines for one order get the score of some user's term from compiled code."""
    users_parts = [part for part in model.parts if not isinstance(part.term, ClosedForm)]
    return any(moves is not None for _, moves in model.moves_of(users_parts))


def compiled_scorer(model: Model, over: Callable[[], bool]) -> Scorer:
    """Scores orders as the engines for one order do."""
    evaluator = Evaluator(model.moves_of(model.parts), model.layout.size, model.layout.cycle, over)

    def score(order: Array) -> Score:
        cost, violation = evaluator.call(total, order)
        return Score(violation, cost)

    return score


def _random_solutions(model: Model | LanesModel) -> Iterator[Array]:
    """Allowed ones without end, and the same ones every time."""
    if isinstance(model, LanesModel):
        return random_plans(model)
    layout, rng = model.layout, np.random.default_rng(0)
    return (
        layout.between_ends(layout.sort_topologically(rng.permutation(layout.free)))
        for _ in itertools.count()
    )


def _neighbours(layout: Layout, order: Array) -> Iterator[Array]:
    """Allowed orders without end, each one swap or one move of an item away from this one."""
    rng = np.random.default_rng(0)
    while layout.hi - layout.lo > 1:
        other, (a, b) = order.copy(), np.sort(rng.integers(layout.lo, layout.hi, 2))
        if shift := rng.integers(-1, 2):
            other[a : b + 1] = np.roll(order[a : b + 1], shift)
        else:
            other[[a, b]] = order[[b, a]]
        yield layout.closest_allowed(other) if layout.broken_precedences(other) else other


def samples_before_search(model: Model | LanesModel) -> Iterator[Array]:
    """Solutions far from where a search will go. It may be a wrong score that keeps it away from them."""
    size = len(model.assignable) if isinstance(model, LanesModel) else model.layout.size
    return itertools.islice(_random_solutions(model), max(1, STEPS_BEFORE_SEARCH // size))


def samples_are_all(model: Model | LanesModel) -> bool:
    """Whether the samples before a proof are all the allowed solutions."""
    return isinstance(model, Model) and math.factorial(len(model.layout.free)) <= SAMPLES_BEFORE_PROOF


def _short_lanes(model: LanesModel, count: int) -> Iterator[Array]:
    """For each lane type, the `count` shortest orders, each as a plan that lacks the other items."""
    for lane in model.lane_types:
        items, index = np.flatnonzero(lane.allowed).tolist(), model.lanes.index(lane)
        orders = (itertools.permutations(items, size) for size in range(1, len(items) + 1))
        for order in itertools.islice(itertools.chain.from_iterable(orders), count):
            yield encode_plan([order if k == index else () for k in range(len(model.lanes))])


def samples_before_proof(model: Model | LanesModel, winner: Array) -> Iterator[Array]:
    """Solutions, good and bad, on which the scores must agree. They could agree on the winner and hide the optimum.

    Few orders are all taken. Otherwise a quarter lie around the winner, and the rest anywhere. For lanes, half are
    single lanes with few items, and half are random plans.
    """
    if isinstance(model, LanesModel):
        half = SAMPLES_BEFORE_PROOF // 2
        anywhere = itertools.islice(random_plans(model), half // min(len(model.lanes), len(model.assignable)))
        return itertools.chain([winner], _short_lanes(model, half // len(model.lane_types)), anywhere)
    layout = model.layout
    if samples_are_all(model):
        every_order = map(layout.between_ends, itertools.permutations(layout.free.tolist()))
        return (order for order in every_order if not layout.broken_precedences(order))
    near = itertools.islice(_neighbours(layout, winner), SAMPLES_BEFORE_PROOF // 4)
    return itertools.islice(itertools.chain([winner], near, _random_solutions(model)), SAMPLES_BEFORE_PROOF)


def _numbers_differ(exact: float, other: float) -> bool:
    if isinstance(exact, int) and abs(exact) < 2**53 and other % 1 == 0:
        return exact != other
    return not math.isclose(exact, other, rel_tol=ROUNDING)


def differ(exact: Score, compiled: Score) -> bool:
    """Whether two scores differ by more than rounding."""
    return _numbers_differ(exact.cost, compiled.cost) or _numbers_differ(exact.violation, compiled.violation)


def _in_words(score: Score) -> str:
    return f"{score.cost:.15g}" + (f" with violation {score.violation:.15g}" if score.violation else "")


def _explain_for_order(model: Model, order: Array) -> str | None:
    size, cycle = len(order), model.layout.cycle
    for part in (Part(term) for term, *_ in model.summands if not isinstance(term, ClosedForm)):
        if (moves := part.term.moves(size, cycle)) is None:
            continue
        cost, violation = Evaluator([(part, moves)], size, cycle, lambda: False).call(total, order.copy())
        exact, compiled = part.score(order, cycle), Score(violation, cost)
        if differ(exact, compiled):
            name = getattr(part.step.step, "__name__", "step") if part.step else type(part.term).__name__
            remedy = (
                STEP_CAUSES if part.step else "Make the total of its Moves equal its cost; see meanopt.check."
            )
            return (
                f"The compiled and Python scores of {name} differ: the order {brief(order)} costs "
                f"{_in_words(compiled)} compiled, and {_in_words(exact)} in Python, which is what counts. {remedy}"
            )
    return None


def explain_difference(model: Model | LanesModel, solution: Array) -> str | None:
    """Says which term's compiled score is wrong on this solution. If none is, an engine has only rounded."""
    if isinstance(model, Model):
        return _explain_for_order(model, solution)
    lanes = zip(model.lanes, model.split(solution), strict=True)
    reasons = (
        _explain_for_order(lane.model, lane.between_ends(items)) for lane, items in lanes if len(items)
    )
    return next(filter(None, reasons), None)


def without_compiled_user_code(model: M) -> M:
    """The same model, in which only the closed forms are compiled."""
    if isinstance(model, Model):
        return cast(M, attrs.evolve(model, objective=in_python(model.objective)))
    lanes_model = cast(LanesModel, model)
    twins = {
        lane: attrs.evolve(lane, model=without_compiled_user_code(lane.model))
        for lane in lanes_model.lane_types
    }
    return cast(M, attrs.evolve(lanes_model, lanes=tuple(twins[lane] for lane in lanes_model.lanes)))


def too_large(score: Score) -> str | None:
    """Says so if floats cannot tell this cost from the next whole number."""
    if isinstance(score.cost, int) and abs(score.cost) >= 2**53:
        return (
            f"The cost {score.cost} is above 2**53, where compiled scores, being floats, differ from the exact "
            "ones. Scale the costs down, or forbid a step with inf."
        )
    return None


def beaten_bound(
    model: Model | LanesModel, order: Array, score: Score, bound: float, over: Callable[[], bool]
) -> str | None:
    """For an order that has reached a bound from users' code: says so if it, or one near it, is below that bound."""
    if not isinstance(model, Model) or model.closed_form:
        return None
    near = itertools.islice(_neighbours(model.layout, order), STEPS_NEAR_BOUND // len(order))
    scored = ((other, model.score(other)) for other in itertools.takewhile(lambda _: not over(), near))
    for other, its_score in itertools.chain([(order, score)], scored):
        if not its_score.violation and its_score.cost < bound and _numbers_differ(its_score.cost, bound):
            return (
                f"The terms' bound is {bound:.15g}, but the order {brief(other)} costs {its_score.cost:.15g}. "
                "Make bound return a cost that no order can beat, or None."
            )
    return None
