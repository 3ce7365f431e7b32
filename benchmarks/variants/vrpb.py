"""Routing with backhauls: a route makes all its deliveries before any pickup, and never has pickups alone."""

import math
from typing import NamedTuple

import numpy as np

import meanopt as mo
from benchmarks.plain_lanes import euclidean, vrplib_fields
from benchmarks.variants.common import each_once, length, published_routes, used_routes

VEHICLES_PER_LOAD = 1.5  # Any number of vehicles may go, and the model has this many for each full load.


class Data(NamedTuple):
    distance: np.ndarray  # Rounded to integers. Stop 0 is the depot.
    delivery: np.ndarray  # What each stop gets from the depot.
    pickup: np.ndarray  # What each stop sends to the depot.
    capacity: float  # Of each vehicle.


def read(path):
    fields = vrplib_fields(path)
    return Data(
        distance=np.round(euclidean(fields["NODE_COORD"])),
        delivery=fields["DEMAND"][:, 0],
        pickup=fields["BACKHAUL"][:, 0],
        capacity=float(fields["CAPACITY"]),
    )


def step(state, prev, stop, distance, delivery, pickup, capacity):
    """Drive a leg. A cost of inf forbids a delivery after a pickup, and a pickup as the first stop.

    The state has the load on the way `out` and on the way `back`. The violation is what does not fit of either.
    """
    if prev < 0:
        return 0.0, 0.0
    if (pickup[prev] > 0 and delivery[stop] > 0) or (prev == 0 and pickup[stop] > 0):
        return math.inf, 0.0
    state.out += delivery[stop]
    state.back += pickup[stop]
    excess_out = min(delivery[stop], max(0.0, state.out - capacity))
    excess_back = min(pickup[stop], max(0.0, state.back - capacity))
    return distance[prev, stop], excess_out + excess_back


def model(data):
    cost = mo.Stepwise(step, len(data.distance), {"out": 0.0, "back": 0.0}, tuple(data))
    vehicles = math.ceil(VEHICLES_PER_LOAD * max(data.delivery.sum(), data.pickup.sum()) / data.capacity)
    return mo.Lanes([mo.Problem(cost, start=0, cycle=True)] * vehicles)


def value(data, plan):
    if not each_once(plan, range(1, len(data.distance))):
        return math.inf
    for route in used_routes(plan):
        is_pickup = [data.pickup[stop] > 0 for stop in route[1:]]
        deliveries_first = not is_pickup[0] and is_pickup == sorted(is_pickup)
        load = max(data.delivery[route].sum(), data.pickup[route].sum())
        if route[0] != 0 or not deliveries_first or load > data.capacity:
            return math.inf
    return sum(length(route, data.distance) for route in plan)


def published_plan(data, path):
    return published_routes(path)
