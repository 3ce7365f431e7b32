"""Measures the time that counts in a plan: all of it, or under working hours only the time in the shifts."""

from datetime import UTC, datetime, timedelta, tzinfo

from meanopt.problems._time.week import Week

EPOCH = datetime(2001, 1, 1)  # A Monday, from which a `Week` needs its times to count.


class Timeline:
    """Converts between moments and the seconds that count from the `origin` of a plan.

    Attributes:
        zone: The plan's time zone, which is that of the origin. `None` if the plan has none.
    """

    def __init__(self, origin: datetime, week: Week | None) -> None:
        self.zone: tzinfo | None = origin.tzinfo
        self._origin = origin
        self._week = week
        self._at_origin = self._since_epoch(origin)

    def _since_epoch(self, moment: datetime) -> float:
        local = moment.astimezone(self.zone) if moment.tzinfo else moment
        if self._week:
            return self._week.worked((local.replace(tzinfo=None) - EPOCH).total_seconds())
        return (local.replace(tzinfo=self.zone or UTC) - EPOCH.replace(tzinfo=UTC)).total_seconds()

    def seconds_until(self, moment: datetime) -> float:
        """Negative before the origin. A moment without a zone is in the plan's."""
        return self._since_epoch(moment) - self._at_origin

    def moment_after(self, seconds: float, ending: bool) -> datetime:
        """The inverse. At a pause, work that is `ending` ends as it begins, and anything else waits."""
        if self._week:
            wall_time = self._week.wall_time(round(self._at_origin + seconds, 3), ending)
            return (EPOCH + timedelta(seconds=wall_time)).replace(tzinfo=self.zone)
        if self.zone is None:
            return self._origin + timedelta(seconds=seconds)
        return (self._origin.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(self.zone)
