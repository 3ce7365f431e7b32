"""Numbers as people write them in cells: with decimal commas, thousands separators and typographic signs.

One cell may not show whether `1,250` is above a thousand, so many are read together and settle each other.
"""

import contextlib
import re
import unicodedata
from collections.abc import Callable

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import integers_if_whole, parse_words
from meanopt.problems._inputs import Array
from meanopt.problems._tables.cells.grid import SPACES, StoredNumber

_Readings = dict[str, float | None]  # Each cell's value under one decimal mark, or `None` if it has none.


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands_mark} '’]\d{{3}})+"
    mantissa = rf"(?:{whole})(?:[{decimal_mark}]\d*)?|[{decimal_mark}]\d+"
    return re.compile(rf"[+-]?(?:(?:{mantissa})(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A)


# Both are by decimal mark.
_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_THOUSANDS_SEPARATOR = {".": re.compile("[ '’,]"), ",": re.compile("[ '’.]")}

_TYPOGRAPHIC_SIGNS = str.maketrans({"−": "-", "–": "-", "∞": "inf"})
_LONGEST_NUMBER = 400  # Characters.


def _value(cell: str, decimal_mark: str) -> float | None:
    """The cell's number under this decimal mark, or `None` if it is not written so."""
    if isinstance(cell, StoredNumber):
        return float(cell)
    # Normalising would turn 2² into 22, so cells with such digits or with fractions are left to fail.
    if not cell.isascii() and not any(unicodedata.category(character) == "No" for character in cell):
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHIC_SIGNS)
    if len(cell) > _LONGEST_NUMBER or not _NUMBER[decimal_mark].fullmatch(cell):
        return None
    return float(_THOUSANDS_SEPARATOR[decimal_mark].sub("", cell).replace(",", "."))


def is_numeric(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return _value(cell, ".") is not None or _value(cell, ",") is not None


def _infer_decimal_mark(
    with_point: _Readings, with_comma: _Readings, delimiter: str | None, where: Callable[[str], str]
) -> str:
    """The decimal mark that the cells prove. It is an error if they prove both, or leave a value in doubt."""
    needs_point = next((cell for cell, value in with_comma.items() if value is None), None)
    needs_comma = next((cell for cell, value in with_point.items() if value is None), None)
    if needs_point is not None and needs_comma is not None:
        raise InputError(
            f"{where(needs_comma)} has {needs_comma!r}, but {where(needs_point).lower()} has "
            f"{needs_point!r}; write all numbers with the same decimal mark."
        )
    if needs_comma is not None:
        return ","
    if needs_point is not None:
        return "."
    # 1.250 is taken as written, unless the file looks European or its other numbers are whole.
    points_may_group = delimiter == ";" or (delimiter != "," and any(map(str.isdigit, with_point)))
    for cell in with_point:
        if with_point[cell] != with_comma[cell] and ("," in cell or points_may_group):
            raise InputError(
                f"{where(cell)} has {cell!r}, which may mean {with_point[cell]:g} or {with_comma[cell]:g}; "
                "name the decimal mark with --decimal . or --decimal ,"
            )
    return "."


def _parse_plain(cells: list[str], decimal: str | None, delimiter: str | None) -> Array | None:
    """The fast path: the values if Python reads every cell, and no point can be a thousands separator."""
    joined = "".join(cells)
    point_is_decimal = decimal == "." or (not decimal and delimiter in (",", SPACES))
    if "_" not in joined and ("." not in joined or point_is_decimal):  # Python would read 1_000.
        with contextlib.suppress(ValueError):
            if not np.isnan(values := parse_words(cells)).any():
                return integers_if_whole(values)
    return None


def parse(
    cells: list[str], decimal: str | None, delimiter: str | None, where: Callable[[int], str]
) -> tuple[Array, str]:
    """The values of cells that must all be numbers, and the decimal mark that they use.

    `decimal` is the mark that the user named, if any, and the file's `delimiter` hints at it otherwise.
    `where` gives the line and column for an index of `cells`, for messages.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark {decimal!r} is unknown; give . or ,")
    if (values := _parse_plain(cells, decimal, delimiter)) is not None:
        return values, decimal or "."

    def where_first(cell: str) -> str:
        return where(cells.index(cell))

    texts = dict.fromkeys(cell for cell in cells if not isinstance(cell, StoredNumber))
    readings = {mark: {cell: _value(cell, mark) for cell in texts} for mark in decimal or ".,"}
    for cell in texts:
        if all(reading[cell] is None for reading in readings.values()):
            fault = f"has {cell[:40]!r}, which is not a number" if cell else "is empty"
            raise InputError(f"{where_first(cell)} {fault}; put a plain number there.")
    mark = decimal or _infer_decimal_mark(readings["."], readings[","], delimiter, where_first)
    numbers = [float(cell) if isinstance(cell, StoredNumber) else readings[mark][cell] for cell in cells]
    return integers_if_whole(np.array(numbers)), mark
