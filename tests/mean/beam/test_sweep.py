"""Single sweeps of the priced beam, against enumeration and the rule."""

import itertools
import math

import numpy as np
import pytest

import meanopt as mo
from meanopt._mean.beam.sweep import SweepOptions, sweep
from tests.helpers.beam import NO_HALT, first_prices, flow_shop, fragile_problem, model_and_root, sweep_once
from tests.helpers.oracle import random_matrix


def test_width_one_on_a_ranking_is_the_rule():
    ranking = mo.Problem(mo.Before(np.random.default_rng(0).random((70, 70))))
    assert sweep_once(ranking, 1).tolist() == mo.solve(ranking, method="mean").order


def test_dominance_is_exact_where_the_set_and_the_last_item_tell_all():
    """The width holds the largest layer of the Held-Karp programme, but far from every order."""
    problem = mo.Problem(mo.Adjacent(random_matrix(10), together=[(1, 2)]), start=0)
    assert problem.cost(sweep_once(problem, 9 * math.comb(8, 4))) == mo.solve(problem, method="exact").cost


def test_a_sweep_fills_the_slots_between_a_fixed_prefix_and_suffix():
    problem = mo.Problem(flow_shop(12))
    _, root = model_and_root(problem)
    orders = ([0, 1, 2, *middle, 8, 9, 10, 11] for middle in itertools.permutations(range(3, 8)))
    assert sweep_once(problem, 120, partial=root._replace(lo=3, hi=8)).tolist() == min(
        orders, key=problem.cost
    )


@pytest.mark.parametrize("expansion_period", [1, 5])
def test_a_narrow_beam_keeps_a_long_chain_of_precedences(expansion_period):
    problem = mo.Problem(flow_shop(150), precedences=list(itertools.pairwise(range(149, 5, -1))))
    order = sweep_once(problem, 40, expansion_period).tolist()
    assert sorted(order) == list(range(150))
    assert problem.violation(order) == 0


def test_a_halted_sweep_leaves_the_free_items_in_their_given_order():
    problem = mo.Problem(flow_shop(12))
    _, root = model_and_root(problem)
    partial = root._replace(order=root.order[::-1].copy())
    order = sweep_once(problem, 64, partial=partial, halt=np.ones(1, np.int64))
    assert order.tolist() == list(range(11, -1, -1))


def test_a_step_that_fails_on_a_real_order_is_reported():
    problem = fragile_problem(trap=7)
    with pytest.raises(mo.InputError, match=r"item 0 \(prev=7\)"):
        problem.cost(sweep_once(problem, 64))


def test_a_sweep_ends_where_every_guide_is_infinite():
    """That happens where each item that is left would set a priced clock to inf."""
    model, root = model_and_root(mo.Problem(flow_shop(8)))
    prices = first_prices(model, root, deviation_weight=0)
    prices.state[:] = np.inf
    order = sweep(model, prices, root, SweepOptions(4, 1, np.ones(8, bool)), NO_HALT)
    assert sorted(order) == list(range(8))
