"""Reads the cells that name other things: the jobs that come first, and the machines that may do a job."""

import re
from collections import Counter

from meanopt import InputError
from meanopt.problems._tables.cells.words import fold, name_key
from meanopt.problems._tables.columns.column import NUMBER, Column, is_nothing
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.table import Table

_BETWEEN = re.compile(r"\s*(?:[,;|\n]|\s(?:or|and|&)\s)\s*")
_ANY = ("any", "all", "*", "either")


def _named_in(cell: str, known: Counter[str]) -> list[str]:
    """The names in a cell. Spaces and slashes part them only where the whole is no name."""
    if name_key(cell) in known or is_nothing(cell) or name_key(cell) == "0":
        return [name_key(cell)] if name_key(cell) in known else []
    names: list[str] = []
    for part in filter(None, map(name_key, _BETWEEN.split(cell.strip("[]")))):
        words = [word.strip("'\"").removesuffix("fs") for word in re.split(r"[ /+]+", part)]
        names += words if part not in known and all(word in known for word in words) else [part]
    return names


def _references(column: Column, names: Column) -> tuple[list[list[str]], Counter[str], int]:
    known = Counter(name_key(cell) for cell in names.cells if cell)
    named = [_named_in(cell, known) for cell in column.cells]
    return named, known, sum(name not in known for own in named for name in own)


def precedences_in(table: Table) -> list[tuple[int, int]]:
    """Pairs of rows, from all the columns that have the role `after`."""
    columns = [claim.column for claim in table.claims.get("after", ()) if claim.fit <= Fit.VAGUE]
    table.used |= {column.index: "after" for column in columns}
    return [pair for column in columns for pair in _pairs(table, column)]


def _pairs(table: Table, column: Column) -> list[tuple[int, int]]:
    """The cells may name jobs by any column that names them all, such as an id beside the name."""
    candidates = [table.name_column, *(claim.column for claim in table.claims.get("name", ()))]
    if not (tried := [(names, *_references(column, names)) for names in dict.fromkeys(candidates) if names]):
        raise InputError(
            f"The column {column.name!r} names jobs, but no column does; give --column name=NAME."
        )
    names, named, known, _ = min(tried, key=lambda found: found[-1])
    rows = {name_key(cell): row for row, cell in enumerate(names.cells)}
    for row, own in enumerate(named):
        for name in own:
            if known[name] != 1 or rows[name] == row:
                wanted = (
                    "the name of one row, but of several" if known[name] > 1 else "the name of another row"
                )
                table.refuse(row, column, wanted, f"spell it as in {names.name!r}")
    return [(rows[name], row) for row, own in enumerate(named) for name in own]


def eligible_in(table: Table) -> list[list[str]] | None:
    """For each job its machines, each spelled as at its first mention. None are listed where any will do."""
    if (column := table.take("machine")) is None:
        return None
    parted = {
        cell: [] if is_nothing(cell) or fold(cell) in _ANY else _BETWEEN.split(cell) for cell in column.cells
    }
    words = Counter(
        name_key(word) for parts in parted.values() for part in parts for word in set(part.split("/"))
    )
    alone = {name_key(part) for parts in parted.values() for part in parts}
    spelled: dict[str, str] = {}

    def machines(part: str) -> list[str]:
        if "/" in part and any(words[name_key(word)] > 1 for word in part.split("/")):
            return part.split("/")
        return part.split() if all(name_key(word) in alone for word in part.split()) else [part]

    def spelling(name: str) -> str:
        return spelled.setdefault(name_key(name), name_key(name) if column.type == NUMBER else name.strip())

    found = {
        cell: [spelling(name) for part in parts for name in machines(part)] for cell, parts in parted.items()
    }
    return [found[cell] for cell in column.cells]
