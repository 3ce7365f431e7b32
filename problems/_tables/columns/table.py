"""A table whose columns have roles: what a reader asks for its values, and tells what it has used."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import narrowed
from meanopt.problems._inputs import Array
from meanopt.problems._source.findings import Rows
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import SIZES, Amounts
from meanopt.problems._tables.columns.column import EMPTY, NUMBER, TEXT, Column, is_nothing
from meanopt.problems._tables.columns.fitting import Fit, suggests
from meanopt.problems._tables.columns.roles import (
    PAIR_ROLES,
    Claim,
    Shape,
    chosen_columns,
    claims_on,
    is_record_of_the_past,
    role_in,
)
from meanopt.problems._tables.columns.sheet import sheet_of
from meanopt.problems._tables.columns.vocabulary import STOPS

# The roles that limit a plan, so that leaving one out would give a plan that cannot be followed.
_BINDING = ("due", "release", "after", "setup", "machine", "opens", "closes", "window", "demand")


def _unread(cell: str) -> float | None:
    return None


class Table:
    """A sheet, seen as one sort of table."""

    def __init__(self, source: InternalSource, shape: Shape) -> None:
        self.source, self.shape, self.sheet = source, shape, sheet_of(source)
        self.chosen = chosen_columns(source)
        placed = ("lat", "lon") if self.sheet.header[-1] != "x" else ("x", "y")
        given = {role: [role] for role in placed if source.input.is_places and shape is STOPS}
        if self.chosen.keys() & {"x", "y", "lat", "lon", "coordinates"}:
            given = {}
        self.claims = claims_on(self.sheet.columns, shape, given | self.chosen)
        self.used: dict[int, str] = {}
        self.values: dict[int, Sequence[Any]] = {}  # What the cells of the used columns were taken to mean.
        self._numbers: dict[int, Array] = {}

    def __len__(self) -> int:
        return len(self.sheet.rows)

    def fit(self, role: str) -> Fit | None:
        return self.claims[role][0].fit if self.claims.get(role) else None

    def has(self, role: str, least: Fit = Fit.VAGUE) -> bool:
        return (fit := self.fit(role)) is not None and fit <= least

    def is_off(self, role: str) -> bool:
        return any(role_in(self.shape, given) == role and not names for given, names in self.chosen.items())

    def is_claimed(self, column: Column, role: str | None = None) -> bool:
        roles = self.claims if role is None else [role]
        return any(claim.column is column for role in roles for claim in self.claims.get(role, ()))

    def best(self, role: str) -> list[Claim]:
        return [claim for claim in self.claims.get(role, ()) if claim.fit == self.fit(role)]

    def take(self, role: str, least: Fit = Fit.VAGUE) -> Column | None:
        """The role's column, if one fits well enough. It counts as used."""
        if not self.has(role, least):
            return None
        first, *others = (claim.column for claim in self.best(role))
        if others := [other for other in others if other.cells != first.cells]:
            raise InputError(
                f"Both {first.name!r} and {others[0].name!r} may give the {role}; choose with --column {role}=NAME."
            )
        self.used[first.index] = role
        return first

    def need(self, role: str) -> Column:
        if (column := self.take(role, Fit.LOOSE)) is None:
            raise InputError(f"No column gives the {role}; name it with --column {role}=NAME.")
        return column

    def where(self, row: int, column: Column) -> str:
        return f"{self.source.input.grid.noun.title()} {self.sheet.lines[row]}, column {column.name!r}"

    def refuse(self, row: int, column: Column, wanted: str, remedy: str) -> NoReturn:
        cell = column.cells[row]
        found = f"has {cell[:40]!r}, which is not {wanted}" if cell else "is empty"
        role = self.used.get(column.index)
        off = (
            f", or leave the column out with --column {role}="
            if role in (*_BINDING, "weight", "service")
            else ""
        )
        raise InputError(f"{self.where(row, column)} {found}; {remedy}{off}{'' if off else '.'}")

    def parse(self, columns: Sequence[Column]) -> None:
        """Reads the numbers of these columns together, so that one's decimal mark settles another's."""
        columns = [column for column in columns if column.index not in self._numbers]
        ends = np.cumsum([0, *(len(column.figures.rows) for column in columns)])

        def where(index: int) -> str:
            k = int(np.searchsorted(ends, index, "right")) - 1
            return self.where(columns[k].figures.rows[index - ends[k]], columns[k])

        if ends[-1]:
            values = self.source.input.parse_numbers(
                [cell for column in columns for cell in column.figures.numbers], where
            )
        for column, first, last in zip(columns, ends, ends[1:], strict=False):
            self._numbers[column.index] = (
                narrowed(values[first:last]) if last > first else np.empty(0, np.int64)
            )

    def figures(self, column: Column) -> Array:
        """The column's numbers, with NaN where a cell holds none."""
        if column.index not in self._numbers:
            measured = (role for role in self.shape if TEXT not in self.shape[role].types and self.has(role))
            beside = (claim.column for role in measured for claim in self.best(role))
            self.parse([column, *(other for other in beside if other.type == NUMBER and other is not column)])
        if len(numbers := self._numbers[column.index]) == len(self):
            return numbers
        values = np.full(len(self), np.nan)
        values[column.figures.rows] = numbers
        return values

    def amounts(
        self,
        column: Column,
        units: dict[str, str] | None = None,
        blank: float | None = None,
        other: Callable[[str], float | None] = _unread,
    ) -> Amounts:
        """Numbers in one unit. `blank` stands for an empty cell, and `other` may read a cell that is no number."""
        units, values, suffixes = units or {}, self.figures(column), column.figures.suffixes
        unit = column.unit(units)
        if not units and other is not _unread:  # As in 10 W, the letter is for `other` to read.
            values = values.astype(np.float64)
            values[list(suffixes)] = np.nan
        elif suffixes:
            values, unit = self._in_one_unit(column, values, units, unit)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            value = blank if is_nothing(column.cells[row]) else other(column.cells[row])
            if value is None:
                self.refuse(row, column, "a number", "put a plain number there")
            values[row] = value
        if not suffixes and len(column.figures.rows) == len(self):
            self.values[column.index] = narrowed(values).tolist()
        return Amounts(narrowed(values), unit)

    def _in_one_unit(
        self, column: Column, values: Array, units: dict[str, str], named: str | None
    ) -> tuple[Array, str | None]:
        suffixes = column.figures.suffixes
        for row in (row for row, suffix in suffixes.items() if suffix not in units):
            self.refuse(row, column, "in a unit that fits", "put a plain number there")
        found = {units[suffix] for suffix in suffixes.values()}
        bare = [row for row in column.figures.rows if row not in suffixes and values[row]]
        if bare and found and not named:
            self.refuse(bare[0], column, "given a unit, as others are", "add one")
        unit, values = named or min(found, key=SIZES.__getitem__, default=None), values.astype(np.float64)
        for own in found:
            rows = [row for row, suffix in suffixes.items() if units[suffix] == own]
            values[rows] = Amounts(values[rows], own).to(unit)
        return values, unit

    def optional(self, role: str, blank: float | None = None) -> Array | None:
        column = self.take(role)
        return None if column is None else self.amounts(column, blank=blank).values

    @cached_property
    def name_column(self) -> Column | None:
        """By default the first column of text that has no other role, and best one in which no name repeats."""
        if self.claims.get("name") or self.is_off("name"):
            return next((claim.column for claim in self.claims["name"]), None)
        texts = [c for c in self.sheet.columns if c.type == TEXT and not self.is_claimed(c) and all(c.cells)]
        return min(texts, key=lambda column: len(set(column.cells)) < len(self), default=None)

    @cached_property
    def names(self) -> list[str] | None:
        if (column := self.name_column) is None:
            return None
        self.used.setdefault(column.index, "name")
        noun = self.source.input.grid.noun
        return [
            str(cell) or f"{noun} {line}" for cell, line in zip(column.cells, self.sheet.lines, strict=True)
        ]

    @cached_property
    def labels(self) -> list[str] | None:
        """Names that repeat are told apart by their line."""
        if self.names is None:
            return None
        counts, noun = Counter(self.names), self.source.input.grid.noun
        pairs = zip(self.names, self.sheet.lines, strict=True)
        return [name if counts[name] == 1 else f"{name} ({noun} {line})" for name, line in pairs]

    def question(self, column: Column, role: str, remedy: str = "") -> None:
        """A column that looks like a constraint is not used. That is an error unless --kind has settled it."""
        remedy = remedy or f"use it with --column {role}={column.name!r}"
        said = (
            f"The column {column.name!r} may be a constraint; {remedy}, or leave it out with --column {role}="
        )
        if not self.source.options.kind_given:
            raise InputError(said)
        self.source.findings.doubt(
            f"The column {column.name!r} may be a constraint, but the plan does not keep to it."
        )

    def unused(self, *types: str) -> list[Column]:
        return [
            column for column in self.sheet.columns if column.index not in self.used and column.type in types
        ]

    def finish(self, what: str, row_per_item: bool = True) -> None:
        """Question what is left over, keep the user's rows, and say what the table was taken for."""
        for given, names in self.chosen.items():
            passed_on = given in PAIR_ROLES and self.source.options.given.keys() & {"setups", "travel"}
            if (
                names
                and not passed_on
                and not any(role_in(self.shape, given) == role.split()[0] for role in self.used.values())
            ):
                self._refuse_chosen(given, names[0])
        for role in _BINDING:
            self._question_unused(role)
        header, source = self.sheet.header, self.source
        roles = self.shape.values()
        source.findings.spare_columns = {
            c.index for c in self.unused(EMPTY, TEXT) if not any(suggests(c, r) for r in roles)
        }
        name = None if self.name_column is None else self.name_column.index
        source.findings.rows = Rows(header, self.sheet.rows, name, self.values) if row_per_item else None
        used = ", ".join(f"{role}={header[k]!r}" for k, role in sorted(self.used.items()))
        unused = [repr(name) for k, name in enumerate(header) if name and k not in self.used]
        source.note(
            "; ".join(filter(None, (what, used))) + (f"; not used: {', '.join(unused)}" if unused else "")
        )

    def _question_unused(self, role: str) -> None:
        for column, fit, _ in self.claims.get(role, ()):
            if column.index in self.used or fit == Fit.LOOSE:
                continue
            if role not in self.used.values():
                self.question(column, role, "" if fit == Fit.HINT else "give a --kind that has it")
            elif not is_record_of_the_past(column):
                self.source.findings.doubt(
                    f"The column {column.name!r} may give the {role} too, but is not used; to use it instead, give "
                    f"--column {role}={column.name!r}."
                )

    def _refuse_chosen(self, role: str, name: str) -> None:
        if self.claims.get(role_in(self.shape, role) or "") != []:
            raise InputError(
                f"--column {role}={name} has no use in this kind of problem; drop it, or give --kind."
            )
