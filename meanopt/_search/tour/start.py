"""The first order of the TSP solver: by the mean rule, or for many points along a space-filling (Hilbert) curve.

The *mean rule* is a greedy construction in O(n²). It always appends the unplaced item whose completions cost least
on average. Orders are submitted (*offered*) to the `Run`, the record of the solve, which keeps the best. `starts`
lists the items from which the rule is to begin, or is `None` for a default.
"""

import attrs
import numpy as np

from meanopt._mean.passes import no_passes
from meanopt._mean.routes import ArcRouter
from meanopt._model.arrays import Array
from meanopt._objective.model import Model
from meanopt._search.paper import Starts, build_routes
from meanopt._search.run.run import Run

HILBERT_ABOVE = 1000  # Only problems with more points than this get a Hilbert order.
HILBERT_BITS = 16  # Each coordinate is rounded to this many bits.
# Estimated seconds that the mean rule takes for each pair of items.
POINT_PAIR_SECONDS = 4e-9
MATRIX_PAIR_SECONDS = 2e-9
# Where there is a Hilbert order, the rule runs only if it should take less than both of these.
MAX_RULE_SECONDS = 0.25
MAX_RULE_SHARE = 0.02  # Of the time left.
RULE_CUTOFF_SHARE = 0.5  # Of the time left, after which the rule is cut short in any case.


def _hilbert_order(xy: Array) -> Array:
    """The indices of points, in their order along a Hilbert curve through their two widest axes."""
    plane = np.column_stack([xy, np.zeros(len(xy))])  # Points on a line need a second axis.
    plane = plane[:, np.argsort(-np.ptp(plane, axis=0), kind="stable")[:2]]
    extent = np.ptp(plane, axis=0).max() or 1.0
    x, y = ((plane - plane.min(axis=0)) / extent * (2**HILBERT_BITS - 1)).astype(np.int64).T
    along_curve = np.zeros(len(xy), np.int64)
    for level in reversed(range(HILBERT_BITS)):
        right, up = x >> level & 1, y >> level & 1
        # Append two bits that number the quadrant: lower left 0, upper left 1, upper right 2, lower right 3.
        along_curve = along_curve << 2 | (3 * right ^ up)
        # The curve is transposed in the lower quadrants, and also mirrored in the lower right one.
        mirror = -(right & ~up)  # All bits set in the lower right quadrant, and else 0.
        x, y = np.where(up, x, y ^ mirror), np.where(up, y, x ^ mirror)
    return np.argsort(along_curve, kind="stable")


def _offer_relaxed_mean_order(run: Run) -> None:
    """Build an order by the compiled mean rule, which cannot take precedences, and then repair the precedences."""
    layout = run.model.layout
    relaxed = Model(run.model.objective, attrs.evolve(layout, precedences=()))
    start = int(layout.free[0]) if relaxed.free_cycle else None
    router = ArcRouter(relaxed, run.halt)
    _, order = run.call(lambda: router.route(start, no_passes(), wrap=False))
    run.offer(layout.closest_allowed(layout.best_orientation(order, mirror=False)))


def _offer_mean_orders(run: Run, starts: Starts | None) -> None:
    layout = run.model.layout
    with run.phase(RULE_CUTOFF_SHARE):
        if layout.precedences and not starts:
            _offer_relaxed_mean_order(run)
        else:
            build_routes(run, "mean", starts or [int(layout.free[0]) if run.model.free_cycle else None])


def first_order(run: Run, starts: Starts | None) -> Array:
    """Offer the run its first orders, and return a good order along which to number the TSP's cities.

    Many points get a Hilbert order. They also get the mean rule's order only if there is time, or if the user gave
    `starts`. The order returned is the Hilbert order if there is one, unless the user's initial order is better, and
    otherwise the run's best.
    """
    model, layout = run.model, run.model.layout
    points = model.tour_costs[1].points if model.is_arcs else None  # `None` unless the costs are distances.
    initial = run.best
    hilbert = None
    if points and layout.size > HILBERT_ABOVE:
        xy, _ = points.embedding()
        hilbert = layout.between_ends(layout.free[_hilbert_order(xy[layout.free])])
        run.offer(layout.closest_allowed(hilbert) if layout.precedences else hilbert)
    rule_seconds = layout.size**2 * (POINT_PAIR_SECONDS if points else MATRIX_PAIR_SECONDS)
    if starts or hilbert is None or rule_seconds <= min(MAX_RULE_SECONDS, MAX_RULE_SHARE * run.remaining):
        _offer_mean_orders(run, starts)
    if hilbert is not None and not (initial and initial.score < model.score(layout.closest_allowed(hilbert))):
        return hilbert
    return run.best.order if run.best else layout.between_ends(layout.free)
