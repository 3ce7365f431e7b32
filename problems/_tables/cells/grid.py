"""The grid of cells into which every table is read, and how Python's values and pandas frames become one.

Every cell is a string, so that one piece of code reads CSV files, workbooks and frames alike. A cell that was
stored as a number or a date is a subclass of `str` that remembers this.
"""

import datetime as dt
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import MOST_ROWS
from meanopt.problems._tables.cells.date_numbers import EPOCH_1900
from meanopt.problems._time.values import are_dates_alone

MOST_CELLS = 30_000_000
HEADER_WITHIN = 50  # The header is looked for in this many rows from the top.
SPACES = " "  # As a delimiter, it stands for any run of white space.


class StoredNumber(str):
    """A cell that was stored as a number, and so has no decimal mark to guess."""

    __slots__ = ()


class StoredTime(str):
    """A cell that was stored as a date, a time or a duration, which it keeps as `value`."""

    value: dt.date | dt.time | dt.timedelta


class Grid(NamedTuple):
    """The rows of a table that are not empty, before any of them is known to be the header."""

    rows: list[list[str]]  # Trimmed cells, padded to one width.
    lines: list[int]  # The number by which messages refer to each row.
    widths: list[int]  # How many cells each row had in the file.
    delimiter: str | None = None  # What separated the cells, if the table was text.
    margin: int = 0  # How many empty columns were cut off on the left.
    unsaved: Mapping[int, str] = {}  # By column, the address of its first formula that has no saved value.
    noun: str = "line"  # What `lines` counts, in messages: a line, or a record, a point or a waypoint.
    serial_epoch: dt.datetime = EPOCH_1900  # The day from which a workbook counts its serial dates.

    @property
    def is_records(self) -> bool:
        """Whether it was made from records with named fields, so that its first row is known to be the header."""
        return self.noun != "line"


def grid_from_rows(numbered_rows: Iterable[tuple[int, list[str]]], delimiter: str | None = None) -> Grid:
    """A grid from pairs of a line number and its cells, without empty rows or empty columns at the sides."""
    grid = Grid([], [], [], delimiter)
    width = 0
    cells_read = 0
    for line, row in numbered_rows:
        cells_read += len(row) + 1  # An empty row counts too, so that endless ones meet the limit.
        if any(row):
            grid.rows.append(row)
            grid.lines.append(line)
            grid.widths.append(len(row))
            while not row[-1]:
                row.pop()
            width = max(width, len(row))
        if len(grid.rows) > MOST_ROWS or max(cells_read, width * len(grid.rows)) > MOST_CELLS:
            raise InputError(
                f"At line {line} the table passes the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells."
            )
    if not grid.rows:
        raise InputError("It is empty; give a table with at least one item.")
    margin = min(next(column for column, cell in enumerate(row) if cell) for row in grid.rows)
    for row in grid.rows:
        row[:] = row[margin:] + [""] * (width - len(row))
    return grid._replace(margin=margin)


def _duration_text(duration: dt.timedelta) -> str:
    """`h:mm`, or `h:mm:ss` where there are seconds."""
    sign = "-" if duration < dt.timedelta() else ""
    minutes, seconds = divmod(round(abs(duration).total_seconds()), 60)
    text = f"{sign}{minutes // 60}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text


def cell_of(value: Any) -> str:
    """The cell for a value from a workbook, a frame or JSON. `None` and NaN give an empty one."""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        is_nan = value != value
        return "" if is_nan else StoredNumber(value)
    if isinstance(value, dt.date | dt.time | dt.timedelta):
        cell = StoredTime(_duration_text(value) if isinstance(value, dt.timedelta) else str(value))
        cell.value = value
        return cell
    return "" if value is None else unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()


def midnights_to_dates(grid: Grid) -> None:
    """Turn each column of stored midnights into dates, in place, so that a due date is the end of its day."""
    for column in range(len(grid.rows[0])):
        stored_times = [(row, cell.value) for row in grid.rows if isinstance(cell := row[column], StoredTime)]
        moments = [(row, value) for row, value in stored_times if isinstance(value, dt.datetime)]
        if are_dates_alone([moment for _, moment in moments]):
            for row, moment in moments:
                row[column] = cell_of(moment.date())


def from_values(rows: Iterable[Iterable[Any]], first_line: int = 1) -> Grid:
    """A grid from rows of Python's values, which may or may not have a header."""
    return grid_from_rows(enumerate((list(map(cell_of, row)) for row in rows), first_line))


def from_records(rows: Iterable[Iterable[Any]], noun: str) -> Grid:
    """A grid from a header and then records, which messages count from 1 and call by `noun`."""
    return from_values(rows, first_line=0)._replace(noun=noun)


def from_frame(frame: Any) -> Grid:
    """A grid from a pandas frame. Its index and its header are kept, unless they only count from 0."""
    index = frame.index.tolist()
    header = frame.columns.tolist()
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if frame.index.nlevels > 1:
        header = [*frame.index.names, *header]
        rows = [[*labels, *row] for labels, row in zip(index, rows, strict=True)]
    elif index != list(range(len(frame))):
        default_name = "index" if frame.index.dtype.kind == "i" else "name"
        header = [frame.index.name or default_name, *header]
        rows = [[label, *row] for label, row in zip(index, rows, strict=True)]
    has_header = header != list(range(frame.shape[1]))
    grid = from_values([header, *rows] if has_header else rows)
    midnights_to_dates(grid)
    return grid
