"""Writes routes on Earth as GPX 1.1 and as GeoJSON (RFC 7946)."""

import itertools
import json
import math
from datetime import date, time, timedelta
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

import meanopt as mo
from meanopt._cli.plan_table import Table, plan_table
from meanopt._cli.sheets import for_xml
from meanopt._model.arrays import Array
from meanopt._result import figure_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._time.clock import moment_text
from meanopt.problems._timetable import label_of, lane_titles, legend_of

GPX = "http://www.topografix.com/GPX/1/1"


def places_on_earth(problem: mo.Problem | mo.Lanes, source: InternalSource) -> Array | None:
    """Each item's latitude, and its longitude from -180 up to 180."""
    term = getattr(problem, "_map", getattr(problem, "objective", None))
    if source.findings.places is not None:
        places = np.array(source.findings.places, np.float64)
    elif isinstance(term, mo.Adjacent) and term.points is not None and term.metric in ("great-circle", "GEO"):
        whole = np.trunc(term.points)  # After the point, GEO has minutes.
        places = (
            whole + (term.points - whole) * 5 / 3 if term.metric == "GEO" else term.points.astype(np.float64)
        )
    else:
        return None
    beyond = (places[:, 1] < -180) | (places[:, 1] >= 180)
    places[beyond, 1] = (places[beyond, 1] + 180) % 360 - 180
    return places if (np.abs(places[:, 0]) <= 90).all() else None


def _routes(problem: mo.Problem | mo.Lanes, result: mo.Result) -> list[tuple[str, list[int]]]:
    """The name and the stops of each used route, its return included."""
    if isinstance(problem, mo.Problem):
        return [("Route", result.order + result.order[: problem.cycle])]
    lanes = zip(lane_titles(problem), problem.lanes, result.lanes, strict=True)
    return [(str(title), order + order[: lane.cycle]) for title, lane, order in lanes if order]


def _plain(value: Any, table: Table) -> Any:
    """A cell as JSON can hold it."""
    if isinstance(value, timedelta):
        return moment_text(value, table.seconds)
    if isinstance(value, date | time):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _first_rows(table: Table) -> dict[int, list[Any]]:
    """A depot has a row for each route, but is one place."""
    rows: dict[int, list[Any]] = {}
    for item, row in zip(table.items, table.rows, strict=True):
        rows.setdefault(item, [_plain(value, table) for value in row])
    return rows


def as_gpx(problem: mo.Problem | mo.Lanes, result: mo.Result, source: InternalSource) -> bytes:
    """A waypoint for each stop, and a route for each lane."""
    places, table = places_on_earth(problem, source), plan_table(problem, result, source)
    assert places is not None
    root = Element("gpx", xmlns=GPX, version="1.1", creator=f"meanopt {mo.__version__}")

    def point(parent: Element, tag: str, item: int) -> Element:
        lat, lon = (np.format_float_positional(value, 9, trim="-") for value in places[item])
        made = SubElement(parent, tag, lat=lat, lon=lon)
        SubElement(made, "name").text = for_xml(str(label_of(problem, item)))
        return made

    for item, row in _first_rows(table).items():
        cells = list(zip(table.header, row, strict=True))[len(row) - table.added :]
        notes = [
            f"{name}: {figure_of(v) if isinstance(v, float) else v}" for name, v in cells if v is not None
        ]
        SubElement(point(root, "wpt", item), "desc").text = for_xml("; ".join(notes))
    for title, stops in _routes(problem, result):
        route = SubElement(root, "rte")
        SubElement(route, "name").text = for_xml(title)
        for stop in stops:
            point(route, "rtept", stop)
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _line(positions: list[list[float]]) -> dict[str, Any]:
    """A line that crosses the antimeridian is cut there, or maps would draw it round the world."""
    pieces = [[positions[0]]]
    for (x, y), (next_x, next_y) in itertools.pairwise(positions):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            crossing = y + (next_y - y) * (edge - x) / (next_x + 2 * edge - x)
            pieces[-1].append([edge, crossing])
            pieces.append([[-edge, crossing]])
        pieces[-1].append([next_x, next_y])
    if len(pieces) == 1:
        return {"type": "LineString", "coordinates": pieces[0]}
    return {"type": "MultiLineString", "coordinates": pieces}


def as_geojson(problem: mo.Problem | mo.Lanes, result: mo.Result, source: InternalSource) -> bytes:
    """A point for each stop in the plan's order, with its row as properties, and a line for each lane."""
    places, table = places_on_earth(problem, source), plan_table(problem, result, source, typed=True)
    assert places is not None
    positions, names = places[:, ::-1].tolist(), []
    for k, name in enumerate(table.header, 1):
        names.append(f"{name} ({k})" if name in names else name)
    parts = [
        ({"type": "Point", "coordinates": positions[item]}, dict(zip(names, row, strict=True)))
        for item, row in _first_rows(table).items()
    ]
    noun = legend_of(problem).lane if isinstance(problem, mo.Lanes) else "name"
    for title, stops in _routes(problem, result):
        if len(stops) > 1:
            parts.append((_line([positions[stop] for stop in stops]), {noun: title}))
    features = (
        json.dumps({"type": "Feature", "geometry": shape, "properties": own}, ensure_ascii=False, default=str)
        for shape, own in parts
    )
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
    return text.encode("utf-8", "replace")
