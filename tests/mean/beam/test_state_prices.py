"""The shadow prices of the state, on objectives whose slopes are known."""

import numpy as np
import pytest

import meanopt as mo
from meanopt._mean.beam.state_prices import StatePrices
from meanopt.problems import FlowShop
from tests.helpers.beam import NO_HALT, model_and_root, processing_times, sweep_once


def learnt_from_one_order(problem):
    """State prices for every depth, with the slopes of one random order."""
    orders = [np.random.default_rng(seed).permutation(problem.n) for seed in range(3)]
    state_prices = StatePrices(*model_and_root(problem), np.arange(problem.n), orders)
    state_prices.learn(orders[0], 1, NO_HALT)
    return state_prices


def test_a_makespan_that_is_paid_step_by_step_is_priced_as_if_paid_at_the_end():
    """Full shrinkage gives each of four machines a quarter, and the last machine's clock is already paid for."""
    prices = learnt_from_one_order(FlowShop(processing_times(30))).shadow_prices(0, shrinkage=1)
    assert prices[-1] == pytest.approx([0.25, 0.25, 0.25, -0.75])


def clock_and_counter(state, prev, job, duration):
    state.clock += duration[job]
    state.balance += 1 if job % 2 else -1
    return state.clock + 40 * abs(state.balance)


def test_only_floats_are_priced_and_a_clock_costs_the_jobs_that_are_left():
    n = 7
    durations = processing_times(n)[:, 0]
    problem = mo.Problem(mo.Stepwise(clock_and_counter, n, {"balance": -1, "clock": 0.0}, (durations,)))
    jobs_left = np.arange(n - 1, -1, -1)
    assert learnt_from_one_order(problem).shadow_prices(0, shrinkage=0) == pytest.approx(jobs_left[:, None])
    assert problem.cost(sweep_once(problem, 200)) == mo.solve(problem, method="exact").cost
