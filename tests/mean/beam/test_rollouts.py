"""The compiled measurements that prices are fitted to, against the same steps in Python."""

import itertools

import numpy as np
import pytest

import meanopt as mo
from meanopt._evaluation.batches import COST, STATE
from meanopt._jit.simd import BATCH_SIZE
from meanopt._mean.beam.rollouts import perturbed_totals, priced_steps
from tests.helpers.beam import (
    MACHINES,
    NO_HALT,
    first_prices,
    flow_shop,
    flow_time_step,
    fragile_problem,
    model_and_root,
    processing_times,
)

JOBS = 12


def python_rollout(state, jobs):
    """The cost of these jobs from a state of the flow shop, and the state after them."""
    state = np.array(state, float)
    cost = sum(flow_time_step(state, -1, job, processing_times(JOBS), [0] * JOBS)[0] for job in jobs)
    return cost, state


def test_perturbed_totals_match_python():
    model, _ = model_and_root(mo.Problem(flow_shop(JOBS)))
    rng = np.random.default_rng(0)
    order, slots = rng.permutation(JOBS), np.array([1, 5, JOBS])
    perturbations = rng.integers(-40, 40, (BATCH_SIZE + 9, MACHINES)).astype(float)
    totals = perturbed_totals(model, order, slots, model.float_rows, perturbations, NO_HALT)
    for k, slot in enumerate(slots):
        prefix_cost, state = python_rollout(np.zeros(MACHINES), order[:slot])
        expected = [prefix_cost + python_rollout(state + change, order[slot:])[0] for change in perturbations]
        assert totals[COST, k].tolist() == expected


def test_priced_steps_match_python():
    model, root = model_and_root(mo.Problem(flow_shop(JOBS)))
    prices = first_prices(model, root)
    band_count = len(prices.state)
    references = np.zeros((band_count, model.row_count, BATCH_SIZE))
    references[:, STATE:] = np.random.default_rng(0).integers(0, 300, (band_count, MACHINES, BATCH_SIZE))
    table = priced_steps(model, prices, references.reshape(band_count, -1), root.free, NO_HALT)
    for band, job, column in itertools.product(range(band_count), range(JOBS), (0, 9, BATCH_SIZE - 1)):
        cost, state = python_rollout(references[band, STATE:, column], [job])
        assert table[band, job, column] == pytest.approx(cost + prices.state[band] @ state)


@pytest.mark.filterwarnings("error")
def test_a_perturbation_that_breaks_the_step_gives_nan_and_never_fails_a_solve():
    problem = fragile_problem(trap=99)
    model, _ = model_and_root(problem)
    index_changes = np.array([[50.0], [0.0], [50.0], [0.0]])
    totals = perturbed_totals(
        model, np.arange(12), np.array([3]), model.float_rows[:1], index_changes, NO_HALT
    )
    assert np.isnan(totals[COST, 0]).tolist() == [True, False, True, False]
    result = mo.solve(problem, method=mo.Beam(width=64))
    assert result.cost < result.mean / 2
