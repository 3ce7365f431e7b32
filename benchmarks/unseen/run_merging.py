"""The order in which a stable sort merges neighbouring sorted runs into one, for the fewest records copied.

Item k is the boundary between runs k and k + 1. To remove it is to merge what lies on its two sides by then, which
copies all their records. So an order stands for a binary tree over the runs, and many orders give the same tree.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

import meanopt as mo

LONGEST = 1000  # The most records in a run.


class Data(NamedTuple):
    length: list[int]  # The records in each run. There is one run more than there are items.


def generate(n, rng):
    return Data(rng.integers(1, LONGEST + 1, n + 1).tolist())


def optimum(data):
    """The best alphabetic tree, by dynamic programming over the boundary that a stretch of runs loses last."""
    runs = len(data.length)
    least = np.zeros((runs, runs), int)  # By the first and the last run of a stretch.
    for first in reversed(range(runs)):
        for last in range(first + 1, runs):
            both_sides = least[first, first:last] + least[first + 1 : last + 1, last]
            least[first, last] = both_sides.min() + sum(data.length[first : last + 1])
    return least[0, -1]


def step(state, prev, boundary, offset):
    """Merge the runs that reach to the nearest boundaries not yet `removed`. Run k starts at record `offset[k]`."""
    state.removed[boundary] = True
    first, last = boundary, boundary + 1
    while first > 0 and state.removed[first - 1]:
        first -= 1
    while last < len(state.removed) and state.removed[last]:
        last += 1
    return offset[last + 1] - offset[first]


def model(data):
    n, offset = len(data.length) - 1, [0, *itertools.accumulate(data.length)]
    return mo.Problem(mo.Stepwise(step, n, {"removed": [False] * n}, (offset,)))


def value(data, plan):
    (order,) = plan
    lengths, boundaries, total = list(data.length), list(range(len(data.length) - 1)), 0
    if sorted(order) != boundaries:
        return math.inf
    for boundary in order:
        place = boundaries.index(boundary)
        del boundaries[place]
        lengths[place : place + 2] = [lengths[place] + lengths[place + 1]]
        total += lengths[place]
    return total
