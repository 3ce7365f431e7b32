"""Dates and clock times as people write them in cells.

A date is read in two steps, because one cell may not show whether 04/03/2027 has the day or the month first.
`date_in` takes a cell apart, `day_first` looks for proof among all the dates, and `moment_of` gives the value.
"""

import datetime as dt
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from meanopt import InputError
from meanopt.problems._tables.cells.grid import StoredTime
from meanopt.problems._tables.cells.words import unaccented
from meanopt.problems._time.values import ONE_DAY, clock_time

# In English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
# A month's number by the first three or more letters of its name. In French, "jui" begins both June and July.
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

# The patterns below are for text in lower case, without accents and with single spaces.
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_DATE_PATTERNS = [
    re.compile(pattern, re.A)
    for pattern in (
        # 2027-03-04, 2027年3月4日
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?|[a-z]{3,})[-/.月] ?(?P<day>\d\d?)[日.]?",
        # 20270304, before a time
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[t ]\d)",
        # 04/03/2027 or 4.3.27, the only form in which day and month may be the other way round
        rf"(?P<day>\d\d?)(?P<separator>[-/.]) ?(?P<month>\d\d?)(?P=separator) ?{_YEAR}",
        # 4th of March 2027, 04-Mar-27
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]?(?:de |of )?(?P<month>[a-z]{{3,}})\.?,?[-/ ]?(?:de )?{_YEAR}",
        # March 4, 2027
        rf"(?P<month>[a-z]{{3,}})\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ]{_YEAR}",
    )
]
_DATE_LENGTHS = range(6, 60)  # Characters. The shortest date is such as 4/3/27.
_WEEKDAY = re.compile(r"[a-z]{2,10}\.?,? ")  # Any short word before a date passes for one.
_BETWEEN_DATE_AND_TIME = re.compile(r"^(?:t|,? (?:at |um |a )?)")
_TIME_OF_DAY = re.compile(
    r"(?!\d{3,}:)(?P<hour>\d\d?)(?:[:h.]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<zone_hours>[01]\d):?(?P<zone_minutes>[0-5]\d)?)?",
    re.A,
)
_SIGN_OF_A_TIME = re.compile(r":|h\d|m\.?$|uhr", re.I)  # What tells a time from a number such as 8 or 8.30.


class TimeOfDay(NamedTuple):
    """A reading of the clock, from 0:00 to 24:00."""

    since_midnight: dt.timedelta
    zone: dt.timezone | None  # The offset from UTC, if one was written.


class WrittenDate(NamedTuple):
    """The parts of a date as they were written, before it is known to exist."""

    year: int
    month: int
    day: int
    order_known: bool  # If not, `day` is the first number and `month` the second, and they may have to swap.
    time: TimeOfDay | None  # `None` for a date alone.


def _parse_time(text: str) -> TimeOfDay | None:
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        return None
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = float((match["second"] or "0").replace(",", "."))
    since_midnight = dt.timedelta(hours=hour, minutes=int(match["minute"] or 0), seconds=seconds)
    if since_midnight > ONE_DAY:
        return None
    if not match["zone"]:
        return TimeOfDay(since_midnight, None)
    offset = dt.timedelta(hours=int(match["zone_hours"] or 0), minutes=int(match["zone_minutes"] or 0))
    return TimeOfDay(since_midnight, dt.timezone(-offset if match["sign"] == "-" else offset))


def time_in(cell: str) -> TimeOfDay | None:
    """The time of day that a cell's text gives, with its offset from UTC if it has one. A bare number is none."""
    return _parse_time(cell.lower()) if _SIGN_OF_A_TIME.search(cell) else None


def clock_in(cell: str) -> dt.time | None:
    """The clock time in a cell such as 8:30, 8h30, 9 am or 17 Uhr.

    Text with an offset gives `None`, since by itself 08:00-10:00 is a window. So does 24:00, which is no `time`.
    """
    if isinstance(cell, StoredTime):
        return cell.value if isinstance(cell.value, dt.time) else None
    time = time_in(cell)
    if time is None or time.zone or time.since_midnight == ONE_DAY:
        return None
    return clock_time(time.since_midnight)


def _parse_date(text: str) -> WrittenDate | None:
    for pattern in _DATE_PATTERNS:
        match = pattern.match(text)
        if not match or not (match["month"].isdigit() or match["month"] in _MONTH_NUMBERS):
            continue
        rest = _BETWEEN_DATE_AND_TIME.sub("", text[match.end() :])
        time = _parse_time(rest)
        if rest and time is None:
            return None
        century = 2000 if len(match["year"]) == 2 else 0
        return WrittenDate(
            year=century + int(match["year"]),
            month=_MONTH_NUMBERS.get(match["month"]) or int(match["month"]),
            day=int(match["day"]),
            order_known="separator" not in pattern.groupindex,
            time=time,
        )
    return None


def date_in(cell: str) -> WrittenDate | None:
    """The parts of a cell that is a date, perhaps with a weekday before it and a time after it."""
    if isinstance(cell, StoredTime) and not isinstance(cell.value, dt.date):
        return None
    if len(cell) not in _DATE_LENGTHS:
        return None
    text = " ".join(unaccented(cell).split())
    date = _parse_date(text)
    if date is None and (weekday := _WEEKDAY.match(text)):
        return _parse_date(text[weekday.end() :])
    return date


def day_first(dates: Iterable[tuple[str, WrittenDate, int]], where: Callable[[int], str]) -> bool | None:
    """Whether the day comes before the month, as a number above 12 proves. `None` if no date proves either.

    Each date comes with its cell and an index, for which `where` gives the line and column.
    """
    proofs: dict[bool, tuple[str, int]] = {}
    for cell, date, index in dates:
        if not date.order_known and (date.day > 12) != (date.month > 12):
            proofs.setdefault(date.day > 12, (cell, index))
    if len(proofs) == 2:
        dmy_cell, dmy_index = proofs[True]
        mdy_cell, mdy_index = proofs[False]
        raise InputError(
            f"{where(dmy_index)} has {dmy_cell!r}, with the day first, but {where(mdy_index).lower()} has "
            f"{mdy_cell!r}; write all dates alike, best as 2027-03-04."
        )
    return next(iter(proofs), None)


def moment_of(cell: str, date: WrittenDate, is_day_first: bool | None, where: str) -> dt.datetime | dt.date:
    """The value of a cell whose parts are `date`. `where` names its place, for messages.

    If `is_day_first` is `None`, the date itself must leave no doubt which number is the day.
    """
    if isinstance(cell, StoredTime) and isinstance(cell.value, dt.date):
        return cell.value  # Its text has the offset of its time zone, but not the rules for summer time.
    year, month, day, order_known, time = date
    if not order_known:
        if is_day_first is None:
            if day != month and max(day, month) <= 12:
                raise InputError(
                    f"{where} has {cell!r}, which may have the day or the month first; say which with --dates dmy "
                    "or --dates mdy."
                )
            is_day_first = month <= 12
        if not is_day_first:
            day, month = month, day
    try:
        if time is None:
            return dt.date(year, month, day)
        return dt.datetime(year, month, day, tzinfo=time.zone) + time.since_midnight
    except (ValueError, OverflowError):
        raise InputError(
            f"{where} has {cell!r}, but there is no day {day} in month {month}; mend it, or check --dates."
        ) from None
