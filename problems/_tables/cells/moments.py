"""Dates and clock times as people write them."""

import contextlib
import datetime as dt
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from meanopt import InputError
from meanopt.problems._tables.cells.grid import Stamp
from meanopt.problems._tables.cells.words import unaccented

Moment = dt.datetime | dt.date | dt.time

# In English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish. Three letters of one will do.
_MONTHS = (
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
_STARTS = [
    {word[:k] for word in words.split() for k in range(3, len(word) + 1)} - {"jui"} for words in _MONTHS
]
_MONTH = {start: number for number, starts in enumerate(_STARTS, 1) for start in starts}

_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_DATES = [
    re.compile(pattern, re.A)
    for pattern in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?|[a-z]{3,})[-/.月] ?(?P<day>\d\d?)[日.]?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[t ]\d)",
        rf"(?P<day>\d\d?)(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?{_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]?(?:de |of )?(?P<month>[a-z]{{3,}})\.?,?[-/ ]?(?:de )?{_YEAR}",
        rf"(?P<month>[a-z]{{3,}})\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ]{_YEAR}",
    )
]
_WEEKDAY = re.compile(r"[a-z]{2,10}\.?,? ")
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h.]?([0-5]\d)(?:[:.]?([0-5]\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?|uhr|h)?"
    r" ?(z|utc|gmt|(?:utc|gmt)?([+-])([01]\d):?([0-5]\d)?)?",
    re.A,
)


class Written(NamedTuple):
    """A date, in which `day` and `month` may have to change places unless it is `settled`."""

    year: int
    month: int
    day: int
    settled: bool
    clock: dt.timedelta | None
    zone: dt.tzinfo | None


def _clock(text: str) -> tuple[dt.timedelta, dt.tzinfo | None] | None:
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hours, minutes, seconds, half, zone, sign, *offset = found.groups()
    if half and not 1 <= int(hours) <= 12:
        return None
    hours = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    since = dt.timedelta(
        hours=hours, minutes=int(minutes or 0), seconds=float((seconds or "0").replace(",", "."))
    )
    ahead = dt.timedelta(hours=int(offset[0] or 0), minutes=int(offset[1] or 0))
    zone = dt.timezone(-ahead if sign == "-" else ahead) if zone else None
    return (since, zone) if since <= dt.timedelta(1) else None


def clock_in(cell: str) -> dt.time | None:
    """A time of day, such as 8:30, 8h30, 9 am or 17 Uhr. A bare number is none."""
    if isinstance(cell, Stamp):
        return cell.value if isinstance(cell.value, dt.time) else None
    found = _clock(cell.lower()) if re.search(r":|h\d|m\.?$|uhr", cell, re.I) else None
    return None if found is None or found[1] or found[0].days else (dt.datetime.min + found[0]).time()


def _written(text: str) -> Written | None:
    for pattern in _DATES:
        if (found := pattern.match(text)) and (found["month"].isdigit() or found["month"] in _MONTH):
            rest = re.sub(r"^(?:t|,? (?:at |um |a )?)", "", text[found.end() :])
            clock = _clock(rest) if rest else (None, None)
            if clock is None:
                return None
            year, month, day = (
                int(found["year"]),
                int(_MONTH.get(found["month"], found["month"])),
                int(found["day"]),
            )
            settled = "mark" not in pattern.groupindex
            return Written(year + 2000 * (len(found["year"]) == 2), month, day, settled, *clock)
    return None


def date_in(cell: str) -> Written | None:
    if isinstance(cell, Stamp) and not isinstance(cell.value, dt.date):
        return None
    if not 5 < len(cell) < 60:
        return None
    text = " ".join(unaccented(cell).split())
    weekday = _WEEKDAY.match(text)
    return _written(text) or (_written(text[weekday.end() :]) if weekday else None)


def day_first(dates: Iterable[tuple[str, Written, int]], where: Callable[[int], str]) -> bool | None:
    """Whether the dates prove that the day comes first, or the month. Each has its text and its place."""
    proofs: dict[bool, tuple[str, int]] = {}
    for cell, date, place in dates:
        if not date.settled and (date.day > 12) != (date.month > 12):
            proofs.setdefault(date.day > 12, (cell, place))
    if len(proofs) == 2:
        (one, here), (other, there) = proofs[True], proofs[False]
        raise InputError(
            f"{where(here)} has {one!r}, with the day first, but {where(there).lower()} has {other!r}; "
            "write all dates alike, best as 2027-03-04."
        )
    return next(iter(proofs), None)


def moment_of(cell: str, date: Written, first: bool | None, where: str) -> dt.datetime | dt.date:
    """`first` says whether the day comes before the month."""
    year, month, day, settled, clock, zone = date
    if not settled and first is None and day != month and max(day, month) <= 12:
        raise InputError(
            f"{where} has {cell!r}, which may have the day or the month first; say which with --dates dmy or "
            "--dates mdy."
        )
    if not settled and (month > 12 if first is None else not first):
        day, month = month, day
    try:
        if clock is None:
            return dt.date(year, month, day)
        return dt.datetime(year, month, day, tzinfo=zone) + clock
    except (ValueError, OverflowError):
        raise InputError(
            f"{where} has {cell!r}, but there is no day {day} in month {month}; mend it, or check --dates."
        ) from None


def _from_digits(value: float) -> dt.datetime | dt.date:
    digits = f"{value:.0f}"
    if value % 1 or len(digits) not in (8, 12, 14) or not "1990" <= digits[:4] <= "2100":
        raise ValueError
    moment = dt.datetime.fromisoformat(f"{digits[:8]}T{digits[8:] or '00'}")
    return moment if digits[8:] else moment.date()


def _from_serial(value: float) -> dt.datetime | dt.date:
    if not 36526 <= value < 73051:  # The years 2000 to 2099.
        raise ValueError
    moment = dt.datetime(1899, 12, 30) + dt.timedelta(minutes=round(value * 1440))
    return moment if value % 1 else moment.date()


def _from_unix(value: float) -> dt.datetime:
    seconds = value / 1000 if value > 1e11 else value
    if not 1e9 <= seconds < 4.1e9:
        raise ValueError
    return dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds)


def dates_as_numbers(values: Iterable[float]) -> tuple[str, dict[float, dt.datetime | dt.date]] | None:
    """The name of the way to write dates that all these numbers fit, and the date of each."""
    distinct = set(values)
    for name, convert in (
        ("dates written as YYYYMMDD", _from_digits),
        ("Excel's serial dates", _from_serial),
        ("Unix times, in UTC", _from_unix),
    ):
        with contextlib.suppress(ValueError):
            return name, {value: convert(value) for value in distinct}
    return None
