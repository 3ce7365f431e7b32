"""Reads the costs between items from any file that can give them."""

from typing import Any, NamedTuple

import numpy as np

from meanopt import Adjacent, InputError
from meanopt.problems._formats.numbers import Matrix
from meanopt.problems._formats.tsplib import Tsplib, is_tsplib
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.cells.words import places_of
from meanopt.problems._tables.columns import layouts
from meanopt.problems._tables.columns.links import precedences_in
from meanopt.problems._tables.columns.roles import chosen_columns
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import STOPS
from meanopt.problems._tables.problems.companions import companion, holds_matrix, matrix_in
from meanopt.problems._tables.problems.legs import is_legs
from meanopt.problems._tables.problems.matrices import Wanted, bare_grid, is_spaced_triangle
from meanopt.problems._tables.problems.places import distances_in, question_other_times, ways_to_place


class Network(NamedTuple):
    term: Adjacent
    labels: list[str] | None
    table: Table | None = None  # A table of stops, whose other columns are still to be read.
    travel: Amounts | None = None  # Times beside the distances.


def read_matrix(source: InternalSource, wanted: Wanted) -> Matrix:
    notes = len(source.findings.notes)
    matrix = matrix_in(source, wanted)
    if source.findings.sheet is None or len(source.findings.notes) == notes:
        kind = "labelled" if matrix.labels else "bare"
        source.note(f"a {kind} matrix of {len(matrix.values)} items, from row to column")
    source.findings.places, source.findings.unit = matrix.places, matrix.unit
    return matrix


def _bare_points(source: InternalSource) -> Array | None:
    """Rows of x y, or of id x y."""
    if source.input.only_numbers:
        narrow = len(source.input.first_lines(1)[0].split()) in (2, 3) and not is_spaced_triangle(source)
    elif source.input.is_array:
        narrow = isinstance(source.input.given, np.ndarray) and source.input.given.shape[1:] == (2,)
    else:
        grid = None if holds_matrix(source) else source.input.grid
        top = None if grid is None or len(grid.rows[0]) > 3 else layouts.first_numeric_row(grid)
        narrow = grid is not None and top is not None and len(grid.rows) - top > len(grid.rows[0])
    rows = bare_grid(source) if narrow else None
    return rows if rows is not None and len(rows) > rows.shape[1] > 1 else None


def _without_a_header(source: InternalSource) -> Network:
    if (rows := _bare_points(source)) is None:
        matrix = read_matrix(source, Wanted())
        return Network(Adjacent(matrix.values), matrix.labels)
    if rows.shape[1] == 3 and not (np.diff(rows[:, 0]) == 1).all():
        raise InputError(
            "Its rows of three numbers do not begin with a running number; add a header such as id,x,y or "
            "from,to,cost."
        )
    term = Adjacent.from_points(rows[:, -2:], source.option("metric") or "euclidean")
    source.note(f"{len(rows)} bare points, {term.metric} distances")
    if term.metric == "great-circle":
        source.findings.places, source.findings.unit = term.points, "km"
    return Network(term, [f"{name:.15g}" for name in rows[:, 0].tolist()] if rows.shape[1] == 3 else None)


def has_header(source: InternalSource) -> bool:
    """Whether it is a table with named columns, and not a matrix or bare numbers."""
    if source.input.only_numbers or holds_matrix(source):
        return False
    return any(chosen_columns(source).values()) or not layouts.is_matrix(source.input.grid)


def _travel(source: InternalSource, names: list[str] | None, n: int) -> Amounts | None:
    """The matrix of --travel, in the order of the stops."""
    if (found := companion(source, "travel", Wanted(timed=True))) is None:
        return None
    matrix, name = found
    rows: list[Any] = places_of(list(map(str, matrix.labels)), names) if matrix.labels and names else [None]
    if None not in rows:
        return Amounts(matrix.values[np.ix_(rows, rows)], matrix.unit)
    counted = [str(label) for label in matrix.labels or ()] in (
        [str(k + at) for k in range(n)] for at in (0, 1)
    )
    if matrix.labels and not (matrix.served or counted):
        lacking = (
            f"has no row for the stop {names[rows.index(None)]!r}"
            if names
            else "has labels, unlike the stops"
        )
        raise InputError(f"{name} {lacking}; name the stops alike in both.")
    if len(matrix.values) != n:
        raise InputError(
            f"{name} has {len(matrix.values)} rows for {n} stops; give one for each, or label them."
        )
    return Amounts(matrix.values, matrix.unit)


def priced_by(source: InternalSource, network: Network) -> Network:
    """The network with the matrix of --travel as its costs."""
    if network.travel is None:
        return network
    source.findings.unit = network.travel.unit
    source.note("the travel matrix is the cost")
    return network._replace(term=Adjacent(network.travel.values), travel=None)


def network_in(source: InternalSource) -> Network:
    """TSPLIB, a matrix, legs, or points with or without a header."""
    if is_tsplib(source):
        file = Tsplib(source)
        network = Network(file.term(), file.labels)
        source.note(f"TSPLIB, {file.n} nodes, {file.fields['EDGE_WEIGHT_TYPE']}")
    elif not has_header(source) or is_legs(source):
        network = _without_a_header(source)
    else:
        table = Table(source, STOPS)
        travel = _travel(source, table.names, len(table))
        if travel is None or ways_to_place(table):
            return Network(distances_in(table), table.labels, table, travel)
        return priced_by(source, Network(None, table.labels, table, travel))  # type: ignore[arg-type]
    return network._replace(travel=_travel(source, network.labels, network.term.n))


def read_route(
    source: InternalSource, ordered: bool = True
) -> tuple[Adjacent, list[str] | None, list[tuple[int, int]]]:
    """The costs and labels of a route without times. If it may be `ordered`, also which stops come before which."""
    term, labels, table, _ = priced_by(source, network_in(source))
    pairs = precedences_in(table) if table is not None and ordered else []
    if table is not None:
        question_other_times(table)
        table.finish("")
    return term, labels, pairs
