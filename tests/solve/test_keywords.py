"""`one_of`, `repeatable` and `prefix` beyond their contracts: what they refuse, and searches of some size."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import meanopt as mo
from tests.helpers.lanes import worker_for
from tests.helpers.oracle import lateness, line, random_matrix, random_points

LEGS = mo.Adjacent(random_matrix(7))
LABELS = list("abcdefg")


def problem(**keywords):
    return mo.Problem(LEGS, labels=LABELS, **keywords)


VAN = problem(start="a", cycle=True)


def van(*prefix, **keywords):
    return problem(start="a", cycle=True, prefix=prefix, **keywords)


REFUSED = [
    (lambda: problem(one_of=[["b", "x"]]), "'x', which is no item"),
    (lambda: problem(one_of=["b", "c"]), "A group of one_of is 'b'; give a list"),
    (lambda: problem(one_of=[["b", "c"], ["d", "c"]]), "Item 'c' is in groups 0 and 1"),
    (lambda: problem(one_of=[["b", "b"]]), "Item 'b' is twice in group 0"),
    (lambda: problem(one_of=[["b", "c"], []]), "Group 1 of one_of is empty"),
    (lambda: problem(end="c", one_of=[["b", "c"]]), "Item 'c' is a fixed end"),
    (lambda: problem(one_of=[["b", "c"]]).with_ends("b"), "Item 'b' is a fixed end"),
    (lambda: problem(items=["a", "b"], one_of=[["b", "c"]]), "one_of has item 'c', which is not among items"),
    (lambda: problem(one_of=[["b", "c"]], precedences=[("b", "c")]), "'b' before 'c' lies within one group"),
    (lambda: problem(one_of=[["b", "c"]], precedences=[("b", "d"), ("d", "c")]), "form a circle"),
    (lambda: problem(prefix=["c"], precedences=[("b", "c")]), "'b' before 'c' is broken by the prefix"),
    (lambda: problem(prefix=["c", "b"], precedences=[("b", "c")]), "'b' before 'c' is broken by the prefix"),
    (lambda: problem(prefix=["d"], one_of=[["c", "d"]], precedences=[("b", "c")]), "broken by the prefix"),
    (lambda: problem(prefix=["b", "c"], one_of=[["b", "c"]]), "prefix has both 'b' and 'c'"),
    (lambda: problem(prefix=["b", "b"]), "prefix repeats item 'b'"),
    (lambda: van("a", "b"), "prefix has item 'a', which is a fixed end"),
    (lambda: van("c").cost(LABELS), "begins with 'a', 'b'; it must begin with 'a', 'c'"),
    (lambda: problem(one_of=[["b", "c"]]).cost(LABELS), "has both 'b' and 'c'"),
    (lambda: problem(one_of=[["a", "b"]]).cost(LABELS[2:]), "missing the group of 'a' and 'b'"),
    (lambda: mo.Lanes([VAN] * 2, one_of=[["a", "b"]]), "Item 'a' is a fixed end"),
    (lambda: mo.Lanes([van(one_of=[["b", "c"]])] * 2), "give one_of to Lanes"),
    (lambda: mo.Lanes([van("b")] * 2), "lane 0 and lane 1 both have item 'b'"),
    (lambda: mo.Lanes([van("b"), van("c")], one_of=[["b", "c"]]), "both have the group of 'b' and 'c'"),
    (lambda: mo.Lanes([van("b"), van("c")], same_lane=[("b", "c")]), "ties the items 'b', 'c' together"),
    (lambda: mo.Lanes([van("b"), problem(start="b")]), "has item 'b', an end of another lane"),
    (lambda: mo.Lanes([van("b"), VAN]).cost([[], LABELS[:1] + LABELS[2:]]), "lane 0 is empty; it must begin"),
    (
        lambda: mo.Lanes([VAN], one_of=[["b", "c"]], optional={"b": 1, "c": 2}),
        "'b' and 'c' the costs 1 and 2",
    ),
    (lambda: mo.Lanes([van(items=["b", "c"])], one_of=[["d", "e"]]), "the group of 'd' and 'e'"),
    (
        lambda: mo.Lanes([VAN], repeatable=["b"], optional={"b": 1}),
        "optional has item 'b', which is repeatable",
    ),
    (
        lambda: mo.Lanes([VAN], repeatable=["b"], one_of=[["b", "c"]]),
        "one_of has item 'b', which is repeatable",
    ),
    (lambda: mo.Lanes([van(precedences=[("b", "c")])], repeatable=["b"]), "A precedence has item 'b'"),
    (lambda: mo.Lanes([van(items=["b"])], repeatable=["c"]), "No lane can take the repeatable item 'c'"),
    (lambda: mo.Lanes([VAN], repeatable=["a"]).cost([[*LABELS, "a"]]), "visits 'a' twice in a row"),
    (lambda: mo.Lanes([VAN], repeatable=["a"]).cost([[*LABELS, "b"]]), "repeats item 'b'"),
    (lambda: mo.solve(mo.Lanes([VAN], repeatable=["a"]), method="exact"), "'exact' cannot take repeatable"),
    (lambda: mo.solve(mo.Lanes([VAN], repeatable=["a"]), method="mean"), "'mean' cannot take repeatable"),
    (lambda: mo.Lanes([VAN], optional=[1, 2]), "an array of 7 such costs"),
    (lambda: mo.Lanes([VAN], optional=[0, 1, 2, 3, math.nan, 5, 6]), "item 'e' the cost nan"),
    (lambda: mo.Lanes([VAN], optional=np.ones(7, bool)), "not a mask"),
]


@pytest.mark.parametrize(("attempt", "words"), REFUSED)
def test_an_error_names_the_items(attempt, words):
    with pytest.raises(mo.InputError, match=words):
        attempt()


def test_optional_may_be_an_array():
    lanes = mo.Lanes([VAN] * 2, optional=np.array([math.nan, 5, math.inf, 7, math.inf, math.inf, 0]))
    assert lanes.optional == {1: 5, 3: 7, 6: 0}


def test_finish_may_take_the_state_alone():
    data = np.random.default_rng(0).integers(1, 20, (3, 12))
    alone, with_data = (
        mo.solve(mo.Problem(mo.Stepwise(lateness, 12, [0.0], tuple(data), finish)), iterations=50)
        for finish in (lambda state: 3 * state[0], lambda state, *data: 3 * state[0])
    )
    assert (alone.order, alone.cost) == (with_data.order, with_data.cost)


def test_a_group_that_is_left_out_is_paid_for_once_and_listed_once():
    result = mo.solve(mo.Lanes([VAN], one_of=[["b", "c"], ["d", "e"]], optional={"b": -900, "c": -900}))
    assert result.skipped == [1] and -900 < result.cost < -500 and len({3, 4} & set(result.order)) == 1


def ring_of_clusters(count):
    """Each group has one point on the unit circle and three further out. Returns the problem and its optimum."""
    rng = np.random.default_rng(0)
    angles, radii = np.repeat(np.arange(count), 4) * 2 * np.pi / count, 1 + rng.random((count, 4))
    radii[np.arange(count), rng.integers(4, size=count)] = 1
    points = radii.reshape(-1, 1) * np.c_[np.cos(angles), np.sin(angles)]
    return (
        mo.Adjacent.from_points(points),
        np.arange(4 * count).reshape(-1, 4),
        2 * count * np.sin(np.pi / count),
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_the_search_finds_a_planted_generalised_tour(workers):
    legs, groups, optimum = ring_of_clusters(40)
    result = mo.solve(mo.Problem(legs, cycle=True, one_of=groups), iterations=8000, workers=workers)
    assert result.cost == pytest.approx(optimum)


def test_held_and_karp_take_many_alternatives():
    legs, groups, optimum = ring_of_clusters(10)
    result = mo.solve(mo.Problem(legs, cycle=True, one_of=groups), method="exact")
    assert result.optimal and result.cost == pytest.approx(optimum)


def test_a_bound_for_one_choice_proves_nothing():
    class Weights(mo.Term):
        n = 40

        def cost(self, order, cycle):
            return int(-order.sum())

        def bound(self, items):
            return int(-items.sum())

    result = mo.solve(mo.Problem(Weights(), one_of=np.arange(40).reshape(-1, 2)), iterations=100)
    assert result.cost == -sum(range(1, 40, 2)) and result.bound is None


@pytest.mark.parametrize("cycle", [False, True])
def test_a_long_tour_with_a_prefix_is_the_best_path_after_it(cycle):
    legs = mo.Adjacent.from_points(1000 * random_points(120), "EUC_2D")
    result = mo.solve(mo.Problem(legs, start=9, prefix=[70, 3, 41], cycle=cycle))
    rest = mo.solve(mo.Problem(legs, start=41, end=9 if cycle else None, items=set(range(120)) - {9, 70, 3}))
    head = mo.Problem(legs, items=[9, 70, 3, 41]).cost([9, 70, 3, 41])
    assert result.order[:4] == [9, 70, 3, 41] and result.bound <= result.cost == head + rest.cost


def drain(state, prev, stop, legs, is_charger, battery):
    leg = legs[prev, stop] if prev >= 0 else 0
    state.used += leg
    short = min(leg, max(0.0, state.used - battery))
    if is_charger[stop]:
        state.used = 0.0
    return leg, short


def along_a_road(places, chargers, battery, **keywords):
    data = (line(places), np.isin(np.arange(len(places)), chargers), battery)
    return mo.Problem(mo.Stepwise(drain, len(places), {"used": 0.0}, data), start=0, cycle=True, **keywords)


def test_a_far_stop_is_reached_through_a_chain_of_chargers():
    car = along_a_road([0, 10, 20, 30, 34], [1, 2, 3], 10)
    result = mo.solve(mo.Lanes([car] * 2, repeatable=[1, 2, 3]), iterations=300)
    assert result.lanes == [[0, 1, 2, 3, 4, 3, 2, 1], []] and result.order == [4] and result.feasible


def test_a_lane_that_has_done_its_stops_still_charges_to_get_home():
    car = along_a_road([0, 8, 12], [1], 16, prefix=[2])
    result = mo.solve(mo.Lanes([car], repeatable=[1]))
    assert result.lanes == [[0, 2, 1]] and result.feasible and not result.optimal


def test_visits_that_serve_nothing_are_left_out_and_make_no_lane_used():
    lanes = mo.Lanes([along_a_road([0, 1, 2, 3, 4, 5], [1, 3], 99)] * 2, repeatable=[1, 3])
    assert sorted(mo.solve(lanes, iterations=100).lanes[0]) == [0, 2, 4, 5]
    assert lanes.cost([[0, 2, 4, 5], [0, 3, 1]]) == 10


def test_the_keywords_survive_pickling_and_an_executor():
    places = np.random.default_rng(0).integers(-20, 20, 30).tolist()
    cars = [along_a_road([0, *places], [0], 60, prefix=prefix) for prefix in ([], [4, 9])]
    lanes = pickle.loads(
        pickle.dumps(mo.Lanes(cars, repeatable=[0], one_of=np.arange(10, 30).reshape(-1, 2)))
    )
    with ThreadPoolExecutor(2) as executor:
        result = mo.solve(lanes, iterations=100, workers=2, executor=executor)
    assert result.lanes[1][:3] == [0, 4, 9] and result.cost == lanes.cost(result.lanes)
    assert pickle.loads(pickle.dumps(result)).lanes == result.lanes


def test_a_pair_binds_the_lane_that_has_its_item_in_the_prefix_but_none_that_only_visits():
    legs = mo.Adjacent(np.ones((5, 5)), together=[(0, 3), (1, 4)])
    under_way = mo.Problem(legs, start=0, cycle=True, prefix=[1])
    problem = mo.Lanes([under_way, mo.Problem(legs, start=0, cycle=True)], repeatable=[0], optional={4: 0})
    for plan, violation in ([[0, 1, 4, 0, 2], [0, 3]], 0), ([[0, 1, 2], [0, 3]], 1):
        assert problem.violation(plan) == len(mo.explain(problem, plan).broken) == violation
        assert worker_for(problem).score(problem._lanes_model.read(plan, "plan")).violation == violation


def test_a_problem_can_be_rebuilt_from_its_properties():
    legs = mo.Adjacent(np.ones((4, 4)))
    old = mo.Problem(legs, one_of=[[1, 2]], prefix=[1])
    assert mo.Problem(legs, items=old.items, one_of=old.one_of, prefix=old.prefix).items == old.items


def test_a_price_may_be_a_fraction():
    problem = mo.Lanes([mo.Problem(mo.Adjacent(np.zeros((2, 2))))], optional={1: Fraction(1, 3)})
    assert problem.cost([[0]]) == 1 / 3


def test_a_lane_that_outruns_its_weights_is_infeasible_though_it_lacks_a_pair():
    cost = mo.Adjacent(np.ones((7, 7)), np.ones(7), together=[(5, 6)])
    lanes = mo.Lanes([mo.Problem(cost, start=0, cycle=True)] * 2, repeatable=[0])
    assert lanes.violation([[0, 1, 0, 2, 0, 3, 0, 4], [0, 5, 6]]) == 1
