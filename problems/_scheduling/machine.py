"""`Machine`, the public description of one machine, and the plan's clock where machines have hours of their own."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array
from meanopt.problems._items import Items
from meanopt.problems._names import as_names, names_from_count_or_list
from meanopt.problems._scheduling.setups import times_in
from meanopt.problems._scheduling.shop.calendar import ALWAYS_WORKS, calendar_of
from meanopt.problems._scheduling.shop.model import Availability
from meanopt.problems._time.clock import Clock, Moment
from meanopt.problems._time.closed import closed_spans, is_for_good
from meanopt.problems._time.shifts import WEEKDAYS, parse_shifts
from meanopt.problems._time.week import ALWAYS, Week


@attrs.frozen(eq=False)
class Machine:
    """A machine of a `JobShop` or of `ParallelMachines`. What it leaves out is as the shop has it.

    Attributes:
        name: What jobs and plans call it.
        group: A name that stands for a choice of all the machines that have it, or a list of such names.
        hours: Its working hours, such as `"Mon-Fri 08:00-11:00"`. Without days, they are on those of the shop.
        closed: The days and the spans in which it does not work, besides the shop's.
        free: From when it can take new work.
        setups: Its own changeover times.
    """

    name: Hashable
    group: tuple[Hashable, ...] = attrs.field(default=(), kw_only=True, converter=as_names)
    hours: str | None = attrs.field(default=None, kw_only=True)
    closed: Any = attrs.field(default=None, kw_only=True)
    free: Any = attrs.field(default=None, kw_only=True)
    setups: Any = attrs.field(default=None, kw_only=True)


def listed_machines(machines: Any) -> list[Machine]:
    """The argument `machines`, which is a count, or a list of names and `Machine`s."""
    entries = [machines] if isinstance(machines, Machine) else names_from_count_or_list(machines, "machine")
    return [entry if isinstance(entry, Machine) else Machine(entry) for entry in entries]


def machines_by_name(machines: Sequence[Machine]) -> dict[Hashable, list[int]]:
    """The indices of the machines that each name stands for. A machine's own name wins over a group's."""
    members: dict[Hashable, list[int]] = {}
    for index, machine in enumerate(machines):
        for group in machine.group:
            members.setdefault(group, []).append(index)
    return members | {machine.name: [index] for index, machine in enumerate(machines)}


def columns_by_machine(times: Array, table: Any, names: Sequence[Hashable]) -> Array:
    """The `times` of a user's table, with its columns in the order of the machines' `names`.

    A frame's columns go by name if it has just these. Other names replace its own, in turn.
    """
    columns = list(getattr(table, "columns", names))
    if columns == list(names):
        return times
    if set(columns) == set(names):
        return times[:, [columns.index(name) for name in names]]
    moved = [name for name, column in zip(names, columns, strict=True) if name != column and name in columns]
    if moved and columns != list(range(len(columns))):
        warnings.warn(
            f"machines has {moved[0]!r} in another place than the frame's columns do, but not all their names, so the "
            "columns are taken in turn. To match them by name, name the machines and the columns alike.",
            stacklevel=2,
        )
    return times


def shop_week(machines: Sequence[Machine], hours: str | None) -> Week | None:
    """The hours in which any machine works, or `None` if time never pauses for any."""
    if hours is None and not any(machine.hours or closed_spans(machine.closed) for machine in machines):
        return None
    return Week(*dict.fromkeys(_hours_of(machine, hours) for machine in machines or [Machine(None)]))


def names_days(hours: str) -> bool:
    """Whether working hours begin with their days, and not with a time."""
    return not str(hours).lstrip()[:1].isdigit()


def on_days_of_shop(own_hours: str, shop_hours: str | None) -> str:
    """A machine's hours. If they name no days, they are on those on which the shop works, by default all."""
    if names_days(own_hours):
        return own_hours
    week = Week(ALWAYS if shop_hours is None else shop_hours)
    parse_shifts(own_hours)  # So that an error quotes them as they were written.
    return ", ".join(name for day, name in enumerate(WEEKDAYS) if week.working_day(day)) + f" {own_hours}"


def _hours_of(machine: Machine, hours: str | None) -> str:
    if machine.hours:
        return on_days_of_shop(machine.hours, hours)
    return ALWAYS if hours is None else hours


def shop_clock(
    machines: Sequence[Machine],
    durations: list[Any],
    moments: list[Any],
    now: Moment | None,
    hours: str | None,
    closed: Any,
    unit: str | None,
) -> Clock:
    """The clock on which time counts while any machine has working hours. The other arguments are as for `Clock`."""
    durations = [*durations, *(times_in(machine.setups) for machine in machines)]
    moments = [*moments, *(machine.free for machine in machines)]
    return Clock(durations, moments, now, shop_week(machines, hours), unit, closed=closed)


def availability_of(
    machines: Sequence[Machine], clock: Clock, hours: str | None, fixed_starts: Array
) -> list[Availability]:
    """When each machine can work. Machines with equal calendars share one."""
    names = [machine.name for machine in machines]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two machines share the name {repeated!r}; rename one.")
    free = clock.moments([machine.free for machine in machines])
    free = Items(names, "machines", names, "machine").column(
        free, "The time free", signed=clock.style != "numbers"
    )
    earliest, calendars, availability = np.nanmin([0, *fixed_starts]).item(), {}, []
    for machine, its_free in zip(machines, np.maximum(free, 0).tolist(), strict=True):
        closed = closed_spans(machine.closed)
        until = min((max(0, clock.number(span[0])) for span in closed if is_for_good(span)), default=np.inf)
        key = _hours_of(machine, hours), tuple(span for span in closed if not is_for_good(span))
        if key not in calendars:
            subject = f"The machine {machine.name!r}"
            calendars[key] = (
                calendar_of(clock, Week(key[0]), key[1], earliest, subject) if clock.week else ALWAYS_WORKS
            )
        availability.append(Availability(its_free, calendars[key], until))
    return availability
