"""A trace adds up to the order's cost and violation, whatever the objective."""

import math

import numpy as np
import pytest

import meanopt as mo

RNG = np.random.default_rng(0)
A, B = RNG.integers(1, 9, (2, 5, 5))
FORBIDDING = np.where(RNG.random((5, 5)) < 0.2, np.inf, A)


def completion_step(state, prev, job, hours):
    state.clock += hours[job]
    return state.clock, state.clock - 20


def counting_step(state, prev, job):
    state[0] += 1
    return 0


TERMS = [
    mo.Adjacent(A, B[0], together=[(0, 3)]),
    mo.Adjacent(FORBIDDING),
    mo.Adjacent.from_points(A[:, :2]),
    mo.Position(FORBIDDING),
    mo.Before(A),
    mo.Pairwise(A, B),
    mo.Function(lambda order: (order[1], order[2]), 5),
    mo.Stepwise(completion_step, 5, {"clock": 0}, (A[0],), lambda state, _: (state.clock, 1)),
]


@pytest.mark.parametrize("cycle", [False, True])
@pytest.mark.parametrize("objective", [*TERMS, TERMS[0] - 0.5 * TERMS[4] + 3 * TERMS[-1]])
def test_the_steps_add_up(objective, cycle):
    problem = mo.Problem(objective, cycle=cycle, precedences=[(1, 2), (4, 2)])
    for order in (RNG.permutation(5).tolist() for _ in range(10)):
        rows = problem.trace(order)
        assert [row["item"] for row in rows] == order + order[:cycle]
        assert math.isclose(sum(row["cost"] for row in rows), problem.cost(order))
        assert sum(row["violation"] for row in rows) == problem.violation(order)


def test_each_step_has_its_own_share_and_state():
    """Entries of state whose names are taken, by a column or by another term, get a number."""
    clock = mo.Stepwise(completion_step, 3, {"clock": 0, "cost": True}, ([5, 10, 15],), lambda state, _: 100)
    objective = (
        mo.Adjacent([[0, 1, 2], [3, 0, 4], [5, 6, 0]])
        + clock
        + 0 * clock
        + mo.Stepwise(counting_step, 3, [0])
    )
    rows = mo.Problem(objective, labels="a b c".split(), precedences=[("a", "c")]).trace(["c", "a", "b"])
    assert [list(row.values()) for row in rows] == [
        [2, "c", 15, 1, 15, True, 15, True, [1.0]],
        [0, "a", 25, 0, 20, True, 20, True, [2.0]],
        [1, "b", 131, 20, 30, True, 30, True, [3.0]],
    ]
    assert list(rows[0]) == "item label cost violation clock cost_2 clock_2 cost_3 state".split()


def test_one_item_has_one_row_and_an_incomplete_order_is_refused():
    problem = mo.Problem(mo.Adjacent([[0]]))
    assert problem.trace([0]) == [{"item": 0, "label": 0, "cost": 0, "violation": 0}]
    with pytest.raises(mo.InputError, match="missing item"):
        problem.trace([])
