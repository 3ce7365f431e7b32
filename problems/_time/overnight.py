"""Decides on which day a clock time lies that is earlier than the start of the plan.

From a start at 10:00, a job that is due at 08:00 is overdue. From a start at 22:00 on a night shift, one that is
due at 03:00 has five hours left.
"""

from datetime import datetime, timedelta

from meanopt.problems._time.shifts import DAY
from meanopt.problems._time.values import ONE_DAY, since_midnight
from meanopt.problems._time.week import Week


class Overnight:
    """The clock times before a plan's `origin`. Each is given as the time since the first day's midnight."""

    def __init__(self, origin: datetime, week: Week | None) -> None:
        self.start = since_midnight(origin.time())
        self._turn_of_day = self._middle_of_pause(origin, week)

    def _middle_of_pause(self, origin: datetime, week: Week | None) -> timedelta | None:
        """If the first day's work runs into the next day, the clock time halfway from its end to its beginning."""
        working_day = week and week.working_day(origin.weekday())
        if not working_day or working_day.end < DAY:
            return None
        morning_end = timedelta(seconds=working_day.end) - ONE_DAY
        if self.start < morning_end:  # The plan starts after midnight, in the night shift of the day before.
            return None
        return (morning_end + min(self.start, timedelta(seconds=working_day.start))) / 2

    def is_next_day(self, clock_time: timedelta, closing: bool) -> bool:
        """Whether it belongs to the night that follows the start. It is `closing` if it is a due time."""
        if not timedelta() <= clock_time < self.start:
            return False
        if closing and clock_time == timedelta() and self.is_nearer_on_next_day(clock_time):
            return True  # In the afternoon, "by 0:00" means tonight.
        if self._turn_of_day is None:
            return False
        return clock_time <= self._turn_of_day if closing else clock_time < self._turn_of_day

    def is_nearer_on_next_day(self, clock_time: timedelta) -> bool:
        """Whether it is more than half a day before the start, so that the user may have meant the next one."""
        return timedelta() <= clock_time < self.start - ONE_DAY / 2
