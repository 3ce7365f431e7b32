"""Reads a matrix, labelled or bare, whole or a triangle, from a table."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import MOST_ITEMS, Matrix, narrowed, refuse_large_matrix
from meanopt.problems._inputs import Array
from meanopt.problems._source.findings import Rows
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.grid import Typed
from meanopt.problems._tables.cells.numerals import is_numeric
from meanopt.problems._tables.cells.units import TIME_OR_LENGTH, seconds_in
from meanopt.problems._tables.cells.words import TOTALS, fold
from meanopt.problems._tables.columns import layouts
from meanopt.problems._tables.columns.column import Column, is_nothing
from meanopt.problems._tables.columns.layouts import Cells, Frame, is_value


class Wanted(NamedTuple):
    """What a matrix is for."""

    absent: float = (
        math.inf
    )  # The value of a pair that is not given. If it is 0, no pair stands for its reverse.
    diagonal: bool = False  # Whether the diagonal counts.
    timed: bool = False  # Whether times are preferred to distances.


class _Block(NamedTuple):
    rows: Cells
    lines: list[int]
    labels: list[str] | None = None
    corner: str = ""


def _values(source: InternalSource, cells: list[str], block: _Block) -> tuple[Array, str | None]:
    width = len(block.rows[0])

    def where(index: int) -> str:
        row, column = divmod(index, width)
        line = block.lines[min(row, len(block.lines) - 1)]
        return f"Line {line}, column {repr(block.labels[column]) if block.labels else column + 1}"

    if "" in cells:
        raise InputError(
            f"{where(cells.index(''))} is empty. Write inf for a forbidden step, or 0 for a free one."
        )
    if not any(seconds_in(cell) is not None for cell in cells[: 2 * width]):
        return source.input.parse_numbers(cells, where).reshape(-1, width), None
    seconds = {cell: float(cell) if cell in ("0", "inf") else seconds_in(cell) for cell in cells}
    for cell in (cell for cell, value in seconds.items() if value is None):
        raise InputError(
            f"{where(cells.index(cell))} has {cell[:40]!r}, among times such as 1:30; write it so too."
        )
    return narrowed(np.array([seconds[cell] for cell in cells]).reshape(-1, width) / 60), "minutes"


def _mirror(cells: list[str], n: int) -> bool:
    """Fill the empty half of a triangle from the other."""
    if n < 2 or not (is_nothing(cells[1]) or is_nothing(cells[n])):
        return False
    above = [slice(k * n + k + 1, (k + 1) * n) for k in range(n - 1)]
    below = [slice((k + 1) * n + k, None, n) for k in range(n - 1)]
    for empty, full in ((above, below), (below, above)):
        if all(is_nothing(cell) for part in empty for cell in cells[part]):
            for part, other in zip(empty, full, strict=True):
                cells[part] = cells[other]
            return True
    return False


def _square(source: InternalSource, block: _Block, wanted: Wanted) -> Matrix:
    refuse_large_matrix(n := len(block.rows))
    cells = [cell for row in block.rows for cell in row]
    if wanted.absent and _mirror(cells, n):
        source.note("a triangle, so the same both ways")
    zero = Typed(0)
    cells[:: n + 1] = [cell if wanted.diagonal and is_value(cell) else zero for cell in cells[:: n + 1]]
    values, unit = _values(source, cells, block)
    return Matrix(values, block.labels, unit or Column(0, block.corner, []).unit(TIME_OR_LENGTH))


def _spaced_numbers(source: InternalSource) -> Array:
    numbers, width = source.numbers(), len(source.input.first_lines(1)[0].split())
    widths = {len(line.partition("#")[0].split()) for line in source.text.split("\n")} - {0}
    if len(widths) == 1:
        return numbers.take((numbers.left // width, width), "the table")
    n = math.isqrt(numbers.left)
    if n * n == numbers.left and n > width:  # A matrix whose rows wrap over several lines.
        return numbers.take((n, n), "the matrix")
    lines = (line.partition("#")[0].split() for line in source.text.split("\n"))
    line, words = next((k, words) for k, words in enumerate(lines, 1) if len(words) not in (0, width))
    raise InputError(
        f"Line {line} has {len(words)} numbers, but the first has {width}; the file may be cut off."
    )


def _is_spaced(source: InternalSource) -> bool:
    """Whether the numbers can be read without cutting the text into cells, which is far quicker."""
    return source.input.only_numbers and not source.options.given.keys() & {"decimal", "delimiter"}


def is_spaced_triangle(source: InternalSource) -> bool:
    steps = np.diff([len(line.split()) for line in source.input.first_lines(3)]).tolist()
    return steps in ([1, 1], [-1, -1]) and layouts.bare_triangle(source.input.grid) is not None


def _bare(source: InternalSource) -> _Block | None:
    grid = source.input.grid
    if layouts.find_frame(grid) or (top := layouts.first_numeric_row(grid)) is None:
        return None
    return _Block(grid.rows[top:], grid.lines[top:])


def bare_grid(source: InternalSource) -> Array | None:
    """A table of numbers without labels, of any shape."""
    if source.input.is_array:
        return np.asarray(source.input.given) if np.ndim(source.input.given) == 2 else None
    if _is_spaced(source):
        return _spaced_numbers(source)
    if (block := _bare(source)) is None:
        return None
    cells = [cell or "blank" for row in block.rows for cell in row]
    return _values(source, cells, block)[0]


def _completed(header: list[str], body: list[tuple[int, list[str]]], side: int) -> None:
    """A triangle as in a road atlas has no row for its first label and no column for its last, or the reverse."""
    names, labels = header[1:], [row[0] for _, row in body]
    if (
        side
        or len(names) < 2
        or len(names) != len(labels)
        or not is_nothing(min(body[0][1][-1], body[-1][1][1]))
    ):
        return
    if labels[:-1] == names[1:] and labels[-1] != names[0]:
        header.append(labels[-1])
        body.insert(0, (body[0][0], [names[0], *[""] * len(names)]))
        body[:] = [(line, [*row, ""]) for line, row in body]
    elif labels[1:] == names[:-1] and labels[0] != names[-1]:
        header.insert(1, labels[0])
        body.append((body[-1][0], [names[-1], *[""] * len(names)]))
        body[:] = [(line, [row[0], "", *row[1:]]) for line, row in body]


def _labelled(source: InternalSource, frame: Frame) -> _Block:
    grid, (top, side) = source.input.grid, frame
    header = list(grid.rows[top])
    body = list(zip(grid.lines[top + 1 :], grid.rows[top + 1 :], strict=True))
    if side == 0 and not header[-1] and header[0] in {row[0] for _, row in body}:
        header = ["", *header[:-1]]  # R leaves the corner out.
    _completed(header, body, side)
    names = [name for k, name in enumerate(header) if name and k != side]
    key = fold if len(set(map(fold, names))) == len(set(names)) else str
    columns = {key(name): k for k, name in enumerate(header) if name and k != side}
    for line, row in list(body):
        no_costs = not row[side] and not any(map(is_value, row))
        if key(row[side]) not in columns and (no_costs or fold(row[side]) in TOTALS):
            source.note(f"left out line {line}, which holds totals or units")
            body.remove((line, row))
    labels = [row[side] for _, row in body]
    for which, found in (("rows", labels), ("columns", names)):
        if repeated := [name for name, count in Counter(map(key, found)).items() if count > 1]:
            raise InputError(f"Two {which} are labelled {repeated[0]!r}; rename one.")
    for line, row in body:
        if key(row[side]) not in columns:
            raise InputError(
                f"Line {line} is labelled {row[side]!r}, but no column is; spell rows and columns alike."
            )
        if any(not header[k] and k != side and is_numeric(cell) for k, cell in enumerate(row)):
            raise InputError(f"Line {line} has a number under no label; quote decimal commas, or remove it.")
    for name in columns.keys() - set(map(key, labels)) - TOTALS:
        if all(is_value(row[columns[name]]) for _, row in body):
            raise InputError(
                f"The column {header[columns[name]]!r} has no row; the file may be cut off. Add or remove it."
            )
    picked = [columns[key(label)] for label in labels]
    source.findings.rows = Rows(header, [row for _, row in body], side)
    rows = [[row[k] for k in picked] for _, row in body]
    return _Block(rows, [line for line, _ in body], labels, header[side])


def _find_block(source: InternalSource, forced: bool) -> _Block | None:
    grid = source.input.grid
    if (triangle := layouts.bare_triangle(grid)) is not None:
        return _Block(triangle, grid.lines)
    if (frame := layouts.find_frame(grid)) is not None:
        return _labelled(source, frame)
    if (top := layouts.side_labelled(grid, forced)) is not None:
        rows = grid.rows[top:]
        padded = [[*row[1:], ""][: len(rows)] for row in rows]
        return _Block(padded, grid.lines[top:], [str(row[0]) for row in rows])
    if layouts.only_headed(grid, forced):
        return _Block(grid.rows[1:], grid.lines[1:], list(map(str, grid.rows[0])))
    return _bare(source)


def _not_square(rows: int, columns: int) -> InputError:
    return InputError(
        f"It has {rows} rows of {columns} numbers, so it is no square matrix; give --kind, or a header."
    )


def table_matrix(source: InternalSource, wanted: Wanted) -> Matrix | None:
    """A square matrix, with its columns matched to its rows by label. `None` if the table is of another shape."""
    if source.input.only_numbers and not is_spaced_triangle(source):
        if len(source.input.first_lines(1)[0].split()) == 1 and (numbers := source.numbers()).left > 1:
            n = numbers.count("the size", MOST_ITEMS)
            matrix = numbers.take((n, n), "the matrix")
            numbers.finish()
            return Matrix(matrix)
        if _is_spaced(source):
            rows, columns = (matrix := _spaced_numbers(source)).shape
            if rows == columns:
                return Matrix(np.array(matrix))
            if rows + 1 != columns:
                raise _not_square(rows, columns)
    if (block := _find_block(source, forced=wanted != Wanted())) is None:
        return None
    if len(block.rows) != len(block.rows[0]):
        raise _not_square(len(block.rows), len(block.rows[0]))
    return _square(source, block, wanted)
