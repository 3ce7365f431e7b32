"""Workbooks and frames, whose cells are stored with a type."""

import datetime as dt
import io

import openpyxl
import pandas as pd
import pytest

import meanopt as mo
from meanopt.problems import read
from meanopt.problems._read import load
from meanopt.problems._source.source import InternalSource
from tests.helpers.table_texts import NOW
from tests.helpers.tables import stream


def workbook(rows, change=None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if change:
        change(book.active)
    book.save(buffer)
    return io.BytesIO(buffer.getvalue())


def test_stored_dates_and_durations():
    header = ["job", "duration", "due"]
    rows = [["A", dt.timedelta(hours=26), dt.datetime(2027, 3, 4)], ["B", dt.timedelta(minutes=30), None]]
    frame = pd.DataFrame(rows, columns=header)
    sources = [
        frame,
        frame.convert_dtypes().set_index("job"),
        frame.sort_values("job", ascending=False).sort_values("job").set_axis([4, 9]),
        workbook([header, *rows]),
        workbook([header, *rows], lambda sheet: setattr(sheet["B2"], "number_format", "h:mm")),
    ]
    assert [read(source, now=NOW).cost(["A", "B"]) for source in sources] == [120] * 5


def test_merged_cells_hidden_rows_and_unsaved_formulas():
    rows = [["job", "duration", "machine", "note"], ["A", 1, "L1", "=1+1"], ["B", 2], ["C", 3, "L2"]]
    merged = read(workbook(rows, lambda sheet: sheet.merge_cells("C2:C3")))
    assert [lane.items for lane in merged.lanes] == [(0, 1), (2,)]
    with pytest.warns(UserWarning, match="1 hidden row.*row 3"):
        assert read(workbook(rows, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))).n == 3
    with pytest.raises(mo.InputError, match="Cell C4 has a formula"):
        read(workbook([*rows[:3], ["C", 3, "=C2"]]))


def test_the_rows_keep_what_their_cells_mean():
    source = InternalSource(stream("job;duration;due;code|007;1:30;19/03/2027;1,5"), {"now": NOW})
    load(source, None)
    values = [source.findings.rows.value(0, column) for column in range(4)]
    assert values == ["007", dt.timedelta(minutes=90), dt.date(2027, 3, 19), "1,5"]


def test_one_open_workbook_gives_both_the_jobs_and_their_changeovers():
    def add_changeovers(jobs):
        sheet = jobs.parent.create_sheet("Setups")
        for row in [[None, "A", "B"], ["A", 0, 5], ["B", 7, 0]]:
            sheet.append(row)

    book = workbook([["job", "duration"], ["A", 1], ["B", 2]], add_changeovers)
    assert read(book, setups=book).cost(["A", "B"]) == 1 + (1 + 5 + 2)
