"""From a sheet of an .xlsx workbook to a grid of cells."""

import contextlib
import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

from meanopt import InputError
from meanopt.problems._formats.foreign import refuse_unless_workbook
from meanopt.problems._tables.cells import decode
from meanopt.problems._tables.cells.date_numbers import EPOCH_1900
from meanopt.problems._tables.cells.grid import Grid, cell_of, grid_from_rows, midnights_to_dates

_LONGEST_DURATION = dt.timedelta(days=367)  # A "date" this close to the workbook's epoch is a duration.
_LAST_DAY_OF_FEBRUARY_1900 = 60  # In days from `EPOCH_1900`.
# Finds a hidden row, a formula or a merged range. Without one, the sheet need not be parsed a second time.
_HAS_DETAILS = re.compile(rb"""hidden=["'][1t]|<(?:\w+:)?(?:f|mergeCell)[\s>/]""")


class _SheetDetails(NamedTuple):
    """What openpyxl's streaming reader does not tell of a sheet."""

    hidden_rows: list[int]  # Their numbers, from 1.
    unsaved_formulas: list[str]  # The addresses, such as C4, of the formulas that have no saved value.
    merged_ranges: list[str]  # Such as C2:C3.


@contextlib.contextmanager
def _open_workbook(data: bytes) -> Iterator[tuple[zipfile.ZipFile, list[Any]]]:
    """Yield the zip archive and the visible sheets. Any failure in reading them becomes an `InputError`."""
    import openpyxl  # It is slow to import.

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        refuse_unless_workbook(archive.namelist())
        if sum(member.file_size for member in archive.infolist()) > decode.MOST_BYTES:
            raise decode.too_large_error()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles, which do not matter here.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            yield archive, [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises whatever its XML happens to trip.
        raise InputError(
            f"It is a zip file but no readable .xlsx workbook ({error}); save it again."
        ) from None


def sheet_titles(data: bytes) -> list[str]:
    """The titles of the visible sheets."""
    with _open_workbook(data) as (_, sheets):
        return [sheet.title for sheet in sheets]


def _is_unsaved_formula(cell: Any) -> bool:
    """Whether the XML element of a cell has a formula but no value. A formula for text may rightly give none."""
    is_text = cell.get("t") in ("str", "inlineStr")
    return not is_text and cell.find("{*}f") is not None and not cell.findtext("{*}v")


def _sheet_details(xml: IO[bytes]) -> _SheetDetails:
    from defusedxml.ElementTree import iterparse

    details = _SheetDetails([], [], [])
    if not _HAS_DETAILS.search(xml.read()):
        return details
    xml.seek(0)
    for _, element in iterparse(xml):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            details.merged_ranges.append(element.get("ref"))
        elif tag == "c" and _is_unsaved_formula(element):
            details.unsaved_formulas.append(element.get("r", "A1"))
        elif tag == "row":
            if element.get("hidden") in ("1", "true"):
                details.hidden_rows.append(int(element.get("r", 0)))
            element.clear()  # So that memory holds one row at a time.
    return details


def _cell_value(cell: Any, epoch: dt.datetime) -> Any:
    """What a cell shows, in a workbook that counts its days from `epoch`, in 1900 or in 1904.

    openpyxl gives a `datetime` also for a date alone, and for a duration such as 30:00 that is formatted as h:mm.
    """
    value = cell.value
    if not isinstance(value, dt.datetime):
        return value
    if (duration := value - epoch) < _LONGEST_DURATION:
        # The 1900 system counts a 29 February 1900, so openpyxl moves the dates before it one day on.
        was_moved = epoch == EPOCH_1900 and 0 < duration.days <= _LAST_DAY_OF_FEBRUARY_1900
        return duration - dt.timedelta(days=1) if was_moved else duration
    shows_time = "h" in cell.number_format.lower()
    return value if shows_time or value.time() != dt.time() else value.date()


def _fill_merged_cells(grid: Grid, merged_ranges: list[str]) -> None:
    """Copy the value of each cell that is merged over several rows into all of them."""
    from openpyxl.utils import range_boundaries

    row_of_line = {line: row for row, line in enumerate(grid.lines)}
    for left, top, _, bottom in map(range_boundaries, merged_ranges):
        column = left - 1 - grid.margin
        if top not in row_of_line or not 0 <= column < len(grid.rows[0]):
            continue
        top_row = row_of_line[top]
        for row in range(top_row + 1, len(grid.rows)):
            if grid.lines[row] > bottom:
                break
            grid.rows[row][column] = grid.rows[top_row][column]


def _first_in_each_column(addresses: list[str], margin: int) -> dict[int, str]:
    """The first of these addresses in each column of a grid that lacks `margin` columns on the left."""
    from openpyxl.utils import coordinate_to_tuple

    first: dict[int, str] = {}
    for address in addresses:
        _, sheet_column = coordinate_to_tuple(address)
        first.setdefault(sheet_column - 1 - margin, address)
    return first


def from_workbook(data: bytes, pick: Callable[[list[str]], int], notice: Callable[[str], None]) -> Grid:
    """The grid of one sheet. `pick` chooses it by the titles of the visible ones, and `notice` warns the user."""
    with _open_workbook(data) as (archive, sheets):
        sheet = sheets[pick([sheet.title for sheet in sheets])]
        sheet.reset_dimensions()  # Some programs write a wrong size.
        epoch = sheet.parent.epoch
        rows = ([cell_of(_cell_value(cell, epoch)) for cell in row] for row in sheet.iter_rows())
        grid = grid_from_rows(enumerate(rows, 1))
        with archive.open(sheet._worksheet_path) as xml:
            details = _sheet_details(xml)
        _fill_merged_cells(grid, details.merged_ranges)
        unsaved = _first_in_each_column(details.unsaved_formulas, grid.margin)
    if hidden := sorted(set(details.hidden_rows) & set(grid.lines)):
        notice(
            f"The sheet has {len(hidden)} hidden row(s), from row {hidden[0]} on, perhaps behind a filter. They "
            "are planned too; to leave them out, copy the visible rows to a new sheet."
        )
    midnights_to_dates(grid)
    return grid._replace(unsaved=unsaved, serial_epoch=epoch)
