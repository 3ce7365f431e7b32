"""VRPLIB, Solomon and OPLib files. Each constraint is honoured or refused."""

import csv

import pytest

import meanopt as mo
from meanopt.problems import read, read_sol, write_sol
from tests.helpers.published import CVRP, OPLIB, SOLOMON, VRPTW

LI_LIM = "2 10 1\n0 0 0 0 0 99 0 0 0\n1 3 4 7 0 50 2 0 2\n2 6 8 -7 20 30 2 1 0\n"


def with_line(text, line):
    return text.replace("DIMENSION", f"{line}\nDIMENSION")


def test_vrplib_has_capacities_and_any_number_of_vehicles(file):
    fleet = read(file(CVRP))
    assert fleet.cost([[0, 1, 2], [0, 3], []]) == 22
    assert [fleet.violation(plan) for plan in ([[0, 1, 2], [0, 3], []], [[0, 1], [0, 2, 3], []])] == [0, 1]


@pytest.mark.parametrize("text", [VRPTW, SOLOMON])
def test_windows_count_service_and_cut_distances_to_one_decimal(file, text):
    fleet = read(file(text))
    assert fleet.cost([[0, 2, 1], [0, 3]]) == pytest.approx(22.8)
    assert [fleet.violation(plan) for plan in ([[0, 2, 1], [0, 3]], [[0, 1, 2], [0, 3]])] == [0, 1]
    assert read(file(text), metric="euclidean").cost([[0, 2, 1], [0, 3]]) == pytest.approx(20 + 8**0.5)


def test_the_longest_route_includes_service(file):
    fleet = read(file(with_line(CVRP, "DISTANCE : 23\nSERVICE_TIME : 2")))
    assert [fleet.violation(plan) for plan in ([[0, 1, 2], [0, 3], []], [[0, 2], [0, 1, 3], []])] == [1, 0]


def test_vehicles_with_their_own_depots_and_capacities(file):
    own = "CAPACITY_SECTION\n1 4\n2 6\nVEHICLES_DEPOT_SECTION\n1 1\n2 4\nDEPOT_SECTION\n1\n4\n"
    fleet = read(file(with_line(CVRP, "VEHICLES : 2").replace("4 5\nDEPOT_SECTION\n1\n", f"4 0\n{own}")))
    assert [fleet.violation(plan) for plan in ([[0, 1], [3, 2]], [[0, 2], [3, 1]])] == [0, 2]


def test_vehicles_cost_in_hundredths_over_unrounded_distances(file):
    costs = "VEHICLES_FIXED_COST_SECTION\n1 500\n2 0\nVEHICLES_UNIT_DISTANCE_COST_SECTION\n1 150\n2 100\nEOF"
    fleet = read(file(with_line(CVRP, "VEHICLES : 2").replace("EOF", costs)))
    assert fleet.cost([[0, 1, 2], [0, 3]]) == pytest.approx(5 + 1.5 * 20 + 8**0.5)


def test_a_longest_duration_lets_a_vehicle_leave_later(file):
    def violation(longest):
        return read(
            file(with_line(CVRP, f"VEHICLES_MAX_DURATION : {longest}").replace("EOF", windows))
        ).violation(plan)

    windows, plan = "TIME_WINDOW_SECTION\n1 0 99\n2 50 60\n3 0 99\n4 0 99\nEOF", [[0, 1, 2], [0, 3], []]
    assert (violation(20), violation(19)) == (0, 1)


def test_prizes_make_stops_optional_and_open_routes_do_not_return(file):
    assert read(file(CVRP.replace("EOF", "PRIZE_SECTION\n1 0\n2 7\n3 0\n4 1\nEOF"))).optional == {1: 7, 3: 1}
    assert read(file(CVRP.replace("CVRP", "OVRP"))).cost([[0, 1, 2], [0, 3], []]) == 11


def test_the_option_optional_does_not_replace_a_file_s_prizes(file):
    with pytest.raises(mo.InputError, match="optional"):
        read(file(CVRP.replace("EOF", "PRIZE_SECTION\n1 0\n2 7\n3 0\n4 1\nEOF")), optional=True)


