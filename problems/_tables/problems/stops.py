"""Reads a list of stops with opening hours, loads or scores."""

import datetime as dt
import re
from typing import Any

import numpy as np

from meanopt import Adjacent, InputError
from meanopt.problems._routing.fleet import Fleet
from meanopt.problems._routing.orienteering import Orienteering
from meanopt.problems._routing.time_windows import TimeWindows
from meanopt.problems._source.option_values import (
    budget_of,
    capacity_of,
    depot_of,
    end_of,
    lanes_of,
    speed_of,
)
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, MASS, TIME, Amounts
from meanopt.problems._tables.columns.column import is_nothing
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing, Units, durations_in
from meanopt.problems._tables.problems.networks import Network, network_in, priced_by
from meanopt.problems._tables.problems.places import has_windows, question_other_times

_UNTIL = re.compile(r"\s*(?:[-–—]|\bto\b|\bbis\b)\s*")
_DEPOT = re.compile(r"(?i)d[eé]p[oô]t|warehouse")


def _windows(table: Table, timing: Timing) -> tuple[Any, Any]:
    if table.has("opens") or table.has("closes") or (column := table.take("window")) is None:
        return timing.moments("opens"), timing.moments("closes", closing=True)
    ends = [["", ""] if is_nothing(cell) else _UNTIL.split(cell) for cell in column.cells]
    for row in (row for row, pair in enumerate(ends) if len(pair) != 2):
        table.refuse(row, column, "one window", "write it as 8:00-12:00")
    sides = (
        [re.sub(r"^(\d\d?)\.(\d\d)$", r"\1:\2", end) for end in side] for side in zip(*ends, strict=True)
    )
    opens, closes = (
        timing.clocks(column, [f"{end}:00" if end.isdigit() else end for end in side]) for side in sides
    )
    return opens, closes


def _refuse_hours_of_the_day(table: Table, timing: Timing, closes: Any) -> None:
    """Beside a service time in minutes, 17 is hardly the 17th minute."""
    if isinstance(closes, np.ndarray) and timing.unit in ("minutes", "seconds") and table.has("closes"):
        column, given = table.claims["closes"][0].column, closes[np.isfinite(closes)]
        digits = (
            all(re.fullmatch(r"[012]\d[0-5]\d", cell) for cell in column.sample) and column.sample[0] < "1"
        )
        if (
            not column.unit(TIME)
            and "unit" not in table.source.options.given
            and (digits or given.max(initial=0) <= 24)
        ):
            row = int(np.isfinite(closes).argmax())
            table.refuse(
                row, column, "clearly a time of day", "write it as 17:00, or name its unit in the header"
            )


def _service(table: Table | None, timed: bool) -> Amounts | None:
    """Where nothing says how long the way takes, a service time changes nothing."""
    if table is None or (not timed and table.source.findings.unit in LENGTH):
        return None
    column = table.take("service", Fit.LOOSE if timed else Fit.VAGUE)
    return None if column is None else durations_in(table, column, 0)


def _with_times(source: InternalSource, network: Network, timed: bool) -> tuple[Adjacent, dict[str, Any]]:
    """The distances, and the arguments about time."""
    distance, _, table, travel = network
    speed = speed_of(source)
    service = _service(table, timed or speed is not None)
    costs = Amounts(distance.matrix, source.findings.unit) if source.findings.unit in TIME else None
    main = costs or (service if service and service.unit else travel or service)
    if (
        main and main.unit == "seconds" and main is not service
    ):  # Routing servers count so, but people do not.
        main = main._replace(implied=True)
    timing = Units(source, main, pauses=False) if table is None else Timing(table, main, pauses=False)
    if costs and timing.unit != costs.unit:
        distance, source.findings.unit = Adjacent(timing.convert(costs, "the costs")), timing.unit
    found: dict[str, Any] = {"speed": speed, "earliest": None, "latest": None}
    if service is not None:
        found["service"] = timing.convert(service, "the service")
    if travel is not None:
        found["travel_times"] = timing.convert(travel, "the travel times")
    if table is not None and isinstance(timing, Timing):
        found["earliest"], found["latest"] = _windows(table, timing)
        _refuse_hours_of_the_day(table, timing, found["latest"])
        question_other_times(table)
    return distance, found | timing.options()


def _roads(source: InternalSource, budgeted: bool = True) -> tuple[Adjacent, Table | None, dict[str, Any]]:
    """The distances, the table, and the arguments that all routes with times share."""
    network = network_in(source)
    table, labels, n = network.table, network.labels, network.term.n
    timed = budgeted and isinstance(budget_of(source), dt.timedelta | np.timedelta64)
    timed |= table is not None and has_windows(table)
    if network.travel is not None and (not timed or network.travel.unit in LENGTH):
        network = priced_by(source, network)
    start = depot_of(source, labels, n)
    named = [k for k, label in enumerate(labels or ()) if _DEPOT.fullmatch(str(label))]
    if labels and named and start not in named and "start" not in source.options.given:
        source.findings.doubt(
            f"The first row, {labels[0]!r}, is the depot; for another, give --start {labels[named[0]]!r}."
        )
    distance, times = _with_times(source, network, timed)
    return (
        distance,
        table,
        times | {"labels": labels, "start": start, "end": end_of(source, "end", labels, n)},
    )


def _finish(table: Table | None, what: str) -> None:
    if table is not None:
        table.finish(what)


def windows_from_table(source: InternalSource) -> TimeWindows:
    distance, table, arguments = _roads(source, budgeted=False)
    _finish(table, "one vehicle")
    return TimeWindows(distance, **arguments)


def _demand(table: Table | None, capacity: Any) -> Any:
    if capacity is not None and table is None:
        raise InputError(
            "A capacity needs a table of stops with a column demand; give the matrix with --travel."
        )
    if table is not None and capacity is not None:
        return table.amounts(table.need("demand"), MASS, 0).values
    if table is not None and table.has("demand"):
        raise InputError(
            f"The column {table.claims['demand'][0].column.name!r} gives loads; say what a vehicle holds with "
            "--capacity Q, or leave the column out with --column demand="
        )
    return None


def fleet_from_table(source: InternalSource) -> Fleet:
    distance, table, arguments = _roads(source)
    capacity = capacity_of(source)
    arguments |= {"demand": _demand(table, capacity), "capacity": capacity, "budget": budget_of(source)}
    if table is not None and table.has("score") and "budget" in source.options.given:
        source.findings.doubt("With loads, every stop is served, and the scores are not used.")
    _finish(table, "round trips from a depot")
    objective = source.option("objective") or "distance"
    return Fleet(distance, lanes_of(source, "vehicles"), objective=objective, **arguments)


def orienteering_from_table(source: InternalSource) -> Orienteering:
    distance, table, arguments = _roads(source)
    column = None if table is None else table.take("score", Fit.LOOSE)
    if table is None or column is None:
        source.findings.doubt(
            "No column gives a score, so each stop counts 1; name one with --column score=NAME."
        )
        scores = np.ones(distance.n, np.int64)
    else:
        scores = table.amounts(column, blank=0).values
    _finish(table, "the best choice within the budget")
    vehicles = lanes_of(source, "vehicles")
    return Orienteering(
        distance, scores, budget_of(source), vehicles=1 if vehicles is None else vehicles, **arguments
    )
