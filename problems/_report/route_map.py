"""The page's map of the routes. It has no background, which would need a network."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from meanopt.problems._inputs import Array
from meanopt.problems._plan.description import Places, PlanDescription
from meanopt.problems._report.html import tag
from meanopt.problems._report.sheets import Sheet
from meanopt.problems._report.zoom import COLOURS, colour_class, legend_key, percent, zoomable
from meanopt.problems._timetable import is_late

MOST_MARKED = 10_000  # More stops get only their route's line, or the page would be slow.
_MARGIN = 0.06  # Of the map's longer side.
_ASPECTS = (0.75, 2.0)  # The least and the most for its width over its height.
_ROOM_FOR_NAME = 90  # Pixels. Names show once each stop has a square of this size on average.


def _shares(places: Places, shown: list[int]) -> tuple[Array, float]:
    """Each item's distance from the left and from the top, as shares of the map, and the map's aspect ratio."""
    x, y, stretch = places.projected(shown)
    points = np.column_stack([x, -y * stretch])
    low, high = points[shown].min(axis=0), points[shown].max(axis=0)
    width, height = high - low + 2 * _MARGIN * ((high - low).max() or 1)
    aspect = float(np.clip(width / height, *_ASPECTS))
    size = np.array([max(width, height * aspect), max(height, width / aspect)])
    return (points - (low + high) / 2) / size + 0.5, aspect


def _arrow(points: Array, aspect: float, css: str) -> list[Element]:
    """An arrowhead on a route's longest leg, if it goes anywhere."""
    legs = np.diff(points, axis=0) * (aspect, 1)
    if not legs.any():
        return []
    leg = int(np.hypot(*legs.T).argmax())
    x, y = points[leg : leg + 2].mean(axis=0)
    angle = math.atan2(legs[leg, 1], legs[leg, 0])
    return [tag("div", css=f"arrow {css}", style=f"left:{percent(x)};top:{percent(y)};rotate:{angle:.3f}rad")]


def route_map(plan: PlanDescription, places: Places, sheets: list[Sheet]) -> Element:
    shown = sorted({*(item for sheet in sheets for item in sheet.items), *plan.result.skipped, *plan.depots})
    shares, aspect = _shares(places, shown)

    def mark(item: int, css: str, row_id: str | None = None) -> Element:
        style = f"left:{percent(shares[item, 0])};top:{percent(shares[item, 1])}"
        css += " flipped" if shares[item, 0] > 0.7 else ""
        return tag("div", tag("bdi", str(plan.labels[item])), css=f"stop {css}", style=style, data_row=row_id)

    lines = tag("svg", viewBox="0 0 1 1", preserveAspectRatio="none", aria_hidden="true")
    marks = [mark(item, "left-out") for item in plan.result.skipped]
    keys = [legend_key("left-out", f"left out ({len(marks)})")] if marks else []
    starts = plan.depots | {sheet.items[0] for sheet in sheets}
    for number, sheet in enumerate(sheets):
        points = " ".join(f"{x:.6f},{y:.6f}" for x, y in shares[sheet.items].tolist())
        lines.append(tag("polyline", points=points, css=colour_class(number)))
        marks += _arrow(shares[sheet.items], aspect, colour_class(number))
        for row, item in enumerate(sheet.items if len(shown) <= MOST_MARKED else ()):
            late = " late" if sheet.visits and is_late(sheet.visits[row]) else ""
            if item not in starts:
                marks.append(mark(item, colour_class(number) + late, sheet.row_id(row)))
    marks += [mark(item, "depot") for item in sorted(starts)]
    if 1 < len(sheets) <= COLOURS:  # More routes repeat their colours, so a legend would mislead.
        keys[:0] = [legend_key(colour_class(number), str(sheet.name)) for number, sheet in enumerate(sheets)]
    canvas = tag(
        "div",
        lines,
        *marks,
        css="canvas",
        style=f"--dot:{min(10, max(3, 120 / math.sqrt(len(shown)))):.0f}px",
        data_names_from=f"{_ROOM_FOR_NAME * math.sqrt(len(shown)):.0f}",
    )
    section = zoomable("Routes" if len(sheets) > 1 else "Route", "map", canvas, keys)
    section.set("style", f"--aspect:{aspect:.4f}")
    return section
