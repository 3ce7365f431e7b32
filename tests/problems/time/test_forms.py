"""The forms of durations and moments that the bundled classes take, and those that they refuse."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import meanopt as mo
from meanopt.problems import FlowShop, JobShop, SingleMachine, TimeWindows
from tests.helpers.oracle import line

HOURS = [20, 6, 30, 12, 10]
DAYS = [date(2027, 3, day) for day in (5, 6, 4, 5, 4)]
ORDER = [4, 2, 0, 3, 1]
THURSDAY = datetime(2027, 3, 4)
WEEKDAYS = "Mon-Fri 08:00-16:00"


@pytest.mark.parametrize(
    "due",
    [
        DAYS,
        [day.isoformat() for day in DAYS],
        np.array(DAYS, "M8[D]"),
        pd.Series(pd.to_datetime(DAYS)),
        pd.to_datetime(DAYS).to_numpy("M8[ns]"),
        [datetime.combine(day, time()) + timedelta(1) for day in DAYS],
        [np.datetime64(day, "ns") + np.timedelta64(1, "D") for day in DAYS],
        [timedelta(hours=hour) for hour in (48, 72, 24, 48, 24)],
        [48, 72, 24, 48, 24],
    ],
)
@pytest.mark.parametrize(
    "durations", [HOURS, [timedelta(hours=h) for h in HOURS], pd.Series(pd.to_timedelta(HOURS, "h"))]
)
def test_every_way_to_say_the_same_times(durations, due):
    problem = SingleMachine(durations, due=due, now=THURSDAY, unit="hrs")
    assert problem.cost(ORDER) == 0 + 16 + 12 + 24 + 6
    assert isinstance(problem.cost(ORDER), int)
    assert problem.timetable(ORDER)[1][4:] == (datetime(2027, 3, 4, 10), datetime(2027, 3, 5, 16), 16)


def test_a_release_date_is_the_start_of_its_day_and_blanks_set_no_limit():
    frame = pd.DataFrame(
        {"release": pd.to_datetime(["2027-03-05", None, "2027-03-01"]), "due": [pd.NaT, DAYS[2], None]},
        [*"abc"],
    )
    jobs = pd.Series([1, 30, 2], [*"abc"])
    problem = SingleMachine(jobs, release=frame.release[::-1], due=frame.due, now="2027-03-04", unit="h")
    c, a, b = problem.timetable([*"cab"])
    assert (c.start, a.start, a.lateness, b.lateness) == (THURSDAY, datetime(2027, 3, 5), None, 31)
    assert problem.cost([*"cab"]) == 31


@pytest.mark.parametrize(("objective", "cost"), [("tardiness", 0), ("late-jobs", 0), ("lateness", -90)])
def test_a_job_without_a_due_date_never_counts(objective, cost):
    assert SingleMachine([10, 500], due=[100, None], objective=objective).cost([0, 1]) == cost


def test_the_night_of_the_change_to_summer_time_is_short():
    oslo = ZoneInfo("Europe/Oslo")
    due = [datetime(2027, 3, 28, 9, tzinfo=UTC)]
    [visit] = SingleMachine([24], due=due, now=datetime(2027, 3, 27, 12, tzinfo=oslo), unit="h").timetable(
        [0]
    )
    assert (visit.end.hour, visit.end.tzinfo, visit.lateness) == (13, oslo, 2)


def test_with_dates_the_plan_starts_at_the_present(monkeypatch):
    class Stopped(type):
        """A stand-in for the class `datetime`, whose `now` stands still."""

        combine = datetime.combine

        def __instancecheck__(cls, value):
            return isinstance(value, datetime)

        def now(cls, zone):
            return datetime(2027, 3, 4, 9, 41, 27, tzinfo=zone)

    monkeypatch.setattr("meanopt.problems._time.clock.datetime", Stopped("datetime", (), {}))
    [visit] = SingleMachine([timedelta(hours=1)], due=[date(2020, 1, 1)]).timetable([0])
    assert visit.start == datetime(2027, 3, 4, 9, 41)


def test_with_clock_times_jobs_start_at_midnight_and_count_minutes():
    options = {"durations": [timedelta(hours=9), time(16, 30)], "due": [time(8), timedelta(hours=25)]}
    assert SingleMachine(**options).cost([0, 1]) == 60 + 30
    assert SingleMachine(**options, now="1:00").timetable([0, 1])[1][5:] == (timedelta(hours=26.5), 90)


def test_shops_have_calendars():
    times = {"now": THURSDAY, "hours": WEEKDAYS, "unit": "h"}
    assert FlowShop([[6, timedelta(hours=3)]], **times).timetable([0])[1].end == datetime(2027, 3, 5, 9)
    shop = JobShop([("a", "saw", 6), ("a", "mill", 3)], due={"a": DAYS[2]}, **times)
    assert [(visit.end.day, visit.lateness) for visit in shop.timetable([0, 1])] == [(4, None), (5, 1)]


def test_a_vehicle_leaves_when_the_depot_opens_and_its_cost_stays_the_distance():
    opens, closes = [time(8), time(9), None], [time(0), time(9, 30), time(9, 20)]
    problem = TimeWindows(line([0, 20, 30]), opens, closes, speed=40, service=timedelta(minutes=10))
    minutes = [[t // timedelta(minutes=1) for t in visit[3:6]] for visit in problem.timetable([0, 1, 2])]
    assert minutes == [[480, 480, 480], [510, 540, 550], [565, 565, 575], [620, 620, 620]]
    assert (problem.cost([0, 1, 2]), problem.violation([0, 1, 2]), problem.violation([0, 2, 1])) == (60, 5, 0)


POINTS = mo.Adjacent.from_points([[60, 10], [61, 10]], "great-circle")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SingleMachine(HOURS, due=DAYS), "--unit"),
        (lambda: SingleMachine([timedelta(1)], due=[5]), "--unit"),
        (lambda: SingleMachine([1], unit="months"), "'months' is unknown"),
        (lambda: SingleMachine([1], now="03/04/2027", unit="h"), "now is '03/04/2027'"),
        (lambda: SingleMachine([1], due=["soon"]), "'soon' for job 0"),
        (lambda: SingleMachine([1], due=["2027-03-04+01:00"]), "'2027-03-04.01:00' for job 0"),
        (lambda: SingleMachine(DAYS, unit="h"), "duration is datetime.date"),
        (lambda: SingleMachine([timedelta(-1)]), "negative"),
        (lambda: SingleMachine([1], hours="Mon-Fri", unit="h"), "hours is 'Mon-Fri'"),
        (lambda: SingleMachine([1], hours="Mon-Fri 9-5", unit="h"), "24-hour clock"),
        (lambda: SingleMachine([1], hours="Mon 8-25", unit="h"), "24-hour clock"),
        (lambda: SingleMachine([1], hours="Mon 8-16; Tue 8-12", unit="d"), "differ in length"),
        (lambda: SingleMachine([1e12], now=THURSDAY, unit="d").timetable([0]), "beyond the calendar"),
        (lambda: SingleMachine([1], due=[timedelta.max], unit="h"), "for no limit, give None"),
        (lambda: TimeWindows(POINTS, [0, 0], [9, 9]), "--speed"),
        (lambda: TimeWindows(POINTS, [0, 0], [9, 9], speed=50), "--unit"),
        (lambda: TimeWindows(POINTS, [None, time(22)], [None, time(2)], speed=50), "closes at 02:00"),
    ],
)
def test_unclear_times_are_refused(make, message):
    with pytest.raises(mo.InputError, match=message):
        make()
