"""A proof or a bound is claimed only where compiled code and Python agree."""

import itertools

import numba
import numpy as np
import pytest

import meanopt as mo
from tests.helpers.moves import no_change
from tests.helpers.proofs import late_jobs, lateness, unproved

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Without the JIT there is one reading.")


def least(problem):
    return min(map(problem.cost, itertools.permutations(range(problem.n))))


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_added_booleans_get_the_python_optimum_and_no_proof(method):
    for seed in range(4):
        problem = late_jobs(6, seed)
        assert unproved(problem, r"lateness differ.*True \+ True", method=method).cost == least(problem)


def test_scores_that_agree_on_the_winner_and_differ_on_the_optimum():
    # Compiled, job 0 goes first and two others are a little late. In Python it goes last, doubly late at cost 1.
    duration, soft = np.array([10, 1, 1, 1, 1, 1, 1]), np.array([10, 5, 5, 99, 99, 99, 99])
    hard = np.array([10, 99, 99, 99, 99, 99, 99])
    problem = mo.Problem(mo.Stepwise(lateness, 7, [0.0], (duration, soft, hard)))
    assert problem.cost(range(7)) == 2 and unproved(problem).cost == 1


@pytest.mark.parametrize("limit", [{"iterations": 50}, {"time_limit": 0.3}])
def test_a_search_notices_and_goes_on_in_python(limit):
    n = 12  # One long job is due at once, and the short ones soon: only it need be late.
    duration, soft = np.r_[100, np.ones(n - 1, int)], np.r_[100, np.full(n - 1, 50)]
    soft[3:] = 999
    problem = mo.Problem(mo.Stepwise(lateness, n, [0.0], (duration, soft, np.r_[100, np.full(n - 1, 999)])))
    assert unproved(problem, **limit).cost == 1


def test_negative_powers_and_overflow():
    def step(state, prev, item, overflow):
        state[0] += 1
        k = int(state[0])
        return (item + 2) ** (20 * k) / 1e100 if overflow else item * 2**-k

    for overflow in (0, 1):
        problem = mo.Problem(mo.Stepwise(step, 5, [0.0], (overflow,)))
        assert unproved(problem).cost == least(problem)


SIGN = 1.0


def test_a_jitted_helper_whose_global_has_changed(monkeypatch):
    helper = numba.njit(lambda x: SIGN * x)
    helper(1.0)
    monkeypatch.setitem(globals(), "SIGN", -1.0)

    def step(state, prev, item):
        state[0] += 1
        return helper(state[0] * item)

    problem = mo.Problem(mo.Stepwise(step, 5, [0.0]))
    assert unproved(problem).cost == least(problem)


@mo.kernel
def always_broken(table, memory, order):
    return 0.0, 1.0


class LastIsThree(mo.Term):
    n = 7

    def cost(self, order, cycle):
        return 0, int(order[-1] != 3)

    def moves(self, size, cycle):
        return mo.Moves(table=[[0.0]], total=always_broken, delta=no_change)


def test_wrong_moves_do_not_prove_a_problem_infeasible():
    assert unproved(mo.Problem(LastIsThree()), "LastIsThree differ.*Moves").feasible


class Displacement(mo.Term):
    n = 10

    def __init__(self, claimed):
        self.claimed = claimed

    def cost(self, order, cycle):
        return int(np.abs(order - np.arange(self.n)).sum())

    def bound(self, items):
        return self.claimed


@pytest.mark.parametrize("claimed", [2, 7, 1000])
def test_a_bound_that_is_none_is_dropped(claimed):
    start = [1, 0, *range(2, 10)]  # It costs 2.
    assert unproved(mo.Problem(Displacement(claimed)), "bound is", initial=start, iterations=30).cost == 0


@pytest.mark.parametrize("claimed", [-np.inf, np.nan])
def test_a_bound_that_says_nothing_is_not_reported(claimed):
    assert mo.solve(mo.Problem(Displacement(claimed)), iterations=1).bound is None


def test_agreeing_scores_and_true_bounds_still_prove():
    assert mo.solve(mo.Problem(Displacement(0))).optimal
    problem = mo.Problem(mo.Stepwise(lateness, 7, [0.0], (np.arange(7), np.arange(7) + 3, np.full(7, 99))))
    result = mo.solve(problem)
    assert result.optimal and result.cost == result.bound == least(problem)


@pytest.mark.parametrize("n", [5, 8])
def test_integers_beyond_floats_are_proved_only_by_counting_exactly(n):
    small = np.random.default_rng(n).integers(0, 99, (n, n))
    problem, best = (mo.Problem(mo.Position(base + small)) for base in (2**62, 0))
    if n == 5:
        result = mo.solve(problem)
        assert result.optimal and result.cost == n * 2**62 + mo.solve(best).cost
    else:
        unproved(problem, r"2\*\*53")


def test_large_integers_that_cancel_are_not_proved():
    big = 2**62
    cancelling = mo.Position([[big, big + 1], [-big, -big]])
    difference = mo.Adjacent([[0, big + 1], [big, 0]]) - mo.Adjacent([[0, big], [big, 0]])
    for term in (cancelling, difference):
        unproved(mo.Problem(term), r"negative entries.*2\*\*53")
    assert mo.solve(mo.Problem(mo.Position([[big, -1], [0, big]]))).optimal


def test_lanes_get_the_python_optimum_and_no_proof():
    lanes = mo.Lanes([late_jobs(5, 0)] * 2)
    plans = ([order[:k], order[k:]] for order in itertools.permutations(range(5)) for k in range(3))
    with pytest.warns(UserWarning, match="lateness differ"):
        result = mo.solve(lanes)
    assert not result.optimal and result.bound is None and result.cost == min(map(lanes.cost, plans))


def test_a_tour_whose_integer_costs_round_to_one_float_is_not_proved():
    matrix = 2**58 - np.random.default_rng(0).integers(0, 16, (30, 30))
    unproved(mo.Problem(mo.Adjacent(matrix), cycle=True), r"2\*\*53", iterations=100)
