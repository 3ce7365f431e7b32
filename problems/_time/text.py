"""Moments as ISO text: what the problems accept in place of a `datetime`, and what saved plans hold."""

import re
from datetime import UTC, date, datetime, time, timedelta

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ISO_DATE_AND_MORE = re.compile(r"\d{4}-\d\d-\d\d[^+-]")  # Python would read 2027-03-04+01:00 as one o'clock.
_CLOCK_TIME = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")


def parse_moment(text: str) -> date | time | str:
    """The value of an ISO date, with or without a time, or of a clock time. Other text is returned as it is."""
    trimmed = text.strip()
    try:
        if _ISO_DATE.fullmatch(trimmed):
            return date.fromisoformat(trimmed)
        if _ISO_DATE_AND_MORE.match(trimmed):
            return datetime.fromisoformat(trimmed)
        if match := _CLOCK_TIME.fullmatch(trimmed):
            hour, minute, second = map(int, match.groups("0"))
            return time(hour, minute, second)
    except ValueError:
        pass
    return text


def moment_text(value: datetime | timedelta, seconds: bool = False) -> str:
    """A moment as `2027-03-04 08:00`, or a time since midnight as `08:00`, which goes on past `24:00`.

    A moment with a time zone gets its offset, in the form `2027-03-04T08:00-10:00`. The `T` shows whoever reads
    it back that this is no range of times. All are rounded to the minute, or with `seconds` to the second.
    """
    precision = 1 if seconds else 60
    if isinstance(value, datetime):
        half = timedelta(seconds=precision / 2)  # `isoformat` rounds down.
        timespec = "seconds" if seconds else "minutes"
        if value.tzinfo is None:
            return (value + half).isoformat(" ", timespec)
        return (value.astimezone(UTC) + half).astimezone(value.tzinfo).isoformat("T", timespec)
    sign = "-" if value < timedelta() else ""
    total = int(abs(value.total_seconds()) / precision + 0.5) * precision
    text = f"{sign}{total // 3600:02}:{total // 60 % 60:02}"
    return f"{text}:{total % 60:02}" if seconds else text
