"""Machines with setups, side by side and alone, against plain code."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import meanopt as mo
from meanopt.problems import ParallelMachines, SingleMachine
from tests.helpers.criteria import CRITERIA, schedule_cost
from tests.helpers.lanes import splits

N = 5
RNG = np.random.default_rng(5)
TIMES, SETUPS = RNG.integers(1, 20, (N, 2)), RNG.integers(0, 9, (2, N, N))
WEIGHTS, DUE, RELEASE, OWN, FIRST = RNG.integers(1, [[5], [25], [15], [4], [6]], (5, N))
FAMILIES = [0, 1, 0, 2, 1]


def judged(goal, ends):
    return schedule_cost(goal, ends, WEIGHTS, DUE)


def plain_ends(plan, duration, setup, release):
    ends = {}
    for machine, jobs in enumerate(plan):
        for prev, job in itertools.pairwise([None, *jobs]):
            ready = ends.get(prev, 0) + OWN[job] + (FIRST[job] if prev is None else setup(machine, prev, job))
            ends[job] = max(ready, release[job]) + duration[job, machine]
    return ends


@pytest.mark.parametrize("goal", CRITERIA)
@pytest.mark.parametrize("released", [0, 1])
@pytest.mark.parametrize("by_family", [False, True])
def test_machines_cost_what_plain_code_says(goal, released, by_family):
    group = FAMILIES if by_family else range(N)
    options = {"weights": WEIGHTS, "due": DUE, "release": released * RELEASE, "objective": goal}
    options |= {"families": FAMILIES if by_family else None, "job_setups": OWN, "first_setups": FIRST}
    problem = ParallelMachines(TIMES, setups=SETUPS, **options)
    alone = SingleMachine(TIMES[:, 0], setups=SETUPS[0], **options)
    for plan in itertools.islice(splits(range(N)), 0, None, 23):
        ends = plain_ends(plan, TIMES, lambda k, a, b: SETUPS[k, group[a], group[b]], released * RELEASE)
        assert problem.cost(plan) == judged(goal, ends)
        assert {visit.item: visit.end for visit in problem.timetable(plan)} == ends
        assert plan[1] or alone.cost(plan[0]) == judged(goal, ends)


@pytest.mark.parametrize("setups", [{}, {"setups": SETUPS[0, :3, :3], "families": FAMILIES}])
def test_fast_moves_know_families_and_the_jobs_own_setups(setups):
    problem = SingleMachine(TIMES[:, 0], due=[*DUE[1:], None], job_setups=OWN, **setups)
    mo.check(problem)
    assert mo.solve(problem).cost == min(map(problem.cost, itertools.permutations(range(N))))


def test_changeovers_by_name():
    table = pd.DataFrame([[1, 8], [2, 3]], ["red", "white"], ["red", "white"])
    for setups in (table, table.T.to_dict(), table.stack().to_dict()):
        problem = SingleMachine([0] * 4, families=["white", "red", "red", "white"], setups=setups)
        assert [visit.start for visit in problem.timetable(range(4))] == [0, 2, 3, 11]


def test_machines_take_only_what_they_can_and_may():
    times = pd.DataFrame({"old": [3, None, 3], "new": [1, 1, 1], "idle": math.inf}, [*"abc"])
    problem = ParallelMachines(times, ["new", "old", "idle"], eligible={"a": "old"})
    assert [lane.items for lane in problem.lanes[:2]] == [(1, 2), (0, 2)]
    assert problem.cost([["b", "c"], ["a"], []]) == 3
    assert problem.violation([["b", "c"], [], ["a"]]) > 0
    assert len(set(ParallelMachines([1, 2, 3], 4).lanes)) == 1


def test_solving_finds_the_best_plan():
    machines = ParallelMachines(TIMES, setups=SETUPS)
    assert mo.solve(machines).cost == min(map(machines.cost, splits(range(N))))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ParallelMachines([1, 2]), "--machines"),
        (lambda: ParallelMachines([1, 2], 0), "machines is 0"),
        (lambda: ParallelMachines(TIMES, 3), "2 columns for 3 machines"),
        (lambda: ParallelMachines([1, 2], ["a"], eligible=["a", "b"]), "'b' of job 1 is unknown"),
        (lambda: ParallelMachines([[1, 1], [None, None]]), "No machine can do job 1"),
        (lambda: ParallelMachines([1, 2], eligible=["a", "b"], precedences=[(0, 1)]), "both job 0 and job 1"),
        (lambda: SingleMachine([1, 2], families=["a", "b"], setups={("a", "b"): 1}), "family 'b' to 'a'"),
        (lambda: SingleMachine([1, 2], families=["a", "b"]), "needs setups"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(mo.InputError, match=message):
        make()
