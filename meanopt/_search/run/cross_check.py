"""Finds what would make a proof of optimality false: a wrong compiled score, or a wrong lower bound from a user.

The score that a result reports is computed by Python, but the engines (solvers) rank solutions by a compiled score.
Numba gives some of a user's Python another meaning, so the `Run` compares the two scores: on random samples before a
search, on some of its best solutions, and on more samples before it claims a proof. This module chooses those
samples and judges the differences.

A *solution* is an order of items or, where items are shared among *lanes* (vehicles or machines), a *plan* with an
order for each lane. A `ClosedForm` is a built-in term of the objective, which has no user's code and is trusted.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

import attrs
import numpy as np

from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._mean.completions import all_completions, completion_count
from meanopt._mean.plans import random_plans
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._model.score import Score, brief
from meanopt._model.state import MAX_EXACT_INTEGER
from meanopt._objective.lanes_model import LanesModel, encode_plan
from meanopt._objective.model import Model
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.interpreted import in_python
from meanopt._terms.part import Part

M = TypeVar("M", bound=Model | LanesModel)
Scorer = Callable[[Array], Score]  # Gives a solution the score that compiled code has for it.

ROUNDING = 1e-9  # A relative difference below this is put down to the order of summation.

# The sizes of the samples. Larger samples find rarer differences, and take longer.
STEPS_BEFORE_SEARCH = 2000  # The total number of items in the solutions that are sampled before a search.
SAMPLES_BEFORE_PROOF = 720  # Solutions. This is 6!, so that all orders of six items are checked.
STEPS_NEAR_BOUND = 2000  # The total number of items in the orders that test a user's lower bound.

# The end of the message for a user's step function whose compiled score is wrong.
STEP_CAUSES = (
    "Numba adds True + True to 2 where NumPy gives True, takes 2 ** -k between integers as 0, wraps integers at "
    "64 bits, and keeps the globals that a jitted helper first saw. Use float() on such values, and pass data in."
)


def runs_user_code(model: Model) -> bool:
    """Whether the objective has a term with a user's code that the engines run compiled, rather than as Python."""
    users_parts = [part for part in model.parts if not isinstance(part.term, ClosedForm)]
    return any(moves is not None for _, moves in model.moves_of(users_parts))


def compiled_scorer(model: Model, over: Callable[[], bool]) -> Scorer:
    """A function that scores orders by the compiled code that the engines use. `over()` says when to give up."""
    evaluator = Evaluator(model.moves_of(model.parts), model.layout.size, model.layout.cycle, over)

    def score(order: Array) -> Score:
        cost, violation = evaluator.call(total, order)
        return Score(violation, cost)

    return score


def _random_solutions(model: Model | LanesModel) -> Iterator[Array]:
    """An endless stream of random allowed solutions, the same ones every time."""
    if isinstance(model, LanesModel):
        return random_plans(model)
    layout, rng = model.layout, np.random.default_rng(0)
    return (
        layout.between_ends(layout.sort_topologically(layout.shuffled_free(rng))) for _ in itertools.count()
    )


def _neighbours(layout: Layout, order: Array) -> Iterator[Array]:
    """An endless stream of allowed orders near this one.

    Each has two items swapped or one moved, and then one item replaced by a random item of its group.
    """
    rng = np.random.default_rng(0)
    while len(layout.candidates.items) > 1:
        other, (a, b) = order.copy(), np.sort(rng.integers(layout.lo, layout.hi, 2))
        if shift := rng.integers(-1, 2):  # A shift of 1 or -1 moves one item, and 0 stands for a swap.
            other[a : b + 1] = np.roll(order[a : b + 1], shift)
        else:
            other[[a, b]] = order[[b, a]]
        other[a : a + 1] = layout.groups.random_choice(other[a : a + 1], rng)
        yield layout.closest_allowed(other) if layout.broken_precedences(other) else other


