"""The exact method for a single order: which algorithm it uses, how many items it takes, and what it then claims.

It uses Held and Karp's dynamic programme where the terms of the objective allow that, and otherwise enumerates all
orders. Sizes count the *free* items, which are those that are not a fixed start or end.
"""

import math
from typing import NamedTuple

from meanopt._errors import InputError
from meanopt._objective.model import Model
from meanopt._search.exact import held_karp
from meanopt._search.exact.enumeration import enumerate_orders
from meanopt._search.paper import build_routes
from meanopt._search.run.cross_check import compiled_scorer, runs_user_code, too_large
from meanopt._search.run.run import Run


class SizeLimits(NamedTuple):
    """How many free items the exact method takes."""

    most: int  # The most that it accepts.
    quick: int  # The most that it solves so quickly that `method="auto"` chooses it.


HELD_KARP = SizeLimits(most=22, quick=14)
# For a cycle without a fixed start whose cost may depend on the start, the programme runs once for each start.
HELD_KARP_FROM_EACH_START = SizeLimits(most=18, quick=12)
COMPILED_ENUMERATION = SizeLimits(most=11, quick=8)
PYTHON_ENUMERATION = SizeLimits(most=9, quick=6)


def size_limits(model: Model) -> SizeLimits:
    """How many free items the algorithm for this model takes."""
    if not held_karp.applies_to(model):
        return COMPILED_ENUMERATION if model.compiled else PYTHON_ENUMERATION
    return HELD_KARP_FROM_EACH_START if model.free_cycle and not held_karp.may_rotate(model) else HELD_KARP


def size_of(model: Model) -> int:
    """The number of free items. A plain TSP cycle counts one fewer, because any item can be fixed as its start.

    Alternatives add work, so with them it is the size of a problem without alternatives that would take as long.
    """
    layout = model.anchored()
    size = len(layout.free)
    if not layout.candidates.has_choice:
        return size
    if held_karp.applies_to(model):
        return size + math.ceil(2 * math.log2(len(layout.candidates.items) / size))
    choice_count, more_orders = layout.groups.choice_count(layout.free), 1
    while more_orders < choice_count:
        size += 1
        more_orders *= size
    return size


def refuse_if_large(model: Model) -> None:
    """Raise an `InputError` if the model is beyond the exact method."""
    if size_of(model) > (most := size_limits(model).most):
        has = "with its alternatives counts as" if model.layout.candidates.has_choice else "has"
        raise InputError(
            f'method="exact" takes up to {most} free items on this problem, which {has} {size_of(model)}; '
            'use method="auto".'
        )


def solve_exactly(run: Run) -> None:
    """Submit a best order to the run and, unless time ran out, claim that it is optimal or that none is feasible."""
    model = run.model
    # A long exact search may be cut short. So the greedy mean rule first gives the run a good order, where the rule is
    # cheap because every term has a formula (a closed form) for its mean.
    if size_of(model) > size_limits(model).quick and model.closed_form:
        layout = model.anchored()
        build_routes(run, "mean", [None if layout is model.layout else layout.head[0]])
    if held_karp.applies_to(model):
        finished, in_floats = held_karp.solve(run)
    else:
        finished, in_floats = enumerate_orders(run), True
    if finished and run.best:
        # The ranking may differ from Python's where it ran a user's compiled code, or rounded large integers.
        needs_cross_check = runs_user_code(model) or (in_floats and too_large(run.best.score))
        run.prove_best(compiled_scorer(model, run.over) if needs_cross_check else None, in_floats)
