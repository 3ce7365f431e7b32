"""What a search on lanes starts with: arc costs or neighbours, and a first plan by cheapest insertion."""

import functools

import numpy as np

from meanopt._evaluation.python_moves import Halted
from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel
from meanopt._search.lanes.lane_types import LaneType, needs_python
from meanopt._search.lanes.loop import anneal
from meanopt._search.lanes.proximity import fill_arc_costs
from meanopt._search.lanes.worker import Worker
from meanopt._search.run.clock import import_paused
from meanopt._search.run.run import Run
from meanopt._terms.adjacent import Adjacent, Arcs

MOST_ARCS = 12_000_000  # Arc costs in all. Each takes memory, and the scoring of a short lane.
MOST_PYTHON_ARCS = 25_000  # The same where Python does that scoring.
ARCS_SHARE = 0.2  # Of the time, at most, for measuring them.
# Under "max", the weight of the lanes' sum. It gives the search a slope, and must not outweigh optional items.
SLOPE, SLOPE_WITH_PRIZES = 0.3, 0.02
FIRST_PENALTY = 1e12  # Before the scale of the costs is known, any violation should outweigh them.


def complete_by_insertion(run: Run[LanesModel], worker: Worker, plan: Array) -> Array:
    """The plan with all that it lacks inserted, each item where it breaks least and then costs least."""
    search = worker.search
    search.penalty, search.reach = FIRST_PENALTY, 0
    if run.model.minimises_max:
        search.slope = SLOPE_WITH_PRIZES if search.has_optional else SLOPE
        search.surcharge = 1.0
    try:
        worker.ws.best_plan[: len(plan)] = plan
        run.gather([functools.partial(worker.call, anneal, 0)], worker.in_python)
    except Halted:
        return run.model.completed(plan)
    return run.model.completed(worker.best_plan)


def find_neighbours_among_points(model: LanesModel, workers: list[Worker]) -> None:
    """Where the costs lie between points, a k-d tree finds the neighbours far sooner than scoring all pairs does."""
    terms = (part.term for part in model.lane_types[0].model.summands if part.cost > 0)
    points = next(filter(None, (Arcs(term).located for term in terms if isinstance(term, Adjacent))), None)
    items = model.assignable
    if points is None or len(items) < 2:
        return
    xy, norm = points.embedding()
    tree = import_paused("scipy.spatial").cKDTree(xy[items])
    _, nearest = tree.query(xy[items], workers[0].ws.neighbours.shape[1] + 1, p=norm)
    for worker in workers:
        worker.ws.neighbours[items] = items[nearest[:, 1:]]
        worker.ws.neighbour_distances[items] = np.inf
        worker.ws.items["has_neighbours"][items] = 1


def measure_arc_costs(run: Run[LanesModel], types: list[LaneType]) -> Array | None:
    """The arc costs of proximity.py, if there is memory and time for them."""
    size = run.model.names.n + 1
    if len(types) * size * size > (MOST_PYTHON_ARCS if needs_python(types) else MOST_ARCS):
        return None
    worker, table = Worker(run, types), np.zeros((len(types), size, size), np.float32)
    with run.phase(ARCS_SHARE):
        run.gather([functools.partial(worker.call, fill_arc_costs, table)], worker.in_python)
        if not run.over() and np.isfinite(table).all():
            transposed = table.transpose(0, 2, 1)
            if np.allclose(table, transposed, rtol=1e-6, atol=0):
                return table
            return np.concatenate([table, transposed], axis=1).copy()
    return None
