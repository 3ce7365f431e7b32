"""Reads a matrix from a grid of cells or from bare numbers: labelled or not, whole or a triangle.

`columns.layouts` recognises the layouts. This module cuts the values out, and matches the columns to the rows.

*Bare* numbers have no labels. A file of bare numbers with only white space between them is read as one stream, which is
far quicker than cutting it into cells. The entry points are `read_grid_matrix` and `read_unlabelled_numbers`.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.matrix import MOST_MATRIX_ITEMS, Matrix, refuse_large_matrix
from meanopt.problems._formats.numbers import integers_if_whole
from meanopt.problems._inputs import Array
from meanopt.problems._source.findings import Rows
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.grid import StoredNumber
from meanopt.problems._tables.cells.numerals import is_numeric
from meanopt.problems._tables.cells.units import TIME_OR_LENGTH, seconds_in
from meanopt.problems._tables.cells.words import TOTALS, fold_label, split_name
from meanopt.problems._tables.columns import layouts
from meanopt.problems._tables.columns.column import is_blank, unit_in_header
from meanopt.problems._tables.columns.durations import seconds_under_header, unit_sizes
from meanopt.problems._tables.columns.layouts import Cells, LabelPosition, is_value


class MatrixUse(NamedTuple):
    """What a matrix will be used for, as far as that changes how it is read."""

    missing_value: float = math.inf  # For a pair that is not given: inf for costs, 0 for preferences.
    keeps_diagonal: bool = False  # True for changeovers, where two jobs of one product family may need one.
    prefers_times: bool = False  # Whether to take the times, where there are both times and distances.

    @property
    def holds_costs(self) -> bool:
        """Whether it holds costs, and not preferences. A cost that is given one way only is used for both ways."""
        return self.missing_value != 0


ROUTE_COSTS = MatrixUse()  # The costs between the stops of a route, in the main file.


class _Block(NamedTuple):
    """The cells that hold a matrix's values, cut out of the grid."""

    rows: Cells
    lines: list[int]  # Each row's line in the file.
    labels: list[str] | None = None
    corner: str = ""  # The cell where the labels meet, which may name the unit.


_NumberedRows = list[tuple[int, list[str]]]  # Rows of cells, each with its line in the file.


def off_diagonal(matrix: Array) -> Array:
    """The values of a square matrix that are not on its diagonal, as a flat array."""
    return matrix[~np.eye(len(matrix), dtype=bool)]


def _parse_cells(source: InternalSource, cells: list[str], block: _Block) -> tuple[Array, str | None]:
    """The values of the block's `cells`, given row after row, and the unit "minutes" if they are durations."""
    width = len(block.rows[0])

    def where(index: int) -> str:
        row, column = divmod(index, width)
        # A triangle without a diagonal was padded with a row, which has no line in the file.
        line = block.lines[min(row, len(block.lines) - 1)]
        return f"Line {line}, column {repr(block.labels[column]) if block.labels else column + 1}"

    if "" in cells:
        raise InputError(
            f"{where(cells.index(''))} is empty. Write inf for a forbidden step, or 0 for a free one."
        )
    first_two_rows = cells[: 2 * width]  # They decide whether the cells are durations.
    if not any(seconds_in(cell) is not None for cell in first_two_rows):
        return source.input.parse_numbers(cells, where).reshape(-1, width), None
    if any(cell.endswith("m") and is_numeric(cell[:-1].strip()) for cell in first_two_rows):
        source.findings.notice(
            "Its m was taken for minutes; for metres, put (m) in the corner and plain numbers in the cells."
        )
    sizes = unit_sizes(source)
    bracket = split_name(block.corner)[1] or block.corner.lower()
    seconds_of = {
        cell: float(cell) if cell in ("0", "inf") else seconds_under_header(cell, bracket, sizes)
        for cell in cells
    }
    for cell, seconds in seconds_of.items():
        if seconds is None:
            raise InputError(
                f"{where(cells.index(cell))} has {cell[:40]!r}, among times such as 1:30; write it in the same form."
            )
    minutes = np.array([seconds_of[cell] for cell in cells]).reshape(-1, width) / 60
    return integers_if_whole(minutes), "minutes"


