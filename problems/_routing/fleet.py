"""Vehicle routing: stops that are shared out among vehicles."""

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meanopt import Adjacent, InputError, Lanes, Problem, Stepwise
from meanopt.problems._inputs import ROUNDING, Array, Labels, Plan, Times, choose, lane_names
from meanopt.problems._routing.travel import TravelData
from meanopt.problems._routing.vehicles import Vehicle, enough_vehicles, listed_vehicles
from meanopt.problems._time.clock import Moment
from meanopt.problems._timetable import Visit, on_the_clock

OBJECTIVES = {"distance": ("length", "cost"), "longest": ("longest-route", "makespan")}


def _load(state: Any, prev: int, stop: int, demand: Array, capacity: float) -> tuple[int, float]:
    """Each stop is charged with its part beyond the capacity."""
    state.load += demand[stop]
    return 0, min(demand[stop], state.load - capacity) if state.load > capacity * (1 + ROUNDING) else 0.0


def _demand(roads: TravelData, demand: Any, kinds: list[Vehicle], optional: Any) -> Array:
    stops, limited = roads.stops, any(kind.capacity is not None for kind in kinds)
    if limited != (demand is not None):
        missing = "demand for each stop" if limited else "capacity, as with --capacity 100"
        raise InputError(f"Loads need both a demand and a capacity; give a {missing}.")
    loads = stops.column(np.zeros(stops.n, np.int64) if demand is None else demand, "The demand")
    for kind in kinds:
        if limited and not (isinstance(kind.capacity, numbers.Real) and float(kind.capacity) >= 0):
            raise InputError(f"capacity is {kind.capacity!r}; give a number, 0 or more, for each vehicle.")
        for depot in (kind.start, kind.end):
            if loads[depot]:
                raise InputError(
                    f"The depot, {stops.name(depot)}, has the demand {loads[depot]}; make it 0, or name the real "
                    "depot, as with --start."
                )
    largest = max(kind.capacity for kind in kinds) if limited else math.inf
    if heavy := stops.required(loads > largest * (1 + ROUNDING), optional):
        stop = heavy[0]
        raise InputError(
            f"The demand of {stops.name(stop)} is {loads[stop]}, and no vehicle holds over {largest}; split the "
            "stop in two, or raise the capacity."
        )
    return loads


class Fleet(Lanes):
    """The shortest routes on which vehicles serve all the stops.

    `capacity`, `start`, `end` and `budget` are one value for all vehicles, or a list with one for each.

    Args:
        distance: `distance[i, j]` is the cost from i to j, or an `Adjacent` term, such as one between points.
            Without `speed` or `travel_times` it is also the time.
        vehicles: The most that may go, or their names. By default there are enough, with some to spare.
        demand: The load of each stop.
        capacity: The load that a vehicle holds.
        start: The depot, which is left at the start of the plan, or once its window opens.
        end: Where a vehicle ends, if it does not return.
        earliest: When each stop's window for the start of service opens. `None` leaves it open.
        latest: When it closes. A depot's is the deadline for the return.
        service: How long a vehicle stays: one time for all stops but the depots, or one for each.
        travel_times: A matrix of the times between the stops.
        speed: The distance covered in an hour, such as km/h.
        budget: The longest route, as for `Orienteering`.
        optional: For each stop that may be left out, what that costs.
        objective: `"distance"`, the sum over the routes, or `"longest"`, the longest of them.
        now: When the plan starts.
        unit: The unit of times that are plain numbers, such as `"minutes"`.
        labels: A name for each stop.
    """

    _map: Adjacent  # Set by a reader whose distances are a matrix, but whose stops have points.

    def __init__(
        self,
        distance: Times | Adjacent,
        vehicles: int | Iterable[Hashable] | None = None,
        *,
        demand: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        start: Any = 0,
        end: Any = None,
        earliest: Times | None = None,
        latest: Times | None = None,
        service: Times | None = None,
        travel_times: Times | None = None,
        speed: float | None = None,
        budget: Any = None,
        optional: Mapping[Any, float] | None = None,
        objective: str = "distance",
        now: Moment | None = None,
        unit: str | None = None,
        labels: Labels = None,
    ) -> None:
        names = None if vehicles is None else lane_names(vehicles, "vehicle")
        given = listed_vehicles(names, start=start, end=end, capacity=capacity, budget=budget)
        self._roads = roads = TravelData(
            distance,
            labels,
            [depot for vehicle in given for depot in (vehicle.start, vehicle.end)],
            earliest=earliest,
            latest=latest,
            service=service,
            travel_times=travel_times,
            speed=speed,
            now=now,
            unit=unit,
            budgets=[vehicle.budget for vehicle in given],
        )
        kinds = [Vehicle(*roads.ends(kind.start, kind.end), *kind[2:]) for kind in given]
        self._demand = loads = _demand(roads, demand, kinds, optional)
        longest = choose(objective, OBJECTIVES) == "longest"
        if names is None and len(kinds) == 1:
            if longest:
                raise InputError("The objective longest needs the number of vehicles, as with --vehicles 3.")
            kinds *= enough_vehicles(roads, kinds[0], loads)
        lanes = {kind: self._lane(kind) for kind in dict.fromkeys(kinds)}
        words = roads.legend().cost
        self._legend = roads.legend(f"{words} (longest route)" if longest else words)
        super().__init__(
            [lanes[kind] for kind in kinds],
            combine="max" if longest else "sum",
            optional=optional,
            names=names or lane_names(len(kinds), "vehicle"),
        )

    def _lane(self, vehicle: Vehicle) -> Problem:
        roads, (start, end, capacity, budget) = self._roads, vehicle
        terms = roads.limits(start, end, budget)
        if capacity is not None and capacity < self._demand.sum():
            terms.append(Stepwise(_load, roads.stops.n, {"load": 0.0}, (self._demand, capacity)))
        return Problem(sum(terms, roads.priced()), start=start, end=end, labels=roads.stops.labels)

    def _visits(self, plan: Plan) -> list[Visit]:
        return self._roads.all_visits(self, plan)

    def timetable(self, plan: Plan) -> list[Visit]:
        """Each vehicle's calls, from its depot to its return, for a plan such as `result.lanes`."""
        return on_the_clock(self._visits(plan), self._legend.clock)
