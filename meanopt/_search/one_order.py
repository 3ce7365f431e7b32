"""Solves a problem whose solution is a single order of items, by the engine that suits its method and objective.

The engines are the exact method, the *tour* search (a TSP solver, for objectives that only sum arc costs), and for
other objectives the *race* between a beam search and the general local search. Each function takes a `Run`, which
holds the model, the limits and the best order of one solve. `dispatch` calls these functions.

The tour search and the race are imported once they are chosen, with the clock paused as for any loading of code.
"""

import itertools
import math

import numpy as np

from meanopt._mean.completions import Completions, shuffles
from meanopt._mean.passes import Windows
from meanopt._model.arrays import Array
from meanopt._objective.model import Model
from meanopt._search.beam import method as beam
from meanopt._search.exact.method import size_limits, size_of, solve_exactly
from meanopt._search.paper import Starts, build_routes
from meanopt._search.run.clock import import_paused
from meanopt._search.run.cross_check import compiled_scorer, runs_user_code
from meanopt._search.run.run import Run

# On a tour with precedences and up to this many items, either the tour search or the race may do better. So under a
# time limit both run: the tour search for TOUR_SHARE of the time, and the race for the rest.
BOTH_ENGINES_UP_TO = 400
TOUR_SHARE = 0.3

MEAN_SHARE = 0.05  # The largest share of the time that the mean cost of all orders may take.
# The mean from the terms' own formulas takes O(n²). It is always used up to the first of these numbers of items, never
# beyond the second, and between them if there is time at about PAIRS_PER_SECOND.
ALWAYS_EXACT_MEAN_ITEMS = 500
MAX_EXACT_MEAN_ITEMS = 5000
PAIRS_PER_SECOND = 1e8


def _mean_from_column_sums(run: Run) -> float | None:
    """The mean cost of all tours in O(n), from the column sums that the cost matrix already has.

    With m free items, which are those that are not fixed ends, each arc that a tour may use lies in 1 / m of all
    tours. Returns `None` if the costs come from points, an arc is forbidden, the tour omits items of the
    matrix, fewer than two items are free, or the sums could overflow.
    """
    (scale, arcs), layout = run.model.tour_costs, run.model.anchored()
    free, m = layout.free, len(layout.free)
    if arcs.points or arcs.forbids or layout.size < arcs.n or m < 2 or arcs.largest * arcs.n >= 2**60:
        return None
    ends = np.array(layout.head + layout.tail, np.int64)
    from_ends = arcs.matrix[np.ix_(ends, free)].sum(dtype=np.float64)
    among_free = arcs.column_sums[free].sum(dtype=np.float64) - from_ends
    from_start = sum(arcs.matrix[item, free].sum() for item in layout.head)
    to_end = sum(arcs.matrix[free, item].sum() for item in (layout.head if layout.cycle else layout.tail))
    return scale * float(among_free + (from_start + to_end)) / m


def record_mean(run: Run) -> None:
    """Set `run.mean` to the mean cost of all orders: exact where that is cheap, and else from a few random orders."""
    model = run.model
    if model.is_tour and (mean := _mean_from_column_sums(run)) is not None:
        run.mean = mean
        return
    root = model.root()
    with run.phase(MEAN_SHARE):
        affordable_pairs = max(ALWAYS_EXACT_MEAN_ITEMS**2, PAIRS_PER_SECOND * run.remaining)
        if len(model.layout.all_items) ** 2 <= min(MAX_EXACT_MEAN_ITEMS**2, affordable_pairs):
            if model.closed_form or not run.over():
                run.mean = Completions(model, run.over).mean(root)
        else:
            orders = itertools.takewhile(lambda _: not run.over(), shuffles(root, model.layout.groups))
            if costs := [run.score(order).reported_cost for order in orders]:
                run.mean = math.fsum(costs) / len(costs)


def offer_initial(run: Run, order: Array) -> None:
    """Submit the user's order to the run and, if that order breaks precedences, the closest one that keeps them."""
    run.offer(order)
    if run.model.layout.broken_precedences(order):
        run.offer(run.model.layout.closest_allowed(order))


def exact_is_quick(run: Run) -> bool:
    """Whether the exact method solves the run's model so quickly that `method="auto"` chooses it."""
    return size_of(run.model) <= size_limits(run.model).quick


def suits_tour_search(model: Model) -> bool:
    """Whether the tour search takes the model. It is not imported to refuse one that has a user's term."""
    if not model.closed_form:
        return False
    return import_paused("meanopt._search.tour.engine").suits_tour_search(model)


def _search_tours(run: Run, starts: Starts | None) -> None:
    from meanopt._search import tour

    tour.search(run, starts)


def _race(run: Run, starts: Starts | None) -> None:
    with run.clock.paused():
        from meanopt._search.beam import race
    race.search(run, starts)


def _optimise(run: Run, exactly: bool, starts: Starts | None) -> None:
    """Carry out `"auto"` or `"exact"`: by the exact method if `exactly`, and else by a suitable search."""
    model, layout = run.model, run.model.layout
    # The size is checked again, because `run.attempt` may call this a second time with a model that runs as Python,
    # for which the exact method takes fewer items.
    if exactly and size_of(model) <= size_limits(model).most:
        solve_exactly(run)
    elif run.over():
        return
    elif not suits_tour_search(model):
        if runs_user_code(model):
            run.check_before_search(compiled_scorer(model, run.over))
        _race(run, starts)
    elif layout.precedences and layout.size <= BOTH_ENGINES_UP_TO and run.timed and run.iterations is None:
        with run.phase(TOUR_SHARE):
            _search_tours(run, starts)
        if not run.over():
            _race(run, None)
    else:
        _search_tours(run, starts)


def run_method(run: Run, method: str | beam.Beam | Windows, starts: Starts | None) -> None:
    """Search by a method of `solve`. `starts` lists the items to try first, or is `None` to let the method choose."""
    if isinstance(method, beam.Beam):
        run.attempt(lambda: beam.search(run, method, starts))
    elif method in ("auto", "exact"):
        exactly = method == "exact" or exact_is_quick(run)
        run.attempt(lambda: _optimise(run, exactly, starts))
    else:
        build_routes(run, method, starts or [None])
