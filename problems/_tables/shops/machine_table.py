"""Reads the table of --machines. A row is for one machine, for several alike, or for one shift or window of one."""

import re
from collections.abc import Collection
from typing import Any

import attrs

from meanopt import InputError
from meanopt.problems._inputs import MOST_LANES
from meanopt.problems._scheduling.machine import Machine, shop_week
from meanopt.problems._source.option_tables import errors_of, pass_findings_on
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns import marks
from meanopt.problems._tables.columns.column import CLOCK, DATE, DURATION, NUMBER, TEXT, Column, is_blank
from meanopt.problems._tables.columns.fitting import Role
from meanopt.problems._tables.columns.headers import listed_names
from meanopt.problems._tables.columns.per_piece import names_a_currency
from meanopt.problems._tables.columns.references import listed_in, names_by_row
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.columns.vocabulary import ID_WORDS, Vocabulary, names_by_fit, words_in
from meanopt.problems._tables.shops.machine_closures import machine_closures
from meanopt.problems._tables.shops.machine_file import machines_file
from meanopt.problems._tables.shops.machine_hours import holds_hours, read_hours
from meanopt.problems._tables.shops.machine_speeds import read_time_factors, remedy_for_speed
from meanopt.problems._tables.shops.span_columns import is_end_of_span
from meanopt.problems._tables.shops.span_roles import SpanRoles

_COMMON_WORDS = words_in("machine machines resource of the time")
MACHINES: Vocabulary = {
    "hours": Role(
        names_by_fit(
            "working hours, hours, shift, shifts, calendar, availability, arbeitszeit, schicht, horaires"
        ),
        (TEXT,),
        _COMMON_WORDS | words_in("work working opening operating weekly"),
    ),
    "days": Role(
        names_by_fit("days, weekdays, day, tage, jours"), (TEXT,), _COMMON_WORDS | words_in("work working")
    ),
    "free": Role(
        names_by_fit(
            "free, available, ready, busy until, blocked until, next available, next free, release, earliest start, "
            "frei ab, verfügbar ab, belegt bis, disponible, libre"
        ),
        (NUMBER, DURATION, CLOCK, DATE),
        _COMMON_WORDS | words_in("from at after date when on initial initially first"),
    ),
    "from": Role(
        names_by_fit("from, start, opens, begin, von, beginn, début"),
        (CLOCK,),
        _COMMON_WORDS | words_in("shift work day"),
    ),
    "to": Role(
        names_by_fit("to, until, end, closes, bis, ende, fin"),
        (CLOCK,),
        _COMMON_WORDS | words_in("shift work day"),
    ),
    "count": Role(
        names_by_fit(
            "count, quantity, qty, number of machines, no of machines, num machines, anzahl", vague="units"
        ),
        (NUMBER,),
        _COMMON_WORDS | words_in("parallel identical"),
    ),
    "status": Role(
        names_by_fit("status, state, active, in service, is working day, is working"),
        (TEXT, NUMBER),
        _COMMON_WORDS | {"is"},
    ),
    "name": Role(
        names_by_fit("machine, name, resource, id, equipment, line, station, maschine, máquina, macchina"),
        (TEXT, NUMBER),
        ID_WORDS,
    ),
    "group": Role(
        names_by_fit(
            "group, groups, pool, work center, work centre, type, class, category, department, stage, process, "
            "capability, capabilities, gruppe, maschinengruppe, arbeitsplatz, groupe, grupo, gruppo"
        ),
        (TEXT, NUMBER),
        _COMMON_WORDS | ID_WORDS,
    ),
}
_MAY_LIMIT = re.compile(
    r"\b(capac|speed|effic|rate|factor|hours?|shift|break|mainten|down|avail|setup|max|min|oee)"
)
_DAY_NAME = re.compile(r"(work(ing)? ?|week ?)?days?( of week)?")
_BREAK_WORDS = words_in("break breaks lunch pause")
_REMEDY_FOR_BREAKS = "give the hours before and after it in rows of their own instead"
_REMEDY_FOR_SPANS = "give all hours in one form, and all windows in one pair of columns, with a row for each"
_REMEDY = "rename it, as to count, free from, available until or pieces per hour, or give hours such as Mon-Fri 8-16"
# Money, energy, past failures and wear.
_NOT_A_LIMIT = re.compile(r"\b(hourly|cost|price|eur|usd|mtbf|mttr|kwh?|hours (run|worked|since))\b")


def _may_limit(column: Column) -> bool:
    header = " ".join(column.words)
    if column.type != NUMBER or is_end_of_span(column) or _DAY_NAME.fullmatch(header):
        return True
    if header == "capacity" and not column.bracket and set(column.cells) == {"1"}:  # One job at a time.
        return False
    return bool(_MAY_LIMIT.search(header)) and not (_NOT_A_LIMIT.search(header) or names_a_currency(column))


