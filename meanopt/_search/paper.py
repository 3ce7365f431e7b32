"""The paper's three methods: a route from each start, of which the best is kept."""

import functools
from collections.abc import Sequence

import numpy as np

from meanopt._mean.completions import Completions
from meanopt._mean.passes import Windows, split_passes, window_passes
from meanopt._mean.routes import ArcRouter, Router, TermRouter
from meanopt._model.arrays import Array
from meanopt._objective.model import Model
from meanopt._search.run.run import Run
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.part import Part

Starts = Sequence[int | None]


def possible_starts(model: Model) -> list[int]:
    layout = model.layout
    return layout.free[layout.predecessor_counts(layout.free)[layout.free] == 0].tolist()


def ranked_starts(run: Run) -> list[int]:
    """The possible starts, most promising first, in O(n²).

    On a tour those are the most central items: the rule takes remote items early, and so ends near the
    centre, from where a central start is cheap to reach. Elsewhere they are those with the least Ψ.
    """
    model = run.model
    if model.is_tour and model.free_cycle:
        items, finite = model.layout.free, Part(model.tour_costs[1].term).split()[0].term
        assert isinstance(finite, Adjacent)
        keys = run.call(Arcs(finite).sums, items, run.halt)[1][items]
    else:
        items, keys = Completions(model, run.over, run.halt).psi(model.partial(np.empty(0, np.int64)))
    return items[np.argsort(keys, kind="stable")].tolist()


def _best_route(router: Router, starts: Starts, passes: Array, wrap: bool, run: Run) -> Array:
    best = router.route(starts[0], passes, wrap)
    for start in starts[1:]:
        if run.over():
            break
        best = min(best, router.route(start, passes, wrap), key=lambda route: route[0])
    return best[1]


def build_routes(run: Run, method: str | Windows, starts: Starts, samples: int | None = None) -> None:
    """Offer the best route from the starts. `None` stands for the problem's own start, fixed or free."""
    model, layout = run.model, run.model.layout
    m = len(layout.free) - (starts[0] is not None)
    passes = np.empty((0, 4), np.int64)
    if method != "mean":
        passes = window_passes(method, m) if isinstance(method, Windows) else split_passes(m)
    routers: list[Router] = []
    in_python = not (model.is_tour or model.compiled)
    for _ in starts[: run.workers]:
        if model.is_tour:
            routers.append(ArcRouter(model, run.halt))
        else:
            routers.append(TermRouter(Completions(model, run.over, run.halt, samples), run.seed))
    batch = max(1, 20_000_000 // (layout.size**2 * (1 + len(passes)))) if model.is_tour else 1
    batch = min(batch, -(-len(starts) // len(routers)))
    firsts, wrap = range(0, len(starts), batch), isinstance(method, Windows)
    for k in range(0, len(firsts), len(routers)):
        tasks = [
            functools.partial(_best_route, router, starts[first : first + batch], passes, wrap, run)
            for router, first in zip(routers, firsts[k:], strict=False)
        ]
        for order in run.gather(tasks, in_python):
            run.offer(order)
        if run.over():
            break
