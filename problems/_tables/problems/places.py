"""Reads where the stops of a table are, and sees whether they have hours."""

import re

import numpy as np

from meanopt import Adjacent, InputError
from meanopt.problems._inputs import Array
from meanopt.problems._tables.cells.units import LENGTH
from meanopt.problems._tables.columns.column import CLOCK, DATE, Column
from meanopt.problems._tables.columns.fitting import Fit, fit_of
from meanopt.problems._tables.columns.roles import is_record_of_the_past
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import STOPS

ON_EARTH = ("great-circle", "great_circle", "haversine", "GEO")

_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([NSEW-])? ?{_PART} ?[°º]?(?: ?{_PART} ?['′’])?(?: ?{_PART} ?(?:["″”]|''))? ?([NSEW])?"""
)
_WKT = re.compile(r"(?:SRID=4326;)?POINT ?Z? ?\((\S+) (\S+)(?: \S+)?\)", re.I)


def _angle(cell: str) -> float | None:
    """Degrees with a side of the globe, or with minutes and seconds: 60°21'36"N."""
    if not (found := _ANGLE.fullmatch(cell.strip().upper())) or (found[1] and found[5]):
        return None
    parts = (float((part or "0").replace(",", ".")) / 60**k for k, part in enumerate(found.groups()[1:4]))
    return sum(parts) * (-1 if (found[1] or found[5]) in ("S", "W", "-") else 1)


def _pair(cell: str, lon_first: bool) -> list[float | None]:
    if found := _WKT.fullmatch(cell):
        return [_angle(found[2]), _angle(found[1])]
    text = cell.strip("()[] ")
    for gap in (";", ", ", ",", r"(?<=[NS]) ", " "):
        if len(parts := re.split(gap, text)) == 2:
            return [_angle(part) for part in (parts[::-1] if lon_first else parts)]
    return [None]


def _from_one_cell(table: Table) -> Array:
    column = table.need("coordinates")
    lon_first = bool(re.search(r"(lon|lng).*lat", column.name, re.I))
    pairs = [_pair(cell[:200], lon_first) for cell in column.cells]
    for row in (row for row, pair in enumerate(pairs) if None in pair):
        table.refuse(row, column, "a latitude and a longitude", "write it as 60.36, 11.56")
    if not _WKT.match(column.cells[0]):
        table.source.note(
            f"took the {'longitude' if lon_first else 'latitude'} to come first in {column.name!r}"
        )
    return np.array(pairs)


def ways_to_place(table: Table, least: Fit = Fit.VAGUE) -> list[tuple[str, ...]]:
    """The roles that can place the stops. What --column names wins, and two columns win over one."""
    ways: list[tuple[str, ...]] = [
        pair
        for pair in (("lat", "lon"), ("x", "y"))
        if all(map(table.has, pair)) and any(table.has(role, least) for role in pair)
    ]
    alone: list[tuple[str, ...]] = [("coordinates",)] if table.has("coordinates", least) else []
    return [way for way in ways + alone if any(table.has(role, Fit.CHOSEN) for role in way)] or ways or alone


def _in_degrees(table: Table, north: Column, east: Column) -> Array:
    if fit_of(east, STOPS["lat"]) and fit_of(north, STOPS["lon"]):  # As with --column x=lat --column y=lon.
        north, east = east, north
    points = np.column_stack([table.amounts(column, other=_angle).values for column in (north, east)])
    for column, values, most in zip((north, east), points.T, (90, 360), strict=True):
        for row in np.flatnonzero(np.abs(values) > most)[:1]:
            name = "latitude" if most == 90 else "longitude"
            table.refuse(row, column, f"a {name}", "give degrees, or look for swapped columns")
    return points


def _in_the_plane(table: Table, roles: tuple[str, ...], metric: str) -> Array:
    height = table.take("z") if roles == ("x", "y") and not metric.endswith("2D") else None
    columns = [*map(table.need, roles), *filter(None, [height])]
    axes = [table.amounts(column, LENGTH, 0 if column is height else None) for column in columns]
    table.source.findings.unit = unit = next((axis.unit for axis in axes if axis.unit), None)
    return np.column_stack([axis.to(unit) for axis in axes])


def distances_in(table: Table) -> Adjacent:
    source, ways = table.source, ways_to_place(table)
    if len(ways) != 1:
        found = "both x and y, and lat and lon" if ways else "no columns x and y, or lat and lon"
        raise InputError(
            f"The table has {found}; say which to use, as in --column lat=NAME --column lon=NAME."
        )
    (roles,) = ways
    metric = str(source.option("metric") or ("euclidean" if "x" in roles else "great-circle"))
    if roles == ("coordinates",):
        points = _from_one_cell(table)
    elif "lat" in roles and metric in ON_EARTH:
        points = _in_degrees(table, table.need("lat"), table.need("lon"))
    elif metric in ON_EARTH:
        points = _in_degrees(table, table.need("y"), table.need("x"))
    else:
        points = _in_the_plane(table, roles, metric)
    term = Adjacent.from_points(points, metric)
    if term.metric == "great-circle":
        source.findings.places, source.findings.unit = points, "km"
        if len(points) > 1 and len(nowhere := np.flatnonzero(~points.any(axis=1))):
            source.findings.doubt(
                f"The stop of {source.input.grid.noun} {table.sheet.lines[nowhere[0]]} is at (0, 0), in the Atlantic, "
                "where addresses that were not found end up; check it."
            )
    source.note(f"{len(points)} points, {term.metric} distances")
    return term


def has_windows(table: Table) -> bool:
    return any(map(table.has, ("opens", "closes", "window")))


def question_other_times(table: Table) -> None:
    """Clock times under a name that we do not know may be opening hours."""
    if has_windows(table) and table.fit("service") == Fit.HINT:
        table.question(table.claims["service"][0].column, "service")
    for column in table.unused(CLOCK, DATE):
        if (
            is_record_of_the_past(column)
            or table.is_claimed(column)
            or table.chosen.keys() & {"opens", "closes"}
        ):
            continue
        if column.type == CLOCK and not has_windows(table):
            table.question(column, "closes")
        elif has_windows(table) and (column.type == CLOCK or len(column.sample) > 1):
            table.source.findings.doubt(
                f"The times in {column.name!r} are not used; if they matter, name them with --column."
            )
