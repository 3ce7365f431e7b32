"""The page's Gantt chart, with a row for each vehicle or machine. Time in which nobody works takes no room."""

import itertools
import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from meanopt.problems._plan.description import PlanDescription
from meanopt.problems._report.html import tag
from meanopt.problems._report.sheets import Sheet
from meanopt.problems._report.ticks import tick_sets
from meanopt.problems._report.zoom import colour_class, legend_key, percent, zoomable
from meanopt.problems._time.clock import Clock
from meanopt.problems._timetable import is_late

_KEYS = {
    "drive": "driving",
    "wait": "waiting",
    "changeover": "changeover",
    "closed": "closed",
    "pause": "break",
    "fixed": "fixed or under way",
    "late": "late",
}
_TICKS_WITHOUT_SCRIPT = 6  # The most that show where scripts do not run. The script fits them to the window.


class _Bar(NamedTuple):
    start: float
    end: float
    css: str
    text: str = ""
    row_id: str | None = None  # Of the row that has its details.


def _bars(
    plan: PlanDescription, sheet: Sheet, number: int, job_numbers: dict[Hashable, int]
) -> Iterator[_Bar]:
    """One row's bars, of which later ones cover earlier ones. Where jobs have several, each job has a colour."""
    visits = [visit for visit in sheet.visits if math.isfinite(visit.end)]
    if visits and visits[0].arrival is not None:
        yield _Bar(visits[0].start, visits[-1].end, "drive")
        yield from (
            _Bar(visit.arrival, visit.start, "wait") for visit in visits[1:] if visit.arrival < visit.start
        )
    yield from (_Bar(*span[1:3], "changeover") for span in plan.work.setups if span.machine == sheet.name)
    for row, visit in enumerate(visits):
        css = f"work {colour_class(job_numbers.get(visit.label, number))}"
        css += " late" if is_late(visit) else ""
        css += " fixed" if visit.item in plan.work.fixed else ""
        yield _Bar(visit.start, visit.end, css, str(visit.label), sheet.row_id(row))
    yield from (_Bar(*span[1:3], "closed") for span in plan.work.closed if span.machine == sheet.name)
    for lane in plan.used_lanes:
        if lane.name == sheet.name:
            yield from (_Bar(at, at, "pause") for at in itertools.chain(*lane.pauses))


def _axis(clock: Clock, low: float, high: float) -> Element:
    axis, is_any_shown = tag("div", css="axis"), False
    for ticks in tick_sets(clock, low, high):
        gaps = [later - earlier for earlier, later in itertools.pairwise(ticks)]
        is_shown = not is_any_shown and len(ticks) <= _TICKS_WITHOUT_SCRIPT
        is_any_shown |= is_shown
        labels = (
            tag("span", tag("bdi", text), style=f"left:{percent((at - low) / (high - low))}")
            for at, text in ticks.items()
        )
        # The lower quartile of the gaps, since a short shift may crowd a few ticks.
        gap = sorted(gaps)[len(gaps) // 4] / (high - low) if gaps else 1
        axis.append(tag("div", *labels, css="ticks", data_gap=f"{gap:.6f}", hidden=None if is_shown else ""))
    return axis


def gantt_chart(plan: PlanDescription, sheets: list[Sheet]) -> Element | None:
    """`None` if the plan has no times."""
    jobs = dict.fromkeys(visit.label for visit in plan.visits if plan.shop is not None)
    job_numbers = {job: number for number, job in enumerate(jobs)}
    rows = [list(_bars(plan, sheet, number, job_numbers)) for number, sheet in enumerate(sheets)]
    work = [bar for row in rows for bar in row if bar.css != "closed"]
    low, high = min((bar.start for bar in work), default=0), max((bar.end for bar in work), default=0)
    if high <= low:
        return None

    def drawn(bar: _Bar) -> Element:
        left, right = ((min(max(at, low), high) - low) / (high - low) for at in (bar.start, bar.end))
        style = f"left:{percent(left)};width:{percent(right - left)}"
        return tag(
            "div",
            tag("bdi", bar.text) if bar.text else None,
            css=f"bar {bar.css}",
            style=style,
            data_row=bar.row_id,
        )

    clock = plan.legend.clock
    names = [clock.unit if clock.style == "numbers" else None, *(sheet.name for sheet in sheets)]
    tracks = [_axis(clock, low, high), *(tag("div", *map(drawn, row), css="track") for row in rows)]
    content = tag(
        "div",
        tag("div", *(tag("div", "" if name is None else str(name)) for name in names), css="names"),
        tag("div", *tracks, css="canvas"),
        css="rows",
    )
    used = {word for row in rows for bar in row for word in bar.css.split()}
    return zoomable(
        "Timetable", "gantt", content, [legend_key(css, text) for css, text in _KEYS.items() if css in used]
    )
