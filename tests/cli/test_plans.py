"""What the command hands back for timed plans and for lanes: reports, sheets, maps and charts."""

import json
import sys
from datetime import datetime, timedelta
from xml.etree import ElementTree

import openpyxl
import pytest
from matplotlib import dates

import meanopt as mo
from meanopt import plot
from meanopt.problems import read
from tests.helpers.command import rows
from tests.helpers.oracle import line
from tests.helpers.published import CVRP, JOB_SHOP, OPLIB, VALLADA, VRPTW

JOBS = """job,code,duration (h),due date
=1+1,007,20,2027-03-05
#N/A,008,6,2027-03-06
$\\bad$,009,30,2027-03-04
[red],010,12,2027-03-05
E,011,10,2027-03-04
"""
NOW, HOURS = ["--now", "2027-03-04T00:00"], ["--hours", "Mon-Fri 08:00-16:00"]
STOPS = """name,lat,lon,demand,opens,closes,service (min)
Depot,-17,179.5,0,8:00,20:00,0
<b>&amp;,-17.2,-179.8,4,9:00,12:00,10
=cmd,-16.8,179.9,5,8:00,10:00,10
Ré,-17.1,179.2,6,8:00,20:00,10
"""
VANS = ["--capacity", 10, "--speed", 60]
LINKED = "job,duration,after\nA,3,\nB,2,A\nC,2,A\nD,1,\n"
OPERATIONS = "job,machine,duration\nA,saw,3\nB,mill,4\nA,mill,2\nB,saw,1\n"


def test_a_terminal_gets_a_timetable_and_a_pipe_the_plain_report(run, file, monkeypatch):
    assert "\nCost     50\n" in run("solve", file(JOBS), *NOW).out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out = run("solve", file(JOBS), *NOW).out
    assert out.split()[:4] == ["Job", "Start", "End", "Lateness"]
    assert "Thu 2027-03-04 00:00  Thu 2027-03-04 10:00  14 h early" in out
    assert "\nCost     50 hours late\n" in out
    assert "[red]" in out


