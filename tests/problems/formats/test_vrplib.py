"""VRPLIB, Solomon and OPLib files. Each constraint is honoured or refused."""

import pytest

import meanopt as mo
from meanopt.problems import read, read_sol, write_sol
from tests.helpers.published import CVRP, OPLIB, SOLOMON, VRPTW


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
        (with_line(CVRP, "VEHICLES_MAX_DURATION : 9"), "VEHICLES_MAX_DURATION"),
        (CVRP.replace("CVRP", "OVRP"), "TYPE is OVRP"),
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
