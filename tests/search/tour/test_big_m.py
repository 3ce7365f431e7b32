"""Tours whose costs have huge stand-ins for "never", which must not blur the ordinary costs."""

import numpy as np
import pytest

import meanopt as mo
from meanopt.problems import TSP


@pytest.mark.parametrize("symmetric", [False, True])
def test_big_m_costs_do_as_well_as_inf(symmetric):
    ordinary, draw = np.random.default_rng(0).random((2, 200, 200))
    if symmetric:
        ordinary, draw = (np.triu(matrix) + np.triu(matrix).T for matrix in (ordinary, draw))

    def cost_with(big_m, unit=1.0):
        matrix = np.where(draw < 0.4, big_m, np.where(draw < 0.5, np.inf, ordinary))
        result = mo.solve(TSP(unit * matrix), iterations=300)
        assert result.bound is None or result.bound <= result.cost
        return result.cost / unit

    expected = cost_with(np.inf)
    for big_m in (1e12, 1e100, 1e12 * (1 + ordinary), np.where(draw < 0.2, 1e9, 1e18)):
        assert cost_with(big_m) == pytest.approx(expected, rel=0.02)
    assert cost_with(1e12, unit=1e-30) == pytest.approx(expected, rel=0.02)
    draw[0] = draw[:, 0] = 0  # Item 0 can now be reached and left only at big-M costs.
    assert cost_with(1e12) - 2e12 < 1.02 * expected


@pytest.mark.parametrize("big_m", [1e15, -1e15])
def test_a_bound_holds_beside_big_m_costs(big_m):
    for seed in range(3):
        ordinary, draw = np.random.default_rng(seed).random((2, 17, 17))
        problem = TSP(np.where(draw < 0.1, big_m, np.where(draw > 0.8, np.inf, ordinary)))
        exact, result = mo.solve(problem, method="exact"), mo.solve(problem)
        assert result.cost == pytest.approx(exact.cost)
        assert result.bound is None or result.bound <= exact.cost + 1e-9
