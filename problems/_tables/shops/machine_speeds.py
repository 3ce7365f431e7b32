"""Reads how fast each machine works, as a factor by which the times of its work are multiplied."""

import math
import re
from collections.abc import Callable, Iterable

from meanopt import InputError
from meanopt.problems._tables.cells.numerals import is_numeric
from meanopt.problems._tables.cells.units import TIME
from meanopt.problems._tables.columns.column import CLOCK, DURATION, NUMBER, TEXT, Column, is_blank
from meanopt.problems._tables.columns.durations import durations_in
from meanopt.problems._tables.columns.per_piece import per_piece_role, time_unit_in, with_plain_unit
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.shops.machine_file import rate_columns, unit_column_of
from meanopt.problems._tables.shops.rates import refuse_unless_positive, times_at_rates

_EFFICIENCY = re.compile(r"efficiency( (factor|rate|ratio))?|leistungsgrad")
_RELATIVE_SPEED = re.compile(r"relative speed")
_TIME_FACTOR = re.compile(r"((processing|process|run) )?(time|duration) (factor|multiplier)")
# These may be a speed, a factor of the time, or pieces in some unit of time.
_UNCLEAR = re.compile(
    r"((run|processing|production) )?(speed|rate)( (factor|multiplier|per \w+))?|factor|oee"
)
_FILLERS = ("machine", "pct", "percent")
_LARGEST_SHARE = 2  # Of an efficiency. Above it, the numbers are percentages.
_SMALLEST_PERCENTAGE = 10
# Such as A, high or IE3.
_GRADE = re.compile(r"\D*|[^\W\d][^%.,]*")
_REMEDY = "give one, or mark the machine as off in a column status"


def _is_headed(column: Column, name: re.Pattern[str]) -> bool:
    return bool(name.fullmatch(" ".join(word for word in column.words if word not in _FILLERS)))


def _numbers_in(table: Table, column: Column, rows: Iterable[int]) -> dict[int, float]:
    """By row, the cells that are not blank, without any percent sign. One that is no number gives NaN."""
    cells = {row: cell for row in rows if not is_blank(cell := column.cells[row])}
    cells |= {row: cell.strip("% ") for row, cell in cells.items() if "%" in cell}
    numeric = [row for row, cell in cells.items() if is_numeric(cell)]
    values = table.source.input.parse_numbers(
        [cells[row] for row in numeric], lambda index: table.where(numeric[index], column)
    )
    return dict.fromkeys(cells, math.nan) | dict(zip(numeric, values.tolist(), strict=True))


def _is_clearly_all_ones(table: Table, column: Column) -> bool:
    try:
        return all(number == 1 for number in _numbers_in(table, column, range(len(table))).values())
    except InputError:  # Such as 1,000.
        return False


def _shares(table: Table, column: Column, rows: list[int]) -> dict[int, float]:
    """The numbers of these rows, in which 1 is the standard. So is a blank."""
    numbers = _numbers_in(table, column, rows)
    are_percent = "%" in column.name + "".join(column.sample) or bool({"pct", "percent"} & set(column.words))
    if _is_headed(column, _EFFICIENCY):
        are_percent = are_percent or any(number > _LARGEST_SHARE for number in numbers.values())
    for row, number in numbers.items():
        refuse_unless_positive(table, row, column, number, _REMEDY)
        if not are_percent and number >= _SMALLEST_PERCENTAGE:
            remedy = f"write each with its sign, as {number:g}%, or as a factor, such as {number / 100:g}"
            table.refuse(row, column, "clearly a factor or a percentage", remedy)
        if are_percent and number < _SMALLEST_PERCENTAGE and "%" not in column.cells[row]:
            table.refuse(row, column, "clearly a share or a percentage", "write each with its sign, as 85%")
    return {row: numbers[row] / (100 if are_percent else 1) if row in numbers else 1 for row in rows}


