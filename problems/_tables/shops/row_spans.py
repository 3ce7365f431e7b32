"""Reads the span that a pair of columns gives in each row of the table of machines."""

import datetime as dt
import itertools

from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.columns.column import NUMBER, Column, is_blank
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.shops.numbered_spans import numbered_spans
from meanopt.problems._tables.shops.span_columns import SpanColumns
from meanopt.problems._tables.shops.written_spans import moment_reader, parts_in
from meanopt.problems._time.closed import LONG_AGO, NEVER, Span, span_of


def _written_spans(
    table: Table, main: InternalSource, ends: SpanColumns, day: list[Column]
) -> dict[int, Span]:
    cells = {cell for column in (*day, *ends.columns) for cell in column.cells}
    parts = {cell: parts_in(cell) for cell in cells}
    read = moment_reader(main, [part for own in parts.values() for part in own], "It")
    spans = {}
    for row in itertools.filterfalse(ends.is_blank, range(len(table))):
        for column in (*day, *ends.columns):
            cell = column.cells[row]
            if not parts[cell] and (day or not is_blank(cell)):
                table.refuse(row, column, "a date or a time", "write it as 2027-03-05 or as 08:00")
        begin, end = (
            [read(part) for column in side for part in parts[column.cells[row]]]
            for side in ([*day, *ends.begin], ends.end)
        )
        if end and isinstance(end[0], dt.date) and end[0].year >= NEVER.year:
            end = []
        if (span := span_of([*(begin or [LONG_AGO]), *(end or [NEVER])])) is None:
            table.refuse(row, ends.end[0], "after the start", "mend either")
        spans[row] = span
    return spans


def spans_by_row(
    table: Table, main: InternalSource, ends: SpanColumns, day: Column | None, unit: str | None
) -> dict[int, Span]:
    """The span of each row that has one. Times of day are on its `day`, and bare numbers are in the plan's `unit`."""
    if ends.end[0].type == NUMBER:
        return numbered_spans(table, main, ends.begin[0], ends.end[0], unit, may_be_open=True)
    return _written_spans(table, main, ends, [day] if day and ends.are_times_of_day else [])
