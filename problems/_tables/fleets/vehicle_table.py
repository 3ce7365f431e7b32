"""Reads the table of --vehicles, which has a row for each vehicle or for each type."""

import contextlib
import copy
import datetime as dt
import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import MOST_LANES
from meanopt.problems._source.option_tables import errors_of, option_source, pass_findings_on
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, MASS, SIZES, TIME, TIME_NAMES, Amounts
from meanopt.problems._tables.cells.words import fold_label, split_name
from meanopt.problems._tables.columns import marks
from meanopt.problems._tables.columns.column import (
    CLOCK,
    DATE,
    DURATION,
    EMPTY,
    NUMBER,
    TEXT,
    Column,
    is_blank,
)
from meanopt.problems._tables.columns.durations import durations_in
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.columns.vehicle_vocabulary import VEHICLES
from meanopt.problems._tables.fleets.depots import DepotRows, MatrixRows
from meanopt.problems._tables.fleets.loads import Capacity
from meanopt.problems._tables.fleets.measures import may_be_capacity, measure_in
from meanopt.problems._tables.problems.coordinates import coordinate_roles, plain_points
from meanopt.problems._tables.problems.windows import has_several_windows, has_windows, read_windows

ANYWHERE = -1  # The end of a vehicle whose route ends at its last stop.
_OPEN_ENDS = ("anywhere", "open", "last stop", "no return")
_UNLIMITED = ("unlimited", "any", "inf")
_MONEY = re.compile(r"[$€£₹]? ?(\d+(?:[.,]\d\d?)?) ?[$€£₹]?")
_MAY_LIMIT = re.compile(
    r"\b(max|min|limit|cost|rate|price|break|lunch|time|hours?|shift|start|end|speed|availab)"
)
# These show a speed that is not in a length by the hour.
_OTHER_SPEED_WORDS = frozenset(["s", "sec", "second", "min", "minute", "mps", "knots", "kn"])


def _money_in(cell: str) -> float | None:
    match = _MONEY.fullmatch(cell)
    return float(match[1].replace(",", ".")) if match else None


