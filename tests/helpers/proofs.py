"""A problem whose compiled code can be made to differ from Python."""

import numpy as np
import pytest

import meanopt as mo


def lateness(state, prev, job, duration, soft, hard):
    state[0] += duration[job]
    return (state[0] > soft[job]) + (state[0] > hard[job])


def late_jobs(n, seed):
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, 20, n)
    soft = rng.integers(5, 6 * n, n)
    return mo.Problem(mo.Stepwise(lateness, n, [0.0], (duration, soft, soft + rng.integers(0, 4 * n, n))))


def unproved(problem, match="differ", **options):
    with pytest.warns(UserWarning, match=match) as caught:
        result = mo.solve(problem, **options)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert not result.optimal and result.bound is None and result.stopped not in ("optimal", "infeasible")
    assert result.cost == problem.cost(result.order) == result.history[-1][1]
    return result
