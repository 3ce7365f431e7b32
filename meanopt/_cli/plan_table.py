"""A plan as a table: the user's own rows in their new order, with lanes and times added."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

import meanopt as mo
from meanopt._terms.adjacent import Arcs
from meanopt.problems import FlowShop, JobShop, Visit
from meanopt.problems._source.source import InternalSource
from meanopt.problems._time.clock import Clock
from meanopt.problems._timetable import lane_titles, legend_of, on_the_clock, visits_of

ITEM = "item"  # The first column, where the user's own rows do not name each item once.
Entry = tuple[int, dict[str, Any]]  # An item, and what the plan adds to its row.


class Table(NamedTuple):
    header: list[str]
    rows: list[list[Any]]
    items: list[int]
    added: int  # How many columns at the end are the plan's.
    seconds: bool  # Whether moments need their seconds.


def needs_seconds(clock: Clock, visits: Iterable[Visit]) -> bool:
    """Where the user counts in seconds, or gave jobs in fractions of a minute. Travel is never that exact."""
    if clock.unit != "minutes":
        return clock.unit == "seconds"
    return any(visit.arrival is None and round(visit.end, 3) % 1 for visit in visits)


def passes_all_machines(problem: mo.Problem | mo.Lanes, visits: list[Visit]) -> bool:
    """Whether an item has a visit on each of several machines."""
    if isinstance(problem, mo.Lanes) or not visits or visits[0].machine is None:
        return False
    return isinstance(problem, FlowShop) or len({visit.item for visit in visits}) < len(visits)


def _legs(problem: mo.Problem | mo.Lanes, lane: mo.Problem, order: list[int]) -> list[dict[str, Any]]:
    """Each row has the leg that leaves it, so the legs add up to the cost."""
    roads = getattr(problem, "_roads", None)
    if roads is not None and (isinstance(problem, mo.Lanes) or roads.times_differ):
        term = roads.distance
    else:
        term = None if hasattr(problem, "timetable") else lane.objective
    if not isinstance(term, mo.Adjacent) or not order:
        return []
    stops = np.array(order + order[: lane.cycle])
    legs = Arcs(term).between(stops[:-1], stops[1:])
    pairs = zip(legs.tolist(), np.cumsum(legs).tolist(), strict=True)
    return [{"leg to next": leg, "cumulative": total} for leg, total in pairs]


def _times(problem: mo.Problem | mo.Lanes, visits: list[Visit]) -> dict[tuple[Any, int], dict[str, Any]]:
    """The timetable's cells by lane and item. A return to the start has no row."""
    legend, wide = legend_of(problem), passes_all_machines(problem, visits)
    lanes, stays = isinstance(problem, mo.Lanes), any(visit.end != visit.start for visit in visits)
    cells: dict[tuple[Any, int], dict[str, Any]] = {}
    for visit in on_the_clock(visits, legend.clock) if legend.timed else ():
        own = {"arrival": visit.arrival, "start": visit.start, "end": visit.end, "lateness": visit.lateness}
        if visit.arrival is not None and not stays:
            del own["end"]
        if visit.lateness is not None and legend.clock.style != "numbers":
            own["lateness"] = round(visit.lateness, 2) + 0 if math.isfinite(visit.lateness) else None
        if wide:
            own = {f"{visit.machine} {name}": value for name, value in own.items()}
        elif not lanes:
            own = {"machine": visit.machine} | own
        row = cells.setdefault((visit.machine if lanes else None, visit.item), {})
        row |= own | row
    return cells


def _entries(problem: mo.Problem | mo.Lanes, result: mo.Result, visits: list[Visit]) -> list[Entry]:
    times, noun = _times(problem, visits), legend_of(problem).lane
    if isinstance(problem, mo.Lanes):
        lanes = list(zip(lane_titles(problem), problem.lanes, result.lanes, strict=True))
    elif isinstance(problem, JobShop):  # The order of the starts stands for the same schedule.
        lanes = [(None, problem, [visit.item for visit in sorted(visits, key=lambda visit: visit.start)])]
    else:
        lanes = [(None, problem, result.order)]
    entries: list[Entry] = []
    for title, lane, order in lanes:
        legs = _legs(problem, lane, order)
        for slot, item in enumerate(order):
            cells = {noun: title} | times.get((title, item), {}) | (legs[slot] if slot < len(legs) else {})
            entries.append((item, cells))
    return entries + [(item, {}) for item in result.skipped]


def _distinct(names: list[str], taken: Iterable[str]) -> list[str]:
    lower = {name.lower() for name in taken}
    found = []
    for name in names:
        while name.lower() in lower:
            name = f"plan {name}"
        found.append(name)
    return found


def plan_table(
    problem: mo.Problem | mo.Lanes, result: mo.Result, source: InternalSource, typed: bool = False
) -> Table:
    """The user's cells are their text, or if `typed` the numbers and dates that they stand for."""
    own, visits, legend = source.findings.rows, visits_of(problem, result), legend_of(problem)
    names = [str(name) for name in problem.labels or range(problem.n)]
    named = own and own.name_column is not None and [row[own.name_column] for row in own.rows] == names
    header = [*([] if named else [ITEM]), *(own.header if own else [])]
    entries = _entries(problem, result, visits)
    filled = {name for _, cells in entries for name, value in cells.items() if value is not None}
    filled |= {legend.lane} if isinstance(problem, mo.Lanes) else set()
    added = [
        name
        for name in dict.fromkeys([legend.lane, *(n for _, cells in entries for n in cells)])
        if name in filled
    ]
    if isinstance(problem, JobShop) and own:  # Its rows name their machines.
        added.remove("machine")
    rows = []
    for item, cells in entries:
        given: list[Any] = list(own.rows[item]) if own else []
        if own and typed:
            given = [text if k == own.name_column else own.value(item, k) for k, text in enumerate(given)]
        rows.append([*([] if named else [names[item]]), *given, *map(cells.get, added)])
    items, seconds = [item for item, _ in entries], needs_seconds(legend.clock, visits)
    return Table([*header, *_distinct(added, header)], rows, items, len(added), seconds)


def is_moment(value: Any) -> bool:
    return isinstance(value, datetime | timedelta)