class VehicleTable:
    """The table of vehicles. Read their `ends` first, their `fields` once the unit of time is known, and then `finish`.

    Attributes:
        main: The source of the stops.
        table: The rows, with the roles of `VEHICLES`.
        names: What each row's vehicles are called.
    """

    def __init__(self, main: InternalSource) -> None:
        self.main = main
        options = {name: main.options.given.get(name) for name in ("now", "dates", "unit")}
        self._file = option_source(main, "vehicles", options)
        with self.errors():
            self.table = table = Table(self._file, VEHICLES)
            self.names = table.labels or [
                f"{'Type' if table.has('count') else 'Vehicle'} {k + 1}" for k in range(len(table))
            ]

    @contextlib.contextmanager
    def errors(self) -> Iterator[None]:
        with errors_of("vehicles", self._file):
            yield

    def ask(self, question: str) -> None:
        self.main.findings.ask(f"In the vehicles, {self._file.name}: {question}")

    @cached_property
    def idle(self) -> set[int]:
        """The rows that stay out of the plan, as they are not available or their count is 0."""
        with self.errors():
            return {row for row, count in enumerate(self._available_counts) if count == 0}

    def _column_of_places(self, role: str, stops: DepotRows | MatrixRows) -> Column | None:
        """The role's column. A column of depots' names is the depot whatever its header, and a second is the end."""
        if column := self.table.take(role):
            return column
        for column in self.table.unused(TEXT):
            if not self.table.is_claimed(column) and all(map(stops.is_depot, column.sample)):
                self.table.used[column.index] = role
                return column
        return None

    def _places(
        self, role: str, axes: tuple[str, ...] | None, stops: DepotRows | MatrixRows
    ) -> list[int | None]:
        """Each vehicle's depot or end, as a row of the stops. One with coordinates of its own may be a new row."""
        table, column = self.table, self._column_of_places(role, stops)
        points = None if axes is None else plain_points(table, axes)
        in_degrees = axes is not None and not axes[0].endswith("x")
        places: list[int | None] = []
        for row, name in enumerate(self.names):
            cell = "" if column is None or is_blank(column.cells[row]) else column.cells[row]
            if role == "end" and fold_label(cell) in _OPEN_ENDS:
                places.append(ANYWHERE)
            elif points is not None and not np.isnan(points[row]).all():
                if np.isnan(points[row]).any():
                    raise InputError(
                        f"{table.describe_line(row).capitalize()} has one coordinate; add the other."
                    )
                is_shared = (points == points[row]).all(axis=1).sum() > 1
                title = cell or (
                    role.title() if is_shared else f"{name} {'start' if role == 'depot' else role}"
                )
                places.append(
                    stops.at(
                        tuple(points[row].tolist()), in_degrees, title, table.describe_line(row).capitalize()
                    )
                )
            else:
                places.append(stops.find(cell) if cell else None)
                if column and cell and places[-1] is None:
                    table.refuse(
                        row,
                        column,
                        "the name of a stop",
                        "add a row for it there, or give its coordinates here",
                    )
        return places

    def ends(self, stops: DepotRows | MatrixRows) -> tuple[list[int | None], list[int | None]]:
        """Each vehicle's depot and its end, or `None` where the table has none."""
        end_axes = (
            axes for axes in (("end lat", "end lon"), ("end x", "end y")) if all(map(self.table.has, axes))
        )
        with self.errors():
            depots = self._places("depot", next(iter(coordinate_roles(self.table)), None), stops)
            return depots, self._places("end", next(end_axes, None), stops)

    @property
    def needs_times(self) -> bool:
        """Whether the vehicles have limits or costs for which it matters how long a route takes."""
        return has_windows(self.table) or any(map(self.table.has, ("longest day", "hourly cost")))

    @property
    def needs_lengths(self) -> bool:
        return any(map(self.table.has, ("budget", "distance cost")))

    def _amounts(self, column: Column, units: dict[str, str] | None = None, **reading: Any) -> Amounts:
        """A column's numbers, none of them negative, with `inf` for a blank."""
        amounts = self.table.amounts(column, units, blank=math.inf, **reading)
        if len(negative := np.flatnonzero(amounts.values < 0)):
            self.table.refuse(int(negative[0]), column, "0 or more", "mend it")
        return amounts

    def capacities(self) -> list[Capacity]:
        found = []
        for column in self.table.unused(NUMBER):
            if may_be_capacity(column) and not any(
                column in self.table.candidates(role) for role in VEHICLES if role != "name"
            ):
                self.table.used[column.index] = "capacity"
                with self.errors():
                    amounts = self._amounts(column, MASS)
                if len(blanks := np.flatnonzero(np.isinf(amounts.values))):
                    self._file.findings.notice(
                        f"{self.table.where(blanks[0], column)} has no number, and so no limit."
                    )
                measure = measure_in(column)
                measure = measure._replace(unit=amounts.unit or measure.unit)
                found.append(
                    Capacity(column.name, measure, _as_list(amounts.values), f"the vehicles' {column.name!r}")
                )
        return found

    def _yes_or_no(self, role: str, yes: frozenset[str], no: frozenset[str]) -> list[bool]:
        """Each row's answer in a role's column. A blank is a yes, and without the column all are."""
        if (column := self.table.take(role)) is None:
            return [True] * len(self.table)
        for row, cell in enumerate(column.cells):
            if not (is_blank(cell) or marks.is_marked(cell, yes | no)):
                self.table.refuse(
                    row, column, "clearly a yes or a no", "write one of those, or delete the column"
                )
        return [not marks.is_marked(cell, no) for cell in column.cells]

    @cached_property
    def _available_counts(self) -> list[int | None]:
        available = self._yes_or_no("available", marks.AVAILABLE, marks.UNAVAILABLE)
        counts = [count if is_there else 0 for count, is_there in zip(self._counts(), available, strict=True)]
        if set(counts) == {0}:
            raise InputError("No vehicle is available, or every count is 0; give at least one.")
        return counts

    def _counts(self) -> list[int | None]:
        if (column := self.table.take("count")) is None:
            return [1] * len(self.table)
        counts = self.table.amounts(
            column, blank=1, parse_other=lambda cell: math.inf if fold_label(cell) in _UNLIMITED else None
        ).values.tolist()
        for row, count in enumerate(counts):
            if count != math.inf and (count % 1 or not 0 <= count <= MOST_LANES):
                self.table.refuse(
                    row, column, f"a whole number up to {MOST_LANES:,}", "give how many there are"
                )
        return [None if count == math.inf else int(count) for count in counts]

    def _length_unit(self, column: Column, unit: str | None) -> float:
        """How many of a column's unit of length make one of the distances' unit."""
        distances = self.main.findings.unit
        if distances in TIME_NAMES:
            raise InputError(
                f"The column {column.name!r} goes by distance, but only travel times are known; give the stops "
                "coordinates, or a matrix of distances."
            )
        return SIZES[distances] / SIZES[unit] if unit and distances in LENGTH else 1

    def _by_length(self, role: str) -> list[Any] | None:
        """The limits, speeds or rates in a role's column, in the unit of the distances."""
        if (column := self.table.take(role)) is None:
            return None
        words = [*column.words, *split_name(column.bracket)[0]]
        unit = next((LENGTH[word] for word in reversed(words) if word in LENGTH and word != "in"), None)
        if role == "distance cost":
            return _as_list(
                self._amounts(column, parse_other=_money_in).values * self._length_unit(column, unit)
            )
        amounts = self._amounts(column, LENGTH)
        unit = amounts.unit or unit
        if role == "speed":
            if other := _OTHER_SPEED_WORDS.intersection(words):
                raise InputError(f"The column {column.name!r} has the unit {min(other)!r}; give km/h or mph.")
            unit = "miles" if "mph" in words else unit or "km"
        return _as_list(amounts.values / self._length_unit(column, unit))

    def _plain_numbers(self, role: str) -> list[Any] | None:
        column = self.table.take(role)
        return None if column is None else _as_list(self._amounts(column).values)

    def _money(self, role: str) -> list[Any] | None:
        if (column := self.table.take(role)) is None:
            return None
        is_by_minute = role == "hourly cost" and any(TIME.get(word) == "minutes" for word in column.words)
        return _as_list(self._amounts(column, parse_other=_money_in).values * (60 if is_by_minute else 1))

    def _longest_days(self, unit: str | None) -> list[Any] | None:
        if (column := self.table.take("longest day")) is None:
            return None
        if column.unit(TIME) in ("days", "shifts") and not column.bracket:  # That is what is limited.
            column = copy.copy(column)
            column.words, column.bracket = (), "hours" if "hours" in column.words else ""
        amounts = durations_in(self.table, column, blank=math.inf)
        own_unit = amounts.unit
        needs_unit = unit is not None or self.table.has("speed") or "speed" in self.main.options.given
        if own_unit is None and needs_unit and "unit" not in self._file.options.given:
            self.ask(
                f"The column {column.name!r} has no unit; name it in the header, as in '{column.name} (h)'."
            )
        days = _as_list(amounts.values)
        return (
            days
            if own_unit is None
            else [day and dt.timedelta(seconds=day * SIZES[own_unit]) for day in days]
        )

    def fields(self, unit: str | None) -> tuple[list[dict[str, Any]], str | None]:
        """For each row, the fields of its `Vehicle` but for places, loads and skills. Then the plan's unit of time."""
        table = self.table
        with self.errors():
            if has_several_windows(table):
                raise InputError(
                    "A vehicle has several shifts; give one for each, and a break for all with --hours."
                )
            timing = Timing(table, None, takes_hours=False)
            timing.unit = unit or timing.unit
            earliest, latest = read_windows(table, timing)
            by_field = {
                "name": self.names,
                "count": self._available_counts,
                "no_return": [not returns for returns in self._yes_or_no("returns", marks.YES, marks.NO)],
                "most_stops": self._plain_numbers("most stops"),
                "earliest": _as_list(earliest),
                "latest": _as_list(latest),
                "longest_day": self._longest_days(timing.unit),
                "budget": self._by_length("budget"),
                "speed": self._by_length("speed"),
                "distance_cost": self._by_length("distance cost"),
                "fixed_cost": self._money("fixed cost"),
                "hourly_cost": self._money("hourly cost"),
            }
        given = {field: values for field, values in by_field.items() if values is not None}
        rows = [dict(zip(given, values, strict=True)) for values in zip(*given.values(), strict=True)]
        return [
            {field: value for field, value in row.items() if value is not None or field == "count"}
            for row in rows
        ], timing.unit

    def finish(self) -> None:
        """Question the columns that may limit a vehicle and were not read, and say how the table was read."""
        table, findings = self.table, self.main.findings
        for column in table.unused(NUMBER, CLOCK, DURATION, DATE, TEXT):
            is_known = any(
                claim.column is column and claim.fit <= Fit.VAGUE
                for role in VEHICLES
                if role not in ("name", "skills")
                for claim in table.claims.get(role, ())
            )
            if (
                is_known
                or column.type == CLOCK
                or (column.type != TEXT and _MAY_LIMIT.search(" ".join(column.words)))
            ):
                doubt = f"The column {column.name!r} may change the plan"
                if self.main.options.kind_given:
                    self._file.findings.notice(f"{doubt}, but is not used.")
                else:
                    self.ask(
                        f"{doubt}, but was not understood; rename it, as to capacity, shift start, longest day (h), "
                        "fixed cost or cost per km, or delete it, or give --kind vrp to plan without it."
                    )
        with self.errors(), self._file.input.formulas_checked():
            self._file.findings.spare_columns = {column.index for column in table.unused(EMPTY, TEXT)}
        table.note_columns("")
        findings.unused_columns += self._file.findings.unused_columns
        pass_findings_on(self.main, "vehicles", self._file)


def _as_list(values: Any) -> Any:
    """Numbers as a list, with `None` for `inf`, and whole ones as integers. Anything but an array stays as it is."""
    if not isinstance(values, np.ndarray):
        return values
    return [None if value == math.inf else value if value % 1 else int(value) for value in values.tolist()]
