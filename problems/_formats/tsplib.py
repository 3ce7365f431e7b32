"""Reinelt's TSPLIB format, as the real files have it."""

import re

import numpy as np

from meanopt import Adjacent, InputError
from meanopt.problems._formats.numbers import MOST_ROWS, Numbers, is_number, refuse_large_matrix
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource

_KEYWORD = re.compile(
    r"(?im)^[ \t]*(?:([A-Z_]{1,30}_SECTION|FIXED_EDGES|EOF)\b[ \t]*:?|([A-Z_]{1,30})[ \t]*:(.*))"
)
_DATA = re.compile(r"\s*\n[ \t]*-?\d")  # Numbers below a keyword make it a section, however it is named.
_FIELDS = {"NAME", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "DISPLAY_DATA_TYPE"}
# What only draws or repeats the instance, and so constrains nothing.
_HARMLESS = {"EOF", "DISPLAY_DATA_SECTION", "NODE_COORD_SECTION", "TOUR_SECTION"}
_LIMITS = ("CAPACITY", "COST_LIMIT", "DISTANCE", "VEHICLES", "SALESMEN")
# Whether each triangular format fills the upper half row by row, and whether it has the diagonal.
_TRIANGLES = {
    f"{half}{diagonal}_{way}": ((half == "UPPER") == (way == "ROW"), bool(diagonal))
    for half in ("UPPER", "LOWER")
    for diagonal in ("", "_DIAG")
    for way in ("ROW", "COL")
}


def is_tsplib(source: InternalSource) -> bool:
    return bool(
        re.search(
            r"(?im)^[ \t]*(DIMENSION[ \t]*:|(NODE_COORD|EDGE_WEIGHT|TOUR)_SECTION)", source.text[:100_000]
        )
    )


def _ends(numbers: Numbers) -> Array:
    return np.flatnonzero(numbers.values == -1)


