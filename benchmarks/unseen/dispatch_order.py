"""The order in which to hand calls to a dispatcher that sends each the nearest free taxi, for the least distance.

This is the best order of a serial dictatorship. There are as many taxis as calls, so a call that takes another's taxi
sets off a chain of changes among the later ones.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import meanopt as mo

SIDE = 10  # Of the square town.


class Data(NamedTuple):
    distance: np.ndarray  # By call and taxi. No two are equal.


def generate(n, rng):
    """Scatter the calls and the taxis over the town."""
    calls, taxis = rng.uniform(0, SIDE, (2, n, 2))
    return Data(np.linalg.norm(calls[:, None] - taxis, axis=2))


def optimum(data):
    """The cost of the cheapest matching of calls to taxis.

    Some order gives that matching. It has a call that gets its nearest taxi, or else a cycle of calls could all gain
    by passing their taxis on. That call goes first, and the same holds for the rest.
    """
    return data.distance[linear_sum_assignment(data.distance)].sum()


def step(state, prev, call, distance, nearest_first):
    """Send the nearest taxi that is not yet `taken`, and pay for its way."""
    rank = 0
    while state.taken[nearest_first[call, rank]]:
        rank += 1
    taxi = nearest_first[call, rank]
    state.taken[taxi] = True
    return distance[call, taxi]


def model(data):
    n, nearest_first = len(data.distance), data.distance.argsort(axis=1)
    return mo.Problem(mo.Stepwise(step, n, {"taken": [False] * n}, (data.distance, nearest_first)))


def value(data, plan):
    (order,) = plan
    if sorted(order) != list(range(len(data.distance))):
        return math.inf
    free, total = set(range(len(data.distance))), 0.0
    for call in order:
        distance, taxi = min((data.distance[call, taxi], taxi) for taxi in free)
        free.remove(taxi)
        total += distance
    return total