def _mirror_triangle(cells: list[str], n: int) -> bool:
    """If one half of the n by n `cells` is empty, fill it from the other. Returns whether it was."""
    if n < 2 or not (is_blank(cells[1]) or is_blank(cells[n])):
        return False
    upper = [slice(k * n + k + 1, (k + 1) * n) for k in range(n - 1)]  # Row k, right of the diagonal.
    lower = [slice((k + 1) * n + k, None, n) for k in range(n - 1)]  # Column k, below the diagonal.
    for empty_half, full_half in ((upper, lower), (lower, upper)):
        if all(is_blank(cell) for part in empty_half for cell in cells[part]):
            for part, mirror_image in zip(empty_half, full_half, strict=True):
                cells[part] = cells[mirror_image]
            return True
    return False


def _parse_square(source: InternalSource, block: _Block, use: MatrixUse) -> Matrix:
    """Turn a square block of cells into a `Matrix`. A triangle of costs is mirrored."""
    n = len(block.rows)
    refuse_large_matrix(n)
    cells = [cell for row in block.rows for cell in row]
    if use.holds_costs and _mirror_triangle(cells, n):
        source.note("a triangle, so the same both ways")
    # The diagonal becomes 0, whatever mark stands there, unless it counts and has a value.
    diagonal = slice(None, None, n + 1)
    cells[diagonal] = [
        cell if use.keeps_diagonal and is_value(cell) else StoredNumber(0) for cell in cells[diagonal]
    ]
    values, unit = _parse_cells(source, cells, block)
    return Matrix(values, block.labels, unit or unit_in_header(block.corner, TIME_OR_LENGTH))


def _can_read_as_stream(source: InternalSource) -> bool:
    """Whether the numbers can be read without cutting the text into cells, which is far quicker."""
    return source.input.only_numbers and not source.options.given.keys() & {"decimal", "delimiter"}


