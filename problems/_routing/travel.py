"""The stops of a route as a vehicle meets them: distances, travel times, service and opening hours."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import time, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from typing_extensions import override

from meanopt import Adjacent, InputError, Lanes, Problem, Stepwise, Term
from meanopt.problems._inputs import ROUNDING, Array, Jobs, Labels, Plan, Times
from meanopt.problems._time.clock import Clock, Moment, moment_text
from meanopt.problems._timetable import Legend, Visit

MOST_TIMED = 10_000  # Stops. Times and budgets need a matrix.


def _arrive(
    state: Any, prev: int, stop: int, legs: Array, earliest: Array, latest: Array
) -> tuple[int, float]:
    start = max(state.clock + (legs[prev, stop] if prev >= 0 else 0), earliest[stop])
    late = start - latest[stop]
    state.clock = min(start, latest[stop])  # Turning the clock back charges a delay once, not at each stop.
    return 0, late if late > ROUNDING * abs(start) else 0.0


def _spend(state: Any, prev: int, stop: int, legs: Array, budget: float) -> tuple[int, float]:
    """Each leg is charged with its part beyond the budget."""
    leg = legs[prev, stop] if prev >= 0 else 0
    state.length += leg
    return 0, min(leg, state.length - budget) if state.length > budget * (1 + ROUNDING) else 0.0


class _Windows(Stepwise):
    def __init__(self, legs: Array, earliest: Array, latest: Array) -> None:
        super().__init__(_arrive, len(legs), {"clock": 0.0}, (legs, earliest, latest))
        self.keys = (latest, earliest + latest, earliest)

    @override
    def suggest(self) -> Iterable[Array]:
        return (np.argsort(key, kind="stable") for key in self.keys)


def _finite(matrix: Array) -> Array:
    return np.where(np.isinf(matrix), 0, matrix)


def is_duration(value: Any) -> bool:
    return isinstance(value, timedelta | np.timedelta64 | time)


class TravelData:
    """The arguments that all timed routes share, checked, and in numbers of one unit."""

    def __init__(
        self,
        distance: Any,
        labels: Labels,
        depots: Iterable[Hashable | None],
        *,
        earliest: Times | None,
        latest: Times | None,
        service: Times | None,
        travel_times: Times | None,
        speed: float | None,
        now: Moment | None,
        unit: str | None,
        budgets: Sequence[Any] = (),
    ) -> None:
        if speed is not None and travel_times is not None:
            raise InputError("There are both travel times and a speed; drop one of them.")
        if speed is not None and not (isinstance(speed, numbers.Real) and 0 < float(speed) < np.inf):
            raise InputError(f"speed is {speed!r}; give the distance covered in an hour, above 0.")
        self.times_differ = speed is not None or travel_times is not None
        is_term, timed = isinstance(distance, Adjacent), list(filter(is_duration, budgets))
        spans = [service, travel_times, timed, None if self.times_differ or is_term else distance]
        self.clock = clock = Clock(spans, [earliest, latest], now, None, unit, needs_unit=speed is not None)
        self.distance: Adjacent = distance if is_term else Adjacent(clock.durations(distance))
        n = self.distance.n
        self.stops = stops = Jobs(range(n), "distance", labels, "stop", Problem(self.distance).labels)
        if self.distance.points is None:
            stops.refuse_negative(self.distance.matrix, "The distance")
        self.windows = earliest is not None or latest is not None
        self.timed = (
            self.times_differ or self.windows or service is not None or bool(timed) or now is not None
        )
        needs_speed = clock.style != "numbers" or timed or self.distance.metric in ("great-circle", "GEO")
        if self.timed and not self.times_differ and self.distance.points is not None and needs_speed:
            raise InputError(
                "The stops have times, but it is not known how long the way between them takes; give a speed, "
                "as with --speed 50, or a matrix of travel times, as with --travel FILE."
            )
        zeros = np.zeros(n, np.int64)
        service = zeros if service is None else clock.durations(service)
        if np.ndim(service) == 0:
            service = np.full(n, service)
            service[[stops.find(depot) for depot in depots if depot is not None]] = 0
        self.service = stops.column(service, "service")
        self.earliest = stops.column(
            zeros if earliest is None else clock.moments(earliest), "earliest", signed=True
        )
        latest = zeros + np.inf if latest is None else clock.moments(latest, closing=True)
        self.latest = self._closing(stops.column(latest, "latest", signed=True, open_ended=True))
        self._speed, self._given = speed, None if travel_times is None else self._checked(travel_times)

    def _checked(self, travel_times: Any) -> Array:
        stops = self.stops
        times = Adjacent(self.clock.durations(stops.aligned(travel_times, "travel_times", True))).matrix
        if len(times) != stops.n:
            raise InputError(f"travel_times has {len(times)} rows for {stops.n} stops; give one for each.")
        stops.refuse_negative(times, "The travel time")
        return times

    def _closing(self, latest: Array) -> Array:
        clock = self.clock
        if clock.style == "clock":  # What closes at 0:00 closes at the end of the day.
            midnight = (latest == clock.number(time())) & (latest < self.earliest)
            latest = np.where(midnight, latest + 86_400 / clock.seconds, latest) if midnight.any() else latest
        if len(closed := np.flatnonzero(latest < self.earliest)):
            closes, opens = (clock.shown(times[closed[0]].item()) for times in (latest, self.earliest))
            if clock.style != "numbers":
                closes, opens = moment_text(closes), moment_text(opens)
            night = ", or give dates for a window that passes midnight" * (clock.style == "clock")
            raise InputError(
                f"The window of {self.stops.name(closed[0])} closes at {closes}, before it opens at {opens}; "
                f"swap or mend the two{night}."
            )
        return latest

    def _matrix(self) -> Array:
        if self.stops.n > MOST_TIMED:
            raise InputError(
                f"There are {self.stops.n:,} stops; times and budgets take up to {MOST_TIMED:,}."
            )
        return self.distance.matrix

    @cached_property
    def travel(self) -> Array:
        if self._given is not None:
            return self._given
        return (
            self._matrix()
            if self._speed is None
            else self._matrix() * (3600 / self.clock.seconds / self._speed)
        )

    @cached_property
    def legs(self) -> Array:
        """The time from the start of one service to the next arrival."""
        return _finite(self.travel) + self.service[:, None]

    @cached_property
    def lengths(self) -> Array:
        """What each leg takes from a budget that is a length."""
        return _finite(self._matrix()) if self.times_differ else self.legs

    def ends(self, start: Hashable, end: Hashable | None) -> tuple[int, int]:
        first = self.stops.find(start, "start")
        return first, first if end is None else self.stops.find(end, "end")

    def bans(self, priced: bool = False) -> list[Term]:
        """Terms that forbid the legs without a travel time, and those without a distance unless it is `priced`."""
        tables = (self._given, None if priced or self.distance.points is not None else self.distance.matrix)
        return [
            Adjacent(np.where(t < np.inf, 0, np.inf)) for t in tables if t is not None and t.max() == np.inf
        ]

    def priced(self) -> Term:
        return sum(self.bans(priced=True), self.distance)

    def limits(self, start: int, end: int, budget: Any = None) -> list[Term]:
        """The terms that hold a route to the windows and to its budget."""
        terms: list[Term] = []
        latest = self.latest
        if budget is not None:
            most = self.clock.durations([budget])[0]
            if not isinstance(most, numbers.Real) or not float(most) >= 0:
                raise InputError(f"budget is {budget!r}; give a length or a duration, 0 or more.")
            if is_duration(budget):
                back = max(0, self.earliest[start].item()) + float(most)
                latest = np.where(np.arange(self.stops.n) == end, np.minimum(latest, back), latest)
            else:
                terms.append(Stepwise(_spend, self.stops.n, {"length": 0.0}, (self.lengths, most)))
        return [*terms, _Windows(self.legs, self.earliest, latest)] if latest.min() < np.inf else terms

    @property
    def unit(self) -> str | None:
        """That of the distances, if it is known."""
        if self.distance.metric in ("great-circle", "GEO"):
            return "km"
        return None if self.times_differ else self.clock.unit

    def legend(self, cost: str | None = None) -> Legend:
        return Legend(self.clock, cost or f"{{}} {self.unit or ''}".strip(), "stop", "vehicle", self.timed)

    def length(self, route: Sequence[int]) -> float:
        cost = self.distance.cost(np.array(route), False)
        return cost[0] if isinstance(cost, tuple) else cost

    def visits(self, route: Sequence[int], vehicle: Hashable | None) -> Iterator[Visit]:
        """The calls of a route that lists both its ends."""
        names = self.stops.labels or range(self.stops.n)
        leaves: float = 0
        for slot, stop in enumerate(route):
            opens, closes = self.earliest[stop].item(), self.latest[stop].item()
            ready = 0 if self.clock.style == "numbers" else max(0, opens)
            way = (
                self.travel[route[slot - 1], stop].item()
                if self.timed
                else self.length([route[slot - 1], stop])
            )
            arrival = leaves + way if slot else ready
            start = max(arrival, opens)
            leaves = start + (0 if slot == len(route) - 1 and stop == route[0] else self.service[stop].item())
            yield Visit(
                stop,
                names[stop],
                vehicle,
                arrival,
                start,
                leaves,
                start - closes if self.windows else None,
            )

    def all_visits(self, lanes: Lanes, plan: Plan) -> list[Visit]:
        routes = zip(lanes.names or (), lanes.lanes, lanes.indices(plan), strict=True)
        return [
            visit for name, lane, stops in routes for visit in self.visits(stops + stops[: lane.cycle], name)
        ]
