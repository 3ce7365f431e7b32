"""The hook through which a bundled problem adds to the description of its plans."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import attrs

from meanopt import Adjacent


class Shop(Enum):
    """The shops whose one order stands for work on several machines."""

    FLOW = auto()  # Each item is a job, which passes all the machines.
    JOB = auto()  # Each item is an operation, which has its own machine.


class MachineTime(NamedTuple):
    """A span in which a machine does no work on a job."""

    machine: Hashable | None
    start: float
    end: float
    item: int | None = None  # The one that it is set up for, or has no time for.


@attrs.frozen(kw_only=True, eq=False)
class WorkDetails:
    """What a schedule has beside its visits."""

    setups: Sequence[MachineTime] = ()
    closed: Sequence[MachineTime] = ()  # When a machine cannot work, though others can.
    overruns: Sequence[MachineTime] = ()  # From the end of a machine's availability to that of an item on it.
    fixed: Collection[int] = ()  # The items that are under way or have a fixed start.
    held: Mapping[int, Mapping[str, str]] = attrs.Factory(dict)  # For an item, its "operator" and its "tool".
    # Which of "machine", "operator" and "tool" the search has chosen for some item.
    chosen: Collection[str] = ()


@attrs.frozen(kw_only=True, eq=False)
class PlanDetails:
    """What a problem knows about its plans beyond their timetable. Its method `_details` returns one."""

    distance: Adjacent | None = None  # Measures the legs and the length of each route.
    distance_unit: str | None = None  # Such as "km", if it is known.
    coordinates: Adjacent | None = None  # A term whose points, if it has any, are the items' places.
    # Gives, for a lane's index and its stops, what it carries as it leaves each. An only load has the name `None`.
    on_board: Callable[[int, list[int]], dict[Hashable, list[float]]] | None = None
    score: Callable[[list[list[int]]], float] | None = None  # Gives what a plan collects.
    shop: Shop | None = None
    work: Callable[[Any], WorkDetails] | None = None  # Gives those of an order, or of a plan's lanes.