def _read_rows_from_stream(source: InternalSource) -> Array:
    """Numbers between spaces as rows of equal length, or as a square whose rows wrap over several lines."""
    numbers = source.numbers()
    width = len(source.input.first_lines(1)[0].split())
    line_widths = [len(line.partition("#")[0].split()) for line in source.text.split("\n")]
    odd_line = next((line for line, count in enumerate(line_widths, 1) if count not in (0, width)), None)
    if odd_line is None:
        return numbers.take((numbers.left // width, width), "the table")
    n = math.isqrt(numbers.left)
    if n * n == numbers.left and n > width:
        return numbers.take((n, n), "the matrix")
    raise InputError(
        f"Line {odd_line} has {line_widths[odd_line - 1]} numbers, but the first has {width}; the file may be cut off."
    )


def is_spaced_triangle(source: InternalSource) -> bool:
    """Whether a file of numbers between spaces is a triangle. Its first lines are checked first, which is cheap."""
    growth = np.diff([len(line.split()) for line in source.input.first_lines(3)]).tolist()
    return growth in ([1, 1], [-1, -1]) and layouts.bare_triangle(source.input.grid) is not None


def _bare_block(source: InternalSource) -> _Block | None:
    """The cells of the grid below any titles, if they are numbers without labels."""
    grid = source.input.grid
    if layouts.find_labels(grid) or (first_row := layouts.find_bare_numbers(grid)) is None:
        return None
    return _Block(grid.rows[first_row:], grid.lines[first_row:])


def read_unlabelled_numbers(source: InternalSource) -> Array | None:
    """The source as rows of numbers without labels, of any shape, or `None` if it is something else."""
    if source.input.is_array:
        return np.asarray(source.input.original) if np.ndim(source.input.original) == 2 else None
    if _can_read_as_stream(source):
        return _read_rows_from_stream(source)
    if (block := _bare_block(source)) is None:
        return None
    # An empty cell becomes a word, and so gets the usual error for text. Its own error would speak of forbidden steps.
    values, _ = _parse_cells(source, [cell or "blank" for row in block.rows for cell in row], block)
    return values


def _complete_atlas_triangle(header: list[str], body: _NumberedRows) -> tuple[list[str], _NumberedRows]:
    """Add the blank row and column that a triangle lacks if it is printed as in a road atlas.

    A lower one has no row for its first label and no column for its last, and an upper one the reverse. The labels of
    the rows are in the first column. For the labels A, B and C:

        lower   A  B        upper   B  C
            B   1               A   1  2
            C   2  3            B      3
    """
    corner, *column_labels = header
    row_labels = [row[0] for _, row in body]
    (first_line, first_row), (last_line, last_row) = body[0], body[-1]
    if not 2 <= len(column_labels) == len(row_labels):
        return header, body
    # A triangle leaves one of these corners empty.
    if not (is_blank(first_row[-1]) or is_blank(last_row[1])):
        return header, body
    blanks = [""] * len(column_labels)
    if row_labels[:-1] == column_labels[1:] and row_labels[-1] != column_labels[0]:  # Lower.
        body = [(first_line, [column_labels[0], *blanks]), *body]
        return [*header, row_labels[-1]], [(line, [*row, ""]) for line, row in body]
    if row_labels[1:] == column_labels[:-1] and row_labels[0] != column_labels[-1]:  # Upper.
        body = [*body, (last_line, [column_labels[-1], *blanks])]
        return [corner, row_labels[0], *column_labels], [(line, [row[0], "", *row[1:]]) for line, row in body]
    return header, body


class _LabelledGrid:
    """A matrix with labels on both sides, whose columns may be in another order than its rows."""

    def __init__(self, source: InternalSource, position: LabelPosition) -> None:
        grid = source.input.grid
        self.source = source
        self.label_column = position.label_column
        header = list(grid.rows[position.header_row])
        body = list(zip(grid.lines, grid.rows, strict=True))[position.header_row + 1 :]
        if self.label_column == 0:
            if not header[-1] and header[0] in {row[0] for _, row in body}:
                header = ["", *header[:-1]]  # write.table of the language R omits the corner cell.
            header, body = _complete_atlas_triangle(header, body)
        self.header = header
        labelled = [(index, name) for index, name in enumerate(header) if name and index != self.label_column]
        self.column_labels = [name for _, name in labelled]
        # Labels match in any case, unless only their case tells two of them apart.
        case_matters = len(set(map(fold_label, self.column_labels))) < len(set(self.column_labels))
        self.normalise_label: Callable[[str], str] = (lambda label: label) if case_matters else fold_label
        self.column_of = {self.normalise_label(name): index for index, name in labelled}
        self.body = self._without_totals_or_units(body)
        self.row_labels = [row[self.label_column] for _, row in self.body]

    def _without_totals_or_units(self, body: _NumberedRows) -> _NumberedRows:
        kept = []
        for line, row in body:
            label = row[self.label_column]
            holds_units = not label and not any(map(is_value, row))
            if self.normalise_label(label) not in self.column_of and (
                holds_units or fold_label(label) in TOTALS
            ):
                self.source.note(f"left out line {line}, which holds totals or units")
            else:
                kept.append((line, row))
        return kept

    def _refuse_unmatched_labels(self) -> None:
        for side, labels in (("rows", self.row_labels), ("columns", self.column_labels)):
            for label, count in Counter(map(self.normalise_label, labels)).items():
                if count > 1:
                    raise InputError(f"Two {side} are labelled {label!r}; rename one.")
        unlabelled = [
            index for index, name in enumerate(self.header) if not name and index != self.label_column
        ]
        for (line, row), label in zip(self.body, self.row_labels, strict=True):
            if self.normalise_label(label) not in self.column_of:
                raise InputError(
                    f"Line {line} is labelled {label!r}, but no column is; spell rows and columns alike."
                )
            if any(is_numeric(row[index]) for index in unlabelled):
                raise InputError(
                    f"Line {line} has a number under no label; quote decimal commas, or remove it."
                )
        accounted_for = set(map(self.normalise_label, self.row_labels)) | TOTALS
        for label, index in self.column_of.items():
            if label not in accounted_for and all(is_value(row[index]) for _, row in self.body):
                raise InputError(
                    f"The column {self.header[index]!r} has no row; the file may be cut off. Add or remove it."
                )

    def read_block(self) -> _Block:
        """Return the values, with the columns in the order of the rows.

        It also stores the file's own rows in `source.findings`, so that --out can write them in the plan's order.
        """
        self._refuse_unmatched_labels()
        self.source.findings.rows = Rows(self.header, [row for _, row in self.body], self.label_column)
        columns = [self.column_of[self.normalise_label(label)] for label in self.row_labels]
        rows = [[row[index] for index in columns] for _, row in self.body]
        return _Block(rows, [line for line, _ in self.body], self.row_labels, self.header[self.label_column])


def _find_block(source: InternalSource, allow_nonzero_diagonal: bool) -> _Block | None:
    """Try each layout. With `allow_nonzero_diagonal`, labels on one side suffice even if the diagonal holds values."""
    grid = source.input.grid
    if (triangle := layouts.bare_triangle(grid)) is not None:
        return _Block(triangle, grid.lines)
    if (position := layouts.find_labels(grid)) is not None:
        return _LabelledGrid(source, position).read_block()
    if (first_row := layouts.find_side_labels_only(grid, allow_nonzero_diagonal)) is not None:
        rows = grid.rows[first_row:]
        # Drop each row's label, and pad it with a blank, since a triangle without its diagonal lacks a column.
        square = [[*row[1:], ""][: len(rows)] for row in rows]
        return _Block(square, grid.lines[first_row:], [str(row[0]) for row in rows])
    if layouts.has_top_labels_only(grid, allow_nonzero_diagonal):
        return _Block(grid.rows[1:], grid.lines[1:], list(map(str, grid.rows[0])))
    return _bare_block(source)


def _not_square_error(height: int, width: int) -> InputError:
    return InputError(
        f"It has {height} rows of {width} numbers, so it is no square matrix; add a header, or give --kind."
    )


def _read_square_from_stream(source: InternalSource) -> Matrix | None:
    """Read a square of numbers between spaces, optionally preceded by a line with n.

    Returns `None` if the text must be cut into cells instead.
    """
    if len(source.input.first_lines(1)[0].split()) == 1 and (numbers := source.numbers()).left > 1:
        n = numbers.count("the size", MOST_MATRIX_ITEMS)
        values = numbers.take((n, n), "the matrix")
        numbers.finish()
        return Matrix(values)
    if not _can_read_as_stream(source):
        return None
    values = _read_rows_from_stream(source)
    height, width = values.shape
    if width == height + 1:  # The first column may number the rows.
        return None
    if width != height:
        raise _not_square_error(height, width)
    return Matrix(np.array(values))


def read_grid_matrix(source: InternalSource, use: MatrixUse) -> Matrix | None:
    """The square matrix in a text file, workbook or frame, or `None` if it holds another sort of table."""
    if source.input.only_numbers and not is_spaced_triangle(source):
        if (matrix := _read_square_from_stream(source)) is not None:
            return matrix
    # A route's file may as well be a table of coordinates, so there a diagonal of zeros must show it to be a matrix.
    if (block := _find_block(source, allow_nonzero_diagonal=use != ROUTE_COSTS)) is None:
        return None
    if len(block.rows) != len(block.rows[0]):
        raise _not_square_error(len(block.rows), len(block.rows[0]))
    return _parse_square(source, block, use)
