"""Writes a table for a spreadsheet. Users' text stays text."""

import csv
import io
import math
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from meanopt._cli.plan_table import Table, is_moment
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.grid import Typed
from meanopt.problems._tables.cells.numerals import is_numeric
from meanopt.problems._time.clock import moment_text

MOST_SHEET_ROWS = 1_000_000  # A sheet has 1,048,576, and depots take some.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_EXACT = 10**15  # A spreadsheet keeps 15 digits.


def guarded(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA) and not is_numeric(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def for_xml(text: str) -> str:
    """XML cannot hold most control characters at all."""
    return _NOT_XML.sub("\ufffd", text)


def as_csv(table: Table, source: InternalSource, tabs: bool) -> bytes:
    """In the input's own conventions, so that the spreadsheet that saved it opens it."""
    delimiter = source.input.grid.delimiter if source.findings.rows else None
    delimiter = "\t" if tabs else ";" if delimiter == ";" else ","

    def text(value: Any) -> str:
        if value is None or is_moment(value):
            return "" if value is None else moment_text(value, table.seconds)
        if isinstance(value, str) and not isinstance(value, Typed):
            return guarded(value)
        return (f"{value:.15g}" if isinstance(value, float) else str(value)).replace(
            ".", source.findings.decimal
        )

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(map(text, row) for row in [table.header, *table.rows])
    marked = source.input.decoded.encoding != "utf-8" and not buffer.getvalue().isascii()
    return buffer.getvalue().encode("utf-8-sig" if marked else "utf-8", "replace")


def _stored(value: Any, seconds: bool) -> tuple[Any, str]:
    """A value as a workbook can hold it, and its number format."""
    clock = "hh:mm" + ":ss" * seconds
    if isinstance(value, datetime):
        return value.replace(tzinfo=None), f"yyyy-mm-dd {clock}"
    if isinstance(value, date):
        return value, "yyyy-mm-dd"
    if isinstance(value, time):
        return value.replace(tzinfo=None), clock
    if isinstance(value, timedelta):
        return value, clock.replace("hh", "[hh]")
    exact = (isinstance(value, int) and abs(value) < _EXACT) or (
        isinstance(value, float) and math.isfinite(value)
    )
    return (value, "General") if value is None or exact else (for_xml(str(value)), "@")


def as_workbook(table: Table) -> bytes:
    from openpyxl import Workbook  # It is slow to import.
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Plan")
    sheet.freeze_panes = "A2"
    for k, column in enumerate(zip(table.header, *table.rows[:200], strict=True), 1):
        widest = max(min(len(str(value)), 10 if isinstance(value, float) else 50) for value in column)
        sheet.column_dimensions[get_column_letter(k)].width = widest + 2

    def cell(value: Any) -> Any:
        stored, form = _stored(value, table.seconds)
        made = WriteOnlyCell(sheet, stored)
        made.number_format = form
        if isinstance(stored, str):
            made.data_type = "s"  # Left alone, openpyxl makes "=..." a formula and "#N/A" an error.
        return made

    header = list(map(cell, table.header))
    for title in header:
        title.font = Font(bold=True)
    sheet.append(header)
    for row in table.rows:
        sheet.append(list(map(cell, row)))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
