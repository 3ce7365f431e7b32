"""The paper's rule, splitting and windows, against their definitions and the paper's own instances."""

import itertools

import numpy as np
import pytest

import meanopt as mo
from meanopt._mean.passes import no_passes
from meanopt._mean.routes import ArcRouter
from meanopt.problems import TSP, OpenPath, read
from tests.helpers.oracle import by_definition, random_matrix, random_points


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("first", "last"), [(0, 0), (2, 5), (3, None), (None, 1), (None, None)])
@pytest.mark.parametrize("dtype", [np.int64, np.float64])
def test_the_rule_takes_the_item_whose_completions_have_the_least_mean(seed, first, last, dtype):
    matrix = random_matrix(7, seed, -2, 4)  # Few values, so that there are ties.
    problem = OpenPath(matrix.astype(dtype), start=first, end=last)
    route = [item for item in by_definition(matrix, first, last, problem.items) if item is not None]
    assert mo.solve(problem, method="mean").order == route[:7]


def test_psi_is_the_papers_formula():
    a = random_matrix(8)
    np.fill_diagonal(a, 0)
    free = [1, 2, 4, 6]
    psi = OpenPath(a, start=3, end=7, items=[*free, 5]).psi([3, 5])
    assert psi == {k: a[5, k] - (a[k, 7] + a[free, k].sum()) / 3 for k in free}


def rebuilt(matrix, route, segments, wrap):
    """The route once each (first slot, number of arcs) is rebuilt by the rule, where that shortens it."""

    def length(path):
        return sum(matrix[step] for step in itertools.pairwise(path))

    for first, arcs in segments:
        slots = [k % len(route) for k in range(first, first + arcs + 1) if wrap or k < len(route)]
        old = [route[k] for k in slots]
        new = mo.solve(OpenPath(matrix, start=old[0], end=old[-1], items=old[1:-1]), method="mean").order
        if length(new) < length(old):
            for slot, item in zip(slots, new, strict=True):
                route[slot] = item
    return route


@pytest.mark.parametrize("seed", range(3))
def test_splitting_and_windows_follow_their_definitions(seed):
    matrix, m = random_matrix(24, seed), 22
    path = OpenPath(matrix, start=0, end=1)
    general = mo.Problem(mo.Adjacent(matrix, np.ones(23)), start=0, end=1)
    plain = mo.solve(path, method="mean").order
    lengths = [(m + 1) // parts for parts in range(2, m // 2 + 1)]
    split = rebuilt(matrix, [*plain], [(k, w) for w in lengths for k in range(0, m + 1, w)], False)
    window = rebuilt(matrix, [*plain], [(2 * i, 7) for i in range(m // 2)] * 2, False)
    for problem in (path, general):
        assert mo.solve(problem, method="split").order == split
        assert mo.solve(problem, method=mo.Windows(length=7, step=2, passes=2)).order == window
    cycle = TSP(matrix, start=0)
    wrapped = rebuilt(matrix, mo.solve(cycle, method="mean").order, [(i, 5) for i in range(23)], True)
    assert mo.solve(cycle, method="window").order == wrapped[wrapped.index(0) :] + wrapped[: wrapped.index(0)]


@pytest.mark.parametrize("workers", [1, 3])
def test_a_free_cycle_takes_the_best_of_all_starts(workers):
    matrix = random_matrix(40)
    costs = [mo.solve(TSP(matrix, start=start), method="mean").cost for start in range(40)]
    assert mo.solve(TSP(matrix), method="mean", workers=workers).cost == min(costs) <= TSP(matrix).mean()
    assert mo.solve(TSP(matrix), method="mean", starts=[4, 9], workers=workers).cost == min(
        costs[4], costs[9]
    )
    few = [mo.solve(TSP(matrix), method="mean", starts=count).cost for count in (1, 5, 40, 99)]
    assert few == sorted(few, reverse=True)
    assert few[0] in costs


def test_points_a_matrix_and_a_subset_give_the_same_route():
    problem = TSP.from_points(1000 * random_points(600), "EUC_2D", start=7)
    matrix = problem.objective.matrix
    padded = TSP(np.pad(matrix, (0, 1)), start=7, items=range(600))
    orders = [mo.solve(p, method="mean").order for p in (problem, TSP(matrix, start=7), padded)]
    assert orders[0] == orders[1] == orders[2]


@pytest.mark.parametrize(
    ("name", "lengths"),
    [
        ("tsp/dantzig42.tsp", [714, 709, 712, 712, 699]),
        ("tsp/hk48.tsp", [12034, 11922, 11829, 11829, 11461]),
        ("paper/kn57_dist.txt", [13499, 13217, 13250, 13250, 12955]),
    ],
)
def test_the_papers_instances_get_the_documented_lengths(data, name, lengths):
    methods = ["mean", "split", "window", mo.Windows(passes=2), "auto"]
    assert [mo.solve(read(data / name), method=method).cost for method in methods] == lengths


def test_the_rule_chooses_a_start_on_a_free_cycle():
    problem = TSP(np.arange(36).reshape(6, 6) % 7)
    _, order = ArcRouter(problem._model, np.zeros(1, np.int64)).route(None, no_passes(), False)
    assert sorted(order) == list(range(6))
