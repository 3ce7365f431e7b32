"""Finds a table's header, and leaves out the rows that are no items."""

import math
import re
from collections import Counter
from typing import NamedTuple

from meanopt import InputError
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.grid import HEADER_WITHIN, Grid
from meanopt.problems._tables.cells.numerals import is_numeric
from meanopt.problems._tables.cells.units import LENGTH, MASS, TIME
from meanopt.problems._tables.cells.words import TOTALS, fold, split_name
from meanopt.problems._tables.columns.column import TEXT, Column, type_of
from meanopt.problems._tables.columns.roles import chosen_columns, known_names, names_a_name

_UNITS = {*TIME, *LENGTH, *MASS, "deg", "degrees", "°", "-", "date", "text", "h:mm", "hh:mm"}


class Sheet(NamedTuple):
    """A table with a header, and a row for each item."""

    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    columns: list[Column]
    header_line: int


def header_row(source: InternalSource) -> int | None:
    """The row with the most known names, or else the fullest, above the first full row that has values."""
    if source.input.grid.noun != "line":
        return 0
    rows = source.input.grid.rows[:HEADER_WITHIN]
    chosen = {fold(name) for names in chosen_columns(source).values() for name in names}
    full = [sum(map(bool, row)) for row in rows]
    usual = Counter(full[len(full) // 2 :]).most_common(1)[0][0]
    best, most, wordy = None, (-1, -1), not any(is_numeric(cell) for row in rows for cell in row)
    for top, row in enumerate(rows):
        named = sum(fold(cell) in chosen for cell in row) if chosen else 0
        numeric = any(map(is_numeric, row))
        if most[0] > 1 and (wordy or (full[top] >= usual and any(c and type_of(c) != TEXT for c in row))):
            break
        if best is not None and numeric and full[top] >= usual:
            break
        if numeric and not (top == 0 and (named or names_a_name(row[0]))):
            if full[top] >= usual and best is None and (usual > 2 or top + 1 == len(rows)):
                break
        elif 2 * full[top] > usual and (score := (named + known_names(row), full[top])) > most:
            best, most = top, score
    return best


def _refuse_long_rows(grid: Grid, top: int) -> None:
    width = grid.widths[top]
    for line, row, cells in zip(grid.lines[top:], grid.rows[top:], grid.widths[top:], strict=True):
        if cells > width and any(row[width - grid.margin :]):
            raise InputError(
                f"Line {line} has more cells than the header; quote cells that contain {grid.delimiter!r}."
            )


def _holds_units(first: list[str], second: list[str]) -> bool:
    """A row without digits, above one with values, that has only units or nothing where the names are."""
    if any(map(str.isdigit, "".join(first))) or not any(map(str.isdigit, "".join(second))):
        return False
    bracketed = [not cell or cell.startswith(("(", "[")) for cell in first]
    units = (fits or cell.lower() in _UNITS for cell, fits in zip(first, bracketed, strict=True))
    names = [fits for fits, below in zip(bracketed, second, strict=True) if below and type_of(below) == TEXT]
    return all(names) if names else bracketed[0] or all(units)


def _sums_up(rows: list[list[str]]) -> bool | None:
    """Whether a number in the last row is the sum of those above it. `None` if it has none that could tell."""

    def value(cell: str) -> float:
        return float(re.sub(r"[^\d.-]", "", cell.replace(",", ".")) or 0) if is_numeric(cell) else 0.0

    try:
        totals = [(total, k) for k, cell in enumerate(rows[-1]) if (total := value(cell))]
        sums = [
            math.isclose(total, sum(value(row[k]) for row in rows[:-1]), rel_tol=1e-3) for total, k in totals
        ]
    except ValueError:
        return None
    return any(sums) if sums else None


def _holds_totals(header: list[str], rows: list[list[str]], line: int) -> bool:
    """A word such as Total stands where its name belongs. Beside a name, the word is only a value."""
    last = zip(header, rows[-1], strict=True)
    texts = [(name, " ".join(split_name(cell)[0])) for name, cell in last if cell and type_of(cell) == TEXT]
    if not (marked := [name for name, text in texts if text in TOTALS]):
        return False
    named = any(cell and names_a_name(name) for name, cell in zip(header, rows[-1], strict=True))
    if not any(map(names_a_name, marked)) and (named or len(marked) < len(texts)):
        unique = all(row[0] != rows[-1][0] for row in rows[:-1])
        return header[0] in marked and unique and not named and len(rows) > 3 and _sums_up(rows) is True
    if _sums_up(rows) is False:
        raise InputError(f"Line {line} looks like totals, but does not add up; remove or rename it.")
    return True


def _is_edge_list(rows: list[list[str]]) -> bool:
    """Two columns of the same names, then a number."""
    if [is_numeric(cell) for cell in rows[0]] != [False, False, True]:
        return False
    return not {row[0] for row in rows}.isdisjoint(row[1] for row in rows)


def _cut(source: InternalSource) -> Sheet:
    grid, top = source.input.grid, header_row(source)
    if top is not None:
        header, first = grid.rows[top], top + 1
        if grid.delimiter in (",", " "):
            _refuse_long_rows(grid, top)
    elif [is_numeric(cell) for cell in grid.rows[0]] == [False, True, True]:
        header, first = ["name", "x", "y"], 0
    elif _is_edge_list(grid.rows):
        header, first = ["from", "to", "value"], 0
    else:
        raise InputError("No header row was found; name the columns in the first row, such as name,x,y.")
    rows, lines, units = grid.rows[first:], grid.lines[first:], [""] * len(header)
    if not rows:
        raise InputError("The table has a header but no rows; give at least one item.")
    if len(rows) > 1 and grid.noun == "line" and _holds_units(rows[0], rows[1]):
        units = rows.pop(0)
        source.note(f"took line {lines.pop(0)} for units")
    if len(rows) > 2 and grid.noun == "line" and _holds_totals(header, rows, lines[-1]):
        rows.pop()
        source.note(f"left out line {lines.pop()}, which holds totals")
    columns = [Column(k, name, rows, unit) for k, (name, unit) in enumerate(zip(header, units, strict=True))]
    return Sheet(header, rows, lines, columns, grid.lines[top or 0])


def sheet_of(source: InternalSource) -> Sheet:
    if source.findings.sheet is None:
        source.findings.sheet = _cut(source)
    return source.findings.sheet
