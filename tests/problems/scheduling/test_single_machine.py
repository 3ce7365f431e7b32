"""One machine, against plain code and against enumeration."""

import itertools

import numpy as np
import pandas as pd
import pytest

import meanopt as mo
from meanopt.problems import SingleMachine
from tests.helpers.oracle import agrees

N = 6
RNG = np.random.default_rng(2)
P, W, D, R, S0 = RNG.integers(1, 10, (5, N)) * [[1], [1], [3], [2], [1]]
SETUPS = RNG.integers(0, 8, (N, N))
GOALS = {
    "tardiness": lambda ends: W @ np.maximum(0, ends - D),
    "completion": lambda ends: W @ ends,
    "makespan": max,
    "lateness": lambda ends: max(ends - D),
    "late-jobs": lambda ends: W @ (ends > D),
}


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("released", [0, 1])
@pytest.mark.parametrize("changed", [0, 1])
def test_costs_and_timetables_match_plain_code(goal, released, changed):
    def ends_of(order):
        ends, time = np.zeros(N, int), 0
        for prev, job in itertools.pairwise([None, *order]):
            setup = changed * (S0[job] if prev is None else SETUPS[prev, job])
            ends[job] = time = max(time + setup, released * R[job]) + P[job]
        return ends

    setups = {"setups": SETUPS, "first_setups": S0} if changed else {}
    problem = SingleMachine(P, weights=W, due=D, release=released * R, objective=goal, **setups)
    agrees(problem, lambda order: GOALS[goal](ends_of(order)))
    order = [3, 1, 4, 0, 5, 2]
    expected = [(j, ends_of(order)[j] - P[j], ends_of(order)[j], ends_of(order)[j] - D[j]) for j in order]
    assert [(v.item, v.start, v.end, v.lateness) for v in problem.timetable(order)] == expected


def test_weighted_completion_has_an_exact_mean_and_finds_smiths_order():
    durations, weights = np.random.default_rng(0).integers(1, 50, (2, 60))
    problem = SingleMachine(durations, weights=weights)
    assert isinstance(problem.objective, mo.Before)
    assert mo.solve(problem).cost == problem.cost(np.argsort(durations / weights))


def test_a_forbidden_changeover_is_avoided_and_labels_are_aligned():
    names = ["a", "b", "c"]
    setups = pd.DataFrame([[0, np.inf, 1], [1, 0, 1], [1, 1, 0]], names, names).iloc[::-1]
    due = pd.Series([9, 2, 1], names[::-1])
    result = mo.solve(SingleMachine(pd.Series([1, 1, 1], names), due=due, setups=setups))
    assert (result.labels, result.cost) == (["b", "a", "c"], 2)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: SingleMachine([1, -2], labels=["a", "b"]), "duration is -2 for job 'b'"),
        (lambda: SingleMachine([1, 2], due=[1]), "1 values for 2 jobs"),
        (lambda: SingleMachine([1, 2], weights=[1, np.nan]), "nan for job 1"),
        (lambda: SingleMachine([1, 2], objective="tardiness"), "needs due dates"),
        (lambda: SingleMachine([1, 2], objective="speed"), "'speed' is unknown"),
        (lambda: SingleMachine([1, 2], setups=[[0, -1], [1, 0]]), "-1 from job 0 to job 1"),
        (lambda: SingleMachine([]), "at least one job"),
    ],
)
def test_bad_input_names_the_job(action, message):
    with pytest.raises(mo.InputError, match=message):
        action()
