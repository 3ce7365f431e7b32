"""Reads a table of --closed. Its headers say which cells give the times, and a row may name machines."""

import datetime as dt
import difflib
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from meanopt import InputError
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.moments import date_in
from meanopt.problems._tables.cells.units import SIZES, TIME, seconds_in
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns.column import TEXT, Column, is_blank
from meanopt.problems._tables.columns.fitting import Fit, match_name
from meanopt.problems._tables.columns.headers import is_record_of_the_past
from meanopt.problems._tables.columns.references import is_any, listed_in
from meanopt.problems._tables.columns.sheet import Sheet, sheet_of
from meanopt.problems._tables.columns.vocabulary import JOBS, words_in
from meanopt.problems._tables.shops.cancelled import without_cancelled
from meanopt.problems._tables.shops.numbered_spans import has_no_dates, numbered_closures
from meanopt.problems._tables.shops.written_spans import (
    BEGIN_WORDS,
    END_WORDS,
    REMEDY,
    moment_reader,
    parts_in,
)
from meanopt.problems._time.closed import Span, span_of
from meanopt.problems._time.values import ONE_DAY

_BEGIN_WORDS = BEGIN_WORDS | words_in("since first")
_END_WORDS = END_WORDS | {"last"}
_MACHINE_WORDS = words_in("asset device anlage")  # Besides those that head machines in any table.
_OF_AN_EDIT = re.compile(r"updat|modif|chang|edit")  # As in "last updated".
_MOST_NOTED = 12  # Machines that the note lists.
_SHORTEST_STEM = 3  # Letters. A shorter name of a machine may be in any remark by chance.


class Closure(NamedTuple):
    """A time in which the shop or some machines do not work."""

    span: Any  # As an entry of the argument `closed`.
    machines: Sequence[str] = ()  # The `name_key`s of those machines or groups. With none, it holds for all.


def _is_headed(column: Column, role: str) -> bool:
    return bool((match := match_name(column, JOBS[role])) and match.fit != Fit.LOOSE)


def _has_dates(column: Column) -> bool:
    return any(date_in(part) for cell in column.sample for part in parts_in(cell))


def _is_length(column: Column) -> bool:
    """Whether it has durations, which may look like times of day."""
    match = match_name(column, JOBS["duration"])
    return bool(match and match.fit <= Fit.QUALIFIED) and all(map(seconds_in, column.sample))


