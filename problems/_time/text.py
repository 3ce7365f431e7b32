"""Moments as ISO text: what the problems accept in place of a `datetime`, and what saved plans hold."""

import re
from datetime import date, datetime, time, timedelta

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK_TIME = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")


def parse_moment(text: str) -> date | time | str:
    """The value of an ISO date, with or without a time, or of a clock time. Other text is returned as it is."""
    trimmed = text.strip()
    try:
        if _ISO_DATE.fullmatch(trimmed):
            return date.fromisoformat(trimmed)
        if _ISO_DATE.match(trimmed):
            return datetime.fromisoformat(trimmed)
        if match := _CLOCK_TIME.fullmatch(trimmed):
            hour, minute, second = map(int, match.groups("0"))
            return time(hour, minute, second)
    except ValueError:
        pass
    return text


def moment_text(value: datetime | timedelta, seconds: bool = False) -> str:
    """A moment as `2027-03-04 08:00`, or a time since midnight as `08:00`, which goes on past `24:00`.

    It is rounded to the minute, or to the second if `seconds` are asked for.
    """
    precision = 1 if seconds else 60
    if isinstance(value, datetime):
        rounded = value + timedelta(seconds=precision / 2)
        return rounded.strftime("%Y-%m-%d %H:%M:%S" if seconds else "%Y-%m-%d %H:%M")
    sign = "-" if value < timedelta() else ""
    total = int(abs(value.total_seconds()) / precision + 0.5) * precision
    text = f"{sign}{total // 3600:02}:{total // 60 % 60:02}"
    return f"{text}:{total % 60:02}" if seconds else text
