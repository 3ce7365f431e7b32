"""The files of vehicle routing: VRPLIB, which extends TSPLIB, OPLib, which does too, and Solomon's."""

import re
from typing import Any

import numpy as np

from meanopt import Adjacent, InputError
from meanopt.problems._formats.numbers import MOST_ITEMS, Numbers, is_number, narrowed
from meanopt.problems._formats.tsplib import Tsplib, is_tsplib
from meanopt.problems._inputs import Array
from meanopt.problems._routing.fleet import Fleet
from meanopt.problems._routing.orienteering import Orienteering
from meanopt.problems._source.source import InternalSource

_TYPES = ("CVRP", "ACVRP", "DCVRP", "VRP", "VRPTW", "CVRPTW", "MDVRP", "MDVRPTW", "HFVRP")
_DESCRIBING = {"NAME", "COMMENT", "TYPE", "DIMENSION", "BEST_KNOWN", "TSPSOL", "NODE_COORD_TYPE"}
_DESCRIBING |= {"EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_DATA_FORMAT", "DISPLAY_DATA_TYPE"}
_SOLOMON = re.compile(
    r"(?im)^[ \t]*VEHICLES?\s+NUMBER[ \t]+CAPACITY\s+(\S+)[ \t]+(\S+)\s+CUSTOMERS?\s+CUST\b.*SERVICE.*$"
)


def _says(source: InternalSource, pattern: str) -> bool:
    return is_tsplib(source) and bool(re.search(rf"(?im)^[ \t]*(?:{pattern})", source.text))


def is_vrplib(source: InternalSource) -> bool:
    return _says(source, r"TYPE[ \t]*:[ \t]*\w*VRP|DEMAND_SECTION") and not _says(
        source, r"TYPE[ \t]*:[ \t]*A?TSP"
    )


def is_oplib(source: InternalSource) -> bool:
    return _says(source, r"TYPE[ \t]*:[ \t]*OP\b|NODE_SCORE_SECTION")


def is_solomon(source: InternalSource) -> bool:
    return bool(_SOLOMON.search(source.text[:10_000]))


def _number(text: Any, name: str) -> Any:
    if text is not None and not is_number(str(text)):
        raise InputError(f"{name} is {text!r}; give a number.")
    return None if text is None else narrowed(np.array(float(text))).item()


def _setting(source: InternalSource, option: str, text: str | None, name: str) -> Any:
    """The file's value, unless the user gives another."""
    given = source.option(option)
    return _number(text, name) if given is None else _number(given, option)


def _opened(source: InternalSource, types: tuple[str, ...], *limits: str) -> Tsplib:
    file = Tsplib(source)
    if (kind := file.fields.get("TYPE", types[0])) not in types:
        raise InputError(
            f"Its TYPE is {kind}, whose rules this kind cannot honour; it reads {', '.join(types)}."
        )
    for name in sorted(file.fields.keys() - _DESCRIBING - set(limits)):
        raise InputError(
            f"It sets {name}, which this kind cannot honour; remove that line to solve without it."
        )
    return file


def _numbered(file: Tsplib, name: str, width: int = 1, ids: Any = None) -> Array:
    """A section with a row for each node, or for each of `ids`, in their order and without their numbers."""
    numbers, wanted = file.section(name), np.array(file.labels if ids is None else ids, np.int64)
    rows = numbers.take((len(wanted), width + 1), f"the {name}")
    numbers.finish()
    order = np.argsort(rows[:, 0], kind="stable")
    if len(bad := order[rows[order, 0] != wanted]):
        raise InputError(
            f"Line {numbers.line(bad[0] * (width + 1))} has the number {rows[bad[0], 0]:g}; the {name} needs "
            f"{wanted[0]} to {wanted[-1]}, once each."
        )
    return rows[order, 1] if width == 1 else rows[order, 1:]


def _depots(file: Tsplib) -> list[int]:
    return (file.nodes("DEPOT_SECTION", file.n).tolist() if "DEPOT_SECTION" in file.sections else []) or [0]


def _measured(source: InternalSource, term: Adjacent, windows: bool) -> Adjacent:
    """Instances with windows are compared with each distance cut to one decimal."""
    metric, points = source.option("metric") if term.points is not None else None, term.points
    if points is None or not (metric or (windows and term.metric == "EUC_2D")):
        return term
    exact = Adjacent.from_points(points, metric or "euclidean", together=term.together)
    if metric or (points % 1).any() or term.n > MOST_ITEMS:
        return exact
    source.note("distances cut to one decimal, as is usual with windows; --metric euclidean keeps them whole")
    return Adjacent(np.floor(10 * exact.matrix) / 10, together=term.together)