def _times_for_one_piece(table: Table, column: Column, rows: list[int]) -> dict[int, float]:
    """In the unit that `unit_of_rate` gives."""
    if per_piece_role(column) == "rate":
        times = times_at_rates(table, column, rows, _REMEDY).values.tolist()
    else:
        times = durations_in(table, with_plain_unit(column, "piece"), 0).values.tolist()
        for row in rows:
            refuse_unless_positive(table, row, column, times[row], _REMEDY)
    return {row: times[row] for row in rows}


def unit_of_rate(column: Column) -> str | None:
    """The unit of time of one of the `rate_columns`, or of its cells."""
    role = per_piece_role(column) or "piece"
    if column.type in (CLOCK, DURATION):
        return "minutes"
    return time_unit_in(column, role) or with_plain_unit(column, role).common_unit(TIME)


def _factors_by_column(
    table: Table, first_rows: dict[int, int], gives_times: bool
) -> dict[Column, dict[int, float]]:
    def by_row(
        column: Column, read: Callable[[Table, Column, list[int]], dict[int, float]]
    ) -> dict[int, float]:
        origins = {row: first if is_blank(column.cells[row]) else row for row, first in first_rows.items()}
        numbers = read(table, column, sorted(set(origins.values())))
        return {row: numbers[origin] for row, origin in origins.items()}

    factors = {}
    if gives_times:
        column, *rivals = rate_columns(table.sheet)
        if rivals:
            raise InputError(f"Both {column.name!r} and {rivals[0].name!r} may give the rate; delete one.")
        factors[column] = by_row(column, _times_for_one_piece)
        table.used[column.index] = "rate"
        if units := unit_column_of(table.sheet, table.sheet.columns[column.index]):
            table.used[units.index] = "unit"
    for column in table.unused(NUMBER, TEXT):
        if _is_headed(column, _TIME_FACTOR):
            factors[column] = by_row(column, _shares)
            table.source.note(f"times are multiplied by {column.name!r}")
        elif _is_headed(column, _EFFICIENCY) or _is_headed(column, _RELATIVE_SPEED):
            if column.type == TEXT and all(map(_GRADE.fullmatch, column.sample)):
                continue
            factors[column] = {row: 1 / share for row, share in by_row(column, _shares).items()}
            table.source.note(f"times are divided by {column.name!r}")
        elif not (_is_headed(column, _UNCLEAR) and _is_clearly_all_ones(table, column)):
            continue
        table.used[column.index] = "speed"
    return factors


def read_time_factors(
    table: Table, rows_of_machines: list[list[int]], first_rows: dict[int, int], gives_times: bool
) -> list[float] | None:
    """Each machine's factor, or `None` if the table has no speeds.

    If it `gives_times`, the main table has only quantities, and a factor is the time for one piece.
    `first_rows` gives, for each row in service, the first one of its machine, whose value a blank has.
    """
    by_column = _factors_by_column(table, first_rows, gives_times)
    for column, factors in by_column.items():
        for first, *others in rows_of_machines:
            for row in others:
                if factors[row] != factors[first]:
                    remedy = "give a machine one speed, or put its time for each product in --routings"
                    table.refuse(row, column, f"as in {table.describe_line(first)}", remedy)
    if not by_column:
        return None
    return [math.prod(factors[rows[0]] for factors in by_column.values()) for rows in rows_of_machines]


def remedy_for_speed(table: Table, column: Column, role_of_times: str | None) -> str | None:
    """What to do about an unused column, if it may be a speed. `role_of_times` is that of the main table's times."""
    if role_of_times and any(own.index == column.index for own in rate_columns(table.sheet)):
        return (
            f"the work has times of its own, so give --column {role_of_times}= to go by the quantities and this "
            "instead"
        )
    if not _is_headed(column, _UNCLEAR):
        return None
    if role_of_times is None:
        return "if it is a rate, head it with its unit, as pieces per hour"
    return (
        f"if {table.describe_line(0)} takes the time divided by {column.cells[0]}, head it relative speed, and if "
        "multiplied, time factor"
    )
