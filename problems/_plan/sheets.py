"""Writes the table of a plan for a spreadsheet, as CSV or as a workbook. Users' text stays text."""

import csv
import io
import math
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from meanopt.problems._plan.names import for_utf8, for_xml
from meanopt.problems._plan.table import PlanTable
from meanopt.problems._tables.cells.grid import StoredNumber
from meanopt.problems._tables.cells.numerals import is_numeric
from meanopt.problems._time.text import moment_text

MOST_SHEET_ROWS = 1_000_000  # A sheet has 1,048,576, and depots take some.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_EXACT_BELOW = 10**15  # A spreadsheet keeps 15 digits.
_ROWS_MEASURED = 200  # The rows from which a column's width is taken.
_WIDEST_FLOAT = 10  # In characters. A spreadsheet rounds a float to fit.
_WIDEST_TEXT = 50


class CsvStyle(NamedTuple):
    """The conventions of the user's own file, so that the spreadsheet that saved it opens the plan."""

    delimiter: str = ","
    decimal: str = "."  # The decimal mark.
    # Whether text beyond ASCII gets a byte-order mark, which tells Excel its encoding.
    marks_utf8: bool = False


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Such text gets one more even if it already begins with apostrophes, so that `unguarded` can undo it.
    """
    is_formula = text.lstrip("'").startswith(_FORMULA_STARTS) and not is_numeric(text)
    return f"'{text}" if is_formula else text


def unguarded(text: str) -> str:
    """Undo `guarded`."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def _csv_text(value: Any, decimal: str, seconds: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime | timedelta):
        return moment_text(value, seconds)
    if isinstance(value, str) and not isinstance(value, StoredNumber):
        return guarded(value)
    number = f"{value:.15g}" if isinstance(value, float) else str(value)
    return number.replace(".", decimal)


def as_csv(table: PlanTable, style: CsvStyle) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=style.delimiter)
    for row in [table.header, *table.rows]:
        writer.writerow(_csv_text(value, style.decimal, table.needs_seconds) for value in row)
    text = for_utf8(buffer.getvalue())
    return text.encode("utf-8-sig" if style.marks_utf8 and not text.isascii() else "utf-8")


def _workbook_value(value: Any, seconds: bool) -> tuple[Any, str]:
    """A value as a workbook can hold it, and its number format. What no cell type holds exactly becomes text."""
    time_format = "hh:mm:ss" if seconds else "hh:mm"
    if isinstance(value, datetime | time) and value.tzinfo is not None:
        return str(value), "@"  # A date cell has no time zone. ISO text with the offset keeps the instant.
    if isinstance(value, datetime):
        return value, f"yyyy-mm-dd {time_format}"
    if isinstance(value, date):
        return value, "yyyy-mm-dd"
    if isinstance(value, time):
        return value, time_format
    if isinstance(value, timedelta):
        return value, time_format.replace("hh", "[hh]")  # The brackets let hours run on past 24.
    is_exact_int = isinstance(value, int) and abs(value) < _EXACT_BELOW
    if value is None or is_exact_int or (isinstance(value, float) and math.isfinite(value)):
        return value, "General"
    return for_xml(str(value)), "@"


def _column_width(values: tuple[Any, ...]) -> int:
    widths = (
        min(len(str(value)), _WIDEST_FLOAT if isinstance(value, float) else _WIDEST_TEXT) for value in values
    )
    return max(widths) + 2


def as_workbook(table: PlanTable) -> bytes:
    """An .xlsx file with one sheet, whose bold header stays in view."""
    from openpyxl import Workbook  # It is slow to import.
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Plan")
    sheet.freeze_panes = "A2"
    for number, values in enumerate(zip(table.header, *table.rows[:_ROWS_MEASURED], strict=True), 1):
        sheet.column_dimensions[get_column_letter(number)].width = _column_width(values)

    def cell_for(value: Any) -> Any:
        stored, number_format = _workbook_value(value, table.needs_seconds)
        cell = WriteOnlyCell(sheet, stored)
        cell.number_format = number_format
        if isinstance(stored, str):
            cell.data_type = "s"  # Left alone, openpyxl makes "=..." a formula and "#N/A" an error.
        return cell

    header = [cell_for(title) for title in table.header]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.rows:
        sheet.append([cell_for(value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