def _time_columns(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns that say when a closure begins, and those that say when it ends. In each, the date comes first."""
    begin, end = list[Column](), list[Column]()
    for column in columns:
        has_times = any(map(parts_in, column.sample))
        if not column.sample or _OF_AN_EDIT.search(" ".join(column.words)):
            continue
        if not (_BEGIN_WORDS | _END_WORDS).isdisjoint(column.words):
            if has_times or column.type != TEXT or len(column.words) == 1:
                (begin if _END_WORDS.isdisjoint(column.words) else end).append(column)
        elif has_times and not is_record_of_the_past(column) and not _is_length(column):
            begin.append(column)
    for side in (begin, end):
        side.sort(key=_has_dates, reverse=True)
        if len(side) > 1 and _has_dates(side[1]):
            raise InputError(
                f"Both {side[0].name!r} and {side[1].name!r} have dates; head the two ends of a span with from and "
                "to, and delete any other dates."
            )
    return begin, end


def _length(column: Column | None, row: int) -> dt.timedelta | None:
    """How long a row's closure lasts, by its column of durations."""
    if column is None or is_blank(cell := column.cells[row]):
        return None
    unit = column.unit(TIME)
    seconds = seconds_in(cell) or (unit and seconds_in(f"{cell} {unit}"))
    if not seconds or seconds > 1e4 * SIZES["days"]:
        raise InputError(
            f"The column {column.name!r} has {cell!r}; give a duration with its unit, such as 4h."
        )
    return dt.timedelta(seconds=seconds)


def _parts_by_header(columns: list[Column], lines: list[int]) -> list[list[str]]:
    """Each row's dates and times of day, in their order."""
    begin, end = _time_columns(columns)
    for column in begin + end:
        for line, cell in zip(lines, column.cells, strict=True):
            if not parts_in(cell) and not is_blank(cell):
                raise InputError(
                    f"Line {line}, column {column.name!r} has {cell!r}, which is no date or time of day; write it "
                    "as 2027-03-05 or as 08:00, or leave it blank."
                )
    return [
        [part for column in begin + end for part in parts_in(column.cells[row])] for row in range(len(lines))
    ]


def _machine_column(columns: list[Column], known: Collection[str]) -> Column | None:
    headed = [
        own for own in columns if _is_headed(own, "machine") or not _MACHINE_WORDS.isdisjoint(own.words)
    ]
    naming = [
        own for own in columns if any(name in known for cell in own.sample for name in listed_in(cell, known))
    ]
    return next(iter([own for own in naming if own in headed] + naming + headed), None)


def _resembles_a_machine(cell: str, known: Collection[str]) -> bool:
    """Whether it has a machine's name among other words, or with another number, or misspelled."""
    words = set(re.findall(r"[^\W\d]+", name_key(cell)))
    stems = (re.findall(r"[^\W\d]+", name) for name in known)
    is_mentioned = any(len("".join(stem)) >= _SHORTEST_STEM and words.issuperset(stem) for stem in stems)
    return is_mentioned or bool(difflib.get_close_matches(name_key(cell), known, cutoff=0.75))


def _resource_names(sheet: Sheet | None) -> set[str]:
    """The operators and the tools of the main table."""
    columns = [
        own
        for own in (sheet.columns if sheet else ())
        if _is_headed(own, "operator") or _is_headed(own, "tool")
    ]
    return {name for column in columns for cell in set(column.cells) for name in listed_in(cell)}


def _refuse_narrower_meaning(
    column: Column, row: int, line: int, machines: Collection[str], resources: Collection[str]
) -> None:
    """A row that names no machine closes the shop, unless this cell suggests that less was meant."""
    cell = column.cells[row]
    if is_blank(cell) or is_any(cell):
        return
    fault = f"Line {line} would close the whole shop, but has {cell!r} in {column.name!r}"
    is_listed = column.type == TEXT and name_key(cell) in resources
    if is_listed or _is_headed(column, "operator") or _is_headed(column, "tool"):
        raise InputError(
            f"{fault}. An operator or a tool has no closed days; give it an operation with a fixed start for that "
            "time, and delete the row, or clear that cell to close the shop."
        )
    if column.type == TEXT and _resembles_a_machine(cell, machines):
        raise InputError(
            f"{fault}; add a column machine, with its exact name, or with all to close them all."
        )


class _Times(NamedTuple):
    """The rows that are not cancelled: the line and the span of each, and the columns that give no times."""

    lines: list[int]
    spans: list[Span]
    others: list[Column]


def _written_times(main: InternalSource, file: InternalSource) -> _Times:
    grid = file.input.grid
    first = next(index for index, row in enumerate(grid.rows) if any(map(parts_in, row)))
    filled = [sum(map(bool, row)) for row in grid.rows[:first]]
    while first > 1 and filled[first - 2] >= max(2, filled[first - 1]):
        first -= 1  # A row whose date is unreadable is no header.
    rows, lines = without_cancelled(file, grid.rows[first:], grid.lines[first:])
    header = grid.rows[first - 1] if first else [""] * len(grid.rows[0])
    columns = [Column(index, name, rows) for index, name in enumerate(header)]
    parts = (
        _parts_by_header(columns, lines)
        if first
        else [[p for cell in row for p in parts_in(cell)] for row in rows]
    )
    others = [column for column in columns if _is_length(column) or not any(map(parts_in, column.sample))]
    lengths = next((column for column in others if _is_headed(column, "duration")), None)
    read_moment = moment_reader(main, [part for own in parts for part in own], "It")

    def span(row: int) -> Span:
        moments, length = list(map(read_moment, parts[row])), _length(lengths, row)
        if length and length % ONE_DAY and len(moments) == 1 and not isinstance(moments[0], dt.datetime):
            raise InputError(
                f"Line {lines[row]} lasts part of a day, but does not say from when; add that time, as 08:00."
            )
        if (found := span_of(moments, length)) is None:
            raise InputError(f"Line {lines[row]} does not say when it begins and ends; {REMEDY}.")
        return found

    return _Times(lines, list(map(span, range(len(rows)))), [own for own in others if own is not lengths])


def _numbered_times(main: InternalSource, file: InternalSource, unit: str | None) -> _Times:
    spans, taken = numbered_closures(main, file, unit)
    sheet = sheet_of(file)
    return _Times(sheet.lines, spans, [own for own in sheet.columns if own.index not in taken])


def closures_in_table(
    main: InternalSource, file: InternalSource, known: set[str], unit: str | None
) -> list[Closure]:
    """The closure of each row. `known` has the `name_key`s of the machines and the groups, and `unit` is the plan's."""
    lines, spans, others = (
        _numbered_times(main, file, unit) if has_no_dates(file) else _written_times(main, file)
    )
    machines = _machine_column(others, known)
    resources, closures, closed = _resource_names(main.findings.sheet), [], Counter[str]()
    for row, (line, span) in enumerate(zip(lines, spans, strict=True)):
        cell = machines.cells[row] if machines else ""
        if not known.issuperset(names := listed_in(cell, known)):
            raise InputError(
                f"Line {line} has {cell!r}, which is no machine of this plan; mend its spelling, or leave it blank "
                "to close them all."
            )
        if not names and not is_any(cell):
            for column in others:
                _refuse_narrower_meaning(column, row, line, () if machines else known, resources)
        closures.append(Closure(span, names))
        closed[repr(str(cell)) if names else "the whole shop"] += 1
    if closed:
        file.note(
            "rows that close "
            + ", ".join(f"{what}: {count}" for what, count in closed.most_common(_MOST_NOTED))
        )
    return closures
