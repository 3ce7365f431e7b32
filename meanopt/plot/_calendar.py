"""The axis of time, labelled as the input was: numbers, clock times or dates."""

import math
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from meanopt.plot._style import FAINT
from meanopt.problems._time.clock import Clock
from meanopt.problems._timetable import Legend

_TICKS = 10  # About as many labels as fit side by side.
_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)  # Round steps between clock times.


def placed(clock: Clock, times: Any) -> Any:
    """Where times lie on the axis. A calendar without pauses is matplotlib's own axis of dates."""
    times = np.asarray(times, np.float64)
    if clock.style != "dates" or clock.week:
        return times
    return dates.date2num(clock.origin) + times * (clock.seconds / 86_400)


def _round_times(clock: Clock, low: float, high: float) -> list[float]:
    """The round clock times in a range. Under working hours, those of a pause fall together."""
    minutes = (high - low) * clock.seconds / 60
    step = next(
        (step for step in _MINUTES if minutes / step <= _TICKS), 1440 * math.ceil(minutes / 1440 / _TICKS)
    )
    first, last = datetime.combine(clock.moment(low).date(), time(), clock.zone), clock.moment(high)
    moments = (
        first + timedelta(minutes=k * step) for k in range((last - first) // timedelta(minutes=step) + 1)
    )
    return sorted({at for moment in moments if low <= (at := clock.number(moment)) <= high})


def _working_days(ax: Axes, clock: Clock, low: float, high: float) -> None:
    """A line where each working day begins, and its date to the right of it."""
    first, last = clock.moment(low).date(), clock.moment(high).date()
    step = 1 if (last - first).days < 100 else 7 * math.ceil((last - first).days / 7 / _TICKS)
    days = {
        clock.number(day): day
        for day in (first + timedelta(k) for k in range(0, (last - first).days + 1, step))
    }
    begins = [at for at in days if low <= at < high]
    named = begins[:: math.ceil(len(begins) / (_TICKS + 2)) or 1]
    if len(begins) < 3:
        times = _round_times(clock, low, high)
        labels = [f"{clock.moment(at):%H:%M}" for at in times]
        for k, at in enumerate(times):
            if not k or clock.moment(at).date() != clock.moment(times[k - 1]).date():
                labels[k] += f"\n{_day(clock.moment(at))}"
        ax.set_xticks(times, labels)
    else:
        ax.set_xticks(named, [_day(clock.moment(at)).replace(" ", "\n", 1) for at in named], ha="left")
    for at in begins:
        ax.axvline(at, color=FAINT, linewidth=0.8, zorder=0.6)
    ax.set_xlabel(f"working time, from {_day(clock.moment(0))} {clock.moment(0):%Y %H:%M}")


def _day(moment: datetime) -> str:
    return f"{moment:%a} {moment.day} {moment:%b}"


def label_times(ax: Axes, legend: Legend) -> None:
    """Call it once all is drawn."""
    clock, (low, high) = legend.clock, ax.get_xlim()
    if clock.style == "numbers":
        ax.set_xlabel((clock.unit or "time") if legend.timed else "distance so far")
    elif clock.style == "clock":
        seconds = (high - low) * clock.seconds < 180
        if not seconds:
            ax.set_xticks(_round_times(clock, max(low, clock.number(time())), high))
        ax.xaxis.set_major_formatter(
            ticker.FuncFormatter(lambda at, _: clock.spoken(clock.shown(at), seconds))
        )
    elif clock.week:
        _working_days(ax, clock, low, high)
    else:
        locator = dates.AutoDateLocator(clock.zone, minticks=4, maxticks=_TICKS)
        formats = ["%Y", "%b", "%a\n%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
        zeros = ["", "%b\n%Y", "%a\n%d %b", "%a\n%d %b", "%H:%M", "%H:%M"]
        ax.xaxis_date(clock.zone)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(locator, clock.zone, formats, None, zeros, False)
        )
        ax.set_xlabel(f"from {_day(clock.origin)} {clock.origin:%Y %H:%M}")
    ax.set_xlim(low, high)
