"""A small routing instance with every kind of limit, and plain code that judges its routes."""

import itertools
import math
from datetime import timedelta

import numpy as np

DISTANCE, TRAVEL = np.random.default_rng(5).integers(1, 30, (2, 6, 6))
DEMAND = [0, 0, 4, 3, 5, 2]
SERVICE = [2, 0, 3, 1, 4, 2]
OPENS = [5, 0, 20, 0, 30, 0]
CLOSES = [110, 90, 50, 45, 70, math.inf]
TIMES = {"earliest": OPENS, "latest": CLOSES, "service": SERVICE, "travel_times": TRAVEL, "unit": "min"}


def plain_route(route, capacity, budget):
    """The length of a route that lists both its ends, and whether it keeps every limit."""
    length = 0
    clock = OPENS[route[0]]
    feasible = sum(DEMAND[stop] for stop in route) <= capacity
    for tail, head in itertools.pairwise(route):
        length += DISTANCE[tail, head]
        clock = max(clock + SERVICE[tail] + TRAVEL[tail, head], OPENS[head])
        feasible &= clock <= CLOSES[head]
    spent = timedelta(minutes=int(clock - OPENS[route[0]])) if isinstance(budget, timedelta) else length
    return length, feasible and spent <= budget
