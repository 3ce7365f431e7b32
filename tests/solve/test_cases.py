"""Edge cases and bad input that users of other solvers have met, under every method."""

import numpy as np
import pandas as pd
import pytest

import meanopt as mo
from meanopt.problems import TSP, OpenPath
from tests.helpers.oracle import METHODS, line, random_matrix, random_points

INF = np.inf


@pytest.fixture(params=METHODS)
def solve(request):
    """`mo.solve` with each method in turn."""
    return lambda problem, **options: mo.solve(problem, method=request.param, **options)


def test_a_path_keeps_fixed_ends_and_chooses_free_ones(solve):
    result = solve(OpenPath(line([0, 1, 2, 3]), start=1, end=2))
    assert (result.order, result.cost) == ([1, 0, 3, 2], 5)
    result = solve(OpenPath(line([1, 0, 2, 3])))
    assert result.cost == 3
    assert 0 in result.order[1:-1]


def test_distances_below_one_are_not_rounded(solve):
    assert solve(TSP.from_points([(0, 0), (0.1, 0.1), (0, 0.1), (0.1, 0)])).cost == pytest.approx(0.4)


@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1e9, 1e100])
def test_scaling_the_costs_scales_the_result(scale):
    matrix = random_matrix(40)
    assert mo.solve(TSP(matrix * scale)).cost == pytest.approx(
        scale * mo.solve(TSP(matrix)).cost, rel=1e-9, abs=0
    )
    plain, scaled = (mo.solve(mo.Problem(mo.Before(matrix[:20, :20] * s))).cost for s in (1, scale))
    assert scaled == pytest.approx(scale * plain, rel=1e-9, abs=0)


@pytest.mark.parametrize("huge", [1e9, 1e30])
def test_a_huge_stand_in_for_never_does_not_blur_the_rest(huge):
    matrix, never = random_matrix(30) / 7, np.random.default_rng(1).random((30, 30)) < 0.15
    best = mo.solve(TSP(np.where(never, INF, matrix))).cost
    assert mo.solve(TSP(np.where(never, huge, matrix))).cost == pytest.approx(best)
    weighted = mo.Problem(
        mo.Adjacent(np.where(never, min(huge, 1e12), matrix), np.ones(30)), cycle=True, start=0
    )
    assert mo.solve(weighted).cost <= 1.25 * best  # As with inf. A blurred search ends at twice the best.


@pytest.mark.parametrize(("dtype", "arc"), [(np.int32, 2 * 10**9), (np.uint8, 255), (np.int64, 2**62)])
def test_integers_never_wrap(solve, dtype, arc):
    cost = solve(TSP(np.full((3, 3), arc, dtype))).cost
    assert cost == 3 * arc
    assert type(cost) is int


def test_exact_tells_huge_integers_apart():
    matrix = random_matrix(8)
    assert mo.solve(TSP(matrix + 2**58)).cost == mo.solve(TSP(matrix)).cost + 8 * 2**58


def test_forbidden_steps_are_avoided_or_reported_as_infeasible(solve):
    ring = np.where(np.isin(line(range(4)), (1, 3)), 1, INF)
    assert solve(TSP(ring)).cost == 4
    star = np.full((4, 4), INF)
    star[0] = star[:, 0] = 1
    result = solve(TSP(star))
    assert (result.feasible, result.optimal, result.cost) == (False, False, INF)


def test_a_large_star_is_proved_infeasible():
    """Every allowed step touches item 0, which a tour visits only once."""
    star = np.full((50, 50), INF)
    star[0] = star[:, 0] = 1
    assert mo.solve(TSP(star), iterations=10_000).stopped == "infeasible"


@pytest.mark.parametrize(("n", "cycle", "path"), [(1, 0, 0), (2, 2, 1), (3, 4, 2)])
def test_one_two_and_three_items_are_solved(solve, n, cycle, path):
    assert (solve(TSP(line(range(n)))).cost, solve(OpenPath(line(range(n)))).cost) == (cycle, path)
    assert solve(mo.Problem(mo.Function(lambda order: order[0], n))).cost == 0
    assert solve(OpenPath(line(range(n)), start=0, end=n - 1)).cost == path


