"""Reads weekdays that are numbers, such as 0|1|2|3|4 or 1-5, in the table of machines.

Monday is 0 in Python, and 1 in ISO 8601 and in cron, where Sunday is 7 or 0.
"""

import re
from collections.abc import Collection

from meanopt import InputError
from meanopt.problems._tables.columns.column import is_blank
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._time.shifts import DAY, WEEKDAYS, parse_shifts

_RANGE = re.compile(r"([0-7])(?:-([0-7]))?")


def _numbers_in(cell: str) -> set[int]:
    """Those of a list of numbers and rising ranges, or none if it is anything else."""
    numbers: set[int] = set()
    for part in re.split(r"[\s|,;]+", re.sub(r"\s*[-–]\s*", "-", cell)):
        if not (match := _RANGE.fullmatch(part)) or (last := match[2] or match[1]) < match[1]:
            return set()
        numbers.update(range(int(match[1]), int(last) + 1))
    return numbers


def _days(numbers: Collection[int], monday: int) -> set[int]:
    """The days, from 0 for Monday, if Monday has this number."""
    return {(number - monday) % 7 for number in numbers}


def _in_words(numbers: Collection[int], monday: int) -> str:
    names = [WEEKDAYS[(number - monday) % 7][:3].title() for number in sorted(numbers)]
    is_range = 2 < len(numbers) == max(numbers) - min(numbers) + 1 <= 7
    return f"{names[0]}-{names[-1]}" if is_range else ",".join(dict.fromkeys(names))


def take_numbered_days(table: Table, shop_hours: str | None) -> dict[str, str]:
    """Each cell of the column of days in words, or nothing unless all are numbered.

    A 7 is Sunday. Without one, the numbering is that by which the machines work on just the days of `shop_hours`.
    """
    if not table.has("days"):
        return {}
    column = table.candidates("days")[0]
    numbers = {cell: _numbers_in(cell) for cell in column.cells if not is_blank(cell)}
    may_be_counts = all(len(own) == 1 for own in numbers.values())
    if may_be_counts or not all(numbers.values()):
        return {}
    table.take("days")
    used = set().union(*numbers.values())
    unclear = [] if 7 in used else [cell for cell, own in numbers.items() if len(own) < 7]
    mondays = [1]
    if unclear:
        shop_days = {shift.start // DAY for shift in parse_shifts(shop_hours)} if shop_hours else set()
        mondays = [monday for monday in (0, 1) if _days(used, monday) == shop_days]
    if len(mondays) != 1:
        cell, remedy = unclear[0], "write the days in words"
        if len(used) < 7:  # A whole week is the same in each numbering.
            first, second = (f'--hours "{_in_words(used, monday)} 00:00-24:00"' for monday in (0, 1))
            remedy = f"say which with {first} or {second}, which may have other times, or {remedy}"
        raise InputError(
            f"{table.where(list(column.cells).index(cell), column)} has {cell!r}, which is "
            f"{_in_words(numbers[cell], 0)} if Monday is 0, and {_in_words(numbers[cell], 1)} if it is 1; {remedy}."
        )
    if unclear or 7 in used:
        table.source.note(f"Monday is {mondays[0]} in {column.name!r}")
    return {cell: _in_words(own, mondays[0]) for cell, own in numbers.items()}
