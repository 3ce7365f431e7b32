"""What a search on lanes starts with: the table of pairs, and a whole plan."""

import functools

import numpy as np

from meanopt._evaluation.python_moves import Halted
from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel
from meanopt._search.lanes.kinds import Kind, needs_python
from meanopt._search.lanes.nearness import fill_pairs
from meanopt._search.lanes.rounds import anneal
from meanopt._search.lanes.worker import Worker
from meanopt._search.run.clock import import_paused
from meanopt._search.run.run import Run
from meanopt._terms.adjacent import Adjacent, Arcs

MOST_PAIRS, MOST_PYTHON_PAIRS = 12_000_000, 25_000  # Entries in the table of pairs, which each take a probe.
# Under "max", the weight of the lanes' sum. It gives the search a slope, and must not outweigh optional items.
SLOPE, SLOPE_WITH_PRICES = 0.3, 0.02
FIRST_PENALTY = 1e12  # Before the scale of the costs is known, any violation should outweigh them.
PAIRS_SHARE = 0.2  # Of the time, at most, for those probes.


def build(run: Run[LanesModel], worker: Worker, plan: Array) -> Array:
    """The plan with all that it lacks inserted, each item where it breaks least and then costs least."""
    state = worker.state
    state.penalty, state.reach = FIRST_PENALTY, 0
    if run.model.minimises_max:
        state.slope, state.surcharge = SLOPE_WITH_PRICES if state.chooses else SLOPE, 1.0
    try:
        worker.board.best[: len(plan)] = plan
        run.gather([functools.partial(worker.call, anneal, 0)], worker.in_python)
    except Halted:
        return run.model.completed(plan)
    return run.model.completed(worker.best)


def note_neighbours(plans: LanesModel, workers: list[Worker]) -> None:
    """Where the costs lie between points, a tree finds the neighbours far sooner than probes do."""
    terms = (part.term for part in plans.lane_types[0].model.summands if part.cost > 0)
    points = next(filter(None, (Arcs(term).located for term in terms if isinstance(term, Adjacent))), None)
    if points is None or len(plans.assignable) < 2:
        return
    (xy, norm), shared, count = points.embedding(), plans.assignable, workers[0].board.near.shape[1]
    _, found = import_paused("scipy.spatial").cKDTree(xy[shared]).query(xy[shared], count + 1, p=norm)
    for board in (worker.board for worker in workers):
        board.near[shared], board.distances[shared] = shared[found[:, 1:]], np.inf
        board.items["probed"][shared] = 1


def table_of_pairs(run: Run[LanesModel], kinds: list[Kind]) -> Array | None:
    """The table of pairs, if there is memory and time for it."""
    size = run.model.names.n + 1
    if len(kinds) * size * size > (MOST_PYTHON_PAIRS if needs_python(kinds) else MOST_PAIRS):
        return None
    worker, pairs = Worker(run, kinds), np.zeros((len(kinds), size, size), np.float32)
    with run.phase(PAIRS_SHARE):
        run.gather([functools.partial(worker.call, fill_pairs, pairs)], worker.in_python)
        if not run.over() and np.isfinite(pairs).all():
            mirrored = pairs.transpose(0, 2, 1)
            return (
                pairs
                if np.allclose(pairs, mirrored, 1e-6, 0)
                else np.concatenate([pairs, mirrored], axis=1).copy()
            )
    return None
