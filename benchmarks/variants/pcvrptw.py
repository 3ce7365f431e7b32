"""Prize-collecting routing with time windows: the distance, plus the prizes of the stops that are left out.

Times, distances and prizes are in tenths.
"""

import math
from typing import NamedTuple

import numpy as np

import meanopt as mo
from benchmarks.plain_lanes import euclidean, vrplib_fields
from benchmarks.variants.common import is_feasible, length, published_routes, used_routes


class Data(NamedTuple):
    distance: np.ndarray  # Cut to whole tenths, and also the travel time. Stop 0 is the depot.
    demand: np.ndarray  # By stop.
    service: np.ndarray  # How long each stop takes.
    opens: np.ndarray  # The earliest start of service at each stop.
    closes: np.ndarray  # The latest start of service.
    prize: np.ndarray  # What it costs to leave each stop out.
    capacity: float  # Of each vehicle.
    vehicles: int  # The size of the fleet.


def read(path):
    fields = vrplib_fields(path)
    is_customer = np.arange(int(fields["DIMENSION"])) > 0
    return Data(
        distance=np.floor(10 * euclidean(fields["NODE_COORD"])),
        demand=fields["DEMAND"][:, 0],
        service=np.where(is_customer, 10 * float(fields["SERVICE_TIME"]), 0.0),
        opens=10 * fields["TIME_WINDOW"][:, 0],
        closes=10 * fields["TIME_WINDOW"][:, 1],
        prize=10 * fields["PRIZE"][:, 0],
        capacity=float(fields["CAPACITY"]),
        vehicles=int(fields["VEHICLES"]),
    )


def step(state, prev, stop, distance, demand, service, opens, closes, capacity):
    """Drive a leg. The violation is the lateness, which is taken off the clock, plus the demand that does not fit."""
    if prev < 0:
        return 0.0, 0.0
    state.clock = max(state.clock + service[prev] + distance[prev, stop], opens[stop])
    late = max(0.0, state.clock - closes[stop])
    state.clock -= late
    state.load += demand[stop]
    return distance[prev, stop], late + min(demand[stop], max(0.0, state.load - capacity))


def model(data):
    n = len(data.demand)
    step_data = data.distance, data.demand, data.service, data.opens, data.closes, data.capacity
    vehicle = mo.Problem(mo.Stepwise(step, n, {"clock": 0.0, "load": 0.0}, step_data), start=0, cycle=True)
    return mo.Lanes([vehicle] * data.vehicles, optional={stop: data.prize[stop] for stop in range(1, n)})


def value(data, plan):
    routes = used_routes(plan)
    served = [stop for route in routes for stop in route[1:]]
    if len(served) != len(set(served)) or len(routes) > data.vehicles:
        return math.inf
    if not all(is_feasible(data, route) for route in routes):
        return math.inf
    lost_prizes = data.prize.sum() - data.prize[served].sum()
    return sum(length(route, data.distance) for route in routes) + lost_prizes


def published_plan(data, path):
    return published_routes(path)
