"""Timetables: a row for each item, each machine or each vehicle."""

from collections.abc import Hashable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from meanopt._lanes import Lanes
from meanopt._problem import Problem
from meanopt.plot._calendar import label_times, placed
from meanopt.plot._style import (
    FAINT,
    INK,
    LATE,
    NAMED,
    bars,
    key,
    label_rows,
    lane_colour,
    name_bars,
    shortened,
)
from meanopt.problems import FlowShop, Visit
from meanopt.problems._time.clock import Clock
from meanopt.problems._timetable import is_late, lane_titles, legend_of

_WAITING = "#c9ced4"


def rows_of(problem: Problem | Lanes, visits: list[Visit]) -> list[Hashable]:
    """The machines or vehicles that have a row. Idle machines do, and unused vehicles do not."""
    if isinstance(problem, Lanes) and all(visit.arrival is None for visit in visits):
        return lane_titles(problem)
    names = list(dict.fromkeys(visit.machine for visit in visits if visit.machine is not None))
    if isinstance(problem, Lanes):
        return names if len(names) > 1 else []
    ordered = isinstance(problem, FlowShop) or not hasattr(problem, "_legend")
    return names if ordered else sorted(names, key=lambda name: (len(str(name)), str(name)))


def _times(clock: Clock, visits: list[Visit], field: str) -> Any:
    return placed(clock, [getattr(visit, field) for visit in visits])


def _on_time_and_late(visits: list[Visit]) -> list[Any]:
    late = sum(map(is_late, visits))
    known = any(visit.lateness is not None for visit in visits)
    return [Patch(color=INK, label="on time"), Patch(color=LATE, label=f"late ({late})")] * known


def _by_machine(ax: Axes, visits: list[Visit], rows: list[int], clock: Clock) -> None:
    """A job with several bars has a colour of its own, by which the eye follows it."""
    lefts, rights = _times(clock, visits, "start"), _times(clock, visits, "end")
    jobs = {label: k for k, label in enumerate(dict.fromkeys(visit.label for visit in visits))}
    if several := len(jobs) < len(visits):
        palette = mpl.colormaps["Set3"]
        colours: list[Any] = [palette((0, 2, 4, 5, 6, 7, 9, 11, 10, 8)[jobs[v.label] % 10]) for v in visits]
        late = [k for k, visit in enumerate(visits) if is_late(visit)]
        marks = ax.plot(
            rights[late], np.array(rows)[late] - 0.42, "v", color=LATE, label=f"ends late ({len(late)})"
        )
        key(ax, marks if late else [])
    else:
        colours = [LATE if is_late(visit) else INK for visit in visits]
        key(ax, _on_time_and_late(visits))
    bars(ax, rows, lefts, rights, colours)
    name_bars(ax, rows, lefts, rights, [shortened(v.label) for v in visits], "black" if several else "white")


def _by_vehicle(ax: Axes, visits: list[Visit], rows: list[int], clock: Clock) -> None:
    """A line for the drive, with the waits and the stops on it."""
    arrivals, starts, ends = (_times(clock, visits, field) for field in ("arrival", "start", "end"))
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    lasts = np.r_[firsts[1:], len(rows)] - 1
    arrivals[firsts] = starts[firsts]
    colours = [LATE if is_late(visit) else lane_colour(row) for visit, row in zip(visits, rows, strict=True)]
    ax.hlines(
        range(len(firsts)), starts[firsts], ends[lasts], [lane_colour(k) for k in range(len(firsts))], lw=1
    )
    ax.hlines(rows, arrivals, starts, _WAITING, linewidth=5)
    ax.hlines(rows, starts, ends, colours, linewidth=9 if len(firsts) < 15 else 5)
    ax.scatter(
        starts, rows, c=mpl.colors.to_rgba_array(colours), marker="|", s=80 if len(firsts) < 15 else 25
    )
    if len(visits) <= NAMED:
        for k, (visit, row) in enumerate(zip(visits, rows, strict=True)):
            style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": 7}
            middle, name = (starts[k] + ends[k]) / 2, shortened(visit.label, 16)
            ax.annotate(name, (middle, row), (0, -14 if k % 2 else 8), parse_math=False, **style)
    late = sum(map(is_late, visits))
    keys = [Patch(color=_WAITING, label="waiting")] * bool((arrivals < starts).any())
    key(ax, keys + [Patch(color=LATE, label=f"late ({late})")] * bool(late))


def _by_item(ax: Axes, visits: list[Visit], clock: Clock) -> None:
    rows, calls = np.arange(len(visits)), visits[0].arrival is not None
    starts, ends = _times(clock, visits, "start"), _times(clock, visits, "end")
    colours, keys = [LATE if is_late(visit) else INK for visit in visits], _on_time_and_late(visits)
    if calls:
        arrivals = _times(clock, visits, "arrival")
        bars(ax, rows, arrivals, starts, _WAITING)
        ax.scatter(starts, rows, c=colours, s=min(30, 1500 / len(rows)), zorder=3)
        keys += [Patch(color=_WAITING, label="waiting")] * bool((arrivals < starts).any())
    bars(ax, rows, starts, ends, colours)
    if any(visit.lateness is not None for visit in visits):
        keys += _due_marks(ax, visits, clock)
    key(ax, keys)
    label_rows(ax, [shortened(visit.label) for visit in visits])


def _due_marks(ax: Axes, visits: list[Visit], clock: Clock) -> list[Any]:
    """A due time far beyond the plan's end would squeeze the plan, so it is left out."""
    calls, first, last = visits[0].arrival is not None, visits[0].start, max(visit.end for visit in visits)
    due = np.array(
        [np.nan if v.lateness is None else (v.start if calls else v.end) - v.lateness for v in visits]
    )
    due = np.where(np.abs(due - (first + last) / 2) > 2.5 * (last - first), np.nan, due)
    size, label = min(7, 40 / len(visits) ** 0.5), "closes" if calls else "due"
    return ax.plot(
        placed(clock, due), range(len(due)), "d", color="black", fillstyle="none", ms=size, label=label
    )


def draw_timetable(ax: Axes, problem: Problem | Lanes, visits: list[Visit]) -> None:
    legend, names = legend_of(problem), rows_of(problem, visits)
    if visits and names:
        places = {name: row for row, name in enumerate(names)}
        draw = _by_machine if visits[0].arrival is None else _by_vehicle
        draw(ax, visits, [places[visit.machine] for visit in visits], legend.clock)
        label_rows(ax, [shortened(name) for name in names], legend.lane)
    elif visits:
        _by_item(ax, visits, legend.clock)
    if visits:
        label_times(ax, legend)
    else:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "Everything is left out.", ha="center", color=FAINT, transform=ax.transAxes)
