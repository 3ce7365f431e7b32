"""The exact method for one order: which algorithm it uses, how large a problem it takes, and what it then claims."""

from typing import NamedTuple

from meanopt._errors import InputError
from meanopt._objective.model import Model
from meanopt._search.exact import held_karp
from meanopt._search.exact.enumeration import enumerate_orders
from meanopt._search.paper import build_routes
from meanopt._search.run.cross_check import compiled_scorer, runs_user_code, too_large
from meanopt._search.run.run import Run


class Reach(NamedTuple):
    """How many free items the exact method takes."""

    most: int  # At all.
    quick: int  # So quickly that `method="auto"` prefers it.


HELD_KARP = Reach(most=22, quick=14)
HELD_KARP_FROM_EACH_START = Reach(most=18, quick=12)
COMPILED_ENUMERATION = Reach(most=11, quick=8)
PYTHON_ENUMERATION = Reach(most=9, quick=6)


def reach(model: Model) -> Reach:
    """The reach of the algorithm that this model gets."""
    if not held_karp.applies_to(model):
        return COMPILED_ENUMERATION if model.compiled else PYTHON_ENUMERATION
    return HELD_KARP_FROM_EACH_START if model.free_cycle and not model.is_tour else HELD_KARP


def size_of(model: Model) -> int:
    """The number of free items, to compare with `reach`. Any item may be a tour's start, so that one is not free."""
    return len(model.anchored().free)


def refuse_if_large(model: Model) -> None:
    """Raise an `InputError` if the model is beyond the exact method."""
    if size_of(model) > (most := reach(model).most):
        raise InputError(
            f'method="exact" takes up to {most} free items on this problem, which has {size_of(model)}; '
            'use method="auto".'
        )


def solve_exactly(run: Run) -> None:
    """Offer the run a best order, and unless it was cut short, the proof that it is optimal or none is feasible."""
    model = run.model
    if (
        size_of(model) > reach(model).quick and model.closed_form
    ):  # Something good to show if it is cut short.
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
