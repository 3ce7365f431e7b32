"""Reads working hours, such as `Mon-Thu 7-12, 13-16; Fri 7-12`, into a list of shifts."""

import re
from typing import NamedTuple

from meanopt import InputError

# In seconds.
HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY
_NOON = 12 * HOUR

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TO = r"\s*(?:-|–|—|\bto\b)\s*"
_TIME = r"(\d{1,2})(?:[:.]([0-5]\d))?\s*([ap]m)?"
# The text is a series of ranges, each of times (8-12) or of days (mon-fri, or just mon).
_TIME_RANGE = re.compile(rf"[\s,;:]*{_TIME}{_TO}{_TIME}[\s,;]*")
_DAY_RANGE = re.compile(rf"[\s,;:]*([a-z]+)(?:{_TO}([a-z]+))?[\s,;]*")


class Shift(NamedTuple):
    """A stretch of work, in seconds on the wall clock. In a week, they count from Monday 0:00."""

    start: int
    end: int


class _WrittenTime(NamedTuple):
    """One end of a range of times, as it was written."""

    hour: str
    minute: str | None
    half: str | None  # "am" or "pm".

    def seconds(self) -> int:
        """Since midnight. Raises ValueError if the clock has no such time."""
        hour = int(self.hour)
        if self.half:
            if hour > 12:
                raise ValueError
            hour = hour % 12 + (12 if self.half == "pm" else 0)
        seconds = hour * HOUR + 60 * int(self.minute or 0)
        if seconds > DAY:
            raise ValueError
        return seconds


def _weekday(word: str) -> int:
    """The day, from 0 for Monday, whose name begins with the word. Raises ValueError if there is none."""
    [day] = [day for day, name in enumerate(_WEEKDAYS) if len(word) > 1 and name.startswith(word)]
    return day


def _weekdays(first: str, last: str | None) -> list[int]:
    """The days of a range, which may run over the weekend."""
    first_day = _weekday(first)
    count = (_weekday(last or first) - first_day) % 7 + 1
    return [(first_day + later) % 7 for later in range(count)]


def _daily_shift(first: _WrittenTime, last: _WrittenTime) -> Shift:
    """A range of times, in seconds from the midnight before it starts. It may end on the next day."""
    start, end = first.seconds(), last.seconds()
    if end < start <= _NOON and not (last.half or last.hour.startswith("0")):
        raise ValueError  # 9-5 hardly means a shift of twenty hours.
    return Shift(start, start + ((end - start) % DAY or DAY))


def _parse(text: str) -> list[Shift]:
    """Raises ValueError for text that is not understood."""
    shifts: list[Shift] = []
    days: list[int] = []
    days_have_shift = False
    position = 0
    while position < len(text):
        if match := _TIME_RANGE.match(text, position):
            start, end = _daily_shift(
                _WrittenTime(*match.group(1, 2, 3)), _WrittenTime(*match.group(4, 5, 6))
            )
            shifts += [Shift(day * DAY + start, day * DAY + end) for day in days or range(7)]
            days_have_shift = True
        elif match := _DAY_RANGE.match(text, position):
            if days_have_shift:
                days = []
                days_have_shift = False
            days += _weekdays(*match.groups())
        else:
            raise ValueError
        position = match.end()
    if not days_have_shift:
        raise ValueError
    return shifts


def parse_shifts(hours: str) -> list[Shift]:
    """The shifts of a week, as they are written. Times apply to the days named before them, or to every day."""
    try:
        return _parse(str(hours).lower().strip())
    except ValueError:
        raise InputError(
            f'hours is {hours!r}; write days and times of the 24-hour clock, such as "Mon-Fri 08:00-16:00" or '
            '"Mon-Thu 07:00-12:00, 13:00-16:00; Fri 07:00-12:00".'
        ) from None
