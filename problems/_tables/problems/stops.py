"""Builds the routing problems that have a depot: one vehicle with time windows, a fleet, and orienteering.

A column's *role* is what it means to the problem, such as `demand`. `Table` hands the columns out by role, and
`source.findings` holds what has been learned about the file so far, such as the unit of its distances.
"""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from meanopt import Adjacent, InputError
from meanopt.problems._inputs import Array
from meanopt.problems._routing.fleet import Fleet
from meanopt.problems._routing.orienteering import Orienteering
from meanopt.problems._routing.time_windows import TimeWindows
from meanopt.problems._source.option_values import (
    budget_of,
    capacity_of,
    count_or_names_of,
    end_of,
    speed_of,
)
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, MASS, TIME_NAMES, Amounts
from meanopt.problems._tables.columns.durations import Units, durations_in
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.problems.depot import choose_depot
from meanopt.problems._tables.problems.networks import Network, priced_by_travel, read_network
from meanopt.problems._tables.problems.windows import has_windows, question_unused_times, read_windows


class _Stops(NamedTuple):
    """What the three problems read alike."""

    costs: Adjacent
    table: Table | None  # `None` for a matrix, legs or bare points.
    arguments: dict[str, Any]  # The keyword arguments for the labels, the ends and the times.

    def finish(self, summary: str) -> None:
        if self.table is not None:
            self.table.finish(summary)


def _read_service_times(table: Table | None, time_matters: bool) -> Amounts | None:
    """How long each stop takes. It is not read where the costs are lengths and nothing is timed."""
    if table is None or (not time_matters and table.source.findings.unit in LENGTH):
        return None
    column = table.take("service", Fit.LOOSE if time_matters else Fit.VAGUE)
    return None if column is None else durations_in(table, column, 0)


def _times_that_set_the_unit(
    costs: Amounts | None, service: Amounts | None, travel: Amounts | None
) -> Amounts | None:
    """Choose the times to whose unit all others are converted. `costs` is `None` unless the costs are times."""
    times = costs or (service if service and service.unit else travel or service)
    if times and times is not service and times.unit == "seconds":
        return times._replace(implied=True)  # Routing servers count in seconds, but people's columns do not.
    return times


def _read_times(
    source: InternalSource, network: Network, time_matters: bool
) -> tuple[Adjacent, dict[str, Any]]:
    """The costs, in the plan's unit if they are times, and the keyword arguments about time."""
    costs, _, table, travel = network
    speed = speed_of(source)
    service = _read_service_times(table, time_matters or speed is not None)
    timed_costs = Amounts(costs.matrix, source.findings.unit) if source.findings.unit in TIME_NAMES else None
    if timed_costs and speed is not None:
        source.findings.notice(
            f"--speed was not used, as the costs are travel times already, in {timed_costs.unit}."
        )
        speed = None
    main_times = _times_that_set_the_unit(timed_costs, service, travel)
    timing = (
        Units(source, main_times, takes_hours=False)
        if table is None
        else Timing(table, main_times, takes_hours=False)
    )
    if timed_costs and timing.unit != timed_costs.unit:
        costs = Adjacent(timing.convert(timed_costs, "the costs"))
        source.findings.unit = timing.unit
    arguments: dict[str, Any] = {"speed": speed, "earliest": None, "latest": None}
    if service is not None:
        arguments["service"] = timing.convert(service, "the service")
    if travel is not None:
        arguments["travel_times"] = timing.convert(travel, "the travel times")
    if isinstance(timing, Timing):
        arguments["earliest"], arguments["latest"] = read_windows(timing.table, timing)
        question_unused_times(timing.table)
    if time_matters and speed is None and travel is None and source.findings.unit in LENGTH:
        raise InputError(
            f"The stops have times, but the distances are in {source.findings.unit}, so it is not known how long the "
            "way between them takes; give a speed, as with --speed 50, or a matrix of travel times, as with "
            "--travel FILE."
        )
    if time_matters and speed is None and travel is None and timing.unit and costs.points is not None:
        source.note(f"took the distances for travel times in {timing.unit}, as there is no --speed")
    return costs, arguments | timing.options()


def _read_stops(source: InternalSource, takes_budget: bool = True) -> _Stops:
    """Read the costs, the depot and the times of the stops.

    The matrix of --travel gives the travel times if there are windows or a budget of time, and the distance then stays
    the cost. Otherwise, or if it holds lengths, that matrix is the cost.
    """
    network = read_network(source)
    has_time_budget = takes_budget and isinstance(budget_of(source), dt.timedelta | np.timedelta64)
    time_matters = has_time_budget or (network.table is not None and has_windows(network.table))
    if network.travel is not None and (not time_matters or network.travel.unit in LENGTH):
        network = priced_by_travel(source, network)
    depot = choose_depot(source, network.labels, network.costs.n, network.table)
    costs, arguments = _read_times(source, network, time_matters)
    end = end_of(source, "end", network.labels, costs.n)
    return _Stops(costs, network.table, arguments | {"labels": network.labels, "start": depot, "end": end})


def windows_from_table(source: InternalSource) -> TimeWindows:
    """One vehicle that serves every stop within its window."""
    stops = _read_stops(source, takes_budget=False)
    stops.finish("one vehicle")
    return TimeWindows(stops.costs, **stops.arguments)


def _read_demand(table: Table | None, capacity: Any) -> Array | None:
    """Each stop's load. A capacity without loads is an error, and so are loads without a capacity."""
    if capacity is None:
        if table is not None and table.has("demand"):
            raise InputError(
                f"The column {table.candidates('demand')[0].name!r} gives loads; say what a vehicle holds with "
                "--capacity Q, or leave the column out with --column demand="
            )
        return None
    if table is None:
        raise InputError(
            "A capacity needs a table of stops with a column demand; give the matrix with --travel."
        )
    return table.amounts(table.need("demand"), MASS, blank=0).values


def fleet_from_table(source: InternalSource) -> Fleet:
    """Several vehicles that serve every stop between them."""
    stops = _read_stops(source)
    capacity = capacity_of(source)
    demand = _read_demand(stops.table, capacity)
    budget = budget_of(source)
    if budget is not None and stops.table is not None and stops.table.has("score"):
        source.findings.notice("With loads, every stop is served, and the scores are not used.")
    stops.finish("round trips from a depot")
    return Fleet(
        stops.costs,
        count_or_names_of(source, "vehicles"),
        demand=demand,
        capacity=capacity,
        budget=budget,
        objective=source.option("objective") or "distance",
        **stops.arguments,
    )


def _read_scores(source: InternalSource, stops: _Stops) -> Array:
    if stops.table is not None and (column := stops.table.take("score", Fit.LOOSE)) is not None:
        return stops.table.amounts(column, blank=0).values
    source.findings.notice(
        "No column gives a score, so each stop counts 1; name one with --column score=NAME."
    )
    return np.ones(stops.costs.n, np.int64)


def orienteering_from_table(source: InternalSource) -> Orienteering:
    """The choice of stops with the highest score that fits within the budget."""
    stops = _read_stops(source)
    scores = _read_scores(source, stops)
    stops.finish("the best choice within the budget")
    vehicles = count_or_names_of(source, "vehicles")
    return Orienteering(
        stops.costs,
        scores,
        budget_of(source),
        vehicles=1 if vehicles is None else vehicles,
        **stops.arguments,
    )
