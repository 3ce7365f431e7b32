"""The lanes' search finds the best plan however the cost is written, and whatever the first item in a lane costs."""

import math

import attrs
import numpy as np
import pytest

import meanopt as mo
from meanopt._objective.lanes_model import encode_plan
from meanopt._search.annealing.annealer import Annealer
from meanopt._search.annealing.cooling import quench, steered_escape
from meanopt._search.lanes.arc_costs import measure_arc_costs
from meanopt._search.lanes.crossover import adjacent_items, broken_pairs, exchange_lanes, exchange_tails
from meanopt._search.lanes.engine import LanesEngine
from meanopt._search.lanes.lane_types import compile_types
from meanopt._search.run.run import Run
from tests.helpers.lanes import vans
from tests.helpers.oracle import line, random_points


def drive(state, prev, stop, distance, capacity, fixed):
    """Each stop has a load of 1. A vehicle pays its fixed cost as it leaves."""
    if prev < 0:
        return fixed, 0.0
    state[0] += stop > 0
    return distance[prev, stop], 1.0 if stop > 0 and state[0] > capacity else 0.0


def vehicle(distance, capacity, fixed=0.0, start=0):
    data = (distance * 1.0, float(capacity), float(fixed))
    return mo.Problem(mo.Stepwise(drive, len(distance), [0.0], data), start=start, cycle=True)


def arc_costs_of(problem):
    return measure_arc_costs(
        Run(problem._lanes_model, None, None, 0, 1, None), compile_types(problem._lanes_model)
    )


def test_machines_that_need_long_to_warm_up_are_all_used():
    machine = mo.Problem(mo.Stepwise(lambda state, prev, job: 31.0 if prev < 0 else 1.0, 21))
    assert mo.solve(mo.Lanes([machine] * 7, combine="max"), iterations=200).cost == 33


def test_large_vans_replace_small_ones_although_they_are_dearer_to_open():
    distance = line(np.zeros(41))
    fleet = mo.Lanes([vehicle(distance, 2, fixed=30)] * 20 + [vehicle(distance, 10, fixed=100)] * 20)
    assert mo.solve(fleet, iterations=1500).cost == 400


def test_a_far_cluster_is_served_if_its_prizes_pay_only_together():
    distance = line(np.r_[0, 1000 + np.arange(25)])
    problem = mo.Lanes([vehicle(distance, 99)] * 2, optional=dict.fromkeys(range(1, 26), 120))
    result = mo.solve(problem, iterations=300)
    assert (result.skipped, result.cost) == ([], 2 * 1024)


def test_inf_and_a_huge_cost_give_about_the_same_plan():
    """Odd stops may not come before even ones, as pickups may not come before deliveries."""
    points = 1000 * random_points(41)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    odd, even = np.arange(41) % 2 == 1, (np.arange(41) % 2 == 0) & (np.arange(41) > 0)
    fleets = (
        mo.Lanes([vehicle(np.where(np.outer(odd, even), never, distance), 8)] * 8)
        for never in (math.inf, 1e9)
    )
    forbidden, dear = (mo.solve(fleet, iterations=3000).cost for fleet in fleets)
    assert forbidden == pytest.approx(dear, rel=0.01)


def test_arc_costs_see_through_fixed_costs_and_forbidden_steps():
    distance = line(np.arange(8) ** 2) * 1.0
    forbidding = distance.copy()
    forbidding[0, 3] = forbidding[2, 5] = math.inf
    arcs = arc_costs_of(mo.Lanes([vehicle(forbidding, 99, fixed=500)] * 2))
    expected = np.where(np.isinf(forbidding), arcs.forbidden, distance)
    assert arcs.tables[0, 1:8, 1:] == pytest.approx(expected[1:, 1:], abs=1e-3)
    assert arcs.end_arcs[0, :, 1:].sum(axis=0)[[0, 1, 3]] == pytest.approx(500 + 2 * distance[0, [1, 2, 4]])
    assert arcs.end_arcs[0, 0, 3] == arcs.forbidden > distance.max()


def test_types_that_differ_only_in_their_ends_or_limits_share_a_table():
    distance = line(np.arange(12) ** 2)
    lanes = [
        vehicle(distance, 5),
        vehicle(distance, 9, fixed=7),
        vehicle(2 * distance, 5),
        vehicle(distance, 5, start=1),
    ]
    assert arc_costs_of(mo.Lanes(lanes)).table_of_type.tolist() == [0, 0, 1, 0]


def random_plan(rng):
    return encode_plan(np.split(1 + rng.permutation(29), np.sort(rng.integers(0, 30, 7))))


def test_a_child_repeats_no_item_and_has_a_whole_lane_of_the_other_parent():
    model, rng = vans()._lanes_model, np.random.default_rng(0)
    for _ in range(50):
        one, other = random_plan(rng), random_plan(rng)
        child = exchange_lanes(model, rng.integers(1, 30, (30, 5)), one, other, rng)
        assert len(set(child[8:])) == len(child[8:])
        assert {tuple(lane) for lane in model.split(child) if len(lane)} & set(map(tuple, model.split(other)))


def test_a_child_by_tails_repeats_no_item_and_ends_its_lanes_as_the_other_parent_does():
    model, rng, mixed = vans()._lanes_model, np.random.default_rng(0), 0
    for _ in range(50):
        one, other = (encode_plan(np.split(1 + rng.permutation(28), 2) + [[]] * 6) for _ in range(2))
        child = exchange_tails(model, one, other, rng)
        assert len(set(child[8:])) == len(child[8:])
        lanes = [lane for lane in model.split(child) if len(lane)]
        if {lane[-1] for lane in lanes} == {lane[-1] for lane in model.split(other)[:2]}:
            mixed += any(lane[0] in (one[8], one[22]) for lane in lanes)
    assert mixed > 25


def test_the_distance_of_two_plans_counts_their_broken_pairs():
    model, rng = vans()._lanes_model, np.random.default_rng(0)

    def arcs(plan):
        return [(a, b) for lane in model.split(plan) for a, b in zip([0, *lane], [*lane, 0], strict=True)]

    for _ in range(50):
        one, other = random_plan(rng), random_plan(rng)
        kept = {*arcs(other), *((b, a) for a, b in arcs(other))}
        distances = broken_pairs(
            adjacent_items(model, one), np.array([adjacent_items(model, p) for p in (one, other)])
        )
        assert distances.tolist() == [0, sum(arc not in kept for arc in arcs(one) if arc[0])]


def test_the_escape_heats_a_plan_that_stays_as_it_is_and_cools_a_molten_one():
    van = mo.Problem(mo.Adjacent.from_points(random_points(60)), start=0, cycle=True)
    model = mo.Lanes([van])._lanes_model
    run = Run(model, None, 10**4, 0, 1, None)
    engine = LanesEngine(run, compile_types(model))
    engine.tuning = attrs.evolve(engine.tuning, mobility=0.2)
    engine.offer_first_plan()
    annealer = Annealer(run, engine)
    quench(annealer, [annealer.best], 20_000, 1e-3)
    assert steered_escape(annealer, 1e-9) > 3 * engine.tuning.long_heat * 1e-9
    assert steered_escape(annealer, 1e9) == 1e9
