"""Routing with a heterogeneous fleet: vehicles differ in capacity, fixed cost and cost per distance.

Lane k is vehicle k.
"""

import math
from typing import NamedTuple

import numpy as np

import meanopt as mo
from benchmarks.plain_lanes import euclidean, vrplib_fields
from benchmarks.variants.common import each_once, length, published_routes


class Vehicle(NamedTuple):
    capacity: float  # The most that it carries.
    fixed_cost: float  # Paid if it is used.
    rate: float  # Paid for each unit of distance.


class Data(NamedTuple):
    distance: np.ndarray  # Unrounded. Stop 0 is the depot.
    demand: np.ndarray  # By stop.
    fleet: list[Vehicle]  # By lane.


def read(path):
    """The file's costs are in hundredths. Where it gives none, a vehicle costs just its distance."""
    fields = vrplib_fields(path)
    capacity = fields["CAPACITY"]
    fixed_cost = fields.get("VEHICLES_FIXED_COST", np.zeros_like(capacity)) / 100
    rate = fields.get("VEHICLES_UNIT_DISTANCE_COST", np.full_like(capacity, 100)) / 100
    fleet = [Vehicle(*vehicle) for vehicle in np.hstack([capacity, fixed_cost, rate])]
    return Data(euclidean(fields["NODE_COORD"]), fields["DEMAND"][:, 0], fleet)


def step(state, prev, stop, distance, demand, capacity, fixed_cost, rate):
    """Pay the fixed cost at the depot, and then for each leg. The violation is the demand that does not fit."""
    if prev < 0:
        return fixed_cost, 0.0
    state.load += demand[stop]
    return rate * distance[prev, stop], min(demand[stop], max(0.0, state.load - capacity))


def model(data):
    """Identical vehicles share one `Problem`."""
    lane_types = {}
    for vehicle in set(data.fleet):
        cost = mo.Stepwise(step, len(data.demand), {"load": 0.0}, (data.distance, data.demand, *vehicle))
        lane_types[vehicle] = mo.Problem(cost, start=0, cycle=True)
    return mo.Lanes([lane_types[vehicle] for vehicle in data.fleet])


def value(data, plan):
    if not each_once(plan, range(1, len(data.demand))) or len(plan) > len(data.fleet):
        return math.inf
    total = 0.0
    for route, vehicle in zip(plan, data.fleet, strict=False):
        if len(route) > 1:
            if route[0] != 0 or data.demand[route].sum() > vehicle.capacity:
                return math.inf
            total += vehicle.fixed_cost + vehicle.rate * length(route, data.distance)
    return total


def published_plan(data, path):
    return published_routes(path)
