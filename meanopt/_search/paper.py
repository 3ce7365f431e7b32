"""The paper's three methods, `"mean"`, `"split"` and windows: an order from each start, of which the best is kept.

`meanopt._mean.routes` builds each order. This module chooses the starts, and shares them among the workers.
"""

import functools
from collections.abc import Sequence

import numpy as np

from meanopt._mean.completions import Completions
from meanopt._mean.passes import Windows, no_passes, split_passes, window_passes
from meanopt._mean.routes import ArcRouter, Router, TermRouter
from meanopt._model.arrays import Array
from meanopt._objective.model import Model
from meanopt._search.run.run import Run
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.part import Part

# Items to try in the first open slot. `None` stands for the problem's own start, fixed or free.
Starts = Sequence[int | None]

ARCS_PER_TASK = 20_000_000  # On a tour, one task takes as many starts as read about this many arcs in all.


def possible_starts(model: Model) -> list[int]:
    """The free items that the precedences allow in the first open slot."""
    layout = model.layout
    return layout.free[layout.predecessor_counts(layout.free)[layout.free] == 0].tolist()


def ranked_starts(run: Run) -> list[int]:
    """The possible starts, most promising first, in O(n²).

    On a tour those are the most central items: the rule takes remote items early, and so ends near the
    centre, from where a central start is cheap to reach. Elsewhere they are those with the least Ψ.
    """
    model = run.model
    if model.is_tour and model.free_cycle:
        items = model.layout.free
        finite_costs = Part(model.tour_costs[1].term).split()[0].term
        assert isinstance(finite_costs, Adjacent)
        _, column_sums = run.call(Arcs(finite_costs).sums, items, run.halt)
        keys = column_sums[items]
    else:
        items, keys = Completions(model, run.over, run.halt).psi(model.partial(np.empty(0, np.int64)))
    return items[np.argsort(keys, kind="stable")].tolist()


def _passes_of(method: str | Windows, free_count: int) -> Array:
    if isinstance(method, Windows):
        return window_passes(method, free_count)
    return no_passes() if method == "mean" else split_passes(free_count)


def _new_router(run: Run, samples: int | None) -> Router:
    if run.model.is_tour:
        return ArcRouter(run.model, run.halt)
    return TermRouter(Completions(run.model, run.over, run.halt, samples), run.seed)


def _best_order(router: Router, starts: Starts, passes: Array, wrap: bool, run: Run) -> Array:
    """The best order from these starts. The first start is tried even if the run is over."""
    best_rank, best_order = router.route(starts[0], passes, wrap)
    for start in starts[1:]:
        if run.over():
            break
        rank, order = router.route(start, passes, wrap)
        if rank < best_rank:
            best_rank, best_order = rank, order
    return best_order


def build_routes(run: Run, method: str | Windows, starts: Starts, samples: int | None = None) -> None:
    """Build an order from each start by one of the paper's methods, and offer the best to the run.

    `samples` caps the completions that are evaluated for each candidate, where a term has no exact mean.
    """
    model, layout = run.model, run.model.layout
    free_count = len(layout.free) if starts[0] is None else len(layout.free) - 1
    passes = _passes_of(method, free_count)
    wrap = isinstance(method, Windows)
    in_python = not (model.is_tour or model.compiled)
    routers = [_new_router(run, samples) for _ in starts[: run.workers]]

    starts_per_task = 1
    if model.is_tour:
        arcs_per_start = layout.size**2 * (1 + len(passes))
        even_share = -(-len(starts) // len(routers))
        starts_per_task = min(max(1, ARCS_PER_TASK // arcs_per_start), even_share)
    chunks = [starts[offset : offset + starts_per_task] for offset in range(0, len(starts), starts_per_task)]

    for offset in range(0, len(chunks), len(routers)):
        tasks = [
            functools.partial(_best_order, router, chunk, passes, wrap, run)
            for router, chunk in zip(routers, chunks[offset : offset + len(routers)], strict=False)
        ]
        for order in run.gather(tasks, in_python):
            run.offer(order)
        if run.over():
            break
