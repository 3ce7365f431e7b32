"""One machine and flow shops against the benchmarks' plain costs, and against enumeration."""

import itertools

import numpy as np
import pandas as pd
import pytest

import meanopt as mo
from benchmarks import plain
from benchmarks.scale import neh
from meanopt import problems
from meanopt.problems import FlowShop, Latency, SingleMachine
from tests.helpers.oracle import agrees, random_matrix

N = 6
RNG = np.random.default_rng(2)
P, W, D, R, S0 = RNG.integers(1, 10, (5, N)) * [[1], [1], [3], [2], [1]]
SETUPS, TIMES = RNG.integers(0, 8, (N, N)), RNG.integers(1, 20, (N, 4))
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
def test_single_machine(goal, released, changed):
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


def no_wait_ends(order):
    start, free = 0, np.zeros(4)
    for job in order:
        while (start + np.cumsum(TIMES[job]) - TIMES[job] < free).any():
            start += 1
        free = start + np.cumsum(TIMES[job])
        yield free[-1]


@pytest.mark.parametrize(("goal", "total"), [("makespan", max), ("flowtime", sum)])
@pytest.mark.parametrize("no_wait", [False, True])
def test_flow_shop(goal, total, no_wait):
    problem = FlowShop(TIMES, objective=goal, no_wait=no_wait, machines=[*"wxyz"])
    ends = no_wait_ends if no_wait else lambda order: plain.job_ends(order, TIMES)
    agrees(problem, lambda order: total(ends(order)))
    visits = problem.timetable(order := [3, 1, 4, 0, 5, 2])
    assert [visit.end for visit in visits if visit.machine == "z"] == list(ends(order))
    assert [visit.end - visit.start for visit in visits] == TIMES[order].ravel().tolist()


def test_no_wait_makespan_runs_on_the_tour_engine():
    problem = FlowShop(random_matrix(17)[:, :5], no_wait=True)
    result = mo.solve(problem)
    assert result.bound <= result.cost == mo.solve(problem, method="exact").cost


def test_the_search_starts_no_worse_than_the_textbook_rules():
    times = random_matrix(60)[:, :8]
    assert mo.solve(shop := FlowShop(times), iterations=0).cost <= shop.cost(neh(times))
    machine = SingleMachine(times[:, 0], due=30 * times[:, 1])
    assert mo.solve(machine, iterations=0).cost <= machine.cost(np.argsort(times[:, 1], kind="stable"))


@pytest.mark.parametrize("seed", range(3))
def test_speed_hooks_agree_with_the_cost_on_longer_orders(seed):
    a = random_matrix(30, seed)
    for problem in (
        SingleMachine(a[0], weights=a[1], due=15 * a[2]),
        SingleMachine(a[0] / 3, weights=a[1], due=15 * a[2], setups=a, first_setups=a[3]),
        FlowShop(a[:, :5] / 3),
        FlowShop(a[:, :1], objective="flowtime"),
        FlowShop(a[:, :5], objective="flowtime"),
        Latency(a),
        problems.QuadraticAssignment(a, a.T % 7),
    ):
        mo.check(problem, seed=seed)
        result = mo.solve(problem, iterations=50)
        assert result.cost < result.mean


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
        (lambda: FlowShop([[1, 2], [3, -4]]), "machine 1 is -4 for job 1"),
        (lambda: FlowShop([[1, 2], [3]]), "one time for each machine"),
    ],
)
def test_bad_input_names_the_job(action, message):
    with pytest.raises(mo.InputError, match=message):
        action()
