"""From delimited text, a frame or stored values to rows of trimmed cells."""

import collections
import csv
import datetime as dt
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import MOST_ROWS

MOST_CELLS = 30_000_000
HEADER_WITHIN = 50  # Rows.
SPACES = " "


class Typed(str):
    """A cell that was stored as a number, and so has no decimal convention to guess."""

    __slots__ = ()


class Stamp(str):
    """A cell that was stored as a date, a time or a duration."""

    value: dt.date | dt.time | dt.timedelta


class Grid(NamedTuple):
    """Rows that are not empty, all padded to one width."""

    rows: list[list[str]]
    lines: list[int]
    widths: list[int]  # Before padding.
    delimiter: str | None = None
    margin: int = 0  # The empty columns that were cut off on the left.
    unsaved: Mapping[int, str] = {}  # For a column, its first cell that has a formula but no value.
    noun: str = "line"  # What `lines` counts. Any other noun means that the first row is the header.


def gather(numbered: Iterable[tuple[int, list[str]]], delimiter: str | None = None) -> Grid:
    grid, width, cells = Grid([], [], [], delimiter), 0, 0
    for line, row in numbered:
        cells += len(row) + 1
        if any(row):
            grid.rows.append(row)
            grid.lines.append(line)
            grid.widths.append(len(row))
            while not row[-1]:
                row.pop()
            width = max(width, len(row))
        if len(grid.rows) > MOST_ROWS or max(cells, width * len(grid.rows)) > MOST_CELLS:
            raise InputError(
                f"At line {line} the table passes the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells."
            )
    if not grid.rows:
        raise InputError("It is empty; give a table with at least one item.")
    margin = min(next(k for k, cell in enumerate(row) if cell) for row in grid.rows)
    for row in grid.rows:
        row[:] = row[margin:] + [""] * (width - len(row))
    return grid._replace(margin=margin)


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == SPACES:
        yield from ((line, row.split()) for line, row in enumerate(text.split("\n"), 1))
        return
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if reader.line_num > line and any(cell.count(delimiter) > 1 and "\n" in cell for cell in cells):
                raise csv.Error("a quote runs on over other rows")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {line} cannot be split ({error}); look for a quote that is not closed."
        ) from None


def _sniff(text: str) -> str:
    """The delimiter that cuts most lines alike. A comma comes last, as it may be a decimal mark."""
    lines = [
        re.sub(r'"[^"]*"', "", line) for line in itertools.islice(filter(str.strip, io.StringIO(text)), 200)
    ]
    shares = {}
    for delimiter in "\t;|,":
        counts = collections.Counter(line.count(delimiter) for line in lines if delimiter in line)
        shares[delimiter] = max(counts.values(), default=0) + counts.total()
    best = max(shares, key=lambda delimiter: shares[delimiter] * (0.8 if delimiter == "," else 1))
    return best if 2 * shares[best] > len(lines) else SPACES


def from_text(text: str, delimiter: str | None) -> Grid:
    if hint := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[hint.end() - 1 :], delimiter or hint[1]
    text = re.sub(r"(?m)^# [^,;\t\n]*$", "", text)
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACES}.get(delimiter or "", delimiter or _sniff(text))
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"The delimiter {delimiter!r} will not do; give one character, tab or space.")
    return gather(_split(text, delimiter), delimiter)


def _spelled(value: dt.date | dt.time | dt.timedelta) -> str:
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}" + (
            f":{seconds:02}" if seconds else ""
        )
    return str(value)


def cell_of(value: Any) -> str:
    """A stored value as a cell."""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        return Typed(value) if value == value else ""
    if isinstance(value, dt.date | dt.time | dt.timedelta):
        stamp = Stamp(_spelled(value))
        stamp.value = value
        return stamp
    return "" if value is None else unicodedata.normalize("NFC", str(value)).replace("\xa0", " ").strip()


def whole_days(grid: Grid) -> Grid:
    """Where a column's stored moments are all at midnight, they are dates alone."""
    for k in range(len(grid.rows[0])):
        stamps = [(row, cell.value) for row in grid.rows if isinstance(cell := row[k], Stamp)]
        moments = [(row, value) for row, value in stamps if isinstance(value, dt.datetime)]
        if all(value.time() == dt.time() for _, value in moments):
            for row, value in moments:
                row[k] = cell_of(value.date())
    return grid


def from_values(rows: Iterable[Iterable[Any]], first_line: int = 1) -> Grid:
    return gather(enumerate((list(map(cell_of, row)) for row in rows), first_line))


def from_records(rows: Iterable[Iterable[Any]], noun: str) -> Grid:
    """A header, and rows that count from 1."""
    return from_values(rows, 0)._replace(noun=noun)


def from_frame(frame: Any) -> Grid:
    index, header = frame.index.tolist(), frame.columns.tolist()
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if index != list(range(len(frame))):
        name = frame.index.name or ("index" if frame.index.dtype.kind == "i" else "name")
        if frame.index.nlevels == 1:
            header, rows = [name, *header], [[label, *row] for label, row in zip(index, rows, strict=True)]
        else:
            header = [*frame.index.names, *header]
            rows = [[*labels, *row] for labels, row in zip(index, rows, strict=True)]
    return whole_days(from_values(rows if header == list(range(frame.shape[1])) else [header, *rows]))
