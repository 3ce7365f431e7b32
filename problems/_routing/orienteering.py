"""The orienteering problem: the best choice of stops within a budget."""

from collections.abc import Hashable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from meanopt import Adjacent, InputError, Lanes, Problem
from meanopt.problems._inputs import Labels, Plan, Times, lane_names
from meanopt.problems._plan.details import PlanDetails
from meanopt.problems._routing.travel import TravelData
from meanopt.problems._time.clock import Moment
from meanopt.problems._timetable import Visit, on_the_clock


class Orienteering(Lanes):
    """The route that collects the most within a budget. Its cost is the sum of the scores that it leaves out.

    Args:
        distance: `distance[i, j]` is the length from i to j, or an `Adjacent` term, such as one between points.
            Without `speed` or `travel_times` it is also the time.
        scores: What each stop is worth.
        budget: The longest route. A number is a length, in which service counts only where length is time. A
            `timedelta` is the time from leaving to the end, service and waiting included.
        vehicles: How many may go, each with this budget, or their names.
        start: Where the route begins.
        end: Where it ends, if it does not return.
        earliest: When each stop's window for the start of service opens. `None` leaves it open.
        latest: When it closes.
        service: How long a visit takes: one time for all stops but the ends, or one for each.
        travel_times: A matrix of the times between the stops.
        speed: The distance covered in an hour, such as km/h.
        now: When the plan starts.
        unit: The unit of times that are plain numbers, such as `"minutes"`.
        labels: A name for each stop.
    """

    def __init__(
        self,
        distance: Times | Adjacent,
        scores: ArrayLike,
        budget: Any,
        *,
        vehicles: int | Iterable[Hashable] = 1,
        start: Hashable = 0,
        end: Hashable | None = None,
        earliest: Times | None = None,
        latest: Times | None = None,
        service: Times | None = None,
        travel_times: Times | None = None,
        speed: float | None = None,
        now: Moment | None = None,
        unit: str | None = None,
        labels: Labels = None,
    ) -> None:
        if budget is None:
            raise InputError("The budget is missing; give the longest route, as with --budget 120.")
        self._travel = travel = TravelData(
            distance,
            labels,
            [start, end],
            earliest=earliest,
            latest=latest,
            service=service,
            travel_times=travel_times,
            speed=speed,
            now=now,
            unit=unit,
            budgets=[budget],
        )
        first, last = travel.ends(start, end)
        self._scores = travel.stops.column(scores, "The score").tolist()
        self._legend = travel.legend("{} of score left out")
        # A route costs nothing itself. Where no rule binds either, it still needs a term.
        first_term, *other_terms = travel.rules(first, last, budget) + travel.forbidding_terms() or [
            0 * travel.distance
        ]
        route = Problem(sum(other_terms, first_term), start=first, end=last, labels=travel.stops.labels)
        names = lane_names(vehicles, "vehicle")
        super().__init__(
            [route] * len(names),
            optional={stop: score for stop, score in enumerate(self._scores) if stop not in (first, last)},
            names=["Route"] if names == ("Vehicle 1",) else names,
        )

    def score(self, plan: Plan) -> float:
        """What a plan such as `result.lanes` collects, with the scores of its start and end."""
        visited = {stop for route in self.indices(plan) for stop in route}
        left_out = self.optional.keys() - visited
        return sum(score for stop, score in enumerate(self._scores) if stop not in left_out)

    def _details(self) -> PlanDetails:
        travel = self._travel
        return PlanDetails(
            distance=travel.distance,
            distance_unit=travel.distance_unit,
            coordinates=travel.distance,
            score=self.score,
        )

    def _visits(self, plan: Plan) -> list[Visit]:
        return self._travel.plan_visits(self, plan)

    def timetable(self, plan: Plan) -> list[Visit]:
        """The calls from the start to the end, for a plan such as `result.lanes`."""
        return on_the_clock(self._visits(plan), self._legend.clock)
