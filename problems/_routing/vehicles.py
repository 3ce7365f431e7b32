"""What one vehicle is, and how many are enough where any number may go."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array
from meanopt.problems._routing.travel import TravelData, is_duration

SPARE = 1.3  # Times the vehicles of a greedy plan. More leave the search freer, and each costs a little time.
FEWEST = 20  # Up to this many stops each can have a vehicle, so a proof holds for any number of them.


class Vehicle(NamedTuple):
    start: Any
    end: Any
    capacity: Any = None
    budget: Any = None


def _is_list(value: Any, name: str) -> bool:
    """A tuple may be the label of a depot."""
    if isinstance(value, tuple):
        return name not in ("start", "end")
    return isinstance(value, list | range) or getattr(value, "ndim", 0) > 0


def listed_vehicles(names: Sequence[Hashable] | None, **values: Any) -> list[Vehicle]:
    """Each value is one for all vehicles, or a list. Without names or lists there is one."""
    lists = {
        name: value.tolist() if hasattr(value, "tolist") else list(value)
        for name, value in values.items()
        if _is_list(value, name)
    }
    count = len(names) if names else max([1, *map(len, lists.values())])
    for name, own in lists.items():
        if len(own) != count:
            raise InputError(f"{name} has {len(own)} values for {count} vehicles; give one, or one for each.")
    vehicles = [Vehicle(**values | {name: own[k] for name, own in lists.items()}) for k in range(count)]
    for vehicle in vehicles:
        for name, value in vehicle._asdict().items():
            if not isinstance(value, Hashable):
                raise InputError(f"{name} has {value!r} for a vehicle; give one value for each.")
    return vehicles


def _greedy_count(roads: TravelData, vehicle: Vehicle, demand: Array) -> int:
    """The routes needed if each stop, by closing time and then by load, joins the end of the first that fits."""
    n, (start, end, capacity, budget) = roads.stops.n, vehicle
    limit = math.inf if budget is None else roads.clock.durations([budget])[0]
    back = min(roads.latest[end], max(0, roads.earliest[start]) + limit if is_duration(budget) else math.inf)
    timed, measured = min(back, roads.latest.min()) < math.inf, budget is not None and not is_duration(budget)
    last, load, length = np.full(n, start), np.zeros(n), np.zeros(n)
    clock, used = np.full(n, max(0.0, roads.earliest[start])), 0
    for stop in np.lexsort((-demand, roads.latest)):
        if stop in (start, end):
            continue
        fits = load[: used + 1] + demand[stop] <= (math.inf if capacity is None else capacity)
        begins = longer = np.zeros(used + 1)
        if timed:
            begins = np.maximum(clock[: used + 1] + roads.legs[last[: used + 1], stop], roads.earliest[stop])
            fits &= (begins <= roads.latest[stop]) & (begins + roads.legs[stop, end] <= back)
        if measured:
            longer = length[: used + 1] + roads.lengths[last[: used + 1], stop]
            fits &= longer + roads.lengths[stop, end] <= limit
        route = int(fits.argmax()) if fits.any() else used
        last[route], clock[route], length[route] = stop, begins[route], longer[route]
        load[route] += demand[stop]
        used = max(used, route + 1)
    return used


def enough_vehicles(roads: TravelData, vehicle: Vehicle, demand: Array) -> int:
    generous = math.ceil(SPARE * _greedy_count(roads, vehicle, demand)) + 2
    return max(1, min(roads.stops.n - 1, max(FEWEST, generous)))
