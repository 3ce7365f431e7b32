"""Cells that look like another kind of time than they are."""

import datetime as dt
import io

import pytest

import meanopt as mo
from meanopt.problems import read

JOBS = "job,step,machine,hours\nA,1,Saw,10\nA,2,Drill,1\n"
STOPS = "name,x,y,demand\ndepot,0,0,0\na,1,0,1\nb,0,1,1\n"


def shop(**tables):
    files = {name: io.StringIO(text) for name, text in tables.items()}
    return read(io.StringIO(JOBS), now="2027-03-05 07:00", **files)


@pytest.mark.parametrize("length", ["2:00", "120 min"])
def test_the_length_of_a_closure_is_no_time_of_day(length):
    problem = shop(closed=f"machine,date,start,duration\nSaw,2027-03-05,08:00,{length}\n")
    assert problem.timetable([0, 1])[0].end == dt.datetime(2027, 3, 5, 19)


def test_a_first_closure_with_an_unreadable_date_is_not_taken_for_the_header():
    with pytest.raises(mo.InputError, match="ine 2"):
        shop(closed="machine,date\nSaw,Easter\nDrill,2027-03-08\n")


def test_a_machine_with_an_unknown_status_gets_a_notice():
    with pytest.warns(UserWarning, match="'kaputt' in 'status' get work"):
        shop(machines="machine,status\nSaw,kaputt\nDrill,ok\n")


def test_hours_per_day_are_not_days():
    def violation(header, cell):
        vehicles = io.StringIO(f"van,capacity,{header}\nV,5,{cell}\n")
        return read(io.StringIO(STOPS), vehicles=vehicles, unit="hours", speed=1).violation([[0, 1, 2]])

    assert violation("hours per day", "2h") == violation("longest day (h)", "2") == pytest.approx(2**0.5)


def test_a_due_time_beyond_a_hundred_hours_keeps_its_hours():
    def cost(due):
        return read(io.StringIO(f"job,duration,due\nA,200:00,{due}\nB,1:00,300:00\n"), now="0:00").cost(
            [0, 1]
        )

    assert cost("120:00") * 104 == cost("96:00") * 80


def test_a_window_of_minutes_is_not_taken_for_hours():
    table = "name,x,y,time window\ndepot,0,0,\na,1,0,{}\nb,0,1,0800-1200\n"
    assert read(io.StringIO(table.format("0-8")), speed=1).n == 3
    with pytest.raises(mo.InputError, match="480"):
        read(io.StringIO(table.format("0-480")), speed=1)


def test_a_matrix_in_m_says_that_those_are_minutes():
    with pytest.warns(UserWarning, match="taken for minutes"):
        read(io.StringIO(",a,b,c\na,0,500 m,2 m\nb,5 m,0,3 m\nc,2 m,3 m,0\n"))


def test_a_row_that_begins_with_a_hash_is_kept_between_bars():
    assert read(io.StringIO("job|duration|due\n# 101|5|8\nB|1|2\nC|2|3\n")).n == 3
