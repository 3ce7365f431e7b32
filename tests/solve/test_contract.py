"""One contract, for every term and sum of terms under every choice of ends."""

import itertools
import math

import numpy as np
import pytest

import meanopt as mo
from tests.helpers.oracle import every_order, least, steps

N = 6
RNG = np.random.default_rng(5)
A, B, C = RNG.integers(-20, 60, (3, N, N))
W, XY = RNG.integers(-2, 6, N), RNG.random((N, 2))
HOLES = np.where(RNG.random((N, N)) < 0.2, np.inf, A)


def adjacent(matrix, weights=(1,) * N):
    return lambda order, cycle: sum(
        w * matrix[step] for w, step in zip(weights, steps(order, cycle), strict=False)
    )


def position(matrix):
    return lambda order, cycle: sum(matrix[item, slot] for slot, item in enumerate(order))


def before(matrix):
    return lambda order, cycle: sum(matrix[pair] for pair in itertools.combinations(order, 2))


def pairwise(order, cycle):
    return sum(A[i, j] * B[p, q] for p, i in enumerate(order) for q, j in enumerate(order))


def step(state, prev, item, matrix):
    state[0] += matrix[prev, item]
    return abs(state[0]) - 30


def finish(state, matrix):
    return 2 * state[0]


def stepwise(order, cycle):
    totals = list(itertools.accumulate(A[pair] for pair in [(-1, order[0]), *steps(order, cycle)]))
    return sum(abs(total) - 30 for total in totals) + 2 * totals[-1]


def rough(order, cycle=None):
    return max(A[item, slot] * (slot + 1) for slot, item in enumerate(order))


class Own(mo.Term):
    n = N

    def cost(self, order, cycle):
        return int(W[order] @ np.arange(len(order)))

    def mean(self, prefix, free, suffix, cycle):
        values = np.concatenate([W[prefix], np.full(len(free), W[free].sum() / max(len(free), 1)), W[suffix]])
        return values @ np.arange(len(values))


def own(order, cycle):
    return sum(W[item] * slot for slot, item in enumerate(order))


ENDS_ONLY = np.where(np.isin(np.arange(N), (0, N - 1)), B, 0)
STEPWISE = mo.Stepwise(step, N, [0.0], (A,), finish)
TERMS = {
    "adjacent": (mo.Adjacent(A), adjacent(A)),
    "floats": (mo.Adjacent(A / 7), adjacent(A / 7)),
    "points": (mo.Adjacent.from_points(XY), adjacent(np.linalg.norm(XY[:, None] - XY, axis=2))),
    "weighted": (mo.Adjacent(A, W), adjacent(A, W)),
    "linear weights": (mo.Adjacent(A, range(N, 0, -1)), adjacent(A, range(N, 0, -1))),
    "two tours": (mo.Adjacent(A) - 2 * mo.Adjacent(B), adjacent(A - 2 * B)),
    "position": (mo.Position(A), position(A)),
    "before": (mo.Before(A), before(A)),
    "pairwise": (mo.Pairwise(A, B), pairwise),
    "stepwise": (STEPWISE, stepwise),
    "function": (mo.Function(rough, N), rough),
    "own": (Own(), own),
    "end costs": (
        mo.Adjacent(A) + mo.Position(ENDS_ONLY),
        lambda *a: adjacent(A)(*a) + position(ENDS_ONLY)(*a),
    ),
    "closed sum": (
        mo.Adjacent(A) + 0.5 * mo.Position(B) - mo.Before(C),
        lambda *a: adjacent(A)(*a) + 0.5 * position(B)(*a) - before(C)(*a),
    ),
    "mixed sum": (
        sum([mo.Pairwise(A, B) / 50, -1 * STEPWISE, Own(), mo.Function(rough, N)]),
        lambda *a: pairwise(*a) / 50 - stepwise(*a) + own(*a) + rough(*a),
    ),
}
ENDS = {
    "free cycle": {"cycle": True},
    "cycle": {"start": 2, "end": 2},
    "free path": {},
    "start": {"start": 3},
    "end": {"end": 1},
    "both": {"start": 4, "end": 0},
    "subset": {"start": 5, "end": 1, "items": [0, 2, 4]},
    "subset cycle": {"cycle": True, "items": [1, 2, 4, 5]},
}
all_ends = pytest.mark.parametrize("ends", ENDS.values(), ids=ENDS)


@pytest.fixture(params=[(t, e) for t in TERMS for e in ENDS], ids="/".join)
def case(request):
    term, cost = TERMS[request.param[0]]
    problem = mo.Problem(term, **ENDS[request.param[1]])
    return problem, lambda order: cost(order, problem.cycle)


def test_cost_follows_the_definition(case):
    problem, cost = case
    for order in itertools.islice(every_order(problem), 0, None, 7):
        assert problem.cost(order) == pytest.approx(cost(order))


