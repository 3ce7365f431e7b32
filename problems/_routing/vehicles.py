"""The vehicles of a `Fleet`: what describes one, and how many are enough where any number may go."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array
from meanopt.problems._routing.travel import TravelData

# A fleet has this many times the vehicles of a greedy plan, and a few more. Spare vehicles leave the search freer,
# and each costs a little time.
_SPARE_FACTOR = 1.3
_SPARE_VEHICLES = 2
# Up to this many stops each can have a vehicle, so a proof holds for any number of them.
_FEWEST_VEHICLES = 20


class Vehicle(NamedTuple):
    """One vehicle. Equal vehicles share one lane object, which the search treats as interchangeable."""

    start: Any  # Its depot.
    end: Any  # Where it ends. In a user's arguments, `None` means at its start.
    capacity: Any = None  # The load that it holds, or `None` for any.
    budget: Any = None  # Its longest route, as a length or a duration, or `None` for any.


def _is_per_vehicle(value: Any, field: str) -> bool:
    """Whether an argument lists a value for each vehicle. A tuple may instead be the label of a depot."""
    if isinstance(value, tuple):
        return field not in ("start", "end")
    return isinstance(value, list | range) or getattr(value, "ndim", 0) > 0


def listed_vehicles(names: Sequence[Hashable] | None, **fields: Any) -> list[Vehicle]:
    """The vehicles that `Fleet`'s arguments describe. Without names or lists there is one.

    Each of `fields` is a field of `Vehicle`, with one value for all vehicles or a list with one for each.
    """
    lists = {
        field: value.tolist() if hasattr(value, "tolist") else list(value)
        for field, value in fields.items()
        if _is_per_vehicle(value, field)
    }
    count = len(names) if names else max([1, *map(len, lists.values())])
    for field, values in lists.items():
        if len(values) != count:
            raise InputError(
                f"{field} has {len(values)} values for {count} vehicles; give one, or one for each."
            )
    vehicles = []
    for index in range(count):
        chosen = fields | {field: values[index] for field, values in lists.items()}
        for field, value in chosen.items():
            if not isinstance(value, Hashable):
                raise InputError(f"{field} has {value!r} for a vehicle; give one value for each.")
        vehicles.append(Vehicle(**chosen))
    return vehicles


def _greedy_route_count(travel: TravelData, vehicle: Vehicle, demand: Array) -> int:
    """The routes needed if each stop, by closing time and then by load, joins the end of the first that fits."""
    n, end = travel.stops.n, vehicle.end
    capacity = math.inf if vehicle.capacity is None else vehicle.capacity
    limits = travel.route_limits(vehicle.start, vehicle.budget)
    latest = travel.closing_times(end, limits)
    has_deadlines = latest.min() < math.inf

    # Each route so far. There is room for one route to a stop.
    last_stop = np.full(n, vehicle.start)
    last_start = np.full(n, float(travel.ready_time(vehicle.start)))
    load = np.zeros(n)
    length = np.zeros(n)
    used = 0
    for stop in np.lexsort((-demand, travel.latest)):
        if stop in (vehicle.start, end):
            continue
        routes = slice(used + 1)  # The used routes, and a new one.
        fits = load[routes] + demand[stop] <= capacity
        new_start = new_length = np.zeros(used + 1)
        if has_deadlines:
            arrival = last_start[routes] + travel.leg_times[last_stop[routes], stop]
            new_start = np.maximum(arrival, travel.earliest[stop])
            fits &= (new_start <= latest[stop]) & (new_start + travel.leg_times[stop, end] <= latest[end])
        if limits.length < math.inf:
            new_length = length[routes] + travel.budgeted_lengths[last_stop[routes], stop]
            fits &= new_length + travel.budgeted_lengths[stop, end] <= limits.length
        route = int(fits.argmax()) if fits.any() else used
        last_stop[route] = stop
        last_start[route] = new_start[route]
        length[route] = new_length[route]
        load[route] += demand[stop]
        used = max(used, route + 1)
    return used


def enough_vehicles(travel: TravelData, vehicle: Vehicle, demand: Array) -> int:
    """How many of this vehicle a fleet gets if the user sets no limit. It is never more than one to a stop."""
    generous = math.ceil(_SPARE_FACTOR * _greedy_route_count(travel, vehicle, demand)) + _SPARE_VEHICLES
    return max(1, min(travel.stops.n - 1, max(_FEWEST_VEHICLES, generous)))
