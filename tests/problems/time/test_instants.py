"""A moment means the same instant in every form and every zone, from the file to the saved plan."""

import csv
import io
import random
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import meanopt as mo
from meanopt.problems import SingleMachine, read
from meanopt.problems._time.text import moment_text
from tests.helpers.tables import table

pytestmark = pytest.mark.filterwarnings("ignore:.*(were taken as|is 0.00, the start):UserWarning")

BERLIN = ZoneInfo("Europe/Berlin")
TICK = timedelta(minutes=15)  # Every time in the random cases is a multiple of this.
# Each is a day or so before the clocks change, but for India, which has no summer time.
STARTS = [
    datetime(2027, 3, 27, 12, tzinfo=BERLIN),
    datetime(2027, 10, 30, 12, tzinfo=BERLIN),
    datetime(2027, 3, 13, 12, tzinfo=ZoneInfo("America/New_York")),
    datetime(2027, 11, 6, 12, tzinfo=ZoneInfo("America/New_York")),
    datetime(2027, 4, 3, 12, tzinfo=ZoneInfo("Australia/Lord_Howe")),
    datetime(2027, 3, 4, 12, tzinfo=ZoneInfo("Asia/Kolkata")),
]
WORKS_AT = {None: lambda hour: True, "22:00-06:00": lambda hour: not 6 <= hour < 22}


class Jobs(NamedTuple):
    """Random jobs for one machine. Their moments are in UTC."""

    minutes: list[int]
    releases: list[datetime]
    dues: list[datetime]


def random_jobs(now, seed):
    """Their moments avoid the hour that the clocks repeat, which cannot be written without an offset."""
    rng = random.Random(f"{now} {seed}")
    instants = [now.astimezone(UTC) + k * TICK for k in range(4 * 36)]
    local = [instant.astimezone(now.tzinfo) for instant in instants]
    unique = [
        at.astimezone(UTC) for at in local if at.replace(fold=1 - at.fold).utcoffset() == at.utcoffset()
    ]
    minutes = [15 * rng.randint(4, 20) for _ in range(4)]
    return Jobs(minutes, sorted(rng.sample(unique[:70], 4)), rng.sample(unique, 4))


