"""The timetable as columns of text.

A *lane* is one machine or vehicle, and a *visit* is one job on a machine or one call at a stop.
"""

import itertools
import math

from meanopt.problems._names import natural_order
from meanopt.problems._plan.description import PlanDescription
from meanopt.problems._plan.details import Shop
from meanopt.problems._plan.fleet_cells import BREAK, ON_BOARD, RELOAD, fleet_cells
from meanopt.problems._report.figures import (
    UNIT_SYMBOLS,
    duration_text,
    rounded_duration_text,
    short_figure,
    time_text,
)
from meanopt.problems._time.clock import Clock
from meanopt.problems._timetable import Visit, is_late, on_the_clock

_EARLY_BEYOND = 1e-9  # A job that ends early by a smaller share of its end time is just on time.


def lateness_text(visit: Visit, clock: Clock) -> str:
    """Word a visit's lateness. A job can be early, but a stop that is served before it closes is just on time."""
    if visit.lateness is None:
        return ""
    if visit.end == math.inf:
        return "not reached"
    if is_late(visit):
        return f"{duration_text(visit.lateness, clock)} late"
    if visit.arrival is None and visit.lateness < -_EARLY_BEYOND * abs(visit.end):
        return f"{rounded_duration_text(-visit.lateness, clock)} early"
    return "on time"


def timetable_rows(plan: PlanDescription) -> list[Visit]:
    """The visits as they are listed: one for each job of a flow shop, and other work machine by machine."""
    visits = plan.visits
    if not (plan.legend.timed and visits):
        return []
    if plan.shop is Shop.FLOW:
        jobs = (list(operations) for _, operations in itertools.groupby(visits, lambda visit: visit.item))
        return [operations[-1]._replace(start=operations[0].start, machine=None) for operations in jobs]
    if not plan.has_lanes and visits[0].machine is not None:
        return sorted(
            visits, key=lambda visit: (natural_order(visit.machine), str(visit.machine), visit.start)
        )
    return visits


def fleet_columns(plan: PlanDescription, row_count: int) -> dict[str, list[str]]:
    """What is on board as each of the first rows' stops is left, and a note of its reload or break."""
    if not plan.has_fleet_details:
        return {}
    rows = [cells for lane in plan.used_lanes for cells in fleet_cells(plan, lane)][:row_count]
    loads = [title for title in rows[0] if title not in (BREAK, RELOAD)]
    columns = {title[0].upper() + title[1:]: [short_figure(row[title]) for row in rows] for title in loads}
    notes = ([RELOAD if RELOAD in row else "", row.get(BREAK) and f"{BREAK} {row[BREAK]}"] for row in rows)
    return columns | {"Note": [", ".join(filter(None, note)) for note in notes]}


def _fixed_note(plan: PlanDescription, visit: Visit) -> str:
    if visit.item not in plan.work.fixed:
        return ""
    return "fixed" if visit.start > 0 else "under way"


def _shop_columns(plan: PlanDescription, rows: list[Visit]) -> dict[str, list[str]]:
    """Each operation's operator and tool, and a note of what is fixed."""
    held = [plan.work.held.get(visit.item, {}) for visit in rows]
    columns = {kind.title(): [own.get(kind, "") for own in held] for kind in ("operator", "tool")}
    return columns | {"Note": [_fixed_note(plan, visit) for visit in rows]}


def timetable_columns(plan: PlanDescription, rows: list[Visit]) -> dict[str, list[str]]:
    """The cells under each title, without the columns that would be empty. A lane is named on its first row."""
    legend, clock = plan.legend, plan.legend.clock
    lanes = [visit.machine for visit in rows]
    columns = {
        legend.lane.title(): [
            "" if lane in (None, lane_above) else str(lane)
            for lane_above, lane in itertools.pairwise([None, *lanes])
        ],
        legend.item.title(): [str(visit.label) for visit in rows],
    }
    unit = f" ({UNIT_SYMBOLS[clock.unit]})" if clock.unit and clock.style == "numbers" else ""
    shown, seconds = on_the_clock(rows, clock), plan.needs_seconds
    for field in ("arrival", "start", "end"):
        columns[field.title() + unit] = [time_text(getattr(visit, field), clock, seconds) for visit in shown]
    columns["Lateness"] = [lateness_text(visit, clock) for visit in rows]
    columns |= _shop_columns(plan, rows) | fleet_columns(plan, len(rows))
    return {title: cells for title, cells in columns.items() if any(cells)}


def is_figures(plan: PlanDescription, title: str) -> bool:
    """Whether one of those columns holds figures, which are aligned on the right."""
    if title == "Lateness" or title.lower().endswith(ON_BOARD):
        return True
    return title.startswith(("Arrival", "Start", "End")) and plan.legend.clock.style == "numbers"
