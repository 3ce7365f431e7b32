"""Finds the items and the lanes in a saved table, which a person may have edited since.

The columns that a saved table begins with follow from the input, so they are looked for and not guessed. Only in a
table with other headers do the cells decide which column names the items.

A *lane* is one machine or vehicle. A saved plan that has several names each row's lane in a column.
"""

import csv
import io
import re
from collections.abc import Hashable, Sequence

from meanopt import InputError
from meanopt.problems._plan.names import index_by_name, surviving_text
from meanopt.problems._plan.sheets import unguarded
from meanopt.problems._plan.table import ITEM_HEADER, LeadingColumns, distinct_headers

_DELIMITERS = ",;\t"
_LANE_HEADER = re.compile(r"(?i)(plan )*(machine|vehicle|lane)")
CellRows = list[list[str]]  # Rows of equal length. The first is usually the header.


def _begins_with(header: list[str], leading: LeadingColumns) -> bool:
    return list(map(surviving_text, header[: len(leading.header)])) == list(
        map(surviving_text, leading.header)
    )


def saved_csv(text: str, leading: LeadingColumns) -> CellRows | None:
    """The rows of CSV text whose header begins with the expected columns, or `None` for any other text.

    The reader of users' tables guesses the delimiter and drops what looks like a comment, which names can mislead.
    """
    for delimiter in _DELIMITERS:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            header = [unguarded(cell) for cell in next(reader, [])]
            if not _begins_with(header, leading):
                continue
            rows = [[unguarded(cell) for cell in row] for row in reader if any(map(surviving_text, row))]
        except csv.Error:
            continue
        if all(len(row) <= len(header) for row in rows):
            return [header, *(row + [""] * (len(header) - len(row)) for row in rows)]
    return None


def _column_with_most_names(table: CellRows, labels: Sequence[Hashable]) -> int:
    """The column that names the most items. It is an error if another names as many in a different order."""
    header, *rows = table
    items_by_column = [index_by_name(labels, [row[column] for row in rows]) for column in range(len(header))]
    counts = [len(set(items) - {None}) for items in items_by_column]
    best = counts.index(max(counts))
    for column, items in enumerate(items_by_column):
        if counts[column] == counts[best] and items != items_by_column[best]:
            raise InputError(
                f"Its columns {header[best]!r} and {header[column]!r} could both name the items; put the one "
                f"that does first, with the header {ITEM_HEADER}."
            )
    return best


def _name_column(table: CellRows, leading: LeadingColumns, labels: Sequence[Hashable] | None) -> int:
    """The column that names the items, in a table whose header is not the expected one."""
    header = [surviving_text(title) for title in table[0]]
    expected = surviving_text(leading.header[leading.name_column])
    if header.count(expected) == 1:
        return header.index(expected)
    if header[0] == ITEM_HEADER or not labels:
        return 0
    return _column_with_most_names(table, labels)


def _lane_column(header: list[str], name_column: int, expected: str) -> int | None:
    """The column that was added for the lanes, or else the last whose header means a lane."""
    titles = {column: surviving_text(title) for column, title in enumerate(header) if column != name_column}
    exact = [column for column, title in titles.items() if title == expected]
    alike = [column for column, title in titles.items() if _LANE_HEADER.fullmatch(title)]
    return max(exact or alike, default=None)


def names_and_lanes(
    table: CellRows, leading: LeadingColumns, labels: Sequence[Hashable] | None, lane_noun: str
) -> tuple[list[str], list[str] | None]:
    """Each row's cell that names its item, and each row's cell that names its lane if there is such a column."""
    header, *rows = table
    is_as_saved = _begins_with(header, leading)
    name_column = leading.name_column if is_as_saved else _name_column(table, leading, labels)
    [lane_header] = distinct_headers([lane_noun], leading.header)
    lane_column = _lane_column(header, name_column, lane_header)
    if lane_column is not None:
        return [row[name_column] for row in rows], [row[lane_column] for row in rows]
    if labels and not is_as_saved and len(rows) < len(labels):
        if index_by_name(labels, [header[name_column]]) != [None]:
            rows = table  # It is a plain list, without a header.
    return [row[name_column] for row in rows], None
