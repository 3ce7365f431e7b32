"""What a table is taken for, and when it is questioned. In the tables here, | ends a line."""

import datetime as dt
import io
import random

import openpyxl
import pandas as pd
import pytest

import meanopt as mo
from meanopt.problems import read
from meanopt.problems._read import load
from meanopt.problems._source.source import InternalSource
from tests.helpers.tables import stream, table

NOW = "2027-03-04T00:00"


def as_listed(text, kind=None, **options):
    """The cost of the rows in their own order."""
    problem = table(text, kind, **options)
    return problem.cost(range(problem.n))


JOBS = "|A;20;48|B;6;72|C;30;24"  # C ends at 56 and is 32 late. The ends add up to 102.


@pytest.mark.parametrize(
    ("header", "cost"),
    [
        ("Auftrag;Dauer (Std);Fällig", 32),
        ("Tâche;Durée;Échéance", 32),
        ("TAREA;DURACION;PLAZO", 32),
        ("Заказ;Длительность, ч;Срок", 32),
        ("Order No;Proc. Time [h];Deadline [h]", 32),
        ("WO#;Est. Hours;Required By", 32),
        ("id;ProcessingTime;due_date", 32),
        ("job;p_j;d_j", 32),
        ("job;printing duration;customer due day", 32),
        ("job;hours;days until due", 0),
        ("job;setup;run", 68 + 146 + 200),
        ("job;duration;Amount due", 102),
        ("job;duration;Weight (kg)", 102),
        ("job;duration;weight_lbs", 102),
        ("job;duration;Qty available", 102),
        ("job;cut;cure", 164),
    ],
)
def test_headers(header, cost):
    assert as_listed(header + JOBS) == cost


@pytest.mark.parametrize(
    ("header", "question", "answer", "cost"),
    [
        ("job;duration;target", "--column due='target'", {"due": "target"}, 32),
        ("job;duration;target", "--column due=$", {"due": ""}, 102),
        ("job;duration;successor", "--column after=$", {"after": None}, 102),
        ("job;time per unit;due", "duration=Hours", {"duration": "time per unit"}, 32),
        ("job;size;goal", "'goal' may be a machine", {"duration": "size", "due": "goal"}, 32),
        ("job;size;goal", "--kind flowshop", {"machines": ["size", "goal"]}, 164),
        ("job;cut;due", "do not settle", {"duration": "cut"}, 32),
    ],
)
def test_a_question_and_its_answer(header, question, answer, cost):
    with pytest.raises(mo.InputError, match=question):
        table(header + JOBS)
    assert as_listed(header + JOBS, columns=answer) == cost


@pytest.mark.parametrize(
    ("due", "late"),
    [
        ("2027-03-14", 36),
        ("14/03/2027", 36),
        ("3/14/27", 36),
        ("14.03.2027 17:00", 43),
        ("14-Mar-27", 36),
        ("14. März 2027", 36),
        ('"Sun, March 14, 2027 5:30 PM"', 42.5),
        ("2027/03/14", 36),
        ("2027年3月14日", 36),
        ("2027-03-14 24:00", 36),
        ("17:00", 283),
        ("26:00", 274),
        ("5 pm", 283),
        ("2d", 252),
        ("1d 2h", 274),
    ],
)
def test_due_times(due, late):
    assert as_listed(f"job,duration (h),due|A,300,{due}|B,1,n/a", now=NOW) == late


@pytest.mark.parametrize(
    ("due", "form", "late"),
    [
        ("20270314", "YYYYMMDD", 36),
        ("46460", "serial", 36),
        ("46460.5", "serial", 48),
        ("1805025600000", "Unix", 48),
    ],
)
def test_dates_as_numbers_are_never_hours(due, form, late):
    with pytest.warns(UserWarning, match=form):
        assert as_listed(f"job,duration (h),due|A,300,{due}", now=NOW) == late
    assert as_listed(f"job,duration (h),due (h)|A,300,{due}") == 0


def test_dates_settle_each_other_and_yield_to_the_option():
    text = "job,duration (h),due,release|A,48,05/03/2027,%s"
    assert as_listed(text % "20/02/2027", now="04/03/2027 01:00") == 1
    assert as_listed(text % "", now="2027-05-03", dates="mdy") == 24
    assert as_listed("job,duration (h),due (dd/mm/yyyy)|A,49,05/03/2027", now=NOW) == 1
    assert as_listed("job,duration (h),due date,due time|A,20,2027-03-04,17:00", now=NOW) == 3
    assert as_listed("job,duration (h),due|A,20,2027-03-04T17:00+02:00", now="2027-03-04T00:00Z") == 5


