"""What the command prints about a result, for a terminal and for a pipe."""

import sys

import pytest

from meanopt.problems._report.figures import short_figure
from tests.helpers.command import JOBS, LINKED, NOW, STOPS, VANS
from tests.helpers.published import OPLIB
from tests.helpers.tables import TABLES


def test_the_report_and_what_the_file_was_taken_to_be(run, file):
    ran = run("solve", file(TABLES["jobs"].replace("rod", "[red]")))
    assert ran.status == 0
    assert "lid > [red] > cap > hub" in ran.out
    assert "as tardiness: 4 jobs" in ran.err
    assert "\x1b" not in ran.out + ran.err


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


def test_jobs_that_wait_across_machines_get_a_proof_with_changeovers_too(run, file):
    setups = file(",A,B,C,D\n" + "".join(f"{job},1,2,3,1\n" for job in "ABCD"), "setups.csv")
    ran = run("solve", file(LINKED), "--machines", 2, "--setups", setups, "--json")
    assert (ran.json["optimal"], ran.json["cost"]) == (True, 7)


NO_DEPOT = "name,x,y,opens,closes\nBakery,0,0,0,15\nSchool,10,0,0,100\nMill,20,0,0,100\n"


@pytest.mark.parametrize(
    "flags", [[], ["--table"], ["--json"], ["--vehicles", 1], ["--vehicles", 1, "--table"]]
)
def test_it_says_if_only_the_return_is_late(run, file, flags):
    """Without a depot row the first customer is the depot, and its window bounds the whole route."""
    ran = run("solve", file(NO_DEPOT), *flags)
    assert ran.status == 1
    assert "only the return to Bakery is late, by 25" in (ran.err if "--json" in flags else ran.out)


def test_it_names_each_late_stop_and_none_of_a_feasible_plan(run, file):
    stops = "name,x,y,opens,closes\nDepot,0,0,0,{}\nSchool,10,0,0,{}\n"
    assert "\nLate     School by 6\n" in run("solve", file(stops.format(99, 4)), "--table").out
    assert "School by 6, the return to Depot by 5\n" in run("solve", file(stops.format(15, 4))).out
    assert "\nLate " not in run("solve", file(stops.format(99, 99)), "--table").out


def test_figures_are_short_and_zero_has_no_sign():
    assert list(map(short_figure, [12.3456, -0.012345, -0.0])) == ["12.35", "-0.0123", "0"]


@pytest.mark.parametrize(
    "due, text", [(129, "119 min early"), (130, "2 h early"), (1470, "24 h 20 min early")]
)
def test_a_job_is_early_by_hours(run, file, due, text):
    assert text in run("solve", file(f"job,duration (min),due (min)\na,10,{due}\n"), "--table").out


def test_money_has_two_decimals(run, file):
    stops = file("name,x,y\nDepot,0,0\nA,0,5\n", "stops.csv")
    vans = file("vehicle,fixed cost,cost per km\nVan,25,0.45678\n", "vans.csv")
    ran = run("solve", stops, "--vehicles", vans, "--table")
    assert " 29.57 in all" in ran.out
    assert "29.567" not in ran.out


def test_the_read_line_says_that_times_are_per_piece(run, file):
    ran = run("solve", file("job,quantity,minutes per piece,due (min)\na,10,2,30\nb,5,1,9\n"))
    assert "the times are per piece, and 'quantity' says how many pieces" in ran.err
