"""`Orienteering` against plain code, and ends that are hard or impossible to reach."""

import itertools
import math
from datetime import timedelta

import numpy as np
import pytest

import meanopt as mo
from meanopt.problems import Orienteering
from tests.helpers.oracle import line
from tests.helpers.routes import DEMAND, DISTANCE, TIMES, plain_route


@pytest.mark.parametrize("budget", [40, timedelta(minutes=60)])
def test_it_costs_the_scores_left_out(budget):
    scores = [1, 2, 4, 8, 16, 32]
    problem = Orienteering(DISTANCE, scores, budget, **TIMES)
    verdicts = set()
    for stops in itertools.chain(*(itertools.permutations(range(1, 6), k) for k in (1, 2, 3))):
        plan, collected = [[0, *stops]], 1 + sum(scores[stop] for stop in stops)
        assert (problem.cost(plan), problem.score(plan)) == (63 - collected, collected)
        _, feasible = plain_route([0, *stops, 0], math.inf, budget)
        assert (problem.violation(plan) == 0) == feasible
        verdicts.add(feasible)
    assert verdicts == {True, False}


def test_a_forbidden_leg_stays_forbidden_though_distance_is_not_the_cost():
    problem = Orienteering(np.array([[0, 1, math.inf], [1, 0, 1], [1, 1, 0]]), [0, 1, 1], 9)
    assert (problem.violation([[0, 1, 2]]), problem.violation([[0, 2, 1]])) == (0, 1)


@pytest.mark.parametrize("vehicles", [1, 2])
@pytest.mark.parametrize(
    ("places", "budget", "limits"),
    [
        ([0, 1, 2, 100], 10, {}),
        ([0, 100], 10, {}),
        ([0, 1, 2, 100], 500, {"latest": [None, None, None, 50]}),
        ([0, 1, 2, 100], timedelta(minutes=10), {"unit": "minutes"}),
    ],
)
def test_an_end_out_of_reach_is_infeasible_and_not_scored(places, budget, limits, vehicles):
    end = len(places) - 1
    problem = Orienteering(line(places), [0] * end + [50], budget, end=end, vehicles=vehicles, **limits)
    result = mo.solve(problem, iterations=5)
    assert (result.feasible, result.optimal) == (False, False)
    assert problem.score(result.lanes) == 0
    assert [(route[0], route[-1]) for route in result.lanes if route] == [(0, end)]
    assert {lane.end for lane in problem.lanes} == {end}


def test_an_end_within_reach_is_scored_though_no_stop_is():
    problem = Orienteering(line([0, -50, 5]), [1, 2, 4], 10, end=2)
    result = mo.solve(problem)
    assert (result.optimal, problem.score(result.lanes)) == (True, 5)


ROUTES = [[0, *stops, 4] for count in (1, 2, 3) for stops in itertools.permutations([1, 2, 3], count)]


def is_feasible(problem, route):
    """Whether a plan may give the first vehicle this route, and leave the others at home."""
    try:
        return problem.violation([route] + [[]] * (len(problem.lanes) - 1)) == 0
    except mo.InputError:
        return False


@pytest.mark.parametrize("vehicles", [1, 2])
def test_some_plan_is_feasible_exactly_if_a_detour_reaches_the_end(vehicles):
    """The direct leg is always too long, and distances and times break the triangle inequality."""
    verdicts = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        distance, times = rng.integers(1, 12, (2, 5, 5))
        distance[0, 4] = 99
        closes = rng.integers(8, 20, 5)
        detours = [
            route
            for route in ROUTES
            if distance[route[:-1], route[1:]].sum() <= 12
            and (np.cumsum(times[route[:-1], route[1:]]) <= closes[route[1:]]).all()
        ]
        problem = Orienteering(
            distance, [1] * 5, 12, end=4, latest=closes, travel_times=times, vehicles=vehicles
        )
        assert [route for route in ROUTES if is_feasible(problem, route)] == detours
        if vehicles == 1 or not detours:
            assert not is_feasible(problem, []) and not is_feasible(problem, [0, 4])
        assert all(problem.score([route, []][:vehicles]) == len(route) for route in detours)
        verdicts.add(bool(detours))
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"budget": -1}, "budget is -1"), ({"budget": 9, "start": "home"}, "start is 'home'")],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(mo.InputError, match=message):
        Orienteering(DISTANCE, DEMAND, **arguments)
