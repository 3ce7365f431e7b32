"""Reads spans whose ends are plain numbers on the axis of the jobs' own times, such as a table of --closed may have."""

from meanopt import InputError
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import TIME, Amounts
from meanopt.problems._tables.columns.axis import moments_on_axis, refuse_possible_dates
from meanopt.problems._tables.columns.column import NUMBER, Column
from meanopt.problems._tables.columns.durations import durations_in
from meanopt.problems._tables.columns.sheet import sheet_of
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import JOBS, words_in
from meanopt.problems._tables.shops.cancelled import without_cancelled
from meanopt.problems._tables.shops.written_spans import BEGIN_WORDS, END_WORDS, REMEDY, parts_in
from meanopt.problems._time.closed import LONG_AGO, NEVER, Span

_OF_A_CALENDAR = words_in("day date week weekday shift daily")
_MEND = "mend it, or delete the row"


def numbered_spans(
    table: Table,
    main: InternalSource,
    begin: Column,
    last: Column,
    unit: str | None,
    *,
    has_lengths: bool = False,
    may_be_open: bool = False,
) -> dict[int, Span]:
    """The span of each row that has one. `last` has the ends, or the lengths, and `unit` is that of the plan.

    If spans `may_be_open`, either end may be blank, and a span may be empty.
    """
    starts, others = (durations_in(table, column, 0 if may_be_open else None) for column in (begin, last))
    unit = starts.unit or (unit if has_lengths else others.unit or unit)
    values = others.to(unit) + (starts.values if has_lengths else 0)
    firsts = moments_on_axis(main, begin, starts, unit)
    lasts = moments_on_axis(main, last, Amounts(values), unit)
    spans = {}
    for row, (start, end) in enumerate(zip(firsts, lasts, strict=True)):
        if not ((start and end) or may_be_open):
            table.refuse(row, last if start else begin, "a finite number", _MEND)
        if start and end and (end < start if may_be_open else end <= start):
            table.refuse(row, last, "above 0" if has_lengths else "after the start", _MEND)
        if start or end:
            spans[row] = start or LONG_AGO, end or NEVER
    return spans


def has_no_dates(file: InternalSource) -> bool:
    return not any(parts_in(cell) for row in file.input.grid.rows for cell in row)


def _time_columns(table: Table) -> tuple[Column, Column, bool]:
    """That of the starts, that of the ends or else of the lengths, and whether it has lengths."""
    numbers = table.unused(NUMBER)
    begins, ends = ([own for own in numbers if words & set(own.words)] for words in (BEGIN_WORDS, END_WORDS))
    lasts = ends or [own for own in table.candidates("duration") if own in numbers and own not in begins]
    if len(begins) != 1 or len(lasts) != 1:
        raise InputError(f"It has no dates; in each row {REMEDY}, or numbers under start and end.")
    for column in table.sheet.columns:
        is_end = column in (*begins, *lasts)
        if column.sample and set(column.words) & ({"daily", "date"} if is_end else _OF_A_CALENDAR):
            raise InputError(f"It has {column.name!r} beside times in plain numbers; in each row {REMEDY}.")
    return begins[0], lasts[0], not ends


def numbered_closures(
    main: InternalSource, file: InternalSource, unit: str | None
) -> tuple[list[Span], set[int]]:
    """Each row's span, and the indices of the columns that gave it. `unit` is that of the plan.

    The file's sheet loses its cancelled rows.
    """
    if len(file.input.grid.rows) < 2 or not any(map(str.isalpha, "".join(file.input.grid.rows[0]))):
        raise InputError(f"It has no dates; in each row {REMEDY}.")
    sheet = sheet_of(file)
    file.findings.sheet = sheet = sheet.with_rows(*without_cancelled(file, sheet.rows, sheet.lines))
    if not sheet.rows:
        return [], set()
    table = Table(file, JOBS)
    begin, last, has_lengths = _time_columns(table)
    if not (begin.common_unit(TIME) or last.common_unit(TIME)):
        refuse_possible_dates(table, begin)
    spans = numbered_spans(table, main, begin, last, unit, has_lengths=has_lengths)
    return list(spans.values()), {begin.index, last.index}
