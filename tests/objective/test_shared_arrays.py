"""Lanes hold one copy of equal data, and of what is derived from it, while users' arrays stay their own."""

import itertools
import pickle

import numpy as np
import pytest

import meanopt as mo
from meanopt._terms.adjacent import Arcs
from meanopt.problems import Fleet

N, LANE_COUNT = 12, 30
RNG = np.random.default_rng(0)
MATRIX, POINTS = RNG.integers(1, 50, (N, N)), RNG.random((N, 2))
FORBIDDING = np.where(np.eye(N, k=3), np.inf, MATRIX)


def travel(state, prev, item, matrix, *_):
    return matrix[prev, item] if prev >= 0 else 0


def arrays_of(model):
    """The matrix of each closed-form part, and the arrays in the data of each step."""
    values = [x for part in model.parts for x in (part.step.data if part.step else [part.term.matrix])]
    return [value for value in values if isinstance(value, np.ndarray)]


def lanes_of(make_term):
    """Each lane has other items, so that equal terms do not make them one type."""
    subsets = itertools.islice(itertools.combinations([0, *range(3, N)], N - 4), LANE_COUNT)
    return mo.Lanes(
        [mo.Problem(make_term(k), items={1, 2, *items}) for k, items in enumerate(subsets)]
    )._lanes_model


def assert_shared(lanes_model):
    first, *others = (arrays_of(lane.model) for lane in lanes_model.lane_types)
    assert first
    assert len(others) == LANE_COUNT - 1
    for arrays in others:
        assert list(map(id, arrays)) == list(map(id, first))


TERMS = {
    "the same array": lambda k: mo.Stepwise(travel, N, data=(MATRIX, k)),
    "equal lists": lambda k: mo.Stepwise(travel, N, data=(MATRIX.tolist(), k)),
    "equal arrays": lambda k: mo.Stepwise(travel, N, data=(MATRIX.astype(np.int32 if k % 2 else int, "F"),)),
    "a mask": lambda k: mo.Stepwise(travel, N, data=(MATRIX > 9,)),
    "other diagonals": lambda k: mo.Adjacent(MATRIX + k * np.eye(N, dtype=int)),
    "forbidden steps": lambda k: mo.Adjacent(FORBIDDING, together=[(1, 2)]),
    "points": lambda k: mo.Adjacent.from_points(POINTS, "great-circle"),
    "a scaled sum": lambda k: (k + 1) * mo.Position(FORBIDDING) + mo.Before(FORBIDDING),
    "pairwise": lambda k: mo.Pairwise(MATRIX, MATRIX.T),
}


@pytest.mark.parametrize("make_term", TERMS.values(), ids=TERMS)
def test_lanes_with_terms_of_their_own_share_arrays_before_and_after_pickling(make_term):
    lanes_model = lanes_of(make_term)
    assert_shared(pickle.loads(pickle.dumps(lanes_model)))
    assert_shared(lanes_model)
    assert_shared(pickle.loads(pickle.dumps(lanes_model)))


def test_a_timed_fleet_with_many_capacities_shares_its_arrays():
    demand, latest = np.r_[0, np.full(N - 1, 10)], np.full(N, 500)
    assert_shared(
        Fleet(FORBIDDING, demand=demand, capacity=range(20, 20 + LANE_COUNT), latest=latest)._lanes_model
    )


def test_column_sums_and_the_tables_of_moves_are_shared():
    assert Arcs(mo.Adjacent(MATRIX)).column_sums is Arcs(mo.Adjacent(MATRIX)).column_sums
    for term in (mo.Before(MATRIX), mo.Pairwise(MATRIX, MATRIX)):
        assert np.shares_memory(term.moves(N, False).table, term.moves(N, True).table)


def test_a_term_in_many_lanes_is_split_once(monkeypatch):
    made = []
    monkeypatch.setattr("meanopt._terms.closed_form.interned", lambda array: made.append(array) or array)
    term = mo.Adjacent(FORBIDDING, together=[(1, 2)])
    assert_shared(lanes_of(lambda _: term))
    assert len(made) == 2  # The finite costs, and the marks of the forbidden steps.


def test_the_split_does_not_travel_in_a_pickle():
    model = mo.Problem(mo.Adjacent(FORBIDDING, together=[(1, 2)]))._model
    size = len(pickle.dumps(model))
    assert len(model.parts) == 3
    assert len(pickle.dumps(model)) == size


def test_a_terms_matrix_passes_to_other_terms_without_a_copy(monkeypatch):
    matrix = mo.Adjacent.from_points(POINTS).matrix
    monkeypatch.setattr("meanopt._model.arrays.numeric", None)
    monkeypatch.setattr("meanopt._model.sharing._same_bytes", None)
    objective = mo.Adjacent(matrix) + mo.Position(matrix) + mo.Stepwise(travel, N, data=(matrix,))
    assert list(map(id, arrays_of(mo.Problem(objective)._model))) == [id(matrix)] * 3


def test_a_shared_array_is_still_checked_and_keeps_its_diagonal():
    position = mo.Position(FORBIDDING)
    assert not mo.Adjacent(position.matrix).matrix.diagonal().any()
    assert (position.matrix == FORBIDDING).all()
    with pytest.raises(mo.InputError, match="flow has inf"):
        mo.Pairwise(position.matrix, MATRIX)


@pytest.mark.parametrize("dtype", [np.int64, np.float64, bool])
@pytest.mark.parametrize("make_term", [mo.Adjacent, lambda matrix: mo.Stepwise(travel, N, data=(matrix,))])
def test_a_change_to_the_users_array_reaches_only_later_terms(make_term, dtype):
    matrix = np.ones((N, N), dtype)
    read_only_view = matrix.view()
    read_only_view.flags.writeable = False
    earlier = [mo.Problem(make_term(source)) for source in (read_only_view, matrix)]
    matrix[0, 1] = 0
    problems = [*earlier, mo.Problem(make_term(matrix))]
    assert [problem.cost(range(N)) for problem in problems] == [N - 1, N - 1, N - 2]
