"""From a sheet of an .xlsx workbook to cells."""

import contextlib
import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

from meanopt import InputError
from meanopt.problems._formats.foreign import refuse_zip
from meanopt.problems._tables.cells import decode
from meanopt.problems._tables.cells.grid import Grid, cell_of, gather, whole_days

_DAY_ZERO = dt.datetime(1899, 12, 31)  # A duration of a day or more, formatted as h:mm, counts from here.
_NOTABLE = re.compile(rb"""hidden=["'][1t]|<(?:\w+:)?(?:f|mergeCell)[\s>/]""")


class _Marks(NamedTuple):
    """What openpyxl's streaming reader does not tell of a sheet."""

    hidden: list[int]  # Rows.
    unsaved: list[str]  # Cells with a formula and no value.
    merged: list[str]  # Ranges.


@contextlib.contextmanager
def _opened(data: bytes) -> Iterator[tuple[zipfile.ZipFile, list[Any]]]:
    import openpyxl  # It is slow to import.

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        refuse_zip(archive.namelist())
        if sum(member.file_size for member in archive.infolist()) > decode.MOST_BYTES:
            raise decode.too_large()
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
    with _opened(data) as (_, sheets):
        return [sheet.title for sheet in sheets]


def _marks(xml: IO[bytes]) -> _Marks:
    from defusedxml.ElementTree import iterparse

    marks = _Marks([], [], [])
    if not _NOTABLE.search(xml.read()):
        return marks
    xml.seek(0)
    for _, element in iterparse(xml):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            marks.merged.append(element.get("ref"))
        elif tag == "c" and element.get("t") not in ("str", "inlineStr") and element.find("{*}f") is not None:
            marks.unsaved.extend([] if element.findtext("{*}v") else [element.get("r", "A1")])
        elif tag == "row":
            marks.hidden.extend([int(element.get("r", 0))] if element.get("hidden") in ("1", "true") else [])
            element.clear()
    return marks


def _value(cell: Any) -> Any:
    if not isinstance(value := cell.value, dt.datetime):
        return value
    if value.year <= 1900:
        return value - _DAY_ZERO
    return value.date() if value.time() == dt.time() and "h" not in cell.number_format.lower() else value


def _fill_down(grid: Grid, ranges: list[str]) -> None:
    """A cell that is merged over several rows speaks for each of them."""
    from openpyxl.utils import range_boundaries

    places = {line: k for k, line in enumerate(grid.lines)}
    for left, top, _, bottom in map(range_boundaries, ranges):
        if top in places and 0 <= (column := left - 1 - grid.margin) < len(grid.rows[0]):
            for k in range(places[top] + 1, len(grid.rows)):
                if grid.lines[k] > bottom:
                    break
                grid.rows[k][column] = grid.rows[places[top]][column]


def from_workbook(data: bytes, pick: Callable[[list[str]], int], doubt: Callable[[str], None]) -> Grid:
    from openpyxl.utils import coordinate_to_tuple

    with _opened(data) as (archive, sheets):
        sheet = sheets[pick([sheet.title for sheet in sheets])]
        sheet.reset_dimensions()  # Some programs write a wrong size.
        grid = gather(enumerate(([cell_of(_value(cell)) for cell in row] for row in sheet.iter_rows()), 1))
        with archive.open(sheet._worksheet_path) as xml:
            marks = _marks(xml)
        _fill_down(grid, marks.merged)
        unsaved = {coordinate_to_tuple(cell)[1] - 1 - grid.margin: cell for cell in reversed(marks.unsaved)}
    if hidden := sorted(set(marks.hidden) & set(grid.lines)):
        doubt(
            f"The sheet has {len(hidden)} hidden row(s), from row {hidden[0]} on, perhaps behind a filter. They "
            "are planned too; to leave them out, copy the visible rows to a new sheet."
        )
    return whole_days(grid)._replace(unsaved=unsaved)