def test_mean_and_psi_agree_with_enumeration(case):
    problem, cost = case
    order = list(every_order(problem))[-3]
    assert problem.mean(order) == pytest.approx(cost(order))
    for length in range(len(order)):
        prefix = order[:length]
        completions = list(every_order(problem, prefix))
        assert problem.mean(prefix) == pytest.approx(np.mean([cost(o) for o in completions]))
        slot = max(length, problem.start is not None)
        psi = problem.psi(prefix)
        assert set(psi) == set(problem.items) - set(prefix)
        shifts = [np.mean([cost(o) for o in completions if o[slot] == item]) - psi[item] for item in psi]
        assert shifts == pytest.approx(shifts[:1] * len(shifts))


def test_fast_moves_agree_with_the_cost(case):
    assert mo.check(case[0]) is None


def test_exact_agrees_with_brute_force(case):
    problem, cost = case
    result = mo.solve(problem, method="exact")
    assert result.optimal
    assert (
        result.cost
        == pytest.approx(cost(result.order))
        == pytest.approx(min(map(cost, every_order(problem))))
    )


def test_the_papers_methods_cost_at_most_the_mean(case):
    problem, cost = case
    rule, *improved = (mo.solve(problem, method=method) for method in ("mean", "split", mo.Windows(4, 1)))
    assert rule.mean == pytest.approx(problem.mean())
    assert cost(rule.order) <= rule.mean + 1e-9
    assert all(cost(result.order) <= rule.cost + 1e-9 for result in improved)


def test_the_rule_takes_the_least_psi(case):
    problem, _ = case
    if problem.start is None and problem.cycle:
        problem = problem.with_ends(problem.items[0])
    order = mo.solve(problem, method="mean").order
    for slot in range(problem.start is not None, (problem.start is not None) + len(problem.items)):
        psi = problem.psi(order[:slot])
        assert order[slot] == min(psi, key=psi.get)


def test_the_search_finds_the_optimum(case, monkeypatch):
    problem, cost = case
    if len(problem.items) >= 4:
        monkeypatch.setattr("meanopt._search.one_order.is_quick", lambda run: False)
    result = mo.solve(problem, iterations=1500)
    assert cost(result.order) == pytest.approx(min(map(cost, every_order(problem))))


def windows(state, prev, item, matrix):
    state[0] += abs(matrix[prev, item])
    return matrix[prev, item], state[0] - 25 * (item + 2)


CONSTRAINED = {
    "forbidden steps": mo.Adjacent(HOLES),
    "forbidden slots": mo.Position(HOLES) + mo.Adjacent(B),
    "forbidden pairs": mo.Before(np.where(np.eye(N, k=2), np.inf, A)),
    "together": mo.Adjacent(B, together=[(2, 4)]),
    "violations": mo.Stepwise(windows, N, [0.0], (A,)),
    "pairwise": mo.Pairwise(A, B) + mo.Adjacent(HOLES),
}


@all_ends
@pytest.mark.parametrize("term", CONSTRAINED.values(), ids=CONSTRAINED)
@pytest.mark.parametrize("ordered", [False, True])
def test_constraints_come_before_cost(term, ends, ordered, monkeypatch):
    items = mo.Problem(term, **ends).items
    problem = mo.Problem(term, **ends, precedences=[(items[2], items[0]), (items[2], items[1])] * ordered)
    kept = [o for o in every_order(problem) if all(o.index(a) < o.index(b) for a, b in problem.precedences)]
    violation, cost = min((problem.violation(o), problem.cost(o)) for o in kept)
    mo.check(problem)
    results = [mo.solve(problem, method="exact")]
    monkeypatch.setattr("meanopt._search.one_order.is_quick", lambda run: len(items) < 4)
    results.append(mo.solve(problem, iterations=1500))
    for result in results:
        assert result.feasible == (violation == 0)
        assert not result.feasible or result.cost == pytest.approx(cost)
    assert problem.violation(results[0].order) == violation
    for method in ("mean", "split", "window"):
        assert mo.solve(problem, method=method).order in kept or (problem.start is None and problem.cycle)


def test_forbidden_steps_make_the_mean_infinite_but_not_psi():
    problem = mo.Problem(mo.Adjacent(HOLES), start=0)
    assert problem.mean() == math.inf
    assert math.isfinite(min(problem.psi([0]).values()))
    assert mo.solve(problem).cost == least(problem)[1]


def test_a_sampled_mean_is_close_and_repeats():
    matrix = np.random.default_rng(0).integers(0, 100, (30, 30))
    exact = mo.Problem(mo.Adjacent(matrix), start=0)
    sampled = mo.Problem(mo.Function(exact.cost, 30), start=0)
    assert sampled.mean() == sampled.mean() == pytest.approx(exact.mean(), rel=0.03)
