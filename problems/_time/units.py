"""The units of time that the argument `unit` may name, and their lengths."""

from meanopt import InputError
from meanopt.problems._time.shifts import DAY, HOUR, WEEK
from meanopt.problems._time.week import Week

_SECONDS = {"seconds": 1, "minutes": 60, "hours": HOUR, "days": DAY, "weeks": WEEK}
_SPELLINGS = {
    "seconds": ("second", "s", "sec", "secs"),
    "minutes": ("minute", "m", "min", "mins"),
    "hours": ("hour", "h", "hr", "hrs"),
    "days": ("day", "d"),
    "weeks": ("week", "w", "wk", "wks"),
}


def unit_named(spelling: str) -> str:
    """The full name, such as `hours`, of a unit that is spelled `h`, `hrs` or `Hour`."""
    word = str(spelling).strip().lower()
    for unit, others in _SPELLINGS.items():
        if word == unit or word in others:
            return unit
    raise InputError(f"The unit {spelling!r} is unknown; choose one of {', '.join(_SECONDS)}.")


def seconds_in_unit(unit: str, week: Week | None) -> int:
    """The length of a unit. Under working hours, a day is a working day and a week a working week."""
    if week is None or unit not in ("days", "weeks"):
        return _SECONDS[unit]
    if unit == "weeks":
        return week.total
    if week.day is None:
        raise InputError("The unit is days, but the working days differ in length; give the times in hours.")
    return week.day