def test_li_and_lim_count_the_vehicles_first(file):
    fleet = read(file(LI_LIM))
    assert fleet.cost([[0, 1, 2], []]) == 10_020
    assert [fleet.violation(plan) > 0 for plan in ([[0, 1, 2], []], [[0, 2, 1], []], [[0, 1], [0, 2]])] == [
        0,
        1,
        1,
    ]


@pytest.mark.parametrize(("suite", "scale"), [("hfvrp", 1), ("mdvrptw", 1), ("pcvrptw", 10), ("pdptw", 1)])
def test_published_plans_have_their_published_values(data, suite, scale):
    lines = csv.DictReader((data / "best-kinds.csv").read_text().splitlines())
    for line in [line for line in lines if line["suite"] == suite][:2]:
        fleet = read(data / line["file"])
        plan = read_sol((data / line["file"]).with_suffix(".sol"), fleet)
        assert (scale * fleet.cost(plan), fleet.violation(plan)) == (
            pytest.approx(float(line["best"]), abs=0.01),
            0,
        )


def test_oplib_has_scores_and_a_budget(file):
    problem = read(file(OPLIB))
    assert (problem.score([[0, 3, 1]]), problem.violation([[0, 3, 1]]), problem.violation([[0, 2]])) == (
        16,
        0,
        8,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_line(CVRP, "VEHICLES_MAX_RELOADS : 9"), "VEHICLES_MAX_RELOADS"),
        (CVRP.replace("CVRP", "VRPB"), "TYPE is VRPB.*before any backhaul"),
        (CVRP.replace("EOF", "RELEASE_TIME_SECTION\n1 0"), "RELEASE_TIME_SECTION .goods that are not ready"),
        (LI_LIM.replace("1 0\n", "2 0\n"), "Line 3 .* do not name each other"),
        (LI_LIM[:-4], "cut off"),
        (CVRP.replace("EOF", "BACKHAUL_SECTION\n2\n-1"), "BACKHAUL_SECTION"),
        (CVRP.replace("CVRP", "VRPTW"), "no TIME_WINDOW_SECTION"),
        (CVRP.replace("1\n-1", "1\n4\n-1"), "VEHICLES_DEPOT_SECTION"),
        (CVRP.replace("3 6\n", "2 6\n"), "1 to 4, once each"),
        (CVRP.replace("CAPACITY : 10\n", ""), "capacity"),
        (CVRP.replace(": 10", ": many"), "CAPACITY is 'MANY'"),
        (SOLOMON[:-6], "cut off"),
        (SOLOMON.replace(" 2 6 8", " 7 6 8"), "Line 12 has the customer 7"),
        (OPLIB.replace("COST_LIMIT : 12\n", ""), "--budget"),
        (with_line(OPLIB, "CAPACITY : 3"), "CAPACITY"),
    ],
)
def test_what_cannot_be_honoured_is_refused(file, text, message):
    with pytest.raises(mo.InputError, match=message):
        read(file(text))


def test_a_solution_reads_back(file, tmp_path):
    fleet, plan = read(file(CVRP)), [[0, 3], [], [0, 2, 1]]
    write_sol(tmp_path / "a.sol", fleet, plan)
    assert (tmp_path / "a.sol").read_text() == "Route #1: 3\nRoute #2:\nRoute #3: 2 1\nCost 22\n"
    assert read_sol(tmp_path / "a.sol", fleet) == plan
    for text, message in (("Route #1: 4", "0 to 3"), ("Route #4: 1", "more routes"), ("1 2 3", "no line")):
        with pytest.raises(mo.InputError, match=message):
            read_sol(file(text, "b.sol"), fleet)


def test_published_solutions_cost_what_they_say(data):
    solutions = sorted(data.glob("cvrp/*.sol"))
    assert solutions
    for path in solutions:
        fleet = read(path.with_suffix(".vrp"))
        plan = read_sol(path, fleet)
        assert (fleet.cost(plan), fleet.violation(plan)) == (
            pytest.approx(float(path.read_text().split()[-1])),
            0,
        )
