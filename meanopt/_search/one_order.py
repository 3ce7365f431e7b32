"""What `solve` does with one order: it chooses the engine for a method from the shape of the objective."""

import itertools
import math

import numpy as np

from meanopt._mean.completions import Completions, shuffles
from meanopt._mean.passes import Windows
from meanopt._model.arrays import Array
from meanopt._search import tour
from meanopt._search.beam import method as beam
from meanopt._search.beam import race
from meanopt._search.exact.method import reach, size_of, solve_exactly
from meanopt._search.paper import Starts, build_routes
from meanopt._search.run.cross_check import compiled_scorer, runs_user_code
from meanopt._search.run.run import Run
from meanopt._search.tour.engine import suits_tour_search

BOTH_ENGINES_UP_TO = (
    400  # Items. With precedences among so few, the tour search or the general one may end ahead,
)
TOUR_SHARE = 0.3  # so the former has this share of a time limit, and the latter the rest.
MEAN_SHARE = 0.05  # Of the time, at most, for the mean of all orders.
EXACT_MEAN_ITEMS = (500, 5000)  # Its O(n²) is always spent up to the first, and never beyond the second.
PAIRS_PER_SECOND = 1e8  # Roughly, for that mean.


def _mean_from_column_sums(run: Run) -> float | None:
    """The mean in O(n), for a tour through a whole matrix. `None` for other tours."""
    (scale, arcs), layout = run.model.tour_costs, run.model.anchored()
    free, m = layout.free, len(layout.free)
    if arcs.located or arcs.forbids or layout.size < arcs.n or m < 2 or arcs.largest * arcs.n >= 2**60:
        return None
    ends = np.array(layout.head + layout.tail, np.int64)
    among_free = arcs.columns[free].sum(dtype=np.float64) - arcs.matrix[np.ix_(ends, free)].sum(
        dtype=np.float64
    )
    from_start = sum(arcs.matrix[item, free].sum() for item in layout.head)
    to_end = sum(arcs.matrix[free, item].sum() for item in (layout.head if layout.cycle else layout.tail))
    return scale * float(among_free + (from_start + to_end)) / m


def note_mean(run: Run) -> None:
    """Give the run the mean of all orders: exactly where that is cheap, and else from a few random ones."""
    model, (always, never) = run.model, EXACT_MEAN_ITEMS
    if model.is_tour and (mean := _mean_from_column_sums(run)) is not None:
        run.mean = mean
        return
    nothing_placed = model.partial(np.empty(0, np.int64))
    with run.phase(MEAN_SHARE):
        if model.layout.size**2 <= min(never**2, max(always**2, PAIRS_PER_SECOND * run.remaining)):
            if model.closed_form or not run.over():
                run.mean = Completions(model, run.over).mean(nothing_placed)
        else:
            orders = itertools.takewhile(lambda _: not run.over(), shuffles(nothing_placed))
            if costs := [run.score(order).reported_cost for order in orders]:
                run.mean = math.fsum(costs) / len(costs)


def take_initial(run: Run, order: Array) -> None:
    """Offer the user's order and, if that breaks precedences, the closest one that keeps them."""
    run.offer(order)
    if run.model.layout.broken_precedences(order):
        run.offer(run.model.layout.closest_allowed(order))


def is_quick(run: Run) -> bool:
    """Whether the exact method is so quick that "auto" takes it."""
    return size_of(run.model) <= reach(run.model).quick


def _optimise(run: Run, exactly: bool, starts: Starts | None) -> None:
    model, layout = run.model, run.model.layout
    if exactly and size_of(model) <= reach(model).most:  # A run that fell back to Python reaches less far.
        solve_exactly(run)
    elif run.over():
        return
    elif not suits_tour_search(model):
        if runs_user_code(model):
            run.check_before_search(compiled_scorer(model, run.over))
        race.search(run, starts)
    elif layout.precedences and layout.size <= BOTH_ENGINES_UP_TO and run.timed and run.iterations is None:
        with run.phase(TOUR_SHARE):
            tour.search(run, starts)
        if not run.over():
            race.search(run, None)
    else:
        tour.search(run, starts)


def run_method(run: Run, method: str | beam.Beam | Windows, starts: Starts | None) -> None:
    if isinstance(method, beam.Beam):
        run.attempt(lambda: beam.search(run, method, starts))
    elif method in ("auto", "exact"):
        exactly = method == "exact" or is_quick(run)
        run.attempt(lambda: _optimise(run, exactly, starts))
    else:
        build_routes(run, method, starts or [None])
