"""Tables of stops: coordinates, windows, loads and the depot. In the tables here, | ends a line."""

import datetime as dt

import numpy as np
import pytest

import meanopt as mo
from meanopt.problems._read import load
from meanopt.problems._source.source import InternalSource
from tests.helpers.table_texts import depot_and_stop
from tests.helpers.tables import stream, table


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (depot_and_stop("opens,closes,service (min)", "8:00,18:00,0", "9:30,12:00,15"), {"speed": 60}),
        (depot_and_stop("von,bis,Dauer", "8h00,18h00,", "9:30 am,12 pm,0:15"), {"speed": "60 km/h"}),
        (depot_and_stop("time window,stay", "8-18,0", "09:30 – 12:00,15"), {"speed": 60, "unit": "min"}),
        (
            depot_and_stop("opens,service (h)", "8:00,0", "9:30,0.25"),
            {"travel": "from,to,km,minutes|a,d,70,60"},
        ),
        (
            depot_and_stop("opens,service (min)", "8:00,0", "9:30,15"),
            {"travel": '{"code":"Ok","durations":[[0,3600],[3600,0]]}'},
        ),
    ],
)
def test_windows_service_and_travel_give_one_timetable_in_every_form(text, options):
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
    text = depot_and_stop("score,visit (min)", "0,0", "4,30")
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
        ("coordinates", "10 W, 1.5 N", "0.5 S, 10 W"),
        ("lon/lat", "1.5N 10W", "W10 S0.5"),
    ],
)
def test_degrees_are_read_in_every_notation(header, north, south):
    assert table(f"name;{header}|a;{north}|b;{south}").objective.points.tolist() == [[1.5, -10], [-0.5, -10]]


@pytest.mark.parametrize(
    ("first_name", "options", "note"),
    [
        ("Ash", {}, "the depot is assumed to be the first row, 'Ash' (line 2), as no --start names another"),
        (
            "Ash",
            {"vehicles": 2},
            "the depot is assumed to be the first row, 'Ash' (line 2), as no --start names another",
        ),
        ("Ash", {"start": "elm"}, "the depot is 'Elm' (line 3)"),
        ("Depot", {}, "the depot is 'Depot' (line 2)"),
    ],
)
def test_the_notes_name_the_depot_and_say_if_it_was_assumed(first_name, options, note):
    source = InternalSource(stream(f"name,x,y,opens,closes|{first_name},0,0,0,6|Elm,3,4,0,50"), options)
    load(source, None)
    assert note in source.findings.notes


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("name,x,y|Ash,0,0|Elm,3,4|Oak,5,5", "latency"),
        ("name,x,y,after|Ash,0,0,|Elm,3,4,|Oak,5,5,Elm", "tsp"),
    ],
)
def test_so_do_other_routes_whose_start_matters(text, kind):
    source = InternalSource(stream(text))
    load(source, kind)
    assert (
        "the depot is assumed to be the first row, 'Ash', as no --start names another"
        in source.findings.notes
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,x_km,y_km,open_min,close_min|D,0,0,0,500|A,0,60,10,200", {}),
        ("name,x (m),y (m),opens,closes|D,0,0,0,500|A,0,60000,10,200", {}),
        ("name,opens,closes|D,8:00,18:00|A,9:00,12:00", {"travel": "from,to,km|D,A,60"}),
        ("km,D,A|D,0,60|A,60,0", {"budget": "8h", "vehicles": 1}),
    ],
)
def test_lengths_beside_times_need_a_speed(text, options):
    with pytest.raises(mo.InputError, match="--speed"):
        table(text, **options)


def test_the_speed_turns_kilometres_into_minutes():
    route = table("name,x_km,y_km,open_min,close_min|D,0,0,0,500|A,0,60,10,100", speed=30)
    assert route.violation([0, 1]) == 120 - 100


@pytest.mark.parametrize("unit", [None, "minutes"])
def test_coordinates_in_metres_are_not_minutes(unit):
    route = table("name,x_m,y_m,service_min,close_min|D,0,0,0,600|A,5000,0,10,100", speed=60, unit=unit)
    assert route.cost([0, 1]) == 10_000
    assert [visit.end for visit in route.timetable([0, 1])] == pytest.approx([0, 15, 20])


@pytest.mark.parametrize(
    ("legs", "speed"),
    [
        ("distance (m)|D,A,5000", 60),
        ("length_m|D,A,5000", 60),
        ("travel time (m)|D,A,5", None),
        ("distance_m,time_min|D,A,5000,5", None),
    ],
)
def test_the_m_of_a_leg_is_a_minute_only_under_the_name_of_a_time(legs, speed):
    route = table("name,close_min|D,600|A,100", travel=f"from,to,{legs}", speed=speed)
    assert route.timetable([0, 1])[1].arrival == pytest.approx(5)


@pytest.mark.parametrize("budget", ["500 m", "500 M", " 500m ", "500,0 m"])
def test_a_budget_in_m_is_a_length_however_it_is_typed(budget):
    trip = table("name,x_km,y_km,score|D,0,0,0|A,5,0,1", budget=budget, speed=60)
    assert trip.violation([[0, 1]]) == 9.5


def test_a_speed_from_numpy_is_in_km_an_hour_too():
    route = table("name,x_m,y_m,close_min|D,0,0,600|A,5000,0,100", speed=np.int64(60))
    assert route.timetable([0, 1])[1].arrival == pytest.approx(5)


def test_a_speed_leaves_costs_that_are_times_as_they_are():
    with pytest.warns(UserWarning, match="--speed was not used.*in minutes"):
        route = table("name,close_min|D,600|A,100", travel="from,to,minutes|D,A,5", speed=30)
    assert route.timetable([0, 1])[1].arrival == 5


@pytest.mark.parametrize(("window", "lateness"), [("1-3pm", -120), ("8-12:00", 60)])
def test_a_window_with_one_bare_hour_is_known_by_its_cells(window, lateness):
    route = table(f"name,x_km,y_km,slot|D,0,0,12:00-11pm|A,60,0,{window}", speed=60)
    assert route.timetable([0, 1])[1].lateness == lateness


def hours_of_window(window):
    route = table(f"name,x,y,time window|D,0,0,0:00-24:00|A,0,0,{window}", speed=60)
    visit = route.timetable([0, 1])[1]
    opens = visit.start / dt.timedelta(hours=1)
    return opens, opens - visit.lateness / 60


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("window", "hours"),
    [
        ("1-5pm", (13, 17)),
        ("1:30 to 5:00 P.M.", (13.5, 17)),
        ("9am-5", (9, 17)),
        ("10-2pm", (10, 14)),
        ("2-5am", (2, 5)),
        ("01:00-05:00", (1, 5)),
    ],
)
def test_one_am_or_pm_serves_both_ends_of_a_window(window, hours):
    assert hours_of_window(window) == hours


def test_a_window_in_either_half_of_the_day_gets_a_question_or_a_notice():
    with pytest.raises(mo.InputError, match="'6-10pm', which is not clearly before or after noon"):
        hours_of_window("6-10pm")
    with pytest.warns(UserWarning, match="Line 3.*'1-5', which was taken to be before noon"):
        assert hours_of_window("1-5") == (1, 5)


def test_a_longitude_among_latitudes_is_refused():
    with pytest.raises(mo.InputError, match="5 E', which is not a latitude"):
        table("name,lat,lon|a,11.5 E,60 N|b,12 E,61 N")
