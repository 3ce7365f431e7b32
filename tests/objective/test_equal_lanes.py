"""Lanes that are built apart but cost the same are one type to the search."""

import numpy as np
import pytest

import meanopt as mo
from tests.helpers.lanes import carry
from tests.helpers.oracle import random_matrix, random_points

N = 12


def van(capacity=20, toll=1.0, initial_load=0.0, weight=1, **layout):
    def tolls(state, prev, item):
        return toll

    terms = [
        weight * mo.Adjacent(random_matrix(N)),
        mo.Adjacent.from_points(random_points(N)),
        mo.Stepwise(carry, N, [initial_load], (list(range(N)), capacity)),
        mo.Stepwise(tolls, N),
        mo.Before(random_matrix(N))
        + mo.Position(random_matrix(N))
        + mo.Pairwise(random_matrix(N), np.eye(N)),
        mo.Function(len, N),
    ]
    return mo.Problem(sum(terms), **{"start": 0} | layout)


def type_count(*lanes):
    return len(mo.Lanes(lanes)._lanes_model.lane_types)


def test_equal_lanes_are_one_type():
    assert type_count(*(van() for _ in range(8))) == 1


@pytest.mark.parametrize(
    "change",
    [
        {"capacity": 21},
        {"toll": 2.0},
        {"initial_load": 1.0},
        {"weight": 2},
        {"start": 1},
        {"end": 1},
        {"cycle": True},
        {"items": range(5)},
        {"precedences": [(2, 3)]},
    ],
    ids=str,
)
def test_any_difference_makes_another_type(change):
    assert type_count(van(), van(**change), van()) == 2


def test_a_term_of_the_users_own_is_equal_only_to_itself():
    class Toll(mo.Adjacent):
        pass

    one, other = (Toll(random_matrix(N)) for _ in range(2))
    assert type_count(mo.Problem(one), mo.Problem(other), mo.Problem(one)) == 2
