"""Chooses the engine for a method, from the shape of the objective."""

import itertools
import math

import numpy as np

from meanopt._mean.completions import Completions, shuffles
from meanopt._mean.passes import Windows
from meanopt._model.arrays import Array
from meanopt._search import tour
from meanopt._search.beam import race
from meanopt._search.exact.method import reach, size_of, solve_exactly
from meanopt._search.paper import Starts, build_routes
from meanopt._search.run.run import Run
from meanopt._search.run.samples import probe
from meanopt._search.tour.engine import suits_tour_search

# With precedences among this few items, either engine may end ahead, so they share a time limit.
BOTH_UP_TO, TOUR_SHARE = 400, 0.3


def _whole_matrix_mean(run: Run) -> float | None:
    """The mean of a tour through a whole matrix, from the column sums that the term keeps."""
    (scale, arcs), layout = run.model.tour_costs, run.model.anchored()
    m = len(layout.free)
    if arcs.located or arcs.forbids or layout.size < arcs.n or m < 2 or arcs.largest * arcs.n >= 2**60:
        return None
    free, ends = layout.free, np.array(layout.head + layout.tail, np.int64)
    first, last = layout.head, layout.head if layout.cycle else layout.tail
    inside = arcs.columns[free].sum(dtype=np.float64) - arcs.matrix[np.ix_(ends, free)].sum(dtype=np.float64)
    outside = sum(arcs.matrix[item, free].sum() for item in first) + sum(
        arcs.matrix[free, item].sum() for item in last
    )
    return scale * float(inside + outside) / m


def note_mean(run: Run) -> None:
    """Find the mean of all orders: exactly where that is cheap, and else from a few random ones."""
    model, size = run.model, run.model.layout.size
    if model.is_tour and (mean := _whole_matrix_mean(run)) is not None:
        run.mean = mean
        return
    whole = model.partial(np.empty(0, np.int64))
    with run.phase(0.05):
        if size * size <= min(5000**2, max(500**2, 1e8 * run.remaining)):
            if model.closed_form or not run.over():
                run.mean = Completions(model, run.over).mean(whole)
        elif costs := [
            run.score(order).reported_cost
            for order in itertools.takewhile(lambda _: not run.over(), shuffles(whole))
        ]:
            run.mean = math.fsum(costs) / len(costs)


def take_initial(run: Run, given: Array) -> None:
    run.offer(given)
    if run.model.layout.broken_precedences(given):
        run.offer(run.model.layout.closest_allowed(given))


def is_quick(run: Run) -> bool:
    return size_of(run.model) <= reach(run.model).quick


def _optimise(run: Run, exactly: bool, starts: Starts | None) -> None:
    if exactly and size_of(run.model) <= reach(run.model).most:  # In Python it reaches less far.
        solve_exactly(run)
    elif run.over():
        return
    elif not suits_tour_search(run.model):
        probe(run)
        race.search(run, starts)
    elif (
        run.model.layout.precedences
        and run.model.layout.size <= BOTH_UP_TO
        and run.timed
        and run.iterations is None
    ):
        with run.phase(TOUR_SHARE):
            tour.search(run, starts)
        if not run.over():
            race.search(run, None)
    else:
        tour.search(run, starts)


def run_method(run: Run, method: str | Windows, starts: Starts | None) -> None:
    if method in ("auto", "exact"):
        exactly = method == "exact" or is_quick(run)
        run.attempt(lambda: _optimise(run, exactly, starts))
    else:
        build_routes(run, method, starts or [None])
    run.over()