def expected_timetable(jobs, order, now, hours):
    """The start, the end and the lateness in minutes of each job, by stepping through real time."""

    def works(instant):
        return WORKS_AT[hours](instant.astimezone(now.tzinfo).hour)

    def worked(instant):
        return sum(15 * works(now.astimezone(UTC) + k * TICK) for k in range((instant - now) // TICK))

    instant, timetable = now.astimezone(UTC), []
    for job in order:
        while instant < jobs.releases[job] or not works(instant):
            instant += TICK
        start = instant
        left = jobs.minutes[job]
        while left:
            if works(instant):
                left -= 15
            instant += TICK
        timetable.append((start, instant, worked(instant) - worked(jobs.dues[job])))
    return timetable


def timetable_in_utc(problem):
    visits = problem.timetable(range(problem.n))
    return [(visit.start.astimezone(UTC), visit.end.astimezone(UTC), visit.lateness) for visit in visits]


def wall(instant, zone):
    return instant.astimezone(zone).replace(tzinfo=None)


def each(write):
    return lambda instants, zone: [write(instant, zone) for instant in instants]


# Each form takes instants and the plan's zone, and gives a column.
ISO_FORMS = {
    "no offset": each(lambda at, zone: wall(at, zone).isoformat()),
    "own offset": each(lambda at, zone: at.astimezone(zone).isoformat(timespec="minutes")),
    "as pandas prints": each(lambda at, zone: str(at.astimezone(zone))),
    "Hawaii's offset": each(lambda at, _: at.astimezone(timezone(timedelta(hours=-10))).isoformat()),
    "Z": each(lambda at, _: f"{at:%Y-%m-%dT%H:%MZ}"),
    "as we write": each(lambda at, zone: moment_text(at.astimezone(zone))),
}
VALUE_FORMS = {
    "naive": each(wall),
    "own zone": each(lambda at, zone: at.astimezone(zone)),
    "other zone": each(lambda at, _: at.astimezone(ZoneInfo("Asia/Tokyo"))),
    "datetime64": lambda instants, zone: np.array([wall(at, zone) for at in instants], "M8[ns]"),
    "pandas in UTC": lambda instants, _: pd.Series(instants),
    "pandas in a zone": lambda instants, zone: pd.Series(instants).dt.tz_convert(zone.key),
}
UNIX_FORMS = {
    "Unix seconds": each(lambda at, _: int(at.timestamp())),
    "Unix milliseconds": each(lambda at, _: int(at.timestamp()) * 10**3),
    "Unix nanoseconds": each(lambda at, _: int(at.timestamp()) * 10**9),
}


def frame_of(jobs, zone, form):
    columns = {"job": [*"ABCD"], "duration (min)": jobs.minutes}
    return pd.DataFrame(columns | {"release": form(jobs.releases, zone), "due": form(jobs.dues, zone)})


def two_columns(jobs, zone, split):
    """A frame in which `split` has made a date and a time of each moment."""
    columns = {"job": [*"ABCD"], "duration (min)": jobs.minutes}
    for role, instants in (("release", jobs.releases), ("due", jobs.dues)):
        days, times = zip(*(split(at.astimezone(zone)) for at in instants), strict=True)
        columns |= {f"{role} date": days, f"{role} time": times}
    return pd.DataFrame(columns)


def on_the_day_before(moment):
    return moment.date() - timedelta(days=1), f"{moment.hour + 24}:{moment.minute:02}"


def workbook(rows, epoch, formats=()):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch
    for row in rows:
        book.active.append(list(row))
    for cell, number_format in dict(formats).items():
        book.active[cell].number_format = number_format
    book.save(buffer)
    return buffer.getvalue()


def files_of(jobs, zone):
    """The same jobs as the content of many files, by the name of each form."""
    frames = {name: frame_of(jobs, zone, form) for name, form in (ISO_FORMS | UNIX_FORMS).items()}
    frames["two columns"] = two_columns(jobs, zone, lambda at: (at.date(), at.time()))
    frames["two columns with offsets"] = two_columns(jobs, UTC, lambda at: (at.date(), f"{at:%H:%M}Z"))
    frames["two columns past 24:00"] = two_columns(jobs, zone, on_the_day_before)
    files = {name: frame.to_csv(index=False).encode() for name, frame in frames.items()}
    for epoch in (WINDOWS_EPOCH, MAC_EPOCH):

        def serial(at, zone=zone, epoch=epoch):
            return (wall(at, zone) - epoch) / timedelta(days=1)

        sheets = {
            "dates": frame_of(jobs, zone, each(wall)),
            "serials": frame_of(jobs, zone, each(serial)),
            "two columns": frames["two columns"],
            "serials and times": two_columns(jobs, zone, lambda at: (int(serial(at)), at.time())),
        }
        for name, frame in sheets.items():
            rows = [frame.columns, *frame.astype(object).to_numpy()]
            files[f"workbook from {epoch:%Y} with {name}"] = workbook(rows, epoch)
    return files


@pytest.mark.parametrize("hours", WORKS_AT)
@pytest.mark.parametrize("now", STARTS, ids=str)
def test_every_form_gives_a_class_the_same_timetable(now, hours):
    jobs = random_jobs(now, hours)
    expected = expected_timetable(jobs, range(4), now, hours)
    for name, form in (ISO_FORMS | VALUE_FORMS | {"timedelta": each(lambda at, _: at - now)}).items():
        moments = {"release": form(jobs.releases, now.tzinfo), "due": form(jobs.dues, now.tzinfo)}
        problem = SingleMachine(jobs.minutes, **moments, now=now, hours=hours, unit="min")
        assert timetable_in_utc(problem) == expected, name


@pytest.mark.parametrize("hours", WORKS_AT)
@pytest.mark.parametrize("now", STARTS, ids=str)
def test_every_file_and_frame_gives_read_the_same_timetable(now, hours):
    jobs = random_jobs(now, hours)
    expected = expected_timetable(jobs, range(4), now, hours)
    sources = {name: io.BytesIO(content) for name, content in files_of(jobs, now.tzinfo).items()}
    sources |= {name: frame_of(jobs, now.tzinfo, form) for name, form in VALUE_FORMS.items()}
    for name, source in sources.items():
        assert timetable_in_utc(read(source, now=now, hours=hours)) == expected, name
    # Without a zone in `now`, the frame's zone is the plan's, with its summer time.
    zoned = read(sources["pandas in a zone"], now=now.replace(tzinfo=None), hours=hours)
    assert timetable_in_utc(zoned) == expected


@pytest.mark.parametrize(("offset", "hours"), [(1, None), (-10, "22:00-06:00")])
def test_every_file_gives_the_command_the_same_saved_plan(run, file, tmp_path, offset, hours):
    now = datetime(2027, 3, 27, 12, tzinfo=timezone(timedelta(hours=offset)))
    jobs = random_jobs(now, hours)
    flags = ["--now", now.isoformat(), *(["--hours", hours] if hours else [])]
    for name, content in files_of(jobs, now.tzinfo).items():
        assert run("solve", file(content), *flags, "--out", "plan.csv").status == 0, name
        rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
        order = ["ABCD".index(row["job"]) for row in rows]
        expected = expected_timetable(jobs, order, now, hours)
        saved = [
            (*map(datetime.fromisoformat, (row["start"], row["end"])), float(row["lateness"])) for row in rows
        ]
        assert saved == expected, name
        # The saved rows mean what they did, and the times that were added can be read as due dates.
        assert timetable_in_utc(read(tmp_path / "plan.csv", now=now, hours=hours)) == expected, name
        on_time = read(tmp_path / "plan.csv", now=now, hours=hours, columns={"due": "end"})
        assert [lateness for *_, lateness in timetable_in_utc(on_time)] == [0] * 4, name


def test_a_saved_time_has_its_offset(run, file, tmp_path):
    jobs = file("job,duration (h),release\nA,1,2027-03-04T08:00+02:00\n")
    run("solve", jobs, "--now", "2027-03-04T06:00+01:00", "--out", "plan.csv")
    assert ",2027-03-04T07:00+01:00,2027-03-04T08:00+01:00" in (tmp_path / "plan.csv").read_text()


def test_rounding_a_moment_keeps_it_in_the_hour_that_the_clocks_repeat():
    assert moment_text(datetime(2027, 10, 31, 2, 30, 10, fold=1, tzinfo=BERLIN)) == "2027-10-31T02:30+01:00"
    assert moment_text(datetime(2027, 3, 28, 1, 59, 40, tzinfo=BERLIN)) == "2027-03-28T03:00+02:00"


def test_unix_times_are_in_utc():
    text = f"job,duration (h),due|A,3,{int(datetime(2027, 3, 4, 9, tzinfo=UTC).timestamp())}"
    assert table(text, now="2027-03-04T08:00+01:00").cost([0]) == 1


def test_midnights_with_a_zone_are_instants_and_not_dates():
    due = pd.Series(pd.to_datetime(["2027-03-05", "2027-03-06"])).dt.tz_localize("Europe/Berlin")
    now = "2027-03-04T00:00Z"
    problems = [
        SingleMachine([30, 30], due=form, now=now, unit="h") for form in (due, list(due), pd.Index(due))
    ]
    problems.append(read(pd.DataFrame({"job": ["A", "B"], "duration (h)": 30, "due": due}), now=now))
    assert [problem.cost([0, 1]) for problem in problems] == [7 + 13] * 4


def test_a_clock_time_keeps_its_zone():
    due = [time(9, tzinfo=UTC)]
    assert SingleMachine([3], due=due, now="2027-03-04T08:00+01:00", unit="h").cost([0]) == 1


def due_at(text, in_a_table, now="2027-03-04T00:00Z"):
    """The hours from `now` to the first of these due dates."""
    dues = text.split("|")
    if in_a_table:
        problem = table(
            "job,duration (h),due" + "".join(f"|J{k},1,{due}" for k, due in enumerate(dues)), now=now
        )
    else:
        problem = SingleMachine([1] * len(dues), due=dues, now=now, unit="h")
    return 1 - problem.timetable(range(len(dues)))[0].lateness


@pytest.mark.parametrize("in_a_table", [False, True])
@pytest.mark.parametrize(
    "time_range", [" 10:00-12:00", "T10:00-12:00", " 08:00-10:00", " 14:00-16:00", " 08-10", " 22:00-06:00"]
)
def test_a_range_of_times_is_never_taken_for_a_zone(time_range, in_a_table):
    with pytest.raises(mo.InputError, match=f"'2027-03-04{time_range}', which may end in a range"):
        due_at(f"2027-03-04{time_range}", in_a_table)


@pytest.mark.parametrize("in_a_table", [False, True])
def test_an_offset_behind_utc_is_taken_where_it_is_clear(in_a_table):
    for clear in ("T03:00-05:00", " 03:00:00-05:00", " 03:00-0500", " 03:00-05:00|2027-03-04 17:00-05:00"):
        assert due_at(f"2027-03-04{clear}", in_a_table) == 8
    assert due_at("2027-03-04 03:00-05:00", in_a_table, now="2027-03-04 00:00-05:00") == 3


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ("2027-03-04,24:00", 24),
        ("2027-03-04,26:00", 26),
        ("2027-03-04,", 24),
        ("2027-03-04 00:00:00,17:00", 17),
        ("20270304,26:00", 26),
        ("2027-03-04,17:00+02:00", 15),
    ],
)
def test_a_time_in_its_own_column_counts_from_the_start_of_its_date(cells, hours):
    text = f"job,duration (h),due date,due time|A,30,{cells}|B,1,,0:00"
    assert table(text, now="2027-03-04T00:00Z").cost([0, 1]) == 30 - hours


@pytest.mark.parametrize(
    ("cells", "message"),
    [(",17:00", "'17:00', which is not beside a date"), ("2027-03-04,10:00-12:00", "a range")],
)
def test_a_time_in_its_own_column_is_never_dropped(cells, message):
    with pytest.raises(mo.InputError, match=message):
        table(f"job,duration (h),due date,due time|A,1,{cells}|B,1,2027-03-04,9:00", now="2027-03-04")


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("hours", [24, 30, 70 * 24])
def test_a_long_time_formatted_as_h_mm_is_a_duration_in_both_date_systems(epoch, hours):
    rows = [["job", "duration", "due date", "due time"], ["A", hours / 24, date(2027, 3, 4), 26 / 24]]
    content = workbook(rows, epoch, {"B2": "h:mm", "D2": "h:mm"})
    assert read(io.BytesIO(content), now="2027-03-04").timetable([0])[0].lateness == 60 * (hours - 26)