def samples_before_search(model: Model | LanesModel) -> Iterator[Array]:
    """Random solutions to check before a search, because a wrong score may keep the search itself away from them."""
    size = len(model.to_place) if isinstance(model, LanesModel) else model.layout.size
    return itertools.islice(_random_solutions(model), max(1, STEPS_BEFORE_SEARCH // size))


def samples_are_all(model: Model | LanesModel) -> bool:
    """Whether the problem is so small that `samples_before_proof` yields every allowed solution."""
    return (
        isinstance(model, Model)
        and completion_count(model.layout.free, model.layout.groups) <= SAMPLES_BEFORE_PROOF
    )


def _short_lanes(model: LanesModel, count: int) -> Iterator[Array]:
    """For each type of identical lanes, its `count` shortest orders. Each is a plan whose other lanes are empty."""
    for lane in model.lane_types:
        items, index = np.flatnonzero(lane.allowed).tolist(), model.lanes.index(lane)
        orders = (itertools.permutations(items, size) for size in range(1, len(items) + 1))
        for order in itertools.islice(itertools.chain.from_iterable(orders), count):
            if len(set(model.groups.leaders(order).tolist())) == len(order):
                yield encode_plan([order if k == index else () for k in range(len(model.lanes))])


def samples_before_proof(model: Model | LanesModel, winner: Array) -> Iterator[Array]:
    """The solutions on which both scores must agree before `winner` is called optimal.

    Checking the winner alone would not do, because the true optimum may be another solution whose compiled score is
    too high. If there are few orders, all are taken. Otherwise a quarter are neighbours of the winner, and the rest
    are random. For lanes, half are single lanes with few items, and half are random plans.
    """
    if isinstance(model, LanesModel):
        half = SAMPLES_BEFORE_PROOF // 2
        anywhere = itertools.islice(random_plans(model), half // min(len(model.lanes), len(model.assignable)))
        return itertools.chain([winner], _short_lanes(model, half // len(model.lane_types)), anywhere)
    layout = model.layout
    if samples_are_all(model):
        every_order = all_completions(model.root(), layout.groups)
        return (order for order in every_order if not layout.broken_precedences(order))
    near = itertools.islice(_neighbours(layout, winner), SAMPLES_BEFORE_PROOF // 4)
    return itertools.islice(itertools.chain([winner], near, _random_solutions(model)), SAMPLES_BEFORE_PROOF)


def _numbers_differ(exact: float, other: float) -> bool:
    """Whether they differ by more than rounding. Whole numbers that a float holds exactly must be equal."""
    if isinstance(exact, int) and abs(exact) < MAX_EXACT_INTEGER and other % 1 == 0:
        return exact != other
    return not math.isclose(exact, other, rel_tol=ROUNDING)


def differ(exact: Score, compiled: Score) -> bool:
    """Whether two scores differ by more than rounding."""
    return _numbers_differ(exact.cost, compiled.cost) or _numbers_differ(exact.violation, compiled.violation)


def _in_words(score: Score) -> str:
    return f"{score.cost:.15g}" + (f" with violation {score.violation:.15g}" if score.violation else "")


def _explain_for_order(model: Model, order: Array) -> str | None:
    """A message that names the first user's term whose two scores differ on this order, or `None` if none does."""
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
    """A message that names the term whose compiled score is wrong on this solution.

    Returns `None` if every term agrees with Python, so that a difference in the total can only come from rounding.
    """
    if isinstance(model, Model):
        return _explain_for_order(model, solution)
    lanes = zip(model.lanes, model.split(solution), strict=True)
    reasons = (
        _explain_for_order(lane.model, lane.between_ends(items))
        for lane, items in lanes
        if lane.is_used(items)
    )
    return next(filter(None, reasons), None)


def without_compiled_user_code(model: M) -> M:
    """A copy of the model in which users' terms run as Python, and only the built-in terms are compiled."""
    if isinstance(model, Model):
        return cast(M, attrs.evolve(model, objective=in_python(model.objective)))
    lanes_model = cast(LanesModel, model)
    python_lanes = {
        lane: attrs.evolve(lane, model=without_compiled_user_code(lane.model))
        for lane in lanes_model.lane_types
    }
    lanes = tuple(python_lanes[lane] for lane in lanes_model.lanes)
    return cast(M, attrs.evolve(lanes_model, lanes=lanes))


def too_large(score: Score) -> str | None:
    """A message if the cost is an integer so large that floats cannot tell it from the next one, and else `None`."""
    if isinstance(score.cost, int) and abs(score.cost) >= MAX_EXACT_INTEGER:
        return (
            f"The cost {score.cost} is above 2**53, where compiled scores, being floats, differ from the exact "
            "ones. Scale the costs down, or forbid a step with inf."
        )
    return None


def cancelling(model: Model | LanesModel, score: Score) -> str | None:
    """A message if large integers cancel, so that floats may have hidden a solution that beats this score.

    In any solution that costs no more, the positive addends come to at most that cost plus the negative ones. While
    that sum is an exact float, so are all the partial sums.
    """
    if (negative := model.negative_integers) and negative + max(0, score.cost) >= MAX_EXACT_INTEGER:
        return (
            "With their negative entries, sums of the integer costs may reach 2**53, where compiled scores, "
            "being floats, differ from the exact ones. Scale the costs down."
        )
    return None


def beaten_bound(
    model: Model | LanesModel, order: Array, score: Score, bound: float, over: Callable[[], bool]
) -> str | None:
    """Test a lower bound that may come from a user's term, once `order` has reached that bound.

    Returns a message if `order`, whose score is `score`, or one of its neighbours is feasible and costs less than
    the bound. Otherwise returns `None`. The test ends early once `over()` is true.
    """
    if not isinstance(model, Model) or model.closed_form:
        return None
    near = itertools.islice(_neighbours(model.layout, order), STEPS_NEAR_BOUND // len(order))
    scored = ((other, model.score(other)) for other in itertools.takewhile(lambda _: not over(), near))
    for other, other_score in itertools.chain([(order, score)], scored):
        cost = other_score.cost
        if not other_score.violation and cost < bound and _numbers_differ(cost, bound):
            return (
                f"The terms' bound is {bound:.15g}, but the order {brief(other)} costs {cost:.15g}. "
                "Make bound return a cost that no order can beat, or None."
            )
    return None
