"""Orders of one model with their compiled scores, for the run to compare with Python's."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._model.score import Score
from meanopt._search.run.cross_check import neighbours
from meanopt._search.run.run import Run
from meanopt._terms.closed_form import ClosedForm

# More of each finds rarer differences, and takes longer.
PROBED_STEPS, PROBED_SHARE = (
    2000,
    0.01,
)  # Items scored in Python before a search, and their share of its time.
WITNESSES = 720  # Orders scored in Python before a proof: all those of six free items.


def runs_compiled_code(run: Run) -> bool:
    """Whether the engines get the score of some user's term from compiled code."""
    own = [part for part in run.model.parts if not isinstance(part.term, ClosedForm)]
    return any(moves is not None for _, moves in run.model.moves_of(own))


def _scored(run: Run, orders: Iterable[Array]) -> Iterator[tuple[Array, Score]]:
    model = run.model
    evaluator = Evaluator(model.moves_of(model.parts), model.layout.size, model.layout.cycle, run.over)
    for order in orders:
        cost, violation = evaluator.call(total, order)
        yield order, Score(violation, cost)


def _random_orders(layout: Layout) -> Iterator[Array]:
    rng = np.random.default_rng(0)
    while True:
        yield layout.between_ends(layout.sort_topologically(rng.permutation(layout.free)))


def probe(run: Run) -> None:
    """Compare the scores far from where a search will go. It may be a wrong score that keeps it away."""
    layout = run.model.layout
    if run.over() or not run.affords_checks or not runs_compiled_code(run):
        return
    orders = itertools.islice(_random_orders(layout), max(1, PROBED_STEPS // layout.size))
    with run.phase(PROBED_SHARE):
        for order, estimate in _scored(run, orders):
            run.cross_check(order, estimate)
            if run.doubt or run.over():
                break


def are_all(layout: Layout) -> bool:
    """Whether the witnesses are all the allowed orders."""
    return math.factorial(len(layout.free)) <= WITNESSES


def witnesses(run: Run, winner: Array) -> Iterator[tuple[Array, Score]]:
    """All orders if they are few. Otherwise a quarter lie around the winner, and the rest anywhere."""
    layout = run.model.layout
    if are_all(layout):
        every = map(layout.between_ends, itertools.permutations(layout.free.tolist()))
        return _scored(run, (order for order in every if not layout.broken_precedences(order)))
    near = itertools.islice(neighbours(layout, winner, np.random.default_rng(0)), WITNESSES // 4)
    return _scored(run, itertools.islice(itertools.chain([winner], near, _random_orders(layout)), WITNESSES))
