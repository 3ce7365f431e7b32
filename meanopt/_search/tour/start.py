"""The first order of a tour search, by the mean rule or along a space-filling curve."""

import attrs
import numpy as np

from meanopt._mean.routes import ArcRouter
from meanopt._model.arrays import Array
from meanopt._objective.model import Model
from meanopt._search.paper import Starts, build_routes
from meanopt._search.run.run import Run

HILBERT_ABOVE = 1000  # Points. Fewer always get the mean rule.
HILBERT_BITS = 16  # Of each coordinate.
# Estimated seconds that the mean rule takes for each pair of items.
POINT_PAIR_SECONDS = 4e-9
MATRIX_PAIR_SECONDS = 2e-9
# Where there is a Hilbert order, the rule runs only if it should take less than both of these.
MAX_RULE_SECONDS = 0.25
MAX_RULE_SHARE = 0.02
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
        along_curve = along_curve << 2 | (3 * right ^ up)
        # The curve is transposed in the lower quadrants, and also mirrored in the lower right one.
        mirror = -(right & ~up)
        x, y = np.where(up, x, y ^ mirror), np.where(up, y, x ^ mirror)
    return np.argsort(along_curve, kind="stable")


def _offer_relaxed_mean_order(run: Run) -> None:
    """Follow the mean rule as if there were no precedences, which the compiled rule needs, and then restore them."""
    layout = run.model.layout
    relaxed = Model(run.model.objective, attrs.evolve(layout, precedences=()))
    start = int(layout.free[0]) if relaxed.free_cycle else None
    no_passes = np.empty((0, 4), np.int64)
    _, order = run.call(ArcRouter(relaxed, run.halt).route, start, no_passes, False)
    run.offer(layout.closest_allowed(layout.best_orientation(order, mirror=False)))


def _offer_mean_orders(run: Run, starts: Starts | None) -> None:
    layout = run.model.layout
    with run.phase(RULE_CUTOFF_SHARE):
        if layout.precedences and not starts:
            _offer_relaxed_mean_order(run)
        else:
            build_routes(run, "mean", starts or [int(layout.free[0]) if run.model.free_cycle else None])


def first_order(run: Run, starts: Starts | None) -> Array:
    """Offer the run its first orders, and return one whose neighbours are near each other, to number the cities by.

    Many points get a Hilbert order, and the mean rule's only if its O(n²) fits the time or the user gave `starts`.
    """
    model, layout = run.model, run.model.layout
    points = model.tour_costs[1].located if model.is_arcs else None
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
