"""The tour engine against the exact method, and its kernels against plain code."""

import itertools

import numba
import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

import meanopt as mo
from meanopt._search.run.run import Run
from meanopt._search.tour import ring as rings
from meanopt._search.tour import trees
from meanopt._search.tour.candidates import Planner
from meanopt._search.tour.costs import Encoding
from meanopt._search.tour.evolution import Evolution
from meanopt._search.tour.workshop import Workshop
from meanopt.problems import TSP, OpenPath
from tests.helpers.oracle import random_matrix, random_points
from tests.helpers.tours import ENDS, terms


@pytest.mark.parametrize("ends", ENDS, ids=str)
@pytest.mark.parametrize("table", [700, 0], ids=["table", "on demand"])
def test_the_search_finds_the_optimum_and_its_bound_holds(ends, table, monkeypatch):
    monkeypatch.setattr("meanopt._search.tour.costs.TABLE_UP_TO", table)
    for term in terms(table):
        problem = mo.Problem(term, **ends)
        exact, result = mo.solve(problem, method="exact"), mo.solve(problem)
        assert result.feasible == exact.feasible
        if exact.feasible:
            assert result.cost == pytest.approx(exact.cost)
            assert result.bound <= exact.cost + 1e-9


def test_exact_reaches_twenty_items():
    problem = TSP(random_matrix(20))
    assert mo.solve(problem, method="exact").cost == mo.solve(problem).cost


@pytest.mark.parametrize("options", [{}, {"iterations": 3000}, {"iterations": 600, "workers": 2}])
def test_a_shuffled_grid_is_solved(options):
    grid = np.random.default_rng(0).permutation(list(itertools.product(range(36), repeat=2)))
    assert 1296 <= mo.solve(TSP.from_points(grid), **options).cost <= 1296 * 1.003
    assert 1295 <= mo.solve(OpenPath.from_points(grid, start=5), **options).cost <= 1296 * 1.003


def test_many_points_need_no_matrix():
    problem = TSP.from_points(random_points(20_000))
    for options in ({"time_limit": 0}, {"time_limit": 0.1}, {"iterations": 200}):
        result = mo.solve(problem, **options)
        assert result.cost == problem.cost(result.order)
    assert result.cost < 0.76 * 20_000**0.5  # The optimum is near 0.718 times the root.
    assert "matrix" not in vars(problem.objective)


@numba.njit
def flip(ring, a, b, c, d):
    rings.exchange(ring, a, b, c, d)


@pytest.mark.parametrize("n", [5, 49, 700])
def test_the_ring_reverses_like_a_list(n):
    rng, ring, stored = np.random.default_rng(n), rings.new_ring(n), np.empty(n, np.int64)
    tour = rng.permutation(n).tolist()
    rings.load(ring, np.array(tour))
    for _ in range(400):
        i, j = sorted(rng.choice(n, 2, replace=False))
        flip(ring, tour[i], tour[i + 1], tour[j], tour[(j + 1) % n])
        tour[i + 1 : j + 1] = tour[j:i:-1]
        rings.store(ring, stored)
        turned = np.roll(stored, -stored.tolist().index(tour[0])).tolist()
        assert tour in (turned, turned[:1] + turned[:0:-1])


@pytest.fixture
def planner():
    run = Run(TSP.from_points(1000 * random_points(60), "EUC_2D")._model, None, None, 0, 2, None)
    with run.active():
        yield Planner(run, Encoding(run, np.arange(60)))


def test_one_trees_and_alphas_agree_with_scipy(planner):
    planner._add([(np.arange(60)[:, None], np.arange(60))])
    tree, code = planner.tree, planner.code
    tree.prices[:] = np.random.default_rng(0).integers(1, 50_000, 60)
    weights = np.triu(code.costs.table + tree.prices + tree.prices[:, None], 1).astype(float)
    spanning = minimum_spanning_tree(weights[:-1, :-1]).sum()
    expected = spanning + np.sort(weights[:-1, -1])[:2].sum() - 2 * tree.prices.sum()
    assert trees.dense_tree(code.costs, tree, planner.run.halt)
    assert trees.measure(tree, code.pinned, planner.scratch[0]) == expected
    alphas = dict(zip(planner.keys.tolist(), planner._alphas(tree).tolist(), strict=True))
    assert trees.measure(tree, code.pinned, planner.scratch[0]) == expected
    for a, b in itertools.combinations(range(0, 59, 6), 2):
        forced = weights[:-1, :-1].copy()
        forced[a, b] = 1
        assert alphas[60 * a + b] == minimum_spanning_tree(forced).sum() - 1 + weights[a, b] - spanning


def test_children_are_tours_whose_lengths_and_edge_counts_are_kept_right(planner):
    shop = Workshop(planner.run, planner.code, planner.plan(np.arange(60))[0])
    evolution = Evolution(shop, 6)
    population, rng = evolution.population, np.random.default_rng(0)
    shop.fresh = lambda *_: (tour := np.argsort(rng.random(60)), shop.code.length(tour))
    evolution._tally(evolution._fill(shop.works[0], evolution.members, 0), 1)
    before = population.lengths.sum()
    for generation in range(20):
        evolution._generation(bold=generation % 2 == 1)
        assert (np.sort(population.orders) == np.arange(60)).all()
        assert population.lengths.tolist() == [shop.code.length(tour) for tour in population.orders]
        assert population.edges[:, :, 1].sum() == 6 * 60
    assert population.lengths.sum() < 0.8 * before


@pytest.mark.parametrize("symmetric", [False, True])
def test_huge_stand_ins_do_as_well_as_inf(symmetric):
    small, kind = np.random.default_rng(0).random((2, 200, 200))
    if symmetric:
        small, kind = (np.triu(side) + np.triu(side).T for side in (small, kind))

    def solved(stand_in, unit=1.0):
        matrix = np.where(kind < 0.4, stand_in, np.where(kind < 0.5, np.inf, small))
        result = mo.solve(TSP(unit * matrix), iterations=300)
        assert result.bound is None or result.bound <= result.cost
        return result.cost / unit

    expected = pytest.approx(solved(np.inf), rel=0.02)
    for stand_in in (1e12, 1e100, 1e12 * (1 + small), np.where(kind < 0.2, 1e9, 1e18)):
        assert solved(stand_in) == expected
    assert solved(1e12, unit=1e-30) == expected
    kind[0] = kind[:, 0] = 0  # Item 0 can be reached and left only by stand-ins.
    assert solved(1e12) - 2e12 < 1.02 * expected.expected


@pytest.mark.parametrize("stand_in", [1e15, -1e15])
def test_a_bound_holds_beside_stand_ins(stand_in):
    for seed in range(3):
        small, kind = np.random.default_rng(seed).random((2, 17, 17))
        problem = TSP(np.where(kind < 0.1, stand_in, np.where(kind > 0.8, np.inf, small)))
        exact, result = mo.solve(problem, method="exact"), mo.solve(problem)
        assert result.cost == pytest.approx(exact.cost)
        assert result.bound is None or result.bound <= exact.cost + 1e-9


def test_candidates_survive_a_default_integer_of_32_bits():
    n = 50_000
    run = Run(TSP.from_points(random_points(n))._model, None, None, 0, 1, None)
    with run.active():
        planner = Planner(run, Encoding(run, np.arange(n)))
        planner._add([(np.array([n - 1], np.int32), np.array([n - 2], np.int32))])
    assert planner.keys.tolist() == [(n - 2) * n + n - 1, (n - 1) * n + n - 2]
