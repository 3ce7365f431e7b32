"""The first order of a tour search."""

import attrs
import numpy as np

from meanopt._mean.routes import ArcRouter
from meanopt._model.arrays import Array
from meanopt._objective.model import Model
from meanopt._search.paper import Starts, build_routes
from meanopt._search.run.run import Run


def hilbert_order(xy: Array) -> Array:
    """Points in their order along a Hilbert curve through their two widest axes."""
    plane = np.column_stack([xy, np.zeros(len(xy))])
    plane = plane[:, np.argsort(-np.ptp(plane, axis=0), kind="stable")[:2]]
    x, y = ((plane - plane.min(axis=0)) / (np.ptp(plane, axis=0).max() or 1.0) * 65535).astype(np.int64).T
    index = np.zeros(len(xy), np.int64)
    for level in range(15, -1, -1):
        right, up = x >> level & 1, y >> level & 1
        index = index << 2 | (3 * right ^ up)
        mirror = -(right & ~up)
        x, y = np.where(up, x, y ^ mirror), np.where(up, y, x ^ mirror)
    return np.argsort(index, kind="stable")


def _rule_without_precedences(run: Run) -> None:
    layout = run.model.layout
    relaxed = Model(run.model.objective, attrs.evolve(layout, precedences=()))
    start = int(layout.free[0]) if relaxed.free_cycle else None
    _, order = run.call(ArcRouter(relaxed, run.halt).route, start, np.empty((0, 4), np.int64), False)
    run.offer(layout.closest_allowed(layout.best_orientation(order, mirror=False)))


def first_order(run: Run, starts: Starts | None) -> Array:
    """Offer the mean route if its O(n²) fits, and return an order whose neighbours are near each other."""
    layout, points = run.model.layout, run.model.tour_costs[1].located if run.model.is_arcs else None
    seconds = layout.size**2 * (4e-9 if points else 2e-9)
    curve, given = None, run.best
    if points and layout.size > 1000:
        curve = layout.between_ends(layout.free[hilbert_order(points.embedding()[0][layout.free])])
        run.offer(layout.closest_allowed(curve) if layout.precedences else curve)
    if starts or curve is None or seconds <= min(0.25, 0.02 * run.remaining):
        with run.phase(0.5):
            if layout.precedences and not starts:
                _rule_without_precedences(run)
            else:
                build_routes(run, "mean", starts or [int(layout.free[0]) if run.model.free_cycle else None])
    if curve is not None and not (given and given.score < run.model.score(layout.closest_allowed(curve))):
        return curve
    return run.best.order if run.best else layout.between_ends(layout.free)
