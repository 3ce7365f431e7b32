"""What a report says beside the timetable: each lane's figures, why a plan is infeasible, and its cost.

A *lane* is one machine's or vehicle's share of the plan.
"""

import math
import re
from typing import Any

from meanopt.problems._plan.description import LaneDescription, PlanDescription
from meanopt.problems._report.figures import duration_text, short_figure, time_text
from meanopt.problems._routing.rules.window import TIME_WINDOW
from meanopt.problems._timetable import Visit, cost_in_words, is_late

_MOST_LATE_NAMED = 10  # More late stops of one route are only counted.
_MONEY = "{} in all"  # How the words for a fleet's cost begin if its vehicles have costs.


def lane_figures(plan: PlanDescription, lane: LaneDescription, file_unit: str | None) -> list[str]:
    """A route's length and its largest loads, or any other lane's cost."""
    if lane.length is None:
        # The cost's words lose their brackets, as the figures get their own.
        words = re.sub(r" \((.*)\)", r" \1", plan.legend.cost)
        figures = [cost_in_words("cost {}" if words == "{}" else words, short_figure(lane.cost))]
    elif unit := plan.distance_unit or file_unit:
        figures = [f"{short_figure(lane.length)} {unit}"]
    else:
        figures = [f"length {short_figure(lane.length)}"]
    for name, amounts in lane.on_board.items():
        figures.append(f"{'load' if name is None else name} {short_figure(max(amounts))}")
    if reloads := len(lane.reloads):
        figures.append(f"{reloads + 1} trips")
    return figures


def _late_stops_of(plan: PlanDescription, lane: LaneDescription) -> str | None:
    """Which stops of one route are late and by how much, or `None` if it keeps every window."""

    def delay(visit: Visit) -> str:
        assert visit.lateness is not None
        return (
            "not reached"
            if visit.end == math.inf
            else f"by {duration_text(visit.lateness, plan.legend.clock)}"
        )

    calls = [visit for visit in lane.visits if visit.arrival is not None]
    return_visit = calls.pop() if lane.cycle and len(calls) == len(lane.stops) > 1 else None
    late = [visit for visit in calls if is_late(visit)]
    parts = [f"{visit.label} {delay(visit)}" for visit in late[:_MOST_LATE_NAMED]]
    if len(late) > _MOST_LATE_NAMED:
        parts.append(f"{len(late) - _MOST_LATE_NAMED:,} more stops")
    if return_visit is not None and is_late(return_visit):
        if not late:
            return f"only the return to {return_visit.label} is late, {delay(return_visit)}"
        parts.append(f"the return to {return_visit.label} {delay(return_visit)}")
    return ", ".join(parts) or None


def _late_stops(plan: PlanDescription) -> list[str]:
    """For each route of an infeasible plan that misses a window, a sentence that says where."""
    if plan.result.feasible or not plan.has_own_legend:
        return []
    sentences = []
    for lane in plan.used_lanes:
        if stops := _late_stops_of(plan, lane):
            sentences.append(f"{lane.name}: {stops}" if plan.has_lanes else stops)
    return sentences


def _overruns(plan: PlanDescription) -> list[str]:
    """A sentence for each item that ends after its machine's availability does."""
    clock = plan.legend.clock
    return [
        f"{machine} is not available after {time_text(clock.shown(limit, ending=True), clock, False)}, "
        f"but {plan.labels[item]} ends {duration_text(end - limit, clock)} later"
        for machine, limit, end, item in plan.work.overruns
        if item is not None
    ]


def reasons(plan: PlanDescription, explanation: Any) -> dict[str, list[str]]:
    """Why a plan is infeasible or leaves items out, as sentences by title, from what `explain` has returned."""
    late = _late_stops(plan)
    overrun_of = {span.item: span.end - span.start for span in plan.work.overruns}

    def is_told_better(breach: Any) -> bool:
        # The timetable tells how late each stop really is. The term counts a delay only where it arises.
        if late and breach.term == TIME_WINDOW:
            return True
        return breach.item in overrun_of and math.isclose(breach.amount, overrun_of[breach.item])

    broken = _overruns(plan) + [str(breach) for breach in explanation.broken if not is_told_better(breach)]
    sentences = {"Late": late, "Broken": broken, "Left out": list(map(str, explanation.left_out))}
    return {title: own for title, own in sentences.items() if own}


def _in_cents(figure: str) -> str:
    """A printed cost with two decimals, unless it is whole or below 1."""
    return f"{float(figure):.2f}" if re.fullmatch(r"[1-9]\d*\.\d+", figure) else figure


def verdict(plan: PlanDescription, file_unit: str | None) -> dict[str, str]:
    """The lines from `Cost` on of the result as Python prints it, by title, with words and a unit for the cost."""
    lines = [line.split() for line in str(plan.result).splitlines()]
    # The last such line, since a lane may be named Cost too.
    cost_line = max(number for number, line in enumerate(lines) if line[:1] == ["Cost"])
    (_, figure, *remark), *later_lines = lines[cost_line:]
    words = plan.legend.cost
    if words.startswith(_MONEY):
        figure = _in_cents(figure)
        later_lines = [
            [title, _in_cents(first), *rest] if title in ("Mean", "Bound") else [title, first, *rest]
            for title, first, *rest in later_lines
        ]
    unit = plan.cost_unit or file_unit
    if unit and not re.match(r"\{} \w", words):
        words = words.replace("{}", f"{{}} {unit}")
    texts = {"Cost": " ".join([cost_in_words(words, figure), *remark])}
    for title, *pieces in later_lines:
        if not (title == "Mean" and plan.has_optional_items):  # The mean is of plans that leave nothing out.
            texts[title] = " ".join(pieces)
    return texts
