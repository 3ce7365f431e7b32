"""Parses JSON within limits, and finds a table or a matrix in it.

A table is a list of records or of rows. A matrix is nested lists, alone or under a known key, as in the answer of
OSRM's table service. The limits on size and depth serve XML too.
"""

import json
import re
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.foreign import refuse_known_json
from meanopt.problems._formats.matrix import Matrix, refuse_large_matrix
from meanopt.problems._formats.numbers import integers_if_whole
from meanopt.problems._inputs import Array

MOST_DEPTH = 64  # The limit on levels of nesting.
MOST_CHARACTERS = 128 * 2**20  # The limit on a text's length. Parsed, it takes ten times the memory.
_MOST_KEYS = 1000  # The limit on different keys among the records of a table.

_JSON_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[\]{"]|(?:-?[\d.]+|null)\s*,))')
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?')
_OSRM_UNITS = {"durations": "seconds", "distances": "m"}
# Of those that a document has, the first here is read by default.
_MATRIX_KEYS = (*_OSRM_UNITS, "matrix", "distance_matrix", "time_matrix", "times", "costs")
_LABEL_KEYS = ("labels", "names")
# The other keys in a routing server's answer. "code" is its status, which is "Ok" on success.
_SERVER_KEYS = (
    "code",
    "message",
    "data_version",
    "sources",
    "destinations",
    "fallback_speed_cells",
    "metadata",
)
_KNOWN_KEYS = {*_MATRIX_KEYS, *_LABEL_KEYS, *_SERVER_KEYS, "name", "comment"}
_CELL_TYPES = {int, float, type(None)}


def is_json(text: str) -> bool:
    """Whether the text begins as a JSON object or list does. A header such as [job],[due] does not."""
    return bool(_JSON_START.match(text))


def refuse_large_document(text: str, format_name: str) -> None:
    """Raise an error if the text is over the limit. `format_name` is, for example, "XML"."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"It holds over {MOST_CHARACTERS >> 20} MiB of {format_name}, which is the limit; use CSV."
        )


def too_deep_error(format_name: str) -> InputError:
    """The error for a document in this format that is nested beyond the limit."""
    return InputError(
        f"Its {format_name} is nested deeper than {MOST_DEPTH} levels, which is the limit; flatten it."
    )


def _depth(text: str) -> int:
    """How deep the brackets outside strings are nested. Parsing would recurse that deep."""
    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _JSON_STRING.sub("", text)).encode(), np.uint8)
    return np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)


def parse(text: str) -> Any:
    """The document as Python values. One that is too large, invalid or in a format that we do not read is an error."""
    refuse_large_document(text, "JSON")
    if _depth(text) > MOST_DEPTH:
        raise too_deep_error("JSON")
    try:
        document = json.loads(text)
    except ValueError as error:
        if str(error).startswith("Extra data") and re.search(r"\}\s*\n\s*\{", text):
            raise InputError(
                "It is JSON Lines, which meanopt does not read; put the records in a list."
            ) from None
        raise InputError(f"It is not valid JSON ({error}); mend it, or save it again.") from None
    if isinstance(document, dict):
        refuse_known_json(document)  # Formats that are recognised by their keys, but not supported.
    return document


def records(objects: list[dict[str, Any]]) -> list[list[Any]]:
    """The objects as a table: a header of all their keys, then a row for each. A list becomes one cell."""

    def cell(value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    keys = list(dict.fromkeys(key for record in objects for key in record))
    if len(keys) > _MOST_KEYS:
        raise InputError(f"Its records have {len(keys):,} different keys; the limit is {_MOST_KEYS:,}.")
    return [keys, *([cell(record.get(key)) for key in keys] for record in objects)]


def rows_in(document: Any) -> tuple[list[list[Any]], bool]:
    """The table in a list of records or of rows, perhaps under a single key, and whether it was records.

    If it was, the table's first row is a header of their keys.
    """
    if isinstance(document, dict) and len(document) == 1:
        (document,) = document.values()
    if isinstance(document, list) and all(isinstance(row, dict) for row in document):
        return records(document), True
    if isinstance(document, list) and all(isinstance(row, list) for row in document):
        return document, False
    raise InputError(
        "Its JSON is of no known shape; give a matrix as nested lists, a routing server's table, GeoJSON, "
        "or a list with an object for each item."
    )


def _is_list_of_lists(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def holds_matrix(document: Any) -> bool:
    """Whether `matrix_in` should read it. Nested lists that are not square, or have labels, are read as a table."""
    if isinstance(document, dict):
        return "code" in document or any(_is_list_of_lists(document.get(key)) for key in _MATRIX_KEYS)
    return (
        _is_list_of_lists(document)
        and all(len(row) == len(document) for row in document)
        and not any(isinstance(cell, str) for cell in document[0])
    )


def _square_array(rows: list[list[Any]], missing_value: float) -> Array:
    refuse_large_matrix(len(rows))
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(
                f"Row {i} of its matrix has {len(row)} values for {len(rows)} rows; give a square one, "
                "with every place as a source and as a destination."
            )
        if not set(map(type, row)) <= _CELL_TYPES:
            j = next(j for j, cell in enumerate(row) if type(cell) not in _CELL_TYPES)
            raise InputError(f"Row {i}, column {j} has {str(row[j])[:40]!r}; put a number there, or null.")
    try:
        return integers_if_whole(
            np.array([[missing_value if cell is None else cell for cell in row] for row in rows], float)
        )
    except OverflowError:
        raise InputError("Its matrix has a number that is too large; write null to forbid a step.") from None


def _waypoint_fields(document: dict[str, Any], side: str, field: str) -> list[Any]:
    """One field of each waypoint in the list "sources" or "destinations", with `None` where it is missing."""
    if not isinstance(waypoints := document.get(side), list):
        return []
    return [waypoint.get(field) if isinstance(waypoint, dict) else None for waypoint in waypoints]


def _labels(document: dict[str, Any], n: int) -> list[str] | None:
    """The labels that the document lists, or else its waypoints' street names if all are given and differ."""
    for key in _LABEL_KEYS:
        if key in document:
            if not isinstance(document[key], list) or len(document[key]) != n:
                raise InputError(f"Its {key} are not a list of {n}; give one for each row.")
            return list(map(str, document[key]))
    names = [name for name in _waypoint_fields(document, "sources", "name") if name and isinstance(name, str)]
    return names if len(names) == len(set(names)) == n else None


def _is_location(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(type(angle) in (int, float) and abs(angle) <= 360 for angle in value)
    )


def _waypoint_coordinates(document: dict[str, Any], n: int) -> Array | None:
    """The latitude and longitude of each of the n waypoints, if all have them. OSRM writes the longitude first."""
    sources = _waypoint_fields(document, "sources", "location")
    destinations = _waypoint_fields(document, "destinations", "location")
    if sources and destinations and sources != destinations:
        raise InputError("Its sources and destinations differ; ask for a table between the same places.")
    return (
        np.array(sources, float)[:, ::-1] if len(sources) == n and all(map(_is_location, sources)) else None
    )


def matrix_in(document: Any, key: str | None, missing_value: float) -> Matrix:
    """Read the document's matrix. `key` chooses among several, by default the durations.

    Each null becomes `missing_value`.
    """
    if isinstance(document, list):
        return Matrix(_square_array(document, missing_value))
    if document.get("code", "Ok") != "Ok":
        raise InputError(f"The routing server answered {str(document['code'])[:40]!r}; mend the request.")
    matrix_keys = [name for name in _MATRIX_KEYS if _is_list_of_lists(document.get(name))]
    if not matrix_keys or key not in (None, *matrix_keys):
        raise InputError(
            f"It has no matrix named {key or 'durations'!r}; it has {', '.join(list(document)[:12])}."
        )
    if unknown_keys := document.keys() - _KNOWN_KEYS:
        raise InputError(f"Its key {min(unknown_keys)!r} is unknown, and may be a constraint; remove it.")
    key = key or matrix_keys[0]
    values = _square_array(document[key], missing_value)
    from_server = "code" in document or "sources" in document
    unit = _OSRM_UNITS.get(key) if from_server else None
    n = len(values)
    return Matrix(values, _labels(document, n), unit, from_server, _waypoint_coordinates(document, n))
