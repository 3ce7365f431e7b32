"""Small tour problems of every kind that the tour engine encodes, within reach of the exact method."""

import contextlib

import numpy as np
import pytest

import meanopt as mo
from meanopt._search.run.run import Run
from meanopt._search.tour.candidates import CandidateSelector
from meanopt._search.tour.encoding import Encoding
from tests.helpers.oracle import random_matrix, random_points

ENDS = [
    {"cycle": True},
    {"cycle": True, "start": 4},
    {},
    {"start": 3},
    {"end": 2},
    {"start": 9, "end": 1},
    {"start": 16, "items": range(15)},
]

# Values for `MAX_POINTS_IN_MATRIX` that give a few points a matrix, and that do not.
with_and_without_matrix = pytest.mark.parametrize("max_points", [700, 0], ids=["matrix", "on demand"])


def arc_terms(seed):
    """Terms over 17 items: symmetric or not, integer or not, and with forbidden arcs, pairs or points."""
    matrix = random_matrix(17, seed, -30)
    forbidden = np.random.default_rng(seed).random((17, 17)) < 0.4
    yield mo.Adjacent(matrix + matrix.T)
    yield 0.3 * mo.Adjacent(matrix / 7)
    yield mo.Adjacent(np.where(forbidden, np.inf, matrix))
    yield mo.Adjacent(np.where(forbidden & forbidden.T, np.inf, matrix + matrix.T), together=[(0, 5), (5, 7)])
    yield mo.Adjacent(matrix, together=[(0, 5), (6, 7)])
    yield mo.Adjacent.from_points(random_points(17, seed), together=[(0, 5)])
    yield mo.Adjacent.from_points(100 * random_points(17, seed), "EUC_2D")


@contextlib.contextmanager
def candidate_selector(problem, n, workers=1):
    """A new selector for a tour of n items, within a run without limits. Node k is item k."""
    run = Run(problem._model, None, None, 0, workers, None)
    with run.active():
        yield CandidateSelector(run, Encoding(run, np.arange(n)))
