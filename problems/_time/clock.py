"""Turns dates, clock times and durations into numbers of one unit from the start of a plan, and back."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._time.week import DAY, WEEK, Week

Moment = datetime | date | time | np.datetime64 | str
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY, "weeks": WEEK}
_SHORT = {"seconds": "s sec", "minutes": "m min", "hours": "h hr", "days": "d", "weeks": "w wk"}
_UNITS = {
    spelling: unit
    for unit, short in _SHORT.items()
    for word in (unit[:-1], *short.split())
    for spelling in (word, f"{word}s" if len(word) > 1 else word)
}
_ISO_DATE, _CLOCK_TIME = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"\d\d?:\d\d(:\d\d)?")
_SOME_MONDAY = date(2001, 1, 1)  # Carries clock times that have no date.


def unit_named(word: str) -> str | None:
    """The key of `SECONDS` that a word such as `h`, `hrs` or `Hour` stands for."""
    return _UNITS.get(str(word).strip().lower())


def _from_text(text: str) -> Any:
    """An ISO date or a clock time. Other text stays as it is."""
    word = text.strip()
    try:
        if _ISO_DATE.match(word):
            return (date if _ISO_DATE.fullmatch(word) else datetime).fromisoformat(word)
        if _CLOCK_TIME.fullmatch(word):
            return time(*map(int, word.split(":")))  # type: ignore[arg-type]
    except ValueError:
        pass
    return text


def _plain(value: Any) -> Any:
    """NumPy's and pandas's times as Python's own, and their blanks as `None`."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        whole_day = value.dtype == "M8[D]"
        return value.astype(value.dtype if whole_day else f"{value.dtype.char}8[us]").item()
    if type(value).__name__ in ("NaTType", "NAType"):
        return None
    if hasattr(value, "to_pydatetime"):
        return value.to_pydatetime(warn=False)
    return _from_text(value) if isinstance(value, str) else value


def _is_network(values: Any) -> bool:
    """A graph or a sparse matrix, which holds plain numbers and is no array."""
    return hasattr(values, "edges") or hasattr(values, "tocoo")


def _cells(values: Any) -> Any:
    """An array of Python's own objects, or `None` where there are only numbers."""
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if values is None or kind in "biuf" or _is_network(values):
        return None
    try:
        array = np.asarray(values)
    except ValueError:
        return None  # Ragged rows, which the caller names.
    if array.dtype.kind in "biuf":
        return None
    if array.dtype.kind not in "mM" or isinstance(values, list | tuple):
        array = np.array(values, dtype=object)
    cells = np.array([_plain(value) for value in array.flat], dtype=object).reshape(array.shape)
    # pandas has no type for dates, so a column that is all midnights holds dates.
    moments = [cell for cell in cells.flat if isinstance(cell, datetime)]
    if kind == "M" and array.ndim and moments and not any(moment.time() != time() for moment in moments):
        return np.array([cell and cell.date() for cell in cells.flat], dtype=object).reshape(cells.shape)
    return cells


def _has_amounts(values: Any, cells: Any) -> bool:
    """Whether there is a plain number whose meaning depends on the unit."""
    if cells is not None:
        return any(
            isinstance(cell, int | float | np.number) and 0 < math.fabs(cell) < math.inf
            for cell in cells.flat
        )
    if _is_network(values):
        return True
    try:
        numbers = np.asarray(0 if values is None else values, np.float64)
    except ValueError:
        return False
    return bool((np.isfinite(numbers) & (numbers != 0)).any())


def _like(values: Any, cells: Any, numbers: list[Any]) -> Any:
    """The numbers in the shape of `values`, with its pandas labels."""
    numbers = [int(x) if isinstance(x, float) and abs(x) < 2**53 and x % 1 == 0 else x for x in numbers]
    plain = all(isinstance(number, int | float | np.number) for number in numbers)
    array = np.array(numbers, None if plain else object).reshape(cells.shape)
    return type(values)(array, *values.axes) if hasattr(values, "iloc") else array


