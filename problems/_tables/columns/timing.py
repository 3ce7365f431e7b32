"""The times of one table: their common unit, their dates, and when the plan starts."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import narrowed
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells import moments
from meanopt.problems._tables.cells.grid import Stamp
from meanopt.problems._tables.cells.units import SIZES, TIME, Amounts, seconds_in, time_unit
from meanopt.problems._tables.columns.column import CLOCK, DATE, NUMBER, SPAN, Column, is_nothing
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._time.week import Week

_ORDERS = {"dmy": True, "mdy": False}  # Whether the day comes first.
_FAR = 1000  # A due time this many times the whole work away is hardly a time.
_SEASONS = 1100  # Days. Serial dates that spread wider than this are more likely plain times.


def durations_in(table: Table, column: Column, blank: float | None = None) -> Amounts:
    """In the unit of the column's name or cells. h:mm gives minutes."""
    if column.type not in (CLOCK, SPAN):
        return table.amounts(column, TIME, blank)
    named, short = column.unit(TIME), bool(re.fullmatch(r"m+:s+", column.bracket))
    own = named or next((TIME.get(suffix) for suffix in column.figures.suffixes.values()), None)
    size = SIZES[own or "minutes"]
    for row, cell in enumerate(column.cells):
        if named in ("minutes", "seconds") and cell.count(":") == 1 and not isinstance(cell, Stamp):
            table.refuse(row, column, "clearly h:mm or m:ss", "write (h:mm) or (m:ss) in the header")
    if not own and (bare := np.flatnonzero(np.nan_to_num(table.figures(column)))).size:
        table.refuse(int(bare[0]), column, "given a unit, as others are", "write it as h:mm")

    def other(cell: str) -> float | None:
        seconds = seconds_in(f"0:{cell:0>5}" if short and cell.count(":") == 1 else cell)
        return None if seconds is None else seconds / size

    found = table.amounts(column, TIME, blank, other)
    values = narrowed(np.round(Amounts(found.values, own or "minutes").to("minutes"), 9))
    if column.type == CLOCK and np.isfinite(values).all():
        table.values[column.index] = [dt.timedelta(minutes=value) for value in values.tolist()]
    return Amounts(values, "minutes", implied=True)


class Units:
    """Brings durations into one unit: that of --unit, or else of the `main` ones, which is then the cost's too."""

    def __init__(self, source: InternalSource, main: Amounts | None, pauses: bool = True) -> None:
        self.source, given = source, source.option("unit")
        self.unit = time_unit(given) if given is not None else main.unit if main else None
        self._implied = given is None and main is not None and main.implied
        self._has_main = main is not None
        self._others: dict[str, str] = {}  # Where `main` has no unit: the other units, and whose they are.
        self.hours = source.option("hours") if pauses else None

    def _sizes(self) -> dict[str, float]:
        """Under working hours, a day is a working day."""
        if self.hours is None:
            return SIZES
        week = Week(self.hours)
        return SIZES | {"days": week.day or math.nan, "weeks": week.total}

    def convert(self, amounts: Amounts, name: str) -> Array:
        if amounts.unit is None and self._implied and np.nan_to_num(amounts.values, posinf=0).any():
            raise InputError(
                f"The numbers of {name} have no unit, beside times in h:mm; name it, as with --unit hours."
            )
        if self.unit is None and amounts.unit is not None:
            if not self._has_main:
                self.unit = amounts.unit
            elif self._others.setdefault(amounts.unit, name) and (len(self._others) > 1 or amounts.implied):
                raise InputError(
                    f"The durations have no unit, but {name} has one; name theirs, as with --unit hours."
                )
        return amounts.to(self.unit, self._sizes())

    @property
    def _day_first(self) -> bool | None:
        if (given := self.source.option("dates")) is not None and str(given).lower() not in _ORDERS:
            raise InputError(f"dates is {given!r}; give dmy or mdy.")
        return _ORDERS.get(str(given).lower())

    @cached_property
    def now(self) -> Any:
        if not isinstance(now := self.source.option("now"), str):
            return now
        if (date := moments.date_in(now.strip())) is not None:
            return moments.moment_of(now, date, self._day_first, "--now")
        if (time := moments.clock_in(now.strip())) is None:
            raise InputError(f"now is {now!r}; give a moment, such as 2027-03-04T08:00, 2027-03-04 or 08:00.")
        return time

    def options(self) -> dict[str, Any]:
        """The arguments `now`, `unit` and perhaps `hours`, once all the times have been read."""
        self.source.option("dates")
        for other, name in self._others.items():
            self.source.note(f"took the durations to be in {other}, like {name}")
        unit = None if self.unit is None or math.isnan(SIZES[self.unit]) else self.unit
        return {"now": self.now, "unit": unit} | ({} if self.hours is None else {"hours": self.hours})


