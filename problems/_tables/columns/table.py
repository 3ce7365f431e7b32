"""`Table`, through which the readers of jobs, stops, legs and games get their values by role.

A *role* is what a column means to the problem, such as `due`. A *vocabulary* is the roles of one sort of table, a
*claim* is a column's candidacy for a role, and its `Fit` says how sure that is.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import integers_if_whole
from meanopt.problems._inputs import Array
from meanopt.problems._source.findings import Rows
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import SIZES, Amounts
from meanopt.problems._tables.columns import marks
from meanopt.problems._tables.columns.chosen import LEG_ROLES, chosen_columns, role_in
from meanopt.problems._tables.columns.column import EMPTY, NUMBER, TEXT, Column, is_blank
from meanopt.problems._tables.columns.fitting import Claim, Fit, match_name
from meanopt.problems._tables.columns.headers import is_record_of_the_past
from meanopt.problems._tables.columns.roles import claims_by_role
from meanopt.problems._tables.columns.sheet import sheet_of
from meanopt.problems._tables.columns.vocabulary import JOBS, STOPS, Vocabulary

# The roles that limit a plan, so that leaving one out would give a plan that cannot be followed.
_CONSTRAINT_ROLES = (
    *("due", "release", "after", "setup", "machine", "fixed"),
    *("opens", "closes", "window", "demand", "pickup", "skill", "vehicle"),
)
# The roles without which a problem can still be read.
_OPTIONAL_ROLES = (
    *_CONSTRAINT_ROLES,
    *("weight", "status", "operator", "tool", "step"),
    *("service", "depot", "done"),
)
_COORDINATE_ROLES = {"x", "y", "lat", "lon", "coordinates"}
# By role, the marks that leave a row with nothing to plan. A cancelled stop is still served.
_MARKS_OF_ENDING = {
    "status": (marks.FINISHED | marks.YES, marks.CANCELLED),
    "done": (marks.DONE | marks.YES,),
}


class Table:
    """A table with a header, whose columns have been matched to the roles of one vocabulary.

    A reader asks for columns with `take` or `need`, and for their numbers with `amounts`. At the end it calls `finish`,
    which questions the columns that it left over. Several `Table`s may view one source, to see which vocabulary fits.

    Attributes:
        vocabulary: The roles that its columns may have, such as those of jobs or of stops.
        sheet: The header, the rows and the typed columns.
        chosen: The column names that the user gave for each role.
        claims: For each role, the columns that may have it, the best first.
        used: The role of each column that has been read, by the column's index.
        values: What the cells of those columns were taken to mean, by the column's index.
    """

    def __init__(self, source: InternalSource, vocabulary: Vocabulary) -> None:
        self.source = source
        self.vocabulary = vocabulary
        self.sheet = sheet_of(source)
        self.chosen = chosen_columns(source)
        self.claims = claims_by_role(self.sheet.columns, vocabulary, self._geometry_columns() | self.chosen)
        self.used: dict[int, str] = {}
        self.values: dict[int, Sequence[Any]] = {}
        self._numbers: dict[int, Array] = {}  # By column index, the values of the cells that are numbers.

    def _geometry_columns(self) -> dict[str, list[str]]:
        """In GeoJSON and GPX, the columns made from the geometry win over properties with like names."""
        if (
            not self.source.input.is_places
            or self.vocabulary is not STOPS
            or self.chosen.keys() & _COORDINATE_ROLES
        ):
            return {}
        roles = ("x", "y") if self.sheet.header[-1] == "x" else ("lat", "lon")
        return {role: [role] for role in roles}

    def __len__(self) -> int:
        return len(self.sheet.rows)

    # Which columns have which roles.

    def candidates(self, role: str) -> list[Column]:
        """All the columns that claim the role, however weakly, the best first."""
        return [claim.column for claim in self.claims.get(role, ())]

    def fit(self, role: str) -> Fit | None:
        """How well the best candidate fits the role."""
        return self.claims[role][0].fit if self.claims.get(role) else None

    def has(self, role: str, least: Fit = Fit.VAGUE) -> bool:
        """Whether a column fits the role as well as `least`, or better."""
        return (fit := self.fit(role)) is not None and fit <= least

    def best_candidates(self, role: str) -> list[Column]:
        """The best candidate for the role, and those that fit equally well."""
        return [claim.column for claim in self.claims.get(role, ()) if claim.fit == self.fit(role)]

    def is_switched_off(self, role: str) -> bool:
        """Whether the user gave --column ROLE= without a name."""
        return any(
            role_in(self.vocabulary, chosen) == role and not names for chosen, names in self.chosen.items()
        )

    def is_claimed(self, column: Column) -> bool:
        """Whether the column is a candidate for any role."""
        return any(column in self.candidates(role) for role in self.claims)

    def take(self, role: str, least: Fit = Fit.VAGUE) -> Column | None:
        """The role's column, if one fits as well as `least`. It now counts as used. A tie is an error."""
        if not self.has(role, least):
            return None
        column, *rivals = self.best_candidates(role)
        for rival in rivals:
            if rival.cells != column.cells:
                raise InputError(
                    f"Both {column.name!r} and {rival.name!r} may give the {role}; choose with --column {role}=NAME."
                )
        self.used[column.index] = role
        return column

    def need(self, role: str) -> Column:
        """Take the column of a role that the problem cannot do without, even if it fits only loosely."""
        if (column := self.take(role, Fit.LOOSE)) is None:
            raise InputError(f"No column gives the {role}; name it with --column {role}=NAME.")
        return column

    def unused(self, *types: str) -> list[Column]:
        """The columns of these types that have not been read so far."""
        return [
            column for column in self.sheet.columns if column.index not in self.used and column.type in types
        ]

    # Numbers.

    def parse_together(self, columns: Sequence[Column]) -> None:
        """Parse the numbers of these columns in one go, so that the decimal mark of one settles that of another."""
        columns = [column for column in columns if column.index not in self._numbers]
        cells = [cell for column in columns for cell in column.numbers.texts]
        offsets = np.cumsum([0, *(len(column.numbers.rows) for column in columns)])

        def locate(index: int) -> str:
            which = int(np.searchsorted(offsets, index, "right")) - 1
            return self.where(columns[which].numbers.rows[index - offsets[which]], columns[which])

        values = self.source.input.parse_numbers(cells, locate) if cells else np.empty(0, np.int64)
        for column, (start, stop) in zip(columns, itertools.pairwise(offsets), strict=True):
            self._numbers[column.index] = integers_if_whole(values[start:stop])

    def numbers_in(self, column: Column) -> Array:
        """The column's numbers without their units, with NaN where a cell holds none."""
        if column.index not in self._numbers:
            numeric_roles = [
                role for role in self.vocabulary if TEXT not in self.vocabulary[role].types and self.has(role)
            ]
            others = [other for role in numeric_roles for other in self.best_candidates(role)]
            self.parse_together([column, *(o for o in others if o.type == NUMBER and o is not column)])
        numbers = self._numbers[column.index]
        if len(numbers) == len(self):
            return numbers
        values = np.full(len(self), np.nan)
        values[column.numbers.rows] = numbers
        return values

    def amounts(
        self,
        column: Column,
        units: dict[str, str] | None = None,
        blank: float | None = None,
        parse_other: Callable[[str], float | None] | None = None,
        sizes: Mapping[str, float] = SIZES,
    ) -> Amounts:
        """A number for every row of the column, all in one unit. A cell that gives none is an error.

        Args:
            column: The column to read.
            units: The units that its name or its cells may carry, by spelling: `TIME`, `LENGTH` or `MASS`.
            blank: The value of an empty cell, if one is allowed.
            parse_other: Reads a cell that is no plain number, or returns `None` if it cannot.
            sizes: The size of each unit, by which cells with units of their own are converted.
        """
        values = self.numbers_in(column)
        suffixes = column.numbers.suffixes
        unit = column.common_unit(units or {})
        if parse_other is not None and not units:
            # The W of "10 W" is then no unit, and is left to `parse_other`.
            values = values.astype(np.float64)
            values[list(suffixes)] = np.nan
        elif suffixes:
            values = self._in_one_unit(column, values, units or {}, sizes)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if is_blank(cell := column.cells[row]):
                value = blank
            else:
                value = None if parse_other is None else parse_other(cell)
            if value is None:
                self.refuse(row, column, "a number", "put a plain number there")
            values[row] = value
        if not suffixes and len(column.numbers.rows) == len(self):
            self.values[column.index] = integers_if_whole(values).tolist()
        return Amounts(integers_if_whole(values), unit)

    def _in_one_unit(
        self, column: Column, values: Array, units: dict[str, str], sizes: Mapping[str, float]
    ) -> Array:
        """Convert cells with units of their own, such as "90 min", to the column's `common_unit`."""
        suffixes = column.numbers.suffixes
        for row, suffix in suffixes.items():
            if suffix not in units:
                self.refuse(row, column, "in a unit that fits", "put a plain number there")
        if not column.unit(units):
            for row in column.numbers.rows:
                if row not in suffixes and values[row]:
                    self.refuse(row, column, "given a unit, as others are", "add one")
        cell_units = {units[suffix] for suffix in suffixes.values()}
        unit = column.common_unit(units)
        values = values.astype(np.float64)
        for cell_unit in cell_units:
            rows = [row for row, suffix in suffixes.items() if units[suffix] == cell_unit]
            values[rows] = Amounts(values[rows], cell_unit).to(unit, sizes)
        return values

    def take_numbers(self, role: str, blank: float | None = None) -> Array | None:
        """The plain numbers of the role's column, if there is one. `blank` is as in `amounts`."""
        column = self.take(role)
        return None if column is None else self.amounts(column, blank=blank).values

    # The names of the rows.

    @cached_property
    def name_column(self) -> Column | None:
        """The column that names the rows.

        Without a claim to the role `name`, it is the first full column of text that has no other role. One in which
        nothing repeats is preferred.
        """
        if self.claims.get("name") or self.is_switched_off("name"):
            return next(iter(self.candidates("name")), None)
        texts = [
            column
            for column in self.sheet.columns
            if column.type == TEXT and not self.is_claimed(column) and all(column.cells)
        ]
        return min(texts, key=lambda column: len(set(column.cells)) < len(self), default=None)

    def name_rows_by(self, column: Column) -> None:
        """Give the role `name` to a column that was recognised by its cells, and not by its header."""
        self.claims["name"] = [Claim(column, Fit.VAGUE)]
        self.name_column = column

    @cached_property
    def names(self) -> list[str] | None:
        """Each row's name. A row whose cell is blank is called by its line."""
        if (column := self.name_column) is None:
            return None
        self.used.setdefault(column.index, "name")
        return [str(cell) or self.describe_line(row) for row, cell in enumerate(column.cells)]

    @cached_property
    def labels(self) -> list[str] | None:
        """The names, made unique: those that repeat are told apart by their line."""
        if self.names is None:
            return None
        counts = Counter(self.names)
        return [
            name if counts[name] == 1 else f"{name} ({self.describe_line(row)})"
            for row, name in enumerate(self.names)
        ]

    # Messages.

    def describe_line(self, row: int) -> str:
        """Where a row is in the user's file, such as "line 7" or "waypoint 3"."""
        line = self.sheet.lines[row]
        return f"{self.source.input.grid.noun} {line}" if line else "an added row"

    def where(self, row: int, column: Column) -> str:
        """Where a cell is, to begin a sentence with."""
        if (joined := self.sheet.joined) and column.index >= joined.first_column:
            return f"In the {joined.title}, line {joined.lines[row]}, column {column.name!r}"
        return f"{self.describe_line(row).capitalize()}, column {column.name!r}"

    def refuse(self, row: int, column: Column, expected: str, remedy: str) -> NoReturn:
        """Raise the error "Line 3, column 'x' has 'abc', which is not `expected`; `remedy`"."""
        cell = column.cells[row]
        fault = f"has {cell[:40]!r}, which is not {expected}" if cell else "is empty"
        role = self.used.get(column.index)
        can_be_left_out = role in _OPTIONAL_ROLES and self.vocabulary in (JOBS, STOPS)
        ending = f", or leave the column out with --column {role}=" if can_be_left_out else "."
        raise InputError(f"{self.where(row, column)} {fault}; {remedy}{ending}")

    def question(self, column: Column, role: str, usable: bool = True) -> None:
        """Ask about an unused column that may be a constraint, with this role.

        That is an error at the `finish`, or only a notice if the user has settled the problem with --kind. `usable`
        says whether the problem could keep to the column if --column named it.
        """
        suspicion = f"The column {column.name!r} may be a constraint"
        if self.source.options.kind_given:
            self.source.findings.notice(f"{suspicion}, but the plan does not keep to it.")
        elif usable:
            self.source.findings.ask(
                f"{suspicion}; use it with --column {role}={column.name!r}, or leave it out with --column {role}="
            )
        else:
            self.source.findings.ask(
                f"{suspicion}, which this problem cannot keep to; leave it out with --column {role}="
            )

    # The end of reading.

    def finish(self, summary: str, row_per_item: bool = True) -> None:
        """Question what is left over, and note what the table was taken for and which columns were used.

        Args:
            summary: The problem in a few words, such as "5 jobs for one machine".
            row_per_item: Whether each row is an item. The rows are then kept, to be written in the plan's order.
        """
        self._refuse_unused_choices()
        self._question_remarks()
        for role in _CONSTRAINT_ROLES:
            self._question_unused(role)
        findings = self.source.findings
        findings.raise_questions()
        findings.spare_columns = {
            column.index
            for column in self.unused(EMPTY, TEXT)
            if not any(match_name(column, role) for role in self.vocabulary.values())
        }
        name_index = None if self.name_column is None else self.name_column.index
        findings.rows = (
            Rows(self.sheet.header, self.sheet.rows, name_index, self.values) if row_per_item else None
        )
        self.note_columns(summary)

    def note_columns(self, summary: str) -> None:
        """Say which columns were used for what, and which were not."""
        header = self.sheet.header
        used = ", ".join(f"{role}={header[index]!r}" for index, role in sorted(self.used.items()))
        unused = ", ".join(repr(name) for index, name in enumerate(header) if name and index not in self.used)
        self.source.findings.unused_columns += [
            column.name
            for column in self.sheet.columns
            if column.index not in self.used and column.type != EMPTY
        ]
        self.source.note("; ".join(filter(None, (summary, used, unused and f"not used: {unused}"))))

    def _refuse_unused_choices(self) -> None:
        """A --column that the reader had no use for is an error, unless its column is empty."""
        used_roles = {role.split()[0] for role in self.used.values()}  # Stages are "machines 1" and so on.
        has_matrix_file = bool(self.source.options.given.keys() & {"setups", "travel"})
        for chosen_role, names in self.chosen.items():
            role = role_in(self.vocabulary, chosen_role)
            if not names or role in used_roles or (chosen_role in LEG_ROLES and has_matrix_file):
                continue
            if role == "step" and any(self.used.get(own.index) == "name" for own in self.candidates(role)):
                continue  # Each job is one step.
            if role is None or self.claims[role]:
                raise InputError(
                    f"--column {chosen_role}={names[0]} has no use in this kind of problem; drop it, or give --kind."
                )

    def _question_remarks(self) -> None:
        """Ask about a status that says that its row is over, with a remark that is not understood.

        A column in which no row is open is not used, as the table is a record of the past. Only a remark that hints
        at work that is left puts that in doubt.
        """
        for role, endings in _MARKS_OF_ENDING.items():
            for column in self.candidates(role) if self.has(role) else ():
                cells = set(column.cells)
                if self.used.get(column.index) != role:
                    cells = set(filter(marks.hints_at_work_left, cells))
                if unclear := {
                    cell for cell in cells for own in endings if marks.has_unclear_remark(cell, own)
                }:
                    self._question_cells(column, unclear)

    def _question_cells(self, column: Column, unclear: set[str]) -> None:
        """Ask about these cells' remarks, or under --kind give a notice."""
        row = next(row for row, cell in enumerate(column.cells) if cell in unclear)
        more = f", nor are {len(unclear) - 1} more" if len(unclear) > 1 else ""
        doubt = f"{self.where(row, column)} has {column.cells[row]!r}, whose remark is not understood{more}"
        if self.source.options.kind_given:
            self.source.findings.notice(f"{doubt}; remarks are ignored, so write open where work is left.")
        else:
            self.source.findings.ask(
                f"{doubt}; write open where work is left, and then delete the other remarks, or give --kind to "
                "ignore them."
            )

    def _question_unused(self, role: str) -> None:
        """Ask about each unused column that claims this role, or give a notice if another column has the role."""
        for column, fit, _ in self.claims.get(role, ()):
            if column.index in self.used or fit == Fit.LOOSE:
                continue
            if role not in self.used.values():
                self.question(column, role, usable=fit == Fit.HINT)
            elif not is_record_of_the_past(column):
                self.source.findings.notice(
                    f"The column {column.name!r} may give the {role} too, but is not used; to use it instead, give "
                    f"--column {role}={column.name!r}."
                )
