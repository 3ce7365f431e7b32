"""Pickup and delivery with time windows, after Li and Lim: the fewest vehicles, and then the least distance."""

import math
from typing import NamedTuple

import numpy as np

import meanopt as mo
from benchmarks.plain_lanes import euclidean
from benchmarks.variants.common import each_once, is_feasible, length, published_routes, used_routes

VEHICLE_COST = 10000.0  # What the best values count for each vehicle, on top of the distance.


class Data(NamedTuple):
    distance: np.ndarray  # Unrounded, and also the travel time. Stop 0 is the depot.
    demand: np.ndarray  # Positive at a pickup, and negative at a delivery.
    service: np.ndarray  # How long each stop takes.
    opens: np.ndarray  # The earliest start of service at each stop.
    closes: np.ndarray  # The latest start of service.
    capacity: int  # Of each vehicle.
    vehicles: int  # The size of the fleet.
    requests: list[tuple[int, int]]  # Each pickup, with its delivery.


def read(path):
    """Each line is a stop. Its last column names the delivery of a pickup, and is 0 for any other stop."""
    head, *lines = path.read_text().splitlines()
    vehicles, capacity = map(int, head.split()[:2])
    _, x, y, demand, opens, closes, service, _, delivery = np.loadtxt(lines).T
    requests = [(stop, int(delivery[stop])) for stop in range(len(delivery)) if delivery[stop]]
    return Data(euclidean(np.c_[x, y]), demand, service, opens, closes, capacity, vehicles, requests)


def step(state, prev, stop, distance, demand, service, opens, closes, capacity):
    """Pay for the vehicle at the depot, and then for each leg.

    The violation is the lateness, which is taken off the clock, plus the load above the capacity.
    """
    if prev < 0:
        return VEHICLE_COST, 0.0
    state.clock = max(state.clock + service[prev] + distance[prev, stop], opens[stop])
    late = max(0.0, state.clock - closes[stop])
    state.clock -= late
    state.load += demand[stop]
    return distance[prev, stop], late + max(0.0, state.load - capacity)


def model(data):
    step_data = data.distance, data.demand, data.service, data.opens, data.closes, data.capacity
    cost = mo.Stepwise(step, len(data.demand), {"clock": 0.0, "load": 0.0}, step_data)
    vehicle = mo.Problem(cost, start=0, cycle=True, precedences=data.requests)
    return mo.Lanes([vehicle] * data.vehicles, same_lane=data.requests)


def value(data, plan):
    routes = used_routes(plan)
    if not each_once(routes, range(1, len(data.demand))):
        return math.inf
    for route in routes:
        if not is_feasible(data, route):
            return math.inf
        for pickup, delivery in data.requests:
            if pickup in route and delivery not in route[route.index(pickup) :]:
                return math.inf
    return VEHICLE_COST * len(routes) + sum(length(route, data.distance) for route in routes)


def published_plan(data, path):
    return published_routes(path)