class Tsplib:
    """A file's fields and sections. `finish` refuses any section that the reader has not asked for."""

    def __init__(self, source: InternalSource, needs_dimension: bool = True) -> None:
        self.text, self._doubt = source.text, source.findings.doubt
        self._asked = set(_HARMLESS)
        self._first = 1  # The number of the first node. Some files count from 0.
        self.fields: dict[str, str] = {}
        self.sections: dict[str, tuple[int, int]] = {}
        marks = list(_KEYWORD.finditer(self.text))
        for mark, stop in zip(marks, [*(mark.start() for mark in marks[1:]), len(self.text)], strict=False):
            name = (mark[1] or mark[2]).upper()
            name = "FIXED_EDGES_SECTION" if name == "FIXED_EDGES" else name
            if mark[2] and (name == "COMMENT" or not _DATA.match(self.text, mark.end(), stop)):
                self.fields[name] = (mark[3].upper().split() or [""])[0]
            elif name in self.sections.keys() - {"EOF"}:
                raise InputError(f"It has two {name}s; keep one instance to a file.")
            elif mark[2] and name in _FIELDS:
                line = self.text.count("\n", 0, mark.end()) + 2
                raise InputError(f"Line {line} starts numbers that are in no section; name their section.")
            else:
                self.sections[name] = (mark.end(), stop)
        size = self.fields.get("DIMENSION", "")
        if needs_dimension and not (
            is_number(size) and 1 <= float(size) <= MOST_ROWS and float(size) % 1 == 0
        ):
            raise InputError(
                f"Its DIMENSION is {size or 'missing'}; a TSPLIB file needs one from 1 to {MOST_ROWS:,}."
            )
        self.n = int(float(size)) if needs_dimension else 0

    @property
    def labels(self) -> list[str]:
        return [str(node) for node in range(self._first, self.n + self._first)]

    def section(self, name: str) -> Numbers:
        if name not in self.sections:
            raise InputError(f"It has no {name}; the file may be cut off, or of another kind.")
        self._asked.add(name)
        start, stop = self.sections[name]
        return Numbers(self.text[start:stop], self.text.count("\n", 0, start) + 1)

    def finish(self) -> None:
        for name in sorted(self.sections.keys() - self._asked):
            line = self.text.count("\n", 0, self.sections[name][0]) + 1
            raise InputError(
                f"Line {line} starts a {name}, which this kind of problem cannot honour; remove it, or give --kind."
            )

    def _indices(self, numbers: Numbers, places: Array, n: int) -> Array:
        nodes = numbers.values[places] - self._first
        if len(bad := places[~((nodes >= 0) & (nodes < n) & (nodes == np.rint(nodes)))]):
            raise InputError(
                f"Line {numbers.line(bad[0])} names the node {numbers.values[bad[0]]}; "
                f"nodes run from {self._first} to {n - 1 + self._first}."
            )
        return nodes.astype(np.int64)

    def nodes(self, name: str, n: int) -> Array:
        """A section that lists nodes up to a -1, as indices."""
        numbers = self.section(name)
        return self._indices(numbers, np.arange([*_ends(numbers), numbers.left][0]), n)

    def _pairs(self, name: str) -> Array:
        numbers = self.section(name)
        if len(ends := _ends(numbers)) and ends[0] + len(ends) < numbers.left:
            raise InputError(
                f"Line {numbers.line(ends[0])} ends the {name} with -1, but nodes follow; mend it."
            )
        if len(nodes := self.nodes(name, self.n)) % 2:
            raise InputError(f"Its {name} ends with half an edge; list nodes in pairs.")
        return nodes.reshape(-1, 2)

    def _edges(self) -> Array:
        """The edges of a graph that is not complete."""
        form = self.fields.get("EDGE_DATA_FORMAT", "missing")
        if form == "EDGE_LIST":
            return self._pairs("EDGE_DATA_SECTION")
        if form != "ADJ_LIST":
            raise InputError(f"Its EDGE_DATA_FORMAT is {form}; give EDGE_LIST or ADJ_LIST.")
        numbers = self.section("EDGE_DATA_SECTION")
        places = np.flatnonzero(numbers.values != -1)
        nodes, opens = self._indices(numbers, places, self.n), np.diff(places, prepend=-2) > 1
        return np.column_stack([nodes[opens][np.cumsum(opens) - 1], nodes])[~opens]

    def matrix(self, repeats_dimension: bool = False) -> Array:
        n, form = self.n, self.fields.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
        refuse_large_matrix(self.n)
        numbers = self.section("EDGE_WEIGHT_SECTION")
        if repeats_dimension and numbers.left and numbers.values[0] == n:
            numbers.take((1,), "the dimension")
        if form == "FULL_MATRIX":
            matrix = numbers.take((n, n), "the EDGE_WEIGHT_SECTION")
        elif form in _TRIANGLES:
            upper, diagonal = _TRIANGLES[form]
            values = numbers.take((n * (n - 1) // 2 + n * diagonal,), "the EDGE_WEIGHT_SECTION")
            half = np.tri(n, k=diagonal - 1, dtype=bool)
            half = half.T if upper else half
            matrix = np.zeros((n, n), values.dtype)
            matrix[half] = matrix.T[half] = values
        else:
            raise InputError(
                f"The EDGE_WEIGHT_FORMAT {form} is unknown; use FULL_MATRIX or {', '.join(_TRIANGLES)}."
            )
        numbers.finish()
        return matrix

    def _points(self, metric: str) -> Array:
        numbers = self.section("NODE_COORD_SECTION")
        width = 4 if metric.endswith("3D") or metric.startswith("XRAY") else 3
        rows = numbers.take((self.n, width), "the NODE_COORD_SECTION")
        numbers.finish()
        order = np.argsort(rows[:, 0], kind="stable")
        self._first = 0 if rows[order[0], 0] == 0 else 1
        if len(bad := np.flatnonzero(rows[order, 0] != np.arange(self.n) + self._first)):
            row = order[bad[0]]
            raise InputError(
                f"Line {numbers.line(row * width)} has node {rows[row, 0]:g}; number them 1 to {self.n}, once each."
            )
        if metric == "GEO" and len(far := np.flatnonzero((np.abs(rows[:, 1:]) > (91, 361)).any(axis=1))):
            self._doubt(
                f"Line {numbers.line(far[0] * width)} has latitude {rows[far[0], 1]:g} and longitude "
                f"{rows[far[0], 2]:g}, which look like plane coordinates; if so, write EUC_2D in place of GEO."
            )
        return rows[order, 1:]

    def _only_along_edges(self, matrix: Array, directed: bool) -> Array:
        tails, heads = self._edges().T
        given = np.zeros(matrix.shape, bool)
        given[tails, heads] = True
        return np.where(given if directed else given | given.T, matrix, np.inf)

    def distances(self) -> Adjacent:
        """The costs, with the fixed edges required, and those that an EDGE_DATA_SECTION lacks forbidden."""
        if not (metric := self.fields.get("EDGE_WEIGHT_TYPE")):
            raise InputError("Its EDGE_WEIGHT_TYPE is missing; give one, such as EUC_2D or EXPLICIT.")
        directed, sparse = self.fields.get("TYPE") == "ATSP", "EDGE_DATA_SECTION" in self.sections
        points = None if metric == "EXPLICIT" else self._points(metric)
        fixed = self._pairs("FIXED_EDGES_SECTION").tolist() if "FIXED_EDGES_SECTION" in self.sections else []
        if points is not None and not sparse and not (directed and fixed):
            return Adjacent.from_points(points, metric, together=fixed)
        refuse_large_matrix(self.n)
        matrix = self.matrix() if points is None else Adjacent.from_points(points, metric).matrix
        if sparse:
            matrix = self._only_along_edges(matrix, directed)
        if directed and fixed:  # A fixed arc has a direction.
            matrix = matrix.astype(np.float64)
            matrix[tuple(np.transpose(fixed)[::-1])] = np.inf
        return Adjacent(matrix, together=fixed)

    def term(self) -> Adjacent:
        """The whole of a TSP or ATSP file."""
        if (kind := self.fields.get("TYPE", "TSP")) not in ("TSP", "ATSP"):
            other = {"SOP": "sop", "CVRP": "vrp", "VRPTW": "vrp", "OP": "orienteering"}.get(kind)
            raise InputError(
                f"Its TYPE is {kind}, not TSP or ATSP; "
                + (f"use --kind {other}." if other else "that is not supported.")
            )
        for limit in _LIMITS:
            if self.fields.get(limit, "1") not in ("", "0", "1"):
                raise InputError(
                    f"It sets {limit}, which a single tour cannot honour; remove it, or give --kind."
                )
        term = self.distances()
        self.finish()
        return term
