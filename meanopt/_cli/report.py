"""The report for a person at a terminal: the timetable, each lane, and the cost with its name and unit."""

import itertools
import math
import re
import shutil
from collections.abc import Hashable, Sequence
from typing import Any

from rich.cells import cell_len, set_cell_size

import meanopt as mo
from meanopt._cli.plan_table import is_moment, needs_seconds, passes_all_machines
from meanopt._result import LaneLine, figure_of, printable
from meanopt.problems import Fleet, Orienteering, Visit
from meanopt.problems._time.clock import Clock
from meanopt.problems._timetable import Legend, cost_in_words, is_late, legend_of, on_the_clock, visits_of

_ROWS, _NAMES = 60, 300  # More rows of a table, or names on a line, would push the rest off the screen.
_NARROWEST = 12  # What a column of names keeps, however narrow the terminal is.
_SHORT = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d", "weeks": "wk"}
Line = tuple[str, list[str]]  # A title, and the pieces between which the text may wrap.


def _brief(value: float) -> str:
    return figure_of(round(value, 2) + 0 if abs(value) >= 1 else float(f"{value:.3g}"))


def _time(value: Any, clock: Clock, seconds: bool) -> str:
    return "" if value is None else clock.spoken(value, seconds) if is_moment(value) else _brief(value)


def _lateness(visit: Visit, unit: str | None) -> str:
    if visit.lateness is None or visit.end == math.inf:
        return "" if visit.lateness is None else "not reached"
    amount = f"{_brief(abs(visit.lateness))} {_SHORT.get(unit or '', '')}".strip()
    if is_late(visit):
        return f"{amount} late"
    early = visit.arrival is None and visit.lateness < -1e-9 * abs(visit.end)
    return f"{amount} early" if early else "on time"


def _rows_of(problem: mo.Problem | mo.Lanes, visits: list[Visit]) -> list[Visit]:
    """A job that passes all machines has one row. Work on several machines is listed machine by machine."""
    if passes_all_machines(problem, visits):
        jobs = (list(own) for _, own in itertools.groupby(visits, lambda visit: visit.item))
        return [own[-1]._replace(start=own[0].start, machine=None) for own in jobs]
    if isinstance(problem, mo.Problem) and visits[0].machine is not None:
        return sorted(visits, key=lambda visit: (len(name := str(visit.machine)), name, visit.start))
    return visits


def _columns(visits: list[Visit], legend: Legend) -> dict[str, list[str]]:
    clock, shown = legend.clock, on_the_clock(visits, legend.clock)
    seconds, lanes = needs_seconds(clock, visits), [visit.machine for visit in visits]
    unit = f" ({_SHORT[clock.unit]})" if clock.unit and clock.style == "numbers" else ""
    columns = {
        legend.lane.title(): [
            "" if lane in (None, before) else printable(lane)
            for before, lane in itertools.pairwise([None, *lanes])
        ],
        legend.item.title(): [printable(visit.label) for visit in visits],
        **{
            name.title() + unit: [_time(getattr(visit, name), clock, seconds) for visit in shown]
            for name in ("arrival", "start", "end")
        },
        "Lateness": [_lateness(visit, clock.unit) for visit in visits],
    }
    return {title: cells for title, cells in columns.items() if any(cells)}


def _fitted(text: str, width: int) -> str:
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"


def _table(visits: list[Visit], legend: Legend, room: int) -> list[str]:
    columns = _columns(visits, legend)
    widths = {title: max(map(cell_len, [title, *cells])) for title, cells in columns.items()}
    names = [title for title in (legend.item.title(), legend.lane.title()) if title in widths]
    for title in names:
        excess = sum(widths.values()) + 2 * (len(widths) - 1) - room
        widths[title] = min(widths[title], max(_NARROWEST, widths[title] - excess))
    laid = []
    for title, cells in columns.items():
        left = title in names or (title != "Lateness" and legend.clock.style != "numbers")
        own = [title, "-" * widths[title], *cells]
        laid.append([_fitted(text, widths[title]) if left else text.rjust(widths[title]) for text in own])
    return ["  ".join(row).rstrip() for row in zip(*laid, strict=True)]


def _chain(labels: Sequence[Hashable], link: str, whole: bool) -> list[str]:
    names = [printable(label) for label in labels]
    if len(names) > _NAMES and not whole:
        names[_NAMES - 10 : -5] = [f"({len(names) - _NAMES + 5:,} more)"]
    return [name + link for name in names[:-1]] + names[-1:]


