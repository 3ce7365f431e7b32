"""Gantt charts: a row for each machine or vehicle, or for each item where there is only one of those.

A *visit* is one row of the timetable: a job on a machine, or a call at a stop. Only a call has an `arrival`.
"""

from collections.abc import Hashable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from meanopt.plot._bars import draw_bars, name_bars
from meanopt.plot._fleet_marks import mark_fleet_details
from meanopt.plot._shop_marks import mark_shop_details
from meanopt.plot._style import (
    BLUE,
    GREY,
    MOST_LABELS,
    RED,
    add_legend,
    label_rows,
    lane_colour,
    set_title,
    shortened,
)
from meanopt.plot._time_axis import axis_positions, label_time_axis
from meanopt.problems._names import natural_order
from meanopt.problems._plan.description import PlanDescription
from meanopt.problems._plan.details import Shop
from meanopt.problems._time.clock import Clock
from meanopt.problems._timetable import Visit, is_late

_WAITING_GREY = "#c9ced4"
_JOB_COLOURS = (0, 2, 4, 5, 6, 7, 9, 11, 10, 8)  # Of the palette Set3, without its red and its palest yellow.
_MOST_HEIGHT = 8.0  # Inches.
_THIN_FROM = 15  # With this many vehicles, the marks for their stops are thinner.
_FARTHEST_DUE = 2.5  # In lengths of the plan, from its middle. A due time beyond that would squeeze the plan.


def _row_names(plan: PlanDescription) -> list[Hashable]:
    """The machines or vehicles that have a row, or nothing if the rows are items.

    Idle machines have one, and unused vehicles do not.
    """
    if plan.has_lanes and all(visit.arrival is None for visit in plan.visits):
        return [lane.name for lane in plan.lanes]
    spans: list[Any] = [*plan.visits, *plan.work.closed]
    names = list(dict.fromkeys(span.machine for span in spans if span.machine is not None))
    if plan.has_lanes:
        return names if len(names) > 1 else []
    if plan.shop is Shop.FLOW or not plan.has_own_legend:
        return names  # The order in which they appear may be the order of a line.
    return sorted(names, key=natural_order)


def chart_height(plan: PlanDescription) -> float:
    """The inches that a chart with a row for each lane, or else for each item, needs."""
    if rows := len(_row_names(plan)):
        return min(_MOST_HEIGHT, 1.2 + 0.55 * rows + 0.7 * min(rows, 2))
    return min(_MOST_HEIGHT, 2.2 + 0.3 * len(plan.result.order))


def _positions(clock: Clock, visits: list[Visit], field: str) -> Any:
    """Where one of the times of each visit lies on the axis."""
    return axis_positions(clock, [getattr(visit, field) for visit in visits])


def _lateness_colours(visits: list[Visit]) -> list[Any]:
    return [RED if is_late(visit) else BLUE for visit in visits]


def _lateness_legend(visits: list[Visit]) -> list[Any]:
    """The handles that explain `_lateness_colours`, or none if nothing has a due time."""
    if all(visit.lateness is None for visit in visits):
        return []
    return [Patch(color=BLUE, label="on time"), Patch(color=RED, label=f"late ({sum(map(is_late, visits))})")]


def _waiting_legend(arrivals: Any, starts: Any) -> list[Any]:
    return [Patch(color=_WAITING_GREY, label="waiting")] if (arrivals < starts).any() else []


def _draw_machines(ax: Axes, visits: list[Visit], rows: list[int], clock: Clock) -> None:
    """A bar for each visit. Where jobs have several, each job has a colour, by which the eye follows it."""
    starts, ends = _positions(clock, visits, "start"), _positions(clock, visits, "end")
    job_numbers = {job: number for number, job in enumerate(dict.fromkeys(visit.label for visit in visits))}
    if len(job_numbers) < len(visits):
        palette = mpl.colormaps["Set3"]
        colours: list[Any] = [
            palette(_JOB_COLOURS[job_numbers[visit.label] % len(_JOB_COLOURS)]) for visit in visits
        ]
        text_colour = "black"
        late = [index for index, visit in enumerate(visits) if is_late(visit)]
        above_bars = np.array(rows)[late] - 0.42
        marks = ax.plot(ends[late], above_bars, "v", color=RED, label=f"ends late ({len(late)})")
        add_legend(ax, marks if late else [])
    else:
        colours = _lateness_colours(visits)
        text_colour = "white"
        add_legend(ax, _lateness_legend(visits))
    draw_bars(ax, rows, starts, ends, colours)
    name_bars(ax, rows, starts, ends, [shortened(visit.label) for visit in visits], text_colour)