def _start(now: Any) -> date | time | None:
    if now is not None and not isinstance(start := _plain(now), date | time):
        raise InputError(f"now is {now!r}; give a moment, such as 2027-03-04T08:00, 2027-03-04 or 08:00.")
    return None if now is None else start


class Clock:
    """The time of one problem. It looks at all the durations and moments first, to see what kind they are.

    Attributes:
        unit: A key of `SECONDS`, or `None` if the numbers have no known unit.
        style: How moments are shown: `"numbers"`, `"clock"` or `"dates"`.
        week: The working hours, if work pauses.
        origin: The moment that is 0.
        guessed: Whether the present was taken as the start, for want of `now`.
    """

    def __init__(
        self,
        durations: Iterable[Any] = (),
        moments: Iterable[Any] = (),
        now: Moment | None = None,
        hours: str | None = None,
        unit: str | None = None,
        *,
        needs_unit: bool = False,
    ) -> None:
        spans, times = ([(values, _cells(values)) for values in given] for given in (durations, moments))
        marks = [cell for _, cells in times if cells is not None for cell in cells.flat]
        start, self.week = _start(now), None if hours is None else Week(hours)
        dated = any(isinstance(mark, date) for mark in marks)
        clocked = any(isinstance(mark, time) for mark in marks)
        if dated or (not clocked and (isinstance(start, date) or self.week)):
            self.style = "dates"
        elif clocked or start is not None or any(isinstance(mark, timedelta) for mark in marks):
            self.style = "clock"
        else:
            self.style = "numbers"
        zones = (mark.tzinfo for mark in (start, *marks) if isinstance(mark, datetime) and mark.tzinfo)
        self.zone: tzinfo | None = next(zones, None)
        self.guessed = self.style == "dates" and start is None
        self.origin = self._origin(start)
        self._midnight = datetime.combine(self.origin.date(), time(), self.zone)
        self._spans_from = self._midnight if clocked or isinstance(start, time) else self.origin
        self._zero = self._second(self.origin)
        needs_unit |= self.style != "numbers" or any(
            isinstance(cell, timedelta | time)
            for _, cells in spans
            if cells is not None
            for cell in cells.flat
        )
        if unit is None and needs_unit and any(_has_amounts(*pair) for pair in spans + times):
            raise InputError(
                "Some times are plain numbers, and their unit is not known; name it, as with --unit hours or "
                'unit="minutes".'
            )
        self.unit = "minutes" if unit is None and needs_unit else None if unit is None else unit_named(unit)
        if unit is not None and self.unit is None:
            raise InputError(f"The unit {unit!r} is unknown; choose one of {', '.join(SECONDS)}.")
        self.seconds = self._seconds_in_unit()

    def _origin(self, start: date | time | None) -> datetime:
        if isinstance(start, date):
            return self._local(start if isinstance(start, datetime) else datetime.combine(start, time()))
        if self.style != "dates":
            day = _SOME_MONDAY + timedelta(self.week.first_day if self.week else 0)
            return datetime.combine(day, start or time(), self.zone)
        present = datetime.now(self.zone).replace(second=0, microsecond=0)
        return present if start is None else datetime.combine(present.date(), start, self.zone)

    def _seconds_in_unit(self) -> int:
        """Under working hours, a day is a working day and a week a working week."""
        if self.week is None or self.unit not in ("days", "weeks"):
            return SECONDS[self.unit or "seconds"]
        if self.unit == "weeks":
            return self.week.total
        if self.week.day is None:
            raise InputError(
                "The unit is days, but the working days differ in length; give the times in hours."
            )
        return self.week.day

    def _local(self, moment: datetime) -> datetime:
        return moment.astimezone(self.zone) if moment.tzinfo else moment.replace(tzinfo=self.zone)

    def _second(self, moment: datetime) -> float:
        """Working hours follow the clock on the wall. Without them, a change to summer time takes no time."""
        if self.week:
            return self.week.worked(moment.replace(tzinfo=None))
        return (moment.replace(tzinfo=self.zone or UTC) - datetime(2001, 1, 1, tzinfo=UTC)).total_seconds()

    def number(self, mark: Any, closing: bool = False) -> Any:
        """A moment as a number. A date alone is the end of that day if it is `closing`, else its start."""
        if isinstance(mark, datetime):
            moment = self._local(mark)
        elif isinstance(mark, date):
            moment = datetime.combine(mark, time.max if mark == date.max else time(), self.zone)
            moment += timedelta(closing and mark < date.max)
        elif isinstance(mark, time):
            moment = datetime.combine(self.origin.date(), mark, self.zone)
        elif isinstance(mark, timedelta):
            moment = self._spans_from + mark
        else:
            return mark
        return (self._second(moment) - self._zero) / self.seconds

    def moments(self, values: Any, closing: bool = False) -> Any:
        """Numbers in the shape of `values`. A blank is `inf` if they are `closing`, and else 0."""
        if (cells := _cells(values)) is None:
            return values
        blank = math.inf if closing else 0
        numbers = [blank if c is None or c != c else self.number(c, closing) for c in cells.flat]
        return _like(values, cells, numbers)

    def durations(self, values: Any) -> Any:
        """Numbers in the shape of `values`. Blanks stay, and `1:30` as a clock time is 90 minutes."""
        if (cells := _cells(values)) is None:
            return values
        spans = (
            datetime.combine(date.min, c) - datetime.min if isinstance(c, time) else c for c in cells.flat
        )
        numbers = [c.total_seconds() / self.seconds if isinstance(c, timedelta) else c for c in spans]
        return _like(values, cells, numbers)

    def moment(self, number: float, ending: bool = False) -> datetime:
        """The moment of a number. Between two shifts, what is `ending` ends with the first."""
        seconds = round(number * self.seconds, 3 if self.seconds == 1 else 0)
        try:
            if self.week:
                moment = self.week.moment(round(self._zero + seconds, 3), ending and number != 0)
                return moment.replace(tzinfo=self.zone)
            if self.zone is None:
                return self.origin + timedelta(seconds=seconds)
            return (self.origin.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(self.zone)
        except OverflowError:
            raise InputError(
                f"{number:g} {self.unit} from the start is beyond the calendar; check the unit of the times."
            ) from None

    def shown(self, number: float, ending: bool = False) -> Any:
        """A number as the input had its moments: a `datetime`, a `timedelta` from midnight, or itself."""
        if self.style == "numbers":
            return number
        if math.isinf(number):
            return None
        moment = self.moment(number, ending)
        return moment if self.style == "dates" else moment - self._midnight

    def spoken(self, value: datetime | timedelta, seconds: bool) -> str:
        """A shown moment for people. From a start at 0:00, clock times run on as a stopwatch does."""
        text = moment_text(value, seconds)
        if isinstance(value, datetime):
            return f"{datetime.fromisoformat(text):%a} {text}"
        hours, _, rest = text.partition(":")
        days, hour = divmod(int(hours), 24)
        return f"{hour:02}:{rest} +{days}d" if days > 0 and self.origin != self._midnight else text


def moment_text(value: datetime | timedelta, seconds: bool = False) -> str:
    """`2027-03-04 08:00` or `08:00`, to the nearest minute. A clock time on the next day goes on from 24:00."""
    step = 1 if seconds else 60
    if isinstance(value, datetime):
        return (value + timedelta(seconds=step / 2)).strftime("%Y-%m-%d %H:%M" + ":%S" * seconds)
    whole = int(abs(value.total_seconds()) / step + 0.5) * step
    text = f"{'-' * (value < timedelta())}{whole // 3600:02}:{whole // 60 % 60:02}"
    return f"{text}:{whole % 60:02}" if seconds else text
