"""Tells an offset from UTC from the end of a range of times, which is written the same way.

`2027-03-04 08:00-10:00` may be 08:00 in Hawaii, but is more likely a slot of two hours. Taking it for a zone would
move the whole plan, so it is refused unless its form, or another moment beside it, shows that it is one.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta

from meanopt import InputError

_TIME_MINUS_TIME = re.compile(
    r"(?P<separator>^|[ t])(?P<hour>\d\d?)(?P<colon>[:.h]?)(?P<minute>\d\d)?(?P<seconds>:\d\d(?:[.,]\d+)?)?"
    r"(?: ?[ap]m)? ?-(?P<end_hour>\d\d)(?P<end_colon>:?)(?P<end_minute>\d\d)?(?P<end_seconds>:\d\d)?$",
    re.I | re.A,
)
_FURTHEST_BEHIND = timedelta(hours=12)  # No zone is further behind UTC, and nobody lives in this one.
_LONGEST_NIGHT_RANGE = timedelta(hours=8)  # So 22:00-06:00 may be a range, and 17:00-05:00 is in New York.
_SUMMER_TIME = timedelta(hours=1)


def _may_be_range(text: str) -> bool:
    """Whether a moment that ends in an offset could, by its own text, end in a range of times instead."""
    if not (match := _TIME_MINUS_TIME.search(text.strip())):
        return False
    start = timedelta(hours=int(match["hour"]), minutes=int(match["minute"] or 0))
    end = timedelta(hours=int(match["end_hour"]), minutes=int(match["end_minute"] or 0))
    if end > _FURTHEST_BEHIND or match["end_seconds"]:
        return True
    ends_differ_in_form = match["seconds"] or (
        match["colon"] and match["end_minute"] and not match["end_colon"]
    )
    is_strict_iso = match["separator"].upper() == "T" and end < _FURTHEST_BEHIND
    if ends_differ_in_form or is_strict_iso:
        return False
    return start < end or (start > end and end + timedelta(days=1) - start <= _LONGEST_NIGHT_RANGE)


def refuse_ranges(
    offsets: Mapping[str, timedelta], known_offsets: Iterable[timedelta | None], where: Callable[[str], str]
) -> None:
    """Raise an error for the first text whose offset may be the end of a range.

    Args:
        offsets: Texts that were read as moments with a zone, and the offset that each was taken to have.
        known_offsets: Those of other moments of the same problem, about which there is no doubt.
        where: Gives the subject of the message for one of the texts, such as its line and column.
    """
    doubtful = {text: offset for text, offset in offsets.items() if _may_be_range(text)}
    certain = {*known_offsets, *(offset for text, offset in offsets.items() if text not in doubtful)}
    behind_utc = [offset for offset in certain if offset is not None and offset < timedelta()]
    for text, offset in doubtful.items():
        is_confirmed = any(abs(offset - other) <= _SUMMER_TIME for other in behind_utc)
        if not is_confirmed or -offset >= _FURTHEST_BEHIND:
            raise InputError(
                f"{where(text)} has {text!r}, which may end in a range of times or in an offset from UTC; for a "
                "range give just the end that counts, and for an offset add seconds, as in 08:00:00-10:00."
            )
