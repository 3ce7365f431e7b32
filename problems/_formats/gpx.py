"""The waypoints of GPX 1.0 and 1.1 as the rows of a table."""

import re
from collections.abc import Callable
from typing import Any

from meanopt import InputError
from meanopt.problems._formats.foreign import unsupported_xml_error
from meanopt.problems._formats.json_text import MOST_DEPTH, records, refuse_large_document, too_deep_error

_XML_START = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|(?:gpx|kml|html|table|osm|graphml)[\s>])", re.I)
_HTML_START = re.compile(r"\s*<(!DOCTYPE )?html", re.I)
_TEXT_ELEMENTS = ("name", "cmt", "desc", "type")  # The children of a point that become columns.
_WAYPOINT, _ROUTE, _ROUTE_POINT = ["gpx", "wpt"], ["gpx", "rte"], ["gpx", "rte", "rtept"]  # Paths of tags.

Point = dict[str, Any]  # A point's cells by the name of their column.


def is_xml(text: str) -> bool:
    """Whether it begins as XML or HTML does. `rows_in` refuses all but GPX by name."""
    return bool(_XML_START.match(text))


class _PointCollector:
    """The target of an XML parser, which calls `start`, `data` and `end`. It keeps the points and builds no tree."""

    def __init__(self) -> None:
        self.waypoints: list[Point] = []
        self.routes: list[list[Point]] = []
        self._path: list[str] = []  # The open tags, without their namespaces.
        self._point: Point = {}  # The latest point.
        self._text: list[str] = []  # The pieces of text since the latest opening tag.

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag.rpartition("}")[2])
        self._text.clear()
        if self._path[0] != "gpx":
            raise unsupported_xml_error(self._path[0])
        if len(self._path) > MOST_DEPTH:
            raise too_deep_error("XML")
        if self._path == _ROUTE:
            self.routes.append([])
        elif self._path in (_WAYPOINT, _ROUTE_POINT):
            self._point = {"name": None, "lat": attributes.get("lat", "?"), "lon": attributes.get("lon", "?")}
            points = self.waypoints if self._path == _WAYPOINT else self.routes[-1]
            points.append(self._point)

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        name = self._path.pop()
        if name in _TEXT_ELEMENTS and self._path in (_WAYPOINT, _ROUTE_POINT):
            self._point[name] = "".join(self._text)


def _parse(text: str) -> _PointCollector:
    from defusedxml import DefusedXmlException, ElementTree

    refuse_large_document(text, "XML")
    if _HTML_START.match(text):  # Web pages are seldom well formed, so the parser might not get to name them.
        raise unsupported_xml_error("html")
    collector = _PointCollector()
    parser = ElementTree.DefusedXMLParser(target=collector)
    try:
        parser.feed(text.lstrip())
        parser.close()
    except DefusedXmlException:
        raise InputError("Its XML declares entities, which are never expanded; remove its DOCTYPE.") from None
    except (ElementTree.ParseError, UnicodeError) as error:
        raise InputError(f"It is not valid XML ({error}); mend it, or export it again.") from None
    return collector


def rows_in(text: str, pick: Callable[[int], int]) -> list[list[Any]]:
    """A header, then a row for each waypoint, or without waypoints for each point of one route.

    `pick` is given the number of routes, and returns the index of the one to read.
    """
    gpx = _parse(text)
    if gpx.waypoints:
        return records(gpx.waypoints)
    routes = [route for route in gpx.routes if route]
    if not routes:
        raise InputError(
            "Its GPX has no waypoints and no route; export the stops as those. Tracks are not read."
        )
    route = routes[pick(len(routes))]
    is_round_trip = len(route) > 1 and route[0] == route[-1]
    return records(route[:-1] if is_round_trip else route)
