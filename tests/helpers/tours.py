"""What the tests of the tour engine share."""

import numpy as np

import meanopt as mo
from tests.helpers.oracle import random_matrix, random_points

ENDS = [{"cycle": True}, {"cycle": True, "start": 4}, {}, {"start": 3}, {"end": 2}, {"start": 9, "end": 1}]
ENDS.append({"start": 16, "items": range(15)})


def terms(seed):
    matrix, holes = random_matrix(17, seed, -30), np.random.default_rng(seed).random((17, 17)) < 0.4
    yield mo.Adjacent(matrix + matrix.T)
    yield 0.3 * mo.Adjacent(matrix / 7)
    yield mo.Adjacent(np.where(holes, np.inf, matrix))
    yield mo.Adjacent(np.where(holes & holes.T, np.inf, matrix + matrix.T), together=[(0, 5), (5, 7)])
    yield mo.Adjacent(matrix, together=[(0, 5), (6, 7)])
    yield mo.Adjacent.from_points(random_points(17, seed), together=[(0, 5)])
    yield mo.Adjacent.from_points(100 * random_points(17, seed), "EUC_2D")
