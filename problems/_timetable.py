"""When things happen under a given order."""

from collections.abc import Hashable
from typing import NamedTuple

from meanopt import Problem


class Visit(NamedTuple):
    """One row of a timetable: a job on a machine, or a call at a stop.

    Attributes:
        item: The item's index.
        label: Its label, or its index if there are no labels.
        machine: The machine's label or index, where there are several.
        arrival: When the vehicle arrives at a stop. `None` for a job.
        start: When the work starts, after any setup or wait.
        end: When it ends.
        lateness: How long after its due time the item is, negative if early. `None` without due times.
    """

    item: int
    label: Hashable
    machine: Hashable | None
    arrival: float | None
    start: float
    end: float
    lateness: float | None


def label_of(problem: Problem, item: int) -> Hashable:
    return problem.labels[item] if problem.labels else item
