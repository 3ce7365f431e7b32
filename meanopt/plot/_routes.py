"""A map of the routes through a plan's places.

A *lane* is one vehicle's route, and the *places* are the items' coordinates.
"""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from meanopt.plot._style import (
    GREY,
    LANE_COLOURS,
    MOST_LABELS,
    RED,
    add_legend,
    labels_of,
    lane_colour,
    set_title,
    shortened,
)
from meanopt.problems._plan.description import LaneDescription, Places, PlanDescription

_MOST_PLAIN_ROUTES = 6  # Where more routes meet at a depot, their legs to it are faint.
# Rough sizes in typographic points, for keeping names apart.
_MAP_SIZE = 430
_LETTER_WIDTH = 4.6
_LINE_HEIGHT = 9
_MARKER_RADIUS = 2
_POINTS_PER_LEG = 100
Box = tuple[float, float, float, float]  # Left, bottom, right and top.


def _project(ax: Axes, places: Places, shown: list[int]) -> tuple[Any, Any]:
    """Set the axes up for the `shown` items, and return every item's x and y in the picture."""
    x, y, aspect = places.projected(shown)
    if places.on_earth:
        ax.set(xlabel="longitude", ylabel="latitude")
        ax.ticklabel_format(useOffset=False)
    ax.set_aspect(aspect, adjustable="datalim")
    ax.margins(0.08)
    return x, y


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def _points_along_lines(ax: Axes) -> Any:
    """Rows of x and y, close together on every line that is drawn."""
    lines = [np.asarray(line.get_xydata()) for line in ax.lines if line.get_linestyle() != "None"]
    legs = [np.linspace(line[:-1], line[1:], _POINTS_PER_LEG).reshape(-1, 2) for line in lines]
    return np.vstack([np.empty((0, 2)), *legs])


def _name_points(ax: Axes, names: list[str], x: Any, y: Any) -> None:
    """Each name takes the side of its point that covers the fewest names and points, and then the least line."""
    stretch = np.array([1, float(ax.get_aspect())])
    centres = np.column_stack([x, y]) * stretch
    scale = _MAP_SIZE / (np.ptp(centres, axis=0).max() or 1)
    centres, on_lines = centres * scale, _points_along_lines(ax) * stretch * scale
    taken: list[Box] = [(*(centre - _MARKER_RADIUS), *(centre + _MARKER_RADIUS)) for centre in centres]
    for name, point, centre in zip(names, zip(x, y, strict=True), centres, strict=True):
        width = _LETTER_WIDTH * len(name)
        # To the right and to the left, each above and below; then straight above and below.
        offsets = [(4, 3), (4, -11), (-4 - width, 3), (-4 - width, -11), (-width / 2, 6), (-width / 2, -14)]
        boxes = [(left, bottom, left + width, bottom + _LINE_HEIGHT) for left, bottom in centre + offsets]
        covered = [sum(_overlap(box, other) for other in taken) for box in boxes]
        crossed = [((box[:2] < on_lines) & (on_lines < box[2:])).all(axis=1).sum() for box in boxes]
        best = int(np.lexsort([crossed, covered])[0])
        taken.append(boxes[best])
        ax.annotate(name, point, offsets[best], textcoords="offset points", fontsize=8, parse_math=False)


def _draw_route(ax: Axes, x: Any, y: Any, colour: Any, stops_on_map: int, faint_ends: bool) -> Any:
    """Draw one route, the finer the more stops the map has, and return its line for the legend."""
    marker_size = min(5.0, 60 / math.sqrt(stops_on_map))
    style: dict[str, Any] = {"color": colour, "linewidth": max(0.25, marker_size / 3.5)}
    solid = slice(None)
    if faint_ends and len(x) > 2:
        ax.plot([*x[:2], np.nan, *x[-2:]], [*y[:2], np.nan, *y[-2:]], alpha=0.25, **style)
        solid = slice(1, -1)
    [line] = ax.plot(
        x[solid], y[solid], marker="o" if marker_size > 1 else "", markersize=marker_size, **style
    )
    if stops_on_map <= MOST_LABELS and len(x) > 1:  # An arrowhead on the first leg shows the direction.
        arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 16, "linewidth": 0}
        ax.annotate("", (0.4 * x[0] + 0.6 * x[1], 0.4 * y[0] + 0.6 * y[1]), (x[0], y[0]), arrowprops=arrow)
    return line


def _remarks(lane: LaneDescription) -> str:
    """What the legend adds to a route's name, such as ` (load 12, 2 trips)`."""
    remarks = [
        f"{'load' if name is None else shortened(name, 12)} {max(amounts):g}"
        for name, amounts in lane.on_board.items()
    ]
    remarks += [f"{len(lane.reloads) + 1} trips"] if lane.reloads else []
    return f" ({', '.join(remarks)})" if remarks else ""


def _subject(plan: PlanDescription) -> str:
    """What the map shows, such as `3 routes through 20 stops`."""
    routes, stop_count = plan.used_lanes, len(plan.result.order)
    if len(routes) == 1:
        subject = "Round trip" if routes[0].cycle else "Path"
    else:
        subject = f"{len(routes)} routes"
    return f"{subject} through {stop_count:,} {'stop' if stop_count == 1 else 'stops'}"


def draw_routes(ax: Axes, plan: PlanDescription) -> None:
    """Draw each used lane of a plan that has places, with rings for the stops left out and squares for starts."""
    assert plan.places is not None
    routes, left_out = plan.used_lanes, plan.result.skipped
    depots = [lane.start for lane in plan.lanes if lane.start is not None]
    shown = list(dict.fromkeys([*(item for lane in routes for item in lane.order), *left_out, *depots]))
    x, y = _project(ax, plan.places, shown)
    legend = {}
    for number, lane in enumerate(routes):
        faint_ends = len(routes) > _MOST_PLAIN_ROUTES and lane.cycle and lane.start is not None
        line = _draw_route(ax, x[lane.stops], y[lane.stops], lane_colour(number), len(shown), faint_ends)
        # More routes repeat their colours, so a legend would mislead.
        if 1 < len(routes) <= LANE_COLOURS or (len(routes) == 1 and _remarks(lane)):
            legend[line] = shortened(lane.name) + _remarks(lane)
    if left_out:
        [rings] = ax.plot(x[left_out], y[left_out], "o", color=GREY, fillstyle="none", markersize=5)
        legend[rings] = f"left out ({len(left_out)})"
    starts = [*depots, *(lane.order[0] for lane in routes)]
    ax.plot(x[starts], y[starts], "s", color=RED, markersize=8)
    add_legend(ax, list(legend), list(legend.values()))
    if len(shown) <= MOST_LABELS:
        _name_points(ax, labels_of(plan, shown), x[shown], y[shown])
    set_title(ax, _subject(plan), plan)
