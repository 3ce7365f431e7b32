"""Dates that come as plain numbers: 20270304, a spreadsheet's serial day, or a Unix time.

Each form is recognised only within a century or so of today, so that no number fits two of them.
"""

import contextlib
import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

_DIGIT_COUNTS = (8, 12, 14)  # YYYYMMDD, then with hhmm, then with ss too.
_SERIAL_ZERO = dt.datetime(1899, 12, 30)
_SERIAL_DAYS = (36526, 73051)  # The years 2000 to 2099.
_UNIX_SECONDS = (1e9, 4.1e9)  # The years 2001 to 2099.


class NumberedDates(NamedTuple):
    """The dates that some numbers stand for."""

    form: str  # What messages call this way to write them.
    by_number: dict[float, dt.datetime | dt.date]


def _from_digits(number: float) -> dt.datetime | dt.date:
    digits = f"{number:.0f}"
    if number % 1 or len(digits) not in _DIGIT_COUNTS or not "1990" <= digits[:4] <= "2100":
        raise ValueError
    day, time = digits[:8], digits[8:]
    return dt.datetime.fromisoformat(f"{day}T{time}") if time else dt.date.fromisoformat(day)


def _from_serial(days: float) -> dt.datetime | dt.date:
    if not _SERIAL_DAYS[0] <= days < _SERIAL_DAYS[1]:
        raise ValueError
    moment = _SERIAL_ZERO + dt.timedelta(minutes=round(days * 24 * 60))
    return moment if days % 1 else moment.date()


def _from_unix(number: float) -> dt.datetime:
    seconds = number / 1000 if number >= _UNIX_SECONDS[1] else number
    if not _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]:
        raise ValueError
    return dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds)


def dates_as_numbers(numbers: Iterable[float]) -> NumberedDates | None:
    """The dates of these numbers, if all of them fit one form."""
    distinct = set(numbers)
    # Each function raises ValueError for a number that is not in its form.
    for form, to_date in (
        ("dates written as YYYYMMDD", _from_digits),
        ("Excel's serial dates", _from_serial),
        ("Unix times, in UTC", _from_unix),
    ):
        with contextlib.suppress(ValueError):
            return NumberedDates(form, {number: to_date(number) for number in distinct})
    return None
