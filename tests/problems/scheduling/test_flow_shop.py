"""Flow shops, against plain code and against enumeration."""

import numpy as np
import pandas as pd
import pytest

import meanopt as mo
from benchmarks import plain
from meanopt.problems import FlowShop, JobShop, ParallelMachines
from tests.helpers.oracle import agrees, random_matrix

TIMES = np.random.default_rng(2).integers(1, 20, (6, 4))


def no_wait_ends(order):
    start, free = 0, np.zeros(4)
    for job in order:
        while (start + np.cumsum(TIMES[job]) - TIMES[job] < free).any():
            start += 1
        free = start + np.cumsum(TIMES[job])
        yield free[-1]


@pytest.mark.parametrize(("goal", "total"), [("makespan", max), ("flowtime", sum)])
@pytest.mark.parametrize("no_wait", [False, True])
def test_costs_and_timetables_match_plain_code(goal, total, no_wait):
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


def test_the_columns_of_a_frame_go_by_their_names():
    def spans(problem, order):
        return [(visit.machine, visit.end - visit.start) for visit in problem.timetable(order)]

    frame = pd.DataFrame({"cut": [1], "weld": [5]})
    assert spans(FlowShop(frame, machines=["weld", "cut"]), [0]) == [("weld", 5), ("cut", 1)]
    assert spans(FlowShop(frame, machines=["cut", "join"]), [0]) == [("cut", 1), ("join", 5)]
    assert spans(FlowShop(pd.DataFrame([[1, 5]]), machines=[1, 2]), [0]) == [(1, 1), (2, 5)]
    assert spans(ParallelMachines(frame, ["weld", "cut"]), [[0], []]) == [("weld", 5)]
    assert spans(JobShop(pd.DataFrame({"Machine": ["saw"], "hours": [2], "job": [7]})), [0]) == [("saw", 2)]
    with pytest.warns(UserWarning, match="'weld' in another place"):
        assert spans(FlowShop(frame, machines=["weld", "saw"]), [0]) == [("weld", 1), ("saw", 5)]
    with pytest.warns(UserWarning, match="'weld' in another place"):
        assert spans(ParallelMachines(frame, ["weld", "saw"]), [[0], []]) == [("weld", 1)]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: FlowShop([[1, 2], [3, -4]]), "machine 1 is -4 for job 1"),
        (lambda: FlowShop([[1, 2], [3]]), "one time for each machine"),
    ],
)
def test_bad_input_names_the_job(action, message):
    with pytest.raises(mo.InputError, match=message):
        action()


def test_labels_that_reorder_the_rows_of_a_frame_are_refused():
    frame = pytest.importorskip("pandas").DataFrame([[1, 2], [3, 4]], index=["gear", "axle"])
    with pytest.raises(mo.InputError, match=r"labels has 'axle' where .* has the row 'gear'"):
        FlowShop(frame, labels=["axle", "gear"])


@pytest.mark.parametrize(
    "rows, labels", [("AB", "ab"), ("AB", "AB"), ("AB", "BC"), ("AB", "CA"), ([2, 1], [1, 2])]
)
def test_other_labels_rename_the_rows_of_a_frame_in_turn(rows, labels):
    problem = FlowShop(pd.DataFrame([[1], [3]], index=list(rows)), labels=list(labels))
    spans = [(visit.label, visit.end - visit.start) for visit in problem.timetable([0, 1])]
    assert spans == [(labels[0], 1), (labels[1], 3)]
