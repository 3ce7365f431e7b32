"""Numbers and times as people read them."""

import math
from datetime import datetime, timedelta
from typing import Any

from meanopt.problems._time.clock import Clock

UNIT_SYMBOLS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d", "weeks": "wk"}
_WRITTEN_OUT_BELOW = 1e15  # A larger float has no more digits to show.


def short_figure(value: float) -> str:
    """A number to two decimals, or below 1 to three digits."""
    if isinstance(value, int) or not math.isfinite(value):
        return str(value)
    if 1 <= abs(value) < _WRITTEN_OUT_BELOW:
        return f"{value:.2f}".rstrip("0").rstrip(".")
    return f"{value + 0:.3g}"  # Adding 0 turns -0.0 into 0.0.


def duration_text(amount: float, clock: Clock) -> str:
    """A length of time with the symbol of its unit, if that is known."""
    return f"{short_figure(amount)} {UNIT_SYMBOLS.get(clock.unit or '', '')}".strip()


def rounded_duration_text(amount: float, clock: Clock) -> str:
    """As `duration_text`, but from two hours on, seconds and minutes become hours and whole minutes.

    They never become days, since under working hours a day is not 24 hours.
    """
    minutes = amount / 60 if clock.unit == "seconds" else amount
    if clock.unit not in ("seconds", "minutes") or not 120 <= minutes < _WRITTEN_OUT_BELOW:
        return duration_text(amount, clock)
    hours, rest = divmod(round(minutes), 60)
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def day_text(moment: datetime) -> str:
    """Such as `Thu 4 Mar`."""
    return f"{moment:%a} {moment.day} {moment:%b}"


def time_text(value: Any, clock: Clock, seconds: bool) -> str:
    """A result of `Clock.shown`. `seconds` says whether to write those too."""
    if value is None:
        return ""
    if isinstance(value, datetime | timedelta):
        return clock.display_text(value, seconds)
    return short_figure(value)
