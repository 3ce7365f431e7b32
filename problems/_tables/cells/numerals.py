"""Numbers as people write them in cells: decimal commas, thousands separators, typographic signs."""

import contextlib
import re
import unicodedata
from collections.abc import Callable

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import convert, narrowed
from meanopt.problems._inputs import Array
from meanopt.problems._tables.cells.grid import SPACES, Typed


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SIGNS = str.maketrans({"−": "-", "–": "-", "∞": "inf"})


def _reading(cell: str, mark: str) -> float | None:
    if isinstance(cell, Typed):
        return float(cell)
    if not cell.isascii() and not any(unicodedata.category(c) == "No" for c in cell):  # Not 2² or 1½.
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if len(cell) > 400 or not _PATTERNS[mark].fullmatch(cell):
        return None
    return float(re.sub("[ '’,]" if mark == "." else "[ '’.]", "", cell).replace(",", "."))


def is_numeric(cell: str) -> bool:
    return _reading(cell, ".") is not None or _reading(cell, ",") is not None


def _settle(
    cells: list[str],
    readings: dict[str, dict[str, float | None]],
    delimiter: str | None,
    where: Callable[[int], str],
) -> str:
    """The decimal mark that the cells prove, or an error where they leave a value in doubt."""
    points, commas = readings["."], readings[","]
    needs_point = next((cell for cell in points if commas[cell] is None), None)
    needs_comma = next((cell for cell in points if points[cell] is None), None)
    if needs_point is not None and needs_comma is not None:
        raise InputError(
            f"{where(cells.index(needs_comma))} has {needs_comma!r}, but {where(cells.index(needs_point)).lower()} has "
            f"{needs_point!r}; write all numbers with the same decimal mark."
        )
    if needs_point is not None or needs_comma is not None:
        return "," if needs_comma is not None else "."
    doubtful = [cell for cell in points if points[cell] != commas[cell]]
    # 1.250 is taken as written, unless the file looks European or its other numbers are whole.
    grouped = delimiter == ";" or (delimiter != "," and any(map(str.isdigit, points)))
    for cell in doubtful:
        if "," in cell or grouped:
            raise InputError(
                f"{where(cells.index(cell))} has {cell!r}, which may mean {points[cell]:g} or {commas[cell]:g}; "
                "name the decimal mark with --decimal . or --decimal ,"
            )
    return "."


def parse(
    cells: list[str], decimal: str | None, delimiter: str | None, where: Callable[[int], str]
) -> tuple[Array, str]:
    """The cells' values, and their decimal mark. `where` describes the place of a cell."""
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark {decimal!r} is unknown; give . or ,")
    joined = "".join(cells)
    if "_" not in joined and (
        "." not in joined or decimal == "." or (not decimal and delimiter in (",", SPACES))
    ):
        with contextlib.suppress(ValueError):
            if not np.isnan(values := convert(cells)).any():
                return narrowed(values), decimal or "."
    texts = dict.fromkeys(cell for cell in cells if not isinstance(cell, Typed))
    readings = {mark: {cell: _reading(cell, mark) for cell in texts} for mark in decimal or ".,"}
    for cell in texts:
        if all(reading[cell] is None for reading in readings.values()):
            found = f"has {cell[:40]!r}, which is not a number" if cell else "is empty"
            raise InputError(f"{where(cells.index(cell))} {found}; put a plain number there.")
    mark = decimal or _settle(cells, readings, delimiter, where)
    return narrowed(np.array([float(c) if isinstance(c, Typed) else readings[mark][c] for c in cells])), mark
