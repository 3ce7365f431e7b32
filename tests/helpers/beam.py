"""Problems and shortcuts that the tests of the beam share."""

import math

import numpy as np

import meanopt as mo
from meanopt._mean.beam.beam_model import BeamModel
from meanopt._mean.beam.pricing import Pricing, PricingParameters
from meanopt._mean.beam.sweep import SweepOptions, sweep
from tests.helpers.oracle import random_matrix

MACHINES = 4
NO_HALT = np.zeros(1, np.int64)


def flow_time_step(state, prev, job, times, deadline):
    end = 0.0
    for machine in range(len(state)):
        state[machine] = end = max(end, state[machine]) + times[job, machine]
    return end, end - deadline[job]


def processing_times(n):
    return np.random.default_rng(n).integers(1, 100, (n, MACHINES))


def flow_shop(n, deadline=None):
    """The total flow time of n jobs in a flow shop, whose deadlines by default never bind."""
    return mo.Stepwise(flow_time_step, n, np.zeros(MACHINES), (processing_times(n), deadline or [10**9] * n))


def fragile_step(state, prev, item, table, trap):
    """Its state is an index, a divisor, a loop's counter and an infinity, which a perturbation could all upset."""
    if prev == trap and item == 0:
        return math.nan
    cost = table[int(state[0]), item] / (1 + state[1])
    while state[2] % 3:
        state[2] += 1
    state[0], state[1], state[2] = item, item % 2, state[2] + item
    state[3] = min(state[3], item) if item % 5 == 0 else state[3]
    return cost


def fragile_problem(trap):
    """Twelve items with a fragile step, which also fails where item 0 follows the item `trap`."""
    return mo.Problem(mo.Stepwise(fragile_step, 12, [0, 0, 0, np.inf], (random_matrix(12), trap)))


def model_and_root(problem):
    """The problem as the beam sees it, and the partial order in which no free item is placed."""
    model = problem._model
    return BeamModel(model), model.partial(np.empty(0, np.int64))


def first_prices(model, partial, **parameters):
    """The prices that are fitted to random orders alone."""
    return Pricing(model, partial, np.random.default_rng(0), NO_HALT).prices(PricingParameters(**parameters))


def sweep_once(problem, width, expansion_period=1, partial=None, halt=NO_HALT):
    """The order from one sweep at the first prices."""
    model, root = model_and_root(problem)
    partial = partial or root
    options = SweepOptions(width, expansion_period, np.ones(problem.n, bool))
    return sweep(model, first_prices(model, partial), partial, options, halt)