@pytest.mark.parametrize(
    ("text", "options", "cost"),
    [
        ("job,duration|A,1h 30m|B,45 min", {}, 225),
        ("job,duration|A,PT1H30M|B,0 days 00:45:00", {}, 225),
        ("job,duration|A,1.5h|B,2h", {}, 5),
        ("job,duration (mm:ss)|A,1:30", {}, 1.5),
        ("job,duration,due|A,1:30,1", {"unit": "h"}, 0.5),
        ("job,duration,due|,(min),(h)|A,60,1|B,120,1", {}, 120),
        ("job,duration (d),setup (h)|A,1,4", {"hours": "Mon-Fri 08:00-16:00", "now": NOW}, 1.5),
        ("job,cut (min),weld (h)|A,30,1|B,60,3", {}, 270),
        ("job,cut,weld,total time,qty|A,0:30,1:00,90,5|B,1:00,3:00,240,6", {}, 270),
        ("job,fill,cap,label|1,2,1,4|2,1,3,5|3,1,1,1", {}, 13),
        ("job,cut,weld,due|A,2,1,4|B,1,3,5", {"columns": {"due": ""}}, 6),
        (
            "job,colour,duration (h)|A,red,1|B,red,1|C,blue,1",
            {"setups": "from,to,minutes|red,red,6|red,blue,30"},
            6.7,
        ),
        ("job,family,duration|A,red,1|B,red,1|C,blue,1", {"setups": "red,blue,2|blue,red,3"}, 8),
        ("product,duration|A,1|A,1|B,1", {"setups": ",A,B|A,999,2|B,3,999"}, 8),
        ("job,op,machine,duration,due|a,20,M2,2,4|a,10,M1,3,4|b,10,M2,1,|b,20,M1,2,5", {}, 1 + 3),
        ("job,machine,duration|a,M2,2|,M1,3|b,M1,1|,M2,2", {}, 8),
    ],
)
def test_units_setups_and_shops(text, options, cost):
    assert as_listed(text, **options) == pytest.approx(cost)


@pytest.mark.parametrize(
    "text",
    [
        "job,duration,after|a,1,|b,1,A|c,1,a; b",
        'ID,Task Name,Duration,Predecessors|1,a,2,|2,b,1,1|3,c,3,"1,2FS"',
        "id,name,duration,depends on|7,a,2,-|8,b,1,7.0|9,c,3,7 8",
        "job,duration,predecessor 1,predecessor 2|a,1,,|b,1,a,|c,1,a,b",
        "name,x,y,after|a,0,0,|b,0,1,a|c,1,1,a and b",
    ],
)
def test_predecessors(text):
    assert sorted(table(text).precedences) == [(0, 1), (0, 2), (1, 2)]


def test_the_machines_that_may_do_a_job():
    park = table('job,duration,machine|a,2,L1/L2|b,1,L1|c,1,any|d,2,l2|e,1,"L2, L3"', machines=4)
    assert park.names == ("L1", "L2", "L3", "Machine 4")
    assert [lane.items for lane in park.lanes] == [(0, 1, 2), (0, 2, 3, 4), (2, 4), (2,)]
    assert [lane.items for lane in table("job,M1,M2|a,2,|b,1,3", "machines").lanes] == [(0, 1), (1,)]
    assert isinstance(table("product,machine,duration,due|a,M2,2,4|a,M1,3,8|b,M1,1,3"), mo.Lanes)


def stops(header, depot, stop):
    """The stop is 60 km from the depot."""
    return f"name,x (km),y (km),{header}|D,0,0,{depot}|A,0,60,{stop}"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (stops("opens,closes,service (min)", "8:00,18:00,0", "9:30,12:00,15"), {"speed": 60}),
        (stops("von,bis,Dauer", "8h00,18h00,", "9:30 am,12 pm,0:15"), {"speed": "60 km/h"}),
        (stops("time window,stay", "8-18,0", "09:30 – 12:00,15"), {"speed": 60, "unit": "min"}),
        (stops("opens,service (h)", "8:00,0", "9:30,0.25"), {"travel": "from,to,km,minutes|a,d,70,60"}),
        (
            stops("opens,service (min)", "8:00,0", "9:30,15"),
            {"travel": '{"code":"Ok","durations":[[0,3600],[3600,0]]}'},
        ),
    ],
)
def test_opening_hours(text, options):
    route = table(text, **options)
    assert route.cost([0, 1]) == 120
    visit = route.timetable([0, 1])[1]
    assert [time / dt.timedelta(hours=1) for time in (visit.arrival, visit.start, visit.end)] == [
        9,
        9.5,
        9.75,
    ]