def _fleet(source: InternalSource, term: Adjacent, vehicles: Any, **options: Any) -> Fleet:
    most = "any number of" if vehicles is None else f"up to {vehicles}"
    source.note(f"{term.n} nodes for {most} vehicles")
    distance = _measured(source, term, "latest" in options)
    fleet = Fleet(distance, vehicles, objective=source.option("objective") or "distance", **options)
    fleet._map = term
    return fleet


def _garage(source: InternalSource, file: Tsplib, vehicles: Any) -> dict[str, Any]:
    """Each vehicle's depot and capacity."""
    depots = _depots(file)
    found = {
        "start": depots[0],
        "capacity": _setting(source, "capacity", file.fields.get("CAPACITY"), "CAPACITY"),
    }
    own = {"CAPACITY_SECTION", "VEHICLES_DEPOT_SECTION"} & file.sections.keys()
    if own and not (isinstance(vehicles, int) and 0 < vehicles <= MOST_ITEMS):
        raise InputError(f"Its {min(own)} needs the number of vehicles; give VEHICLES.")
    if "CAPACITY_SECTION" in own:
        listed = _numbered(file, "CAPACITY_SECTION", ids=range(1, vehicles + 1))
        found["capacity"] = listed if source.option("capacity") is None else found["capacity"]
    if "VEHICLES_DEPOT_SECTION" in own:
        found["start"] = _numbered(file, "VEHICLES_DEPOT_SECTION", ids=range(1, vehicles + 1)) - int(
            file.labels[0]
        )
    if set(np.ravel(found["start"]).tolist()) != set(depots):
        raise InputError(
            "Its depots and those of its vehicles differ; give each depot a vehicle in a VEHICLES_DEPOT_SECTION."
        )
    return found


def read_vrplib(source: InternalSource) -> Fleet:
    file = _opened(source, _TYPES, "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME")
    term, fields = file.distances(), file.fields
    vehicles = _setting(source, "vehicles", fields.get("VEHICLES"), "VEHICLES")
    options = _garage(source, file, vehicles)
    options["budget"] = _setting(source, "budget", fields.get("DISTANCE"), "DISTANCE") or None
    options["service"] = _number(fields.get("SERVICE_TIME"), "SERVICE_TIME")
    if "DEMAND_SECTION" in file.sections or options["capacity"] is not None:
        options["demand"] = _numbered(file, "DEMAND_SECTION")
    if "SERVICE_TIME_SECTION" in file.sections:
        options["service"] = _numbered(file, "SERVICE_TIME_SECTION")
    if "TIME_WINDOW_SECTION" in file.sections or fields.get("TYPE", "").endswith("TW"):
        options["earliest"], options["latest"] = _numbered(file, "TIME_WINDOW_SECTION", 2).T
    file.finish()
    return _fleet(source, term, vehicles, labels=file.labels, **options)


def read_solomon(source: InternalSource) -> Fleet:
    header = _SOLOMON.search(source.text[:10_000])
    assert header is not None
    numbers = Numbers(source.text[header.end() :], source.text.count("\n", 0, header.end()) + 1)
    rows = numbers.take((max(1, -(-numbers.left // 7)), 7), "the customers")
    ids, _, _, demand, earliest, latest, service = map(narrowed, rows.T)
    if len(bad := np.flatnonzero(ids != np.arange(len(ids)) + (ids[0] == 1))):
        raise InputError(
            f"Line {numbers.line(7 * bad[0])} has the customer {ids[bad[0]]:g}; number them in turn, and give each "
            "x, y, demand, ready time, due date and service time."
        )
    return _fleet(
        source,
        Adjacent.from_points(rows[:, 1:3], "EUC_2D"),
        _setting(source, "vehicles", header[1], "The number of vehicles"),
        capacity=_setting(source, "capacity", header[2], "The capacity"),
        demand=demand,
        earliest=earliest,
        latest=latest,
        service=service,
        labels=list(map(str, ids)),
    )


def read_oplib(source: InternalSource) -> Orienteering:
    file = _opened(source, ("OP",), "COST_LIMIT")
    term = file.distances()
    scores, depots = _numbered(file, "NODE_SCORE_SECTION"), _depots(file)
    file.finish()
    if len(depots) > 1 or term.together:
        raise InputError(
            "It has several depots or fixed edges, which orienteering cannot honour; remove them."
        )
    if (budget := _setting(source, "budget", file.fields.get("COST_LIMIT"), "COST_LIMIT")) is None:
        raise InputError("Its COST_LIMIT is missing; add it, or give --budget.")
    source.note(f"{file.n} nodes and a budget of {budget}")
    vehicles = _setting(source, "vehicles", "1", "")
    return Orienteering(term, scores, budget, vehicles=vehicles, start=depots[0], labels=file.labels)
