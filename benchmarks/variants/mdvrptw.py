"""Routing from several depots, with time windows and a longest duration. A vehicle may leave late to avoid waiting.

Lane k is vehicle k.
"""

import math
from typing import NamedTuple

import numpy as np

import meanopt as mo
from benchmarks.plain_lanes import euclidean, vrplib_fields
from benchmarks.variants.common import each_once, from_depot, length, published_stops, return_time

BISECTIONS = 50  # Enough to find a departure to about the precision of a float.
DURATION_TOLERANCE = 1e-5  # A sum of float travel times may pass the longest duration by this much.


class Data(NamedTuple):
    distance: np.ndarray  # Rounded to three places, as in the published values, and also the travel time.
    demand: np.ndarray  # By stop.
    service: np.ndarray  # How long each stop takes.
    opens: np.ndarray  # The earliest start of service at each stop.
    closes: np.ndarray  # The latest start of service.
    capacity: float  # Of each vehicle.
    longest: float  # The most time from a vehicle's departure to its return.
    depots: list[int]  # Each vehicle's depot.


def read(path):
    fields = vrplib_fields(path)
    return Data(
        distance=np.round(1000 * euclidean(fields["NODE_COORD"])) / 1000,
        demand=fields["DEMAND"][:, 0],
        service=fields["SERVICE_TIME"][:, 0],
        opens=fields["TIME_WINDOW"][:, 0],
        closes=fields["TIME_WINDOW"][:, 1],
        capacity=float(fields["CAPACITY"]),
        longest=float(fields["VEHICLES_MAX_DURATION"]),
        depots=[int(node) - 1 for node in fields["VEHICLES_DEPOT"][:, 0]],
    )


def step(state, prev, stop, distance, demand, service, opens, closes, capacity, longest):
    """Drive a leg. The violation is the lateness, which is taken off the clock, plus the demand that does not fit.

    For `finish`, the state has how long the vehicle has been `busy` driving and serving, and the latest time at which
    it could `leave` its depot.
    """
    if prev < 0:
        return 0.0, 0.0
    leg = service[prev] + distance[prev, stop]
    state.busy += leg
    state.clock = max(state.clock + leg, opens[stop])
    late = max(0.0, state.clock - closes[stop])
    state.clock -= late
    state.leave = min(state.leave, closes[stop] - state.busy)
    state.load += demand[stop]
    return distance[prev, stop], late + min(demand[stop], max(0.0, state.load - capacity))


def finish(state, distance, demand, service, opens, closes, capacity, longest):
    """The violation is by how much the route lasts too long, even if the vehicle leaves as late as it can."""
    return 0.0, max(0.0, max(state.busy, state.clock - state.leave) - longest)


def model(data):
    """The vehicles of one depot share one `Problem`."""
    state = {"clock": 0.0, "busy": 0.0, "leave": data.closes[0], "load": 0.0}
    step_data = data.distance, data.demand, data.service, data.opens, data.closes, data.capacity, data.longest
    cost = mo.Stepwise(step, len(data.demand), state, step_data, finish)
    lane_types = {depot: mo.Problem(cost, start=depot, cycle=True) for depot in set(data.depots)}
    return mo.Lanes([lane_types[depot] for depot in data.depots])


def _shortest_duration(data, route):
    """How long a route lasts from the latest departure that keeps its windows, or inf if none does."""
    on_time, too_late = 0.0, data.closes[route[0]]
    for _ in range(BISECTIONS):
        departure = (on_time + too_late) / 2
        if return_time(data, route, departure) < math.inf:
            on_time = departure
        else:
            too_late = departure
    return return_time(data, route, on_time) - on_time


def value(data, plan):
    if not each_once(plan, set(range(len(data.demand))) - set(data.depots)):
        return math.inf
    for route, depot in zip(plan, data.depots, strict=True):
        if len(route) > 1:
            if route[0] != depot or data.demand[route].sum() > data.capacity:
                return math.inf
            if _shortest_duration(data, route) > data.longest + DURATION_TOLERANCE:
                return math.inf
    return sum(length(route, data.distance) for route in plan)


def published_plan(data, path):
    return [from_depot(stops, depot) for stops, depot in zip(published_stops(path), data.depots, strict=True)]