@pytest.mark.parametrize("n", [8, 18])
def test_duplicates_zeros_and_negative_costs(solve, n):
    for problem in (TSP.from_points(np.zeros((n, 2))), TSP(random_matrix(n, low=-50, high=1))):
        result = solve(problem)
        assert sorted(result.order) == list(range(n))
        assert result.cost == problem.cost(result.order) <= 0


def test_no_triangle_inequality_and_no_symmetry(solve):
    assert solve(TSP([[0, 1, 3], [1, 0, 1], [3, 1, 0]])).cost == 5
    result = solve(TSP([[0, 1, 9], [9, 0, 1], [1, 9, 0]]))
    assert (result.order, result.cost) == ([0, 1, 2], 3)


def test_inputs_are_copied_and_never_modified(solve):
    matrix = random_matrix(6)
    locked = matrix.copy()
    locked.flags.writeable = False
    frame = pd.DataFrame(matrix, list("abcdef"), list("abcdef"))[list("fedcba")]
    problems = [TSP(source) for source in (matrix.tolist(), matrix.T.copy().T, locked, frame, matrix)]
    assert (matrix == random_matrix(6)).all()
    matrix[:] = 0
    results = [solve(problem) for problem in problems]
    assert {result.cost for result in results} == {results[0].cost} != {0}
    assert results[3].labels == ["abcdef"[item] for item in results[3].order]


@pytest.mark.parametrize("filler", [np.nan, INF])
def test_the_diagonal_is_ignored(solve, filler):
    assert solve(TSP(np.where(np.eye(3), filler, 1))).cost == 3


def test_a_precedence_overrules_the_shortest_path(solve):
    result = solve(OpenPath(line([0, 1, 2]), start=0, precedences=[(2, 1)]))
    assert (result.order, result.cost) == ([0, 2, 1], 3)


def test_a_valid_initial_order_is_never_made_worse(solve):
    problem = TSP(random_matrix(13))
    best = mo.solve(problem)
    assert (
        solve(problem, initial=best.order).cost
        == solve(problem, initial=best.order, time_limit=0).cost
        == best.cost
    )


def test_a_cycle_is_reported_one_way(solve):
    order = solve(TSP.from_points(random_points(12), items=range(2, 12))).order
    assert order[0] == 2
    assert order[1] < order[-1]


def test_metrics_cross_the_date_line_round_half_up_and_take_three_axes():
    assert TSP.from_points([(0, 179), (0, -179)], "great-circle").cost([0, 1]) == pytest.approx(
        2 * 222.39, abs=0.01
    )
    assert OpenPath.from_points([(0, 0), (2.5, 0)], "EUC_2D").cost([0, 1]) == 3
    assert OpenPath.from_points([(0, 0, 0), (1, 2, 2)], "manhattan").cost([0, 1]) == 5


