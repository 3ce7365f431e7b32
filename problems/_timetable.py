"""When things happen under a given order or plan, and the words that go with a problem's figures."""

import math
import re
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from meanopt import Lanes, Problem, Result
from meanopt.problems._inputs import ROUNDING
from meanopt.problems._time.clock import Clock


class Visit(NamedTuple):
    """One row of a timetable: a job on a machine, or a call at a stop.

    `arrival`, `start` and `end` are numbers where the input had only numbers, a `datetime` where it had dates,
    and a `timedelta` from midnight where it had clock times.

    Attributes:
        item: The item's index.
        label: Its label, or its index if there are no labels. For an operation of a `JobShop`, its job.
        machine: The machine's or vehicle's name or index, where there are several.
        arrival: When the vehicle arrives at a stop. `None` for a job.
        start: When the work starts, after any setup or wait.
        end: When it ends.
        lateness: How long after its due time the item is, in the problem's unit, and negative if early. `None`
            without a due time, and `-inf` at a stop that never closes among others that do.
    """

    item: int
    label: Hashable
    machine: Hashable | None
    arrival: Any
    start: Any
    end: Any
    lateness: float | None


class Legend(NamedTuple):
    """What reports and charts say about a bundled problem, which keeps it as `_legend`.

    Such a problem also has `_visits`, its timetable in plain numbers.
    """

    clock: Clock
    cost: str = "{}"  # The cost in words, such as "{} hours late".
    item: str = "job"
    lane: str = "machine"
    timed: bool = True  # False where the timetable's "times" are only the distance so far.
    caveat: str | None = None  # Why the best order or plan of this model need not be the best schedule.


def label_of(problem: Problem | Lanes, item: int) -> Hashable:
    return problem.labels[item] if problem.labels else item


def legend_of(problem: Problem | Lanes) -> Legend:
    own = getattr(problem, "_legend", None)
    return own if isinstance(own, Legend) else Legend(Clock(), item="item", lane="lane")


def visits_of(problem: Any, result: Result) -> list[Visit]:
    """The timetable of a result in plain numbers, or nothing if the problem has none."""
    if not hasattr(problem, "timetable"):
        return []
    timetable = problem.timetable if legend_of(problem).clock.style == "numbers" else problem._visits
    return list(timetable(result.lanes if isinstance(problem, Lanes) else result.order))


def is_late(visit: Visit) -> bool:
    return visit.lateness == math.inf or (visit.lateness or 0) > ROUNDING * abs(visit.end)


def cost_in_words(words: str, figure: str) -> str:
    """Fill in the `cost` of a `Legend`."""
    return (
        re.sub(r"\{} (late job|second|minute|hour|day|week)s", r"{} \1", words) if figure == "1" else words
    ).replace("{}", figure)


def lane_titles(problem: Lanes) -> list[Hashable]:
    return list(problem.names or (f"Lane {k}" for k in range(len(problem.lanes))))


def on_the_clock(visits: Iterable[Visit], clock: Clock) -> list[Visit]:
    """Visits with their times as the input had them."""
    return [
        visit._replace(
            arrival=None if visit.arrival is None else clock.shown(visit.arrival),
            start=clock.shown(visit.start, visit.end == visit.start),
            end=clock.shown(visit.end, True),
        )
        for visit in visits
    ]