def _draw_vehicles(ax: Axes, visits: list[Visit], rows: list[int], clock: Clock) -> None:
    """A line for each vehicle's drive, with the waits and the stops on it."""
    arrivals, starts, ends = (_positions(clock, visits, field) for field in ("arrival", "start", "end"))
    first_visits = np.flatnonzero(np.diff(rows, prepend=-1))
    last_visits = np.r_[first_visits[1:], len(rows)] - 1
    vehicles = range(len(first_visits))
    arrivals[first_visits] = starts[first_visits]  # A vehicle does not wait at its depot.
    colours = [RED if is_late(visit) else lane_colour(row) for visit, row in zip(visits, rows, strict=True)]
    is_thin = len(vehicles) >= _THIN_FROM
    ax.hlines(
        vehicles, starts[first_visits], ends[last_visits], list(map(lane_colour, vehicles)), linewidth=1
    )
    ax.hlines(rows, arrivals, starts, _WAITING_GREY, linewidth=5)
    ax.hlines(rows, starts, ends, colours, linewidth=5 if is_thin else 9)
    ax.scatter(starts, rows, c=mpl.colors.to_rgba_array(colours), marker="|", s=25 if is_thin else 80)
    if len(visits) <= MOST_LABELS:
        style: dict[str, Any] = {
            "textcoords": "offset points",
            "ha": "center",
            "fontsize": 7,
            "parse_math": False,
        }
        for index, (visit, row) in enumerate(zip(visits, rows, strict=True)):
            middle = (starts[index] + ends[index]) / 2
            offset = (0, -14 if index % 2 else 8)  # Below and above in turn.
            ax.annotate(shortened(visit.label, 16), (middle, row), offset, **style)
    handles = _waiting_legend(arrivals, starts)
    if late_count := sum(map(is_late, visits)):
        handles.append(Patch(color=RED, label=f"late ({late_count})"))
    add_legend(ax, handles)


def _draw_due_times(ax: Axes, visits: list[Visit], clock: Clock) -> list[Any]:
    """A diamond in each row where the job is due or the stop closes. Returns the handle for the legend."""
    are_stops = visits[0].arrival is not None
    due = np.full(len(visits), np.nan)
    for row, visit in enumerate(visits):
        if visit.lateness is not None:
            due[row] = (visit.start if are_stops else visit.end) - visit.lateness
    first, last = visits[0].start, max(visit.end for visit in visits)
    due[np.abs(due - (first + last) / 2) > _FARTHEST_DUE * (last - first)] = np.nan
    return ax.plot(
        axis_positions(clock, due),
        range(len(due)),
        "d",
        color="black",
        fillstyle="none",
        markersize=min(7, 40 / len(visits) ** 0.5),
        label="closes" if are_stops else "due",
    )


def _draw_items(ax: Axes, visits: list[Visit], clock: Clock) -> None:
    """A row for each visit of a single machine or vehicle."""
    rows = np.arange(len(visits))
    starts, ends = _positions(clock, visits, "start"), _positions(clock, visits, "end")
    colours = _lateness_colours(visits)
    handles = _lateness_legend(visits)
    if visits[0].arrival is not None:
        arrivals = _positions(clock, visits, "arrival")
        draw_bars(ax, rows, arrivals, starts, _WAITING_GREY)
        ax.scatter(starts, rows, c=colours, s=min(30, 1500 / len(rows)), zorder=3)  # A stop may take no time.
        handles += _waiting_legend(arrivals, starts)
    draw_bars(ax, rows, starts, ends, colours)
    if any(visit.lateness is not None for visit in visits):
        handles += _draw_due_times(ax, visits, clock)
    add_legend(ax, handles)
    label_rows(ax, [shortened(visit.label) for visit in visits])


def draw_timetable(ax: Axes, plan: PlanDescription) -> None:
    """Draw a plan's Gantt chart, with its time axis and its title."""
    visits, legend = plan.visits, plan.legend
    if not visits:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "Everything is left out.", ha="center", color=GREY, transform=ax.transAxes)
    elif row_names := _row_names(plan):
        label_rows(ax, [shortened(name) for name in row_names], legend.lane)
        if all(str(name).isdigit() for name in row_names):  # Bare numbers could be taken for jobs.
            ax.set_ylabel(legend.lane)
        row_of = {name: row for row, name in enumerate(row_names)}
        draw = _draw_machines if visits[0].arrival is None else _draw_vehicles
        draw(ax, visits, [row_of[visit.machine] for visit in visits], legend.clock)
        mark_shop_details(ax, plan, row_of)
        label_time_axis(ax, legend)
    else:
        _draw_items(ax, visits, legend.clock)
        mark_shop_details(ax, plan, {})
        label_time_axis(ax, legend)
    if plan.has_fleet_details:
        mark_fleet_details(ax, plan, by_lane=len(plan.used_lanes) > 1)
    set_title(ax, "Timetable" if legend.timed else "Routes", plan)
