"""`check` takes every problem that `solve` takes."""

import numpy as np
import pytest

import meanopt as mo


@pytest.mark.parametrize("ends", [{"start": 0, "end": 1}, {"start": 0, "cycle": True, "items": [0]}])
def test_a_problem_without_free_items_passes(ends):
    assert mo.check(mo.Problem(mo.Adjacent(np.ones((2, 2))), **ends)) is None


class NotZeroFirst(mo.Term):
    n = 5

    def cost(self, order, cycle):
        return np.inf if order[0] == 0 else 5 + order[0]

    def bound(self, items):
        return 6


def test_a_forbidden_order_does_not_beat_a_bound():
    assert mo.check(mo.Problem(NotZeroFirst())) is None


def test_a_bad_seed_is_named():
    with pytest.raises(mo.InputError, match="seed is -1"):
        mo.check(mo.Problem(NotZeroFirst()), seed=-1)