def test_loads_scores_and_depots():
    fleet = table("name,x,y,pallets|A,0,3,2|D,0,0,|B,4,0,2", capacity=3, vehicles=2, start="d")
    assert (fleet.cost([[1, 0], [1, 2]]), fleet.violation([[1, 0, 2], []])) == (14, 1)
    text = stops("score,visit (min)", "0,0", "4,30")
    over = [table(text, speed=60, budget=b).violation([[0, 1]]) > 0 for b in ("2:30", "2h", 120, "70 miles")]
    assert over == [False, True, False, True]
    assert table("name,x,y|a,0,0|b,0,1|c,0,2", start="b", end="a").cost(list("bca")) == 3


@pytest.mark.parametrize(
    ("header", "north", "south"),
    [
        ("Breite;Länge", "1,5;-10", "-0,5;-10"),
        ("lat;lng", "1°30'N;10 W", "S 0.5;-10°"),
        ("WKT", "POINT (-10 1.5)", "POINT(-10 -0.5)"),
        ("where", "(1.5, -10.0)", "-0.5 -10.0"),
        ("lon/lat", "-10,1.5", "-10, -0.5"),
    ],
)
def test_places_on_earth(header, north, south):
    assert table(f"name;{header}|a;{north}|b;{south}").objective.points.tolist() == [[1.5, -10], [-0.5, -10]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("job,duration (h),due|A,1,270304|B,1,270305", {}, "look like dates"),
        ("job,duration (h),due|A,1,46450", {}, "serial"),
        ("job,duration (h),due|A,1,13/03/2027|B,1,03/14/2027", {}, "Line 2.*day first.*line 3"),
        ("job,duration (h),due|A,1,2027-02-30", {}, "no day 30"),
        ("job,duration (h),due|A,1,2027-03-04|B,1,ASAP", {}, "Line 3.*'ASAP'"),
        ("job,duration,due|A,1,2027-03-04", {}, "--unit"),
        ("job,duration,due|A,1:30,2", {}, "--unit"),
        ("job,duration (min)|A,1:30", {}, "h:mm or m:ss"),
        ("job,duration|A,90 min|B,2", {}, "Line 3.*unit"),
        ("job,duration (h),due (months)|A,1,2", {}, "do not convert"),
        ("job,duration (h),order date,eräpv|A,1,2027-03-01,2027-03-04", {}, "'eräpv' may be a constraint"),
        ("job,duration,after|a,2,|b,1,z", {}, "Line 3.*'z'"),
        ("job,duration,after|a,2,|a,1,|b,1,a", {}, "Line 4.*several"),
        ("job,family,duration|a,red,1|b,tan,1", {"setups": ",red,jet|red,1,2|jet,3,4"}, "family 'tan'"),
        ("job,machine,duration|a,M2,2|a,M1,3|b,M1,1|b,M2,2", {"kind": "flowshop"}, "--kind jobshop"),
        ("job,duration|a,1", {"columns": {"score": "duration"}}, "has no use"),
        ("job,duration|a,1", {"speed": 50}, "speed does not apply"),
        ("job,duration|a,1", {"machines": 2, "start": "a"}, "start or an end does not apply"),
        (stops("demand", 0, 4), {}, "--capacity Q.*--column demand=$"),
        (stops("kg,volume", "0,0", "4,1"), {"capacity": 5}, "Both 'kg' and 'volume'"),
        (stops("avaa,sulkee", "8:00,18:00", "9:00,12:00"), {}, "'avaa' may be a constraint"),
        (stops("from,to", "8,18", "9,12"), {}, "'from' may be a constraint"),
        (stops("opens,closes,service (min)", "8,18,0", "9,12,5"), {"speed": 50}, "time of day"),
        (stops("opening hours", "8:00-18:00", "Mo-Fr 9:00-12:00"), {"speed": 50}, "Line 3.*one window"),
        (stops("note", "", ""), {"travel": ",D,B|D,0,1|B,1,0"}, "no row for the stop 'A'"),
        ("name,lat,lon|a,122,37", {}, "Line 2.*swapped"),
        ("from,to,km,min|a,b,1,2", {}, "--column value=NAME"),
        ("from,to,km|a,b,1|A,b,2", {}, "Line 3.*line 2 has 1 for the same pair"),
        ("to,minutes|a,1", {}, "both a from and a to"),
        ("winner,loser|a,b|c,c", {}, "Line 3"),
    ],
)
def test_questions(text, options, message):
    with pytest.raises(mo.InputError, match=message):
        table(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        ("name,lat,lon|a,60,11|b,0,0", {}, r"line 3 is at \(0, 0\)"),
        ("from,to,km|St Ives,b,1|b,St. Ives,2", {}, "count as two items"),
        ("0 -1 2|1 0 3|2 3 0", {}, "-1 among positive"),
        ("from,to,km|a,b,-1|b,c,2", {}, "-1 among positive"),
        ("0 0 0 0|1 0 0 0|2 3 0 0|4 5 6 0", {}, "triangle"),
        ("job,duration (h),due|a,1,2027-03-04", {}, "starts at the present"),
        ("job,duration (h),due|a,1,2027-03-05 00:00", {"now": NOW}, "start of its day"),
        ("job,duration,priority|a,1,2", {}, "--column weight='priority'"),
        ("job,family,duration|a,red,1", {}, "--setups"),
        ("job,duration,due,target|a,1,2,3", {}, "'target' may give the due too"),
        (
            "Munka,M1,M2|101,2,1|205,1,3|307,2,2",
            {"kind": "flowshop"},
            "'Munka' was taken for the jobs' numbers",
        ),
        (stops("closes", "18:00", "12:00"), {"kind": "tsp"}, "'closes' may be a constraint"),
        ("name,x,y|A,0,1|Depot,0,0", {"vehicles": 2}, "--start 'Depot'"),
    ],
)
def test_doubts_are_warnings(text, options, doubt):
    with pytest.warns(UserWarning, match=doubt):
        table(text, **options)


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