def test_the_library_is_silent(solve, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solve(TSP(random_matrix(17)))
    assert tuple(capfd.readouterr()) == ("", "")
    assert not list(tmp_path.iterdir())


def test_labels_stand_for_items():
    problem = OpenPath(
        line([0, 5, 1, 3]), start="a", end=1, labels="a b c d".split(), precedences=[("d", "c")]
    )
    assert mo.solve(problem, initial="a c d b".split()).labels == list("adcb")
    assert OpenPath(line([0, 5, 1]), labels=[1, 2, 3]).cost([3, 1, 2]) == 6


def test_problems_are_immutable():
    problem = TSP(line(range(3)))
    for target, name in ((problem, "start"), (problem.objective, "matrix")):
        with pytest.raises(AttributeError):
            setattr(target, name, 1)
    with pytest.raises(ValueError, match="read-only"):
        problem.objective.matrix[0, 1] = 9


FOUR_ITEMS = line(range(4))
BAD_INPUTS = [
    (lambda: TSP(line(range(3)), start=10), "start is 10.*0 to 2"),
    (lambda: TSP([]), "at least one item"),
    (lambda: TSP([[0, np.nan], [1, 0]]), "NaN at row 0, column 1"),
    (lambda: TSP([[0, -INF], [1, 0]]), "-inf at row 0, column 1"),
    (lambda: TSP([[0, "x"], [1, 0]]), "'x' at row 0, column 1"),
    (lambda: TSP([[0, 1], [1]]), "differ in length"),
    (lambda: TSP(random_points(5)), "5 x 2.*from_points"),
    (lambda: TSP(FOUR_ITEMS, labels="ab"), "labels is 'ab'"),
    (lambda: TSP(FOUR_ITEMS, labels=[*"abca"]), "share the label 'a'"),
    (lambda: TSP(FOUR_ITEMS, items=[1, 1]), "repeats item 1"),
    (lambda: TSP(pd.DataFrame(FOUR_ITEMS, [*"abcd"], [*"abcx"])), "row 'd' but no such column"),
    (lambda: TSP.from_points([(500, 0)], "great-circle"), "latitude 500"),
    (lambda: TSP.from_points([(0, 0)], "taxi"), "'taxi' is unknown"),
    (lambda: OpenPath(FOUR_ITEMS, precedences=[(0, 1), (1, 2), (2, 0)]), r"circle: \d -> \d -> \d -> \d"),
    (lambda: OpenPath(FOUR_ITEMS, start=0, precedences=[(1, 0)]), "before the start"),
    (lambda: OpenPath(FOUR_ITEMS, items=[0, 1], precedences=[(1, 3)]), "not among"),
    (lambda: OpenPath(FOUR_ITEMS, start=1).mean([2]), "must begin with 1"),
    (lambda: OpenPath(FOUR_ITEMS, end=1).cost([0, 1, 2, 3]), "must come last"),
    (lambda: OpenPath(FOUR_ITEMS, start=1).with_ends(2), "fixes it"),
    (lambda: mo.Problem(FOUR_ITEMS), "wrap it in a term"),
    (lambda: mo.Problem(mo.Adjacent(FOUR_ITEMS), cycle=True, start=0, end=1), "ends at its start"),
    (lambda: mo.Problem(mo.Adjacent(FOUR_ITEMS, [1, 2])), "2 weights for 3 steps"),
    (lambda: mo.Problem(mo.Position(FOUR_ITEMS[:, :2])), "2 columns for 4 slots"),
    (lambda: mo.Adjacent(FOUR_ITEMS) + mo.Before(line(range(3))), "3 and 4 items"),
    (lambda: mo.Adjacent(FOUR_ITEMS, together=[(0, 1), (0, 2), (0, 3)]), "over two neighbours"),
    (lambda: np.nan * mo.Adjacent(FOUR_ITEMS), "scaled by nan"),
    (lambda: mo.Windows(step=0), "step of Windows is 0"),
    (lambda: mo.solve(TSP(FOUR_ITEMS), initial=[0, 2, 1]), "missing item 3"),
    (lambda: mo.solve(TSP(FOUR_ITEMS), initial=[0, 2, 2, 1]), "repeats item 2"),
    (lambda: mo.solve(TSP(FOUR_ITEMS), method="best"), "'best' is unknown"),
    (lambda: mo.solve(TSP(FOUR_ITEMS), method="mean", iterations=5), "cannot use iterations"),
    (lambda: mo.solve(TSP(FOUR_ITEMS), method="exact", starts=2), "cannot use starts"),
    (lambda: mo.solve(TSP(FOUR_ITEMS, start=0), starts="all"), "needs a free start"),
    (lambda: mo.solve(TSP(FOUR_ITEMS), time_limit=-1), "time_limit is -1"),
    (lambda: mo.solve(TSP(FOUR_ITEMS), workers=0), "workers is 0"),
    (lambda: mo.solve(TSP(random_matrix(40)), method="exact"), "up to 22 free items.*39"),
]


@pytest.mark.parametrize(("action", "message"), BAD_INPUTS, ids=[message for _, message in BAD_INPUTS])
def test_bad_input_names_its_cause(action, message):
    with pytest.raises(mo.InputError, match=message):
        action()


def test_pairs_that_are_apart_leave_a_terms_mean_finite():
    matrix = random_matrix(5).astype(float)
    mean = mo.Problem(mo.Adjacent(matrix)).mean()
    assert mo.Adjacent(matrix, together=[(1, 2)]).mean([], np.arange(5), [], False) == pytest.approx(mean)
    matrix[3, 4] = INF
    assert mo.Adjacent(matrix, together=[(1, 2)]).mean([], np.arange(5), [], False) == INF
