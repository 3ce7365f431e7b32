"""Tells whether a table is a matrix, and where its labels are. Its labels and its shape must both say so."""

from typing import NamedTuple

from meanopt import InputError
from meanopt.problems._tables.cells.grid import HEADER_WITHIN, Grid
from meanopt.problems._tables.cells.numerals import is_numeric
from meanopt.problems._tables.cells.units import seconds_in
from meanopt.problems._tables.cells.words import fold
from meanopt.problems._tables.columns.column import is_nothing
from meanopt.problems._tables.columns.roles import known_names, names_a_name

Cells = list[list[str]]
_PROBED = 30  # Rows or columns that are looked at to see whether they hold values.


class Frame(NamedTuple):
    top: int  # The row of the column labels.
    side: int  # The column of the row labels.


def is_value(cell: str) -> bool:
    return is_numeric(cell) or seconds_in(cell) is not None


def _filler(cell: str) -> bool:
    return not any(c.isdigit() for c in cell) and len(cell) <= 3


def is_no_cost(cell: str) -> bool:
    """What people put on a diagonal."""
    return not cell.strip("0.,:") or _filler(cell)


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _numbers_as_labels(grid: Grid, top: int) -> bool:
    """A symmetric bare matrix also repeats its first row in its first column. Its corner tells them apart."""
    corner, labels = grid.rows[top][0], grid.rows[top][1:]
    diagonal = [row[k] for k, row in enumerate(grid.rows[top:]) if 0 < k < len(row)]
    if is_numeric(corner):
        return False
    if any(cell != corner for cell in diagonal):
        return True
    if _counts_up(labels):
        raise InputError(
            "The first row may be labels or costs. If labels, put a word in the top left cell; if costs, put 0."
        )
    return False


def _heads_values(grid: Grid, frame: Frame, shared: set[str]) -> bool:
    """Whether the columns under the shared labels hold values, and are most of those that do."""
    header, body = grid.rows[frame.top], grid.rows[frame.top + 1 :][:_PROBED]
    labelled = others = words = 0
    for k in range(0, len(header), len(header) // (10 * _PROBED) + 1):
        cells = [row[k] for row in body if not is_nothing(row[k])] if k != frame.side else []
        values = 2 * sum(map(is_value, cells)) >= len(cells)
        if fold(header[k]) in shared:
            labelled, words = labelled + values, words + (not values)
        else:
            others += bool(cells) and values
    return labelled > words and 2 * labelled >= others


def _is_header(row: list[str]) -> bool:
    """Whether it names the columns of another sort of table, so that no row below it can hold labels."""
    return all(row) and len(row) > 2 and not any(map(is_value, row)) and known_names(row) > 0


def find_frame(grid: Grid) -> Frame | None:
    """The header is the row that repeats most of the labels in a column below it."""
    width = len(grid.rows[0])
    if len(grid.rows) > 2 * width + HEADER_WITHIN or grid.noun != "line":
        return None
    for side in dict.fromkeys((0, width - 1, min(1, width - 1))):
        labels = [fold(row[side]) for row in grid.rows]
        for top, row in enumerate(grid.rows[: min(HEADER_WITHIN, len(grid.rows) - 1)]):
            if top and _is_header(grid.rows[top - 1]):
                break
            below, count = set(labels[top + 1 :]) - {""}, len(labels) - top - 1
            cornerless = side == 0 and not row[-1] and not any(map(is_value, row))
            shared = below & {fold(cell) for k, cell in enumerate(row) if k != side or cornerless}
            if 2 * len(shared) <= max(len(below), count - 2) or (len(shared) == 1 and (top or width > 2)):
                continue
            if not all(map(is_numeric, below)):
                if _heads_values(grid, Frame(top, side), shared):
                    return Frame(top, side)
            elif side == 0 and len(below) == count == width - 1 and _numbers_as_labels(grid, top):
                return Frame(top, side)
    return None


def first_numeric_row(grid: Grid) -> int | None:
    """Where a table of bare numbers starts. Only titles, of a cell or two, may stand above it."""
    width = len(grid.rows[0])
    for top, row in enumerate(grid.rows[: HEADER_WITHIN if grid.noun == "line" else 0]):
        numeric = sum(map(is_value, row))
        if numeric and numeric >= width - 1 and all(is_value(cell) or _filler(cell) for cell in row):
            named = not is_value(row[0]) and (len(grid.rows) - top != width or names_a_name(row[0]))
            return None if named else top
        if sum(map(bool, row)) > min(2, width - 1) or known_names(row, usual=True) > 1:
            return None
    return None


def _is_square_of_values(rows: Cells, forced: bool) -> bool:
    """Without labels on both sides, only a diagonal without costs tells a matrix from a table that is square."""
    probed = list(enumerate(rows))[:: len(rows) // _PROBED + 1]
    apart = [cell for k, row in probed for cell in row[:k] + row[k + 1 :] if not is_nothing(cell)]
    return bool(apart) and all(map(is_value, apart)) and (forced or all(map(is_no_cost, _diagonal(rows))))


def _diagonal(rows: Cells) -> list[str]:
    return [row[k] for k, row in enumerate(rows)]


def only_headed(grid: Grid, forced: bool = False) -> bool:
    """Labels along the top only."""
    header, n = grid.rows[0], len(grid.rows) - 1
    if not 2 < len(header) == n or not all(name and not is_value(name) for name in header):
        return False
    if n == 3 and known_names(header, usual=True) > 1 and all(map(is_numeric, _diagonal(grid.rows[1:]))):
        return False  # Three points in space.
    return _is_square_of_values(grid.rows[1:], forced)


def side_labelled(grid: Grid, forced: bool = False) -> int | None:
    """Labels down the side only: the first row of that. A triangle may lack its diagonal."""
    width = len(grid.rows[0])
    for n in (width, width - 1):
        if n < 3 or not 0 <= (top := len(grid.rows) - n) < HEADER_WITHIN:
            continue
        if not all(sum(map(bool, row)) <= 2 or _counts_up(row[1:]) for row in grid.rows[:top]):
            continue
        names = [row[0] for row in grid.rows[top:]]
        named = all(name and not is_value(name) for name in names)
        if n == width and any(grid.rows[top][1:]):
            continue
        if named or (n < width and _counts_up(names)):
            rows = [row[1:] + [""] * (n + 1 - width) for row in grid.rows[top:]]
            if _is_square_of_values(rows, forced and named and n < width):
                return top
    return None


def bare_triangle(grid: Grid) -> Cells | None:
    """Rows of numbers that grow or shrink by one, as a square. Their ends may be the diagonal."""
    n = len(grid.rows)
    if n < 3 or len(grid.rows[0]) != n:
        return None
    rows = [list(filter(None, row)) for row in grid.rows]
    lower = len(rows[0]) == 1
    if [len(row) for row in rows] != list(range(1, n + 1) if lower else range(n, 0, -1)):
        return None
    ends = [row[-lower] for row in rows]
    if not all(map(is_no_cost, ends)):
        rows = [[""], *([*row, ""] for row in rows)] if lower else [*(["", *row] for row in rows), [""]]
    gaps = ([""] * (len(rows) - len(row)) for row in rows)
    square = [row + gap if lower else gap + row for row, gap in zip(rows, gaps, strict=True)]
    return square if _is_square_of_values(square, forced=True) else None


def is_matrix(grid: Grid) -> bool:
    return (
        only_headed(grid)
        or bare_triangle(grid) is not None
        or find_frame(grid) is not None
        or side_labelled(grid) is not None
        or first_numeric_row(grid) is not None
    )
