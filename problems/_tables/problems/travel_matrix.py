"""Matches the matrix of --travel to the stops: by their names, or else by position."""

from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.cells.words import places_of
from meanopt.problems._tables.columns.layouts import counts_up
from meanopt.problems._tables.problems.matrices import Wanted
from meanopt.problems._tables.problems.option_matrices import read_option_matrix


def read_travel(source: InternalSource, names: list[str] | None, stop_count: int) -> Amounts | None:
    """The matrix of --travel, if there is one, in the order of the stops that have these `names`."""
    if (travel := read_option_matrix(source, "travel", Wanted(timed=True))) is None:
        return None
    matrix, file_name = travel
    labels = [str(label) for label in matrix.labels or ()]
    rows: list[Any] = places_of(labels, names or [])
    if rows and None not in rows:
        return Amounts(matrix.values[np.ix_(rows, rows)], matrix.unit)
    # A routing server's labels are streets, and running numbers say no more than the position does.
    if labels and not matrix.served and not (len(labels) == stop_count and counts_up(labels)):
        fault = (
            f"has no row for the stop {names[rows.index(None)]!r}"
            if names
            else "has labels, unlike the stops"
        )
        raise InputError(f"{file_name} {fault}; name the stops alike in both.")
    if len(matrix.values) != stop_count:
        raise InputError(
            f"{file_name} has {len(matrix.values)} rows for {stop_count} stops; give one for each, or label them."
        )
    return Amounts(matrix.values, matrix.unit)