def _lane_figures(problem: mo.Lanes, line: LaneLine, order: list[int], unit: str | None) -> list[str]:
    if isinstance(problem, Fleet | Orienteering):
        roads = problem._roads
        length = roads.length(order)
        figures = [
            f"{_brief(length)} {roads.unit or unit}" if roads.unit or unit else f"length {_brief(length)}"
        ]
        if isinstance(problem, Fleet) and problem._demand.any():
            figures.append(f"load {_brief(problem._demand[order].sum().item())}")
    else:
        words = legend_of(problem).cost
        figures = [
            cost_in_words(
                "cost {}" if words == "{}" else re.sub(r" \((.*)\)", r" \1", words), _brief(line.cost)
            )
        ]
    return figures + [f"breaks a constraint by {figure_of(line.violation)}"] * bool(line.violation)


def _lane_lines(problem: mo.Lanes, result: mo.Result, unit: str | None, whole: bool) -> list[Line]:
    listing = problem._plans.listing(problem._plans.read(result.lanes, "The plan"))
    lines: list[Line] = []
    for line, lane, order in zip(listing.lines, problem.lanes, result.lanes, strict=True):
        if order:
            figures = _lane_figures(problem, line, order + order[: lane.cycle], unit)
            names = _chain([*line.labels, *line.labels[: lane.cycle]], " >", whole)
            lines.append((printable(line.name), [*names, f"({', '.join(figures)})"]))
    idle = [line.name for line in listing.lines if not line.labels]
    if idle:
        many = len(idle) > 3
        lines.append(
            ("Unused", [f"{len(idle)} of {len(listing.lines)}"] if many else _chain(idle, ",", whole))
        )
    if listing.left_out:
        lines.append(("Skipped", _chain(listing.left_out, ",", whole)))
    if isinstance(problem, Orienteering):
        lines.append(("Score", [f"{figure_of(problem.score(result.lanes))} collected"]))
    return lines


def _verdict(problem: mo.Problem | mo.Lanes, result: mo.Result, unit: str | None) -> list[Line]:
    """The result's own last lines, with words for the cost."""
    own = [line.split(maxsplit=1) for line in str(result).splitlines()]
    first = max(k for k, line in enumerate(own) if line[:1] == ["Cost"])
    words, term = legend_of(problem).cost, getattr(problem, "objective", None)
    if isinstance(term, mo.Adjacent) and term.metric in ("great-circle", "GEO"):
        unit = "km"
    if unit and not re.match(r"\{} \w", words):
        words = words.replace("{}", f"{{}} {unit}")
    figure, _, remark = own[first][1].partition(" ")
    own[first][1] = f"{cost_in_words(words, figure)} {remark}"
    misleads = (
        isinstance(problem, mo.Lanes) and problem.optional
    )  # The mean is of plans that leave nothing out.
    return [(title, text.split()) for title, text in own[first:] if not (misleads and title == "Mean")]


def _wrapped(title: str, pieces: list[str], margin: int, room: int) -> list[str]:
    lines = [_fitted(title, margin)]
    for k, piece in enumerate(pieces):
        if k and cell_len(lines[-1]) + 1 + cell_len(piece) > room:
            lines.append(" " * margin)
        lines[-1] += f" {piece}"
    return lines


def report(problem: mo.Problem | mo.Lanes, result: mo.Result, unit: str | None, whole: bool) -> str:
    """`unit` is that of a route's cost, if the file named one. A report that is not `whole` cuts long lists."""
    legend, room = legend_of(problem), shutil.get_terminal_size((100, 24)).columns
    visits = visits_of(problem, result) if legend.timed else []
    rows = _rows_of(problem, visits) if visits else []
    cut = 0 if whole or len(rows) <= _ROWS else len(rows) - _ROWS // 2
    text = _table(rows[: len(rows) - cut], legend, room) if rows else []
    text += [f"({cut:,} more rows; --table prints them all, and --out saves them)"] * bool(cut) + [""] * bool(
        rows
    )
    if isinstance(problem, mo.Lanes):
        lines = _lane_lines(problem, result, unit, whole)
    else:
        lines = [("Order", _chain(result.labels or result.order, " >", whole))] * (
            not rows or (cut > 0 and rows[0].machine is None)
        )
    lines += _verdict(problem, result, unit)
    margin = min(24, max(8, *(cell_len(title) + 1 for title, _ in lines)))
    return "\n".join(
        text + [line for title, pieces in lines for line in _wrapped(title, pieces, margin, room)]
    )
