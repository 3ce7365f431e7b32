"""The whole tour engine, against the exact method and against known optima."""

import itertools

import numpy as np
import pytest

import meanopt as mo
from meanopt.problems import TSP, OpenPath
from tests.helpers.oracle import random_matrix, random_points
from tests.helpers.tours import ENDS, arc_terms, with_and_without_matrix


@pytest.mark.parametrize("ends", ENDS, ids=str)
@with_and_without_matrix
def test_the_search_finds_the_optimum_and_its_bound_holds(ends, max_points, monkeypatch):
    monkeypatch.setattr("meanopt._search.tour.encoding.MAX_POINTS_IN_MATRIX", max_points)
    for term in arc_terms(seed=max_points):
        problem = mo.Problem(term, **ends)
        exact, result = mo.solve(problem, method="exact"), mo.solve(problem)
        assert result.feasible == exact.feasible
        if exact.feasible:
            assert result.cost == pytest.approx(exact.cost)
            assert result.bound <= exact.cost + 1e-9


def test_the_exact_method_agrees_on_twenty_items():
    problem = TSP(random_matrix(20))
    assert mo.solve(problem, method="exact").cost == mo.solve(problem).cost


@pytest.mark.parametrize("options", [{}, {"iterations": 3000}, {"iterations": 600, "workers": 2}])
def test_a_shuffled_grid_is_solved(options):
    """The best tour of a 36 by 36 grid has only edges of length 1."""
    grid = np.random.default_rng(0).permutation(list(itertools.product(range(36), repeat=2)))
    assert 1296 <= mo.solve(TSP.from_points(grid), **options).cost <= 1296 * 1.003
    assert 1295 <= mo.solve(OpenPath.from_points(grid, start=5), **options).cost <= 1296 * 1.003


def test_many_points_need_no_matrix():
    """Wherever a time limit cuts the search short, the result is sound. Only counted work must be good."""
    problem = TSP.from_points(random_points(20_000))
    for options in ({"time_limit": 0}, {"time_limit": 0.1}, {"iterations": 200}):
        result = mo.solve(problem, **options)
        assert result.cost == problem.cost(result.order)
    assert result.cost < 0.76 * 20_000**0.5  # The optimum is near 0.718 times the root.
    assert "matrix" not in vars(problem.objective)
