"""Reads back whatever `--out` wrote."""

import json
import re
from typing import Any

import meanopt as mo
from meanopt.problems._formats.solutions import is_solution, solution_in, with_depots
from meanopt.problems._formats.tours import tour_in
from meanopt.problems._formats.tsplib import is_tsplib
from meanopt.problems._plan.describe import lane_titles
from meanopt.problems._plan.maps import GPX_NAMESPACE as GPX
from meanopt.problems._plan.names import for_xml
from meanopt.problems._plan.sheets import unguarded
from meanopt.problems._plan.table import ITEM_HEADER
from meanopt.problems._source.option_values import items_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.words import places_of

_LANE_COLUMN = re.compile(r"(?i)(plan )*(machine|vehicle|lane)")
_AGAIN = "give a file that --out wrote"
Either = mo.Problem | mo.Lanes
Listed = tuple[
    list[Any], list[str] | None
]  # The items in turn, and the name of each one's lane if that is given.


def _items(problem: Either, texts: list[str]) -> list[int]:
    written = {for_xml(str(label)): str(label) for label in problem.labels or ()}
    exact = set(written.values())
    names = [text if text in exact else written.get(text, text) for text in texts]
    return items_of(problem.labels, problem.n, names, "The order")


def _from_json(saved: Any, problem: Either) -> Listed:
    saved = saved if isinstance(saved, dict) else {"order": saved}
    order, labels, lanes = (saved.get(name) for name in ("order", "labels", "lanes"))
    items = _items(problem, list(map(str, labels))) if isinstance(labels, list) and problem.labels else order
    if not isinstance(items, list):
        raise mo.InputError(f"It has no list named order; {_AGAIN}.")
    if isinstance(problem, mo.Problem):
        return items, None
    rows = lanes if isinstance(lanes, list) and all(isinstance(row, list) for row in lanes) else [order]
    if not isinstance(order, list) or not all(type(item) is int for row in [order, *rows] for item in row):
        raise mo.InputError(f"Its order and lanes must hold indices; {_AGAIN}.")
    titles = list(map(str, lane_titles(problem)))
    if any(rows[len(titles) :]):
        raise mo.InputError(
            f"It uses more lanes than the {len(titles)} that there are; {_AGAIN} for this problem."
        )
    lane_of = {item: title for title, row in zip(titles, rows, strict=False) for item in row}
    if len(items) != len(order) or not lane_of.keys() >= set(order):
        raise mo.InputError(f"Its order, labels and lanes do not agree; {_AGAIN}.")
    return items, [lane_of[item] for item in order]


def _from_routes(source: InternalSource, problem: Either) -> Listed | None:
    """The routes of a GPX file, if it has any."""
    from defusedxml.ElementTree import fromstring

    try:
        routes = fromstring(source.input.content).findall(f"{{{GPX}}}rte")
    except (SyntaxError, ValueError) as error:
        raise mo.InputError(f"It is not valid GPX ({error}); {_AGAIN}.") from None
    names: list[str] = []
    lanes: list[str] = []
    for route in routes:
        stops = [point.findtext(f"{{{GPX}}}name", "") for point in route.findall(f"{{{GPX}}}rtept")]
        names += stops[: -1 if len(stops) > 1 and stops[0] == stops[-1] else None]
        lanes += [route.findtext(f"{{{GPX}}}name", "")] * (len(names) - len(lanes))
    return (_items(problem, names), lanes) if routes else None


def _from_table(source: InternalSource, problem: Either) -> Listed:
    """The items are in the column that --out added, or else in the column that has the most labels."""
    guarded = source.input.grid.delimiter is not None
    header, *rows = ([unguarded(cell) if guarded else cell for cell in row] for row in source.input.grid.rows)
    labels = {str(label) for label in problem.labels or ()}
    if header[0] == ITEM_HEADER or not labels:
        column = 0
    else:
        column = max(range(len(header)), key=lambda k: len(labels & {row[k] for row in rows}))
    lane = max(
        (k for k, name in enumerate(header) if _LANE_COLUMN.fullmatch(name) and k != column), default=None
    )
    if (
        header[column] in labels and len(rows) < len(labels) and lane is None
    ):  # A plain list, without a header.
        rows.insert(0, header)
    return _items(problem, [row[column] for row in rows]), None if lane is None else [
        row[lane] for row in rows
    ]


def _listed(source: InternalSource, problem: Either) -> Listed:
    text = source.text.lstrip()
    if text.startswith(("{", "[")) and not re.search(r'"type"\s*:\s*"FeatureCollection"', text):
        try:
            saved = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise mo.InputError(f"It is not valid JSON ({error}); {_AGAIN}.") from None
        return _from_json(saved, problem)
    if text.startswith("<") and "<gpx" in text[:1000]:
        return _from_routes(source, problem) or _from_table(source, problem)
    return (tour_in(source), None) if is_tsplib(source) else _from_table(source, problem)


def _plan(problem: mo.Lanes, items: list[int], names: list[str] | None) -> list[list[int]]:
    """A row without a lane is left to the search."""
    titles = [for_xml(str(title)) for title in lane_titles(problem)]
    if names is None and len(titles) > 1:
        raise mo.InputError(f"It has no column named machine, vehicle or lane; {_AGAIN}.")
    names = titles * len(items) if names is None else list(map(for_xml, names))
    ends = {end for lane in problem.lanes for end in (lane.start, lane.end)}
    shares: list[list[int]] = [[] for _ in titles]
    for item, name, lane in zip(items, names, places_of(titles, names), strict=True):
        if lane is None and name:
            raise mo.InputError(
                f"It names the lane {name!r}, which is none of {titles[0]!r} to {titles[-1]!r}; "
                "mend it, or leave it blank to have those items placed."
            )
        if lane is not None and item not in ends:
            shares[lane].append(item)
    return with_depots(problem, shares)


def initial_order(path: str, problem: Either) -> list[int] | list[list[int]]:
    """Read an order or a plan back. A cycle is turned to begin at the problem's start."""
    source = InternalSource(path)
    try:
        if isinstance(problem, mo.Lanes):
            plan = (
                solution_in(source, problem)
                if is_solution(source)
                else _plan(problem, *_listed(source, problem))
            )
            problem._plans.read(plan, "The plan")
            return plan
        order, _ = _listed(source, problem)
        if problem.cycle and problem.start in order:
            order = order[order.index(problem.start) :] + order[: order.index(problem.start)]
        return problem.indices(order)
    except mo.InputError as error:
        raise mo.InputError(f"--initial {source.name}: {error}") from None