class Timing(Units):
    """Reads a table's columns of durations and moments as the bundled classes take them."""

    def __init__(self, table: Table, main: Amounts | None, pauses: bool = True) -> None:
        super().__init__(table.source, main, pauses)
        self.table = table
        self._work = 0.0 if main is None else float(np.nan_to_num(self.convert(main, ""), posinf=0).sum())

    def durations(self, role: str, least: Fit = Fit.VAGUE) -> Array | None:
        """A blank is 0."""
        column = self.table.take(role, least)
        return (
            None if column is None else self.convert(durations_in(self.table, column, 0), repr(column.name))
        )

    @cached_property
    def _written(self) -> dict[str, moments.Written | None]:
        cells = {cell for column in self._date_columns for cell in column.cells}
        return {cell: moments.date_in(cell) for cell in cells}

    @cached_property
    def _date_columns(self) -> list[Column]:
        table = self.table
        claims = (
            claim
            for own in table.claims.values()
            for claim in own
            if claim.fit <= max(own[0].fit, Fit.QUALIFIED)
        )
        return [claim.column for claim in claims if claim.column.type == DATE and claim.fit <= Fit.VAGUE]

    @cached_property
    def _day_first(self) -> bool | None:
        if (given := super()._day_first) is not None:
            return given
        columns, n = self._date_columns, len(self.table)
        cells = enumerate(cell for column in columns for cell in column.cells)
        dates = ((cell, date, place) for place, cell in cells if (date := self._written[cell]))
        proved = moments.day_first(dates, lambda place: self.table.where(place % n, columns[place // n]))
        shown = {column.bracket[0] == "d" for column in columns if re.match(r"d+\Wm|m+\Wd", column.bracket)}
        return shown.pop() if proved is None and len(shown) == 1 else proved

    def _dates(self, column: Column) -> list[Any]:
        found: dict[str, Any] = {}
        for row, cell in enumerate(column.cells):
            if cell not in found and not is_nothing(cell):
                if (date := self._written[cell]) is None:
                    self.table.refuse(
                        row, column, "a date, as others are", "write it as 2027-03-04 or 2027-03-04 17:00"
                    )
                found[cell] = moments.moment_of(cell, date, self._day_first, self.table.where(row, column))
        if (
            found
            and "24:00" not in "".join(found)
            and all(isinstance(value, dt.datetime) and value.time() == dt.time() for value in found.values())
        ):
            if self.table.used[column.index] in ("due", "closes"):
                self.source.findings.doubt(
                    f"Every time in {column.name!r} is 0:00, the start of its day; for the end, give dates alone."
                )
        return [found.get(cell) for cell in column.cells]

    def clocks(self, column: Column, cells: Sequence[str]) -> list[Any]:
        """Times of day. From 24:00 on they are durations since midnight."""
        found: list[Any] = []
        for row, cell in enumerate(cells):
            if is_nothing(cell) or (time := moments.clock_in(cell)) is not None:
                found.append(None if is_nothing(cell) else time)
            elif (seconds := seconds_in(cell)) is None:
                self.table.refuse(row, column, "a time", "write it as 8:30, or as 2027-03-04 17:00")
            elif seconds >= 86400 or (isinstance(cell, Stamp) and "closes" not in self.table.shape):
                found.append(dt.timedelta(seconds=seconds))
            else:
                found.append((dt.datetime.min + dt.timedelta(seconds=seconds)).time())
        return found

    def _as_dates(self, column: Column, values: Array) -> list[Any] | None:
        """Numbers that are far beyond the end of the work may be dates. Those are never taken as times."""
        given = values[np.isfinite(values) & (values != 0)]
        if not len(given) or given.min() < 30_000:
            return None
        found, far = moments.dates_as_numbers(given.tolist()), given.min() > _FAR * self._work > 0
        serial = found is not None and given.max() < 1e5
        dated = "date" in column.words or isinstance(self.now, dt.date)
        if found is None or (serial and np.ptp(given) > _SEASONS):
            if not (far and np.ptp(given) and "closes" not in self.table.shape and given.min() >= 1e5):
                return None
        elif dated or (not serial and given.min() > 2 * self._work):
            self.source.findings.doubt(
                f"The numbers in {column.name!r} were taken as {found[0]}, from {found[1][given.min()]}."
            )
            return [found[1].get(value) for value in values.tolist()]
        raise InputError(
            f"The numbers in {column.name!r}, such as {given[0]:.15g}, look like {found[0] if found else 'dates'}. "
            "If they are, write them as 2027-03-04; if they are times, name their unit in the header, as in "
            f"'{column.name} (min)'."
        )

    def _numbers(self, column: Column, closing: bool) -> Any:
        amounts = durations_in(self.table, column, math.inf if closing else 0)
        if amounts.unit is None and (dates := self._as_dates(column, amounts.values)) is not None:
            return dates
        if amounts.unit in ("days", "weeks") and self.unit not in (None, amounts.unit):
            self.source.note(f"counted {column.name!r} in whole {amounts.unit} from the start")
        return self.convert(amounts, repr(column.name))

    def _day_and_time(self, role: str) -> list[Any] | None:
        """A date in one column, with its time of day in another."""
        fitting = [claim.column for claim in self.table.claims.get(role, ()) if claim.fit <= Fit.QUALIFIED]
        if sorted(column.type for column in fitting) != [CLOCK, DATE]:
            return None
        clock, day = sorted(fitting, key=lambda column: column.type)
        self.table.used |= {clock.index: role, day.index: role}
        pairs = zip(self._dates(day), self.clocks(clock, clock.cells), strict=True)
        return [dt.datetime.combine(d, t) if d and isinstance(t, dt.time) else d for d, t in pairs]

    def moments(self, role: str, closing: bool = False) -> Any:
        """An array of numbers in the unit, or a list of dates or clock times. A blank sets no limit."""
        if (found := self._day_and_time(role)) is None:
            if (column := self.table.take(role)) is None:
                return None
            if column.type in (NUMBER, SPAN):
                found = self._numbers(column, closing)
            else:
                found = self._dates(column) if column.type == DATE else self.clocks(column, column.cells)
            if isinstance(found, list):
                self.table.values[column.index] = found
        return found
