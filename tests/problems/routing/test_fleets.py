"""Fleets and orienteering, against plain code."""

import itertools
import math
from datetime import timedelta

import numpy as np
import pytest

import meanopt as mo
from meanopt.problems import Fleet, Orienteering
from tests.helpers.lanes import splits
from tests.helpers.oracle import line

RNG = np.random.default_rng(5)


DISTANCE, TRAVEL = RNG.integers(1, 30, (2, 6, 6))
DEMAND, SERVICE = [0, 0, 4, 3, 5, 2], [2, 0, 3, 1, 4, 2]
OPENS, CLOSES = [5, 0, 20, 0, 30, 0], [110, 90, 50, 45, 70, math.inf]


def plain_route(route, capacity, budget):
    """The length, and whether the route keeps every limit."""
    length, clock, kept = 0, OPENS[route[0]], sum(DEMAND[stop] for stop in route) <= capacity
    for a, b in itertools.pairwise(route):
        length, clock = length + DISTANCE[a, b], max(clock + SERVICE[a] + TRAVEL[a, b], OPENS[b])
        kept &= clock <= CLOSES[b]
    used = (clock - OPENS[route[0]]) * timedelta(minutes=1) if isinstance(budget, timedelta) else length
    return length, kept and used <= budget


ROAD = {"earliest": OPENS, "latest": CLOSES, "service": SERVICE, "travel_times": TRAVEL, "unit": "min"}


@pytest.mark.parametrize("budget", [55, timedelta(minutes=75)])
def test_a_fleet_costs_and_allows_what_plain_code_says(budget):
    fleet = Fleet(
        DISTANCE, demand=DEMAND, capacity=[9, 8], start=[0, 1], end=[None, 0], budget=budget, **ROAD
    )
    verdicts = []
    for first, second in splits(range(2, 6)):
        routes = [plain_route([0, *first, 0], 9, budget)] * bool(first)
        routes += [plain_route([1, *second, 0], 8, budget)] * bool(second)
        plan = [first and [0, *first], second and [1, *second, 0]]
        verdicts.append(all(kept for _, kept in routes))
        assert (fleet.cost(plan), fleet.violation(plan) == 0) == (
            sum(length for length, _ in routes),
            verdicts[-1],
        )
    assert any(verdicts)
    assert not all(verdicts)


@pytest.mark.parametrize("budget", [40, timedelta(minutes=60)])
def test_orienteering_costs_the_scores_left_out(budget):
    scores = [1, 2, 4, 8, 16, 32]
    problem, verdicts = Orienteering(DISTANCE, scores, budget, **ROAD), set()
    for stops in itertools.chain(*(itertools.permutations(range(1, 6), k) for k in (1, 2, 3))):
        plan, collected = [[0, *stops]], 1 + sum(scores[stop] for stop in stops)
        assert (problem.cost(plan), problem.score(plan)) == (63 - collected, collected)
        verdicts.add(kept := plain_route([0, *stops, 0], math.inf, budget)[1])
        assert (problem.violation(plan) == 0) == kept
    assert verdicts == {True, False}


def test_a_forbidden_leg_stays_forbidden_where_distance_is_not_the_cost():
    gap = np.array([[0, 1, math.inf], [1, 0, 1], [1, 1, 0]])
    for problem in (Orienteering(gap, [0, 1, 1], 9), Fleet(line([0, 1, 2]), 1, travel_times=gap)):
        assert (problem.violation([[0, 1, 2]]), problem.violation([[0, 2, 1]])) == (0, 1)


def test_fractions_that_fill_a_vehicle_exactly_fit():
    assert (
        Fleet(line([0, 1, 2, 3]), 2, demand=[0, 0.1, 0.2, 0.2], capacity=0.3).violation([[0, 1, 2], [0, 3]])
        == 0
    )


@pytest.mark.parametrize(
    ("limits", "needed"),
    [
        ({"demand": [0] + [1] * 99, "capacity": 3}, 33),
        ({"demand": [0] + [6] * 99, "capacity": 10}, 99),
        ({"latest": [99] + [2] * 99}, 50),
        ({"budget": 3}, 50),
    ],
)
def test_any_number_of_vehicles_means_enough_but_not_one_for_each_stop(limits, needed):
    assert needed <= len(Fleet(np.ones((100, 100)), **limits).lanes) <= min(99, 1.5 * needed)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fleet(DISTANCE, demand=DEMAND), "--capacity"),
        (lambda: Fleet(DISTANCE, demand=DEMAND, capacity=4), "stop 4 is 5, and no vehicle holds over 4"),
        (lambda: Fleet(DISTANCE, demand=DEMAND, capacity=9, start=2), "The depot, stop 2, has the demand 4"),
        (lambda: Fleet(DISTANCE, 3, demand=DEMAND, capacity=[9, 9]), "2 values for 3 vehicles"),
        (lambda: Fleet(DISTANCE, objective="longest"), "--vehicles"),
        (lambda: Orienteering(DISTANCE, DEMAND, -1), "budget is -1"),
        (lambda: Orienteering(DISTANCE, DEMAND, 9, start="home"), "start is 'home'"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(mo.InputError, match=message):
        make()


def test_solving_finds_the_best_plan():
    fleet = Fleet(DISTANCE, demand=DEMAND, capacity=[9, 8], start=[0, 1], **ROAD)
    plans = ([a and [0, *a], b and [1, *b]] for a, b in splits(range(2, 6)))
    assert mo.solve(fleet).cost == min(fleet.cost(plan) for plan in plans if not fleet.violation(plan))
