"""Reads the days and the spans of time in which nothing works, such as a holiday or an overhaul."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from meanopt import InputError
from meanopt.problems._time.text import parse_moment
from meanopt.problems._time.values import ONE_DAY, python_value, start_of

Span = tuple[datetime, datetime]
End = date | time | timedelta  # One end of a span, or its time of day. 24:00 is a `timedelta`.
_UNTIL = re.compile(r"\s*(?:\.\.+|[-–—/:]|\s(?:to|until|bis)\s)\s*")
_LONGEST_SPAN = 150  # Characters.
# These stand for a blank start and a blank end.
LONG_AGO, NEVER = datetime(1971, 1, 1), datetime(9000, 1, 1)


def span_parts(text: str, is_date: Callable[[str], Any], is_time: Callable[[str], Any]) -> list[str]:
    """The one or two dates or times of day in a text, or nothing.

    In `2027-03-05 08:00-12:00` the last is the end, and in `2027-03-05T08:00-12:00` an offset from UTC.
    """
    for match in _UNTIL.finditer(text[:_LONGEST_SPAN]):
        first, last = text[: match.start()], text[match.end() :]
        may_end_at_a_time = match[0] != ":" and not (match[0] == "-" and re.search(r"\dT\d", first))
        if is_date(first) and is_date(last):
            return [first, last]
        if may_end_at_a_time and is_time(last) and (is_date(first) or is_time(first)):
            return [first, last]
    return [text] if is_date(text) or is_time(text) else []


def _with_times_of_day(ends: Sequence[End]) -> list[date]:
    """A time of day belongs to the date before it. If that has one already, it is the next such time after that."""
    moments: list[date] = []
    for end in ends:
        if isinstance(end, date):
            moments.append(end)
            continue
        day = moments[-1]
        moment = datetime.combine(day, end) if isinstance(end, time) else datetime.combine(day, time()) + end
        if not isinstance(day, datetime):
            moments[-1] = moment
        elif moment.replace(tzinfo=None) > day.replace(tzinfo=None):
            moments.append(moment)
        else:
            moments.append(moment + ONE_DAY)
    return moments


def span_of(ends: Sequence[End], length: timedelta | None = None) -> Span | None:
    """The span from a start to an end, or from a start for a `length`. `None` if `ends` do not make one.

    `ends` are dates and times of day as they were written. A date alone is that whole day, at either end of a span too.
    """
    dates = [end for end in ends if isinstance(end, date)]
    if not dates or dates[0] is not ends[0] or any(day.year == date.max.year for day in dates):
        return None
    first, *rest = _with_times_of_day(ends)
    if length and not rest:
        return start_of(first), start_of(first) + length
    if len(rest) > 1:
        return None
    start, last = start_of(first), rest[0] if rest else first
    end = last if isinstance(last, datetime) else start_of(last + ONE_DAY)
    if end == start and start.time() == time():  # A database adds 0:00 to a date.
        end += ONE_DAY
    # For the comparison, an end without a time zone is in that of the other.
    zoned_start = start.replace(tzinfo=start.tzinfo or end.tzinfo)
    zoned_end = end.replace(tzinfo=end.tzinfo or start.tzinfo)
    return (start, end) if zoned_end > zoned_start else None


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _day_or_moment(value: Any) -> Any:
    """A stored moment at midnight without a zone stands for its date, as pandas has no type for dates."""
    moment = python_value(value)
    is_stored = hasattr(value, "to_pydatetime") or hasattr(value, "dtype")
    if is_stored and isinstance(moment, datetime) and moment.time() == time() and not moment.tzinfo:
        return moment.date()
    return moment


def _iso_parts(text: str) -> list[str]:
    return span_parts(
        text,
        lambda part: isinstance(parse_moment(part), date),
        lambda part: isinstance(parse_moment(part), time),
    )


def _span(entry: Any) -> Span:
    parts = _iso_parts(entry) if isinstance(entry, str) else entry if _is_several(entry) else [entry]
    ends = list(map(_day_or_moment, parts))
    span = span_of(ends) if all(isinstance(end, date | time) for end in ends) else None
    if span is None:
        raise InputError(
            f"closed has {entry!r}; give a date, such as 2027-03-05, or a span that ends after it begins, such as "
            "2027-03-05..2027-03-09 or 2027-03-05 08:00-12:00."
        )
    return span


def closed_spans(closed: Any) -> tuple[Span, ...]:
    """The argument `closed` as spans. It is one entry or a list: each a date, a pair of moments, or their text."""
    if closed is None:
        return ()
    if isinstance(closed, tuple) and len(closed) == 2 and not any(map(_is_several, closed)):
        raise InputError(f"closed is {closed!r}, which may be two days or a span; give [a, b] or [(a, b)].")
    return tuple(map(_span, closed if _is_several(closed) else [closed]))


def is_for_good(span: Span) -> bool:
    return span[1].year >= NEVER.year


def merged(spans: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """The union of the spans, as sorted ones that are not empty and do not touch."""
    joined: list[tuple[Any, Any]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        elif start < end:
            joined.append((start, end))
    return joined
