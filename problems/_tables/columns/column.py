"""A column's cells with their type and unit, whatever the column is for."""

import re
from collections import Counter
from functools import cached_property
from typing import NamedTuple

from meanopt.problems._tables.cells.moments import clock_in, date_in
from meanopt.problems._tables.cells.numerals import is_numeric
from meanopt.problems._tables.cells.units import LENGTH, MASS, TIME, hours_minutes, seconds_in
from meanopt.problems._tables.cells.words import split_name

# CLOCK is h:mm, a time of day or a duration. SPAN is a duration of several parts, as in 1h 30m.
NUMBER, SPAN, CLOCK, DATE, TEXT, EMPTY = "number", "span", "clock", "date", "text", "empty"
NOTHING = frozenset(("", "-", "--", "–", "—", "n/a", "na", "none", "null", "nat", "nan"))
SAMPLE = 200  # Different values that settle a column's type. Every cell is checked if the column is used.

_NOT_PLAIN = re.compile(r"(?m)^(?!-?\d+(?:[.,]\d+)?$).", re.A)
_SUFFIXED = re.compile(r"(.*\d) ?([^\W\d]+|°)\.?")
_SUFFIXES = {*TIME, *LENGTH, *MASS, "°"}


class Figures(NamedTuple):
    """The cells that are numbers, perhaps with a unit."""

    rows: list[int]
    numbers: list[str]
    suffixes: dict[int, str]  # By row.


def is_nothing(cell: str) -> bool:
    return len(cell) < 5 and cell.lower() in NOTHING


def _figure(cell: str) -> tuple[str, str] | None:
    if is_numeric(cell):
        return cell, ""
    found = _SUFFIXED.fullmatch(cell[:80].lower())
    return (found[1], found[2]) if found and found[2] in _SUFFIXES and is_numeric(found[1]) else None


def type_of(cell: str) -> str:
    if _figure(cell):
        return NUMBER
    if not any(map(str.isdigit, cell)):
        return TEXT
    if hours_minutes(cell) is not None or clock_in(cell) is not None:
        return CLOCK
    return SPAN if seconds_in(cell) is not None else DATE if date_in(cell) else TEXT


class Column:
    """The cells under one name. `words` are the name's, and `bracket` what it or a row of units adds."""

    def __init__(self, index: int, name: str, rows: list[list[str]], unit: str = "") -> None:
        self.index, self.name, self._rows = index, name, rows
        self.words, self.bracket = split_name(name)
        self.bracket = self.bracket or split_name(f"unit ({unit.strip('([')}")[1]

    @cached_property
    def cells(self) -> list[str]:
        return [row[self.index] for row in self._rows]

    @cached_property
    def sample(self) -> list[str]:
        """It does not depend on the order of the rows, or on how often a value repeats."""
        distinct = sorted(cell for cell in set(self.cells) if not is_nothing(cell))
        return distinct[:: len(distinct) // SAMPLE + 1]

    @cached_property
    def type(self) -> str:
        counts = Counter(map(type_of, self.sample))
        if 2 * counts[TEXT] > len(self.sample):
            return TEXT
        return next((kind for kind in (DATE, CLOCK, SPAN, NUMBER) if counts[kind]), EMPTY)

    @cached_property
    def figures(self) -> Figures:
        cells = self.cells
        if not _NOT_PLAIN.search(joined := "\n".join(cells)) and joined.count("\n") < len(cells):
            return Figures([row for row, cell in enumerate(cells) if cell], list(filter(None, cells)), {})
        found = {row: figure for row, cell in enumerate(cells) if (figure := _figure(cell))}
        suffixes = {row: suffix for row, (_, suffix) in found.items() if suffix}
        return Figures(list(found), [number for number, _ in found.values()], suffixes)

    def unit(self, units: dict[str, str]) -> str | None:
        """Which of these units the name gives: in brackets, as its last word, or spelled out as its first."""
        inside = [word for word in re.findall(r"[^\W\d]+", self.bracket) if word in units]
        if inside and not re.search(r"[:/.-]\w", self.bracket):
            return units[inside[-1]]
        first, last = (self.words or ("",))[0], (self.words or ("",))[-1]
        if last in units and len(self.words) + len(last) > 2:
            return units[last]
        return units.get(first) if len(first) > 3 and len(self.words) > 1 and first[-1] in "sn" else None

    @property
    def mass(self) -> str:
        """The unit of mass that the cells carry, if any."""
        figure = _figure(self.sample[0]) if self.sample else None
        return figure[1] if figure and figure[1] in MASS else ""
