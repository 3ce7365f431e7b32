"""`check` takes every problem that `solve` takes."""

import numpy as np
import pytest

import meanopt as mo


@pytest.mark.parametrize("ends", [{"start": 0, "end": 1}, {"start": 0, "cycle": True, "items": [0]}])
def test_a_problem_without_free_items_passes(ends):
    assert mo.check(mo.Problem(mo.Adjacent(np.ones((2, 2))), **ends)) is None
