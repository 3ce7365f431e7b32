"""Reads a table's columns of written dates, and the option `now`, with one order of day and month for all."""

import datetime as dt
import re
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

from meanopt import InputError
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.moments import (
    TimeOfDay,
    WrittenDate,
    clock_in,
    date_in,
    day_first,
    moment_of,
)
from meanopt.problems._tables.columns.column import DATE, Column, is_blank
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._time.offsets import refuse_ranges
from meanopt.problems._time.values import python_value

_IS_DAY_FIRST = {"dmy": True, "mdy": False}  # By the value of the option `dates`.
_DATE_FORMAT = re.compile(r"d+\Wm|m+\Wd")  # A format that a header gives in brackets, as in (dd/mm/yyyy).
_YEAR_FIRST = re.compile(r"y+\Wm")  # Under such a header, 27-03-04 is not the 27th.


def day_first_by_option(source: InternalSource) -> bool | None:
    """What the option `dates` says, if it is given."""
    if (option := source.option("dates")) is None:
        return None
    if str(option).lower() not in _IS_DAY_FIRST:
        raise InputError(f"dates is {option!r}; give dmy or mdy.")
    return _IS_DAY_FIRST[str(option).lower()]


def offsets_of(times: Mapping[str, TimeOfDay | None]) -> dict[str, dt.timedelta]:
    """Of the times in these cells, the offsets from UTC of those that have one."""
    return {cell: time.zone.utcoffset(None) for cell, time in times.items() if time and time.zone}


def now_of(source: InternalSource, is_day_first: Callable[[], bool | None] | None = None) -> Any:
    """The option `now`. As text it may be written in any way that a cell may.

    If the text is a date, `is_day_first` is called for the order of day and month. By default the option `dates`
    gives that.
    """
    now = source.option("now")
    if not isinstance(now, str):
        return now
    if (date := date_in(now.strip())) is not None:
        is_day_first = is_day_first or partial(day_first_by_option, source)
        offsets = offsets_of({now: date.time})
        # A start is never a range, so its own offset is passed as a known one. Only an impossible zone is refused.
        refuse_ranges(offsets, offsets.values(), lambda text: "--now")
        return moment_of(now, date, is_day_first(), "--now")
    if (time := clock_in(now.strip())) is None:
        raise InputError(f"now is {now!r}; give a moment, such as 2027-03-04T08:00, 2027-03-04 or 08:00.")
    return time


class Dates:
    """The written dates of one table. A date such as 25/03/2027 in one column settles 04/03/2027 in another."""

    def __init__(self, table: Table) -> None:
        self._table = table

    @cached_property
    def _columns(self) -> list[Column]:
        """The columns of dates that may be used. One that plays no part in the plan must not decide its dates."""
        columns = []
        for claims in self._table.claims.values():
            for claim in claims:
                is_best_or_clear = claim.fit <= max(claims[0].fit, Fit.QUALIFIED)
                may_be_used = is_best_or_clear and claim.fit <= Fit.VAGUE
                if may_be_used and claim.column.type == DATE:
                    columns.append(claim.column)
        return columns

    @cached_property
    def _parts(self) -> dict[str, WrittenDate | None]:
        """Each different cell of those columns, taken apart once."""
        cells = {cell for column in self._columns for cell in column.cells}
        return {cell: date_in(cell) for cell in cells}

    @cached_property
    def _is_day_first(self) -> bool | None:
        """By the option `dates`, or else by the dates themselves, or else by a format in the header."""
        if (by_option := day_first_by_option(self._table.source)) is not None:
            return by_option

        def where(index: int) -> str:
            column, row = divmod(index, len(self._table))
            return self._table.where(row, self._columns[column])

        cells = (cell for column in self._columns for cell in column.cells)
        dates = ((cell, date, index) for index, cell in enumerate(cells) if (date := self._parts[cell]))
        if (by_dates := day_first(dates, where)) is not None:
            return by_dates
        formats = [column.bracket for column in self._columns if _DATE_FORMAT.match(column.bracket)]
        by_headers = {date_format.startswith("d") for date_format in formats}
        return by_headers.pop() if len(by_headers) == 1 else None

    @cached_property
    def now(self) -> Any:
        """The option `now`, with day and month in the table's order."""
        return now_of(self._table.source, lambda: self._is_day_first)

    def refuse_ranges(self, column: Column, offsets: dict[str, dt.timedelta]) -> None:
        """Refuse a cell of the column whose offset may be the end of a range, unless `now` has a like one."""
        now = python_value(self.now) if offsets else None
        known_offsets = [now.utcoffset()] if isinstance(now, dt.datetime) else []
        refuse_ranges(
            offsets, known_offsets, lambda cell: self._table.where(column.cells.index(cell), column)
        )

    def read(self, column: Column) -> list[Any]:
        """A `date` or a `datetime` for each cell of a column that has a role, and `None` for a blank."""
        table = self._table
        by_cell: dict[str, dt.date] = {}
        for row, cell in enumerate(column.cells):
            if cell in by_cell or is_blank(cell):
                continue
            if (date := self._parts.get(cell) or date_in(cell)) is None:
                table.refuse(
                    row, column, "a date, as others are", "write it as 2027-03-04 or 2027-03-04 17:00"
                )
            if not date.order_known and _YEAR_FIRST.match(column.bracket) and not re.search(r"\d{4}", cell):
                table.refuse(row, column, "a date with a full year", "write it as 2027-03-04")
            by_cell[cell] = moment_of(cell, date, self._is_day_first, table.where(row, column))
        times = {cell: date.time for cell in by_cell if (date := self._parts[cell])}
        self.refuse_ranges(column, offsets_of(times))
        return [by_cell.get(cell) for cell in column.cells]
