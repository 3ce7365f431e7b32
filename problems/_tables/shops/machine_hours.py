"""Reads the working hours in the table of machines: in one column, in one for each shift or day, or as from and to."""

import datetime as dt
import re

from meanopt import InputError
from meanopt.problems._scheduling.machine import names_days, on_days_of_shop
from meanopt.problems._tables.cells.moments import time_in
from meanopt.problems._tables.columns import marks
from meanopt.problems._tables.columns.column import CLOCK, NUMBER, TEXT, Column, is_blank
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.shops.numbered_days import take_numbered_days
from meanopt.problems._time.shifts import DAY, WEEKDAYS, Shift, parse_shifts
from meanopt.problems._time.text import moment_text
from meanopt.problems._time.week import ALWAYS

_SHIFT_NAME = re.compile(r"\b(shift|schicht|hours|morning|afternoon|evening|night|early|late|am|pm)\b")
_PAUSE_NAME = re.compile(r"\b(breaks?|lunch|pause|closed|down|downtime|maintenance)\b")
_REMEDY = 'write them as "Mon-Fri 08:00-16:00"'


def _shifts_in(hours: str) -> list[Shift]:
    """The shifts in a text, or none if it is not understood."""
    try:
        return parse_shifts(hours)
    except InputError:
        return []


def _weekdays_in(text: str) -> list[int]:
    """The days that text such as Mon-Wed names, from 0 for Monday."""
    is_words = bool(text) and not any(map(str.isdigit, text))
    return [shift.start // DAY for shift in _shifts_in(f"{text} {ALWAYS}")] if is_words else []


def holds_hours(column: Column) -> bool:
    return column.type == TEXT and all(map(_shifts_in, column.sample))


def _is_day_off(cell: str) -> bool:
    return marks.is_marked(cell, marks.UNAVAILABLE) or cell.lower() == "closed"


def _columns_of_hours(table: Table) -> list[Column]:
    """Those for the days of the week, or else those for shifts, or else the one that has hours."""
    if by_day := [own for own in table.unused(TEXT, NUMBER, CLOCK) if _weekdays_in(own.name)]:
        return by_day
    columns = [
        own for own in table.unused(TEXT) if holds_hours(own) and not _PAUSE_NAME.search(" ".join(own.words))
    ]
    shifts = [own for own in columns if _SHIFT_NAME.search(" ".join(own.words))]
    return shifts or columns[:1] or [own for own in table.candidates("hours") if own.type == TEXT][:1]


def _in_columns(table: Table, row: int, columns: list[Column]) -> list[tuple[Column, str]]:
    """A row's shifts, each with its column."""
    shifts = []
    for column in columns:
        cell, days = column.cells[row], column.name if _weekdays_in(column.name) else ""
        if cell in ("24/7", "24h"):
            shifts.append((column, f"Mon-Sun {ALWAYS}" if cell == "24/7" else f"{days} {ALWAYS}"))
        elif not is_blank(cell) and not _is_day_off(cell):
            shifts.append((column, f"{days} {cell}"))
    for column in columns:
        if not shifts and _is_day_off(column.cells[row]):
            table.refuse(
                row, column, "working hours", f"{_REMEDY}, or mark the machine as off in a column status"
            )
    return shifts


def _from_and_to(table: Table, row: int, ends: list[Column]) -> list[tuple[Column, str]]:
    """As `_in_columns`, for the one shift that has these columns for its ends."""
    if all(is_blank(column.cells[row]) for column in ends):
        return []
    texts = []
    for column in ends:
        if (time := time_in(column.cells[row])) is None:
            table.refuse(row, column, "a time of day", "write it as 8:30")
        texts.append(moment_text(time.since_midnight))
    return [(ends[0], "-".join(texts))]


def _shop_hours_on(table: Table, row: int, days: Column, own_days: str, shop_hours: str | None) -> list[str]:
    """The shop's shifts on a row's `own_days`, which are from the column `days`."""
    shifts, texts = parse_shifts(shop_hours or ALWAYS), []
    for day in _weekdays_in(own_days):
        if not (own := [shift for shift in shifts if shift.start // DAY == day]):
            table.refuse(row, days, "within the days of --hours", "give the machine's hours too")
        for shift in own:
            start, end = (moment_text(dt.timedelta(seconds=at % DAY)) for at in shift)
            texts.append(f"{WEEKDAYS[day]} {start}-{end}")
    return texts


def read_hours(table: Table, shop_hours: str | None) -> list[list[str]]:
    """Each row's shifts, with their days. A row with none has the hours of the shop."""
    in_words = take_numbered_days(table, shop_hours)  # First, as 0-4 looks like hours.
    has_days = bool(in_words) or any(own.type == TEXT for own in table.candidates("days"))
    if columns := _columns_of_hours(table):
        table.used |= {column.index: "hours" for column in columns}
        by_row = [_in_columns(table, row, columns) for row in range(len(table))]
    elif table.has("from") and table.has("to"):
        ends = [table.need("from"), table.need("to")]
        by_row = [_from_and_to(table, row, ends) for row in range(len(table))]
    else:
        by_row = [[] for _ in range(len(table))]
    days = table.take("days") if has_days else None
    hours = []
    for row, shifts in enumerate(by_row):
        own_days = "" if days is None or is_blank(days.cells[row]) else days.cells[row]
        own_days = in_words.get(own_days, own_days)
        if days and own_days and not _weekdays_in(own_days):
            table.refuse(row, days, "days of the week", 'write them as "Mon-Fri"')
        for column, text in shifts:
            if not _shifts_in(text):
                table.refuse(row, column, "working hours", _REMEDY)
        if days and own_days and not shifts:
            hours.append(_shop_hours_on(table, row, days, own_days, shop_hours))
        else:
            texts = (text if names_days(text) else f"{own_days} {text}" for _, text in shifts)
            hours.append([on_days_of_shop(text.strip(), shop_hours) for text in texts])
    return hours