def test_what_a_sheet_hides():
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


def _rows(sort, n, rng):
    """Few different names and values, so that they repeat, also across columns."""
    names, number = ["Ash", "Elm", "Fir", "North"][: rng.randint(1, 4)], lambda: rng.randint(0, 3)
    pairs = [(a, b) for a in "abcd" for b in "abcd" if a != b][: n + 1]
    return {
        "tardiness": [
            ["product", "duration", "due"],
            *([rng.choice(names), number(), number()] for _ in range(n)),
        ],
        "flowshop": [
            ["job", "cut", "weld", "paint"],
            *([rng.choice(names), *rng.sample(range(4), 3)] for _ in range(n)),
        ],
        "machines": [
            ["job", "duration", "machine"],
            *([f"j{k}", number(), f"L{k % 2}"] for k in range(n + 1)),
        ],
        "jobshop": [
            ["job", "machine", "duration"],
            *([j, m, number()] for j in names for m in ("saw", "mill")),
        ],
        "tsp": [["name", "x", "y"], *([rng.choice(names), number(), number()] for _ in range(n))],
        "tsptw": [
            ["name", "x", "y", "closes"],
            *([rng.choice(names), number(), number(), 99] for _ in range(n)),
        ],
        "legs": [["from", "to", "duration"], *([a, b, number()] for a, b in pairs)],
        "ranking": [["winner", "loser"], *(list(rng.choice(pairs)) for _ in range(n))],
    }[sort]


def _disguised(rows, rng):
    header, *body = rows
    for name in rng.sample(
        ["plant", "route", "rush", "notes", "status", "Ash", "North", "material ok"], rng.randint(0, 4)
    ):
        words = rng.sample(
            ["North", "No", "Yes", "Ash", "Elm", "a", "-", "", "Total", "x", "due", "name", name], 2
        )
        header, body = [*header, name], [[*row, rng.choice(words)] for row in body]
    order = rng.sample(range(len(header)), len(header))
    return [[row[k] for k in order] for row in [header, *rng.sample(body, len(body))]]


def taken_for(rows):
    source = InternalSource(io.StringIO("\n".join(",".join(map(str, row)) for row in rows)))
    problem, kind = load(source, None)
    roles = source.findings.notes[-1].split("; not used")[0].rpartition("; ")[2].split(", ")
    return (
        kind,
        problem.n,
        {role.split()[0] + role[role.index("=") :] if " " in role else role for role in roles},
    )


@pytest.mark.parametrize(
    "sort", ["tardiness", "flowshop", "machines", "jobshop", "tsp", "tsptw", "legs", "ranking"]
)
def test_extra_text_repeats_and_order_never_change_what_a_table_is(sort):
    for seed in range(60):
        rng = random.Random(seed)
        rows = _rows(sort, rng.randint(1, 7), rng)
        assert (plain := taken_for(rows))[0] == {"legs": "tsp"}.get(sort, sort), rows
        assert taken_for(other := _disguised(rows, rng)) == plain, other
