"""GeoJSON's points (RFC 7946) as the rows of a table."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from meanopt import InputError
from meanopt.problems._formats.json_text import records

_LINES_AND_AREAS = ("LineString", "MultiLineString", "Polygon", "MultiPolygon")
_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint", *_LINES_AND_AREAS)
# The first specification let a file name its coordinate system in `crs`. These are latitude and longitude.
_CRS_IN_DEGREES = re.compile(r"CRS:?84|\D(4326|4258|4269|4283)\b")


def is_geojson(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") in _TYPES


def _list_member(parent: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(member := parent.get(key), list):
        raise InputError(f"A {parent.get('type')} in it has no list of {key}; mend the GeoJSON.")
    return member


def _positions(geometry: Any, feature_number: int) -> Iterator[Any]:
    """The unchecked positions of all the points in a geometry. Lines and areas have none."""
    geometry_type = geometry.get("type") if isinstance(geometry, dict) else None
    if geometry_type == "Point":
        yield geometry.get("coordinates")
    elif geometry_type == "MultiPoint":
        yield from _list_member(geometry, "coordinates")
    elif geometry_type == "GeometryCollection":
        for part in _list_member(geometry, "geometries"):
            yield from _positions(part, feature_number)
    elif geometry_type not in _LINES_AND_AREAS:
        raise InputError(f"Feature {feature_number} has no geometry; give it a Point, or remove it.")


def _north_and_east(position: Any, feature_number: int) -> list[float]:
    """A position has longitude first, and may go on with a height."""
    if not (isinstance(position, list) and len(position) > 1 and {*map(type, position[:2])} <= {int, float}):
        raise InputError(
            f"Feature {feature_number} is at {str(position)[:40]}; give its [longitude, latitude] as numbers."
        )
    return [position[1], position[0]]


def _properties(feature: dict[str, Any], axes: list[str]) -> dict[str, Any]:
    """A feature's id and properties, without those named like the columns of its coordinates."""
    cells = {"id": feature["id"]} if "id" in feature else {}
    if isinstance(properties := feature.get("properties"), dict):
        cells |= {key: value for key, value in properties.items() if key.lower() not in axes}
    return cells


def rows_in(document: dict[str, Any], notice: Callable[[str], None]) -> list[list[Any]]:
    """A header, then a row for each point: its properties, then lat and lon, or on a projected map y and x.

    `notice` is called with whatever the user should be warned of.
    """
    projected = bool(document.get("crs")) and not _CRS_IN_DEGREES.search(str(document["crs"]))
    axes = ["y", "x"] if projected else ["lat", "lon"]
    features = _list_member(document, "features") if document["type"] == "FeatureCollection" else [document]
    properties, coordinates, without_points = [], [], 0
    for number, feature in enumerate(features, 1):
        feature = feature if isinstance(feature, dict) else {}
        positions = list(_positions(feature.get("geometry", feature), number))  # It may be a bare geometry.
        if not positions:
            without_points += 1
        coordinates += [_north_and_east(position, number) for position in positions]
        properties += [_properties(feature, axes)] * len(positions)
    if not coordinates:
        raise InputError(
            "Its GeoJSON has no points; give each stop as a Point. Lines and areas are not read."
        )
    if without_points:
        notice(
            f"Left out {without_points} of its features, which are lines or areas; give each stop as a Point."
        )
    if projected:
        notice("Its crs is not latitude and longitude, so its coordinates were taken as x and y in a plane.")
    header, *rows = records(properties)
    return [[*header, *axes]] + [[*cells, *point] for cells, point in zip(rows, coordinates, strict=True)]
