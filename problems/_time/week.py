"""Working hours that repeat each week, and the working time between two moments."""

import bisect
import itertools
import re
from datetime import datetime, timedelta

from meanopt import InputError

DAY = 86_400
WEEK = 7 * DAY
_MONDAY = datetime(2001, 1, 1)
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TO = r"\s*(?:-|–|—|\bto\b)\s*"
_HOUR = r"(\d{1,2})(?:[:.]([0-5]\d))?\s*([ap]m)?"
_PART = re.compile(rf"[\s,;:]*(?:{_HOUR}{_TO}{_HOUR}|([a-z]+)(?:{_TO}([a-z]+))?)[\s,;]*")


def _day(word: str) -> int:
    """Raises ValueError for a word that is no day."""
    [day] = [day for day, name in enumerate(_DAYS) if len(word) > 1 and name.startswith(word)]
    return day


def _second(hour: str, minute: str | None, half: str | None) -> int:
    second = 3600 * (int(hour) % 12 + 12 * (half == "pm") if half else int(hour)) + 60 * int(minute or 0)
    if second > DAY or (half and int(hour) > 12):
        raise ValueError
    return second


def _shifts(text: str) -> list[tuple[int, int]]:
    """Each shift in seconds from Monday 0:00. Hours apply to the days before them, or to every day."""
    shifts: list[tuple[int, int]] = []
    days: list[int] = []
    at, has_hours = 0, False
    while at < len(text):
        if (part := _PART.match(text, at)) is None:
            raise ValueError
        if part[7]:
            first, last = _day(part[7]), _day(part[8] or part[7])
            days = ([] if has_hours else days) + [(first + k) % 7 for k in range((last - first) % 7 + 1)]
        else:
            opens, closes = _second(*part.group(1, 2, 3)), _second(*part.group(4, 5, 6))
            if opens > closes and opens <= DAY // 2 and not (part[6] or part[4].startswith("0")):
                raise ValueError  # 9-5 hardly means a shift of twenty hours.
            length = (closes - opens) % DAY or DAY
            shifts += [(day * DAY + opens, day * DAY + opens + length) for day in days or range(7)]
        at, has_hours = part.end(), not part[7]
    if not has_hours:
        raise ValueError
    return shifts


def _merged(shifts: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Sorted, without overlaps, and with what runs past Sunday moved to Monday."""
    pieces = [(a, min(b, WEEK)) for a, b in shifts] + [(0, b - WEEK) for _, b in shifts if b > WEEK]
    merged: list[tuple[int, int]] = []
    for opens, closes in sorted(pieces):
        if merged and opens <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(closes, merged[-1][1]))
        else:
            merged.append((opens, closes))
    return merged


class Week:
    """Hours such as `"Mon-Fri 08:00-12:00, 13:00-17:00; Sat 08:00-12:00"`. All amounts are seconds.

    Attributes:
        total: The working time in a week.
        day: That of a working day, or `None` if the days differ.
        first_day: The first weekday on which a shift begins, from 0.
    """

    def __init__(self, text: str) -> None:
        try:
            shifts = _shifts(str(text).lower().strip())
        except ValueError:
            raise InputError(
                f'hours is {text!r}; write days and times of the 24-hour clock, such as "Mon-Fri 08:00-16:00" or '
                '"Mon-Thu 07:00-12:00, 13:00-16:00; Fri 07:00-12:00".'
            ) from None
        self.shifts = _merged(shifts)
        self._before = [0, *itertools.accumulate(closes - opens for opens, closes in self.shifts)]
        self.total = self._before[-1]
        by_day = ([shift for shift in shifts if shift[0] // DAY == day] for day in range(7))
        lengths = {sum(b - a for a, b in _merged(own)) for own in by_day if own}
        self.day = lengths.pop() if len(lengths) == 1 else None
        self.first_day = min(shifts)[0] // DAY % 7

    def worked(self, moment: datetime) -> float:
        """The working time up to a moment, from a fixed Monday."""
        weeks, second = divmod((moment - _MONDAY).total_seconds(), WEEK)
        return weeks * self.total + sum(min(max(second, a), b) - a for a, b in self.shifts)

    def moment(self, worked: float, ending: bool) -> datetime:
        """The inverse. Between two shifts, what is `ending` ends with the first, and all else waits."""
        weeks, rest = divmod(worked, self.total)
        if ending and not rest:
            weeks, rest = weeks - 1, self.total
        shift = (bisect.bisect_left if ending else bisect.bisect_right)(self._before, rest) - 1
        return _MONDAY + timedelta(weeks=weeks, seconds=self.shifts[shift][0] + rest - self._before[shift])
