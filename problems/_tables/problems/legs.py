"""Reads a matrix from an edge list: legs with a from, a to and a value, or games with a winner and a loser."""

import math
import re
from typing import NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.matrix import Matrix, refuse_large_matrix
from meanopt.problems._formats.numbers import integers_if_whole
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, TIME, TIME_NAMES, TIME_OR_LENGTH, Amounts
from meanopt.problems._tables.cells.words import name_key, unaccented
from meanopt.problems._tables.columns.column import CLOCK, DURATION, NUMBER, TEXT, Column
from meanopt.problems._tables.columns.durations import durations_in
from meanopt.problems._tables.columns.fitting import Claim, Fit, match_column
from meanopt.problems._tables.columns.headers import is_attribute
from meanopt.problems._tables.columns.name_evidence import names_jobs
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import GAMES, JOBS, LEGS, STOPS
from meanopt.problems._tables.problems.matrices import MatrixUse


class _Edges(NamedTuple):
    """The two items of each row."""

    labels: list[str]  # The items, in the order of their first mention.
    tails: Array  # Each row's first item, as an index into `labels`.
    heads: Array  # Each row's second item.


def is_games(source: InternalSource) -> bool:
    """Whether the table has a winner and a loser."""
    table = Table(source, GAMES)
    return table.has("winner") and table.has("loser")


def _share_a_value(first: Column, second: Column) -> bool:
    return not set(first.cells).isdisjoint(second.cells)


def is_legs(source: InternalSource) -> bool:
    """Whether the table is an edge list. Jobs and stops may have a from and a to as well, so those are ruled out."""
    table = Table(source, LEGS)
    if not (table.has("from") and table.has("to")):
        return False
    best_fit = min(table.claims[role][0].fit for role in ("from", "to"))
    if best_fit == Fit.CHOSEN:
        return True
    ends = [table.candidates(role)[0] for role in ("from", "to")]
    if not all(column.type in (TEXT, NUMBER) for column in ends):
        return False
    jobs, stops = Table(source, JOBS), Table(source, STOPS)
    has_job_names = any(
        names_jobs(claim) for claim in jobs.claims.get("name", ()) if claim.column not in ends
    )
    if jobs.has("duration") and (jobs.has("due") or has_job_names):
        return False
    if stops.has("lat", Fit.QUALIFIED) or stops.has("x", Fit.QUALIFIED):
        return False
    return best_fit < Fit.VAGUE or _share_a_value(*ends)


def _notice_similar_labels(source: InternalSource, labels: list[str]) -> None:
    """Give a notice about names that differ only in accents or punctuation, such as St Ives and St. Ives."""
    first_spellings: dict[str, str] = {}
    for label in labels:
        letters = re.sub(r"[\W_](?!\d)", "", unaccented(label))
        if (twin := first_spellings.setdefault(letters, label)) != label:
            source.findings.notice(
                f"{twin!r} and {label!r} count as two items; if they are one, spell them alike."
            )


def _read_edges(table: Table, tail_role: str, head_role: str) -> _Edges:
    """Names that differ only in case or spacing are one item."""
    columns = [table.need(tail_role), table.need(head_role)]
    for column in columns:
        if "" in column.cells:
            table.refuse(column.cells.index(""), column, "a name", "put a name there")
    labels: list[str] = []
    item_of_key: dict[str, int] = {}
    item_of_cell = {}
    pairs = zip(columns[0].cells, columns[1].cells, strict=True)
    for cell in dict.fromkeys(cell for pair in pairs for cell in pair):
        if (key := name_key(cell)) not in item_of_key:
            item_of_key[key] = len(labels)
            labels.append(str(cell))
        item_of_cell[cell] = item_of_key[key]
    refuse_large_matrix(len(labels))
    _notice_similar_labels(table.source, labels)
    tails, heads = (np.array([item_of_cell[cell] for cell in column.cells]) for column in columns)
    return _Edges(labels, tails, heads)


def _holds_times(column: Column) -> bool:
    """Whether its cells, its unit or its name say so. The unit m does not, as it may be a metre."""
    if column.type != NUMBER or column.unit(TIME_OR_LENGTH) in TIME_NAMES:
        return True
    time_names = JOBS["duration"].names | JOBS["setup"].names
    if any(time_names.get(word, Fit.HINT) <= Fit.VAGUE for word in column.words):
        return True
    return column.unit(LENGTH) is None and match_column(column, JOBS["duration"]) is not None


def _value_column(table: Table, prefer_times: bool) -> Column:
    """The only column that is named like a cost or has a unit, or else the only one of numbers. A tie is an error."""
    if not table.has("value", Fit.CHOSEN):
        numeric = table.unused(NUMBER, CLOCK, DURATION)
        columns = [column for column in table.candidates("value") if column in numeric]
        columns += [column for column in numeric if column not in columns and column.unit(TIME_OR_LENGTH)]
        columns = columns or [column for column in numeric if not is_attribute(column)]
        if prefer_times:
            columns = list(filter(_holds_times, columns)) or columns
        table.claims["value"] = [Claim(column, Fit.USUAL) for column in columns]
    return table.need("value")


def _read_values(table: Table, column: Column) -> Amounts:
    """The times or lengths of the legs, with NaN for a blank. An m is a metre, unless the column holds times."""
    suffixes = set(column.numbers.suffixes.values())
    if column.type != NUMBER or (suffixes - {"m"} and suffixes <= TIME.keys()):
        return durations_in(table, column, math.nan)
    units = TIME if _holds_times(column) and column.unit(LENGTH) in (None, "m") else LENGTH
    return table.amounts(column, units, blank=math.nan)