def test_long_orders_wrap_and_lose_nothing(run, file, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    text = "name,lat,lon\n" + "".join(f"stop number {k},{k % 7},{k % 11}\n" for k in range(70))
    out = run("solve", file(text), "--table", "--method", "mean").out
    assert max(map(len, out.splitlines())) <= 50
    assert out.count("stop number") == 70
    assert " km\n" in out


def test_each_lane_has_a_line(run, file):
    assert run("solve", file(STOPS), *VANS).out.count("Depot > ") == 2
    out = run("solve", file(STOPS), *VANS, "--table").out
    assert "km, load 9)" in out
    assert "km, load 6)" in out
    assert "16 collected" in run("solve", file(OPLIB), "--table").out


def test_the_present_is_announced(run, file):
    assert "the present" in run("solve", file(JOBS)).err
    assert "the present" not in run("solve", file(JOBS), *NOW).err


def test_no_proof_is_claimed_for_a_model_that_lacks_some_schedules(run, file):
    assert run("solve", file(LINKED), "--machines", 2, "--json").json["optimal"]
    setups = file(",A,B,C,D\n" + "".join(f"{job},1,2,3,1\n" for job in "ABCD"), "setups.csv")
    ran = run("solve", file(LINKED), "--machines", 2, "--setups", setups, "--json")
    assert (ran.json["optimal"], ran.json["bound"], ran.json["stopped"]) == (False, None, "done")
    assert "may be better" in ran.err


@pytest.mark.parametrize(
    ("text", "flags", "endings"),
    [
        (JOBS, NOW, "xlsx"),
        (JOBS, [*NOW, *HOURS, "--machines", 2], "csv xlsx json sol"),
        (STOPS, VANS, "csv xlsx gpx geojson"),
        (STOPS, ["--column", "demand=", "--speed", 60], "gpx geojson"),
        (OPERATIONS, [], "csv xlsx"),
        (LINKED, ["--machines", 2], "csv"),
        (CVRP, [], "csv sol json"),
        (OPLIB, [], "csv json"),
        (VALLADA, [], "tsv"),
        (JOB_SHOP, [], "csv tour"),
    ],
)
def test_every_plan_reads_back(run, file, tmp_path, monkeypatch, text, flags, endings):
    solve, given = mo.solve, []
    monkeypatch.setattr(
        mo, "solve", lambda *args, **more: given.append((*args, more["initial"])) or solve(*args, **more)
    )
    for ending in endings.split():
        first = run("solve", file(text), *flags, "--json", "--out", f"plan.{ending}").json
        assert run("solve", file(text), *flags, "--initial", f"plan.{ending}", "--time-limit", 0).status == 0
        problem, initial = given[-1]
        if isinstance(problem, mo.Lanes):
            assert initial == first["lanes"]
        else:
            assert sorted(problem.timetable(initial)) == sorted(problem.timetable(first["order"]))


def test_a_new_job_joins_a_stored_plan(run, file):
    flags = [*NOW, "--machines", 2, "--json"]
    run("solve", file(JOBS), *flags, "--out", "plan.csv")
    grown = file(JOBS.replace("=1+1", "F,012,3,2027-03-04\n=1+1"))
    assert len(run("solve", grown, *flags, "--initial", "plan.csv").json["order"]) == 6
    assert (
        "'Machine 2'"
        in run("solve", grown, *NOW, "--machines", 1, "--kind", "machines", "--initial", "plan.csv").err
    )


def test_a_workbook_has_real_dates_and_its_text_is_text(run, file, tmp_path):
    run("solve", file(JOBS), *NOW, *HOURS, "--out", "plan.xlsx")
    header, *cells = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.rows
    assert [cell.value for cell in header][4:] == ["start", "end", "lateness"]
    assert {"".join(cell.data_type for cell in row) for row in cells} == {"ssndddn"}
    assert {row[0].value: row[1].value for row in cells}["=1+1"] == "007"
    assert cells[0][4].value == datetime(2027, 3, 4, 8)


def test_rows_have_their_vehicle_and_clock_times(run, file, tmp_path):
    cost = run("solve", file(STOPS), *VANS, "--json", "--out", "plan.csv").json["cost"]
    header, *plan = rows(tmp_path / "plan.csv")
    assert header[7:] == ["vehicle", "arrival", "start", "end", "lateness", "leg to next", "cumulative"]
    assert [row[7:10] for row in plan if row[0] == "Depot"] == [
        [f"Vehicle {k}", "08:00", "08:00"] for k in (1, 2)
    ]
    assert sum(float(row[-2]) for row in plan) == pytest.approx(cost)
    run("solve", file(STOPS), *VANS, "--out", "plan.xlsx")
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx").active["J2"].value == timedelta(hours=8)


def test_maps_follow_their_specifications(run, file, tmp_path):
    for ending in ("gpx", "geojson"):
        run("solve", file(STOPS.replace("Ré", "R\x07é")), *VANS, "--out", f"plan.{ending}")
        assert (
            run("solve", file(STOPS.replace("Ré", "R\x07é")), *VANS, "--initial", f"plan.{ending}").status
            == 0
        )
    gpx = ElementTree.parse(tmp_path / "plan.gpx").getroot()
    assert [part.tag.removeprefix("{http://www.topografix.com/GPX/1/1}") for part in gpx] == ["wpt"] * 4 + [
        "rte"
    ] * 2
    assert {point[0].text: point.attrib for point in gpx[:4]}["<b>&amp;"] == {"lat": "-17.2", "lon": "-179.8"}
    shapes = [
        feature["geometry"] for feature in json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    ]
    assert shapes[0] == {"type": "Point", "coordinates": [179.5, -17]}
    [cut] = [shape["coordinates"] for shape in shapes if shape["type"] == "MultiLineString"]
    assert [(piece[0][0], piece[-1][0]) for piece in cut] == [(179.5, 180), (-180, -180), (180, 179.5)]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (CVRP, ["--out", "plan.gpx"], "latitude"),
        (CVRP, ["--out", "plan.tour"], "has lanes"),
        (JOB_SHOP, ["--out", "plan.sol"], "one order"),
        (CVRP, ["--start", "2"], "--start does not apply"),
        (CVRP, ["--hours", "8-16"], "hours does not apply"),
        (CVRP, ["--json", "--table"], "drop one"),
    ],
)
def test_what_does_not_fit_fails_before_the_solve(run, file, text, flags, message):
    ran = run("solve", file(text), *flags)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def drawn(draw, problem):
    figure = draw(problem, mo.solve(problem, time_limit=0))
    figure.draw_without_rendering()
    return figure.axes[0]


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_charts_have_the_inputs_kind_of_time(file):
    ax = drawn(plot.gantt, read(file(JOBS), now=NOW[1]))
    assert ax.get_xlim()[0] < dates.date2num(datetime(2027, 3, 4)) < ax.get_xlim()[1]
    assert "Fri\n05 Mar" in texts(ax.get_xticklabels())
    ax = drawn(plot.gantt, read(file(JOBS), now=NOW[1], hours=HOURS[1], machines=2))
    assert texts(ax.get_xticklabels())[:3] == ["Thu\n4 Mar", "Fri\n5 Mar", "Mon\n8 Mar"]
    assert texts(ax.get_yticklabels()) == ["Machine 1", "Machine 2"]
    assert "09:00" in texts(drawn(plot.gantt, read(file(STOPS), capacity=10, speed=60)).get_xticklabels())


def test_each_lane_has_a_colour_or_a_row(file):
    fleet = read(file(VRPTW))
    assert len({route.get_color() for route in drawn(plot.summary, fleet).lines[:2]}) == 2
    lanes = mo.Lanes([mo.Problem(mo.Adjacent(line([0, 1, 5])))] * 2, optional={2: 0}, names=["_a", r"$\bad$"])
    assert texts(drawn(plot.summary, lanes).get_yticklabels())[:2] == ["_a", r"$\bad$"]
