"""Job shops, against plain code."""

import itertools

import pandas as pd
import pytest

import meanopt as mo
from meanopt.problems import JobShop
from tests.helpers.criteria import CRITERIA, schedule_cost

WEIGHTS, DUE, RELEASE = [3, 1, 2], [15, 20, 12], [2, 0, 5]


def judged(goal, ends):
    return schedule_cost(goal, ends, WEIGHTS, DUE)


@pytest.mark.parametrize("goal", CRITERIA)
def test_a_job_shop_costs_what_plain_code_says(goal):
    operations = [(0, "saw", 7), (1, "mill", 9), (0, "mill", 5), (2, "saw", 8), (1, "saw", 4), (0, "saw", 2)]
    shop = JobShop(operations, weights=WEIGHTS, due=DUE, release=RELEASE, objective=goal)
    orders = [order for order in itertools.permutations(range(6)) if not shop.violation(order)]
    assert len(orders) == 720 // 12
    for order in orders:
        ends, free, starts = dict(enumerate(RELEASE)), {"saw": 0, "mill": 0}, []
        for job, machine, duration in map(operations.__getitem__, order):
            starts.append(max(ends[job], free[machine]))
            ends[job] = free[machine] = starts[-1] + duration
        assert shop.cost(order) == judged(goal, ends)
        assert [visit.start for visit in shop.timetable(order)] == starts
    assert shop.labels[::5] == ("0 on saw", "0 on saw (2)")


def test_a_shop_that_is_traced_in_pieces_has_the_same_timetable(monkeypatch):
    shop = JobShop([(k % 3, k % 4, k / 10) for k in range(12)], release=RELEASE)
    in_one_piece = shop.timetable(range(12))
    monkeypatch.setattr("meanopt.problems._scheduling.job_shop_steps.MOST_TRACED_TIMES", 5 * (3 + 4))
    assert shop.timetable(range(12)) == in_one_piece


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: JobShop([("a", 3)]), r"give \(job, machine, duration\)"),
        (lambda: JobShop([("a", "saw", -3)]), "-3 for operation 'a on saw'"),
        (lambda: JobShop([("a", "saw", 3)], due={"b": 1}), "'b', which is no job"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(mo.InputError, match=message):
        make()


def test_a_series_goes_by_job_even_if_the_jobs_are_numbered_from_0():
    frame = pd.DataFrame(
        {"job": [1, 0], "machine": "saw", "duration": [1, 5], "due": [1, 4], "weight": [7, 3]}
    )
    by_job = frame.groupby("job").first()
    shop = JobShop(frame[["job", "machine", "duration"]], due=by_job.due, weights=by_job.weight)
    assert shop.cost([0, 1]) == 3 * (6 - 4)