def _refuse_conflicts(table: Table, column: Column, edges: _Edges, values: Array, rows: Array) -> None:
    """Two of these rows for the same leg, in the same direction, must agree on its value."""
    pair_ids = edges.tails * len(edges.labels) + edges.heads
    rows = rows[np.argsort(pair_ids[rows], kind="stable")]
    rows = rows[~np.isnan(values[rows])]
    conflicts = np.flatnonzero((np.diff(pair_ids[rows]) == 0) & (values[rows][1:] != values[rows][:-1]))
    if len(conflicts):
        first, second = rows[conflicts[0] : conflicts[0] + 2]
        raise InputError(
            f"{table.where(second, column)} has {column.cells[second]}, but {table.describe_line(first)} has "
            f"{column.cells[first]} for the same pair; keep one."
        )


def _cost_matrix(table: Table, column: Column, edges: _Edges, values: Array, *layers: Array) -> Array:
    """Build the matrix of costs from some `layers` of rows. A leg of a later layer overrules that of an earlier one.

    A leg that is given one way only is used for both ways. One that is not given, or has no value, is forbidden.
    """
    for rows in layers:
        _refuse_conflicts(table, column, edges, values, rows)
    labels, tails, heads = edges
    has_value = ~np.isnan(values)
    matrix = np.full((len(labels), len(labels)), np.inf)
    np.fill_diagonal(matrix, 0)
    # The reverse legs are written first, so that any leg that has its own row overwrites them.
    for rows in layers:
        given = rows[has_value[rows]]
        matrix[heads[given], tails[given]] = values[given]
    for rows in layers:
        if len(blanks := rows[~has_value[rows] & (tails[rows] != heads[rows])]):
            matrix[tails[blanks], heads[blanks]] = np.inf
            table.source.findings.notice(
                f"{table.where(blanks[0], column)} has no value, so that leg is forbidden, as are any like it."
            )
        given = rows[has_value[rows]]
        matrix[tails[given], heads[given]] = values[given]
    return matrix


def _sum_matrix(edges: _Edges, values: Array) -> Array:
    """For each pair, the sum of its rows' values. A blank counts as 0."""
    matrix = np.zeros((len(edges.labels), len(edges.labels)))
    np.add.at(matrix, (edges.tails, edges.heads), np.where(np.isnan(values), 0, values))
    return matrix


def _guess_ends(table: Table) -> None:
    """Under unknown names, the only two columns of text are the from and the to, if they share a name."""
    texts = table.unused(TEXT)
    if not table.has("from") and not table.has("to") and len(texts) == 2 and _share_a_value(*texts):
        table.claims |= {"from": [Claim(texts[0], Fit.VAGUE)], "to": [Claim(texts[1], Fit.VAGUE)]}


def read_legs_matrix(source: InternalSource, use: MatrixUse) -> Matrix:
    """The matrix of a table with the columns from, to and a value."""
    table = Table(source, LEGS)
    _guess_ends(table)
    if not (table.has("from") and table.has("to")):
        raise InputError(
            "No matrix was found; give bare numbers, the same labels along the top and down the side, or the "
            "columns from, to and a value."
        )
    edges = _read_edges(table, "from", "to")
    column = _value_column(table, prefer_times=use.prefers_times)
    values, unit, _ = _read_values(table, column)
    if use.holds_costs:
        matrix = _cost_matrix(table, column, edges, values, np.arange(len(table)))
    else:
        matrix = _sum_matrix(edges, values)
    summary = f"{len(table)} legs between {len(edges.labels)} items"
    if forbidden_count := np.count_nonzero(np.isinf(matrix)):
        summary += f", {forbidden_count} steps forbidden"
    table.finish(summary, row_per_item=False)
    return Matrix(integers_if_whole(matrix), edges.labels, unit)


def read_legs_in_parts(table: Table, parts: dict[str, list[int]]) -> dict[str, Matrix]:
    """A matrix of times for each part of the rows, over the items of all. The part "" fills the gaps of the others."""
    edges = _read_edges(table, "from", "to")
    column = _value_column(table, prefer_times=True)
    values, unit, _ = _read_values(table, column)
    shared = np.array(parts.get("", []), np.int64)
    matrices = {
        name: _cost_matrix(table, column, edges, values, shared, np.array(rows))
        for name, rows in parts.items()
    }
    summary = f"{len(table)} legs between {len(edges.labels)} items"
    if forbidden_count := sum(np.count_nonzero(np.isinf(matrix)) for matrix in matrices.values()):
        summary += f", {forbidden_count} steps forbidden"
    table.finish(summary, row_per_item=False)
    return {name: Matrix(integers_if_whole(own), edges.labels, unit) for name, own in matrices.items()}


def read_games_matrix(source: InternalSource) -> Matrix:
    """How often each player beat each other player."""
    table = Table(source, GAMES)
    edges = _read_edges(table, "winner", "loser")
    if len(against_self := np.flatnonzero(edges.tails == edges.heads)):
        table.refuse(against_self[0], table.need("loser"), "another than the winner", "mend it")
    counts = table.take_numbers("value")
    matrix = _sum_matrix(edges, np.ones(len(table)) if counts is None else counts)
    table.finish(f"{len(table)} results among {len(edges.labels)} players", row_per_item=False)
    return Matrix(integers_if_whole(matrix), edges.labels)
