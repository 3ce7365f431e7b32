"""Weekdays that are numbers in the table of machines."""

import io
import re

import pytest

import meanopt as mo
from meanopt.problems import read
from tests.helpers.tables import stream

JOBS = "job,step,machine,hours|A,1,Saw,60|A,2,Drill,30"


def times(saw, drill, shift="08:00-16:00", **options):
    machines = f"machine,days,shift\nSaw,{saw},{shift}\nDrill,{drill},{shift}\n"
    machines = machines if shift else machines.replace(",shift", "").replace(",\n", "\n")
    problem = read(stream(JOBS), machines=io.StringIO(machines), now="2027-03-01", **options)
    return [(visit.start, visit.end) for visit in problem.timetable([0, 1])]


@pytest.mark.parametrize("shift", ["08:00-16:00", ""])
@pytest.mark.parametrize(
    ("numbers", "readings"),
    [
        (("0|1|2|3|4", "0|2"), [("Mon-Fri", "Mon Wed"), ("Sun-Thu", "Sun Tue")]),
        (("0-4", "0-5"), [("Mon-Fri", "Mon-Sat"), ("Sun-Thu", "Sun-Fri")]),
        (("1-5", "3"), [("Tue-Sat", "Thu"), ("Mon-Fri", "Wed")]),
    ],
)
def test_each_answer_to_the_question_works(numbers, readings, shift):
    with pytest.raises(mo.InputError, match=r"if Monday is 0, and .* if it is 1") as error:
        times(*numbers, shift)
    for hours, words in zip(re.findall(r'--hours "(.*?)"', str(error.value)), readings, strict=True):
        assert times(*numbers, shift, hours=hours) == times(*words, shift)


def test_a_seven_or_the_whole_week_is_clear():
    assert times("1-5", "6|7") == times("Mon-Fri", "Sat-Sun")
    assert times("0-6", "0-6") == times("0-7", "1-7") == times("Mon-Sun", "Mon-Sun")


def test_hours_that_do_not_tell_the_numbering_are_no_answer():
    with pytest.raises(mo.InputError, match="say which with --hours"):
        times("0-4", "0-4", hours="08:00-16:00")
    with pytest.raises(mo.InputError, match=r"Line 3.*if it is 1; write the days in words"):
        times("0-6", "0-4", hours="Mon-Fri 8-16")


@pytest.mark.parametrize("cell", ["1|8", "5|3-1", "Mon|2"])
def test_other_numbers_are_refused(cell):
    with pytest.raises(mo.InputError, match="not days of the week"):
        times(cell, "Mon")


def test_one_number_in_each_row_is_questioned():
    with pytest.raises(mo.InputError, match=r"'days' may change the plan.*in words"):
        times("0", "3")
