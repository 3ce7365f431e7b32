"""What the prices learn from the orders that they are shown."""

import numpy as np
import pytest

import meanopt as mo
from meanopt._mean.beam.pricing import Pricing, PricingParameters
from meanopt._mean.beam.sweep import SweepOptions, sweep
from tests.helpers.beam import NO_HALT, first_prices, flow_shop, model_and_root


def test_learnt_prices_beat_zero_prices_at_the_same_width():
    problem = mo.Problem(flow_shop(60))
    model, root = model_and_root(problem)
    prices = first_prices(model, root, deviation_weight=0)
    zero_prices = prices._replace(state=0 * prices.state, items=0 * prices.items)
    order = sweep(model, zero_prices, root, SweepOptions(32, 1, np.ones(60, bool)), NO_HALT)
    assert mo.solve(problem, method=mo.Beam(width=32)).cost < 0.97 * problem.cost(order)


@pytest.mark.parametrize("feasible", [False, True])
def test_violation_gets_dearer_after_an_infeasible_order_and_cheaper_after_a_feasible_one(feasible):
    model, root = model_and_root(mo.Problem(flow_shop(12)))
    pricing = Pricing(model, root, np.random.default_rng(0), NO_HALT)
    before = pricing.prices(PricingParameters()).violation
    pricing.learn(root.order, feasible)
    after = pricing.prices(PricingParameters()).violation
    assert after < before if feasible else after > before
