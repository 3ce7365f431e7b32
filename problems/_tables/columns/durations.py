"""Reads a table's columns of durations, and brings all the durations of a problem into one unit."""

import datetime as dt
import math
import re
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import integers_if_whole
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.grid import StoredTime
from meanopt.problems._tables.cells.units import SIZES, TIME, Amounts, seconds_in, time_unit
from meanopt.problems._tables.columns.column import CLOCK, DURATION, Column
from meanopt.problems._tables.columns.dates import now_of
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._time.week import Week

_MINUTES_SECONDS = re.compile(r"m+:s+")  # The format that a header may give in brackets, as in (mm:ss).
_DECIMALS = 9  # Rounding to this many removes the float error of converting there and back.


def without_float_error(products: Array) -> Array:
    """The results of a multiplication, rounded just enough that whole ones become integers."""
    return integers_if_whole(np.round(products, _DECIMALS))


def unit_sizes(source: InternalSource) -> dict[str, float]:
    """The size of each unit. Under the option `hours`, a day is a working day and a week a working week."""
    hours = source.options.given.get("hours")
    if (week := source.findings.week or (None if hours is None else Week(hours))) is None:
        return SIZES
    return SIZES | {"days": week.day or math.nan, "weeks": week.total}


def seconds_under_header(cell: str, bracket: str, sizes: dict[str, float]) -> float | None:
    """Like `seconds_in`, but 1:30 is 90 seconds if the header has m:ss in its `bracket`."""
    is_minutes_seconds = cell.count(":") == 1 and _MINUTES_SECONDS.fullmatch(bracket)
    return seconds_in(f"0:{cell:0>5}" if is_minutes_seconds else cell, sizes)


def _refuse_unclear_cells(table: Table, column: Column, number_unit: str | None) -> None:
    """Refuse 1:30 under a header in minutes or seconds, and a plain number for which there is no `number_unit`."""
    if column.unit(TIME) in ("minutes", "seconds"):
        for row, cell in enumerate(column.cells):
            if cell.count(":") == 1 and not isinstance(cell, StoredTime):
                table.refuse(row, column, "clearly h:mm or m:ss", "write (h:mm) or (m:ss) in the header")
    if number_unit is None:
        rows_with_numbers = np.flatnonzero(np.nan_to_num(table.numbers_in(column)))
        if rows_with_numbers.size:
            table.refuse(int(rows_with_numbers[0]), column, "given a unit, as others are", "write it as h:mm")


def _compound_durations(
    table: Table, column: Column, blank: float | None, sizes: dict[str, float]
) -> Amounts:
    """The minutes in a column that has cells such as 1:30 or 1h 30m, perhaps among numbers."""
    number_unit = column.common_unit(TIME)
    _refuse_unclear_cells(table, column, number_unit)
    unit = number_unit or "minutes"

    def read_compound(cell: str) -> float | None:
        seconds = seconds_under_header(cell, column.bracket, sizes)
        if seconds is None and seconds_in(cell) is not None:
            row = column.cells.index(cell)
            table.refuse(row, column, "clear, as the working days differ in length", "give it in hours")
        return None if seconds is None else seconds / sizes[unit]

    values = table.amounts(column, TIME, blank, read_compound, sizes).values
    amounts = Amounts(values, unit)
    minutes = without_float_error(amounts.to("minutes", sizes))
    if column.type == CLOCK and np.isfinite(minutes).all():
        table.values[column.index] = [dt.timedelta(minutes=value) for value in minutes.tolist()]
    return Amounts(minutes, "minutes", implied=True)


def durations_in(table: Table, column: Column, blank: float | None = None) -> Amounts:
    """A column's durations, in the unit of its header or its cells, and in minutes for h:mm.

    An empty cell has the value `blank`, or is an error if that is `None`.
    """
    sizes = unit_sizes(table.source)
    if column.type in (CLOCK, DURATION):
        return _compound_durations(table, column, blank, sizes)
    return table.amounts(column, TIME, blank, sizes=sizes)


class Units:
    """Brings a problem's durations into one unit, which is also that of its cost.

    Args:
        source: The input, whose option `unit` decides if it is given.
        main: The durations whose unit decides otherwise, such as the processing times. `None` if there are none.
        takes_hours: Whether this kind of problem takes working hours.

    Attributes:
        unit: The common unit, or `None` while none is known.
    """

    def __init__(self, source: InternalSource, main: Amounts | None, takes_hours: bool = True) -> None:
        self.source = source
        self.unit = None if main is None else main.unit
        self._unit_is_implied = main is not None and main.implied
        if (option := source.option("unit")) is not None:
            self.unit = time_unit(option)
            self._unit_is_implied = False
        self._has_main = main is not None
        # If `main` has no unit, it borrows that of the other durations. This maps each such unit to the first
        # column or file that had it.
        self._borrowed_units: dict[str, str] = {}
        self._hours = source.option("hours") if takes_hours else None

    def convert(self, amounts: Amounts, name: str) -> Array:
        """The values in the common unit. `name` is what messages call them."""
        if amounts.unit is None and self._unit_is_implied and np.nan_to_num(amounts.values, posinf=0).any():
            raise InputError(
                f"The numbers of {name} have no unit, beside h:mm or mixed units; name it, as with --unit hours."
            )
        if self.unit is None and amounts.unit is not None:
            if self._has_main:
                self._borrowed_units.setdefault(amounts.unit, name)
                if len(self._borrowed_units) > 1 or amounts.implied:
                    raise InputError(
                        f"The durations have no unit, but {name} has one; name theirs, as with --unit hours."
                    )
            else:
                self.unit = amounts.unit
        return amounts.to(self.unit, unit_sizes(self.source))

    def _now(self) -> Any:
        return now_of(self.source)

    def options(self) -> dict[str, Any]:
        """The problem's arguments `now`, `unit` and perhaps `hours`. Call it once all the times have been read."""
        self.source.option("dates")  # It is no error to give it for a table that turns out not to need it.
        for unit, name in self._borrowed_units.items():
            self.source.note(f"took the durations to be in {unit}, like {name}")
        has_fixed_size = self.unit is not None and not math.isnan(SIZES[self.unit])
        arguments = {"now": self._now(), "unit": self.unit if has_fixed_size else None}
        if self._hours is not None:
            arguments["hours"] = self._hours
        return arguments
