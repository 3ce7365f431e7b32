"""Reads a matrix from a table with a row for each pair: legs from and to, or games won and lost."""

import math
import re

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import Matrix, narrowed, refuse_large_matrix
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, TIME, TIME_OR_LENGTH, Amounts
from meanopt.problems._tables.cells.words import name_key, unaccented
from meanopt.problems._tables.columns.column import CLOCK, NUMBER, SPAN, TEXT, Column
from meanopt.problems._tables.columns.fitting import Fit, fit_of
from meanopt.problems._tables.columns.roles import Claim, is_attribute, is_job_name
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import durations_in
from meanopt.problems._tables.columns.vocabulary import GAMES, JOBS, LEGS, STOPS
from meanopt.problems._tables.problems.matrices import Wanted


def is_games(source: InternalSource) -> bool:
    table = Table(source, GAMES)
    return table.has("winner") and table.has("loser")


def is_legs(source: InternalSource) -> bool:
    """Jobs and stops may have a from and a to as well, so those must be ruled out."""
    table = Table(source, LEGS)
    if not (table.has("from") and table.has("to")):
        return False
    ends = [table.claims[role][0] for role in ("from", "to")]
    if Fit.CHOSEN in (end.fit for end in ends):
        return True
    jobs, stops = Table(source, JOBS), Table(source, STOPS)
    names = (
        claim for claim in jobs.claims.get("name", ()) if all(claim.column is not end.column for end in ends)
    )
    return (
        all(end.column.type in (TEXT, NUMBER) for end in ends)
        and not (jobs.has("duration") and (jobs.has("due") or any(map(is_job_name, names))))
        and not any(stops.has(role, Fit.QUALIFIED) for role in ("lat", "x"))
        and (
            min(end.fit for end in ends) < Fit.VAGUE
            or bool(set(ends[0].column.cells) & set(ends[1].column.cells))
        )
    )


def _ends(table: Table, roles: tuple[str, str]) -> tuple[list[str], Array, Array]:
    """The items in the order of their first mention, and each row's two. Case and spacing do not matter."""
    first, second = map(table.need, roles)
    places: dict[str, tuple[int, str]] = {}
    index = {}
    for cell in dict.fromkeys(cell for pair in zip(first.cells, second.cells, strict=True) for cell in pair):
        if not cell:
            column = first if "" in first.cells else second
            table.refuse(column.cells.index(""), column, "a name", "put a name there")
        index[cell] = places.setdefault(name_key(cell), (len(places), str(cell)))[0]
    refuse_large_matrix(len(places))
    letters: dict[str, str] = {}
    for _, label in places.values():
        if (twin := letters.setdefault(re.sub(r"[\W_](?!\d)", "", unaccented(label)), label)) != label:
            table.source.findings.doubt(
                f"{twin!r} and {label!r} count as two items; if they are one, spell them alike."
            )
    tails, heads = (np.array([index[cell] for cell in column.cells]) for column in (first, second))
    return [label for _, label in places.values()], tails, heads


def _is_time(column: Column) -> bool:
    return column.type != NUMBER or bool(
        column.unit(TIME_OR_LENGTH) in TIME or fit_of(column, JOBS["duration"])
    )


def _value_column(table: Table, timed: bool) -> Column:
    """The only column of numbers, or the only one that is named like a cost."""
    if not table.has("value", Fit.CHOSEN):
        free = table.unused(NUMBER, CLOCK, SPAN)
        named = [claim.column for claim in table.claims.get("value", ()) if claim.column in free]
        named += [column for column in free if column not in named and column.unit(TIME_OR_LENGTH)]
        found = named or [column for column in free if not is_attribute(column)]
        found = list(filter(_is_time, found)) or found if timed else found
        table.claims["value"] = [Claim(column, Fit.USUAL) for column in found]
    return table.need("value")


def _amounts(table: Table, column: Column) -> Amounts:
    suffixes = set(column.figures.suffixes.values())
    if column.type != NUMBER or (suffixes and suffixes != {"m"} and suffixes <= TIME.keys()):
        return durations_in(table, column, math.nan)
    units = TIME if _is_time(column) and column.unit(LENGTH) in (None, "m") else LENGTH
    return table.amounts(column, units, math.nan)


def _refuse_repeats(table: Table, column: Column, pairs: Array, values: Array) -> None:
    order = np.argsort(pairs, kind="stable")
    order = order[~np.isnan(values[order])]
    if len(clash := np.flatnonzero((np.diff(pairs[order]) == 0) & (values[order][1:] != values[order][:-1]))):
        first, second = order[clash[0]], order[clash[0] + 1]
        raise InputError(
            f"{table.where(second, column)} has {column.cells[second]}, but {table.source.input.grid.noun} "
            f"{table.sheet.lines[first]} has {column.cells[first]} for the same pair; keep one."
        )


def legs_matrix(source: InternalSource, wanted: Wanted) -> Matrix:
    """A leg that is given one way only holds both ways. For preferences, rows add up instead."""
    table = Table(source, LEGS)
    texts = table.unused(TEXT)
    if (
        not (table.has("from") or table.has("to"))
        and len(texts) == 2
        and {*texts[0].cells} & {*texts[1].cells}
    ):
        table.claims |= {"from": [Claim(texts[0], Fit.VAGUE)], "to": [Claim(texts[1], Fit.VAGUE)]}
    if not (table.has("from") and table.has("to")):
        raise InputError(
            "No matrix was found; give bare numbers, the same labels along the top and down the side, or the "
            "columns from, to and a value."
        )
    labels, tails, heads = _ends(table, ("from", "to"))
    column, n = _value_column(table, wanted.timed), len(labels)
    values, unit, _ = _amounts(table, column)
    given = ~np.isnan(values)
    matrix = np.full((n, n), wanted.absent, np.float64)
    if wanted.absent:
        _refuse_repeats(table, column, tails * n + heads, values)
        np.fill_diagonal(matrix, 0)
        matrix[heads[given], tails[given]] = values[given]
        if len(blank := np.flatnonzero(~given & (tails != heads))):
            matrix[tails[blank], heads[blank]] = np.inf
            source.findings.doubt(
                f"{table.where(blank[0], column)} has no value, so that leg is forbidden, as are any like it."
            )
        matrix[tails[given], heads[given]] = values[given]
    else:
        np.add.at(matrix, (tails[given], heads[given]), values[given])
    missing = np.count_nonzero(np.isinf(matrix))
    table.finish(
        f"{len(table)} legs between {n} items" + f", {missing} steps forbidden" * bool(missing), False
    )
    return Matrix(narrowed(matrix), labels, unit)


def games_matrix(source: InternalSource) -> Matrix:
    """How often each beat each other."""
    table = Table(source, GAMES)
    labels, winners, losers = _ends(table, ("winner", "loser"))
    if len(same := np.flatnonzero(winners == losers)):
        table.refuse(same[0], table.need("loser"), "another than the winner", "mend it")
    counts = table.optional("value")
    matrix = np.zeros((len(labels), len(labels)))
    np.add.at(matrix, (winners, losers), 1 if counts is None else counts)
    table.finish(f"{len(table)} results among {len(labels)} players", False)
    return Matrix(narrowed(matrix), labels)
