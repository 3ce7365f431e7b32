"""Reads and writes TSPLIB's tour files, which list one order of nodes, counted from 1."""

import os
from collections.abc import Iterable
from pathlib import Path

from meanopt import InputError
from meanopt.problems._atomic import write_atomically
from meanopt.problems._formats.numbers import MOST_ROWS
from meanopt.problems._formats.tsplib import Tsplib
from meanopt.problems._source.source import InternalSource


def tour_in(source: InternalSource) -> list[int]:
    """The tour of a file, as indices from 0."""
    return Tsplib(source, needs_dimension=False).nodes("TOUR_SECTION", MOST_ROWS).tolist()


def read_tour(path: str | os.PathLike[str]) -> list[int]:
    """Read a TSPLIB tour file. Its nodes count from 1, and the indices returned from 0."""
    source = InternalSource(path)
    try:
        return tour_in(source)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def write_tour(path: str | os.PathLike[str], order: Iterable[int]) -> None:
    """Write an order of indices as a TSPLIB tour file, atomically."""
    nodes = [str(int(item) + 1) for item in order]
    name = " ".join(Path(path).name.split())  # A line break in it would end the field.
    lines = [
        f"NAME : {name}",
        "TYPE : TOUR",
        f"DIMENSION : {len(nodes)}",
        "TOUR_SECTION",
        *nodes,
        "-1",
        "EOF",
        "",
    ]
    write_atomically(path, "\n".join(lines).encode("utf-8", "replace"))
