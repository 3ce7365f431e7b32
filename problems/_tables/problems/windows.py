"""Reads the time windows of a table of stops, and asks about columns that may be windows."""

import re
from typing import Any

import numpy as np

from meanopt.problems._tables.cells.units import TIME
from meanopt.problems._tables.columns.column import CLOCK, DATE, Column, is_blank
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.headers import is_record_of_the_past
from meanopt.problems._tables.columns.stop_evidence import WINDOW_ROLES, WINDOW_SEPARATOR, window_number
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._time.shifts import HOUR, range_with_shared_am_or_pm

_RANGE_SEPARATOR = re.compile(r"\s*(?:[-–—]|\bto\b|\bbis\b)\s*")
# A window from 1 to 4 o'clock until before noon, with no am, pm or leading 0, may be meant for the afternoon.
_MAY_BE_AFTERNOON = re.compile(r"[1-4]:\d\d-([1-9]|1[01]):\d\d")


def has_windows(table: Table) -> bool:
    """Whether a column gives a time window, or one end of it."""
    return any(map(table.has, WINDOW_ROLES))


def _numbered_columns(table: Table) -> list[dict[str, Column]]:
    """For each of the windows that have columns of their own, such as open2 and close2, those columns by role."""
    windows: dict[str, dict[str, Column]] = {}
    for role in WINDOW_ROLES:
        for column, fit, _ in table.claims.get(role, ()):
            if fit <= Fit.VAGUE:
                windows.setdefault(window_number(column), {}).setdefault(role, column)
    has_like_columns = len({frozenset(columns) for columns in windows.values()}) == 1
    return list(windows.values()) if len(windows) > 1 and has_like_columns else []


def _windows_in(cell: str) -> list[str]:
    return [] if is_blank(cell) else list(filter(None, WINDOW_SEPARATOR.split(cell)))


def has_several_windows(table: Table) -> bool:
    if _numbered_columns(table):
        return True
    return table.has("window") and any(
        len(_windows_in(cell)) > 1 for cell in set(table.candidates("window")[0].cells)
    )


def _as_clock_time(text: str) -> str:
    """Spell 8 as 8:00, and 8.30 or 0830 as 8:30."""
    return f"{text}:00" if re.fullmatch(r"\d\d?", text) else re.sub(r"^(\d\d?)\.?([0-5]\d)$", r"\1:\2", text)


def _window_ends(table: Table, column: Column, row: int, cell: str) -> list[str]:
    """The two ends of a window in a row's cell, each as text that is a clock time by itself."""
    if is_blank(cell):
        return ["", ""]
    ends = [_as_clock_time(end) for end in _RANGE_SEPARATOR.split(cell)]
    if len(ends) != 2:
        table.refuse(row, column, "one window", "write it as 8:00-12:00")
    try:
        window = range_with_shared_am_or_pm(re.sub(r"\.?m\.?", "m", "-".join(ends).lower()))
    except ValueError:
        table.refuse(row, column, "clearly before or after noon", "give both of its times am or pm")
    return ends if window is None else [f"{end // HOUR:02}:{end % HOUR // 60:02}" for end in window]


def _split_windows(
    table: Table, timing: Timing, column: Column, cells: list[str]
) -> tuple[list[Any], list[Any]]:
    """The opening and closing times of one window in each row, such as 8:00-12:00."""
    windows = [_window_ends(table, column, row, cell) for row, cell in enumerate(cells)]
    if doubtful := [row for row, ends in enumerate(windows) if _MAY_BE_AFTERNOON.fullmatch("-".join(ends))]:
        table.source.findings.notice(
            f"{table.where(doubtful[0], column)} has {column.cells[doubtful[0]]!r}, which was taken to be before "
            "noon, as are any like it; for the afternoon, add pm."
        )
    opens, closes = zip(*windows, strict=True)
    return timing.clock_times(column, opens), timing.clock_times(column, closes)


def _refuse_clock_times_as_numbers(table: Table, timing: Timing, closes: Any) -> None:
    """Where the plan counts in minutes, closing times such as 17 or 0930 are more likely times of day."""
    if not (isinstance(closes, np.ndarray) and timing.unit in ("minutes", "seconds") and table.has("closes")):
        return
    column = table.candidates("closes")[0]
    if column.unit(TIME) or "unit" in table.source.options.given:
        return
    is_limited = np.isfinite(closes)
    as_hours = closes[is_limited].max(initial=0) <= 24
    four_digits = all(re.fullmatch(r"[012]\d[0-5]\d", cell) for cell in column.sample)
    if as_hours or (four_digits and any(cell.startswith("0") for cell in column.sample)):
        row = int(is_limited.argmax())
        table.refuse(
            row, column, "clearly a time of day", "write it as 17:00, or name its unit in the header"
        )


def read_windows(table: Table, timing: Timing) -> tuple[Any, Any]:
    """When each stop opens and when it closes, from two columns or from one. Either is `None` if no column says."""
    if not table.has("opens") and not table.has("closes") and (column := table.take("window")) is not None:
        return _split_windows(table, timing, column, column.cells)
    opens = timing.moments("opens")
    closes = timing.moments("closes", closing=True)
    _refuse_clock_times_as_numbers(table, timing, closes)
    return opens, closes


def read_several_windows(table: Table, timing: Timing) -> list[list[tuple[Any, Any]]]:
    """Each stop's windows, from cells that list several, or from numbered columns."""
    windows: list[list[tuple[Any, Any]]] = [[] for _ in range(len(table))]

    def add(opens: Any, closes: Any, are_given: list[bool]) -> None:
        for row in np.flatnonzero(are_given).tolist():
            windows[row].append((opens[row], closes[row]))

    for columns in _numbered_columns(table) or [{"window": table.need("window")}]:
        table.used |= {column.index: role for role, column in columns.items()}
        if column := columns.get("window"):
            listed = [_windows_in(cell) for cell in column.cells]
            for k in range(max(map(len, listed))):
                cells = [own[k] if k < len(own) else "" for own in listed]
                add(*_split_windows(table, timing, column, cells), list(map(bool, cells)))
            continue
        opens, closes = (
            timing.moments_in(columns[role], role == "closes") if role in columns else [None] * len(table)
            for role in ("opens", "closes")
        )
        _refuse_clock_times_as_numbers(table, timing, closes)
        rows = zip(*(column.cells for column in columns.values()), strict=True)
        add(opens, closes, [not all(map(is_blank, cells)) for cells in rows])
    return windows


def question_unused_times(table: Table) -> None:
    """Ask about unused columns that may be service times, and about times under unknown names that may be windows."""
    if has_windows(table) and table.fit("service") == Fit.HINT:
        table.question(table.candidates("service")[0], "service")
    if table.chosen.keys() & {"opens", "closes"}:
        return
    for column in table.unused(CLOCK, DATE):
        if is_record_of_the_past(column) or table.is_claimed(column):
            continue
        if column.type == CLOCK and not has_windows(table):
            table.question(column, "closes")
        elif has_windows(table) and (column.type == CLOCK or len(column.sample) > 1):
            table.source.findings.notice(
                f"The times in {column.name!r} are not used; if they matter, name them with --column."
            )
