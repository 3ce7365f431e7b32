"""Chooses the engine for a method on lanes."""

import math
from typing import Any

from meanopt._errors import InputError
from meanopt._mean.plans import plan_mean
from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel
from meanopt._search.lanes import exact
from meanopt._search.lanes.kinds import kinds_of, needs_python
from meanopt._search.lanes.rule import build_plan
from meanopt._search.lanes.search import search
from meanopt._search.lanes.start import build
from meanopt._search.lanes.worker import Worker
from meanopt._search.run.run import Run

FEW = 20  # Items that an initial plan may lack and get whatever the time limit.
MEAN_SHARE = 0.02  # Of the time, at most, for the mean of all plans.


def _within(plans: LanesModel, work: float) -> bool:
    """It compiles the lanes only if it must know whether they run as Python."""
    if exact.work_of(plans, False) > work:
        return False
    return exact.work_of(plans, True) <= work or not needs_python(kinds_of(plans))


def check_lanes_method(plans: LanesModel, method: Any, starts: Any) -> None:
    if method not in ("auto", "mean", "exact"):
        raise InputError(f'The method {method!r} builds one order; for Lanes use "auto", "mean" or "exact".')
    if starts is not None:
        raise InputError(f"starts={starts!r} is for one order; for Lanes, drop it.")
    if method == "exact" and not _within(plans, exact.MOST_WORK):
        raise InputError(
            f'method="exact" takes about 11 items for each lane, or 8 where a term runs as Python, and '
            f'{exact.MOST_ITEMS} in all. This problem shares out {len(plans.assignable)}; use method="auto".'
        )


def note_mean(run: Run[LanesModel]) -> None:
    with run.phase(MEAN_SHARE):
        mean = plan_mean(run.model, run.over)
        run.mean = None if math.isnan(mean) else mean


def filled(plans: LanesModel, given: Array) -> Array:
    """A plan with the items that it lacks inserted, without a time limit."""
    run = Run(plans, None, None, 0, 1, None)
    with run.active(warn=False):
        given = build(run, Worker(run, kinds_of(plans)), given)
    return plans.completed(given)


def take_initial(run: Run[LanesModel], given: Array) -> None:
    """A few items that it lacks are inserted well even without time, as that is how to add to a plan."""
    lacking = len(run.model.missing(given))
    if 0 < lacking <= FEW:
        given = filled(run.model, given)
    elif lacking:
        given = (
            run.model.completed(given) if run.over() else build(run, Worker(run, kinds_of(run.model)), given)
        )
    run.offer(given)


def is_quick(run: Run[LanesModel]) -> bool:
    return _within(run.model, exact.QUICK_WORK)


def _optimise(run: Run[LanesModel], exactly: bool) -> None:
    if not len(run.model.assignable):
        run.offer(run.model.fallback())
        run.prove_best()
    elif run.over():
        return
    elif exactly and _within(run.model, exact.MOST_WORK):  # In Python it reaches less far.
        if not is_quick(run):  # Something good to show if it is cut short.
            run.offer(build(run, Worker(run, kinds_of(run.model)), run.model.empty()))
        exact.solve_exactly(run, kinds_of(run.model))
    else:
        search(run, kinds_of(run.model))


def run_method(run: Run[LanesModel], method: Any, starts: None) -> None:
    if method == "mean":
        build_plan(run, kinds_of(run.model))
    else:
        exactly = method == "exact" or is_quick(run)
        run.attempt(lambda: _optimise(run, exactly))
    run.over()
