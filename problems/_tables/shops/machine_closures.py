"""Turns the machines' windows and downtimes into closed spans, since the model has only those and weekly hours."""

import datetime as dt
import itertools
from collections.abc import Sequence

from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import SIZES, TIME
from meanopt.problems._tables.columns.column import NUMBER
from meanopt.problems._tables.columns.dates import now_of
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.shops.row_spans import spans_by_row
from meanopt.problems._tables.shops.span_columns import SpanColumns
from meanopt.problems._tables.shops.span_roles import SpanRoles
from meanopt.problems._time.closed import LONG_AGO, NEVER, Span, merged
from meanopt.problems._time.values import python_value, start_of

# An end that is further off, such as 9999-12-31, stands for none.
_FURTHEST_END = dt.timedelta(weeks=520)


def _wall(moment: dt.datetime) -> dt.datetime:
    return moment.replace(tzinfo=None)


def _start_of_plan(main: InternalSource) -> dt.datetime:
    now = python_value(now_of(main))
    return _wall(start_of(now)) if isinstance(now, dt.date) else dt.datetime.now()


def _use_lengths(table: Table, windows: dict[int, Span]) -> None:
    """A column that only repeats how long each window is adds nothing."""
    for column in table.unused(NUMBER):
        if unit := column.unit(TIME):
            lengths = table.numbers_in(column) * SIZES[unit]
            differences = (
                lengths[row] - (_wall(end) - _wall(start)).total_seconds()
                for row, (start, end) in windows.items()
            )
            if all(abs(seconds) < SIZES["minutes"] for seconds in differences):
                table.used[column.index] = "length"


def _refuse_past_windows(
    table: Table, ends: SpanColumns, windows: dict[int, Span], start: dt.datetime
) -> None:
    if all(_wall(end) <= start for _, end in windows.values()):
        first = min(_wall(begin) for begin, _ in windows.values())
        example = f", as with --now {first:%Y-%m-%d}" if first > LONG_AGO else " with --now"
        last_row = max(windows, key=lambda row: _wall(windows[row][1]))
        remedy = f"say when the plan starts{example}"
        table.refuse(last_row, ends.end[0], "after the start of the plan, and is the last", remedy)


def machine_closures(
    table: Table,
    main: InternalSource,
    roles: SpanRoles,
    rows: Sequence[list[int]],
    rows_off: Sequence[list[int]],
    unit: str | None,
) -> list[list[Span]]:
    """The closed spans of each machine, which works in its `rows`, and is marked as off in its `rows_off`.

    The span after a machine's last window ends `NEVER`.
    """
    if not (roles.window or roles.downtimes):
        return [[] for _ in rows]
    plan_start = _start_of_plan(main)

    def spans_in(ends: SpanColumns) -> dict[int, Span]:
        return {
            row: (start, NEVER if _wall(start) < plan_start + _FURTHEST_END < _wall(end) else end)
            for row, (start, end) in spans_by_row(table, main, ends, roles.day, unit).items()
        }

    spans = spans_in(roles.window) if roles.window else {}
    downtimes = list(map(spans_in, roles.downtimes))
    windows = {row: spans[row] for own in rows for row in own if row in spans}
    if roles.window and windows:
        _use_lengths(table, windows)
        _refuse_past_windows(table, roles.window, windows, plan_start)
    zone = next(
        (at.tzinfo for own in (spans, *downtimes) for span in own.values() for at in span if at.tzinfo),
        None,
    )

    def zoned(span: Span) -> Span:
        start, end = span
        return start.replace(tzinfo=start.tzinfo or zone), end.replace(tzinfo=end.tzinfo or zone)

    closed = []
    for own, off in zip(rows, rows_off, strict=True):
        shut = [zoned(by_row[row]) for by_row in downtimes for row in own + off if row in by_row]
        shut += [zoned(spans[row]) for row in off if row in spans]
        if opens := [zoned(windows[row]) for row in own if row in windows]:
            edges = [zoned((LONG_AGO, LONG_AGO)), *merged(opens), zoned((NEVER, NEVER))]
            shut += [(end, start) for (_, end), (start, _) in itertools.pairwise(edges)]
        closed.append(merged(shut))
    return closed
