"""The shop floor: the machines that --machines and a column of the table name, and when --closed stops them."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.machine import Machine, listed_machines, machines_by_name
from meanopt.problems._scheduling.operation import Operation
from meanopt.problems._source.option_tables import names_a_table
from meanopt.problems._source.option_values import count_or_names_of
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns.column import TEXT, Column
from meanopt.problems._tables.columns.durations import without_float_error
from meanopt.problems._tables.columns.fitting import Claim, Fit
from meanopt.problems._tables.columns.references import listed_in, names_by_row
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.shops.closed import ClosedOption
from meanopt.problems._tables.shops.machine_table import MachineTable
from meanopt.problems._tables.shops.progress import Progress
from meanopt.problems._tables.shops.saved_plan import saved_choices, saved_columns
from meanopt.problems._tables.shops.work import machine_rate, role_of_times


def _machines_of_option(option: Any, named: list[str]) -> list[Machine]:
    """From a count or a list, and from the machines that the jobs name. A count above their number adds more."""
    if option is None:
        if not named:
            raise InputError(
                "The number of machines is not known; give --machines N, or add a column machine."
            )
        return listed_machines(named)
    if not isinstance(option, int) or not named:
        return listed_machines(option)
    if option < len(named):
        raise InputError(
            f"The table names {len(named)} machines, and --machines says {option}; drop it, or mend either."
        )
    more = (f"Machine {number}" for number in range(len(named) + 1, 2 * option + 1))
    return listed_machines([*named, *(name for name in more if name not in named)][:option])


class Floor:
    """The machines of a shop. Make it before any duration is read, as their hours say how long a day is."""

    def __init__(self, table: Table) -> None:
        self._table, source = table, table.source
        self._machine_table = None
        self._closed = ClosedOption(source)
        self.time_factors: dict[str, float] = {}  # By the machine's name, if they differ in speed.
        self._option: Any  # Their count, a list of them, or `None`.
        if names_a_table(source, source.option("machines")):
            columns = table.candidates("machine") or self._unclaimed_texts()
            self._machine_table = MachineTable(source, [column.sample for column in columns])
            self.time_factors = self._machine_table.time_factors(
                machine_rate(table) is not None, role_of_times(table)
            )
            self._option = self._machine_table.machines
            self._link_by_values()
        else:
            self._option = count_or_names_of(source, "machines")

    def _unclaimed_texts(self) -> list[Column]:
        table = self._table
        return [
            own for own in table.unused(TEXT) if not table.is_claimed(own) and own is not table.name_column
        ]

    def _link_by_values(self) -> None:
        """A column whose values are all machines or groups of their table gives the machine, whatever its header."""
        table, known = self._table, set(map(name_key, self.known_names))
        if table.has("machine") or table.is_switched_off("machine"):
            return
        for column in table.candidates("machine") + self._unclaimed_texts():
            if all(set(listed_in(cell, known)) <= known for cell in column.sample):
                table.claims["machine"] = [Claim(column, Fit.QUALIFIED)]
                return

    @property
    def is_given(self) -> bool:
        return self._option is not None

    @property
    def has_table(self) -> bool:
        return self._machine_table is not None

    @property
    def known_names(self) -> list[str]:
        """The machines and the groups that the option names."""
        is_list = self._option is not None and not isinstance(self._option, int)
        return list(map(str, machines_by_name(listed_machines(self._option)))) if is_list else []

    @property
    def _out_of_service(self) -> list[str]:
        """The machines that their table leaves out, and the groups that have no other."""
        known = self.known_names
        return (
            [name for name in self._machine_table.out_of_service if name not in known]
            if self._machine_table
            else []
        )

    def in_service(self, headers: list[str], times: Amounts) -> tuple[list[str], Amounts]:
        """The headers and the times of a column for each machine, without the machines that are out of service."""
        out = set(map(name_key, self._out_of_service))
        kept = [index for index, header in enumerate(headers) if name_key(header) not in out]
        return [headers[index] for index in kept], times._replace(values=times.values[:, kept])

    def choices(self, column: Column | None, progress: Progress, splits_at_and: bool) -> list[list[str]]:
        """The machines in service or the groups that each row may use. An empty list stands for any machine.

        A row that stays where it is keeps the machine that a saved plan gave it.
        """
        table, known, out = self._table, self.known_names, self._out_of_service
        named = (
            names_by_row(column, known + out, splits_at_and) if column else [[] for _ in range(len(table))]
        )
        spellings = {name_key(name): name for names in (*named, known) for name in names}
        kept = saved_choices(table, "machine", progress.staying)
        for row, cell in kept.items():
            named[row] = [spellings.get(name_key(cell), cell)]
        choices = [[name for name in names if name not in out] for names in named]
        for row, names in enumerate(choices if self.has_table else ()):
            if named[row] and row not in progress.finished and not (names and set(known).issuperset(names)):
                remedy = f"add it to the machines, or choose among {', '.join(known[:12])}"
                at_fault = column if column and row not in kept else saved_columns(table)["machine"]
                table.refuse(row, at_fault, "a machine or a group in service", remedy)
        return choices

    @cached_property
    def _members(self) -> dict[Any, list[str]]:
        machines = self._option
        return {
            name: [machines[k].name for k in indices] for name, indices in machines_by_name(machines).items()
        }

    def members(self, names: list[str]) -> list[str]:
        """The machines of their table that these machines and groups stand for. An unknown name stays."""
        return list(dict.fromkeys(member for name in names for member in self._members.get(name, [name])))

    def on_each_machine(self, times: Array, machines: list[Machine]) -> Array:
        """A column of times for each of these machines, at its speed. `times` may have such columns already."""
        factors = {name_key(name): factor for name, factor in self.time_factors.items()}
        by_machine = np.array([factors[name_key(str(machine.name))] for machine in machines])
        return without_float_error(times.reshape(len(times), -1) * by_machine)

    def at_speeds(self, operation: Operation, setup: float) -> Operation:
        """The operation with a time for each of its machines. The `setup` within its time takes as long on all."""
        if not self.time_factors:
            return operation
        times = operation.machine
        if not isinstance(times, dict):
            names = [times] if isinstance(times, str) else times or self.time_factors
            times = dict.fromkeys(names, operation.duration)
        by_machine = {member: time for name, time in times.items() for member in self.members([name])}
        by_machine |= {name: time for name, time in times.items() if name in by_machine}
        factors = np.array([self.time_factors.get(name, 1) for name in by_machine])
        scaled = without_float_error((np.array(list(by_machine.values())) - setup) * factors + setup)
        return attrs.evolve(
            operation, machine=dict(zip(by_machine, scaled.tolist(), strict=True)), duration=None
        )

    def arguments(self, named: list[str], timing: Timing) -> dict[str, Any]:
        """The problem's `machines` and `closed`, where the table has `named` these machines."""
        if self._machine_table is None:
            machines = _machines_of_option(self._option, list(dict.fromkeys(named)))
        else:
            machines = self._machine_table.with_times(timing.unit)
        members = {name_key(str(name)): indices for name, indices in machines_by_name(machines).items()}
        closures = self._closed.closures(list(members), timing.unit)
        closed: dict[int, list[Any]] = {}
        for span, names in closures:
            for index in {index for name in names for index in members[name]}:
                closed.setdefault(index, []).append(span)
        return {
            "machines": [
                attrs.evolve(own, closed=[*(own.closed or ()), *closed[k]]) if k in closed else own
                for k, own in enumerate(machines)
            ],
            "closed": [span for span, names in closures if not names] or None,
        }

    def arguments_for_columns(self, headers: list[str], timing: Timing) -> dict[str, Any]:
        """As `arguments`, where each machine has a column of times, in this order."""
        is_any_known = not set(map(name_key, headers)).isdisjoint(map(name_key, self.known_names))
        if not is_any_known if self.has_table else self._option not in (None, len(headers)):
            raise InputError("No column gives the duration; name it with --column duration=NAME.")
        arguments = self.arguments(headers, timing)
        by_name = {name_key(str(machine.name)): machine for machine in arguments["machines"]}
        for header in headers:
            if name_key(header) not in by_name:
                raise InputError(
                    f"The column {header!r} is no machine in service; add it to the machines, or delete it."
                )
        return arguments | {
            "machines": [attrs.evolve(by_name[name_key(header)], name=header) for header in headers]
        }