def _remedy_for(column: Column) -> str:
    if not _BREAK_WORDS.isdisjoint(column.words):
        return _REMEDY_FOR_BREAKS
    if _DAY_NAME.fullmatch(" ".join(column.words)):
        return "head it days and write them in words, as Mon or Mon-Fri"
    return _REMEDY_FOR_SPANS if column.type == NUMBER and is_end_of_span(column) else _REMEDY


class MachineTable:
    """The machines of the option's table. Their names and hours are read at once, and times once their unit is known.

    Attributes:
        machines: The machines in service, as yet without their closed spans and the times from which they are free.
        out_of_service: The names and the groups of those that are left out.
    """

    def __init__(self, main: InternalSource, cells_that_name_machines: list[list[str]]) -> None:
        """`cells_that_name_machines` has the values of each column of the main table that may refer to machines."""
        self._main = main
        self._file = machines_file(main)
        self.out_of_service: list[str] = []
        # For each machine, the rows in which it works, and those that mark it as off.
        self._rows: list[list[int]] = []
        self._rows_off: list[list[int]] = []
        # For each row in service, the first one of its machine.
        self._first_rows: dict[int, int] = {}
        self._doubted: set[int] = set()  # The indices of the columns that were asked about.
        with errors_of("machines", self._file):
            self._table = Table(self._file, MACHINES)
            self._drop_amounts_of_time()
            self._spans = SpanRoles(self._table)
            self.machines = self._read(cells_that_name_machines)
        self._spans.set_axis(main.findings)
        main.findings.week = shop_week(self.machines, main.options.given.get("hours"))

    def _drop_amounts_of_time(self) -> None:
        """A header such as "available hours" says for how long, and not from when."""
        amounts = {("available", unit) for unit in ("hours", "hrs", "minutes", "mins", "days")}
        claims = self._table.claims.get("free", [])
        claims[:] = [
            own for own in claims if own.column.words not in amounts and own.column.words[::-1] not in amounts
        ]

    def _name_column(self) -> Column:
        table = self._table
        column = table.name_column or next(iter(table.candidates("group")), None)
        if "name" not in table.chosen and (
            ids := [own for own in table.candidates("name") if "id" in own.words]
        ):
            column = ids[0]  # Other tables refer to a machine by its id sooner than by its title.
        if column is None:
            raise InputError("No column names the machines; head one with machine.")
        table.used[column.index] = "name"
        for row, cell in enumerate(column.cells):
            if not cell:
                table.refuse(row, column, "a name", "name the machine, or delete the row")
        return column

    def _group_columns(self, names: Column, cells_that_name_machines: list[list[str]]) -> list[Column]:
        """The column that is headed as a group, and any other by whose values the main table calls the machines."""
        table = self._table
        columns = [column for column in table.best_candidates("group")[:1] if column is not names]
        for cells in cells_that_name_machines:
            own_cells = [cell for column in (names, *columns) for cell in column.cells]
            known = {key for cell in own_cells for key in (name_key(cell), *listed_in(cell))}
            unknown = {key for cell in cells for key in listed_in(cell, known)} - known
            for other in table.unused(TEXT, NUMBER):
                may_be_names = other.type == TEXT or other in table.candidates("name")
                if may_be_names and unknown and unknown <= set(map(name_key, other.cells)):
                    columns.append(other)
                    break
        table.used |= {column.index: "group" for column in columns}
        return columns

    def _counts(self, rows_of_machines: Collection[list[int]]) -> list[int]:
        """How many machines each row is for. A blank is as its machine's first row, and one out of service is 0."""
        table, counts = self._table, [1] * len(self._table)
        if column := table.take("count"):
            counts = table.amounts(column, blank=1).values.tolist()
            for rows in rows_of_machines:
                for row in rows:
                    if counts[row] % 1 or not 0 <= counts[row] <= MOST_LANES:
                        table.refuse(row, column, "a number of machines", "give a whole number")
                    if is_blank(column.cells[row]):
                        counts[row] = counts[rows[0]]
        flags = [own for own in table.candidates("free") if own.type == TEXT and own.index not in table.used]
        for column in table.candidates("status") + flags:
            off = set(marks.marked_rows(column, marks.UNAVAILABLE))
            for rows in rows_of_machines:
                if off.issuperset(rows):
                    off -= {row for row in rows if self._spans.is_off_for_a_while(row, column)}
            if off:
                self._file.note(f"left out {len(off)} that {column.name!r} marks as out of service")
                counts = [0 if row in off else count for row, count in enumerate(counts)]
            known = marks.AVAILABLE | marks.UNAVAILABLE | marks.UNDER_WAY
            if unknown := [cell for cell in column.sample if not marks.is_marked(cell, known)]:
                self._file.findings.notice(
                    f"Machines with {listed_names(unknown)} in {column.name!r} get work; if they should not, write off."
                )
            table.used[column.index] = "status"
        return [0 if row in self._spans.days_off else int(count) for row, count in enumerate(counts)]

    def _read(self, cells_that_name_machines: list[list[str]]) -> list[Machine]:
        column = self._name_column()
        rows_by_name: dict[str, list[int]] = {}
        for row, cell in enumerate(column.cells):
            rows_by_name.setdefault(name_key(cell), []).append(row)
        hours = read_hours(self._table, self._main.options.given.get("hours"))
        counts = self._counts(rows_by_name.values())
        groups = [names_by_row(own) for own in self._group_columns(column, cells_that_name_machines)]
        machines = []
        for rows in rows_by_name.values():
            name, count = str(column.cells[rows[0]]), max(counts[row] for row in rows)
            group = list(dict.fromkeys(entry for by_row in groups for row in rows for entry in by_row[row]))
            if count == 0:
                self.out_of_service += [name, *group]
            self._first_rows |= {row: rows[0] for row in rows if counts[row]}
            for number in range(1, count + 1):  # A shift with fewer machines has the first ones.
                own_rows = [row for row in rows if counts[row] >= number]
                self._spans.refuse_changing_hours(own_rows, hours)
                own_hours = "; ".join(shift for row in own_rows for shift in hours[row]) or None
                title, own_groups = (name, group) if count == 1 else (f"{name} {number}", [*group, name])
                machines.append(Machine(title, group=own_groups, hours=own_hours))
                self._rows.append(own_rows)
                self._rows_off.append([row for row in rows if counts[row] == 0])
        if not machines:
            raise InputError("No machine is in service; add one.")
        return machines

    def _doubt(self, column: Column, remedy: str) -> None:
        """Ask about a column that is not used, or under --kind give a notice."""
        if column.index in self._doubted:
            return
        self._doubted.add(column.index)
        findings = self._main.findings
        doubt = f"In the machines, {self._file.name}: The column {column.name!r} may change the plan"
        if self._main.options.kind_given:
            findings.notice(f"{doubt}, but is not used.")
        else:
            findings.ask(
                f"{doubt}, but was not understood; {remedy}, or delete it, or give --kind to plan without it."
            )

    def time_factors(self, gives_times: bool, role_of_times: str | None) -> dict[str, float]:
        """By name, what each machine's times are multiplied by, or nothing. See `machine_speeds` for the arguments."""
        with errors_of("machines", self._file):
            factors = read_time_factors(self._table, self._rows, self._first_rows, gives_times)
        for column in filter(_may_limit, self._table.unused(NUMBER)):
            if remedy := remedy_for_speed(self._table, column, role_of_times):
                self._doubt(column, remedy)
        return dict(zip((str(own.name) for own in self.machines), factors, strict=True)) if factors else {}

    def _times_free(self, unit: str | None) -> list[Any]:
        """For each row, from when its machine takes new work."""
        table, findings = self._table, self._file.findings
        table.claims["free"] = [
            own for own in table.claims.get("free", ()) if own.column.index not in table.used
        ]
        if not table.has("free"):
            return [None] * len(table)
        timing = Timing(table, None, takes_hours=False)
        timing.unit = unit or timing.unit
        findings.week, findings.axis = self._main.findings.week, self._main.findings.axis
        moments: Any = timing.moments("free")
        return moments if isinstance(moments, list) else moments.tolist()

    def with_times(self, unit: str | None) -> list[Machine]:
        """The machines with their closed spans, and the times from which they are free, in this unit.

        It ends the reading of the table.
        """
        table, findings = self._table, self._main.findings
        with errors_of("machines", self._file):
            closed = machine_closures(table, self._main, self._spans, self._rows, self._rows_off, unit)
            free = self._times_free(unit)
        machines = [
            attrs.evolve(own, free=free[rows[0]], closed=spans or None)
            for own, rows, spans in zip(self.machines, self._rows, closed, strict=True)
        ]
        unused = [*table.unused(NUMBER, CLOCK, DURATION, DATE), *filter(holds_hours, table.unused(TEXT))]
        for column in filter(_may_limit, unused):
            self._doubt(column, _remedy_for(column))
        table.note_columns("")
        findings.unused_columns += self._file.findings.unused_columns
        pass_findings_on(self._main, "machines", self._file)
        return machines
