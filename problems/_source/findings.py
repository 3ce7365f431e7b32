"""What the readers find out about a file, beside the problem that it describes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from meanopt.problems._inputs import Array
from meanopt.problems._tables.cells import grid


class Rows(NamedTuple):
    """The user's own table, one row for each item, kept so that it can be written in a new order."""

    header: list[str]
    rows: list[list[str]]
    name_column: int | None
    values: Mapping[int, Sequence[Any]] = {}  # For some columns, what their cells were taken to mean.

    def value(self, item: int, column: int) -> Any:
        """A cell as it belongs in a workbook: a number, a date, a time, a duration, text or `None`."""
        cell = self.rows[item][column]
        if isinstance(cell, grid.Stamp):
            return cell.value
        if isinstance(cell, grid.Typed):
            return int(cell) if cell.lstrip("-").isdigit() else float(cell)
        meant = self.values[column][item] if cell and column in self.values else None
        return (cell or None) if meant is None else meant

    def reordered(self, order: list[int]) -> "Rows":
        values = {column: [own[row] for row in order] for column, own in self.values.items()}
        return Rows(self.header, [self.rows[row] for row in order], None, values)


@attrs.define
class Findings:
    """What the readers leave for the command's report, and for the files that it writes."""

    notes: list[str] = attrs.Factory(list)  # What the file was taken to be.
    doubts: list[str] = attrs.Factory(list)  # What may have been misread. `read` warns of each.
    rows: Rows | None = None  # The user's table, where it has a row for each item.
    places: Array | None = None  # Each item's latitude and longitude.
    unit: str | None = None  # The unit of the cost.
    decimal: str = "."  # The file's decimal mark.
    which_sheet: str = ""  # Says which sheet was taken, where a workbook has several.
    sheet: Any = None  # The table below its header, once that has been found.
    spare_columns: set[int] = attrs.Factory(set)  # The columns that mean nothing to the problem.

    def note(self, text: str) -> None:
        self.notes.append(text)

    def doubt(self, text: str) -> None:
        if text not in self.doubts:
            self.doubts.append(text)
